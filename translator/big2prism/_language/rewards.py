"""What a reward structure is."""

from __future__ import annotations

from typing import NamedTuple

from big2prism._language.instances import Weight


class Reward(NamedTuple):
    """A state earns `everywhere` and the values of its labels; a choice, the value of its action.

    The loop of a deadlock is no step, and earns nothing.
    """

    name: str
    everywhere: Weight
    by_label: dict[int, Weight]
    by_action: dict[str, Weight]

    def amounts(self) -> list[Weight]:
        """Those of the labels and the actions."""
        return [*self.by_label.values(), *self.by_action.values()]
