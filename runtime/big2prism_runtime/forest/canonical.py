"""Canonical forms of trees whose links may be renamed, and the orbits in such trees.

A form describes the whole tree. Colours only decide the order in which its links are numbered.
"""

from __future__ import annotations

import marshal
from typing import Final

from big2prism_runtime.forest.colouring import Colourer, Colouring, End, Link, sort_ends
from big2prism_runtime.forest.match import Orbits
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import GROUP, Tree
from big2prism_runtime.labelling import Graph, canonical_order
from big2prism_runtime.orbits import InOrbit

_FEW_ENDS: Final = 8
# Later versions write an object differently if it is used twice.
_PLAIN_MARSHAL: Final = 2


class Forms:
    def __init__(self, store: Store) -> None:
        self.colourer: Final = Colourer(store)
        self._store: Final = store
        self._numbers: Final[dict[bytes | tuple[int, ...], int]] = {}
        self._orbits = 0

    def _number(self, description: bytes | tuple[int, ...]) -> int:
        return self._numbers.setdefault(description, len(self._numbers))

    def key(self, state: Colouring) -> bytes:
        return self._description(state, [])

    def form(self, colouring: Colouring, leaving: list[Link]) -> int:
        """Equal for two trees when one is the other with its links renamed, `leaving` in order.

        They must be by ascending colour of their ends.
        """
        if colouring.form >= 0:
            return colouring.form
        forms = colouring.forms
        if forms is None:
            description = self._description(colouring, leaving)
            if self._ignores_order(colouring, leaving, description):
                colouring.form = self._number(description)
                return colouring.form
            forms = colouring.forms = {tuple(leaving): self._number(description)}
        key = tuple(leaving)
        if key not in forms:
            forms[key] = self._number(self._description(colouring, leaving))
        return forms[key]

    def _ignores_order(self, colouring: Colouring, leaving: list[Link], description: bytes) -> bool:
        """Whether it is cheap to see that links with like ends are interchangeable."""
        ends = colouring.ends
        for index in range(1, len(ends)):
            if ends[index - 1].colour == ends[index].colour:
                swapped = leaving.copy()
                swapped[index - 1], swapped[index] = leaving[index], leaving[index - 1]
                if len(ends) > _FEW_ENDS or self._description(colouring, swapped) != description:
                    return False
        return True

    def _description(self, colouring: Colouring, leaving: list[Link]) -> bytes:
        """The node and its children, with the links numbered in their canonical order."""
        store, parts = self._store, colouring.parts
        order = leaving + (self._with_ties_broken(colouring, leaving) if colouring.is_tied else colouring.bound)
        for number, link in enumerate(order):
            link.number = number
        words = [parts.head.plain, len(leaving), len(order)]
        if store.first_movable < store.first_closed:
            words.extend([1 if link.index < store.first_closed else 0 for link in order])
        if parts.head.links > 1:
            ports = [port for port in parts.head.ports if port >= store.first_movable]
            words.extend(sorted([self.colourer.link(port).number for port in ports]))
        return marshal.dumps(words + self._children(colouring, len(order).bit_length()), _PLAIN_MARSHAL)

    def _children(self, colouring: Colouring, bits: int) -> list[int]:
        """A word for each, ascending. It holds the child's form and count, and the numbers of its links."""
        parts = colouring.parts
        words: list[int] = []
        # Finding a form renumbers links, so it must wait.
        waiting: list[tuple[Colouring, int, int]] = []
        position = 0
        for index, kid in enumerate(parts.kids):
            count = parts.counts[index]
            if not kid.has_movable_links():
                words.append(~kid.serial() if count == 1 else self._number((~kid.serial(), count)) << bits)
                continue
            inside = colouring.kids[position]
            position += 1
            sort_ends(inside.ends)
            numbers = _packed_numbers(inside.ends, bits)
            if inside.form >= 0 and count == 1:
                words.append(inside.form << bits * (len(inside.ends) + 1) | numbers)
            else:
                waiting.append((inside, count, numbers))
        for (inside, count, numbers), leaving in zip(waiting, [_links_of(each[0].ends) for each in waiting]):  # noqa: B905 (a keyword slows zip down)
            form = self.form(inside, leaving)
            words.append((form if count == 1 else self._number((form, count))) << bits * (len(leaving) + 1) | numbers)
        words.sort()
        return words

    def _with_ties_broken(self, colouring: Colouring, leaving: list[Link]) -> list[Link]:
        graph = Graph()
        vertices = {link.index: graph.vertex(-3 - position) for position, link in enumerate(leaving)}
        self._draw(graph, vertices, colouring, 0)
        links = {vertices[link.index]: link for link in colouring.bound}
        return [links[vertex] for vertex in canonical_order(graph.colours, graph.edges) if vertex in links]

    def _draw(self, graph: Graph, links: dict[int, int], colouring: Colouring, count: int) -> int:
        """Adds the tree to the graph. Subtrees that no link leaves become part of a colour."""
        store, parts = self._store, colouring.parts
        linked: list[int] = []
        sealed: list[int] = []
        position = 0
        for index, kid in enumerate(parts.kids):
            if not kid.has_movable_links():
                sealed.append(self._number((~kid.serial(), parts.counts[index])))
                continue
            inside = colouring.kids[position]
            position += 1
            if inside.ends:
                linked.append(self._draw(graph, links, inside, parts.counts[index]))
            else:
                sealed.append(self._number((self.form(inside, []), parts.counts[index])))
        vertex = graph.vertex(self._number(tuple([parts.head.plain, count, -1] + sorted(sealed))))
        for child in linked:
            graph.nest(vertex, child)
        for link in parts.head.ports:
            if link >= store.first_movable:
                if link not in links:
                    links[link] = graph.vertex(-1 if link < store.first_closed else -2)
                graph.attach(vertex, links[link])
        return vertex

    def alike(self, colouring: Colouring) -> list[list[Colouring]]:
        """The parts that have links of their own, in classes that differ in nothing else."""
        classes: dict[tuple[int, tuple[Link, ...]], list[Colouring]] = {}
        for kid in colouring.kids:
            if kid.has_own_links:
                leaving = _links_of(sorted(kid.ends, key=lambda end: (end.colour, end.link.index)))
                classes.setdefault((self.form(kid, leaving), tuple(leaving)), []).append(kid)
        return list(classes.values())

    def orbits(self, state: Colouring) -> Orbits:
        """Of siblings, or linked sets of them, that differ only in links of their own. Equal trees need none."""
        orbits: Orbits = {}
        self._enter(orbits, state.tree, state, [])
        return orbits

    def _enter(self, orbits: Orbits, parent: Tree, colouring: Colouring, around: list[InOrbit]) -> None:
        """Enters the children of the parent, or of a group of its children that lies in the orbits `around`."""
        places = orbits.setdefault(parent, {})
        reserves = reserves_in(parent) if colouring.tree is parent else {}
        own: dict[Colouring, list[InOrbit]] = {}
        for parts in self.alike(colouring):
            if len(parts) > 1:
                self._orbits += 1
                size = len(parts) + (0 if parts[0].ends else reserves.get(parts[0].form, 0))
                for position, part in enumerate(parts):
                    own[part] = around + [InOrbit(self._orbits, position, size)]
        for part in colouring.kids:
            if part.tree.head.name == GROUP:
                self._enter(orbits, parent, part, own.get(part, around))
                continue
            if around or part in own:
                places[part.tree] = own.get(part, around)
            if part.may_have_orbits:
                self._enter(orbits, part.tree, part, [])


def reserves_in(parent: Tree) -> dict[object, int]:
    """How many copies of each form the tree holds in reserve."""
    if not parent.has_reserve:
        return {}
    return {kid.head.arguments[0]: count for kid, count in parent.children() if kid.head.sample is not None}


def _links_of(ends: list[End]) -> list[Link]:
    return [end.link for end in ends]


def _packed_numbers(ends: list[End], bits: int) -> int:
    """The numbers of the links, and last how many they are, as the digits of one number."""
    packed = 0
    for end in ends:
        packed = packed << bits | end.link.number
    return packed << bits | len(ends)
