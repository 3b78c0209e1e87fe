"""Ground trees, each stored once, so that equal subtrees are one object."""

from __future__ import annotations

from bisect import bisect_left, insort
from operator import attrgetter
from typing import Any, Final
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
GROUP: Final = "<group>"

_HASH_MASK: Final = (1 << 29) - 1
_REMEMBERED_PER_TREE: Final = 4
_EFFORT_PER_TREE: Final = 4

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
        self.sieve = sieve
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
        size = depth = total = fits = within = 0
        links = head.links
        for kid in kids:
            size += kid.size
            total += kid.digest
            if kid.depth > depth:
                depth = kid.depth
            fits |= kid.fits
            within |= kid.within
            links |= kid.links
        width: int = sum(counts)
        if width > len(kids):
            for index, count in enumerate(counts):
                if count > 1:
                    size += kids[index].size * (count - 1)
                    total += kids[index].digest * (count - 1)
        State.__init__(self, size + head.nodes, depth + head.nodes)
        self.head: Final = head
        self.kids: Final = kids
        self.counts: Final = counts
        self.width: Final = width
        # The hash makes the order of siblings independent of what was explored before.
        self.digest: Final[int] = mix(head.seed, total)
        self.rank: Final[int] = self.digest << 32 | serial
        # Bit sets: the links in the tree that are loose or may be renamed, the pattern nodes that
        # may match its root, and the pattern regions that may match anywhere in it.
        self.links: Final[int] = links
        verdict = head.sieve.verdict(fits, width)
        self.fits: int = verdict.nodes
        self.regions: int = verdict.regions
        self.within: int = within | verdict.regions
        # Until the tree has been outlined as a state.
        self.may_have_twins = True
        self.memo: dict[object, Any] | None = None
        self.degrees: dict[int, int] | None = None

    def count_of(self, kid: Tree) -> int:
        if self.width == len(self.kids):
            return 1
        return self.counts[
            self.kids.index(kid) if len(self.kids) < 32 else bisect_left(self.kids, kid.rank, key=rank_of)
        ]


# Trees and how many of each to add; a negative number takes some away.
Delta = list[tuple[Tree, int]]


class Change:
    """What one region of a rule does to the children of its parent."""

    def __init__(self, taken: Delta, added: Delta) -> None:
        net: dict[Tree, int] = {}
        for kid, count in taken:
            net[kid] = net.get(kid, 0) - count
        self.taken: Final[Delta] = [(kid, -count) for kid, count in net.items()]
        for kid, count in added:
            net[kid] = net.get(kid, 0) + count
        self.delta: Final[Delta] = [(kid, count) for kid, count in net.items() if count]


