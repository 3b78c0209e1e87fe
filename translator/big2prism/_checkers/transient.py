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
from big2prism._markov.sparse import Mask, Structure, Vector, owners, spans, starts_of

_LEFT_OUT = 1e-10
_ROUNDING_PER_STEP = 1e-13
_STEPS_PER_TICK = 16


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
        if not times.any():
            return np.tile(recurrence.start[wanted], (len(times), 1))
        pace = max(self.pace(recurrence.moving), 1 / times.max())
        means, last = times * pace, times.max() * pace
        logarithms = np.log(np.where(means > 0, means, 1))
        largest = abs(recurrence.start).max()
        growth = 0 if recurrence.income is None else abs(recurrence.income).max() / pace
        totals, masses = np.zeros((len(times), len(recurrence.start[wanted]))), np.zeros(len(times))
        for steps, values in enumerate(self._iterates(recurrence, pace, last)):
            chances = np.exp(steps * logarithms - means - math.lgamma(steps + 1)) * (means > 0 if steps else 1)
            totals += np.outer(chances, values[wanted])
            masses += chances
            if steps > last:
                # Past the mean, the chances fall faster than a geometric series, which bounds what is left out.
                tails = means / (steps - means)
                left_out = chances * tails * (largest + growth * (steps + 1 + tails))
                if np.all(left_out <= _LEFT_OUT * abs(totals).min(axis=1)) and np.all(chances * tails <= _LEFT_OUT):
                    break
        scaled: Vector = totals / masses[:, None]
        return scaled

    def _iterates(self, recurrence: Recurrence, pace: float, expected: float) -> Iterator[Vector]:
        """The values with no step left, with one, and so on. Each overwrites the one before."""
        from scipy.sparse import csr_array

        _, choice_starts, entry_starts, targets = self._structure
        states = np.flatnonzero(recurrence.moving)
        choice_counts = np.diff(choice_starts)[states]
        choices = spans(choice_starts[states], choice_counts)
        entry_counts = np.diff(entry_starts)[choices]
        entries = spans(entry_starts[choices], entry_counts)
        first_choices, row_starts = starts_of(choice_counts)[:-1], starts_of(entry_counts)
        shape = len(choices), self._structure.size
        matrix = csr_array((self.weights[entries] / pace, targets[entries], row_starts), shape)
        staying = 1 - self.exits[choices] / pace
        income = None if recurrence.income is None else recurrence.income[choices] / pace
        values, after = recurrence.start, recurrence.rest.copy()
        for steps in itertools.count():
            yield values
            if steps % _STEPS_PER_TICK == 0:
                self._watch.tick(f"step {steps:,} of {expected:,.0f}")
            means = matrix @ values
            if self.continuous:
                means += staying * values[states]
            if income is not None:
                means += income
            after[states] = self._best.reduceat(means, first_choices) if len(choices) > len(states) else means
            values = after
            self._steps_taken += 1
