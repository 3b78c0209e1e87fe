"""Time in a Markov automaton. Under a time bound, the best value follows a differential equation in the time left."""

from __future__ import annotations

import numpy as np
from scipy import integrate

from big2prism._base.errors import CheckerError
from big2prism._checking.decisions.jumps import Jumps
from big2prism._checking.decisions.long_run import long_run_optimum
from big2prism._checking.decisions.setting import Setting, body_op, without_delay
from big2prism._markov.sparse import Mask, Vector
from big2prism._properties.syntax import Query, Temporal

_RELATIVE_ERROR = 1e-11
_FIRST_FLOOR = 1e-14
_SMALLEST = 1e-100
# The method that copes with rates far apart keeps a full matrix.
_MOST_STATES_IF_STIFF = 400


class _Flow:
    """Only the `moving` states change their values. A choice earns its `income` each time that it is taken."""

    def __init__(self, setting: Setting, moving: Mask, income: Vector, maximise: bool) -> None:
        process, timed = setting.process, setting.durations[setting.process.firsts] > 0
        self._tick = process.tick
        self._waiting, self._choosing = np.flatnonzero(moving & timed), np.flatnonzero(moving & ~timed)
        delays, choices = process.firsts[self._waiting], np.flatnonzero((moving & ~timed)[process.state_of])
        self._delays, self._rates, self._wages = process.matrix[delays], 1 / setting.durations[delays], income[delays]
        self._choices, self._fees = process.matrix[choices], income[choices]
        self._firsts = np.searchsorted(choices, process.firsts[self._choosing])
        self._best = np.maximum if maximise else np.minimum

    def _chosen(self, values: Vector) -> Vector:
        """With the values of the states that take no time worked out from the others."""
        values[self._choosing] = before = np.zeros(len(self._choosing))
        for sweep in range(1, 2**62 if len(before) else 0):
            values[self._choosing] = after = self._best.reduceat(self._fees + self._choices @ values, self._firsts)
            if np.all(np.abs(after - before) <= 1e-15 * np.abs(after)):
                break
            if not sweep % 1000:
                self._tick("following a cycle of choices")
            before = after
        return values

    def after(self, start: Vector, time: float, floor: float) -> Vector:
        """The values with that much time left. Errors below `floor` do not matter."""
        values = start.astype(float)

        def slope(_: float, waiting: Vector) -> Vector:
            values[self._waiting] = waiting
            change: Vector = self._rates * (self._wages + self._delays @ self._chosen(values) - waiting)
            return change

        if time and len(self._waiting):
            method = integrate.LSODA if len(self._waiting) <= _MOST_STATES_IF_STIFF else integrate.DOP853
            solver = method(slope, 0, values[self._waiting], time, rtol=_RELATIVE_ERROR, atol=floor)
            while solver.status == "running":
                self._tick(f"time {solver.t:.3g} of {time:g}")
                solver.step()
            if solver.status != "finished":
                raise CheckerError("the rates of this model are too far apart for this time bound")
            values[self._waiting] = solver.y
        return self._chosen(values)


def values_in_time(setting: Setting, query: Query) -> Vector:
    """For the long run or a time bound. A small value is worked out again, to have as many right digits as others."""
    if body_op(query) == "S":
        setting.warn_of_rare_events(query)
        setting.require_passing_time(query)
        return long_run_optimum(
            setting.process, setting.gains(query), setting.durations, query.direction == "max"
        ).values
    floor = _FIRST_FLOOR
    while True:
        values = _values(setting, query, floor)
        if not values[0] or abs(values[0]) * _FIRST_FLOOR * 1e4 >= floor or floor < _SMALLEST:
            return values if query.reward else np.clip(values, 0, 1)
        floor = abs(values[0]) * _FIRST_FLOOR


def _values(setting: Setting, query: Query, floor: float) -> Vector:
    process, maximise, body = setting.process, query.direction == "max", query.body
    nothing = np.zeros(len(process.state_of))
    if query.reward:
        assert isinstance(body, Temporal) and isinstance(setting.model, Jumps)
        setting.require_passing_time(query)
        time = float(body.bounds()[1] or 0)
        if body_op(query) == "C":
            return _Flow(setting, process.everywhere, setting.gains(query), maximise).after(
                np.zeros(process.size), time, floor
            )
        levels = setting.layout.rewards(setting.model.timed.reward(query.reward))[0].floats()
        return _Flow(setting, process.everywhere, nothing, maximise).after(levels, time, floor)
    until = setting.until(query)
    if until is None:
        raise body.place.error("bounds cannot be used in a formula with several temporal operators")
    through, goal, lower, upper, negated = until
    if lower or negated:
        setting.require_passing_time(query)
    if upper is None:
        values = setting.checker.solve(without_delay(query), True).astype(float)
    else:
        # Failing is worked out as such, since 1 minus a rounded probability would lose a small one.
        values = _Flow(setting, through & ~goal, nothing, maximise).after(goal ^ negated, upper - lower, floor)
    if lower:
        values = _Flow(setting, through, nothing, maximise).after(np.where(through, values, negated), lower, floor)
    return values
