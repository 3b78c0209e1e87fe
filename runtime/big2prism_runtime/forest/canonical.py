"""Canonical keys for trees whose links may be renamed, and the twins in such trees.

A key describes the whole state. The hashes in outlines only decide the order in which links are numbered.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.match import Twins
from big2prism_runtime.forest.outline import Outline, outline_of
from big2prism_runtime.forest.tree import GROUP, Store, Tree
from big2prism_runtime.labelling import Graph, canonical_order
from big2prism_runtime.twins import Seat

Links = tuple[int, ...]


class Canon:
    def __init__(self, store: Store) -> None:
        self._store: Final = store
        self._sets_of_twins = 0

    def key(self, state: Tree) -> object:
        if state.links <= 1:
            return state
        return self._describe(self._outline(state), ())

    def twins(self, state: Tree) -> Twins | None:
        """Siblings, or linked sets of them, that differ only in links of their own. Equal trees need no such help."""
        if state.links <= 1 or not state.may_have_twins:
            return None
        outline = self._outline(state)
        if not outline.may_have_twins:
            return None
        twins: Twins = {}
        self._seat(twins, state, outline, [])
        return twins

    def _outline(self, state: Tree) -> Outline:
        outline = outline_of(self._store, state, 0)
        state.may_have_twins = outline.may_have_twins
        return outline

    def _seat(self, twins: Twins, parent: Tree, outline: Outline, around: list[Seat]) -> None:
        """Seat the children of the parent, or of a group of its children that has the seats `around`."""
        seats = twins.setdefault(parent, {})
        alike: dict[object, list[int]] = {}
        for index, inside in enumerate(outline.kids):
            leaving = tuple(inside.leaving)
            alike.setdefault((self._form(inside, leaving), leaving) if inside.has_own_links else index, []).append(
                index
            )
        kids = [kid for kid in outline.tree.kids if kid.links > 1]
        for indices in alike.values():
            self._sets_of_twins += 1
            number = self._sets_of_twins
            for position, index in enumerate(indices):
                kid, inside = kids[index], outline.kids[index]
                own = around + [(number, position, len(indices))] if len(indices) > 1 else around
                if kid.head.name == GROUP:
                    self._seat(twins, parent, inside, own)
                    continue
                if own:
                    seats[kid] = own
                if inside.may_have_twins:
                    self._seat(twins, kid, inside, [])

    def _form(self, outline: Outline, leaving: Links) -> int:
        """Equal for two trees when one is the other with its links renamed, `leaving` in order."""
        form = outline.forms.get(leaving)
        if form is None:
            form = outline.forms[leaving] = self._store.intern(self._describe(outline, leaving))
        return form

    def _describe(self, outline: Outline, leaving: Links) -> Links:
        tree = outline.tree
        first_closed = self._store.first_closed
        order = list(leaving) + self._bound_in_order(outline, leaving)
        numbers = {link: number for number, link in enumerate(order)}
        words = [tree.head.plain, len(leaving), len(order)]
        if self._store.first_movable < first_closed:
            words.extend([1 if link < first_closed else 0 for link in order])
        if tree.head.links > 1:
            words.extend(sorted([numbers[link] for link in tree.head.ports if link in numbers]))
        entries: list[list[int]] = []
        position = 0
        for index, kid in enumerate(tree.kids):
            if kid.links <= 1:
                entries.append([~kid.rank, tree.counts[index]])
                continue
            inside = outline.kids[position]
            position += 1
            links = sorted(inside.leaving, key=numbers.__getitem__) if len(inside.leaving) > 1 else inside.leaving
            entry = [self._form(inside, tuple(links)), tree.counts[index]]
            for link in links:
                entry.append(numbers[link])
            entries.append(entry)
        entries.sort()
        for entry in entries:
            words.extend(entry)
        return tuple(words)

    def _bound_in_order(self, outline: Outline, leaving: Links) -> list[int]:
        bound = outline.bound
        if len(set(bound.values())) == len(bound):
            return sorted(bound, key=bound.__getitem__)
        graph = Graph()
        vertices = {link: graph.vertex(-3 - position) for position, link in enumerate(leaving)}
        self._draw(graph, vertices, outline, 0)
        links = {vertices[link]: link for link in bound}
        return [links[vertex] for vertex in canonical_order(graph.colours, graph.edges) if vertex in links]

    def _draw(self, graph: Graph, links: dict[int, int], outline: Outline, count: int) -> int:
        """Add the tree to the graph. Subtrees that no link leaves become part of a colour."""
        store, tree = self._store, outline.tree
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
                linked.append(self._draw(graph, links, inside, tree.counts[index]))
            else:
                sealed.append((self._form(inside, ()), tree.counts[index]))
        vertex = graph.vertex(store.intern((tree.head.plain, count, tuple(sorted(sealed)))))
        for child in linked:
            graph.nest(vertex, child)
        for link in tree.head.ports:
            if link >= store.first_movable:
                if link not in links:
                    links[link] = graph.vertex(-1 if link < store.first_closed else -2)
                graph.attach(vertex, links[link])
        return vertex
