"""Ground trees, each stored once, so that equal subtrees are one object."""

from __future__ import annotations

from bisect import bisect_left
from operator import attrgetter
from typing import Final
from zlib import crc32

from big2prism_runtime.bigraph import Values
from big2prism_runtime.engine import State
from big2prism_runtime.forest.screen import Screen, Sieve

# A closed link with a single port needs no identity, which makes `/x A{x}` and `/y A{y}` one tree.
# Links 1 to n are the open names, and higher ones are closed links with at least two ports.
LOOSE: Final = 0

# These names cannot be written in a model.
ROOT: Final = "<root>"
REGION: Final = "<region>"
HOLE: Final = "<hole>"

_HASH_MASK: Final = (1 << 29) - 1
_FEWEST_TO_SWEEP: Final = 100_000
_MOST_REMEMBERED: Final = 400_000

rank_of: Final = attrgetter("rank")


def mix(seed: int, value: int) -> int:
    """A small hash that is the same in every process. It orders things and never identifies them."""
    mixed = ((value & _HASH_MASK) ^ seed) * 0x1F3D5B79 + (value >> 29)
    return (mixed ^ (mixed >> 23)) & _HASH_MASK


class Head:
    """A node without its children: a control and its ports, ascending."""

    def __init__(self, name: str, arguments: Values, ports: tuple[int, ...], sieve: Sieve, store: Store) -> None:
        self.name: Final = name
        self.arguments: Final = arguments
        self.ports: Final = ports
        self.sieve: Final = sieve
        self.nodes: Final = 0 if name in (ROOT, REGION) else 1
        self.trees: dict[object, Tree] = {}
        seed = plain_seed = crc32(ascii((name, arguments)).encode()) & _HASH_MASK
        links = 0
        for link in ports:
            seed = mix(seed, link + 1)
            if link >= store.first_movable or link == LOOSE:
                links |= 1 << link
        fixed = tuple([link for link in ports if link < store.first_movable])
        for link in fixed:
            plain_seed = mix(plain_seed, link + 1)
        self.seed: Final = seed
        self.links: Final = links
        # What is left of the head when the links that may be renamed are taken away.
        self.plain: Final = store.intern((name, arguments, fixed, len(ports)))
        self.plain_seed: Final = plain_seed


class Tree(State):
    """Equal children are held once, with a count. Children are in the order of their ranks."""

    def __init__(self, head: Head, kids: tuple[Tree, ...], counts: tuple[int, ...], serial: int) -> None:
        size = depth = width = total = fits = within = 0
        links = head.links
        for index in range(len(kids)):
            kid = kids[index]
            count = counts[index]
            width += count
            size += kid.size * count
            total += (kid.rank >> 32) * count
            if kid.depth > depth:
                depth = kid.depth
            fits |= kid.fits
            within |= kid.within
            links |= kid.links
        super().__init__(size + head.nodes, depth + head.nodes)
        self.head: Final = head
        self.kids: Final = kids
        self.counts: Final = counts
        self.width: Final = width
        # The hash makes the order of siblings independent of what was explored before.
        self.rank: Final[int] = mix(head.seed, total) << 32 | serial
        # Bit sets: the links in the tree that are loose or may be renamed, the pattern nodes that
        # may match its root, and the pattern regions that may match anywhere in it.
        self.links: Final[int] = links
        verdict = head.sieve.verdict(fits, width)
        self.fits: Final[int] = verdict.nodes
        self.regions: Final[int] = verdict.regions
        self.within: Final[int] = within | verdict.regions
        self.memo: dict[object, object] | None = None
        self.degrees: dict[int, int] | None = None

    def count_of(self, kid: Tree) -> int:
        return 1 if self.width == len(self.kids) else self.counts[self.kids.index(kid)]


# Trees and how many of each to add; a negative number takes some away.
Delta = list[tuple[Tree, int]]


