"""Canonical keys for trees whose links may be renamed.

A link is numbered at the lowest tree that holds all its ports. So a subtree's form depends only
on the order of the links that leave it, and is remembered from state to state. A key describes
the whole state: hashes only decide the order in which links are numbered.
"""

from __future__ import annotations

from typing import Final, cast

from big2prism_runtime.forest.links import links_in
from big2prism_runtime.forest.tree import Store, Tree, mix
from big2prism_runtime.labelling import Graph, canonical_order

Links = tuple[int, ...]


class _Outline:
    """A tree as seen from outside, given the links that leave it."""

    def __init__(self, colour: int, leaving: dict[int, int], bound: dict[int, int], kids: list[_Outline]) -> None:
        # Hashes that no renaming changes: of the tree, and of each link's place in it.
        self.colour: Final = colour
        self.leaving: Final = leaving
        self.bound: Final = bound
        # The outlines of the children that have movable links.
        self.kids: Final = kids
        self.forms: Final[dict[Links, int]] = {}


class Canon:
    def __init__(self, store: Store) -> None:
        self._store: Final = store

    def key(self, state: Tree) -> object:
        if state.links <= 1:
            return state
        return self._describe(state, self._outline(state, 0), ())

    def _outline(self, tree: Tree, leaving: int) -> _Outline:
        head = tree.head
        seen = head.links
        shared = leaving | seen
        for index, kid in enumerate(tree.kids):
            shared |= kid.links if tree.counts[index] > 1 else kid.links & seen
            seen |= kid.links
        shared &= ~1
        places: dict[int, int] = {}
        for link in head.ports:
            if link >= self._store.first_movable:
                places[link] = places.get(link, 0) + 1
        kids: list[_Outline] = []
        total = 0
        for index, kid in enumerate(tree.kids):
            count = tree.counts[index]
            if kid.links <= 1:
                total += (kid.rank >> 32) * count
                continue
            # Negative, because other memo keys are bits.
            key = ~(kid.links & shared)
            known = None if kid.memo is None else kid.memo.get(key)
            if known is None:
                outline = self._outline(kid, ~key)
                self._store.remember(kid, key, outline, 8 + len(outline.leaving) + len(outline.bound))
            else:
                outline = cast(_Outline, known)
            kids.append(outline)
            total += outline.colour * count
            for link, place in outline.leaving.items():
                places[link] = places.get(link, 0) + place * count
        colour = mix(head.plain_seed, total)
        # A region changes in every state. Leaving it out keeps the order of untouched links.
        salt = colour if head.nodes else head.plain_seed
        leaves = {link: mix(salt, places.pop(link)) for link in links_in(leaving)}
        return _Outline(colour, leaves, places, kids)

    def _form(self, tree: Tree, outline: _Outline, leaving: Links) -> int:
        """Equal for two trees when one is the other with its links renamed, `leaving` in order."""
        form = outline.forms.get(leaving)
        if form is None:
            form = outline.forms[leaving] = self._store.intern(self._describe(tree, outline, leaving))
        return form

    def _describe(self, tree: Tree, outline: _Outline, leaving: Links) -> Links:
        first_closed = self._store.first_closed
        order = list(leaving) + self._bound_in_order(tree, outline, leaving)
        numbers = {link: number for number, link in enumerate(order)}
        words = [tree.head.plain, len(leaving), len(order)]
        if self._store.first_movable < first_closed:
            words.extend([1 if link < first_closed else 0 for link in order])
        words.extend(sorted([numbers[link] for link in tree.head.ports if link in numbers]))
        entries: list[list[int]] = []
        position = 0
        for index, kid in enumerate(tree.kids):
            if kid.links <= 1:
                entries.append([~kid.rank, tree.counts[index]])
                continue
            inside = outline.kids[position]
            position += 1
            used = sorted([numbers[link] for link in inside.leaving])
            form = self._form(kid, inside, tuple([order[number] for number in used]))
            entries.append([form, tree.counts[index], *used])
        entries.sort()
        for entry in entries:
            words.extend(entry)
        return tuple(words)

    def _bound_in_order(self, tree: Tree, outline: _Outline, leaving: Links) -> list[int]:
        by_place = {place: link for link, place in outline.bound.items()}
        if len(by_place) == len(outline.bound):
            return [by_place[place] for place in sorted(by_place)]
        graph = Graph()
        vertices = {link: graph.vertex(-3 - position) for position, link in enumerate(leaving)}
        self._draw(graph, vertices, tree, outline, 0)
        links = {vertices[link]: link for link in outline.bound}
        return [links[vertex] for vertex in canonical_order(graph.colours, graph.edges) if vertex in links]

    def _draw(self, graph: Graph, links: dict[int, int], tree: Tree, outline: _Outline, count: int) -> int:
        """Add the tree to the graph. Subtrees that no link leaves become part of a colour."""
        store = self._store
        linked: list[int] = []
        sealed: list[tuple[int, int]] = []
        position = 0
        for index, kid in enumerate(tree.kids):
            if kid.links <= 1:
                sealed.append((~kid.rank, tree.counts[index]))
                continue
            inside = outline.kids[position]
            position += 1
            if inside.leaving:
                linked.append(self._draw(graph, links, kid, inside, tree.counts[index]))
            else:
                sealed.append((self._form(kid, inside, ()), tree.counts[index]))
        vertex = graph.vertex(store.intern((tree.head.plain, count, tuple(sorted(sealed)))))
        for child in linked:
            graph.nest(vertex, child)
        for link in tree.head.ports:
            if link >= store.first_movable:
                if link not in links:
                    links[link] = graph.vertex(-1 if link < store.first_closed else -2)
                graph.attach(vertex, links[link])
        return vertex
