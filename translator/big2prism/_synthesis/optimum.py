"""Finds the weights that give a query its least or greatest value, by branch and bound."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._base.errors import LimitError, warn
from big2prism._base.limits import require_positive
from big2prism._base.terminal import status
from big2prism._jobs.child import Deadline
from big2prism._markov.intervals import Box
from big2prism._markov.sparse import Mask, Vector
from big2prism._properties.syntax import Query
from big2prism._synthesis.bounds import Bounds
from big2prism._synthesis.boxes import MOST_BOXES, Boxes, exact_box, joined, simplest_point, whole_box
from big2prism._synthesis.objective import UnsupportedError
from big2prism._synthesis.problem import Problem, Request
from big2prism._synthesis.results import Optimum, floats

_Point = dict[str, Fraction]

_BOXES_TRIED_PER_BATCH = 3
_FEWEST_BOXES_PER_ROUND = 16
_SAMPLES_PER_ROUND = 81
_SAMPLED_ROUNDS = 5


class _Best(NamedTuple):
    """A score is a value, negated when minimising. `blur` is how far rounding keeps the point's bounds apart."""

    point: _Point
    score: float = -math.inf
    blur: float = 0.0

    def or_better(self, other: _Best) -> _Best:
        return other if other.score > self.score or not self.point else self

    def enough(self, precision: float) -> float:
        """No box is worth cutting whose scores stay under this."""
        return self.score + max(precision * abs(self.score), 2 * self.blur) if math.isfinite(self.score) else self.score


class _Found(NamedTuple):
    """No score in a box passes its limit."""

    boxes: Boxes
    limits: Vector
    best: _Best


@dataclass(frozen=True)
class _Bounding:
    bounds: Bounds
    ranges: Box
    sign: int
    enough: float

    def _limits(self, low: Vector, high: Vector) -> Vector:
        return high if self.sign > 0 else -low

    def _is_enough(self, low: Vector, high: Vector) -> Mask:
        return self._limits(low, high) <= self.enough

    def __call__(self, boxes: Boxes, deadline: Deadline) -> _Found:
        low, high, boxes, slopes = self.bounds.estimate(boxes, self._is_enough, deadline)
        boxes, limits = boxes.face(self.sign), self._limits(low, high)
        # In the most hopeful boxes, try a simple point, and that point moved to the ends of ranges that slopes lead to.
        hopeful, uphill = np.argsort(-limits, kind="stable")[:_BOXES_TRIED_PER_BATCH], np.sign(self.sign * slopes)
        is_top, is_bottom = (uphill > 0) & (boxes.high == 1), (uphill < 0) & (boxes.low == 0)
        moved = boxes._replace(low=np.where(is_top, 1, boxes.low), high=np.where(is_bottom, 0, boxes.high))
        points = [simplest_point(exact_box(b.low[n], b.high[n], self.ranges)) for b in (moved, boxes) for n in hopeful]
        shares = np.array([[float((p[n] - a) / (b - a)) for n, (a, b) in self.ranges.items()] for p in points])
        tried = boxes.only(np.tile(hopeful, 2))._replace(low=shares, high=shares)
        scores = self.sign * self.bounds.extreme(tried, -self.sign, deadline)
        best = int(scores.argmax())
        blur = self.bounds.blur(tried.only(slice(best, best + 1)), deadline)[0] if scores[best] > self.enough else 0
        return _Found(boxes, limits, _Best(points[best], float(scores[best]), float(blur)))


def optimise(
    request: Request, maximise: bool, precision: float, stopped: Callable[[Optimum], None] | None = None
) -> Optimum:
    """If the time runs out or the user interrupts, `stopped` hears the best so far before the error goes on."""
    require_positive("the precision", precision)
    with Problem(request, boolean=False) as problem:
        search = _Search(problem, 1 if maximise else -1)
        try:
            search.run(precision)
            return search.result(checked=True)
        except (LimitError, KeyboardInterrupt):
            if stopped and search.best.point:
                stopped(search.result(checked=False))
            raise


