"""Runs a model and some watchers side by side."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from big2prism._base.errors import LimitError
from big2prism._checking.decisions.process import Process, Tick
from big2prism._checking.decisions.watchers import Amounts, Memory, Settled, Watcher
from big2prism._markov.chain import numbered
from big2prism._markov.sparse import Mask, Numbers, Structure, Vector, starts_of
from big2prism._markov.weighted import Weighted

Item = TypeVar("Item", bound=Hashable)

_PAIRS_PER_TICK = 2048


class _Table(Generic[Item]):
    """Numbers its items, since ints are quick to hash and fractions are not."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self._numbers: dict[Item, int] = {}

    def number(self, item: Item) -> int:
        number = self._numbers.setdefault(item, len(self.items))
        if number == len(self.items):
            self.items.append(item)
        return number


class _Way(NamedTuple):
    """A successor's position, with the numbers of a probability and of what the step earns."""

    position: int
    chance: int
    earned: int


class Product:
    """Pair p is the state `origins[p]` with a memory for each watcher, and pair 0 is initial. Choice c is that with
    the number `numbers[c]` in its state. All pairs in which every watcher is done are one, which loops.
    """

    def __init__(self, model: Weighted, watchers: Sequence[Watcher], starts: int, most: int, tick: Tick) -> None:
        """Runs begin in the first `starts` states, at the pairs `entrances`."""
        self._model, self._watchers = model, watchers
        self._rewards = [reward for watcher in watchers for reward in watcher.rewards]
        self._memories = _Table[tuple[Memory, ...]]()
        self._chances, self._amounts = _Table[Fraction](), _Table[Amounts]()
        self._done = self._memories.number((Settled.DONE,) * len(watchers))
        self._letters, self._letter_of = numbered(zip(*(watcher.letters for watcher in watchers), strict=True))
        self._pairs = _Table[tuple[int, int]]()
        self.entrances = np.array([self._pair(state, self._first(state)) for state in range(starts)], dtype=np.int64)
        self._explore(most, tick)
        self.origins, self._memory_of = np.array(self._pairs.items, dtype=np.int64).T
        self.process = Process(self.structure, self.entries.floats(), tick)

    def where(self, watcher: int, test: Callable[[Memory], bool]) -> Mask:
        found: Mask = np.array([test(own[watcher]) for own in self._memories.items], dtype=bool)[self._memory_of]
        return found

    def settled(self, watcher: int, end: Settled) -> Mask:
        return self.where(watcher, lambda memory: memory is end)

    def lifted(self, by_choice: Vector, original: Process) -> Vector:
        """From a number for each choice of the model, that for each choice here."""
        lifted: Vector = by_choice[original.firsts[self.origins[self.process.state_of]] + self.numbers]
        return lifted

    def _pair(self, state: int, memory: int) -> int:
        return self._pairs.number((0 if memory == self._done else state, memory))

    def _first(self, state: int) -> int:
        return self._memories.number(tuple(watcher.first(watcher.letters[state]) for watcher in self._watchers))

    def _after(self, memory: int, earned: int, letter: int) -> int:
        amounts, following = iter(self._amounts.items[earned]), []
        for watcher, own, seen in zip(self._watchers, self._memories.items[memory], self._letters[letter], strict=True):
            share = tuple(itertools.islice(amounts, len(watcher.rewards)))
            following.append(Settled.DONE if isinstance(own, Settled) else watcher.after(own, share, seen))
        return self._memories.number(tuple(following))

    def _options(self, memory: int) -> list[int]:
        memories = zip(self._watchers, self._memories.items[memory], strict=True)
        each = [[own] if isinstance(own, Settled) else watcher.options(own) for watcher, own in memories]
        return [self._memories.number(option) for option in itertools.product(*each)]

    def _ways(self, shape: int, in_state: int) -> list[list[_Way]]:
        """Those of each choice. Rules that lead to one successor stay apart if they earn different amounts."""
        model, ways = self._model, []
        for number, choice in enumerate(model.chain.shapes[shape]):
            steps = [(p, chance, ()) for p, chance in zip(choice.positions, model.rows[shape][number], strict=True)]
            if self._rewards:
                outcomes = zip(*(model.outcomes(reward, shape, number) for reward in self._rewards), strict=True)
                paid = self._amounts.items[in_state]
                steps = [
                    (same[0].position, same[0].chance, tuple(o.amount + p for o, p in zip(same, paid, strict=True)))
                    for same in outcomes
                ]
            ways.append([_Way(p, self._chances.number(c), self._amounts.number(a)) for p, c, a in steps])
        return ways

    def _explore(self, most: int, tick: Tick) -> None:
        chain, chances, letter_of = self._model.chain, self._chances, self._letter_of
        earnings = [self._model.reward(reward) for reward in self._rewards]
        after, options, ways_of = cache(self._after), cache(self._options), cache(self._ways)
        added = cache(lambda one, other: chances.number(chances.items[one] + chances.items[other]))
        in_state = cache(lambda s: self._amounts.number(tuple(e.by_state[e.state_picks[s]] for e in earnings)))
        choice_counts, entry_counts, numbers, targets = [], [], [], []
        picks: list[int] = []
        for pair, (state, memory) in enumerate(self._pairs.items):
            if not pair % _PAIRS_PER_TICK:
                tick(f"{len(self._pairs.items):,} states with their memory")
            if len(self._pairs.items) > most:
                raise LimitError(
                    f"with what this property must remember, the model has more than the limit of {most} states; "
                    "raise it with --max-states"
                )
            successors, rows = chain.successors(state), []
            for option in () if memory == self._done else options(memory):
                for number, ways in enumerate(ways_of(chain.shape_of[state], in_state(state))):
                    row: dict[int, int] = {}
                    for position, chance, earned in ways:
                        successor = successors[position]
                        target = self._pair(successor, after(option, earned, letter_of[successor]))
                        row[target] = added(row[target], chance) if target in row else chance
                    rows.append((number, row))
            rows = rows or [(0, {pair: chances.number(Fraction(1))})]
            choice_counts.append(len(rows))
            for number, row in rows:
                numbers.append(number)
                entry_counts.append(len(row))
                targets += (ordered := sorted(row))
                picks += map(row.__getitem__, ordered)
        self.numbers = np.array(numbers, dtype=np.int64)
        self.structure = Structure(chain.kind, starts_of(choice_counts), starts_of(entry_counts), np.array(targets))
        self.entries = Numbers(chances.items, np.array(picks, dtype=np.int64))
