"""Puts weights into a chain, once for each shape of row."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from big2prism._base.errors import InputError, warn
from big2prism._language.instances import Weight, magnitude_fault
from big2prism._language.rewards import ZERO, Reward
from big2prism._language.values import BadValueError, Concrete, Formula, substitute, value_text
from big2prism._markov.chain import Chain, Choice

# A Fraction, or in a parametric model an element of one of sympy's fields of rational functions.
Exact = Any


class RewardValues(NamedTuple):
    """State s earns `by_state[state_picks[s]]`, and a choice `by_shape[shape][choice]` in the mean."""

    name: str
    by_state: list[Exact]
    state_picks: Sequence[int]
    by_shape: list[tuple[Exact, ...]]


class Outcome(NamedTuple):
    """One way for a choice to go: to which of the state's successors, how likely or how fast, and what it earns."""

    position: int
    chance: Exact
    amount: Exact


class Weighted:
    """`rows[shape][choice]` has the probability or rate of each of the choice's positions."""

    def __init__(self, chain: Chain, value_of: Callable[[Weight], Exact], parameters: list[str]) -> None:
        self.chain = chain
        self.parameters = parameters
        self._value_of = value_of
        self._values: dict[Weight, Exact] = {}
        self.zero, self.one = self.value(Fraction(0)), self.value(Fraction(1))

    def on(self, chain: Chain) -> Weighted:
        """The same numbers, on another chain of the same definition."""
        return Weighted(chain, self._value_of, self.parameters)

    def value(self, weight: Weight) -> Exact:
        value = self._values.get(weight)
        if value is None:
            value = self._values[weight] = self._value_of(weight)
        return value

    @cached_property
    def rows(self) -> list[tuple[tuple[Exact, ...], ...]]:
        chain = self.chain
        if chain.definition.kind == "brs":
            return [((self.one,),) * len(choices) for choices in chain.shapes]
        # Firings are shared between shapes, and hashing their fractions would cost more than adding them up.
        totals: dict[int, Exact] = {}

        def row(choice: Choice) -> tuple[Exact, ...]:
            if len(choice.firings) == 1 and (not choice.timed or not choice.firings[0]):
                return (self.one,)
            for firing in choice.firings:
                if id(firing) not in totals:
                    parts = [self.value(chain.instances[fired].weight) * self.value(count) for fired, count in firing]
                    totals[id(firing)] = sum(parts[1:], parts[0])
            weights = [totals[id(firing)] for firing in choice.firings]
            if choice.timed:
                return tuple(weights)
            total = sum(weights[1:], weights[0])
            if not total:
                rules = chain.rules_text(tuple(fired for firing in choice.firings for fired in firing))
                raise InputError(f"the weights of {rules} add up to 0, so they cannot all be positive")
            return tuple([weight / total for weight in weights])

        return [tuple([row(choice) for choice in choices]) for choices in chain.shapes]

    def outcomes(self, reward: Reward, shape: int, number: int) -> list[Outcome]:
        """One for each instance that fires in the choice with this number in a shape."""
        choice, row = self.chain.shapes[shape][number], self.rows[shape][number]
        if not choice.firings[0]:
            return [Outcome(0, self.one, self.zero)]
        paid = self.value(reward.by_action.get(choice.action, ZERO))
        outcomes = []
        for position, firing, chance in zip(choice.positions, choice.firings, row, strict=True):
            fired = [(self.chain.instances[index], count) for index, count in firing]
            shares = [self.value(instance.weight) * self.value(count) for instance, count in fired]
            whole = sum(shares, self.zero)
            for (instance, _), share in zip(fired, shares, strict=True):
                amount = paid + self.value(reward.by_rule(instance)) if reward.by_rule else paid
                outcomes.append(Outcome(position, chance if len(fired) == 1 else chance * share / whole, amount))
        return outcomes

    def reward(self, reward: Reward) -> RewardValues:
        paid = {}

        def mean(shape: int, number: int, choice: Choice) -> Exact:
            if not choice.firings[0]:
                return self.zero
            if reward.by_rule is None:
                if choice.action not in paid:
                    paid[choice.action] = self.value(reward.by_action.get(choice.action, ZERO))
                return paid[choice.action]
            outcomes = self.outcomes(reward, shape, number)
            earned = sum((outcome.chance * outcome.amount for outcome in outcomes if outcome.amount), self.zero)
            return earned / sum(self.rows[shape][number], self.zero) if choice.timed and earned else earned

        definition = self.chain.definition
        earns = reward.everywhere or reward.tallies or reward.by_rule or reward.by_action or self.chain.frontier
        if reward.unit and not earns and all(definition.labels[label].awaited for label in reward.by_label):
            warn(f'{definition.source.name}: warning: no state has a label or an action called "{reward.name}"')
        amounts, picks = self.chain.tallied(reward)
        try:
            by_state = [self.value(amount) for amount in amounts]
            by_shape = [
                tuple([mean(shape, number, choice) for number, choice in enumerate(choices)])
                for shape, choices in enumerate(self.chain.shapes)
            ]
        except BadValueError as error:
            raise InputError(f"the reward {reward.name}: {error}", definition.source.name) from None
        return RewardValues(reward.name, by_state, picks, by_shape)


def _fraction_at(weight: Weight, point: Mapping[str, Concrete]) -> Fraction:
    value = substitute(weight, point)
    if not isinstance(value, int | Fraction) or magnitude_fault(Fraction(value)):
        raise BadValueError(f"{value_text(weight)} has no value within the limits")
    return Fraction(value)


def typed_point(chain: Chain, point: Mapping[str, Concrete]) -> dict[str, Concrete]:
    """The values with their symbols' types, so that only ints divide as ints."""
    types = chain.definition.scope.symbols
    typed = dict(point)
    for name, value in point.items():
        if isinstance(value, int | Fraction):
            typed[name] = value.numerator if types.get(name) == "int" and value.denominator == 1 else Fraction(value)
    return typed


def evaluate_at(chain: Chain, point: Mapping[str, Concrete]) -> Weighted:
    """Puts the values in, whether or not they keep the weights positive."""
    known = typed_point(chain, point)
    return Weighted(chain, lambda weight: _fraction_at(weight, known), [])


def weigh(chain: Chain, point: Mapping[str, Concrete]) -> Weighted | None:
    """The model with these values for its symbols, or None if they need an exploration of their own."""
    model = evaluate_at(chain, point)
    definition = chain.definition
    rewards = [*definition.actions.rewards.values(), *(label.reward for label in definition.labels)]
    try:
        for reward in rewards:
            if isinstance(reward, Formula):
                model.value(reward)
        positive = all(model.value(i.weight) > 0 for i in chain.instances if isinstance(i.weight, Formula))
    except BadValueError:
        return None
    return model if positive else None


def weigh_symbolically(chain: Chain) -> Weighted:
    import sympy

    from big2prism._language.symbolic import to_sympy

    symbols = chain.definition.symbols
    field = sympy.field([sympy.Symbol(name) for name in symbols], sympy.QQ)[0]

    def value_of(weight: Weight) -> Exact:
        try:
            return field.from_expr(to_sympy(weight))
        except (ZeroDivisionError, ValueError):
            raise InputError(f"{value_text(weight)} divides by zero", chain.definition.source.name) from None

    return Weighted(chain, value_of, symbols)
