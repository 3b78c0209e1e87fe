"""A model in continuous time, seen only at its jumps."""

from __future__ import annotations

import copy
from fractions import Fraction
from functools import cached_property

import numpy as np

from big2prism._language.rewards import Reward
from big2prism._markov.chain import Chain, numbered
from big2prism._markov.sparse import Vector
from big2prism._markov.weighted import Exact, RewardValues, Weighted


class Jumps(Weighted):
    """An MDP or DTMC with the same probabilities and expected totals, wherever no time bound is involved."""

    def __init__(self, timed: Weighted, kind: str) -> None:
        chain = copy.copy(timed.chain)
        chain.kind = kind
        super().__init__(chain, timed.value, timed.parameters)
        self.timed = timed

    def on(self, chain: Chain) -> Weighted:
        return Jumps(self.timed.on(chain), chain.kind)

    @cached_property
    def rows(self) -> list[tuple[tuple[Exact, ...], ...]]:
        return [tuple(tuple(weight / sum(row) for weight in row) for row in shape) for shape in self.timed.rows]

    @cached_property
    def _stays(self) -> list[Fraction]:
        """The mean time spent in a state of each shape."""
        shapes = zip(self.chain.shapes, self.timed.rows, strict=True)
        return [Fraction(choices[0].timed) / sum(rows[0]) for choices, rows in shapes]

    @cached_property
    def stays(self) -> Vector:
        """That of each state."""
        stays: Vector = np.array(self._stays, dtype=float)[np.array(self.chain.shape_of)]
        return stays

    def reward(self, reward: Reward) -> RewardValues:
        rates = self.timed.reward(reward)
        kinds, picks = numbered(zip(rates.state_picks, self.chain.shape_of, strict=True))
        return rates._replace(
            by_state=[rates.by_state[n] * self._stays[shape] for n, shape in kinds], state_picks=picks
        )
