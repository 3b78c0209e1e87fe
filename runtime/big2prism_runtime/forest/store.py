"""Makes each tree once (hash consing), and bounds what is remembered about trees."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, TypeVar

from big2prism_runtime.bigraph import Values
from big2prism_runtime.engine import State
from big2prism_runtime.forest.filter import Filter, Transitions
from big2prism_runtime.forest.tree import (
    BUNDLE,
    DIGITS,
    LOOSE,
    ROOT,
    Delta,
    Head,
    Tree,
    merged,
    mix,
    rank_of,
    verdict_on,
)
from big2prism_runtime.interrupts import allow_interrupt

_REMEMBERED_PER_TREE: Final = 3
_EFFORT_PER_TREE: Final = 4
_FEWEST_BUCKETS: Final = 256
_FEW_EDITS: Final = 32
_WORD: Final = 60
_TICKS_PER_INTERRUPT: Final = 256

Key = TypeVar("Key")
Value = TypeVar("Value")


class Store:
    def __init__(self, tests: Filter, open_names: int, movable_names: bool) -> None:
        patience = tests.thresholds.patience
        self._most_unbundled: Final = tests.thresholds.width
        self.first_closed: Final = open_names + 1
        self.first_movable: Final = 1 if movable_names else open_names + 1
        self.effort = 0
        self._filter: Final = tests
        self._heads: Final[dict[tuple[str, Values, tuple[int, ...]], Head]] = {}
        self._plain_heads: Final[dict[tuple[str, Values, tuple[int, ...], int], int]] = {}
        self._codes: Final[dict[object, int]] = {}
        self._ones: Final[dict[int, tuple[int, ...]]] = {}
        # A hash table with chains. Unlike a dict, it can be asked for a tree whose children are not listed yet.
        self._buckets: list[Tree | None] = [None] * _FEWEST_BUCKETS
        self._held = 0
        self._serial = 0
        self._patience: Final = patience
        self._sweep_at = patience
        # Trees that survive every sweep, because a key may name them.
        self.pinned: Final[set[Tree]] = set()
        self._forgetters: Final[list[Callable[[], None]]] = []
        self.remembered = 0
        self._remembered_before = 0
        self._most_remembered = patience * _REMEMBERED_PER_TREE
        self._ticks = 0

    def tick(self) -> None:
        """A cheap way for a loop that can run long to let Ctrl-C in."""
        self._ticks += 1
        if self._ticks == _TICKS_PER_INTERRUPT:
            self._ticks = 0
            allow_interrupt()

    def head(self, name: str, arguments: Values, ports: tuple[int, ...]) -> Head:
        key = (name, arguments, ports)
        head = self._heads.get(key)
        if head is None:
            fixed = tuple([link for link in ports if link < self.first_movable])
            plain = self._plain_heads.setdefault((name, arguments, fixed, len(ports)), len(self._plain_heads))
            codes = tuple([self._codes.setdefault(argument, ~len(self._codes)) for argument in arguments])
            transitions = self._transitions(name, arguments, ports)
            head = self._heads[key] = Head(name, arguments, ports, self.first_movable, plain, codes, transitions)
        return head

    def _transitions(self, name: str, arguments: Values, ports: tuple[int, ...]) -> Transitions:
        return self._filter.transitions(name, arguments, len(ports), ports.count(LOOSE), name != ROOT, name == BUNDLE)

    def filter_again(self) -> None:
        self._filter.forget()
        for head in self._heads.values():
            head.transitions = self._transitions(head.name, head.arguments, head.ports)
        for tree in sorted(self._trees(), key=lambda tree: tree.serial()):
            tree.verdict = verdict_on(tree.head, tree.kids, tree.width)

    def make(self, head: Head, children: Delta) -> Tree:
        return self._edited(head, [], [], children)

    def edit(self, tree: Tree, delta: Delta) -> Tree:
        if len(delta) == 2:
            old, fewer = delta[0]
            new, more = delta[1]
            if fewer == -1 and more == 1:
                return self.swap(tree, old, new)
        return self.rehead(tree.head, tree, delta) if delta else tree

    def swap(self, tree: Tree, old: Tree, new: Tree) -> Tree:
        """The commonest edit, one child for another. Most results exist already, and are found by their hash."""
        if old is new:
            return tree
        if not tree.is_wide and not tree.has_repeats():
            total = tree.total - old.digest + new.digest
            known = self._buckets[self._bucket(tree.head, total)]
            while known is not None:
                if known.total == total and known.head is tree.head and _is_swap(tree, old, new, known):
                    return known
                known = known.next
        return self.rehead(tree.head, tree, [(old, -1), (new, 1)])

    def rehead(self, head: Head, tree: Tree, delta: Delta) -> Tree:
        """The tree's children, edited, under the given head."""
        if not tree.is_wide:
            return self._edited(head, list(tree.kids), list(tree.counts), delta)
        by_digit: dict[int, Delta] = {}
        for kid, count in delta:
            by_digit.setdefault(kid.digit(head.level), []).append((kid, count))
        bundles = [bundle for bundle in tree.kids if bundle.head.digit not in by_digit]
        for digit, part in by_digit.items():
            old = tree.bundle(digit)
            new = self.make(self._bundle_head(head, digit), part) if old is None else self.edit(old, part)
            if new.kids:
                bundles.insert(_position(bundles, new), new)
        if sum([bundle.distinct for bundle in bundles]) <= self._most_unbundled:
            return self.make(head, [child for bundle in bundles for child in bundle.children()])
        return self._interned(head, bundles, [1] * len(bundles))

    def _edited(self, head: Head, kids: list[Tree], counts: list[int], delta: Delta) -> Tree:
        if len(delta) > _FEW_EDITS:
            net = dict(merged(list(zip(kids, counts, strict=True)) + delta))
            kids = sorted(net, key=rank_of)
            return self._bundled(head, kids, [net[kid] for kid in kids])
        for kid, change in delta:
            index = _position(kids, kid)
            if index == len(kids) or kids[index] is not kid:
                kids.insert(index, kid)
                counts.insert(index, change)
            elif counts[index] + change == 0:
                kids.pop(index)
                counts.pop(index)
            else:
                counts[index] += change
        return self._bundled(head, kids, counts)

    def _bundled(self, head: Head, kids: list[Tree], counts: list[int]) -> Tree:
        if len(kids) <= self._most_unbundled or head.level == DIGITS:
            return self._interned(head, kids, counts)
        bundles: list[Tree] = []
        start = 0
        for end in range(1, len(kids) + 1):
            digit = kids[start].digit(head.level)
            if end == len(kids) or kids[end].digit(head.level) != digit:
                bundles.append(self._bundled(self._bundle_head(head, digit), kids[start:end], counts[start:end]))
                start = end
        return self._interned(head, bundles, [1] * len(bundles))

    def _bundle_head(self, parent: Head, digit: int) -> Head:
        head = self.head(BUNDLE, (parent.level, digit), ())
        head.level, head.digit = parent.level + 1, digit
        return head

    def _interned(self, head: Head, kid_list: list[Tree], count_list: list[int]) -> Tree:
        total = width = 0
        for index, kid in enumerate(kid_list):
            count = count_list[index]
            total += kid.digest if count == 1 else kid.digest * count
            width += count
        kids = tuple(kid_list)
        counts = tuple(count_list) if width > len(kids) else self._all_ones(width)
        tree = self._buckets[self._bucket(head, total)]
        while tree is not None:
            if tree.total == total and tree.head is head and tree.kids == kids and tree.counts == counts:
                return tree
            tree = tree.next
        self._serial += 1
        tree = Tree(head, kids, counts, total, self._serial)
        self.effort += len(kids) + _EFFORT_PER_TREE + _words_in(tree.links)
        if self._held == len(self._buckets):
            self._refill(self._trees())
        self._hold(tree)
        return tree

    def _all_ones(self, length: int) -> tuple[int, ...]:
        ones = self._ones.get(length)
        if ones is None:
            ones = self._ones[length] = tuple([1] * length)
        return ones

    def _bucket(self, head: Head, total: int) -> int:
        return mix(head.seed, total) & (len(self._buckets) - 1)

    def _hold(self, tree: Tree) -> None:
        bucket = self._bucket(tree.head, tree.total)
        tree.next = self._buckets[bucket]
        self._buckets[bucket] = tree
        self._held += 1

    def _trees(self) -> list[Tree]:
        trees: list[Tree] = []
        for first in self._buckets:
            tree = first
            while tree is not None:
                trees.append(tree)
                tree = tree.next
        return trees

    def _refill(self, trees: list[Tree]) -> None:
        self._buckets = [None] * max(_FEWEST_BUCKETS, 2 << len(trees).bit_length())
        self._held = 0
        for tree in trees:
            self._hold(tree)

    def remember(self, cache: dict[Key, Value], key: Key, value: Value, cost: int) -> None:
        """Enters the value in a cache that `tidy` may empty."""
        if not cache:
            self._forgetters.append(cache.clear)
        cache[key] = value
        self.remembered += cost + 2

    def tidy(self, kept: list[State]) -> bool:
        """Forgets what was remembered, and trees outside `kept`, when either has piled up. Says if trees went."""
        sweep = self._serial >= self._sweep_at
        # There must be room for what a few states need, or each would start from nothing.
        self._most_remembered = max(self._most_remembered, 2 * (self.remembered - self._remembered_before))
        self._remembered_before = self.remembered
        if not sweep and self.remembered < self._most_remembered:
            return False
        for forget in self._forgetters:
            forget()
        self._forgetters.clear()
        self.remembered = self._remembered_before = 0
        if sweep:
            self._filter.forget()
            self._refill(_reachable([state for state in kept if isinstance(state, Tree)] + list(self.pinned)))
            self._sweep_at = self._serial + max(self._patience, self._held)
        return sweep


