"""Ground trees. `Store` makes each of them once, so that equal subtrees are one object."""

from __future__ import annotations

from operator import attrgetter
from typing import Final
from zlib import crc32

from big2prism_runtime.bigraph import Values
from big2prism_runtime.engine import State
from big2prism_runtime.forest.filter import NO_TESTS, RARE_BIT, Test, Transitions, Verdict

# A closed link with a single port needs no identity, which makes `/x A{x}` and `/y A{y}` one tree.
# Links 1 to n are the open names, and higher ones are closed links with at least two ports.
LOOSE: Final = 0

# These names cannot be written in a model.
ROOT: Final = "<root>"
REGION: Final = "<region>"
HOLE: Final = "<hole>"
GROUP: Final = "<group>"
BUNDLE: Final = "<bundle>"
RESERVE: Final = "<reserve>"

# The children of a wide node are sorted into bundles by a digit of their digests, those of a wide bundle by the
# next digit, and so on. So changing one child copies a few short tuples.
_DIGEST_BITS: Final = 29
_DIGIT_BITS: Final = 4
DIGITS: Final = _DIGEST_BITS // _DIGIT_BITS

_DIGEST_MASK: Final = (1 << _DIGEST_BITS) - 1
_SERIAL_BITS: Final = 32

rank_of: Final = attrgetter("rank")


def mix(seed: int, value: int) -> int:
    """A small hash that is the same in every process. It orders things and never identifies them."""
    mixed = ((value & _DIGEST_MASK) ^ seed) * 0x1F3D5B79 + (value >> _DIGEST_BITS)
    return (mixed ^ (mixed >> 23)) & _DIGEST_MASK


class Head:
    """A node without its children: a control and its ports, ascending.

    Links from `first_movable` on may be renamed. `plain` numbers what is left of the head without them, and
    `codes` numbers its arguments, with negative numbers to tell them from links.
    """

    def __init__(
        self,
        name: str,
        arguments: Values,
        ports: tuple[int, ...],
        first_movable: int,
        plain: int,
        codes: tuple[int, ...],
        transitions: Transitions,
    ) -> None:
        self.name: Final = name
        self.arguments: Final = arguments
        self.ports: Final = ports
        self.plain: Final = plain
        self.codes: Final = codes
        self.transitions = transitions
        self.is_bundle: Final = name == BUNDLE
        # A region is seldom met twice, so what is found in it is not worth remembering.
        self.is_region: Final = name == REGION
        # Of a bundle: how many digits its children share, and the last of them.
        self.level = 0
        self.digit = 0
        # What the head adds to the size and the depth of a tree.
        self.size = self.depth = 0 if name in (ROOT, REGION, GROUP, BUNDLE) else 1
        # Of a reserve: a copy of the part that it stands for.
        self.sample: Tree | None = None
        seed = plain_seed = crc32(ascii((name, arguments)).encode()) & _DIGEST_MASK
        links = 0
        for link in ports:
            seed = mix(seed, link + 1)
            if link >= first_movable or link == LOOSE:
                links |= 1 << link
            if link < first_movable:
                plain_seed = mix(plain_seed, link + 1)
        self.seed: Final = seed
        self.plain_seed: Final = plain_seed
        self.links: Final = links


