"""Equations as arrays, and bounds on what they leave over, for many boxes at once.

A row is a sum of terms. A term is an atom times a coefficient, which is linear in the unknowns. So a row is greatest
when each atom is at the end of its interval that the sign of its coefficient picks, however many atoms there are.
The last axis of an array is the box.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from big2prism._markov.sparse import Indices, Vector, owners, starts_of
from big2prism._synthesis.enclosures import ROUNDING, TINY, Enclosure
from big2prism._synthesis.sums import OUT, Rows, Sum

_MOST_PADDING = 4


def _matrix(entries: Sequence[tuple[int, int, float]], height: int, width: int) -> csr_array:
    rows, columns, values = np.array(entries, dtype=float).reshape(-1, 3).T
    return csr_array((values, (rows.astype(np.int64), columns.astype(np.int64))), (height, width))


def sums_matrix(sums: Sequence[Sum], places: Mapping[int, int]) -> csr_array:
    """Times the values of the atoms, it gives those of the sums."""
    entries = [(row, places[atom], float(factor)) for row, terms in enumerate(sums) for atom, factor in terms]
    return _matrix(entries, len(sums), len(places))


def times(matrix: csr_array, values: Vector) -> Vector:
    """Along the first axis."""
    product: Vector = matrix @ values.reshape(len(values), math.prod(values.shape[1:]))
    return product.reshape(len(product), *values.shape[1:])


class System:
    """`places` renumbers the atoms. If `stepwise`, a state's own value is that of another step, and is left out."""

    def __init__(self, rows: Rows, places: Mapping[int, int], stepwise: bool) -> None:
        terms: dict[tuple[int, int], int] = {}
        entries: list[tuple[int, int, float]] = []
        constants: list[tuple[int, int, float]] = []
        flat = [(state, row) for state, own in enumerate(rows) for row in own]
        for number, (state, row) in enumerate(flat):
            if not stepwise:
                row = row._replace(steps=tuple(step for step in row.steps if step[0] != state))
            total = row.total()
            own = [] if stepwise else [(state, tuple((atom, -factor) for atom, factor in total))]
            for listed, parts in (
                (entries, [step for step in (*row.steps, *row.more, *own) if step[0] != OUT]),
                (constants, [(0, row.earned), (1, total)]),
            ):
                listed += [(terms.setdefault((number, a), len(terms)), t, float(f)) for t, w in parts for a, f in w]
        self.size = len(rows)
        self.row_starts = starts_of(list(map(len, rows)))
        self.has_choices = len(flat) > len(rows)
        # numpy is several times faster over a table than over ragged groups, so the last row of a state is repeated.
        counts = np.diff(self.row_starts)
        is_even = counts.max() * len(rows) <= _MOST_PADDING * len(flat)
        self._table = (
            self.row_starts[:-1] + np.minimum(np.arange(counts.max())[:, None], counts - 1) if is_even else None
        )
        self.state_of_row = owners(self.row_starts)
        self.row_of_term = np.array([row for row, _ in terms], dtype=np.int64)
        self.atom_of_term = np.array([places[atom] for _, atom in terms], dtype=np.int64)
        self.factors = _matrix(entries, len(terms), self.size)
        self.magnitudes = _matrix([(term, t, abs(factor)) for term, t, factor in entries], len(terms), self.size)
        self.earned, self.totals = _matrix(constants, len(terms), 2).toarray().T[:, :, None].copy()
        self.adding = _matrix([(row, term, 1) for (row, _), term in terms.items()], len(flat), len(terms))
        # A bound on the relative error of any sum that is worked out for a row.
        longest = np.bincount(self.row_of_term[[term for term, _, _ in entries]], minlength=1).max()
        self.rounding = float(ROUNDING * (8 + longest))

    def best(self, by_row: Vector, maximise: bool) -> Vector:
        if not self.has_choices:
            return by_row
        extreme = np.maximum if maximise else np.minimum
        if self._table is None:
            return extreme.reduceat(by_row, self.row_starts[:-1])
        return np.asarray(extreme.reduce(by_row.take(self._table, axis=0)))

    def best_rows(self, by_row: Vector, maximise: bool) -> Indices:
        """For each state and box, the first row that is best."""
        is_worse = (np.less if maximise else np.greater)(by_row, self.best(by_row, maximise)[self.state_of_row])
        return self.best(np.where(is_worse, len(by_row), np.arange(len(by_row))[:, None]), False)


class Earning(NamedTuple):
    """A row earns `scale` times its own reward, and `extra`."""

    scale: int
    extra: Vector | None = None


class Form(NamedTuple):
    """Bounds on each state's value x on each box: `sign * (x - plane) <= errors[:, n]` for the nth of the `signs`.

    `plane[:, 0]` is the value at the centre, and the rest are the slopes. A plain form has no plane at all.
    """

    plane: Vector
    errors: Vector
    signs: tuple[int, ...]

    @property
    def is_plain(self) -> bool:
        return not self.plane.shape[1]

    def magnitude(self) -> Vector:
        total: Vector = abs(self.plane).sum(axis=1, keepdims=True) + abs(self.errors)
        return total

    def plus(self, by_state: Vector) -> Form:
        if self.is_plain:
            summed = self._replace(errors=self.errors + np.outer(by_state, self.signs)[:, :, None])
        else:
            summed = self._replace(plane=self.plane.copy())
            summed.plane[:, 0] += by_state[:, None]
        return summed._replace(errors=summed.errors + 2 * ROUNDING * summed.magnitude())


