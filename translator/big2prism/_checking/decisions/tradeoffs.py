"""Answers `multi`. The values that strategies reach form a convex set, whose corners are optima of weighted sums."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from big2prism._checking.decisions.hull import Bound, Hull, corners
from big2prism._checking.decisions.long_run import Means
from big2prism._checking.decisions.objectives import Objective, product_for
from big2prism._checking.decisions.setting import Setting
from big2prism._checking.decisions.totals import Totals
from big2prism._checking.decisions.watchers import Runs
from big2prism._checking.front import Front
from big2prism._markov.sparse import Vector
from big2prism._properties.syntax import Literal, Multi, Query

_USUAL_PRECISION = 1e-4
_MOST_AXES = 5
_STEPS_PER_TICK = 64


class _WeightedSums:
    """Its points have a coordinate for each objective: the total, negated if less is wanted. It knows only the
    strategies under which every total is finite, and `possible` says if there is one.
    """

    def __init__(self, setting: Setting, objectives: Sequence[Objective]) -> None:
        product = product_for(setting, objectives)
        self._process = process = product.process
        self._windows = [objective.window for objective in objectives]
        self.signs = np.array([1.0 if objective.maximise else -1.0 for objective in objectives])
        self._gains = np.column_stack([o.gains(product, n) for n, o in enumerate(objectives)])
        restless = np.column_stack([o.restless(product, n) for n, o in enumerate(objectives)])
        long_run = np.array([objective.op == "S" for objective in objectives])
        self._lasting = np.array([not window for window in self._windows]) & ~long_run
        earning = (self._gains > 0) & self._lasting
        cycling = process.end_components(np.ones(len(earning), dtype=bool))[1]
        for number, objective in enumerate(objectives):
            if objective.maximise and (cycling & (earning[:, number] | restless[process.state_of, number])).any():
                cause = "some strategy makes this reward infinite, so multi cannot weigh it against another"
                raise objective.query.place.error(f"{cause}; bound it with C<=k, or ask for its mean with S")
        self._totals = totals = Totals(process, np.asarray(earning.any(axis=1)), np.asarray(restless.any(axis=1)))
        self.possible = bool(totals.viable[0])
        flashes = [product.where(n, lambda m: isinstance(m, Runs) and m.flash) for n in range(len(objectives))]
        stops = totals.components >= 0
        self._at_stop = np.column_stack([np.isin(totals.components, totals.components[f & stops]) for f in flashes])
        self._means = None
        if long_run.any():
            setting.require_passing_time(objectives[int(long_run.argmax())].query)
            self._means = Means(totals, self._gains * long_run, product.lifted(setting.durations, setting.process))

    def best(self, preferences: Vector) -> Vector:
        process, weights = self._process, preferences * self.signs
        at_stop = self._at_stop + (self._means.maximise(weights) if self._means else 0.0)
        values = self._totals.maximise(self._gains * self._lasting, at_stop, weights)
        barred = np.where(self._totals.usable, 0, -np.inf)
        ends = sorted({0, *(end for window in self._windows for end in (window.start, window.stop))}, reverse=True)
        for last, first in zip(ends, ends[1:], strict=False):
            gains = self._gains * (self._lasting | [first in window for window in self._windows])
            for step in range(first, last):
                if not step % _STEPS_PER_TICK:
                    process.tick(f"step {step:,} of a weighted query")
                ahead = gains + process.matrix @ values
                values = ahead.take(process.best(ahead @ weights + barred), axis=0)
        point: Vector = values[0] * self.signs
        return point


def _bound(axis: int, objective: Objective) -> Bound:
    threshold = objective.query.threshold
    assert isinstance(threshold, Literal)
    total = float(1 - threshold.value if objective.complemented else threshold.value)
    return Bound(axis, total if objective.maximise else -total, "=" not in objective.query.relation)


def _wants_more(query: Query) -> bool:
    return query.relation.startswith(">") if query.relation else query.direction == "max"


def trade_off(setting: Setting, multi: Multi, precision: float | None) -> bool | float | Front:
    """A verdict, the one optimum that is asked for, or the front of several. NaN if no strategy meets the bounds."""
    asked = [query for query in multi.objectives if not query.relation]
    bounded = tuple(query for query in multi.objectives if query.relation)
    if len(asked) > _MOST_AXES:
        raise multi.place.error(f"a front has at most {_MOST_AXES} objectives; give the others a bound")
    objectives = [Objective(setting, query, _wants_more(query), clocked=False) for query in (*asked, *bounded)]
    setting.warn_of_rare_events(multi)
    sums = _WeightedSums(setting, objectives)
    bounds = [_bound(axis, objective) for axis, objective in enumerate(objectives) if objective.query.relation]
    hull = Hull(sums.best, len(objectives), bounds) if sums.possible else None
    if hull is None or not hull.meets_bounds():
        if not asked:
            return False
        if bounded and not trade_off(setting, Multi(multi.place, bounded), None):
            return math.nan
        if len(asked) > 1:
            raise multi.place.error("there is no front, as every strategy makes one of these rewards infinite")
        return math.inf
    if not asked:
        return True

    def best(weights: Vector) -> Vector:
        return hull.best(np.pad(weights, (0, len(bounds))))[: len(asked)]

    def values(point: Vector) -> tuple[float, ...]:
        totals = (point * sums.signs[: len(asked)] + 0.0).tolist()
        found = zip(objectives, totals, strict=False)
        return tuple(min(max(o.value(total), 0.0), 1.0) if o.query.reward is None else total for o, total in found)

    if len(asked) == 1:
        return values(best(np.ones(1)))[0]
    points, error = corners(best, len(asked), precision or _USUAL_PRECISION)
    return Front(tuple(map(_text, asked)), tuple(sorted(map(values, points))), tuple(error.tolist()))


def _text(query: Query) -> str:
    """As it was written. A query ends with its last bracket."""
    source, at = query.place
    text, depth, quoted = source.text[at:], 0, False
    for end, character in enumerate(text):
        quoted ^= character == '"'
        depth += 0 if quoted else (character == "[") - (character == "]")
        if character == "]" and not (depth or quoted):
            return " ".join(text[: end + 1].split())
    return text
