"""Exact counts of patterns in a running simulation. They are brought up to date when they are read."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.graph.nodes import NO_NODE, Node
from big2prism_runtime.graph.pattern import Pattern
from big2prism_runtime.simulation.candidates import Index, Visitor
from big2prism_runtime.simulation.circuit import Sum
from big2prism_runtime.simulation.tables import SPREAD
from big2prism_runtime.simulation.world import Doubts, Keeper, Sleeper, World
from big2prism_runtime.symmetry import Symmetries

# A number of maps. It is a fraction where the choices of links for one map lie in several sums.
Maps = int | Fraction

# Any amount that a model may have is a whole number of these parts, so a running total loses nothing.
_PARTS: Final = 1 << 400


class Changes:
    """Counts the changes to any census."""

    def __init__(self) -> None:
        self.count = 0


class Listener:
    def clear(self) -> None:
        raise NotImplementedError

    def hear(self, values: Values, before: int, after: int) -> None:
        """The count of the member with these values has changed."""
        raise NotImplementedError


class _Reading(Sleeper):
    """The number of `maps` of the pattern's nodes and closed links in one sum, when it was last read."""

    __slots__ = ("census", "maps", "top")

    def __init__(self, census: Census, top: Sum) -> None:
        super().__init__()
        self.census: Final = census
        self.top: Final = top
        self.maps: Maps = 0

    def refresh(self) -> None:
        if self.posts is not None:
            self.leave_posts()
        self.census.stale[self] = None
        self.census.changes.count += 1

    def withdraw(self) -> None:
        self.scale = 0
        self.refresh()
        if not self.maps:
            del self.census.stale[self]


class _Count(Visitor):
    def __init__(self, index: Index, stops_at_one: bool) -> None:
        self._index: Final = index
        self._stops_at_one: Final = stops_at_one
        self.doubts: Final = Doubts()
        self.maps: Maps = 0

    def visit(self) -> bool:
        index = self._index
        self.maps += index.share()
        if index.depends_on_surroundings:
            self.doubts.nodes.extend(index.nodes)
            self.doubts.anything |= bool(index.pattern.reaching)
        return self._stops_at_one and self.maps > 0


class Census(Keeper):
    """`counts` has the occurrences of each member that has any. Unless it `is_counting`, any number stands for some."""

    def __init__(self, world: World, pattern: Bigraph, is_counting: bool, changes: Changes) -> None:
        super().__init__(world, "")
        self._is_counting: Final = is_counting
        self._symmetries: Final = Symmetries(pattern)
        self._maps: Final[dict[Values, Maps]] = {}
        self.changes: Final = changes
        self.counts: Final[dict[Values, int]] = {}
        self.stale: Final[dict[_Reading, None]] = {}
        self.listeners: Final[list[Listener]] = []
        self._index: Final = Index(Pattern(world.graph, pattern), None, world.outlook, self, False, True)
        if not self._index.is_exact:
            self._index.make_granular()
        self.clear()
        world.add(self, self._index)

    def clear(self) -> None:
        self._maps.clear()
        self.counts.clear()
        self.stale.clear()
        for listener in self.listeners:
            listener.clear()
        if not self._index.pattern.shapes:
            self._add((), 1)

    def listen(self, listener: Listener) -> None:
        self.listeners.append(listener)
        for values, count in self.counts.items():
            listener.hear(values, 0, count)

    def read(self, top: Sum) -> None:
        reading = _Reading(self, top)
        top.hold(reading)
        reading.refresh()

    def update(self) -> None:
        if self.stale:
            for reading in self.stale:
                maps = self._maps_in(reading) if reading.scale and reading.top.total else 0
                if maps != reading.maps:
                    self._add(self._index.values_of(reading.top), maps - reading.maps)
                    reading.maps = maps
            self.stale.clear()

    def _maps_in(self, reading: _Reading) -> Maps:
        index, top = self._index, reading.top
        if index.is_exact or (self._is_counting and index.fails_only_by_overlap and self._is_apart(top)):
            return top.total
        count = _Count(index, not self._is_counting)
        index.search(top, count)
        if index.depends_on_surroundings:
            self.world.watch(reading, count.doubts)
        return count.maps * index.orders_of_likes

    def _is_apart(self, top: Sum) -> bool:
        """Whether it is plain that no candidate overlaps itself."""
        if self._index.only_likes_overlap:
            return all([_has_one_each(factor) for product in top.members for factor in product.factors])
        seen: set[Node] = set()
        stack = [top]
        while stack:
            summed = stack.pop()
            for product in summed.members:
                if product.node in seen or not _has_one_each(summed):
                    return False
                if product.node is not NO_NODE:
                    seen.add(product.node)
                stack.extend(product.factors)
        self.spend(len(seen), SPREAD)
        return True

    def _add(self, values: Values, more: Maps) -> None:
        maps = self._maps.get(values, 0) + more
        before = self.counts.get(values, 0)
        after = int(maps // self._symmetries.of_values(values)) if self._is_counting else int(maps > 0)
        self._maps[values], self.counts[values] = maps, after
        if not maps:
            del self._maps[values]
        if not after:
            del self.counts[values]
        if after != before:
            for listener in self.listeners:
                listener.hear(values, before, after)


def _has_one_each(summed: Sum) -> bool:
    """Whether like branches that take different candidates from it take different nodes at their tops."""
    return summed.copies == 1 or summed.total == len(summed.members)


class Labelling(Listener):
    """`holding` has, for each label that holds, the number of members of this predicate that give it."""

    def __init__(self, labels_of: Callable[[Values], list[int]], holding: dict[int, int]) -> None:
        self._labels_of: Final = labels_of
        self._holding: Final = holding

    def clear(self) -> None:
        self._holding.clear()

    def hear(self, values: Values, before: int, after: int) -> None:
        if not (before and after):
            holding = self._holding
            for label in self._labels_of(values):
                holding[label] = holding.get(label, 0) + (1 if after else -1)
                if not holding[label]:
                    del holding[label]


class Tally(Listener):
    """The sum of an amount over the members that occur, or for `each` of their occurrences."""

    def __init__(self, census: Census, amount_of: Callable[[Values], float], each: bool) -> None:
        self._census: Final = census
        self._amount_of: Final = amount_of
        self._each: Final = each
        self._amounts: Final[dict[Values, int]] = {}
        self._parts = 0

    def clear(self) -> None:
        self._parts = 0
        self._amounts.clear()

    def hear(self, values: Values, before: int, after: int) -> None:
        amount = self._amounts.get(values)
        if amount is None:
            above, below = self._amount_of(values).as_integer_ratio()
            amount = self._amounts[values] = above * _PARTS // below
        self._parts += amount * (after - before if self._each else min(after, 1) - min(before, 1))
        if not after:
            del self._amounts[values]

    def total(self) -> float:
        self._census.update()
        return self._parts / _PARTS
