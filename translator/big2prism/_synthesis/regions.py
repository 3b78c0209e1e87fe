"""Splits a box into regions where a property holds, fails or is unknown."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from big2prism._base.errors import CheckerError, InputError, LimitError, warn
from big2prism._base.terminal import status
from big2prism._markov.intervals import point_text
from big2prism._markov.sparse import Indices, Vector
from big2prism._properties.syntax import Query
from big2prism._synthesis.boxes import BOTH, MOST_BOXES, PLAIN_AT_FIRST, Boxes, exact_box, joined, simplest_point
from big2prism._synthesis.judges import FAILS, HOLDS, UNKNOWN, Judge, Judged, ProvingJudge, SamplingJudge
from big2prism._synthesis.objective import UnsupportedError
from big2prism._synthesis.problem import Problem, Request
from big2prism._synthesis.results import Region, Synthesis, floats

_NAMES = {HOLDS: "holds", FAILS: "fails", UNKNOWN: "unknown"}
_FEWEST_BOXES_PER_ROUND = 8
_MOST_BOXES_WHILE_PLAIN = 4


class _Partition(NamedTuple):
    """It is replaced as a whole, so that it covers the box whenever the search is interrupted."""

    finished: tuple[Judged, ...]
    waiting: tuple[Boxes, ...]
    settled: float = 0.0
    judged: int = 0

    def after(self, judged: Judged) -> _Partition:
        """The first that were waiting have been judged. Larger boxes stay in front, since they settle most."""
        boxes, verdicts = judged
        open_ = (verdicts == UNKNOWN) & boxes.can_be_halved()
        return _Partition(
            (*self.finished, Judged(boxes.only(~open_), verdicts[~open_])),
            (*self.waiting[1:], boxes.only(open_).halves()),
            self.settled + float(boxes.volumes()[verdicts != UNKNOWN].sum()),
            self.judged + boxes.size,
        )


def synthesise(request: Request, coverage: float, stopped: Callable[[Synthesis], None] | None = None) -> Synthesis:
    """If the time runs out or the user interrupts, `stopped` hears what is settled before the error goes on."""
    if not 0 < coverage < 1:
        raise InputError(f"the coverage is a share above 0 and below 1, like 0.99, and not {coverage:g}")
    with Problem(request, boolean=True) as problem:
        search = _Search(problem)
        try:
            search.run(float(coverage))
            return search.result(checked=True)
        except (LimitError, KeyboardInterrupt):
            if stopped:
                stopped(search.result(checked=False))
            raise


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._judge: Judge
        try:
            self._judge = ProvingJudge(problem)
        except UnsupportedError as obstacle:
            problem.sample_because(obstacle)
            self._judge = SamplingJudge(problem)
        self._partition = _Partition((), (self._judge.whole,))

    def _hear(self, judged: Judged) -> None:
        self._partition = partition = self._partition.after(judged)
        status.show(f"settling: {partition.settled:.2%} of the range, after {partition.judged:,} boxes")

    def run(self, coverage: float) -> None:
        cause = "in the rest, the value is too near the bound"
        while (needed := coverage - self._partition.settled) > 0 and (waiting := joined(self._partition.waiting)).size:
            if self._partition.judged >= MOST_BOXES:
                cause = f"the search stopped after {self._partition.judged:,} boxes"
                break
            if waiting.size > _MOST_BOXES_WHILE_PLAIN:
                waiting.methods[waiting.methods == PLAIN_AT_FIRST] = BOTH
            # About half of the boxes of one size get a verdict.
            volumes = waiting.volumes()
            count = min(max(math.ceil(2 * needed / volumes[0]), _FEWEST_BOXES_PER_ROUND), (volumes == volumes[0]).sum())
            batches = waiting.only(slice(count)).batches(self._judge.batch)
            self._partition = self._partition._replace(waiting=(*batches, waiting.only(slice(count, None))))
            self._problem.spread(self._judge, batches, self._hear)
        if needed > 0:
            warn(f"warning: only {self._partition.settled:.2%} of the range is settled; {cause}")

    def result(self, checked: bool) -> Synthesis:
        problem, partition = self._problem, self._partition
        parts = [*partition.finished, *(Judged(boxes, np.full(boxes.size, UNKNOWN)) for boxes in partition.waiting)]
        boxes = joined(part.boxes for part in parts)
        low, high, verdicts = _merged(boxes.low, boxes.high, np.concatenate([part.verdicts for part in parts]))

        @cache
        def end(name: str, share: float) -> float:
            first, last = problem.box[name]
            return float(first + (last - first) * Fraction(share))

        regions = tuple(
            Region({n: (end(n, a), end(n, b)) for n, a, b in zip(problem.box, lows, highs, strict=True)}, _NAMES[found])
            for lows, highs, found in zip(low.tolist(), high.tolist(), verdicts.tolist(), strict=True)
        )
        point, value = None, None
        if checked and HOLDS in verdicts:
            largest = ((high - low).prod(axis=1) * (verdicts == HOLDS)).argmax()
            point = simplest_point(exact_box(low[largest], high[largest], problem.box))
            if not problem.check(problem.formula, point):
                raise CheckerError(f"a check at {point_text(point)} contradicts its region, so no result is given")
            if isinstance(problem.formula, Query) and problem.formula.threshold:
                value = float(problem.check(problem.formula.without_threshold(), point))
        text = problem.property.text
        return Synthesis(text, regions, partition.settled, problem.sampled, floats(point) if point else None, value)


def _merged(low: Vector, high: Vector, verdicts: Indices) -> tuple[Vector, Vector, Indices]:
    """Joins boxes of one verdict that share a whole face."""
    while True:
        count = len(verdicts)
        for side in range(low.shape[1]):
            strips = np.column_stack([verdicts, np.delete(low, side, axis=1), np.delete(high, side, axis=1)])
            order = np.lexsort([low[:, side], *strips.T])
            strips, low, high, verdicts = strips[order], low[order], high[order], verdicts[order]
            breaks = (strips[1:] != strips[:-1]).any(axis=1) | (low[1:, side] != high[:-1, side])
            firsts, lasts = np.append(True, breaks), np.append(breaks, True)
            low, high, verdicts = low[firsts], high[lasts], verdicts[firsts]
        if len(verdicts) == count:
            order = np.lexsort(low.T[::-1])
            return low[order], high[order], verdicts[order]
