"""Walks a chain and an automaton side by side."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cache
from typing import Generic, TypeVar

from big2prism._base.errors import LimitError
from big2prism._base.terminal import status
from big2prism._markov.chain import Chain

Memory = TypeVar("Memory", bound=Hashable)

_MOST_PAIRS = 20_000_000
_PAIRS_PER_REPORT = 4096


class Product(Generic[Memory]):
    """Pair p is the state `origins[p]` with `memories[p]`, what the automaton knows once it has read that state.

    `step` gives the memories that may follow one on reading a letter.
    """

    def __init__(self, chain: Chain, letters: list[int], step: Callable[[Memory, int], Iterable[Memory]]) -> None:
        self._chain = chain
        self._letters = letters
        self._step = cache(lambda memory, letter: list(step(memory, letter)))
        self._numbers: dict[Memory, dict[int, int]] = {}
        self.origins: list[int] = []
        self.memories: list[Memory] = []

    def enter(self, memory: Memory, states: Iterable[int]) -> list[int]:
        """The pairs that these states lead to, in their order."""
        pairs = []
        for state in states:
            for after in self._step(memory, self._letters[state]):
                pair = self._numbers.setdefault(after, {}).setdefault(state, len(self.origins))
                if pair == len(self.origins):
                    self.origins.append(state)
                    self.memories.append(after)
                pairs.append(pair)
        return pairs

    def rows(self) -> Iterator[list[int]]:
        """The successors of each pair that was entered, and of all that those reach."""
        for pair, state in enumerate(self.origins):
            if pair % _PAIRS_PER_REPORT == 0:
                status.show(f"following the formula: {len(self.origins):,} states")
                if len(self.origins) > _MOST_PAIRS:
                    raise LimitError(f"following this formula takes more than the limit of {_MOST_PAIRS:,} states")
            yield self.enter(self.memories[pair], self._chain.successors(state))
