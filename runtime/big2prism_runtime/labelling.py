"""Canonical labelling of coloured graphs, by refinement, decomposition and search."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.refinement import Edges, cells_of, refine

Certificate = tuple[int, ...]

_DOWNWARD: Final = 1 << 28


class Graph:
    """Places and links as vertices. Nestings are directed edges, and ports undirected ones."""

    def __init__(self) -> None:
        self.colours: Final[list[int]] = []
        self.edges: Final[Edges] = []

    def vertex(self, colour: int) -> int:
        self.colours.append(colour)
        self.edges.append([])
        return len(self.colours) - 1

    def nest(self, parent: int, child: int) -> None:
        self.edges[parent].append((child, _DOWNWARD))
        self.edges[child].append((parent, 1))

    def attach(self, node: int, link: int) -> None:
        self.edges[node].append((link, 1))
        self.edges[link].append((node, 1))


def canonical_order(colours: list[int], edges: Edges) -> list[int]:
    """An order of the vertices under which isomorphic graphs have equal certificates."""
    return _Search().order(colours, edges, False)


def certificate(colours: list[int], edges: Edges, order: list[int]) -> Certificate:
    """The whole graph, written down with its vertices in the given order."""
    size = len(order)
    position = [0] * size
    for index, vertex in enumerate(order):
        position[vertex] = index
    words: list[int] = []
    for vertex in order:
        words.append(colours[vertex])
        words.append(len(edges[vertex]))
        words.extend(sorted([weight * size + position[other] for other, weight in edges[vertex]]))
    return tuple(words)


def canonical_certificate(colours: list[int], edges: Edges) -> Certificate:
    """Equal for two graphs exactly when they are isomorphic."""
    return certificate(colours, edges, canonical_order(colours, edges))


def singled_out(refined: list[int], vertex: int) -> list[int]:
    """A refined colouring in which the vertex has a colour of its own."""
    colours = refined.copy()
    colours[vertex] = len(refined)
    return colours


class _Search:
    def __init__(self) -> None:
        self._guesses = 0

    def order(self, colours: list[int], edges: Edges, greedy: bool) -> list[int]:
        """A greedy search takes the first vertex at every tie, so its order may not be canonical."""
        allow_interrupt()
        refined = refine(colours, edges)
        cells = cells_of(refined)
        order = [cell[0] for cell in cells if len(cell) == 1]
        if len(order) == len(colours):
            return order
        components = components_of(edges, set(order))
        if not order and len(components) == 1:
            return self._break_tie(refined, edges, min(cells, key=len), greedy)
        # After refinement a vertex's colour tells its edges to every vertex of a unique colour.
        # So the components of the rest can be ordered one by one.
        ordered = [self._order_component(component, refined, edges, greedy) for component in components]
        for _, vertices in sorted(ordered):
            order.extend(vertices)
        return order

    def _order_component(
        self, vertices: list[int], refined: list[int], edges: Edges, greedy: bool
    ) -> tuple[Certificate, list[int]]:
        colours, inside = [refined[vertex] for vertex in vertices], edges_among(vertices, edges)
        order = self.order(colours, inside, greedy)
        return certificate(colours, inside, order), [vertices[index] for index in order]

    def _break_tie(self, refined: list[int], edges: Edges, tied: list[int], greedy: bool) -> list[int]:
        if greedy:
            self._guesses += 1
            return self.order(singled_out(refined, tied[0]), edges, True)
        orbit = list(range(len(refined)))
        tried: dict[Certificate, list[int]] = {}
        visited: list[int] = []
        results: list[tuple[Certificate, list[int]]] = []
        for vertex in tied:
            if _root(orbit, vertex) in [_root(orbit, other) for other in visited]:
                continue
            visited.append(vertex)
            colours = singled_out(refined, vertex)
            guesses = self._guesses
            order = self.order(colours, edges, True)
            twin = tried.setdefault(certificate(colours, edges, order), order)
            if twin is not order:
                # Equal certificates are an automorphism: its orbits need one branch each.
                for one, other in zip(order, twin, strict=True):
                    orbit[_root(orbit, one)] = _root(orbit, other)
                continue
            if self._guesses != guesses:
                order = self.order(colours, edges, False)
            results.append((certificate(colours, edges, order), order))
        return min(results)[1]


def _root(orbit: list[int], vertex: int) -> int:
    while orbit[vertex] != vertex:
        orbit[vertex] = orbit[orbit[vertex]]
        vertex = orbit[vertex]
    return vertex


def edges_among(vertices: list[int], edges: Edges) -> Edges:
    """With the vertices numbered by their positions."""
    local = {vertex: index for index, vertex in enumerate(vertices)}
    return [[(local[other], weight) for other, weight in edges[vertex] if other in local] for vertex in vertices]


def components_of(edges: Edges, seen: set[int]) -> list[list[int]]:
    """Of the graph without the vertices seen."""
    components: list[list[int]] = []
    for first in range(len(edges)):
        if first in seen:
            continue
        seen.add(first)
        component = [first]
        stack = [first]
        while stack:
            for other, _ in edges[stack.pop()]:
                if other not in seen:
                    seen.add(other)
                    component.append(other)
                    stack.append(other)
        components.append(component)
    return components
