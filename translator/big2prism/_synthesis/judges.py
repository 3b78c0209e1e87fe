"""Decides whether a property holds on all of a box: by proof where there is a method, and else by samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from big2prism._jobs.child import Deadline
from big2prism._markov.intervals import centre, corners
from big2prism._markov.sparse import Indices, Mask, Vector
from big2prism._properties.scalars import CONNECTIVES
from big2prism._properties.syntax import Literal, Node, Operation, Query
from big2prism._synthesis.bounds import Bounds
from big2prism._synthesis.boxes import PLAIN_AT_FIRST, Boxes, exact_box, whole_box
from big2prism._synthesis.objective import UnsupportedError, depends_on_weights
from big2prism._synthesis.problem import Problem

# In this order, "and" is the least of its operands and "or" the greatest.
FAILS, UNKNOWN, HOLDS = -1, 0, 1

_FEWEST_SAMPLED_BOXES = 64
_SAMPLED_BATCH = 4
_BOXES_PER_PROBE = 128


class Judged(NamedTuple):
    """Where a verdict is unknown, a side that is not worth cutting has no pull."""

    boxes: Boxes
    verdicts: Indices


class Judge(Protocol):
    whole: Boxes
    batch: int

    def __call__(self, boxes: Boxes, deadline: Deadline) -> Judged: ...


class _Threshold(NamedTuple):
    """`above` is the verdict for values above it. It lies between the doubles `low` and `high`."""

    bounds: Bounds
    above: int
    low: float
    high: float

    def verdicts(self, low: Vector, high: Vector) -> Indices:
        return self.above * ((low > self.high).astype(np.int64) - (high < self.low))

    def is_settled(self, low: Vector, high: Vector) -> Mask:
        settled: Mask = self.verdicts(low, high) != UNKNOWN
        return settled

    def tied(self, boxes: Boxes, low: Vector, high: Vector, deadline: Deadline) -> Indices:
        """The boxes whose bounds are hardly wider than a point's, so that cutting will not help."""

        def among(which: Indices) -> Indices:
            if len(which):
                which = which[high[which] <= low[which] + 4 * self.bounds.blur(boxes.only(which), deadline)]
            return which

        open_ = np.flatnonzero(~self.is_settled(low, high))
        # Only very long runs blur a value by much, and then a few of many boxes show it.
        if len(open_) >= _BOXES_PER_PROBE and len(among(open_[::_BOXES_PER_PROBE])):
            return among(open_)
        return among(open_[high[open_] <= low[open_] + 1e-4 * abs(self.low) + 1e-9])


@dataclass(frozen=True)
class _Formula:
    """`op` is a connective; or "fixed", and `number` is the verdict; or "threshold", and `number` says which."""

    op: str
    number: int = 0
    operands: Sequence[_Formula] = ()

    def verdicts(self, thresholds: Vector) -> Indices:
        if not self.operands:
            return thresholds[self.number] if self.op == "threshold" else np.full(thresholds.shape[1], self.number)
        parts = np.array([operand.verdicts(thresholds) for operand in self.operands])
        if self.op in ("!", "=>"):
            parts[0] *= -1
        verdicts: Indices = {"&": np.min, "<=>": np.prod}.get(self.op, np.max)(parts, axis=0)  # type: ignore[operator]
        return verdicts


class ProvingJudge:
    """Raises UnsupportedError if there is no sound method. It can go to other processes."""

    def __init__(self, problem: Problem) -> None:
        self._thresholds: list[_Threshold] = []
        self._formula = self._compiled(problem, problem.formula)
        symbols = [threshold.bounds.symbols for threshold in self._thresholds]
        self.whole = whole_box(symbols or [np.zeros(len(problem.box), dtype=bool)])
        if self.whole.pulls.any(axis=1).sum() == 1:
            # There is no side to choose, and plain bounds often find a threshold by halving alone.
            self.whole.methods[:] = PLAIN_AT_FIRST
        self.batch = min((threshold.bounds.batch for threshold in self._thresholds), default=1)

    def _compiled(self, problem: Problem, node: Node) -> _Formula:
        if depends_on_weights(node) and not _follows_from_graph(node):
            if isinstance(node, Operation) and node.op in CONNECTIVES:
                return _Formula(node.op, 0, [self._compiled(problem, operand) for operand in node.operands])
            if not isinstance(node, Query) or not isinstance(node.threshold, Literal):
                raise UnsupportedError("arithmetic or filters over queries")
            bounds = problem.bounds(node)
            if bounds.symbols.any():
                ends = np.nextafter(float(node.threshold.value), [-np.inf, np.inf]).tolist()
                self._thresholds.append(_Threshold(bounds, FAILS if "<" in node.relation else HOLDS, *ends))
                return _Formula("threshold", len(self._thresholds) - 1)
        return _Formula("fixed", HOLDS if problem.check(node, centre(problem.box)) else FAILS)

    def __call__(self, boxes: Boxes, deadline: Deadline) -> Judged:
        boxes = boxes.only(np.arange(boxes.size))
        verdicts = np.zeros((len(self._thresholds), boxes.size), dtype=np.int64)
        for query, threshold in enumerate(self._thresholds):
            open_ = np.flatnonzero(self._formula.verdicts(verdicts) == UNKNOWN)
            if not len(open_):
                break
            own = boxes.only(open_).for_query(query)
            low, high, own, _ = threshold.bounds.estimate(own, threshold.is_settled, deadline)
            verdicts[query, open_] = found = threshold.verdicts(low, high)
            own.pulls[found != UNKNOWN] = 0
            own.pulls[threshold.tied(own, low, high, deadline)] = 0
            boxes.learn(query, open_, own)
        return Judged(boxes, self._formula.verdicts(verdicts))


def _follows_from_graph(formula: Node) -> bool:
    """With positive weights, whether a probability is 0 or 1 is the same for all of them."""
    if not isinstance(formula, Query) or not isinstance(formula.threshold, Literal) or depends_on_weights(formula.body):
        return False
    return formula.threshold.value in ((0, 1) if formula.operator != "R" else ())


class SamplingJudge:
    def __init__(self, problem: Problem) -> None:
        self._ranges = problem.box
        self.whole = whole_box([np.ones(len(problem.box), dtype=bool)])
        self.batch = _SAMPLED_BATCH

        @cache
        def sample(*values: Fraction) -> int:
            return HOLDS if problem.check(problem.formula, dict(zip(problem.box, values, strict=True))) else FAILS

        self._sample = sample

    def _verdict(self, low: Vector, high: Vector) -> int:
        if (high - low).prod() * _FEWEST_SAMPLED_BOXES > 1:
            return UNKNOWN
        box = exact_box(low, high, self._ranges)
        first = self._sample(*centre(box).values())
        return first if all(self._sample(*corner.values()) == first for corner in corners(box)) else UNKNOWN

    def __call__(self, boxes: Boxes, deadline: Deadline) -> Judged:
        return Judged(boxes, np.array(list(map(self._verdict, boxes.low, boxes.high))))