class Residual(NamedTuple):
    """What each row leaves over when the unknowns follow planes: it is within `spread` of a plane of its own."""

    plane: Vector
    spread: Vector

    def earning(self, sign: int) -> Earning:
        """The errors of the planes satisfy the same equations, but earn at most this."""
        return Earning(0, sign * self.plane[:, 0] + abs(self.plane[:, 1:]).sum(axis=1) + self.spread)


class Lifted:
    """A system on some boxes, where each term may take its own value of its atom."""

    def __init__(self, system: System, atoms: Enclosure) -> None:
        self.system, self.atoms = system, atoms
        self.middle, self.radius = atoms.middle[system.atom_of_term], atoms.radius[system.atom_of_term]
        self._rounding = system.rounding * (abs(self.middle) + self.radius)

    @cached_property
    def _terms(self) -> Enclosure:
        return Enclosure(*(part[self.system.atom_of_term] for part in self.atoms))

    @cached_property
    def _reach(self) -> Vector:
        """How far an atom gets from its value at the centre."""
        reach: Vector = self.radius + abs(self.middle - self._terms.centre)
        return reach

    @cached_property
    def _rounding_of_planes(self) -> Vector:
        terms = self._terms
        size: Vector = abs(terms.centre) + abs(terms.slopes).sum(axis=1) + terms.remainder + self._reach
        return np.asarray(size * (self.system.rounding + ROUNDING * terms.slopes.shape[1]))

    @cached_property
    def totals(self) -> tuple[Vector, Vector]:
        """The least and the greatest sum of each row's weights."""
        system = self.system
        middle = times(system.adding, self.middle * system.totals)
        radius = times(system.adding, (self.radius + self._rounding) * abs(system.totals))
        return middle - radius, middle + radius

    def coefficients(self, values: Vector, earning: Earning) -> Vector:
        coefficients = times(self.system.factors, values)
        if earning.scale:
            coefficients += earning.scale * self.system.earned
        return coefficients

    def corner(self, coefficients: Vector) -> Vector:
        """For each term, the value of its atom that makes it greatest."""
        corner: Vector = self.middle + self.radius * np.sign(coefficients)
        return corner

    def greatest(self, coefficients: Vector, earning: Earning) -> Vector:
        terms = abs(coefficients)
        terms *= self.radius
        terms += self.middle * coefficients
        by_row = times(self.system.adding, terms)
        return by_row if earning.extra is None else by_row + earning.extra

    def noise(self, values: Vector, earning: Earning, own: Vector | None = None) -> Vector:
        """A bound on the rounding errors of `greatest`. `own` is what each term subtracts in a stepwise system."""
        system = self.system
        sizes = times(system.magnitudes, abs(values))
        if earning.scale:
            sizes += abs(system.earned)
        if own is not None:
            sizes += abs(own)
        sizes *= self._rounding
        noise: Vector = times(system.adding, sizes) + TINY
        return noise if earning.extra is None else noise + system.rounding * abs(earning.extra)

    def _plane_coefficients(self, plane: Vector, own: Vector | None) -> tuple[Vector, Vector]:
        """With the sums of the magnitudes that went into them."""
        system = self.system
        coefficients = times(system.factors, plane)
        coefficients[:, 0] += system.earned
        sizes = times(system.magnitudes, abs(plane).sum(axis=1)) + abs(system.earned)
        if own is not None:
            subtracted = system.totals[:, :, None] * own[system.row_of_term]
            coefficients -= subtracted
            sizes += abs(subtracted).sum(axis=1)
        return coefficients, sizes

    def residual(self, plane: Vector, own: Vector | None = None) -> Residual:
        """In a stepwise system, `own` has for each row the plane of its own state."""
        terms, adding = self._terms, self.system.adding
        coefficients, sizes = self._plane_coefficients(plane, own)
        linear = terms.centre[:, None] * coefficients
        linear[:, 1:] += terms.slopes * coefficients[:, :1]
        np.abs(coefficients, out=coefficients)
        sizes *= self._rounding_of_planes
        sizes += terms.remainder * coefficients[:, 0]
        sizes += self._reach * coefficients[:, 1:].sum(axis=1)
        return Residual(times(adding, linear), times(adding, sizes))

    def totals_plane(self) -> Vector:
        plane = np.concatenate([self._terms.centre[:, None], self._terms.slopes], axis=1)
        return times(self.system.adding, plane * self.system.totals[:, :, None])

    def derivative(self, form: Form, symbols: Indices, signs: Vector) -> Earning:
        """The derivative of the values by one symbol for each box, times a sign, earns at most this."""
        system, boxes = self.system, np.arange(len(symbols))
        coefficients, sizes = self._plane_coefficients(form.plane, None)
        centre = coefficients[:, 0]
        errors = times(system.magnitudes, np.maximum(form.errors.max(axis=1), 0))
        radius = abs(coefficients[:, 1:]).sum(axis=1) + errors + 4 * system.rounding * (sizes + errors)
        slopes, doubts = self._terms.slopes[:, symbols, boxes], self._terms.doubts[:, symbols, boxes]
        terms = signs * slopes * centre + abs(slopes) * radius + doubts * (abs(centre) + radius)
        return Earning(0, times(system.adding, terms))