class Store:
    """Makes trees, and bounds what is remembered about them."""

    def __init__(self, screen: Screen, open_names: int, movable_names: bool) -> None:
        self.first_closed: Final = open_names + 1
        self.first_movable: Final = 1 if movable_names else open_names + 1
        self._screen: Final = screen
        self._heads: Final[dict[object, Head]] = {}
        self._interned: Final[dict[object, int]] = {}
        self._counts: Final[dict[tuple[int, ...], tuple[int, ...]]] = {}
        self._serial = 0
        self._sweep_at = _FEWEST_TO_SWEEP
        self._annotated: Final[list[Tree]] = []
        self._remembered = 0

    def intern(self, description: object) -> int:
        return self._interned.setdefault(description, len(self._interned))

    def head(self, name: str, arguments: Values, ports: tuple[int, ...]) -> Head:
        key = (name, arguments, ports)
        head = self._heads.get(key)
        if head is None:
            sieve = self._screen.sieve(name, arguments, len(ports), ports.count(LOOSE), name != ROOT)
            head = self._heads[key] = Head(name, arguments, ports, sieve, self)
        return head

    def make(self, head: Head, children: Delta) -> Tree:
        if len(children) > 32:
            merged: dict[Tree, int] = {}
            for kid, count in children:
                merged[kid] = merged.get(kid, 0) + count
            kids = sorted(merged, key=rank_of)
            return self._changed(head, kids, [merged[kid] for kid in kids], [])
        return self._changed(head, [], [], children)

    def edit(self, tree: Tree, delta: Delta) -> Tree:
        return self._changed(tree.head, list(tree.kids), list(tree.counts), delta)

    def rehead(self, head: Head, tree: Tree, delta: Delta) -> Tree:
        """The tree's children, edited, under another head."""
        return self._changed(head, list(tree.kids), list(tree.counts), delta)

    def _changed(self, head: Head, kids: list[Tree], counts: list[int], delta: Delta) -> Tree:
        for kid, change in delta:
            index = kids.index(kid) if change < 0 else bisect_left(kids, kid.rank, key=rank_of)
            if index == len(kids) or kids[index] is not kid:
                kids.insert(index, kid)
                counts.insert(index, change)
            elif counts[index] + change == 0:
                kids.pop(index)
                counts.pop(index)
            else:
                counts[index] += change
        children = tuple(kids)
        key: object = children if counts.count(1) == len(counts) else (children, tuple(counts))
        tree = head.trees.get(key)
        if tree is None:
            self._serial += 1
            shared = tuple(counts)
            tree = head.trees[key] = Tree(head, children, self._counts.setdefault(shared, shared), self._serial)
        return tree

    def remember(self, tree: Tree, key: object, value: object, cost: int) -> None:
        memo = tree.memo
        if memo is None:
            memo = tree.memo = {}
            self._annotated.append(tree)
        memo[key] = value
        self._remembered += cost + 2

    def degrees(self, tree: Tree) -> dict[int, int]:
        """How many ports in the tree are on each closed link that is not loose."""
        degrees = tree.degrees
        if degrees is None:
            degrees = {}
            for link in tree.head.ports:
                if link >= self.first_closed:
                    degrees[link] = degrees.get(link, 0) + 1
            for index, kid in enumerate(tree.kids):
                if kid.links > 1:
                    count = tree.counts[index]
                    for link, degree in self.degrees(kid).items():
                        degrees[link] = degrees.get(link, 0) + degree * count
            tree.degrees = degrees
            self._annotated.append(tree)
            self._remembered += len(degrees) + 2
        return degrees

    def tidy(self, kept: list[State]) -> bool:
        """Forget what was remembered, or trees outside `kept`, when either has piled up."""
        sweep = self._serial >= self._sweep_at
        if not sweep and self._remembered < _MOST_REMEMBERED:
            return False
        for tree in self._annotated:
            tree.memo = tree.degrees = None
        self._annotated.clear()
        self._remembered = 0
        if sweep:
            self._sweep(kept)
        return sweep

    def _sweep(self, kept: list[State]) -> None:
        stack = [state for state in kept if isinstance(state, Tree)]
        alive = set(stack)
        while stack:
            for kid in stack.pop().kids:
                if kid not in alive:
                    alive.add(kid)
                    stack.append(kid)
        for head in self._heads.values():
            head.trees = {key: tree for key, tree in head.trees.items() if tree in alive}
        self._sweep_at = self._serial + max(_FEWEST_TO_SWEEP, len(alive))
