"""Lets one run serve many properties and moments: it stops only where one of them has something to note."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import NamedTuple

from big2prism._simulation.runner import Runner
from big2prism._simulation.source import Source

MISSED, UNDECIDED = math.inf, -1.0

_STEPS_BEFORE_SUSPICION = 64
_NO_LIMIT = sys.maxsize


class Pursuit(NamedTuple):
    """From the time `lower` on, a run reaches a state with the truth `goal`, unless one with `ruin` comes first."""

    goal: int
    ruin: int
    lower: float
    bounded: bool


class Records:
    """Of some runs, with an item for each in every list.

    `ends` has for each pursuit the time when it was reached, MISSED, or UNDECIDED at the cap, and `earned_by` the
    meters at its end. `levels` and `earned` have the gauges and the meters at each moment asked for, and `seconds`
    the truths after one step.
    """

    def __init__(self, pursuits: int, moments: Iterable[float]) -> None:
        self.ends: list[list[float]] = [[] for _ in range(pursuits)]
        self.earned_by: list[list[list[float]]] = [[] for _ in range(pursuits)]
        self.levels: dict[float, list[list[float]]] = {moment: [] for moment in moments}
        self.earned: dict[float, list[list[float]]] = {moment: [] for moment in self.levels}
        self.seconds: list[int] = []
        self.runs = 0


class Schedule:
    """It is filled before the first run. A pursuit with no upper bound is given up after `cap` steps."""

    def __init__(self) -> None:
        self.moments: set[float] = set()
        self.wants_second = False
        self._uppers: dict[Pursuit, float] = {}
        self._places: dict[Pursuit, int] = {}

    def pursue(self, goal: int, ruin: int, lower: float, upper: float) -> int:
        """Its place in a record. Pursuits that differ in a finite upper bound alone are one."""
        pursuit = Pursuit(goal, ruin, lower, upper < math.inf)
        self._uppers[pursuit] = max(upper, self._uppers.get(pursuit, 0.0))
        return self._places.setdefault(pursuit, len(self._places))

    def close(self, cap: int) -> None:
        self.cap = cap
        self._pursuits = [(place, *pursuit[:3], self._uppers[pursuit]) for pursuit, place in self._places.items()]
        bounds = {bound for *_, lower, upper in self._pursuits for bound in ((lower, upper) if lower else (upper,))}
        self._horizons = [*sorted({*self.moments, *bounds, math.inf}), math.inf]

    def follow(self, runner: Runner, runs: Iterable[int]) -> Records:
        """One function, since a run of a small model may take only a microsecond."""
        records = Records(len(self._pursuits), self.moments)
        ends, levels, horizons, cap, inf = records.ends, records.levels, self._horizons, self.cap, math.inf
        start, advance, meters = runner.start, runner.advance, bool(runner.stage.watch.meters)
        last_moment, first_review = max(self.moments, default=-1.0), min(_STEPS_BEFORE_SUSPICION, cap)
        for _ in runs:
            records.runs += 1
            source, pursuits, wants_second = start(), self._pursuits, self.wants_second
            # An unbounded pursuit is reviewed after ever more steps.
            ahead, passed, review = 0, -1.0, first_review
            while True:
                now, truths, alarms, most_steps = source.time, source.truths, 0, _NO_LIMIT
                pursued, pursuits, due = pursuits, [], source.steps >= review
                if due:
                    review = min(4 * source.steps, cap)
                for pursuit in pursued:
                    place, goal, ruin, lower, upper = pursuit
                    if truths & goal and now >= lower:
                        end = now
                    elif truths & ruin or passed >= upper:
                        end = MISSED
                    elif due and upper == inf and (verdict := _given_up(source, goal, cap)):
                        end = verdict
                    else:
                        pursuits.append(pursuit)
                        alarms |= ruin | goal if now >= lower else ruin
                        if upper == inf and source.steps < cap:
                            most_steps = review
                        continue
                    ends[place].append(end)
                    if meters:
                        records.earned_by[place].append(source.earned.copy())
                if wants_second:
                    if source.steps or passed == inf:
                        records.seconds.append(truths)
                        wants_second = False
                    else:
                        most_steps = 1
                if not pursuits and not wants_second and passed >= last_moment:
                    break
                arrived = advance(horizons[ahead], most_steps, alarms)
                source = runner.source
                if arrived:
                    passed, ahead = horizons[ahead], ahead + 1
                    if passed in levels:
                        levels[passed].append(source.remembered(Source.levels))
                        if meters:
                            records.earned[passed].append(source.earned.copy())
        return records


def _given_up(source: Source, goal: int, cap: int) -> float | None:
    if not source.truths & goal and source.is_trapped(goal, source.steps // 4):
        return MISSED
    return UNDECIDED if source.steps >= cap and not source.is_deadlock() else None
