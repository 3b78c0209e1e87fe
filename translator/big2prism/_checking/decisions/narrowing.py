"""Gives a query on a POMDP its interval."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from big2prism._base.errors import CheckerError, LimitError
from big2prism._checking.decisions.beliefs import BeliefSpace
from big2prism._checking.decisions.hidden import Search
from big2prism._checking.decisions.objectives import Objective, product_for
from big2prism._checking.decisions.process import Process
from big2prism._checking.decisions.setting import Setting
from big2prism._checking.decisions.totals import optimum
from big2prism._checking.decisions.watchers import Reach, Settled
from big2prism._checking.results import Result
from big2prism._markov.sparse import Mask, Vector
from big2prism._properties.scalars import COMPARISONS
from big2prism._properties.syntax import Literal, Query

_USUAL_WIDTH = 1e-4
_USUAL_BELIEFS = 20_000
_MOST_BELIEFS = 300_000
_ROUNDING = 1e-10


def _belief_space(setting: Setting, objective: Objective) -> BeliefSpace:
    product = product_for(setting, [objective])
    process, gains, restless = product.process, objective.gains(product, 0), objective.restless(product, 0)
    won, done = product.settled(0, Settled.WON), product.settled(0, Settled.DONE)
    sights = np.where(done, -1, 2 * np.array(setting.layout.chain.observations)[product.origins] + won)
    informed = gains + process.matrix @ optimum(process, gains, objective.maximise, restless).values
    return BeliefSpace(
        process, sights, gains, restless, informed, _at_random(process, gains, restless, objective.maximise)
    )


def _at_random(process: Process, gains: Vector, restless: Mask, maximise: bool) -> Vector:
    """The values if every choice is equally likely. If that takes too long to evaluate, the worst that can be."""
    counts = np.diff(process.structure.choice_starts)[process.state_of]
    lots = sparse.csr_array((1 / counts, (process.state_of, np.arange(len(counts)))))
    chain = Process.of(sparse.csr_array(lots @ process.matrix), np.arange(process.size + 1), process.tick)
    try:
        return optimum(chain, lots @ gains, False, restless).values
    except CheckerError:
        if gains.min() < 0:
            raise
        return np.full(process.size, 0 if maximise else np.inf)


def _judged(query: Query, blank: Result, low: float, high: float, width: float) -> Result:
    """It has a value only once the interval is narrow enough, or decides the threshold."""
    result = replace(blank, interval=(low, high))
    if isinstance(query.threshold, Literal):
        at_low, at_high = (COMPARISONS[query.relation](end, query.threshold.value) for end in (low, high))
        return replace(result, value=at_low) if at_low == at_high else result
    return replace(result, value=(low + high) / 2) if low == high or high - low <= width else result


def narrowed(
    setting: Setting, query: Query, precision: float | None, blank: Result
) -> tuple[Result, LimitError | None]:
    """The result, and the limit that kept it from having a value."""
    objective = Objective(setting, query, query.direction == "max", clocked=True)
    if objective.op == "S" or not isinstance(objective.watcher, Reach):
        raise query.place.error("on a POMDP, check bounds a probability with one temporal operator, or a total reward")
    setting.warn_of_rare_events(query)
    space, result = _belief_space(setting, objective), blank
    most = min(setting.most_states, _MOST_BELIEFS if precision else _USUAL_BELIEFS)
    low, high = (0.0, 1.0) if objective.op == "P" else (-math.inf, math.inf)
    try:
        for totals in Search(space, objective.maximise).rounds():
            ends = [objective.value(total * (1 + side * _ROUNDING)) for total in totals for side in (-1, 1)]
            low, high = max(low, min(ends)) + 0.0, min(high, max(ends)) + 0.0
            result = _judged(query, blank, low, high, precision or _USUAL_WIDTH)
            if not math.isnan(result.value):
                return result, None
            if len(space.beliefs) > most:
                break
    except (LimitError, CheckerError) as error:
        if result.interval is None:
            raise
        return result, LimitError(str(error))
    if math.isclose(low, high, rel_tol=10 * _ROUNDING, abs_tol=objective.complemented * 10 * _ROUNDING):
        if query.relation:
            query.place.warn("the two sides agree to nine digits, so rounding may decide this comparison")
            return replace(result, value="=" in query.relation), None
        shortfall = "rounding keeps the interval from getting narrower"
    else:
        shortfall = f"the interval is still wide at the limit of {most:,} beliefs"
    if precision or query.relation:
        return result, LimitError(str(query.place.error(shortfall)))
    query.place.warn(shortfall + "; --precision raises that limit" * (len(space.beliefs) > most))
    return replace(result, value=(low + high) / 2 if high < math.inf else math.nan), None
