"""Counts like parts that have closed links of their own, such as bound pairs, as equal trees are counted.

No pattern can touch more of them than it has nodes. So a state keeps that many, and the others wait in a reserve:
a leaf that no pattern matches, held once with a count.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.canonical import Forms
from big2prism_runtime.forest.colouring import Colouring
from big2prism_runtime.forest.filter import bits_in
from big2prism_runtime.forest.links import Namer
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import GROUP, RESERVE, Delta, Tree
from big2prism_runtime.system import System


class Reserves:
    def __init__(self, system: System, store: Store, forms: Forms, fewest_kept: int) -> None:
        self._store: Final = store
        self._forms: Final = forms
        rules = system.rules
        # Copies of a site share their closed links, which parts in reserve could not.
        self._are_allowed: Final = all([len(set(rule.origins)) == len(rule.origins) for rule in rules])
        self._most_taken: Final[int] = max([len(rule.redex.controls) for rule in rules], default=0)
        patterns = [condition.pattern for rule in rules for condition in rule.conditions]
        patterns += [predicate.pattern for predicate in system.predicates] + list(system.patterns)
        self._kept: Final[int] = max(
            fewest_kept, self._most_taken + max([len(p.controls) for p in patterns], default=0)
        )

    def balanced(self, state: Tree) -> Colouring:
        """The state with the right number of each part in reserve. It must be at most one step from such a state."""
        if state.has_reserve:
            state = self._drawn_on(state, Namer(self._store, state.links))
        while True:
            colouring = self._forms.colourer.of_state(state)
            state = self._stocked(colouring) if self._are_allowed and colouring.may_have_orbits else state
            if state is colouring.tree:
                return colouring

    def _drawn_on(self, tree: Tree, namer: Namer) -> Tree:
        """Takes as many parts out of each reserve as one step can have used up."""
        store = self._store
        delta: Delta = []
        for kid, count in tree.children():
            sample = kid.head.sample
            if sample is not None:
                for _ in range(min(count, self._most_taken)):
                    names = {link: namer.fresh() for link in bits_in(sample.links) if link >= store.first_closed}
                    delta += [(kid, -1)] + self._renamed(sample, names).children()
            elif kid.has_reserve:
                for _ in range(count):
                    delta += [(kid, -1), (self._drawn_on(kid, namer), 1)]
        return store.edit(tree, delta)

    def _renamed(self, tree: Tree, names: dict[int, int]) -> Tree:
        if not tree.has_movable_links():
            return tree
        old = tree.head
        ports = tuple(sorted([names.get(link, link) for link in old.ports]))
        head = self._store.head(old.name, old.arguments, ports)
        return self._store.make(head, [(self._renamed(kid, names), count) for kid, count in tree.children()])

    def _stocked(self, colouring: Colouring) -> Tree:
        """Puts parts that are too many in reserve, the innermost first."""
        delta: Delta = []
        for kid in _children(colouring):
            stocked = self._stocked(kid) if kid.may_have_orbits else kid.tree
            if stocked is not kid.tree:
                delta += [(kid.tree, -1), (stocked, 1)]
        if not delta and len(colouring.kids) > self._kept:
            for parts in self._forms.alike(colouring):
                if len(parts) > self._kept and not parts[0].ends and not self._has_open_name(parts[0].tree):
                    surplus = parts[self._kept :]
                    delta += [(kid, -count) for part in surplus for kid, count in _trees(part.tree)]
                    delta.append((self._reserve(parts[0]), len(surplus)))
        return self._store.edit(colouring.tree, delta)

    def _has_open_name(self, tree: Tree) -> bool:
        return tree.links & ((1 << self._store.first_closed) - 2) != 0

    def _reserve(self, part: Colouring) -> Tree:
        store = self._store
        head = store.head(RESERVE, (part.form,), ())
        if head.sample is None:
            sample = head.sample = store.make(store.head(GROUP, (), ()), _trees(part.tree))
            head.size, head.depth = sample.size, sample.depth
            store.pinned.update([sample, store.make(head, [])])
        return store.make(head, [])


def _children(colouring: Colouring) -> list[Colouring]:
    """Those with movable links, out of their groups."""
    return [each for kid in colouring.kids for each in (_children(kid) if kid.tree.head.name == GROUP else [kid])]


def _trees(part: Tree) -> Delta:
    """A child, or the children in a group."""
    if part.head.name != GROUP:
        return [(part, 1)]
    return [(tree, copies * count) for kid, count in part.children() for tree, copies in _trees(kid)]