def _words_in(bits: int) -> int:
    return 0 if bits < 1 << _WORD else bits.bit_length() // _WORD


def _position(kids: list[Tree], kid: Tree) -> int:
    """Where the tree is or belongs. Compiled, this is much faster than `bisect` with a key."""
    low, high = 0, len(kids)
    while low < high:
        middle = (low + high) >> 1
        if kids[middle].rank < kid.rank:
            low = middle + 1
        else:
            high = middle
    return low


def _is_swap(tree: Tree, old: Tree, new: Tree, other: Tree) -> bool:
    """Whether `other` has the children of a tree without repeats, with `new` in place of `old`."""
    kids = tree.kids
    if other.is_wide or other.width != len(kids) or other.has_repeats():
        return False
    index = 0
    has_new = False
    for kid in other.kids:
        if kid is new:
            has_new = True
            continue
        if index < len(kids) and kids[index] is old:
            index += 1
        if index == len(kids) or kids[index] is not kid:
            return False
        index += 1
    return has_new


def _reachable(stack: list[Tree]) -> list[Tree]:
    found: list[Tree] = []
    while stack:
        tree = stack.pop()
        if not tree.is_marked:
            tree.is_marked = True
            found.append(tree)
            for kid in tree.kids:
                if not kid.is_marked:
                    stack.append(kid)
    for tree in found:
        tree.is_marked = False
    return found
