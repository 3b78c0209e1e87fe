"""Questions about a state that are answered without a look at all of it."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.filter import Test
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import LOOSE, Tree, rank_of


class Census:
    """The nodes below a tree's root that pass a test: how many, the size of their subtrees, and their own links."""

    def __init__(self, count: int, size: int, links: int) -> None:
        self.count: Final = count
        self.size: Final = size
        self.links: Final = links


class Degrees:
    """A bit for each movable link that has at least so many ports in a tree."""

    def __init__(self) -> None:
        self.one = self.two = self.three = self.four = 0

    def add(self, one: int, two: int, three: int, four: int) -> None:
        self.four |= four | self.one & three | self.two & two | self.three & one
        self.three |= three | self.one & two | self.two & one
        self.two |= two | self.one & one
        self.one |= one

    def may_be(self, degree: int) -> int:
        """The links that may have just so many ports, at least two."""
        return self.two & ~self.three if degree == 2 else self.three & ~self.four if degree == 3 else self.four


class Index:
    def __init__(self, store: Store) -> None:
        self._store: Final = store
        self._censuses: Final[dict[Test, dict[Tree, Census]]] = {}
        # For each link and each code of an argument, the children of wide trees, in any state, that mention it.
        self._holders: Final[dict[int, list[Tree]]] = {}
        self._entered: Final[dict[Tree, bool]] = {}
        self._degrees: Final[dict[Tree, Degrees]] = {}
        self._high_degrees: Final[dict[tuple[Tree, int], int]] = {}

    def degrees(self, tree: Tree) -> Degrees:
        degrees = self._degrees.get(tree)
        if degrees is None:
            degrees = Degrees()
            for link in tree.head.ports:
                if link >= self._store.first_movable:
                    degrees.add(1 << link, 0, 0, 0)
            for index, kid in enumerate(tree.kids):
                if kid.has_movable_links():
                    inside = self.degrees(kid)
                    for _ in range(min(tree.counts[index], 4)):
                        degrees.add(inside.one, inside.two, inside.three, inside.four)
            self._store.remember(self._degrees, tree, degrees, 1)
        return degrees

    def degree(self, state: Tree, link: int) -> int:
        """The number of ports on a closed link that is not loose, and 0 for any other."""
        if link < self._store.first_closed:
            return 0
        degrees, bit = self.degrees(state), 1 << link
        if not degrees.four & bit:
            return 3 if degrees.three & bit else 2 if degrees.two & bit else 1 if degrees.one & bit else 0
        if (state, link) not in self._high_degrees:
            self._store.remember(self._high_degrees, (state, link), ports_on(state, link, bit), 0)
        return self._high_degrees[state, link]

    def is_only_copy(self, tree: Tree, state: Tree) -> bool:
        """Whether the state has too few ports on some link for a second copy of the subtree."""
        return self.degrees(tree).two & ~self.degrees(state).four != 0

    def census(self, test: Test, tree: Tree) -> Census:
        known = self._censuses.get(test)
        if known is None:
            known = self._censuses[test] = {}
        return self._census(test, tree, known)

    def _census(self, test: Test, tree: Tree, known: dict[Tree, Census]) -> Census:
        census = known.get(tree)
        if census is None:
            count = size = links = 0
            for index, kid in enumerate(tree.kids):
                if kid.verdict.fits(test) and not tree.is_wide:
                    count += tree.counts[index]
                    size += kid.size
                    links |= kid.head.links
                if kid.kids and (tree.is_wide or test.alone is None or kid.verdict.contains(test.alone)):
                    inside = self._census(test, kid, known)
                    count += inside.count * tree.counts[index]
                    size += inside.size
                    links |= inside.links
            census = Census(count, size, links)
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


def ports_on(tree: Tree, link: int, bit: int) -> int:
    """For a movable link and its bit."""
    ports = 0
    for port in tree.head.ports:
        if port == link:
            ports += 1
    for index, kid in enumerate(tree.kids):
        if kid.links & bit:
            ports += ports_on(kid, link, bit) * tree.counts[index]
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
