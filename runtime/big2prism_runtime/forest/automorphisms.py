"""Finds the siblings and the links of a pattern that are interchangeable, so that a search tries one order only.

They are if an automorphism of the whole rule swaps them and leaves the other nodes of the redex where they are.
Two matches that differ by such a swap have the same result.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control
from big2prism_runtime.labelling import Certificate, Graph, canonical_certificate


class Automorphisms:
    """Of a rule, or without a reactum, of a pattern. If the reactum `varies`, nothing is interchangeable."""

    def __init__(
        self, redex: Bigraph, reactum: Bigraph | None = None, origins: list[int] | None = None, varies: bool = False
    ) -> None:
        self._redex: Final = redex
        self._reactum: Final = reactum
        self._origins: Final = origins or []
        self._varies: Final = varies
        self._palette: Final[dict[Control, int]] = {}
        self._graph: Graph | None = None

    def of_siblings(self, subtrees: list[list[int]]) -> list[list[int]]:
        """Sorts siblings, each given as the nodes of its subtree with the root first, into classes of positions."""
        ports = self._redex.ports
        on_link: dict[int, list[int]] = {}
        for node, links in enumerate(ports):
            for link in links:
                on_link.setdefault(link, []).append(node)
        around = [{other for node in nodes for link in ports[node] for other in on_link[link]} for nodes in subtrees]

        def can_move(positions: list[int], images: list[int]) -> bool:
            moved = {node for position in positions for node in subtrees[position]}
            neighbours = around[positions[0]] - moved
            if any([around[position] - moved != neighbours for position in positions]):
                return False
            fixed = [node for node in range(len(ports)) if node not in moved]
            return self._maps([subtrees[p][0] for p in positions], [subtrees[p][0] for p in images], fixed)

        return self._classes(list(range(len(subtrees))), can_move)

    def of_links(self, links: list[int]) -> list[list[int]]:
        """Sorts links that lie on the same nodes into classes."""
        nodes = len(self._redex.controls)

        def can_move(moved: list[int], images: list[int]) -> bool:
            fixed = list(range(nodes)) + [nodes + link for link in range(self._redex.links) if link not in moved]
            return self._maps([nodes + link for link in moved], [nodes + link for link in images], fixed)

        return self._classes(links, can_move)

    def _classes(self, items: list[int], can_move: Callable[[list[int], list[int]], bool]) -> list[list[int]]:
        if self._varies:
            return [[item] for item in items]
        # One swap and one rotation generate all permutations.
        if len(items) > 3 and can_move(items[:2], items[1::-1]) and can_move(items, items[1:] + items[:1]):
            return [items]
        classes: list[list[int]] = []
        for item in items:
            for members in classes:
                if can_move([members[0], item], [item, members[0]]):
                    members.append(item)
                    break
            else:
                classes.append([item])
        return classes

    def _maps(self, vertices: list[int], images: list[int], fixed: list[int]) -> bool:
        return self._certificate(vertices + fixed) == self._certificate(images + fixed)

    def _certificate(self, marked: list[int]) -> Certificate:
        if self._graph is None:
            self._graph = self._drawn()
        colours, edges = self._graph.colours.copy(), self._graph.edges
        for mark, vertex in enumerate(marked):
            colours[vertex] += (mark + 1) * len(self._palette)
        return canonical_certificate(colours, edges)

    def _drawn(self) -> Graph:
        """The first vertices are the nodes of the redex, and then its links."""
        graph, redex, reactum = Graph(), self._redex, self._reactum
        nodes = [self._vertex(graph, control) for control in redex.controls]
        open_links = set(redex.outer.values())
        links = [self._vertex(graph, ("<link>", (link in open_links,))) for link in range(redex.links)]
        sites = self._connect(graph, redex, nodes, links, "<redex>")
        if reactum is not None:
            named = {link: links[redex.outer[name]] for name, link in reactum.outer.items()}
            links = [named[k] if k in named else self._vertex(graph, ("<new link>", ())) for k in range(reactum.links)]
            nodes = [self._vertex(graph, control) for control in reactum.controls]
            for site, origin in zip(
                self._connect(graph, reactum, nodes, links, "<reactum>"), self._origins, strict=True
            ):
                graph.nest(sites[origin], site)
        return graph

    def _connect(self, graph: Graph, side: Bigraph, nodes: list[int], links: list[int], name: str) -> list[int]:
        """Draws the nestings and ports of one side of the rule, and returns its sites."""
        regions = [self._vertex(graph, (name, (region,))) for region in range(side.regions)]
        sites = [self._vertex(graph, (name, ())) for _ in side.sites]
        for place, parents in zip(nodes + sites, side.parents + side.sites, strict=True):
            graph.nest(nodes[parents[0]] if parents[0] >= 0 else regions[~parents[0]], place)
        for node, ports in zip(nodes, side.ports, strict=True):
            for link in ports:
                graph.attach(node, links[link])
        return sites

    def _vertex(self, graph: Graph, colour: Control) -> int:
        return graph.vertex(self._palette.setdefault(colour, len(self._palette)))
