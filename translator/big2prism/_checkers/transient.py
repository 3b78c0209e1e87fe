"""Values within a bound on the steps or the time, for many bounds in one pass.

A checker starts afresh for each bound. Storm 2.0 also gets a CTMC's reward at a moment wrong when it is asked to be
sound: each time that it tightens its precision, it goes on from the last result instead of from the rewards.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from big2prism._checkers.questions import Span, Watch
from big2prism._markov.sparse import Mask, Structure, Vector, owners

_LEFT_OUT = 1e-10
_ROUNDING_PER_STEP = 1e-13
_STEPS_PER_TICK = 32


class Recurrence(NamedTuple):
    """With no step left, the values are `start`. With one more, a `moving` state has its choice's `income` and the
    mean of its successors' values, and the others have their values in `rest`.
    """

    start: Vector
    moving: Mask
    rest: Vector
    income: Vector | None = None


def reaching(through: Mask, goal: Mask) -> Recurrence:
    return Recurrence(goal.astype(float), through & ~goal, goal.astype(float))


class Transient:
    """A CTMC is uniformised: it becomes a DTMC whose steps come at one rate. Its loops are left out of that rate."""

    def __init__(self, structure: Structure, weights: Vector, direction: str, watch: Watch) -> None:
        self._structure = structure
        self._best = np.minimum if direction == "min" else np.maximum
        self._watch = watch
        self.continuous = structure.kind == "ctmc"
        self.totals = np.add.reduceat(weights, structure.entry_starts[:-1])
        if self.continuous:
            weights = np.where(structure.targets == owners(structure.entry_starts), 0, weights)
        self.weights = weights
        self.exits = np.add.reduceat(weights, structure.entry_starts[:-1])
        self._steps_taken = 0

    @property
    def error(self) -> float:
        """No value so far is off by more, relative to the value that it would have if no reward were negative."""
        return 10 * _LEFT_OUT + _ROUNDING_PER_STEP * self._steps_taken

    def pace(self, moving: Mask) -> float:
        """The steps for each unit of a bound."""
        return float(self.exits[moving].max(initial=0)) if self.continuous else 1

    def waiting(self, through: Mask, values: Vector) -> Recurrence:
        """Staying in `through`, and then having these values. No jump of a CTMC falls on the very moment."""
        return Recurrence(values * through if self.continuous else values, through, np.zeros_like(values))

    def earning(self, op: str, by_state: Vector, by_choice: Vector) -> Recurrence:
        """The reward at a moment (I) or until then (C)."""
        moving, nothing = np.ones(len(by_state), dtype=bool), np.zeros(len(by_state))
        if op == "I":
            return Recurrence(by_state, moving, nothing)
        income = by_state[owners(self._structure.choice_starts)] + by_choice * (self.totals if self.continuous else 1)
        return Recurrence(nothing, moving, nothing, income)

    def until(self, span: Span, bounds: Sequence[float], everywhere: bool) -> Vector:
        """With each of the bounds for the span's lower one if it has that, keeping its length, or else its upper."""
        assert span.through is not None and span.goal is not None
        recurrence = reaching(span.through, span.goal)
        if span.lower:
            recurrence = self.waiting(span.through, self.values(recurrence, [float(span.upper - span.lower)], True)[0])
        return self.values(recurrence, bounds, everywhere)

    def values(self, recurrence: Recurrence, bounds: Sequence[float], everywhere: bool) -> Vector:
        """For each bound, a row with the value of every state, or of the initial one."""
        wanted = slice(None if everywhere else 1)
        if self.continuous:
            return self._at_times(recurrence, np.array(bounds, dtype=float), wanted)
        last, asked, found = int(max(bounds)), set(map(int, bounds)), {}
        for steps, values in zip(range(last + 1), self._iterates(recurrence, 1, last), strict=False):
            if steps in asked:
                found[steps] = values[wanted].copy()
        return np.array([found[int(bound)] for bound in bounds])

    def _at_times(self, recurrence: Recurrence, times: Vector, wanted: slice) -> Vector:
        """The number of steps in a time has Poisson's distribution."""
        start = recurrence.start[wanted]
        if not times.any():
            return np.tile(start, (len(times), 1))
        pace = max(self.pace(recurrence.moving), 1 / times.max())
        means, last = times * pace, times.max() * pace
        logarithms = np.log(np.where(means > 0, means, 1))
        largest = abs(recurrence.start).max()
        growth = 0 if recurrence.income is None else abs(recurrence.income).max() / pace
        totals, masses = np.zeros((len(times), len(start))), np.zeros(len(times))
        iterates, block = self._iterates(recurrence, pace, last), np.empty((_STEPS_PER_TICK, len(start)))
        for first in itertools.count(0, len(block)):
            for row in block:
                row[:] = next(iterates)[wanted]
            steps = np.arange(first, first + len(block))
            factorials = np.array([math.lgamma(step + 1) for step in steps.tolist()])
            chances = np.exp(np.outer(logarithms, steps) - means[:, None] - factorials)
            chances[means == 0] = steps == 0
            totals += chances @ block
            masses += chances.sum(axis=1)
            if steps[-1] > last:
                # Past the mean, the chances fall faster than a geometric series, which bounds what is left out.
                ratios = means / (steps[-1] - means)
                tails = chances[:, -1] * ratios
                left_out = tails * (largest + growth * (steps[-1] + 1 + ratios))
                if np.all(left_out <= _LEFT_OUT * abs(totals).min(axis=1)) and np.all(tails <= _LEFT_OUT):
                    break
        scaled: Vector = totals / masses[:, None]
        return scaled

    def _iterates(self, recurrence: Recurrence, pace: float, expected: float) -> Iterator[Vector]:
        """The values with no step left, with one, and so on."""
        from scipy.sparse import csr_array, dia_array

        _, choice_starts, entry_starts, targets = self._structure
        states = owners(choice_starts)
        moving, shape = recurrence.moving[states], (len(states), self._structure.size)
        matrix = csr_array(
            (self.weights * moving[owners(entry_starts)] / pace, targets, entry_starts), shape, copy=True
        )
        if self.continuous:
            matrix += dia_array(((1 - self.exits / pace) * moving, 0), shape)
        matrix.eliminate_zeros()
        income = np.where(moving, 0 if recurrence.income is None else recurrence.income / pace, recurrence.rest[states])
        values, has_choices = recurrence.start, len(states) > self._structure.size
        for steps in itertools.count():
            yield values
            if steps % _STEPS_PER_TICK == 0:
                self._watch.tick(f"step {steps:,} of {expected:,.0f}")
            values = matrix @ values
            values += income
            if has_choices:
                values = self._best.reduceat(values, choice_starts[:-1])
            self._steps_taken += 1
