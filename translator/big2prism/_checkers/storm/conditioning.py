"""Rewrites a question, keeping its answer, so that Storm's iteration ends and loses no digits."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._checkers.questions import Question, Rewards
from big2prism._markov.graph import Graph
from big2prism._markov.sparse import Mask, Numbers, Structure, Vector, owners, starts_of


class Matrix(NamedTuple):
    structure: Structure
    entries: Numbers


class Loops:
    """Storm takes the chance of leaving a state as 1 minus that of its loop, which has few digits if that is near 1."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        _, choice_starts, entry_starts, targets = matrix.structure
        self._weights = matrix.entries.floats()
        self._leaves = targets != owners(entry_starts[choice_starts])
        self._totals = np.add.reduceat(self._weights, entry_starts[:-1])
        exits = np.add.reduceat(self._weights * self._leaves, entry_starts[:-1])
        self._is_stuck = exits == 0
        self._exits: Vector = np.where(self._is_stuck, self._totals, exits)
        self.least_chance_of_leaving = float((self._exits / self._totals).min())

    def skipped(self, rewards: Rewards | None) -> tuple[Matrix, Rewards | None]:
        """Each step leaves its state if it can, and earns all that the stay would. What is reached is the same."""
        kind, choice_starts, entry_starts, targets = self.matrix.structure
        choices = owners(entry_starts)
        kept = self._leaves | self._is_stuck[choices]
        starts = starts_of(np.bincount(choices[kept]))
        structure = Structure("mdp" if kind == "mdp" else "dtmc", choice_starts, starts, targets[kept])
        if rewards:
            by_state, by_choice = (part.floats() for part in rewards)
            earned = (by_state[owners(choice_starts)] + by_choice * self._totals) / self._exits
            rewards = Numbers.each(np.zeros_like(by_state)), Numbers.each(earned)
        return Matrix(structure, Numbers.each((self._weights / self._exits[choices])[kept])), rewards


def without_worthless(
    matrix: Matrix, question: Question, rewards: Rewards | None
) -> tuple[Matrix, Question, Rewards | None]:
    """Iteration to a relative error may never end where the long-run value is 0. The graph shows those states, and
    they become loops that earn nothing.
    """
    structure, entries, graph = matrix.structure, matrix.entries, Graph(matrix.structure)
    earning = (rewards[0].floats() + rewards[1].floats()) > 0 if rewards else question.labels[question.body.strip('"')]
    earning_for_ever = graph.unable_to_reach(graph.unable_to_reach(earning))
    worthless = graph.unable_to_reach(earning_for_ever)
    if not worthless.any():
        return matrix, question, rewards
    sources = owners(structure.entry_starts)
    kept = ~worthless[sources]
    kept[structure.entry_starts[:-1]] = True
    sources = sources[kept]
    looped = structure._replace(
        entry_starts=starts_of(np.bincount(sources)),
        targets=np.where(worthless[sources], sources, structure.targets[kept]),
    )
    entries = _replaced(entries._replace(picks=entries.picks[kept]), worthless[sources], 1)
    question = question._replace(labels={name: mask & ~worthless for name, mask in question.labels.items()})
    rewards = rewards and (_replaced(rewards[0], worthless, 0), _replaced(rewards[1], worthless, 0))
    return Matrix(looped, entries), question, rewards


def _replaced(numbers: Numbers, where: Mask, value: int) -> Numbers:
    return Numbers([*numbers.values, Fraction(value)], np.where(where, len(numbers.values), numbers.picks))