class Tree(State):
    """`kids` are in the order of their ranks, equal ones held once with a count. If `is_wide`, they are bundles."""

    def __init__(self, head: Head, kids: tuple[Tree, ...], counts: tuple[int, ...], total: int, serial: int) -> None:
        size = depth = width = distinct = index = 0
        links = head.links
        is_wide = has_wide_child = False
        has_reserve = head.sample is not None
        for kid in kids:
            if kid.head.is_bundle:
                is_wide = True
                size += kid.size
                width += kid.width
                distinct += kid.distinct
            else:
                count = counts[index]
                size += kid.size * count
                width += count
                distinct += 1
                has_wide_child = has_wide_child or kid.is_wide
            has_wide_child = has_wide_child or kid.has_wide_child
            has_reserve = has_reserve or kid.has_reserve
            if kid.depth > depth:
                depth = kid.depth
            links |= kid.links
            index += 1  # noqa: SIM113 (cheaper than enumerate)
        State.__init__(self, size + head.size, depth + head.depth)
        self.head: Final[Head] = head
        self.kids: Final[tuple[Tree, ...]] = kids
        self.counts: Final[tuple[int, ...]] = counts
        # The number of children, and of different ones, whatever bundles they are in.
        self.width: Final[int] = width
        self.distinct: Final[int] = distinct
        # The sum of the children's digests.
        self.total: Final[int] = total
        self.digest: Final[int] = total if head.is_bundle else mix(head.seed, total)
        # The hash makes the order of siblings independent of what was explored before.
        self.rank: Final[int] = (head.digit if head.is_bundle else self.digest) << _SERIAL_BITS | serial
        # A bit for each link in the tree that is loose or may be renamed.
        self.links: Final[int] = links
        self.verdict: Verdict = verdict_on(head, kids, width)
        # The next tree in the same bucket of the store's table.
        self.next: Tree | None = None
        self.is_marked = False
        self.is_wide: Final[bool] = is_wide
        self.has_wide_child: Final[bool] = has_wide_child
        self.has_reserve: Final[bool] = has_reserve
        # Until the tree has been coloured as a state.
        self.may_have_orbits = True

    def serial(self) -> int:
        """Tells the tree from all others that the store has made."""
        return self.rank & ((1 << _SERIAL_BITS) - 1)

    def digit(self, level: int) -> int:
        return self.digest >> (_DIGEST_BITS - _DIGIT_BITS * (level + 1)) & ((1 << _DIGIT_BITS) - 1)

    def has_movable_links(self) -> bool:
        return self.links > 1

    def has_repeats(self) -> bool:
        return self.width > self.distinct

    def has_wide(self) -> bool:
        return self.is_wide or self.has_wide_child

    def bundle(self, digit: int) -> Tree | None:
        for bundle in self.kids:
            if bundle.head.digit == digit:
                return bundle
        return None

    def count_of(self, child: Tree) -> int:
        """For a tree that is known to be a child."""
        return self.copies_of(child) if self.has_repeats() else 1

    def copies_of(self, tree: Tree) -> int:
        if self.is_wide:
            bundle = self.bundle(tree.digit(self.head.level))
            return 0 if bundle is None else bundle.copies_of(tree)
        for index, kid in enumerate(self.kids):
            if kid is tree:
                return self.counts[index]
        return 0

    def children(self) -> list[tuple[Tree, int]]:
        """Out of their bundles, with their counts."""
        if self.is_wide:
            return [child for bundle in self.kids for child in bundle.children()]
        return [(kid, self.counts[index]) for index, kid in enumerate(self.kids)]

    def children_on(self, links: int) -> list[tuple[Tree, int]]:
        """Those that hold a port on one of the links."""
        if self.is_wide:
            return [child for bundle in self.kids if bundle.links & links for child in bundle.children_on(links)]
        return [(kid, self.counts[index]) for index, kid in enumerate(self.kids) if kid.links & links]


def verdict_on(head: Head, kids: tuple[Tree, ...], width: int) -> Verdict:
    nodes = within = 0
    for kid in kids:
        nodes |= kid.verdict.nodes
        within |= kid.verdict.within
    rare: frozenset[Test] = NO_TESTS
    if nodes & RARE_BIT or within & RARE_BIT:
        rare = frozenset([test for kid in kids for test in kid.verdict.rare])
    return head.transitions.verdict(nodes, within, rare, width)


# Trees and how many of each to add; a negative number takes some away.
Delta = list[tuple[Tree, int]]


def merged(delta: Delta) -> Delta:
    """With each tree once."""
    net: dict[Tree, int] = {}
    for kid, count in delta:
        net[kid] = net.get(kid, 0) + count
    return [(kid, count) for kid, count in net.items() if count]


class Change:
    """What one region of a rule does to the children of its parent."""

    def __init__(self, taken: Delta, added: Delta) -> None:
        self.taken: Final = merged(taken) if len(taken) > 1 else taken
        delta = [(kid, -count) for kid, count in taken] + added
        self.delta: Final = delta if len(delta) == 2 and delta[0][0] is not delta[1][0] else merged(delta)
