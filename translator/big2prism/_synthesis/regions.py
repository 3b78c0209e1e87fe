"""Splits a box into regions where a property holds, fails or is unknown."""

from __future__ import annotations

from collections import deque
from fractions import Fraction

from big2prism._base.errors import CheckerError, warn
from big2prism._markov.intervals import Box, halves, point_text
from big2prism._properties.syntax import Query
from big2prism._synthesis.judges import HOLDS, TIED, UNKNOWN, Judge, proving_judge, sampling_judge, share
from big2prism._synthesis.objective import UnsupportedError
from big2prism._synthesis.problem import MOST_BOXES, Problem, simplest_between
from big2prism._synthesis.results import Region, Synthesis, floats

Judged = list[tuple[Box, str]]


def synthesise(problem: Problem, coverage: float) -> Synthesis:
    symbols: set[str] = set()
    sampled = False
    try:
        judge = proving_judge(problem, problem.formula, symbols)
    except UnsupportedError as obstacle:
        problem.warn_of_sampling(obstacle)
        judge, sampled, symbols = sampling_judge(problem), True, set()
    judged = _merged(_partition(problem, judge, problem.sides(symbols), Fraction(repr(coverage))))
    settled = sum(share(box, problem.box) for box, verdict in judged if verdict != UNKNOWN)
    if settled < Fraction(repr(coverage)):
        warn(
            f"warning: only {float(settled):.2%} of the range is settled; in the rest, the value is too near the bound"
        )
    regions = tuple(Region({name: (float(a), float(b)) for name, (a, b) in box.items()}, v) for box, v in judged)
    holding = [box for box, verdict in judged if verdict == HOLDS]
    point, value = None, None
    if holding:
        largest = max(holding, key=lambda box: share(box, problem.box))
        point = {name: simplest_between(*side) for name, side in largest.items()}
        if not problem.check(problem.formula, point):
            raise CheckerError(f"a check at {point_text(point)} contradicts its region, so no result is given")
        if isinstance(problem.formula, Query) and problem.formula.threshold:
            value = float(problem.check(problem.formula.without_threshold(), point))
    return Synthesis(problem.property.text, regions, float(settled), sampled, floats(point) if point else None, value)


def _partition(problem: Problem, judge: Judge, sides: Box, coverage: Fraction) -> Judged:
    """Larger boxes go first, since they settle most."""
    waiting = deque([problem.box])
    judged: Judged = []
    settled = Fraction(0)
    for _ in range(MOST_BOXES):
        if not waiting or settled >= coverage:
            break
        problem.deadline.remaining()
        box = waiting.popleft()
        verdict = judge(box)
        if verdict == UNKNOWN:
            waiting += halves(box, sides)
        else:
            judged.append((box, UNKNOWN if verdict == TIED else verdict))
            settled += 0 if verdict == TIED else share(box, problem.box)
    return judged + [(box, UNKNOWN) for box in waiting]


def _merged(judged: Judged) -> Judged:
    """Joins boxes of one verdict that share a whole face."""
    while True:
        count = len(judged)
        for name in judged[0][0]:
            strips: dict[object, Judged] = {}
            for box, verdict in sorted(judged, key=lambda item: item[0][name]):
                strip = strips.setdefault((verdict, *(side for other, side in box.items() if other != name)), [])
                if strip and strip[-1][0][name][1] == box[name][0]:
                    box = {**box, name: (strip.pop()[0][name][0], box[name][1])}
                strip.append((box, verdict))
            judged = [item for strip in strips.values() for item in strip]
        if len(judged) == count:
            return sorted(judged, key=lambda item: list(item[0].values()))
