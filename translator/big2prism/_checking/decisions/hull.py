"""Answers questions on a convex set that is known only by its best point in each direction. Higher is better."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._markov.sparse import Vector

# From weights, none negative, to a point of the set with the highest weighted sum.
Oracle = Callable[[Vector], Vector]

# A bound that is missed by less than this share of it counts as met exactly.
SLACK = 1e-9
_NOISE = 1e-12
_ALMOST_NOTHING = Fraction(1, 10**60)


class Bound(NamedTuple):
    axis: int
    least: float
    strict: bool


class _Game(NamedTuple):
    """The mixture `shares` of the rows has at least `value` in every column, and none has more under `weights`."""

    value: Fraction
    shares: list[Fraction]
    weights: list[Fraction]


def _solve_game(rows: list[list[Fraction]]) -> _Game:
    """The simplex method with Bland's rule. It is exact, as the columns may differ by any number of digits."""
    lift, width = 1 - min(map(min, rows)), len(rows[0])
    table = [[cell + lift for cell in row] + [Fraction(1)] for row in rows] + [[Fraction(-1)] * width + [Fraction(0)]]
    free, basic = list(range(width)), list(range(width, width + len(rows)))
    while entering := [column for column in range(width) if table[-1][column] < 0]:
        column = min(entering, key=free.__getitem__)
        limiting = (row for row in range(len(rows)) if table[row][column] > 0)
        row = min(limiting, key=lambda row: (table[row][-1] / table[row][column], basic[row]))
        pivot, table[row][column] = table[row][column], Fraction(1)
        table[row] = [cell / pivot for cell in table[row]]
        for number, other in enumerate(table):
            if number != row:
                factor, other[column] = other[column], Fraction(0)
                table[number] = [cell - factor * own for cell, own in zip(other, table[row], strict=True)]
        free[column], basic[row] = basic[row], free[column]
    total = table[-1][-1]
    primal, dual = dict(zip(basic, (row[-1] for row in table), strict=False)), dict(zip(free, table[-1], strict=False))
    shares = [dual.get(width + row, Fraction(0)) / total for row in range(len(rows))]
    return _Game(1 / total - lift, shares, [primal.get(column, Fraction(0)) / total for column in range(width)])


class Hull:
    """Keeps the points that it has been given, so that each question starts from what earlier ones found."""

    def __init__(self, oracle: Oracle, dimensions: int, bounds: Sequence[Bound]) -> None:
        self._oracle, self._bounds = oracle, bounds
        self._axes = np.eye(dimensions)[[bound.axis for bound in bounds]]
        self._points = [oracle(axis) for axis in self._axes]

    def _play(self, views: Vector, origin: list[Fraction], units: list[Fraction], enough: float) -> _Game:
        """How many `units` beyond the origin a mixture can lie, in all of the views at once."""
        while True:
            seen = (np.array(self._points) @ views.T).tolist()
            game = _solve_game(
                [[(Fraction(v) - o) / u for v, o, u in zip(row, origin, units, strict=True)] for row in seen]
            )
            if game.value >= enough:
                return game
            direction = [weight / unit for weight, unit in zip(game.weights, units, strict=True)]
            weights = np.array([float(weight / max(direction)) for weight in direction]) @ views
            point = self._oracle(weights)
            if any((point - known) @ weights <= _NOISE * (np.abs(point) @ weights) for known in self._points):
                return game
            self._points.append(point)

    def _sizes(self, views: Vector) -> list[Fraction]:
        return [Fraction(size or 1) for size in np.abs(np.array(self._points) @ views.T).max(axis=0).tolist()]

    def meets_bounds(self) -> bool:
        # The slack of one bound must not buy the margin that a strict one needs.
        slack = SLACK / 1e4 if any(bound.strict for bound in self._bounds) else SLACK
        origin = [
            Fraction(least)
            + ((Fraction(abs(least) * SLACK) or _ALMOST_NOTHING) if strict else Fraction(-abs(least) * slack))
            for _, least, strict in self._bounds
        ]
        return not origin or self._play(self._axes, origin, self._sizes(self._axes), 0).value >= 0

    def best(self, weights: Vector) -> Vector:
        """The best point that meets the bounds, which some point must."""
        top = self._oracle(weights)
        if not self._bounds:
            return top
        self._points.append(top)
        views = np.vstack([weights, self._axes])
        size, *sizes = self._sizes(views)
        units = [size, *(_ALMOST_NOTHING * size for size in sizes)]

        def mixture(slack: float, enough: float) -> Vector:
            eased = [Fraction(least) - Fraction(abs(least) * slack) for _, least, _ in self._bounds]
            game = self._play(views, [Fraction(float(top @ weights)) + size, *eased], units, enough)
            mixed: Vector = np.array(game.shares, dtype=float) @ np.array(self._points)
            return mixed

        # Without slack, rounding would shut out points that meet a bound exactly. What the slack adds is taken off.
        near, far = mixture(2 * SLACK, np.inf), mixture(4 * SLACK, -np.inf)
        point = 2 * near - far if np.all(np.abs(near - far) <= 1e3 * SLACK * np.abs(self._points).max(axis=0)) else near
        return np.where(np.abs(point) > _NOISE * np.abs(far - near) / SLACK, point, 0)


def _undominated(points: list[Vector]) -> Vector:
    kept: list[Vector] = []
    for point in points:
        if not any(_covers(other, point) for other in kept):
            kept = [other for other in kept if not _covers(point, other)] + [point]
    return np.array(kept)


def _covers(one: Vector, other: Vector) -> bool:
    return bool(np.all(one >= other - SLACK * np.abs(other)))


def corners(oracle: Oracle, dimensions: int, precision: float) -> tuple[Vector, Vector]:
    """The corners of the front, and for each axis by how much a point of the set can lie beyond their mixtures."""
    from scipy.spatial import ConvexHull

    answers: dict[tuple[float, ...], Vector] = {}

    def best(weights: Vector) -> Vector:
        key = tuple(float(f"{weight:.10g}") for weight in weights / weights.max())
        if key not in answers:
            answers[key] = oracle(weights)
        return answers[key]

    points = _undominated([best(axis) for axis in np.eye(dimensions)])
    shadows = np.array(list(itertools.product([True, False], repeat=dimensions)))
    while True:
        low, spans, sizes = points.min(axis=0), np.ptp(points, axis=0), np.abs(points).max(axis=0)
        units = np.where(spans > 1e3 * SLACK * sizes, spans, np.where(sizes > 0, sizes, 1))
        scaled = (points - low) / units
        # With their shadows on the lower walls of a box, the points span all that they dominate.
        hull = ConvexHull(np.vstack([np.where(shadow, scaled, -1) for shadow in shadows]))
        error, found = 0.0, []
        for *normal, offset in hull.equations[(hull.equations[:, :-1] > -_NOISE).all(axis=1)]:
            weights = np.where(np.array(normal) > _NOISE, normal, 0)
            point = best(weights / units)
            gap = (weights @ ((point - low) / units) + offset) / weights.sum()
            if any(_covers(known, point) for known in points):
                continue
            if gap > max(precision, SLACK) or any(_covers(point, known) for known in points):
                found.append(point)
            error = max(error, gap)
        if not found:
            return points[hull.vertices[hull.vertices < len(points)]], units * (error if error > SLACK else 0)
        points = _undominated([*points, *found])
