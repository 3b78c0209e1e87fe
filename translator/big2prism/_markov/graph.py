"""Qualitative questions, which depend only on which transitions exist."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from big2prism._markov.sparse import Indices, Mask, Structure, owners, spans, starts_of

NEVER = np.iinfo(np.int64).max


class Mode(NamedTuple):
    """What it takes to step into a set: every choice or some choice, with every successor or some successor."""

    every_choice: bool
    every_successor: bool


POSSIBLY = Mode(False, False)
SURELY = Mode(True, True)


class Until(NamedTuple):
    """Staying in `through` until `goal` is reached, within the bounds. If `negated`, the paths that fail to."""

    through: Mask
    goal: Mask
    lower: float
    upper: float | None
    negated: bool


class Graph:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.size = structure.size

    @cached_property
    def _incoming(self) -> tuple[Indices, Indices, Indices]:
        """For each state, where the choices that lead to it start; those choices; and each choice's state."""
        targets = self.structure.targets
        choices = owners(self.structure.entry_starts)[np.argsort(targets, kind="stable")]
        return starts_of(np.bincount(targets, minlength=self.size)), choices, owners(self.structure.choice_starts)

    def successors(self, state: int) -> Indices:
        _, choice_starts, entry_starts, targets = self.structure
        return targets[entry_starts[choice_starts[state]] : entry_starts[choice_starts[state + 1]]]

    def choices_into(self, states: Mask, every_successor: bool) -> Mask:
        combine = np.logical_and if every_successor else np.logical_or
        choices: Mask = combine.reduceat(states[self.structure.targets], self.structure.entry_starts[:-1])
        return choices

    def before(self, states: Mask, mode: Mode) -> Mask:
        combine = np.logical_and if mode.every_choice else np.logical_or
        earlier: Mask = combine.reduceat(
            self.choices_into(states, mode.every_successor), self.structure.choice_starts[:-1]
        )
        return earlier

    def distances(self, through: Mask, goal: Mask, mode: Mode, usable: Mask | None = None) -> Indices:
        """The steps that each state needs to reach the goal, or NEVER. `usable` restricts the choices."""
        starts, incoming, state_of = self._incoming
        entry_counts, choice_counts = np.diff(self.structure.entry_starts), np.diff(self.structure.choice_starts)
        choice_needs = entry_counts if mode.every_successor else np.ones_like(entry_counts)
        state_needs = choice_counts if mode.every_choice else np.ones_like(choice_counts)
        if usable is not None:
            choice_needs[~usable] = 0
        state_needs[goal | ~through] = 0
        distances = np.where(goal, 0, NEVER)
        frontier, distance = np.flatnonzero(goal), 0
        while len(frontier):
            choices = _satisfied(
                choice_needs, incoming[spans(starts[frontier], starts[frontier + 1] - starts[frontier])]
            )
            frontier = _satisfied(state_needs, state_of[choices])
            distance += 1
            distances[frontier] = distance
        return distances

    def unable_to_reach(self, goal: Mask, through: Mask | None = None) -> Mask:
        unable: Mask = self.distances(np.ones_like(goal) if through is None else through, goal, POSSIBLY) == NEVER
        return unable

    def layers(self, until: Until, mode: Mode) -> list[Mask]:
        """Item i has the states that can satisfy the until with i steps left to its lower bound.

        The list stops early when it becomes constant.
        """
        most = NEVER - 1 if until.upper is None else int(until.upper - until.lower)
        layers = [self.distances(until.through, until.goal, mode) <= most]
        while len(layers) <= until.lower:
            layers.append(until.through & self.before(layers[-1], mode))
            if np.array_equal(layers[-1], layers[-2]):
                break
        return layers

    def holds(self, until: Until, mode: Mode) -> Mask:
        if until.negated:
            return ~self.layers(until, Mode(not mode.every_choice, not mode.every_successor))[-1]
        return self.layers(until, mode)[-1]

    def almost_surely(self, through: Mask, goal: Mask, every_choice: bool) -> Mask:
        """Where an unbounded until has probability 1, under every scheduler or under some."""
        if every_choice:
            doomed = self.distances(through, goal, Mode(True, False)) == NEVER
            return self.unable_to_reach(doomed, through & ~goal)
        hopeful = np.ones(self.size, dtype=bool)
        while True:
            fewer: Mask = self.distances(through & hopeful, goal, POSSIBLY, self.choices_into(hopeful, True)) < NEVER
            if np.array_equal(fewer, hopeful):
                return fewer
            hopeful = fewer

    def extreme(self, until: Until, value: int, direction: str) -> Mask | None:
        """Where the least or greatest probability is exactly `value`, 0 or 1. None if the graph cannot tell."""
        least = (direction != "max") != (until.negated and self.structure.kind == "mdp")
        value = 1 - value if until.negated else value
        until = until._replace(negated=False)
        if self.structure.kind == "ctmc" and until.lower:
            return None
        if self.structure.kind == "ctmc" and until.upper is not None:
            if value == 1 or not until.upper:
                return until.goal if value == 1 else ~until.goal
            until = until._replace(upper=None)
        if value == 0:
            return ~self.holds(until, Mode(least, False))
        if until.upper is not None:
            return self.holds(until, Mode(least, True))
        states = self.almost_surely(until.through, until.goal, least)
        return self.holds(until._replace(goal=states, upper=until.lower), Mode(least, True))


def _satisfied(needs: Indices, hits: Indices) -> Indices:
    """Counts the hits off the needs, and returns the items whose need has just been met."""
    items, counts = np.unique(hits[needs[hits] > 0], return_counts=True)
    needs[items] -= counts
    met: Indices = items[needs[items] <= 0]
    return met
