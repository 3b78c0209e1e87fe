"""The public view of an explored model."""

from __future__ import annotations

from functools import partial

from big2prism._base.errors import InputError, counted
from big2prism._base.limits import heavy_work
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.rewards import counts_in


class StateSpace:
    """The states of a model, numbered as in every exported file. State 0 is the initial one."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._chain = pipeline.chain

    @property
    def kind(self) -> str:
        """Which Markov model this is: "dtmc", "ctmc", "mdp", "pomdp" or "ma"."""
        return self._chain.definition.model_kind

    @property
    def states(self) -> int:
        """The number of states."""
        return self._chain.size

    @property
    def choices(self) -> int:
        """The number of choices. In a DTMC or CTMC, each state has one."""
        return self._chain.choice_count

    @property
    def transitions(self) -> int:
        """The number of transitions, with the loop of each deadlock."""
        return self._chain.transition_count

    @property
    def deadlocks(self) -> list[int]:
        """The states in which no rule is enabled."""
        return list(self._chain.deadlocks)

    @property
    def labels(self) -> dict[str, list[int]]:
        """The states in which each predicate holds, by the name of its label."""
        states = self._chain.states_by_label
        return {name: list(states[label]) for label, name in enumerate(self._pipeline.names.labels)}

    def counts(self, state: int) -> dict[str, int]:
        """How often each predicate occurs in the state, by the name of its label, and each family by its own."""
        occurrences = partial(self._chain.space.occurrences, self._existing(state))
        with heavy_work():
            return counts_in(self._chain.definition, self._pipeline.names, occurrences)

    def term(self, state: int) -> str:
        """The state as a `.big` term."""
        return self._chain.term(self._existing(state))

    def _existing(self, state: int) -> int:
        if state not in range(self.states):
            raise InputError(f"there is no state {state} among the {counted(self.states, 'state')}, numbered from 0")
        return int(state)

    def __str__(self) -> str:
        counts = [(self.states, "state"), (self.choices, "choice"), (self.transitions, "transition")]
        parts = [
            counted(number, noun) for number, noun in counts if noun != "choice" or self.kind not in ("dtmc", "ctmc")
        ]
        kind = "parametric " * bool(self._chain.definition.symbols) + self.kind.upper()
        return f"{kind} with {', '.join(parts)}, {counted(len(self.deadlocks), 'deadlock')}"

    def __repr__(self) -> str:
        return f"<{self}>"
