"""What the chooser of a POMDP can believe about the state, and how a choice changes that."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from big2prism._checking.decisions.process import Process
from big2prism._markov.sparse import Indices, Mask, Vector, spans

_BITS_COMPARED = 44
_LEAST_CHANCE = 1e-290
_MOST_DENSE_CELLS = 10_000


class Branch(NamedTuple):
    """One thing that may be seen after an action. `matrix` leads from the states before to those of `support`."""

    support: Support
    matrix: Vector | sparse.csr_array
    rows: Indices
    columns: Indices
    chances: Vector


class Support:
    """Some states that look alike, and so have the same actions, with the beliefs that deem just these possible."""

    def __init__(self, space: BeliefSpace, states: Indices) -> None:
        self._space = space
        self.states = states
        self.restless = bool(space.restless[states[0]])
        first, end = space.process.structure.choice_starts[states[0] : states[0] + 2]
        self._choices = space.process.firsts[states] + np.arange(end - first)[:, None]
        # A row for each action, with a column for each state.
        self.gains, self.informed = space.gains[self._choices], space.informed[self._choices]
        self.beliefs: dict[bytes, Belief] = {}

    @cached_property
    def branches(self) -> list[list[Branch]]:
        """Those of each action."""
        return [self._branches(choices) for choices in self._choices]

    def _branches(self, choices: Indices) -> list[Branch]:
        space, (_, _, entry_starts, all_targets) = self._space, self._space.process.structure
        counts = entry_starts[choices + 1] - entry_starts[choices]
        entries, all_rows = spans(entry_starts[choices], counts), np.repeat(np.arange(len(choices)), counts)
        sights, branches = space.sights[all_targets[entries]], []
        for sight in np.unique(sights):
            seen, rows = entries[sights == sight], all_rows[sights == sight]
            states, columns = np.unique(all_targets[seen], return_inverse=True)
            chances, shape = space.process.matrix.data[seen], (len(choices), len(states))
            if shape[0] * shape[1] > _MOST_DENSE_CELLS:
                matrix = sparse.csr_array((chances, (rows, columns)), shape=shape)
            else:
                matrix = np.zeros(shape)
                matrix[rows, columns] = chances
            branches.append(Branch(space.support(states), matrix, rows, columns, chances))
        return branches


class Belief:
    """`edges` has, for each action, the probability of each branch and the belief after it. Until the belief is
    expanded it is empty. `reachable` has its states' values under one strategy that the chooser can follow.
    """

    __slots__ = ("chances", "edges", "gains", "number", "reachable", "support")

    def __init__(self, number: int, support: Support, chances: Vector, reachable: Vector) -> None:
        self.number, self.support, self.chances, self.reachable = number, support, chances, reachable
        self.edges: list[list[tuple[float, Belief]]] = []
        self.gains: list[float] = []


class BeliefSpace:
    """`informed` has the value of each choice if the state were seen from then on, and `blind` that of each state
    under some strategy that does without.
    """

    def __init__(
        self, process: Process, sights: Indices, gains: Vector, restless: Mask, informed: Vector, blind: Vector
    ) -> None:
        self.process, self.sights, self.gains, self.restless = process, sights, gains, restless
        self.informed, self._blind = informed, blind
        self.supports: dict[bytes, Support] = {}
        self.beliefs: list[Belief] = []
        self.certain(0)

    def support(self, states: Indices) -> Support:
        key = states.tobytes()
        if key not in self.supports:
            self.supports[key] = Support(self, states)
        return self.supports[key]

    def certain(self, state: int) -> Belief:
        return self._belief(self.support(np.array([state], dtype=np.int64)), np.ones(1))

    def _belief(self, support: Support, chances: Vector) -> Belief:
        """Beliefs that differ by rounding alone are one."""
        dropped = 52 - _BITS_COMPARED
        key = ((chances.view(np.int64) + (1 << dropped - 1)) >> dropped).tobytes()
        if key not in support.beliefs:
            support.beliefs[key] = Belief(len(self.beliefs), support, chances, self._blind[support.states])
            self.beliefs.append(support.beliefs[key])
        return support.beliefs[key]

    def expand(self, belief: Belief) -> None:
        belief.gains = (belief.support.gains @ belief.chances).tolist()
        for branches in belief.support.branches:
            belief.edges.append([])
            for branch in branches:
                joint = belief.chances @ branch.matrix
                chance = max(float(joint.sum()), _LEAST_CHANCE)
                following = self._belief(branch.support, np.maximum(joint / chance, _LEAST_CHANCE))
                belief.edges[-1].append((chance, following))
