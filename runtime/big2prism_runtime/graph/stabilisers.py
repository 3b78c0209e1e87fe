"""Like nodes of a pattern can be mapped in k! orders. A search takes one order, and counts the others."""

from __future__ import annotations

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.labelling import Graph, canonical_order, certificate, singled_out
from big2prism_runtime.refinement import cells_of, refine
from big2prism_runtime.system import Rule


def stabiliser_chain(pattern: Bigraph, rule: Rule | None) -> list[list[int]]:
    """A chain of stabilisers (Grochow and Kellis, 2007) of the pattern, or of the whole rule if it is a redex.

    Each list has a node, and then the others that a symmetry can take it to while the first nodes of all earlier
    lists stay where they are.
    """
    size = len(pattern.controls)
    if len(set(pattern.controls)) == size:
        return []
    graph = _Drawing(pattern, rule).graph
    edges, colours = graph.edges, graph.colours
    chain: list[list[int]] = []
    while True:
        colours = refine(colours, edges)
        tied = [cell for cell in cells_of(colours) if len(cell) > 1 and cell[0] < size]
        if not tied:
            return chain
        cell = min(tied)
        if all([sorted(edges[node]) == sorted(edges[cell[0]]) for node in cell]):
            for offset, node in enumerate(cell):
                colours[node] += offset
            chain.extend([cell[first:] for first in range(len(cell) - 1)])
            continue
        views = [singled_out(colours, node) for node in cell]
        certificates = [certificate(view, edges, canonical_order(view, edges)) for view in views]
        orbit = [node for position, node in enumerate(cell) if certificates[position] == certificates[0]]
        if len(orbit) > 1:
            chain.append(orbit)
        colours = views[0]


class _Drawing:
    """A coloured graph with the same symmetries. The pattern's nodes keep their numbers as vertices."""

    def __init__(self, pattern: Bigraph, rule: Rule | None) -> None:
        self.graph = Graph()
        self._palette: dict[str, int] = {}
        # Nothing is known of a reactum that an instance brings, so the interface must stay as it is.
        fixed = rule is not None and rule.reshaped
        nodes = [self._vertex(f"left {control}") for control in pattern.controls]
        self._regions = [self._vertex(f"region {r if fixed else ''}") for r in range(pattern.regions)]
        sites = [self._vertex(f"site {s if fixed else ''}") for s in range(len(pattern.sites))]
        kinds = {link: f"inner {name}" for name, link in pattern.inner.items()}
        kinds.update({link: f"open {name if fixed else ''}" for name, link in pattern.outer.items()})
        links = [self._vertex(kinds.get(link, "closed")) for link in range(pattern.links)]
        self._join(pattern, nodes, sites, links)
        if rule is not None and not fixed:
            self._add_reactum(rule, sites, links)

    def _vertex(self, kind: str) -> int:
        return self.graph.vertex(self._palette.setdefault(kind, len(self._palette)))

    def _join(self, bigraph: Bigraph, nodes: list[int], sites: list[int], links: list[int]) -> None:
        for place, parents in zip(nodes + sites, bigraph.parents + bigraph.sites, strict=True):
            for parent in parents:
                self.graph.nest(nodes[parent] if parent >= 0 else self._regions[~parent], place)
        for node, ports in zip(nodes, bigraph.ports, strict=True):
            for link in ports:
                self.graph.attach(node, links[link])

    def _add_reactum(self, rule: Rule, left_sites: list[int], left_links: list[int]) -> None:
        reactum = rule.reactum
        nodes = [self._vertex(f"right {control}") for control in reactum.controls]
        sites = [self._vertex("use") for _ in reactum.sites]
        for site, origin in zip(sites, rule.origins, strict=True):
            self.graph.nest(site, left_sites[origin])
        kept = {link: left_links[rule.redex.outer[name]] for name, link in reactum.outer.items()}
        links = [kept[link] if link in kept else self._vertex("new") for link in range(reactum.links)]
        for name, link in reactum.inner.items():
            self.graph.nest(links[link], self._vertex(f"to {name}"))
        self._join(reactum, nodes, sites, links)
