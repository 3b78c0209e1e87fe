"""Sends each property to what can answer it, and adds the trace and the strategy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from big2prism._base.errors import InputError, LimitError
from big2prism._checkers.questions import Engine
from big2prism._checking.decisions.solver import Solver
from big2prism._checking.front import DIGITS, Front
from big2prism._checking.request import Request
from big2prism._checking.results import Result, Witness
from big2prism._checking.witness import find_witness, traced_query
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.policy import Plan, policy_for, require_choices
from big2prism._markov.weighted import Weighted
from big2prism._properties.paths import has_budget, simple_path
from big2prism._properties.syntax import Filter, Multi, Node, Query, StateNumber, Temporal, descendants


def _measures(formula: Node) -> list[Query]:
    return [node for node in descendants(formula) if isinstance(node, Query) and node.operator not in "EA"]


def admit(request: Request, pipeline: Pipeline, formula: Node) -> bool:
    """Refuses what cannot be done, before any exploring. Says whether it takes every state."""
    kind, following = pipeline.definition.model_kind, request.follow is not None
    hidden = kind == "pomdp" and not following and bool(_measures(formula))
    for node in descendants(formula):
        if following and isinstance(node, Multi):
            raise node.place.error("under a strategy there is nothing to trade off; ask for each objective alone")
        if following and isinstance(node, StateNumber):
            raise node.place.error("under a strategy the states have other numbers; use a label")
    if following:
        require_choices(pipeline.definition)
        if request.strategy:
            raise InputError("a model that follows a strategy has no choices left, so there is none to write")
    if hidden and _measures(formula) != [formula]:
        cause = "the chooser of a POMDP does not see the state, so a P or R query must be the whole property"
        raise formula.place.error(cause)
    if request.exact and (hidden or isinstance(formula, Multi)):
        raise formula.place.error(f"{'a POMDP' if hidden else 'multi'} has no exact values; leave out --exact")
    if request.strategy:
        from big2prism._checking.decisions.planning import strategy_fault

        if fault := strategy_fault(formula, kind):
            raise formula.place.error(fault)
    own = isinstance(formula, Multi) or any(has_budget(query.body) for query in _measures(formula))
    optimised = request.strategy or (request.trace and any(query.direction for query in _measures(formula)))
    return own or following or optimised or kind in ("pomdp", "ma")


def _undirected(node: Node) -> Node:
    """Where no choice is left, min and max are the same."""

    def changed(part: object) -> object:
        if isinstance(part, Node):
            return _undirected(part)
        return tuple(map(changed, part)) if type(part) is tuple else part

    parts = {name: changed(part) for name, part in vars(node).items()}
    return type(node)(**parts | ({"direction": ""} if isinstance(node, Query) else {}))  # type: ignore[arg-type]


class Decider(Solver):
    """`shortfall` is set if a result is less precise than was asked for."""

    def __init__(self, layout: Layout, model: Weighted, engine: Engine, request: Request, pipeline: Pipeline) -> None:
        super().__init__(layout, model, engine, request.exact, pipeline.limits.states)
        self._request, self._names = request, pipeline.names
        self._kind = pipeline.definition.model_kind
        self._plan = None if request.follow is None else policy_for(pipeline, request.follow).plan
        self.shortfall: LimitError | None = None

    @cached_property
    def _follower(self) -> Solver:
        from big2prism._checking.decisions.following import followed

        assert self._plan
        model = followed(self.setting, self._plan)
        return Solver(Layout(model.chain), model, self.engine, self.exact, self.most_states)

    def prepare(self, formulas: Sequence[Node]) -> None:
        if self._plan is None:
            super().prepare(formulas)
        elif not self._plan.horizon:
            self._follower.prepare(list(map(_undirected, formulas)))

    def result(self, formula: Node, blank: Result) -> Result:
        if self._plan:
            return self._followed(self._plan, _undirected(formula), blank)
        if isinstance(formula, Multi):
            result = self._traded_off(formula, blank)
        elif self._kind == "pomdp" and isinstance(formula, Query) and _measures(formula):
            from big2prism._checking.decisions.narrowing import narrowed

            result, shortfall = narrowed(self.setting, formula, self._request.precision, blank)
            self.shortfall = self.shortfall or shortfall
        else:
            result = super().result(formula, blank)
        return self._explained(formula, result) if self._request.trace or self._request.strategy else result

    def _followed(self, plan: Plan, formula: Node, blank: Result) -> Result:
        from big2prism._checking.decisions.following import bounded_value

        if plan.horizon and any(isinstance(node, Filter) for node in descendants(formula)):
            raise formula.place.error("this strategy counts steps, so a state has no one value to filter")
        if plan.horizon and not (self.exact or self._request.trace) and self._has_a_last_step(formula):
            assert isinstance(formula, Query)
            return replace(blank, value=bounded_value(self.setting, formula, plan))
        trace = find_witness(self._follower, formula, self._names) if self._request.trace else None
        return replace(self._follower.result(formula, blank), trace=trace)

    def _has_a_last_step(self, formula: Node) -> bool:
        queries = [node for node in descendants(formula) if isinstance(node, Query)]
        if self._kind == "ma" or queries != [formula] or queries[0].relation or queries[0].operator not in "PR":
            return False
        body = queries[0].body
        core = simple.core if queries[0].operator == "P" and (simple := simple_path(body)) else body
        is_plain = queries[0].operator == "R" or simple_path(body) is not None
        return is_plain and isinstance(core, Temporal) and core.upper is not None and not core.budgets

    def _traded_off(self, multi: Multi, blank: Result) -> Result:
        from big2prism._checking.decisions.tradeoffs import trade_off

        answer = trade_off(self.setting, multi, self._request.precision)
        return (
            replace(blank, front=answer) if isinstance(answer, Front) else replace(blank, value=answer, _digits=DIGITS)
        )

    def _explained(self, formula: Node, result: Result) -> Result:
        query = traced_query(formula)
        if not isinstance(query, Multi) and not (isinstance(query, Query) and query.direction):
            return replace(result, trace=find_witness(self, formula, self._names))
        from big2prism._checking.decisions.planning import as_strategy, optimal, strategy_fault
        from big2prism._checking.decisions.tracing import budget_witness, optimal_witness

        fault = strategy_fault(query, self._kind)
        if isinstance(query, Query) and has_budget(query.body) and self._kind == "mdp":
            return replace(result, trace=budget_witness(self.setting, query, self._names))
        if fault or not isinstance(query, Query):
            return replace(result, trace=Witness(f"no trace: {fault}", ()))
        found = optimal(self.setting, query.without_threshold(), self._request.engine == "storm")
        if self._request.strategy:
            result = replace(result, strategy=as_strategy(self.setting, found, self._names))
        if self._request.trace:
            result = replace(result, trace=optimal_witness(self.setting, query, found, self._names))
        return result
