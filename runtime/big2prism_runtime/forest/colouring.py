"""Colour refinement on trees: hashes of a subtree and of its links that no renaming of links changes.

A link is bound at the lowest tree that holds all its ports, and leaves the trees below. So a subtree's
colouring depends only on which links leave it, and is remembered from state to state.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.filter import bits_in
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import GROUP, Delta, Tree, mix

_MOST_ROUNDS: Final = 8
_FEW_ENDS: Final = 16
_MOVABLE: Final = ~1


class Link:
    """One for each link of the state. Its fields are scratch space, which spares a dict for each tree."""

    def __init__(self, index: int) -> None:
        self.index: Final = index
        self.colour = self.finer = self.number = self.visit = 0


class End:
    """A link that leaves a subtree, and the colour of its place in it."""

    def __init__(self, link: Link, colour: int) -> None:
        self.link: Final = link
        self.colour: Final = colour


class Colouring:
    def __init__(self, tree: Tree, parts: Tree, leaving: int, colour: int, kids: list[Colouring]) -> None:
        self.tree: Final = tree
        # The same node, with children that tied links connect gathered into groups.
        self.parts: Final = parts
        self.leaving: Final = leaving
        self.colour: Final = colour
        # Of the parts that have movable links, in their order.
        self.kids: Final = kids
        # Both by ascending colour, unless `is_tied`, when some bound links have the same.
        self.ends: list[End] = []
        self.bound: list[Link] = []
        self.is_tied = False
        self.has_own_links = False
        # Whether two siblings, here or below, may differ only in links of their own.
        self.may_have_orbits = False
        # The canonical form, if it is known to be the same for any order of like ends; else by that order.
        self.form = -1
        self.forms: dict[tuple[Link, ...], int] | None = None
        # Another colouring of the same tree, where other links leave it.
        self.other: Colouring | None = None


class Colourer:
    def __init__(self, store: Store) -> None:
        self._store: Final = store
        self._links: Final[list[Link]] = []
        self._known: Final[dict[Tree, Colouring]] = {}
        self._visit = 0

    def link(self, index: int) -> Link:
        while index >= len(self._links):
            self._links.append(Link(len(self._links)))
        return self._links[index]

    def of_state(self, state: Tree) -> Colouring:
        colouring = self._colouring(state, state, 0)
        state.may_have_orbits = colouring.may_have_orbits
        return colouring

    def _remembered(self, tree: Tree, leaving: int) -> Colouring:
        first = colouring = self._known.get(tree)
        while colouring is not None and colouring.leaving != leaving:
            colouring = colouring.other
        if colouring is None:
            colouring = self._colouring(tree, tree, leaving)
            colouring.other = first
            self._store.remember(self._known, tree, colouring, 6 + len(colouring.ends) + len(colouring.bound) // 2)
        return colouring

    def _colouring(self, tree: Tree, parts: Tree, leaving: int) -> Colouring:
        if parts.is_wide:
            parts = self._unbundled(parts)
        head = parts.head
        shared = (leaving | _shared_links(parts)) & _MOVABLE
        kids: list[Colouring] = []
        copies: list[int] = []
        total = 0
        for index, kid in enumerate(parts.kids):
            count = parts.counts[index]
            if kid.has_movable_links():
                leaves = kid.links & shared
                inside = self._colouring(kid, kid, leaves) if kid.head.is_region else self._remembered(kid, leaves)
                kids.append(inside)
                copies.append(count)
                total += inside.colour * count
            else:
                total += kid.digest * count
        result = Colouring(tree, parts, leaving, mix(head.plain_seed, total), kids)
        bound = self._coloured_links(parts, kids, copies)
        if leaving:
            # A region changes in every state. Leaving its colour out keeps the order of untouched links.
            salt = head.plain_seed if head.is_region else result.colour
            result.ends = [End(link, mix(salt, link.colour)) for link in bound if leaving >> link.index & 1]
            sort_ends(result.ends)
            bound = [link for link in bound if not leaving >> link.index & 1]
        if len(bound) > 1:
            by_colour = _refined(bound, result, copies)
            if len(by_colour) == len(bound):
                bound = [by_colour[colour] for colour in sorted(by_colour)]
            else:
                grouped = _grouped(self._store, parts, _tied(bound, by_colour) & ~head.links)
                if grouped is not parts:
                    return self._colouring(tree, grouped, leaving)
                result.is_tied = True
        result.bound = bound
        _note_own_links(result)
        return result

    def _unbundled(self, wide: Tree) -> Tree:
        """A stand-in with the children that have movable links, and one tree for all the others."""
        store = self._store
        linked = wide.children_on(_MOVABLE)
        rest = store.rehead(store.head(GROUP, (), ()), wide, [(kid, -count) for kid, count in linked])
        store.pinned.add(rest)
        children = linked + [(rest, 1)] if rest.kids else linked
        return Tree(wide.head, tuple([kid for kid, _ in children]), tuple([count for _, count in children]), 0, 0)

    def _coloured_links(self, parts: Tree, kids: list[Colouring], copies: list[int]) -> list[Link]:
        """The links on the node and those that leave its children, each coloured by where it lies."""
        self._visit += 1
        links: list[Link] = []
        for port in parts.head.ports:
            if port >= self._store.first_movable:
                self._add_colour(self.link(port), 1, links)
        for index, kid in enumerate(kids):
            count = copies[index]
            for end in kid.ends:
                self._add_colour(end.link, end.colour * count, links)
        for link in links:
            link.colour = mix(1, link.colour)
        return links

    def _add_colour(self, link: Link, colour: int, links: list[Link]) -> None:
        if link.visit == self._visit:
            link.colour += colour
        else:
            link.visit, link.colour = self._visit, colour
            links.append(link)


def sort_ends(ends: list[End]) -> None:
    """By colour, and then by the numbers of their links. Most lists are short, or in order already."""
    for index in range(1, len(ends)):
        end = ends[index]
        while index and _place_of(ends[index - 1]) > _place_of(end):
            if len(ends) > _FEW_ENDS:
                ends.sort(key=_place_of)
                return
            ends[index], ends[index - 1] = ends[index - 1], end
            index -= 1


def _place_of(end: End) -> int:
    return end.colour << 32 | end.link.number


def _shared_links(tree: Tree) -> int:
    """Those that leave a child, to the node or to another child."""
    seen = shared = tree.head.links
    has_repeats = tree.has_repeats()
    for index, kid in enumerate(tree.kids):
        shared |= kid.links if has_repeats and tree.counts[index] > 1 else kid.links & seen
        seen |= kid.links
    return shared


def _refined(bound: list[Link], around: Colouring, copies: list[int]) -> dict[int, Link]:
    """Tells like links apart by the other links of the children that they reach. Returns a link of each colour."""
    by_colour = {link.colour: link for link in bound}
    for _ in range(_MOST_ROUNDS // 2):
        before = len(by_colour)
        if before == len(bound):
            break
        # Counting colours costs more than a round.
        _refine_once(bound, around.kids, copies)
        _refine_once(bound, around.kids, copies)
        by_colour = {link.colour: link for link in bound}
        if len(by_colour) <= before:
            break
    return by_colour


def _refine_once(bound: list[Link], kids: list[Colouring], copies: list[int]) -> None:
    for link in bound:
        link.finer = link.colour
    for index, kid in enumerate(kids):
        if len(kid.ends) > 1:
            around = 0
            for end in kid.ends:
                around += mix(end.colour, end.link.colour)
            around = mix(kid.colour, around)
            count = copies[index]
            for end in kid.ends:
                link = end.link
                link.finer += mix(end.colour, around) * count
    for link in bound:
        link.colour = mix(1, link.finer)


def _note_own_links(colouring: Colouring) -> None:
    colouring.has_own_links = len(colouring.bound) > 0
    colours: set[int] | None = None
    for kid in colouring.kids:
        if kid.has_own_links:
            if colours is None:
                colours = set()
            colouring.has_own_links = True
            colouring.may_have_orbits = colouring.may_have_orbits or kid.may_have_orbits or kid.colour in colours
            colours.add(kid.colour)


def _tied(bound: list[Link], by_colour: dict[int, Link]) -> int:
    tied = 0
    for link in bound:
        other = by_colour[link.colour]
        if other is not link:
            tied |= 1 << link.index | 1 << other.index
    return tied


def _grouped(store: Store, tree: Tree, tied: int) -> Tree:
    """The tree with each set of children that tied links connect put into a group, which then binds them."""
    if not tied:
        return tree
    holders: dict[int, list[int]] = {}
    links = [bits_in(kid.links & tied) for kid in tree.kids]
    for index, held in enumerate(links):
        for link in held:
            holders.setdefault(link, []).append(index)
    head = store.head(GROUP, (), ())
    children: Delta = []
    seen: set[int] = set()
    for first, kid in enumerate(tree.kids):
        if not links[first]:
            children.append((kid, tree.counts[first]))
        elif first not in seen:
            seen.add(first)
            members = [first]
            position = 0
            while position < len(members):
                for link in links[members[position]]:
                    for other in holders.pop(link, []):
                        if other not in seen:
                            seen.add(other)
                            members.append(other)
                position += 1
            if len(members) == len(links) and tree.head is head:
                return tree
            children.append((store.make(head, [(tree.kids[m], tree.counts[m]) for m in members]), 1))
    return store.make(tree.head, children)
