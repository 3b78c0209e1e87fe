"""Finds the weights that give a query its least or greatest value, by branch and bound."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from fractions import Fraction

from big2prism._base.errors import warn
from big2prism._markov.intervals import Box, corners, halves, point_box
from big2prism._properties.syntax import Query
from big2prism._synthesis.bounds import Bounds
from big2prism._synthesis.objective import UnsupportedError
from big2prism._synthesis.problem import MOST_BOXES, Problem, simplest_between
from big2prism._synthesis.results import Optimum, floats

_Point = dict[str, Fraction]

_MOST_CORNERS_TRIED = 64
_BOXES_BETWEEN_LOOKS = 16
_SAMPLES_PER_ROUND = 81
_SAMPLED_ROUNDS = 5


class _Best:
    """The best point so far. Scores are values, negated when minimising."""

    def __init__(self, score_at: Callable[[_Point], float]) -> None:
        self._score_at = score_at
        self.point: _Point = {}
        self.score = -math.inf

    def consider(self, point: _Point) -> None:
        score = self._score_at(point)
        if score > self.score or not self.point:
            self.point, self.score = point, score


def optimise(problem: Problem, maximise: bool, precision: float) -> Optimum:
    formula, sign = problem.formula, 1 if maximise else -1
    limit = None
    try:
        if not isinstance(formula, Query):
            raise UnsupportedError("arithmetic or filters over queries")
        point, limit = _branch_and_bound(problem, problem.bounds(formula), maximise, precision)
    except UnsupportedError as obstacle:
        problem.warn_of_sampling(obstacle)
        point = _best_sample(problem, _Best(lambda point: sign * float(problem.check(formula, point))))
    value = float(problem.check(formula, point))
    gap = None if limit is None else 0.0 if limit == sign * value else max(limit - sign * value, 0.0)
    return Optimum(problem.property.text, maximise, floats(point), value, gap)


def _branch_and_bound(problem: Problem, bounds: Bounds, maximise: bool, precision: float) -> tuple[_Point, float]:
    """The best point found, and a score that no point exceeds."""
    sign, sides = 1 if maximise else -1, problem.sides(bounds.symbols)
    best = _Best(lambda point: sign * bounds.bound(point_box(point), not maximise))
    for corner in itertools.islice(corners(problem.box), _MOST_CORNERS_TRIED):
        best.consider(corner)
    waiting = [(-sign * bounds.bound(problem.box, maximise), 0, problem.box)]
    blur = 0.0
    for order in range(1, MOST_BOXES, 2):
        problem.deadline.remaining()
        limit, _, box = waiting[0]
        point = {name: simplest_between(*side) for name, side in box.items()}
        if order % _BOXES_BETWEEN_LOOKS == 1:
            # No box has closer bounds than one of its points, which matters when the optimum is 0.
            width = bounds.bound(point_box(point), True) - bounds.bound(point_box(point), False)
            blur = width if math.isfinite(width) else 0.0
        tolerance = max(precision * abs(best.score), 2 * blur) + 1e-290 if math.isfinite(best.score) else 0
        if -limit <= best.score + tolerance:
            break
        best.consider(point)
        one, other = halves(box, sides)
        heapq.heapreplace(waiting, (max(limit, -sign * bounds.bound(one, maximise)), order, one))
        heapq.heappush(waiting, (max(limit, -sign * bounds.bound(other, maximise)), order + 1, other))
    else:
        warn(f"warning: the search stopped after {MOST_BOXES:,} boxes, short of the precision; the stated gap holds")
    return best.point, -waiting[0][0]


def _best_sample(problem: Problem, best: _Best) -> _Point:
    """A grid, and then finer grids around its best point."""
    steps = max(3, round(_SAMPLES_PER_ROUND ** (1 / max(len(problem.box), 1.5))) - 1)
    box: Box = problem.box
    for _ in range(_SAMPLED_ROUNDS):
        spacing = {name: (high - low) / steps for name, (low, high) in box.items()}
        axes = [[box[name][0] + n * spacing[name] for n in range(steps + 1)] for name in box]
        for values in itertools.product(*axes):
            best.consider(dict(zip(box, values, strict=True)))
        box = {
            name: (max(low, best.point[name] - spacing[name]), min(high, best.point[name] + spacing[name]))
            for name, (low, high) in problem.box.items()
        }
    return best.point
