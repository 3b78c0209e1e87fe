"""Evaluates properties on one weighting of a chain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from big2prism._base.errors import CheckerError
from big2prism._checkers.questions import Answer, Engine, NoExactValueError, Question
from big2prism._checkers.transient import Transient
from big2prism._checking.formulas import Formulas
from big2prism._checking.ltl.unfolding import is_reward_until_path, unfolded
from big2prism._checking.phrasing import Phrasing
from big2prism._checking.results import DIGITS, Result
from big2prism._language.rewards import Reward
from big2prism._markov.graph import Until
from big2prism._markov.layout import Layout
from big2prism._markov.sparse import Indices, Mask, Vector
from big2prism._markov.weighted import Weighted
from big2prism._properties.paths import has_budget, is_next, is_timed
from big2prism._properties.scalars import COMPARISONS
from big2prism._properties.syntax import Literal, Node, Operation, Query, Scalar, Temporal, children

# Rounded values that are this close, relatively, are not trusted to compare rightly.
_DOUBT = 1e-7
_DOUBT_IF_ROUGH = 1e-5
_ROUGH_DIGITS = 7
_SMALL_COMPLEMENT = 1e-3
_INITIAL = np.zeros(1, dtype=np.int64)

_Key = tuple[Query, bool]


def _outermost_queries(node: Node) -> Iterator[Query]:
    if isinstance(node, Query) and node.operator not in "EA" and not _is_qualitative(node):
        yield node
    elif isinstance(node, Operation) and node.op != "?":
        for operand in node.operands:
            yield from _outermost_queries(operand)


def _is_qualitative(query: Query) -> bool:
    return query.operator == "P" and isinstance(query.threshold, Literal) and query.threshold.value in (0, 1)


class Checker(Formulas):
    def __init__(self, layout: Layout, model: Weighted, engine: Engine, exact: bool) -> None:
        super().__init__(layout)
        self.model = model
        self.engine = engine
        self.exact = exact
        # If the answers are `guaranteed`, none so far has a greater relative error than `error`.
        self.guaranteed, self.error = False, 0.0
        self._rewards: dict[str, Reward] = {}
        self._never_negative: set[str] = set()
        self._known: dict[_Key, Vector] = {}

    def initial_values(self, formulas: Sequence[Node]) -> list[Scalar]:
        self.prepare(formulas)
        return [self.values(formula, _INITIAL).tolist()[0] for formula in formulas]

    def prepare(self, formulas: Sequence[Node]) -> None:
        """Asks ahead those queries that the engine answers sooner together."""
        if self.layout.chain.definition.model_kind in ("dtmc", "ctmc", "mdp"):
            queries = (query.without_threshold() for formula in formulas for query in _outermost_queries(formula))
            plain = [query for query in queries if not has_budget(query.body) and not is_reward_until_path(query)]
            self._solve_all(
                [q for q in plain if self.engine.gains_from_company(is_timed(q.body) and not self.exact)], False
            )

    def result(self, formula: Node, blank: Result) -> Result:
        """Fills in the formula's value."""
        value = self.values(formula, _INITIAL).tolist()[0]
        rounded = float(value) if isinstance(value, Fraction) and not self.exact else value
        return replace(blank, value=rounded, _digits=_ROUGH_DIGITS if self.is_rough(formula) else DIGITS)

    def is_rough(self, node: Node) -> bool:
        """Whether Storm works to six digits here and not nine: in the long run, and in continuous time."""
        if isinstance(node, Query) and (
            node.operator == "S" or (self.layout.chain.kind == "ctmc" and is_timed(node.body))
        ):
            return True
        return (isinstance(node, Temporal) and node.op == "S") or any(map(self.is_rough, children(node)))

    def strategy(self, query: Query) -> list[int]:
        question = self.phrased(query).question._replace(exact=self.exact, strategy=True)
        if question.exact and question.is_long_run:
            raise CheckerError(str(query.place.error("Storm gives a long-run strategy only without --exact")))
        strategy = self.ask(question).strategy
        if strategy is None:
            raise CheckerError(str(query.place.error("Storm gives no strategy for this kind of property")))
        return strategy

    def measured(self, query: Query, states: Indices) -> Vector:
        if query.threshold is None:
            everywhere = bool(states.any())
            if not self._is_known(query, everywhere):
                self._known[query, self.exact] = self.solve(query, everywhere)
            return self._known[query, self.exact][states].astype(object)
        if _is_qualitative(query) and (verdicts := self.from_graph(query)) is not None:
            return verdicts[states]
        return self.compared(
            Operation(query.place, query.relation, (query.without_threshold(), query.threshold)), states
        )

    def from_graph(self, query: Query) -> Mask | None:
        assert isinstance(query.threshold, Literal)
        threshold, compare = int(query.threshold.value), COMPARISONS[query.relation]
        until = self.until(query.body)
        if until is None or (self.layout.chain.kind == "ctmc" and is_next(query.body)):
            return None
        extreme = self.graph.extreme(until, threshold, query.direction)
        return None if extreme is None else np.where(extreme, compare(threshold, threshold), compare(0.5, threshold))

    def compared(self, node: Operation, states: Indices) -> Vector:
        """Where rounding could decide the comparison, it is made again in exact arithmetic."""
        verdicts = super().compared(node, states)
        if self.exact or not any(True for _ in _outermost_queries(node)):
            return verdicts
        left, right = (self.values(operand, states).tolist() for operand in node.operands)
        doubt = _DOUBT_IF_ROUGH if self.is_rough(node) else _DOUBT
        close = [
            float in (type(a), type(b)) and math.isfinite(a) and math.isclose(a, b, rel_tol=doubt, abs_tol=1e-12)
            for a, b in zip(left, right, strict=True)
        ]
        if any(close):
            self.exact = True
            try:
                return super().compared(node, states)
            except NoExactValueError:
                node.place.warn("the two sides agree to five digits, so rounding may decide this comparison")
            finally:
                self.exact = False
        return verdicts

    def phrased(self, query: Query) -> Phrasing:
        body, chain = query.body, self.layout.chain
        if self.exact and chain.kind in ("ctmc", "ma") and is_timed(body):
            cause = "in continuous time, a time bound gives an irrational value; leave out --exact"
            raise NoExactValueError(str(query.place.error(cause)))
        if query.reward and isinstance(body, Temporal) and body.upper is None:
            self._require_never_negative(query, query.reward)
        if query.reward:
            self._rewards[query.reward.name] = query.reward
        return Phrasing(self, query)

    def _require_never_negative(self, query: Query, reward: Reward) -> None:
        if reward.name not in self._never_negative:
            values = self.model.reward(reward)
            if min(values.by_state) < 0 or min(map(min, values.by_shape)) < 0:
                raise query.place.error("this reward can be negative, which checkers allow only with C<=k or I=k")
            self._never_negative.add(reward.name)

    def ask(self, question: Question) -> Answer:
        return self.engine.answers(self.layout, self.model, [question], self._rewards)[0]

    def solve(self, query: Query, everywhere: bool) -> Vector:
        """The values of a `=?` query in all states, or in the initial one."""
        if is_reward_until_path(query):
            formulas, plain = unfolded(self, query, everywhere)
            checker = Checker(formulas.layout, self.model.on(formulas.layout.chain), self.engine, self.exact)
            return checker.solve(plain, everywhere)[: self.graph.size]
        self._solve_all([query], everywhere)
        return self._known[query, self.exact]

    def _is_known(self, query: Query, everywhere: bool) -> bool:
        return len(self._known.get((query, self.exact), ())) >= (self.graph.size if everywhere else 1)

    def _solve_all(self, queries: Sequence[Query], everywhere: bool) -> None:
        exact = self.exact
        for query in queries if self.layout.structure.kind == "ma" else ():
            raise query.place.error("only check answers this on a Markov automaton")
        for query in queries if self.layout.chain.definition.observation else ():
            raise query.place.error("this cannot be asked of a POMDP, whose chooser does not see the state")
        new = {query: self.phrased(query) for query in dict.fromkeys(queries) if not self._is_known(query, everywhere)}
        questions = [
            p.question._replace(exact=exact, guaranteed=self.guaranteed, everywhere=everywhere or bool(p.delay))
            for p in new.values()
        ]
        answers = self.engine.answers(self.layout, self.model, questions, self._rewards) if new else []
        for (query, phrasing), answer in zip(new.items(), answers, strict=True):
            self.error = max(self.error, answer.error)
            self._known[query, exact] = self._cleaned(query, phrasing, answer)

    def _delayed(self, answer: Answer, delay: Until | None, direction: str) -> Vector:
        values = answer.values
        if delay is None:
            return values
        entries = self.layout.entries(self.model)
        if not self.exact:
            transient = Transient(self.layout.structure, entries.floats(), direction, self.engine.watch)
            delayed: Vector = transient.values(transient.waiting(delay.through, values), [delay.lower], True)[0]
            self.error = max(self.error, answer.error + transient.error)
            return delayed
        _, choice_starts, entry_starts, targets = self.layout.structure
        chances = entries.fractions()
        best = np.minimum if direction == "min" else np.maximum
        for step in range(int(delay.lower)):
            self.engine.watch.tick(f"step {step:,} of {delay.lower:,.0f}")
            by_choice = np.add.reduceat(chances * values[targets], entry_starts[:-1])
            values = best.reduceat(by_choice, choice_starts[:-1]) * delay.through
        return values

    def _is_impossible(self, query: Query) -> bool:
        until = self.until(query.body)
        zero = until and self.graph.extreme(until, 0, query.direction)
        return zero is not None and bool(zero[0])

    def _cleaned(self, query: Query, phrasing: Phrasing, answer: Answer) -> Vector:
        values = self._delayed(answer, phrasing.delay, phrasing.question.direction)
        if self.exact:
            return Fraction(1) - values if phrasing.complemented else values
        if np.isnan(values).any():
            raise CheckerError(str(query.place.error("the checker's answer is not a number")))
        if query.operator == "R":
            return values
        values = np.clip(values, 0, 1)
        if phrasing.complemented and 1 - values[0] < _SMALL_COMPLEMENT and not self._is_impossible(query):
            query.place.warn("this small probability is 1 minus a rounded one, so it may have few right digits")
        return 1 - values if phrasing.complemented else values
