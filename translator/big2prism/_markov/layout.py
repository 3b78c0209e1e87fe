"""Lays a chain out in arrays, for checkers and graph algorithms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from big2prism._markov.chain import Chain
from big2prism._markov.sparse import Indices, Mask, Numbers, Structure, owners, spans, starts_of
from big2prism._markov.weighted import RewardValues, Weighted


class Layout:
    """Where the values of each shape go in the arrays. It serves every weighting of the chain."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        shape_of = np.array(chain.shape_of, dtype=np.int64)
        choices = [choice for shape in chain.shapes for choice in shape]
        first_choice = starts_of([len(shape) for shape in chain.shapes])
        first_value = starts_of([len(choice.positions) for choice in choices])
        positions = np.array([position for choice in choices for position in choice.positions], dtype=np.int64)
        choice_counts = np.diff(first_choice)[shape_of]
        # For each choice and each entry, its place among those of all shapes.
        self.choice_picks = spans(first_choice[shape_of], choice_counts)
        entry_counts = np.diff(first_value)[self.choice_picks]
        picks = spans(first_value[self.choice_picks], entry_counts)
        choice_starts, entry_starts = starts_of(choice_counts), starts_of(entry_counts)
        rows = owners(entry_starts)
        places = np.array(chain.starts, dtype=np.int64)[owners(choice_starts)[rows]] + positions[picks]
        targets = np.array(chain.targets, dtype=np.int64)[places]
        order = np.argsort(rows * chain.size + targets, kind="stable")
        self.entry_picks = picks[order]
        self.structure = Structure(chain.kind, choice_starts, entry_starts, targets[order])

    @cached_property
    def label_set_of(self) -> Indices:
        return np.array(self.chain.labels_of, dtype=np.int64)

    @cached_property
    def timed(self) -> Mask:
        """The states of a Markov automaton in which time passes."""
        by_shape: Mask = np.array([shape[0].timed for shape in self.chain.shapes], dtype=bool)
        return by_shape.take(self.chain.shape_of)

    def mask(self, states: Sequence[int]) -> Mask:
        mask = np.zeros(self.chain.size, dtype=bool)
        mask[np.array(states, dtype=np.int64)] = True
        return mask

    def label(self, number: int) -> Mask:
        label = self.chain.definition.labels[number]
        if label.awaited and not self.chain.frontier:
            self.chain.definition.source.warn(
                label.at, f'no state shows a member of this that is called "{label.name}"'
            )
        return np.array([number in labels for labels in self.chain.label_sets], dtype=bool)[self.label_set_of]

    def entries(self, model: Weighted) -> Numbers:
        return Numbers([value for shape in model.rows for row in shape for value in row], self.entry_picks)

    def rewards(self, reward: RewardValues) -> tuple[Numbers, Numbers]:
        """Those of the states, and those of the choices."""
        by_choice = [value for shape in reward.by_shape for value in shape]
        state_picks = np.array(reward.state_picks, dtype=np.int64)
        return Numbers(reward.by_state, state_picks), Numbers(by_choice, self.choice_picks)
