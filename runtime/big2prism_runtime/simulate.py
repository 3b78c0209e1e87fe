"""The part of a state space that some runs have touched. Like the whole, it holds no weights."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.confluence import Prober
from big2prism_runtime.engine import Engine, State, Step
from big2prism_runtime.priority import Priorities
from big2prism_runtime.system import Limits

_LOAD_OF_A_STATE: Final = 8
_NODES_PER_LOAD: Final = 20
_MOST_NODES_COUNTED: Final = 10_000


def _load_of(state: State) -> int:
    """A state gets larger than this mostly by identical nodes, which cost nothing."""
    return min(state.size, _MOST_NODES_COUNTED) // _NODES_PER_LOAD


class Unfolding:
    """Numbers states as they are reached, from 0 for the initial one. A step is settled only when it is followed."""

    def __init__(self, engine: Engine, limits: Limits) -> None:
        self._engine: Final = engine
        self._priorities: Final = Priorities(engine, limits)
        self._numbers: Final[dict[object, int]] = {}
        self._states: Final[list[State]] = []
        self._kept: Final[list[State]] = []
        self.prober: Final = Prober(self._priorities, False)
        # Grows roughly as the memory in use does, and is the same on every machine.
        self.load = 0
        self._number(engine.initial())

    def _number(self, state: State) -> int:
        settled = self.prober.settle(state)
        number = self._numbers.setdefault(self._engine.key(settled), len(self._states))
        if number == len(self._states):
            self._states.append(settled)
            self._kept.append(settled)
            self.load += _LOAD_OF_A_STATE + _load_of(settled)
        return number

    def steps(self, state: int) -> list[Step]:
        self._engine.tidy(self._kept)
        steps = self._priorities.steps(self._states[state])
        for step in steps:
            self._kept.append(step.target)
            self.load += 1 + _load_of(step.target)
        return steps

    def follow(self, step: Step) -> int:
        return self._number(step.target)

    def labels(self, state: int) -> tuple[int, ...]:
        return self._engine.labels(self._states[state])

    def size(self, state: int) -> int:
        return self._states[state].size

    def bigraph(self, state: int) -> Bigraph:
        return self._engine.bigraph(self._states[state])
