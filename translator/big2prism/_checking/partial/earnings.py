"""What states may earn that have not been explored, as far as the text of the model tells."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from big2prism._language.rewards import Reward
from big2prism._language.values import BadValueError, Formula, Value
from big2prism._markov.rewards import DECLARED
from big2prism._markov.weighted import Weighted

Amount = Fraction | float


class Range(NamedTuple):
    """It holds 0. An end that is not known is infinite."""

    least: Amount = Fraction(0)
    most: Amount = Fraction(0)

    def plus(self, other: Range) -> Range:
        return Range(self.least + other.least, self.most + other.most)

    def any_number_of_times(self) -> Range:
        return Range(self.least and -math.inf, self.most and math.inf)


_ANYTHING = Range(-math.inf, math.inf)
_ONCE = Range(most=Fraction(1))


def _of(model: Weighted, amount: Value) -> Range:
    try:
        value = model.value(amount) if isinstance(amount, Formula) else amount
    except BadValueError:
        # It depends on the arguments of a member.
        return _ANYTHING
    assert isinstance(value, int | Fraction)
    return Range(min(Fraction(value), Fraction(0)), max(Fraction(value), Fraction(0)))


def _sum(ranges: Iterable[Range]) -> Range:
    total = Range()
    for more in ranges:
        total = total.plus(more)
    return total


def _in_states_and_steps(model: Weighted, reward: Reward) -> tuple[Range, Range]:
    definition = model.chain.definition
    if reward.unit and reward.tallies:
        return _ONCE.any_number_of_times(), Range()
    if reward.unit:
        return (_ONCE, Range()) if reward.everywhere or reward.by_label else (Range(), _ONCE)
    if reward.parts or reward.name != DECLARED:
        ranges = [(part, _of(model, part.amount)) for part in reward.parts]
        ranges = [(part, one if part.single else one.any_number_of_times()) for part, one in ranges]
        in_states = _sum(one for part, one in ranges if part.kind in ("while", "each"))
        return in_states, _sum(one for part, one in ranges if part.kind in ("rule", "action"))
    in_states = _sum(_of(model, amount) for amount in reward.by_label.values())
    of_actions = [Range(), *(_of(model, amount) for amount in reward.by_action.values())]
    in_steps = Range(min(one.least for one in of_actions), max(one.most for one in of_actions))
    if definition.predicates.may_grow and any(use.reward for use in definition.syntax.predicates):
        in_states = _ANYTHING
    if definition.actions.may_grow and any(action.reward for action in definition.syntax.actions):
        in_steps = _ANYTHING
    return in_states, in_steps


def unseen_earnings(model: Weighted, reward: Reward, at_a_moment: bool) -> Range:
    """In any state at a moment, or else for each step or unit of time."""
    in_states, in_steps = _in_states_and_steps(model, reward)
    if at_a_moment:
        return in_states
    # Nothing limits the rates of unseen states.
    return in_states.plus(in_steps.any_number_of_times() if model.chain.kind == "ctmc" else in_steps)
