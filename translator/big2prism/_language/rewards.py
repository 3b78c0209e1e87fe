"""What a reward structure is."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from big2prism._language.instances import RuleInstance, Weight
from big2prism_runtime.bigraph import Values


class Tally(NamedTuple):
    """A number in each state, from the occurrences of `system.patterns[pattern]`.

    The members that show some values of the slots earn `amount(values)`: for `each` occurrence, or once if any.
    """

    pattern: int
    amount: Callable[[Values], Weight]
    each: bool


class Reward(NamedTuple):
    """A state earns `everywhere`, the values of its labels and its tallies. A choice earns the value of its action,
    and `by_rule` of the instance that fires. The loop of a deadlock is no step, and earns nothing.
    """

    name: str
    everywhere: Weight
    by_label: Mapping[int, Weight]
    by_action: Mapping[str, Weight]
    tallies: tuple[Tally, ...] = ()
    by_rule: Callable[[RuleInstance], Weight] | None = None

    def amounts(self) -> list[Weight]:
        """Those of the labels and the actions."""
        return [*self.by_label.values(), *self.by_action.values()]