class Store:
    """Makes trees, and bounds what is remembered about them. It sweeps after `patience` new trees at the soonest."""

    def __init__(self, screen: Screen, open_names: int, movable_names: bool, patience: int) -> None:
        self.first_closed: Final = open_names + 1
        self.first_movable: Final = 1 if movable_names else open_names + 1
        self._screen: Final = screen
        self._heads: Final[dict[object, Head]] = {}
        self._interned: Final[dict[object, int]] = {}
        self._ones: Final[dict[int, tuple[int, ...]]] = {}
        self._changes: Final[dict[object, Change]] = {}
        self._serial = 0
        self.effort = 0
        self._patience: Final = patience
        self._sweep_at = patience
        self._annotated: Final[list[Tree]] = []
        self.remembered = 0
        self._remembered_before = 0
        self._most_remembered = patience * _REMEMBERED_PER_TREE

    def intern(self, description: object) -> int:
        return self._interned.setdefault(description, len(self._interned))

    def head(self, name: str, arguments: Values, ports: tuple[int, ...]) -> Head:
        key = (name, arguments, ports)
        head = self._heads.get(key)
        if head is None:
            sieve = self._screen.sieve(name, arguments, len(ports), ports.count(LOOSE), name != ROOT)
            head = self._heads[key] = Head(name, arguments, ports, sieve, self)
        return head

    def screen_again(self) -> None:
        trees: list[Tree] = []
        for head in self._heads.values():
            ports = head.ports
            head.sieve = self._screen.sieve(
                head.name, head.arguments, len(ports), ports.count(LOOSE), head.name != ROOT
            )
            trees.extend(head.trees.values())
        for tree in sorted(trees, key=lambda tree: tree.rank & 0xFFFFFFFF):
            fits = within = 0
            for kid in tree.kids:
                fits |= kid.fits
                within |= kid.within
            verdict = tree.head.sieve.verdict(fits, tree.width)
            tree.fits, tree.regions, tree.within = verdict.nodes, verdict.regions, within | verdict.regions

    def make(self, head: Head, children: Delta) -> Tree:
        if len(children) > 32:
            merged: dict[Tree, int] = {}
            for kid, count in children:
                merged[kid] = merged.get(kid, 0) + count
            kids = sorted(merged, key=rank_of)
            return self._changed(head, kids, [merged[kid] for kid in kids], [])
        return self._changed(head, [], [], children)

    def change(self, taken: Delta, added: Delta) -> Change:
        """Equal changes are one object, so that their results can be looked up."""
        key = (tuple(taken), tuple(added))
        change = self._changes.get(key)
        if change is None:
            change = self._changes[key] = Change(taken, added)
            self.remembered += 4 + len(added)
        return change

    def swap(self, tree: Tree, old: Tree, new: Tree) -> Tree:
        """The commonest edit: one child for another."""
        if tree.width == 1:
            return self._tree(tree.head, (new,))
        if tree.width > len(tree.kids) or new in tree.kids:
            return self._changed(tree.head, list(tree.kids), list(tree.counts), [(old, -1), (new, 1)])
        kids = list(tree.kids)
        kids.remove(old)
        insort(kids, new, key=rank_of)
        return self._tree(tree.head, tuple(kids))

    def edit(self, tree: Tree, delta: Delta) -> Tree:
        if len(delta) == 2 and delta[0][1] == -1 and delta[1][1] == 1:
            return self.swap(tree, delta[0][0], delta[1][0])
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
        if counts.count(1) == len(counts):
            return self._tree(head, tuple(kids))
        key = (tuple(kids), tuple(counts))
        tree = head.trees.get(key)
        if tree is None:
            tree = head.trees[key] = self._new(head, key[0], key[1])
        return tree

    def _tree(self, head: Head, kids: tuple[Tree, ...]) -> Tree:
        """The tree with one of each of these children."""
        tree = head.trees.get(kids)
        if tree is None:
            ones = self._ones.get(len(kids))
            if ones is None:
                ones = self._ones[len(kids)] = tuple([1] * len(kids))
            tree = head.trees[kids] = self._new(head, kids, ones)
        return tree

    def _new(self, head: Head, kids: tuple[Tree, ...], counts: tuple[int, ...]) -> Tree:
        self._serial += 1
        self.effort += len(kids) + _EFFORT_PER_TREE
        return Tree(head, kids, counts, self._serial)

    def remember(self, tree: Tree, key: object, value: object, cost: int) -> None:
        memo = tree.memo
        if memo is None:
            memo = tree.memo = {}
            self._annotated.append(tree)
        memo[key] = value
        self.remembered += cost + 2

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
                    inside = self.degrees(kid) if kid.degrees is None else kid.degrees
                    if count == 1 and not degrees:
                        degrees.update(inside)
                        continue
                    for link, degree in inside.items():
                        degrees[link] = degrees.get(link, 0) + degree * count
            tree.degrees = degrees
            self._annotated.append(tree)
            self.remembered += len(degrees) + 2
        return degrees

    def tidy(self, kept: list[State]) -> bool:
        """Forget what was remembered, or trees outside `kept`, when either has piled up."""
        sweep = self._serial >= self._sweep_at
        # There must be room for what a few states need, or each would start from nothing.
        self._most_remembered = max(self._most_remembered, 2 * (self.remembered - self._remembered_before))
        self._remembered_before = self.remembered
        if not sweep and self.remembered < self._most_remembered:
            return False
        for tree in self._annotated:
            tree.memo = tree.degrees = None
        self._annotated.clear()
        self._changes.clear()
        self.remembered = self._remembered_before = 0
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
        self._sweep_at = self._serial + max(self._patience, len(alive))
