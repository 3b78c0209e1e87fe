"""The corner MDP of a box: each choice is offered at every extreme of the weights that it uses.

A step's value is a ratio of two functions that are linear in the atoms, so over a convex set of atom values it is
extreme at a vertex. Atoms that are affine in each symbol stay within the hull of their values at the corners of the
box. Any other atom gets a side of its own, its interval enclosure. So whatever the symbols are, each step lies between
its corners, and the least and greatest values of this MDP bound those of the model.
"""

from __future__ import annotations

import itertools
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._language.values import BadValueError, Formula, Value, symbols_in
from big2prism._markov.intervals import Box, enclosure
from big2prism._markov.sparse import Indices, Structure, Vector, owners, starts_of
from big2prism._synthesis.objective import UnsupportedError
from big2prism._synthesis.quotient import Quotient, Sum

_MOST_SIDES = 10

# An atom and, for each of its sides, whether it is at the high end.
_Corner = tuple[int, tuple[bool, ...]]


def _degrees(value: Value) -> Counter[str] | None:
    """Bounds on the degree in each symbol, or None if this is not plainly a polynomial."""
    if not isinstance(value, Formula):
        return Counter()
    if value.size == 1:
        return Counter(value.variables)
    left, right = _degrees(value.operands[0]), _degrees(value.operands[-1])
    if (
        left is None
        or right is None
        or value.op in ("^", "abs")
        or (value.op == "/" and (right or value.type == "int"))
    ):
        return None
    return left + right if value.op == "*" else left | right


def is_multi_affine(value: Value) -> bool:
    degrees = _degrees(value)
    return degrees is not None and all(degree <= 1 for degree in degrees.values())


class Sums:
    """Evaluates many sums at once."""

    def __init__(self, sums: list[Sum]) -> None:
        self._count = len(sums)
        self._owners = owners(starts_of([len(terms) for terms in sums]))
        self._items = np.array([item for terms in sums for item, _ in terms], dtype=np.int64)
        self._factors = np.array([float(factor) for terms in sums for _, factor in terms])
        self.used = sorted(set(self._items.tolist()))

    def extreme(self, low: Vector, high: Vector, greatest: bool = True) -> Vector:
        values = np.where((self._factors > 0) == greatest, high[self._items], low[self._items])
        return np.bincount(self._owners, self._factors * values, self._count).astype(float)


class CornerModel(NamedTuple):
    """For one box and one side of the bound. A row's reward includes its state's."""

    probabilities: Vector
    row_rewards: Vector
    state_rewards: Vector


class Corners:
    """With `uniform`, a CTMC is uniformised, for the long run; otherwise it is taken jump by jump."""

    def __init__(self, model: Quotient, uniform: bool) -> None:
        self._model = model
        self._uniform = uniform and model.kind == "ctmc"
        self._affine = [is_multi_affine(atom) for atom in model.atoms]
        self._corners: dict[_Corner, int] = {}
        weights: list[Sum] = []
        targets: list[int] = []
        entry_counts: list[int] = []
        corner_counts: list[int] = []
        for state, rows in enumerate(model.rows):
            for row in rows:
                steps = sorted({state: (), **dict(row.steps)}.items()) if self._uniform else row.steps
                sides = list({side: None for _, terms in steps for atom, _ in terms for side in self._sides(atom)})
                if len(sides) > _MOST_SIDES:
                    raise UnsupportedError(f"more than {_MOST_SIDES} independent weights in one state")
                for ends in itertools.product((False, True), repeat=len(sides)):
                    high = dict(zip(sides, ends, strict=True))
                    weights += [tuple((self._corner(atom, high), f) for atom, f in terms) for _, terms in steps]
                    targets += [target for target, _ in steps]
                    entry_counts.append(len(steps))
                corner_counts.append(2 ** len(sides))
        # Rows are corners of choices; these say where each choice's rows, and each state's choices, start.
        self.corner_starts: Indices = starts_of(corner_counts)
        self.choice_starts: Indices = starts_of([len(rows) for rows in model.rows])
        row_starts = self.corner_starts[self.choice_starts]
        self.structure = Structure("mdp", row_starts, starts_of(entry_counts), np.array(targets, dtype=np.int64))
        self.choice_of_row, self._state_of_row = owners(self.corner_starts), owners(row_starts)
        self._row_of_entry = owners(self.structure.entry_starts)
        self._weights = Sums(weights)
        self._state_rewards = Sums(model.rewards)
        self._choice_rewards = Sums([row.reward for rows in model.rows for row in rows])
        self._reward_atoms = {*self._state_rewards.used, *self._choice_rewards.used}
        atoms = {atom for atom, _ in self._corners} | self._reward_atoms
        self.symbols = {name for atom in atoms for name in symbols_in(model.atoms[atom])}

    def _sides(self, atom: int) -> list[str | int]:
        return [*symbols_in(self._model.atoms[atom])] if self._affine[atom] else [atom]

    def _corner(self, atom: int, high: dict[str | int, bool]) -> int:
        return self._corners.setdefault((atom, tuple(high[side] for side in self._sides(atom))), len(self._corners))

    def _value(self, corner: _Corner, box: Box) -> Fraction:
        atom, ends = self._model.atoms[corner[0]], corner[1]
        if not self._affine[corner[0]]:
            return enclosure(atom, box)[ends[0]]
        return enclosure(atom, {name: (box[name][end],) * 2 for name, end in zip(symbols_in(atom), ends, strict=True)})[
            0
        ]

    def at(self, box: Box, greatest: bool) -> CornerModel | None:
        """None if the box is too large for the enclosures to show that the weights are positive."""
        low, high = np.zeros(len(self._model.atoms)), np.zeros(len(self._model.atoms))
        try:
            values = np.array([float(self._value(corner, box)) for corner in self._corners])
            for atom in self._reward_atoms:
                low[atom], high[atom] = map(float, enclosure(self._model.atoms[atom], box))
        except (BadValueError, OverflowError):
            return None
        if not (values > 0).all():
            return None
        weights = self._weights.extreme(values, values)
        totals = np.add.reduceat(weights, self.structure.entry_starts[:-1])
        earned = self._state_rewards.extreme(low, high, greatest)
        staying = earned[self._state_of_row]
        moving = self._choice_rewards.extreme(low, high, greatest)[self.choice_of_row]
        if self._uniform:
            rate = 1.25 * totals.max()
            is_loop = self.structure.targets == self._state_of_row[self._row_of_entry]
            probabilities = (weights + is_loop * (rate - totals[self._row_of_entry])) / rate
            return CornerModel(probabilities, staying + moving * totals, earned)
        rewards = (staying / totals if self._model.kind == "ctmc" else staying) + moving
        return CornerModel(weights / totals[self._row_of_entry], rewards, earned)
