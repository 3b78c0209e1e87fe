"""Questions about a state that are answered without a look at all of it."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.filter import Test
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import LOOSE, Tree, rank_of


class Census:
    """How many nodes below a tree's root pass a test, and the sum of the sizes of their subtrees."""

    def __init__(self, count: int, size: int) -> None:
        self.count: Final = count
        self.size: Final = size


class Index:
    def __init__(self, store: Store) -> None:
        self._store: Final = store
        self._censuses: Final[dict[Test, dict[Tree, Census]]] = {}
        # For each link and each code of an argument, the children of wide trees, in any state, that mention it.
        self._holders: Final[dict[int, list[Tree]]] = {}
        self._entered: Final[dict[Tree, bool]] = {}
        self._state: Tree | None = None
        self._degrees: Final[dict[int, int]] = {}

    def degree(self, state: Tree, link: int) -> int:
        """The number of ports on a closed link that is not loose, and 0 for any other."""
        if link < self._store.first_closed:
            return 0
        if state is not self._state:
            self._state = state
            self._degrees.clear()
        degree = self._degrees.get(link, -1)
        if degree < 0:
            degree = self._degrees[link] = _ports_on(state, link, 1 << link)
        return degree

    def census(self, test: Test, tree: Tree) -> Census:
        known = self._censuses.get(test)
        if known is None:
            known = self._censuses[test] = {}
        return self._census(test, tree, known)

    def _census(self, test: Test, tree: Tree, known: dict[Tree, Census]) -> Census:
        census = known.get(tree)
        if census is None:
            count = size = 0
            for index, kid in enumerate(tree.kids):
                if kid.verdict.fits(test) and not tree.is_wide:
                    count += tree.counts[index]
                    size += kid.size
                if kid.kids:
                    inside = self._census(test, kid, known)
                    count += inside.count * tree.counts[index]
                    size += inside.size
            census = Census(count, size)
            self._store.remember(known, tree, census, 0)
        return census

    def children_with(self, wide: Tree, values: set[int]) -> list[Tree]:
        """The children that may mention one of the values, by rank."""
        self._enter(wide)
        holders = [self._holders.get(value, []) for value in values]
        if LOOSE in values or sum([len(trees) for trees in holders]) > wide.distinct:
            return [child for child, _ in wide.children()]
        found = {child for trees in holders for child in trees if wide.copies_of(child)}
        return sorted(found.union(_children_with_wide(wide)), key=rank_of)

    def _enter(self, bundle: Tree) -> None:
        for kid in bundle.kids:
            if kid not in self._entered:
                self._store.remember(self._entered, kid, True, 0)
                if bundle.is_wide:
                    self._enter(kid)
                elif not kid.has_wide():
                    for value in _values_in(kid, set()):
                        if value not in self._holders:
                            self._store.remember(self._holders, value, [], 0)
                        self._holders[value].append(kid)


def _ports_on(tree: Tree, link: int, bit: int) -> int:
    ports = 0
    for port in tree.head.ports:
        if port == link:
            ports += 1
    for index, kid in enumerate(tree.kids):
        if kid.links & bit:
            ports += _ports_on(kid, link, bit) * tree.counts[index]
    return ports


def _values_in(tree: Tree, values: set[int]) -> set[int]:
    values.update(tree.head.ports, tree.head.codes)
    for kid in tree.kids:
        _values_in(kid, values)
    return values


def _children_with_wide(bundle: Tree) -> list[Tree]:
    """They are too large to enter in the index."""
    if bundle.is_wide:
        return [child for kid in bundle.kids if kid.has_wide_child for child in _children_with_wide(kid)]
    return [kid for kid in bundle.kids if kid.has_wide()]
