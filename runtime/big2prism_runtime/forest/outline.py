"""Outlines: what a subtree looks like from outside, whatever its links are called.

A link is bound at the lowest tree that holds all its ports, and leaves the trees below. So a
subtree's outline depends only on which links leave it, and is remembered from state to state.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.links import links_in
from big2prism_runtime.forest.tree import GROUP, Delta, Store, Tree, mix

_REFINING_ROUNDS: Final = 4


class Outline:
    def __init__(
        self, tree: Tree, colour: int, leaving: dict[int, int], bound: dict[int, int], kids: list[Outline]
    ) -> None:
        # Its children may have been gathered into groups.
        self.tree: Final = tree
        # Hashes that no renaming changes: of the tree, and of each link's place in it.
        self.colour: Final = colour
        self.leaving: Final = leaving
        self.bound: Final = bound
        # The outlines of the children that have movable links.
        self.kids: Final = kids
        self.forms: Final[dict[tuple[int, ...], int]] = {}
        self.has_own_links: bool = bool(bound)
        # Whether two siblings, here or below, may differ only in links of their own.
        self.may_have_twins = False
        colours: set[int] = set()
        for kid in kids:
            if kid.has_own_links:
                self.has_own_links = True
                if kid.may_have_twins or kid.colour in colours:
                    self.may_have_twins = True
                colours.add(kid.colour)


def outline_of(store: Store, tree: Tree, leaving: int) -> Outline:
    head = tree.head
    counts = tree.counts
    seen = head.links
    shared = leaving | seen
    index = 0
    for kid in tree.kids:
        if kid.links > 1:
            shared |= kid.links if counts[index] > 1 else kid.links & seen
            seen |= kid.links
        index += 1  # noqa: SIM113 (cheaper than enumerate)
    shared &= ~1
    places: dict[int, int] = {}
    for link in head.ports:
        if link >= store.first_movable:
            places[link] = places.get(link, 0) + 1
    kids: list[Outline] = []
    copies: list[int] = []
    total = 0
    for index, kid in enumerate(tree.kids):
        count = counts[index]
        if kid.links <= 1:
            total += kid.digest * count
            continue
        # Negative, because other memo keys are bits.
        key = ~(kid.links & shared)
        outline: Outline | None = None if kid.memo is None else kid.memo.get(key)
        if outline is None:
            outline = outline_of(store, kid, ~key)
            store.remember(kid, key, outline, 8 + len(outline.leaving) + len(outline.bound))
        kids.append(outline)
        copies.append(count)
        total += outline.colour * count
        for link, place in outline.leaving.items():
            places[link] = places.get(link, 0) + place * count
    colour = mix(head.plain_seed, total)
    # A region changes in every state. Leaving it out keeps the order of untouched links.
    salt = colour if head.nodes else head.plain_seed
    leaves = {link: mix(salt, places.pop(link)) for link in links_in(leaving)}
    if len(places) > 1 and len(set(places.values())) < len(places):
        places = _refined(places, kids, copies)
        grouped = _grouped(store, tree, _tied(places) & ~head.links)
        if grouped is not tree:
            return outline_of(store, grouped, leaving)
    return Outline(tree, colour, leaves, places, kids)


def _refined(places: dict[int, int], kids: list[Outline], copies: list[int]) -> dict[int, int]:
    """Tell like links apart by the other links of the children that they reach."""
    distinct = len(set(places.values()))
    for _ in range(_REFINING_ROUNDS):
        finer = {link: mix(1, place) for link, place in places.items()}
        coarse = dict(finer)
        for index, kid in enumerate(kids):
            if len(kid.leaving) > 1:
                around = 0
                for link, place in kid.leaving.items():
                    around += place * coarse.get(link, 0)
                around = mix(kid.colour, around)
                for link, place in kid.leaving.items():
                    if link in finer:
                        finer[link] += (place ^ around) * copies[index]
        before, distinct, places = distinct, len(set(finer.values())), finer
        if distinct <= before or distinct == len(places):
            break
    return places


def _tied(places: dict[int, int]) -> int:
    first: dict[int, int] = {}
    tied = 0
    for link, place in places.items():
        other = first.setdefault(place, link)
        if other != link:
            tied |= 1 << link | 1 << other
    return tied


def _grouped(store: Store, tree: Tree, tied: int) -> Tree:
    """The tree with each set of children that tied links connect put into a group, which then binds them."""
    if not tied:
        return tree
    holders: dict[int, list[int]] = {}
    links = [links_in(kid.links & tied) for kid in tree.kids]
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