class _Search:
    def __init__(self, problem: Problem, sign: int) -> None:
        self._problem, self._sign = problem, sign
        self.best = _Best({})
        # No score passes this.
        self._limit = math.inf

    def run(self, precision: float) -> None:
        problem = self._problem
        try:
            if not isinstance(problem.formula, Query):
                raise UnsupportedError("arithmetic or filters over queries")
            self._branch_and_bound(problem.bounds(problem.formula), precision)
        except UnsupportedError as obstacle:
            problem.sample_because(obstacle)
            self._sample()

    def result(self, checked: bool) -> Optimum:
        problem, (point, score, _) = self._problem, self.best
        score = self._sign * float(problem.check(problem.formula, point)) if checked else score
        gap = None if problem.sampled else 0.0 if self._limit == score else max(self._limit - score, 0.0)
        return Optimum(problem.property.text, self._sign > 0, floats(point), self._sign * score + 0.0, gap)

    def _branch_and_bound(self, bounds: Bounds, precision: float) -> None:
        """The boxes with the highest limits are cut first. `closed` is the highest limit of those given up."""
        cut = whole_box([bounds.symbols])
        boxes, limits, inherited = cut.only(slice(0)), np.zeros(0), np.array([math.inf])
        closed, count = -math.inf, 0
        while cut.size and count < MOST_BOXES:
            found: list[_Found] = []
            bounding = _Bounding(bounds, self._problem.box, self._sign, self.best.enough(precision))
            self._problem.spread(bounding, cut.batches(bounds.batch), found.append)
            count += cut.size
            for part in found:
                self.best = self.best.or_better(part.best)
            boxes = joined([boxes, *(part.boxes for part in found)])
            limits = np.append(limits, np.minimum(inherited, np.concatenate([part.limits for part in found])))
            self._limit = max(closed, float(limits.max()))
            status.show(f"searching: a gap of {self._limit - self.best.score:.3g}, after {count:,} boxes")
            # A box that has shrunk to a point is bounded once more, as that point.
            is_point = (boxes.low == boxes.high).all(axis=1) & boxes.pulls.any(axis=(1, 2))
            is_open = (limits > self.best.enough(precision)) & (boxes.can_be_halved() | is_point)
            closed = float(limits[~is_open].max(initial=closed))
            order = np.flatnonzero(is_open)[np.argsort(-limits[is_open], kind="stable")]
            first, rest = np.split(order, [max(_FEWEST_BOXES_PER_ROUND, len(order) // 2)])
            points, others = first[is_point[first]], first[~is_point[first]]
            boxes.pulls[points] = 0
            cut = joined([boxes.only(points), boxes.only(others).halves()])
            inherited = np.append(limits[points], np.repeat(limits[others], 2))
            boxes, limits = boxes.only(rest), limits[rest]
        if self._limit > self.best.enough(precision):
            warn(f"warning: the search stopped after {count:,} boxes, short of the precision; the stated gap holds")

    def _sample(self) -> None:
        """A grid, and then finer grids around its best point."""
        problem = self._problem
        steps = max(3, round(_SAMPLES_PER_ROUND ** (1 / max(len(problem.box), 1.5))) - 1)
        box: Box = problem.box
        for round_ in range(_SAMPLED_ROUNDS):
            status.show(f"sampling: grid {round_ + 1} of {_SAMPLED_ROUNDS}")
            spacing = {name: (high - low) / steps for name, (low, high) in box.items()}
            axes = [[box[name][0] + n * spacing[name] for n in range(steps + 1)] for name in box]
            for values in itertools.product(*axes):
                point = dict(zip(box, values, strict=True))
                self.best = self.best.or_better(_Best(point, self._sign * float(problem.check(problem.formula, point))))
            box = {
                name: (
                    max(low, self.best.point[name] - spacing[name]),
                    min(high, self.best.point[name] + spacing[name]),
                )
                for name, (low, high) in problem.box.items()
            }
