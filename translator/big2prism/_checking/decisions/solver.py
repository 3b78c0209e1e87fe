"""A checker that also answers bounds on rewards, and Markov automata. Most checks need neither, nor scipy."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from big2prism._checkers.questions import Engine, NoExactValueError, Question
from big2prism._checking.checker import Checker
from big2prism._checking.decisions.jumps import Jumps
from big2prism._markov.layout import Layout
from big2prism._markov.sparse import Indices, Vector
from big2prism._markov.weighted import Weighted
from big2prism._properties.paths import has_budget, is_timed
from big2prism._properties.syntax import Node, Operation, Query, Temporal, descendants

if TYPE_CHECKING:
    from big2prism._checking.decisions.setting import Setting

_SMALL = 1e-3


class Solver(Checker):
    """To the checker below it, a Markov automaton is the MDP of its jumps."""

    def __init__(self, layout: Layout, model: Weighted, engine: Engine, exact: bool, most_states: int) -> None:
        if model.chain.kind == "ma":
            model = Jumps(model, "mdp")
            layout = Layout(model.chain)
        super().__init__(layout, model, engine, exact)
        self.most_states = most_states

    @cached_property
    def setting(self) -> Setting:
        from big2prism._checking.decisions.setting import Setting

        model = Jumps(self.model, "dtmc") if self.layout.chain.kind == "ctmc" else self.model
        return Setting(self, model, self.most_states)

    def _takes_time(self, query: Query) -> bool:
        long_run = query.operator == "S" or (isinstance(query.body, Temporal) and query.body.op == "S")
        return isinstance(self.model, Jumps) and (long_run or is_timed(query.body))

    def is_rough(self, node: Node) -> bool:
        return super().is_rough(node) or any(isinstance(q, Query) and self._takes_time(q) for q in descendants(node))

    def measured(self, query: Query, states: Indices) -> Vector:
        if query.threshold is None or not (has_budget(query.body) or self._takes_time(query)):
            return super().measured(query, states)
        comparison = Operation(query.place, query.relation, (query.without_threshold(), query.threshold))
        return self.compared(comparison, states)

    def solve(self, query: Query, everywhere: bool) -> Vector:
        if has_budget(query.body):
            return self._within_budget(query, everywhere)
        if not self._takes_time(query):
            return super().solve(query, everywhere)
        if self.exact:
            cause = "in a Markov automaton, time bounds and the long run have no exact values; leave out --exact"
            raise NoExactValueError(str(query.place.error(cause)))
        from big2prism._checking.decisions.real_time import values_in_time

        return values_in_time(self.setting, query)

    def _within_budget(self, query: Query, everywhere: bool) -> Vector:
        from big2prism._checking.decisions.objectives import Objective, product_for
        from big2prism._checking.decisions.watchers import Settled

        if query.operator != "P":
            raise query.place.error("a bound on a reward can only stand directly in a P query")
        objective = Objective(self.setting, query, query.direction == "max", clocked=True)
        product = product_for(self.setting, [objective], everywhere)
        goal = product.settled(0, Settled.WON)
        direction = query.direction and ("max" if objective.maximise else "min")
        question = Question("P", direction, 'F "a0"', {"a0": goal}, exact=self.exact, everywhere=everywhere)
        values = self.engine.answer_on(product.structure, product.entries, question).values[product.entrances]
        values = values if self.exact else np.clip(values, 0, 1)
        if objective.complemented and not self.exact and 0 < 1 - values[0] < _SMALL:
            query.place.warn("this small probability is 1 minus a rounded one, so it may have few right digits")
        return (Fraction(1) if self.exact else 1) - values if objective.complemented else values
