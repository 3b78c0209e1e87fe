"""Bounds on values with a bound on the steps or the time, worked out backwards from the end.

Time is uniformised: a CTMC takes a Poisson number of steps at one rate, and each of those steps is bounded.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from big2prism._jobs.child import Deadline
from big2prism._markov.sparse import Vector
from big2prism._synthesis.corners import corners_of
from big2prism._synthesis.enclosures import ROUNDING, TINY
from big2prism._synthesis.lifting import Earning, Form, Lifted, Residual

_STEPS_BETWEEN_LOOKS = 32
# With more steps than this to go, values that have come to rest are not followed further, whatever that costs.
_MOST_IDLE_STEPS = 100_000
# By Bernstein's inequality, less than this much of a Poisson law lies over 10 deviations and 35 above its mean.
_TAIL = 1e-21


class _Stepper(ABC):
    def __init__(self, lifted: Lifted, deadline: Deadline) -> None:
        self._lifted, self._system, self._deadline = lifted, lifted.system, deadline

    @abstractmethod
    def _earlier_plane(self, plane: Vector) -> tuple[Vector, Residual]: ...

    @abstractmethod
    def _earlier_bound(self, values: Vector, earning: Earning, sign: int) -> Vector: ...

    def _earlier(self, form: Form) -> Form:
        plane, residual = (form.plane, None) if form.is_plain else self._earlier_plane(form.plane)
        errors = [
            self._earlier_bound(form.errors[:, n], residual.earning(sign) if residual else Earning(sign), sign)
            for n, sign in enumerate(form.signs)
        ]
        return Form(plane, np.stack(errors, axis=1) if residual else errors[0][:, None], form.signs)

    def _forms(self, form: Form, steps: int) -> Iterator[tuple[Form, Vector | None]]:
        """Those of each step back. With the last comes how much any further step can add to its errors."""
        for step in range(1, steps + 1):
            later, form = form, self._earlier(form)
            if step % _STEPS_BETWEEN_LOOKS == 0 or step == steps:
                self._deadline.remaining()
                changes = Form(form.plane - later.plane, form.errors - later.errors, form.signs).magnitude()
                sizes, drift, left = form.magnitude(), 2 * changes.max(axis=0), steps - step
                is_at_rest = not (changes > 100 * self._system.rounding * sizes + 1e10 * TINY).any()
                if not left or (is_at_rest and (left > _MOST_IDLE_STEPS or (left * drift <= 1e-9 * sizes[0]).all())):
                    yield form, drift
                    return
            yield form, None


class Steps(_Stepper):
    def __init__(self, lifted: Lifted, direction: str, deadline: Deadline) -> None:
        super().__init__(lifted, deadline)
        self._maximises = direction != "min"
        self._corners = corners_of(lifted)

    def back(self, form: Form, steps: Fraction) -> Form:
        for step, (earlier, drift) in enumerate(self._forms(form, int(steps)), 1):
            if drift is not None:
                return earlier._replace(errors=earlier.errors + float(steps - step) * drift)
        return form

    def _earlier_plane(self, plane: Vector) -> tuple[Vector, Residual]:
        lifted, system = self._lifted, self._system
        earlier, totals = lifted.residual(plane).plane, lifted.totals_plane()
        earlier /= totals[:, :1]
        earlier[:, 1:] -= earlier[:, :1] * totals[:, 1:] / totals[:, :1]
        if system.has_choices:
            earlier = np.take_along_axis(earlier, system.best_rows(earlier[:, 0], self._maximises)[:, None], axis=0)
        return earlier, lifted.residual(plane, earlier[system.state_of_row])

    def _earlier_bound(self, values: Vector, earning: Earning, sign: int) -> Vector:
        return self._corners.bound(values, earning, self._maximises == (sign > 0))


class Time(_Stepper):
    """Each state has one row."""

    def __init__(self, lifted: Lifted, time: Fraction, deadline: Deadline) -> None:
        super().__init__(lifted, deadline)
        self._rate = np.maximum(lifted.totals[1].max(axis=0), 1 / float(time))
        self._mean = self._rate * float(time)

    def back(self, form: Form, states: int) -> Form:
        """For so many of the first states."""
        mean, logarithm, largest = self._mean, np.log(self._mean), float(self._mean.max())
        steps = math.ceil(largest + 10 * math.sqrt(largest) + 35)
        # The relative error of a chance, and of adding them all up.
        rounding = 8 * ROUNDING * (steps * (abs(logarithm) + 1) + math.lgamma(steps + 1))
        plane, errors = np.zeros_like(form.plane[:states]), np.zeros_like(form.errors[:states])

        def add(form: Form, chance: Vector, padding: Vector) -> None:
            part = Form(form.plane[:states], form.errors[:states], form.signs)
            plane[:] += chance * part.plane
            errors[:] += chance * part.errors + padding * part.magnitude() + TINY

        add(form, seen := np.exp(-mean), rounding * seen)
        for step, (earlier, drift) in enumerate(self._forms(form, steps), 1):
            chance = np.exp(step * logarithm - mean - math.lgamma(step + 1))
            add(earlier, chance, rounding * chance)
            seen = seen + chance
            if drift is not None and step < steps:
                add(earlier, 1 - seen, 2 * rounding)
                errors += steps * drift
            elif drift is not None:
                add(earlier, 0 * mean, 0 * mean + _TAIL)
                errors += _TAIL * steps * drift
        return Form(plane, errors, form.signs)

    def _earlier_plane(self, plane: Vector) -> tuple[Vector, Residual]:
        moves, spread = self._lifted.residual(plane)
        earlier = plane + moves / self._rate
        # The new plane takes in that of the residual, but for rounding.
        spread += 4 * ROUNDING * (self._rate * abs(earlier).sum(axis=1) + abs(moves).sum(axis=1))
        return earlier, Residual(np.zeros((1, 1, 1)), spread)

    def _earlier_bound(self, values: Vector, earning: Earning, sign: int) -> Vector:
        lifted = self._lifted
        left = lifted.greatest(lifted.coefficients(values, earning), earning) + lifted.noise(values, earning)
        earlier: Vector = values + left / self._rate
        return earlier + 2 * ROUNDING * abs(earlier)
