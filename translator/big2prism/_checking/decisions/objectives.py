"""Turns a query into a total reward, on a model that remembers what the query needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from big2prism._checking.decisions.jumps import Jumps
from big2prism._checking.decisions.product import Product
from big2prism._checking.decisions.setting import Setting, body_op
from big2prism._checking.decisions.watchers import Reach, Recurrence, Settled, Spent, Watcher
from big2prism._checking.ltl.tableau import Tableau
from big2prism._markov.graph import Until
from big2prism._markov.sparse import Mask, Vector
from big2prism._properties.paths import has_budget, is_timed, negation, simple_path
from big2prism._properties.syntax import Budget, Query, Temporal


class Objective:
    """If `complemented`, the query's value is 1 minus the total. `maximise` says which way the total is wanted.

    Unless it is `clocked`, the watcher leaves a plain bound on the steps to the caller: gains count only at the
    steps in `window`.
    """

    def __init__(self, setting: Setting, query: Query, maximise: bool, clocked: bool) -> None:
        self._setting, self.query, self.op = setting, query, body_op(query)
        self.complemented, self.window = False, range(0)
        if isinstance(setting.model, Jumps) and is_timed(query.body):
            raise query.body.place.error("a bound on time cannot be combined with multi or with a bound on a reward")
        if self.op not in ("P", "F", "C", "I", "S"):
            raise query.body.place.error("here a reward can only be earned until F, or be C, I or S")
        self.watcher = self._for_probability(maximise, clocked) if self.op == "P" else self._for_reward(clocked)
        self.maximise = maximise != self.complemented

    def _for_probability(self, maximise: bool, clocked: bool) -> Watcher:
        path, checker = self.query.body, self._setting.checker
        simple = simple_path(path)
        if simple is None:
            if is_timed(path) or has_budget(path):
                raise path.place.error("bounds cannot be used in a formula with several temporal operators")
            self.complemented = not maximise
            return Recurrence(Tableau(path if maximise else negation(path), checker.mask))
        budgets, until = simple.core.budgets, checker.until(replace(simple.core, budgets=()))
        assert until
        for budget in budgets:
            self._require_countable(budget)
        self.complemented = simple.negated
        until = until._replace(through=until.through & ~checker.graph.unable_to_reach(until.goal, until.through))
        if until.upper is not None and not (clocked or until.lower or budgets):
            self.window, until = range(int(until.upper) + 1), until._replace(upper=None)
        return Reach(until, budgets)

    def _require_countable(self, budget: Budget) -> None:
        assert budget.reward
        model = self._setting.model
        by_state = model.reward(budget.reward).by_state
        if isinstance(model, Jumps) and any(by_state):
            raise budget.place.error("in continuous time, only what rules and actions earn can be bounded")
        outcomes = (
            outcome
            for shape, choices in enumerate(model.chain.shapes)
            for number in range(len(choices))
            for outcome in model.outcomes(budget.reward, shape, number)
        )
        if min(by_state) < 0 or any(outcome.amount < 0 for outcome in outcomes):
            raise budget.place.error("this reward can be negative, so it cannot be bounded")

    def _for_reward(self, clocked: bool) -> Watcher:
        always, body = self._setting.process.everywhere, self.query.body
        if until := self._setting.until(self.query):
            return Reach(until)
        if self.op != "S" and isinstance(body, Temporal) and (bound := body.bounds()[1]) is not None:
            steps = int(bound)
            if clocked or not steps:
                return Reach(Until(always, always, steps, steps, False))
            self.window = range(steps, steps + 1) if self.op == "I" else range(steps)
        return Reach(Until(always, ~always, 0, None, False))

    def value(self, total: float) -> float:
        """It also turns a value into a total."""
        return 1 - total if self.complemented else total

    def gains(self, product: Product, watcher: int) -> Vector:
        """Those of the product's choices."""
        pairs, setting = product.process.state_of, self._setting
        won = product.settled(watcher, Settled.WON)
        if self.op == "P":
            return won[pairs].astype(float)
        counted = won if self.op == "I" and not self.window else self._open(product, watcher)
        gains: Vector = product.lifted(setting.gains(self.query), setting.process) * counted[pairs]
        return gains

    def restless(self, product: Product, watcher: int) -> Mask:
        """A run that stays among these pairs earns infinity."""
        return self._open(product, watcher) & (self.op == "F")

    def _open(self, product: Product, watcher: int) -> Mask:
        return product.where(watcher, lambda memory: isinstance(memory, Spent))


def product_for(setting: Setting, objectives: Sequence[Objective], everywhere: bool = False) -> Product:
    starts = setting.layout.chain.size if everywhere else 1
    watchers = [objective.watcher for objective in objectives]
    return Product(setting.model, watchers, starts, setting.most_states, setting.engine.watch.tick)
