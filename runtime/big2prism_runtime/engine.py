"""What exploring and simulating need from a representation of states."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.system import Instance, System


class State:
    def __init__(self, size: int, depth: int) -> None:
        self.size: Final = size
        self.depth: Final = depth
        # The number of the explored state that this one is or settles to, once known.
        self.number = -1


class Step:
    """`ways / shares` occurrences of the instance lead to `target`, which is not settled yet."""

    def __init__(self, instance: Instance, ways: int, shares: int, target: State) -> None:
        self.instance: Final = instance
        self.ways: Final = ways
        self.shares: Final = shares
        self.target: Final = target


class Agenda:
    """The rules that may be enabled in a state, by priority class. Others certainly are not."""

    def __init__(self, system: System, rules: list[int], class_of: list[int]) -> None:
        self.by_class: Final[dict[int, list[int]]] = {}
        for rule in rules:
            self.by_class.setdefault(class_of[rule], []).append(rule)
        self.ordinary: Final = [rs for c, rs in self.by_class.items() if not system.classes[c].instantaneous]
        # Ordinary classes matter to settling only when they can block an instantaneous one.
        self.settling: Final = list(self.by_class)
        while self.settling and not system.classes[self.settling[-1]].instantaneous:
            self.settling.pop()


class Engine:
    """Rules are named by their position in `system.rules`."""

    def __init__(self, system: System) -> None:
        self.system: Final = system
        self.class_of: Final = [index for index, c in enumerate(system.classes) for _ in c.rules]
        # Whether the last call of `first_step` had other occurrences to choose from.
        self.contested = False

    def initial(self) -> State:
        return self.state_of(self.system.initial)

    def state_of(self, bigraph: Bigraph) -> State:
        raise NotImplementedError

    def agenda(self, state: State) -> Agenda:
        raise NotImplementedError

    def steps(self, state: State, rule: int) -> list[Step]:
        """Every way to apply the rule."""
        raise NotImplementedError

    def first_step(self, state: State, rule: int) -> Step | None:
        """One application of the first enabled instance, the same on every run. It is not counted."""
        raise NotImplementedError

    def is_enabled(self, state: State, rules: list[int]) -> bool:
        """Of the rules of one ordinary class on the state's agenda."""
        return any(self.first_step(state, rule) is not None for rule in rules)

    def take(self, step: Step) -> State:
        """Makes a step that `first_step` has given."""
        return step.target

    def labels(self, state: State) -> tuple[int, ...]:
        """The predicate instances that occur in the state, ascending."""
        raise NotImplementedError

    def occurrences(self, state: State, pattern: int) -> dict[Values, int]:
        """How often each member of `system.patterns[pattern]` occurs, by the values of its slots. No count is 0."""
        raise NotImplementedError

    def key(self, state: State) -> object:
        """Equal for two states exactly when they are the same state, as long as both are kept."""
        raise NotImplementedError

    def bigraph(self, state: State) -> Bigraph:
        raise NotImplementedError

    def effort(self) -> int:
        """Grows with the work of making states, by about one for each node that has to be looked at."""
        raise NotImplementedError

    def tidy(self, kept: list[State]) -> None:
        """Free memory if it is time to. Afterwards only the states in `kept` may be used."""
