"""Bounds a query on a chain with a frontier, by taking what lies beyond once at its worst and once at its best."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from big2prism._checkers.questions import Engine
from big2prism._checking.checker import Checker
from big2prism._checking.partial.earnings import Amount, unseen_earnings
from big2prism._checking.partial.intervals import OPEN, Interval, combined, exactly
from big2prism._checking.partial.needs import Need
from big2prism._checking.phrasing import OPPOSITE
from big2prism._language.rewards import Reward
from big2prism._markov.layout import Layout
from big2prism._markov.sparse import Mask, Vector, owners
from big2prism._markov.weighted import RewardValues, Weighted
from big2prism._properties.paths import is_timed, negation, simple_path
from big2prism._properties.syntax import Literal, Node, Operation, Query, Scalar, States, Temporal

# A double cannot hold a probability that is much smaller.
_UNDERFLOW = Fraction(1, 10**300)


class Edge(NamedTuple):
    """`open` has the unexpanded states that a need would go on from, and `depths` the steps to each state."""

    open: Mask
    depths: Vector
    states: States


class Sides(NamedTuple):
    """Queries whose values lie below and above that of another, or if `negated`, of 1 minus it. None is no bound."""

    low: Query | None
    high: Query | None
    negated: bool = False


class _Guessing(Weighted):
    """Has rewards in which the states of an edge earn a given amount."""

    def __init__(self, model: Weighted) -> None:
        super().__init__(model.chain, model.value, [])
        self._guesses: dict[str, tuple[Mask, Amount]] = {}

    def guess(self, reward: Reward, states: Mask, amount: Amount) -> Reward:
        # The name must tell it from all others, and one mask serves each need.
        name = f"{reward.name} {id(states)} {amount}"
        self._guesses[name] = states, amount
        return reward._replace(name=name)

    def reward(self, reward: Reward) -> RewardValues:
        values = super().reward(reward)
        if reward.name not in self._guesses:
            return values
        states, amount = self._guesses[reward.name]
        picks = np.where(states, len(values.by_state), np.array(values.state_picks)).tolist()
        return values._replace(by_state=[*values.by_state, amount], state_picks=picks)


class Bounding:
    """`needs` has for each query a need that covers it."""

    def __init__(self, model: Weighted, engine: Engine, needs: Mapping[Query, Need]) -> None:
        self._model = _Guessing(model)
        self.checker = Checker(Layout(model.chain), self._model, engine, exact=False)
        self.checker.guaranteed = True
        self.needs = needs
        self.edges = {need: self._edge(need) for need in set(needs.values())}
        self.sides = {query: self._sides(query) for query in needs}
        self.checker.prepare([side for low, high, _ in self.sides.values() for side in (low, high) if side])

    def _edge(self, need: Need) -> Edge:
        checker = self.checker
        _, choice_starts, entry_starts, targets = checker.layout.structure
        frontier = checker.layout.mask(checker.layout.chain.frontier)
        going_on = checker.mask(need.through) & (~checker.mask(need.goal) | bool(need.wait))
        sources = owners(entry_starts[choice_starts])
        kept, size = going_on[sources], len(frontier)
        links = csr_array(
            (np.ones(kept.sum()), (sources[kept].astype(np.int32), targets[kept].astype(np.int32))), (size, size)
        )
        depths = dijkstra(links, indices=0, unweighted=True)
        edge = frontier & (going_on | need.sees_deadlocks) & (depths < need.depth)
        return Edge(edge, depths, States(need.goal.place, frozenset(np.flatnonzero(edge).tolist())))

    def is_closed(self, query: Query) -> bool:
        """Whether all states that it depends on are explored."""
        return not self.edges[self.needs[query]].states.numbers

    def _sides(self, query: Query) -> Sides:
        edge, plain, body = self.edges[self.needs[query]], query.without_threshold(), query.body

        def failing(node: Node) -> Node:
            return Operation(node.place, "&", (node, negation(edge.states))) if edge.states.numbers else node

        def succeeding(node: Node) -> Node:
            return Operation(node.place, "|", (node, edge.states)) if edge.states.numbers else node

        if query.operator != "R":
            simple = simple_path(body)
            assert simple
            operator = {"E": "A", "A": "E"}.get(query.operator, "P") if simple.negated else query.operator
            plain = replace(
                plain, operator=operator, direction=OPPOSITE[query.direction] if simple.negated else query.direction
            )
            low, high = (
                replace(simple.core, operands=tuple(map(way, simple.core.operands))) for way in (failing, succeeding)
            )
            return Sides(replace(plain, body=low), replace(plain, body=high), simple.negated)
        assert isinstance(body, Temporal) and query.reward
        if self.is_closed(query):
            return Sides(plain, plain)
        if body.op == "F":
            return Sides(replace(plain, body=replace(body, operands=(succeeding(body.operands[0]),))), None)
        # Without a bound, only rewards that are never negative have a value.
        ends = unseen_earnings(self._model, query.reward, body.op == "I") if is_timed(body) else (Fraction(0), math.inf)
        guesses = [None if math.isinf(end) else self._model.guess(query.reward, edge.open, end) for end in ends]
        worst, best = (guess and replace(plain, reward=guess, reward_name=guess.name) for guess in guesses)
        return Sides(worst, best)

    def value(self, query: Query) -> Interval:
        """Without its threshold. For E and A, the verdict."""
        low, high, negated = self.sides[query]
        ends = Interval(self._end(low, -1) if low else -math.inf, self._end(high, 1) if high else math.inf)
        if query.operator in "EA":
            return Interval(not ends.high, not ends.low) if negated else ends
        if query.operator == "R":
            return ends if is_timed(query.body) else ends.within(Interval(0, math.inf))
        ends = ends.within(Interval(0, 1))
        return Interval(1 - ends.high, 1 - ends.low) if negated else ends

    def _end(self, query: Query, sign: int) -> Scalar:
        value = exactly(self.checker.initial_values([query])[0])
        if isinstance(value, bool) or math.isinf(value):
            return value
        if query.operator == "P" and value in (0, 1) and self._by_graph(query, ">=" if value else "<=", int(value)):
            return value
        size = max(abs(Fraction(value)), self._magnitude(query))
        may_underflow = sign > 0 and not (isinstance(query.body, Temporal) and query.body.bounds()[1] == 0)
        return value + sign * (Fraction(self.checker.error) * size + _UNDERFLOW * bool(size or may_underflow))

    def _by_graph(self, query: Query, relation: str, threshold: int) -> bool | None:
        verdicts = self.checker.from_graph(replace(query, relation=relation, threshold=Literal(query.place, threshold)))
        return None if verdicts is None else bool(verdicts[0])

    def _magnitude(self, query: Query) -> Fraction:
        """Where rewards of both signs may cancel, an error is relative to this."""
        if not query.reward or not isinstance(query.body, Temporal) or query.body.upper is None:
            return Fraction(0)
        layout = self.checker.layout
        by_state, by_choice = (part.floats() for part in layout.rewards(self._model.reward(query.reward)))
        if min(by_state.min(), by_choice.min()) >= 0:
            return Fraction(0)
        paces = np.add.reduceat(layout.entries(self._model).floats(), layout.structure.entry_starts[:-1])
        return Fraction(abs(by_state).max() + abs(by_choice * paces).max()) * max(query.body.bounds()[1] or 0, 1)

    def exact_value(self, query: Query) -> Interval:
        """Of a closed query without a bound."""
        checker = Checker(self.checker.layout, self._model, self.checker.engine, exact=True)
        value = checker.initial_values([query.without_threshold()])[0]
        return Interval(value, value)

    def verdict(self, query: Query, value: Interval) -> Interval:
        """On the query's threshold, given bounds on its value."""
        assert isinstance(query.threshold, Literal)
        threshold = query.threshold.value
        verdict = combined(Operation(query.place, query.relation, ()), [value, Interval(threshold, threshold)])
        if verdict.width and self.is_closed(query):
            holds = self.checker.initial_values([query])[0]
            return Interval(holds, holds)
        low, high, negated = self.sides[query]
        if verdict.width and query.operator == "P" and threshold in (0, 1):
            assert low and high
            sides = [replace(query, body=negation(side.body) if negated else side.body) for side in (low, high)]
            one, other = (self._by_graph(side, query.relation, int(threshold)) for side in sides)
            return OPEN if one is None or one != other else Interval(one, one)
        return verdict
