"""Explores round by round, until the bounds on some formulas are close enough."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from big2prism._base.errors import LimitError
from big2prism._base.limits import heavy_work
from big2prism._checkers.questions import Engine
from big2prism._checking.partial.bounding import Bounding
from big2prism._checking.partial.exploring import STATES_PER_TICK, continuing
from big2prism._checking.partial.intervals import ANY_NUMBER, Interval, combined, exactly
from big2prism._checking.partial.likeliest import Likeliest
from big2prism._checking.partial.needs import Need, is_local, merged, need_of, operands_of
from big2prism._checking.results import Result, interval_text
from big2prism._language.values import BadValueError, Concrete
from big2prism._markov.chain import OTHER_WAYS
from big2prism._markov.exploration import Exploration
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import is_boolean
from big2prism._markov.weighted import weigh
from big2prism._properties.paths import is_timed
from big2prism._properties.syntax import Node, Operation, Query

_FIRST_STATES = 32
# In each round, the expanded states grow by a share between these.
_LEAST_GROWTH, _MOST_GROWTH = 0.25, 1.0
# Once only a complete exploration can still help, it is tried up to so many states, and so many times those so far.
_STATES_OF_GRACE, _FACTOR_OF_GRACE = 3_000, 4
# A round that leaves this share of an interval has hardly helped.
_SLOW = 0.9999
_TOO_FINE = "the checker's own error leaves more open than the precision allows"


class UnfitWeightsError(Exception):
    """These values of the symbols need an exploration of their own."""


class Narrowing:
    """`point` has the values of the model's symbols. The formulas have passed `require_bounds`."""

    def __init__(
        self,
        pipeline: Pipeline,
        point: Mapping[str, Concrete],
        formulas: Sequence[Node],
        engine: Engine,
        precision: float,
    ) -> None:
        self._pipeline = pipeline
        self._point = point
        self._engine = engine
        self._precision = precision
        self._queries = {f: [part for part in operands_of(f) if isinstance(part, Query)] for f in formulas}
        self._values: dict[Query, Interval] = {}
        self._intervals: dict[Node, Interval] = {}
        self._open = list(self._queries)
        # For a formula that more states have stopped helping, how many were expanded then.
        self._stalled_at: dict[Node, int] = {}
        self._shortfall: LimitError | None = None

    def result(self, formula: Node, blank: Result) -> Result:
        interval = self._intervals[formula]
        if is_boolean(formula):
            bounds = self._values[formula].rounded() if isinstance(formula, Query) and formula.relation else None
            return replace(blank, value=math.nan if interval.width else interval.low, interval=bounds)
        low, high = interval.rounded()
        return replace(blank, value=math.nan if interval.width == math.inf else (low + high) / 2, interval=(low, high))

    def run(self, report: Callable[[], None]) -> LimitError | None:
        """`report` is called whenever there are new results. Returns why they fall short, if they do."""
        with continuing(self._pipeline) as exploration, heavy_work():
            with exploration.running():
                exploration.expand(0)
            limit, task = None, self._engine.watch.task
            while True:
                started = time.monotonic()
                bounding = self._bound(exploration)
                report()
                if not self._open or limit:
                    bounding.checker.layout.chain.warn_of_order_dependence()
                    self._engine.watch.task = task
                    return limit if self._open else self._shortfall
                self._engine.watch.task = self._progress(exploration)
                try:
                    self._grow(exploration, bounding, time.monotonic() - started)
                except LimitError as error:
                    limit = LimitError(f"{_without_advice(error)}\nThe bounds that were reached still hold.")
                except BadValueError:
                    raise UnfitWeightsError from None

    def _progress(self, exploration: Exploration) -> str:
        formula = self._open[0]
        interval = self._values[self._queries[formula][0]] if is_boolean(formula) else self._intervals[formula]
        return f"{interval_text(interval.rounded())} with {exploration.expanded:,} states"

    def _bound(self, exploration: Exploration) -> Bounding:
        model = weigh(exploration.chain(), self._point)
        if model is None:
            raise UnfitWeightsError
        own = {query: need_of(query, model.chain.kind == "ctmc") for f in self._open for query in self._queries[f]}
        deepest = merged(own.values())
        bounding = Bounding(model, self._engine, {query: deepest[need] for query, need in own.items()})
        for query in own:
            value = bounding.value(query)
            if value.width > self._precision and bounding.is_closed(query) and not is_timed(query.body):
                value = bounding.exact_value(query)
            self._values[query] = value.within(self._values.get(query, ANY_NUMBER))
        for formula in list(self._open):
            before, interval = self._intervals.get(formula, ANY_NUMBER), self._evaluate(formula, bounding)
            self._intervals[formula] = interval
            if interval.width <= (0 if is_boolean(formula) else self._precision):
                self._open.remove(formula)
            elif cause := self._reason_to_give_up(formula, before, bounding, exploration.expanded):
                self._open.remove(formula)
                self._shortfall = self._shortfall or LimitError(str(formula.place.error(cause)))
        return bounding

    def _evaluate(self, node: Node, bounding: Bounding) -> Interval:
        if isinstance(node, Query):
            return bounding.verdict(node, self._values[node]) if node.relation else self._values[node]
        if isinstance(node, Operation) and not is_local(node):
            if node.op == "?" and not (condition := self._evaluate(node.operands[0], bounding)).width:
                return self._evaluate(node.operands[1 if condition.low else 2], bounding)
            return combined(node, [self._evaluate(operand, bounding) for operand in node.operands])
        value = exactly(bounding.checker.initial_values([node])[0])
        return Interval(value, value)

    def _has_stalled(self, formula: Node, before: Interval, bounding: Bounding) -> str | None:
        """Why only a complete exploration can still help, if that is so."""
        now, values = self._intervals[formula], [self._values[query] for query in self._queries[formula]]
        if is_boolean(formula) and all(value.width <= self._precision for value in values):
            return "this is still undecided; a smaller --precision may decide it"
        if all(value.width <= 4 * bounding.checker.error * abs(float(value.low)) for value in values):
            return _TOO_FINE
        moves = [Interval(*sorted(pair)).width for pair in zip(now, before, strict=True)]
        if now.width == math.inf and max(moves) <= self._precision:
            if all(value.width < math.inf for value in values):
                return "this divides by a value that may be 0"
            advice = "estimate it with sim, or leave out --precision if the model is finite"
            return f"nothing limits what the unexplored states may earn, so this reward is not bounded; {advice}"
        return None

    def _reason_to_give_up(self, formula: Node, before: Interval, bounding: Bounding, expanded: int) -> str | None:
        if all(map(bounding.is_closed, self._queries[formula])):
            return _TOO_FINE
        if reason := self._has_stalled(formula, before, bounding):
            patience = max(_STATES_OF_GRACE, _FACTOR_OF_GRACE * self._stalled_at.setdefault(formula, expanded))
            return f"after {expanded:,} states, {reason}" if expanded >= patience else None
        self._stalled_at.pop(formula, None)
        width = self._intervals[formula].width
        if expanded >= _STATES_OF_GRACE and not is_boolean(formula) and width > _SLOW * before.width:
            formula.place.warn(
                "more states hardly narrow these bounds, as when a run may go on to new states for ever; "
                "bound the steps or the time, or stop with --timeout or Ctrl-C to see the interval"
            )
        return None

    def _grow(self, exploration: Exploration, bounding: Bounding, seconds_to_bound: float) -> None:
        """Each need gets an even part of the new states, and is guided by its widest query."""
        queries = sorted(bounding.needs, key=lambda query: self._values[query].width)
        wanted = {query for formula in self._open for query in self._queries[formula]}
        widest: dict[Need, Query] = {bounding.needs[q]: q for q in queries if q in wanted and not bounding.is_closed(q)}
        part = max(exploration.expanded, _FIRST_STATES) / len(widest)
        deadline = self._engine.deadline
        for query in widest.values():
            enough = self._precision / max(self._values[query].width, self._precision) / 2
            start = exploration.expanded
            with exploration.running():
                for visits, left in enumerate(Likeliest(exploration, bounding, query).expansions()):
                    if exploration.expanded - start >= part * (_LEAST_GROWTH if left < enough else _MOST_GROWTH):
                        break
                    if visits % STATES_PER_TICK == 0:
                        self._engine.watch.tick(f"exploring, {exploration.known:,} found")
                        # What was explored is worth nothing without the time to bound it.
                        if (deadline.remaining() or math.inf) < 3 * seconds_to_bound + 0.1:
                            raise deadline.error()


def _without_advice(error: LimitError) -> str:
    """The limit on states points to --precision."""
    return str(error).replace(f", or {OTHER_WAYS}", "")
