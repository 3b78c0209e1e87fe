"""Isomorphism of flat bigraphs: canonical keys for states, and the symmetries of a redex."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control, Values, filled
from big2prism_runtime.labelling import (
    Certificate,
    Graph,
    canonical_certificate,
    components_of,
    edges_among,
    singled_out,
)
from big2prism_runtime.refinement import Edges, cells_of, refine
from big2prism_runtime.system import Instance

Palette = dict[object, int]


def _graph(bigraph: Bigraph, palette: Palette, ordered_regions: bool, fixed_names: bool) -> Graph:
    """The nodes keep their numbers as vertices."""
    graph = Graph()

    def vertex(description: object) -> int:
        return graph.vertex(palette.setdefault(description, len(palette)))

    for control in bigraph.controls:
        vertex(control)
    regions = [vertex(r if ordered_regions else "region") for r in range(bigraph.regions)]
    places = list(range(len(bigraph.controls))) + [vertex("site") for _ in bigraph.sites]
    for place, parents in zip(places, bigraph.parents + bigraph.sites, strict=True):
        for parent in parents:
            graph.nest(parent if parent >= 0 else regions[~parent], place)
    kinds = dict.fromkeys(bigraph.inner.values(), "inner")
    kinds.update({link: "open " + name if fixed_names else "open" for name, link in bigraph.outer.items()})
    links: dict[int, int] = {}
    for node, ports in enumerate(bigraph.ports):
        for link in ports:
            if link not in links:
                links[link] = vertex(kinds.get(link, "closed"))
            graph.attach(node, links[link])
    return graph


def state_key(state: Bigraph, palette: Palette, fixed_names: bool) -> Certificate:
    """Equal for two states, given one palette, exactly when they are the same state."""
    graph = _graph(state, palette, True, fixed_names)
    return canonical_certificate(graph.colours, graph.edges)


def count_symmetries(redex: Bigraph) -> int:
    """The permutations of its nodes that keep the redex, up to its names, sites and regions."""
    graph = _graph(redex, {}, False, False)
    is_node = [vertex < len(redex.controls) for vertex in range(len(graph.colours))]
    return _permutations(graph.colours, graph.edges, is_node)


def _permutations(colours: list[int], edges: Edges, is_node: list[bool]) -> int:
    """In how many ways the automorphisms of a coloured graph can permute those vertices that are nodes."""
    colours = refine(colours, edges)
    cells = cells_of(colours)
    tied = [cell for cell in cells if len(cell) > 1 and is_node[cell[0]]]
    if not tied:
        return 1
    components = components_of(edges, {cell[0] for cell in cells if len(cell) == 1})
    if len(components[0]) == len(colours):
        # The group's order is one node's orbit times the order of the group that fixes the node.
        certificates = [canonical_certificate(singled_out(colours, node), edges) for node in tied[0]]
        return certificates.count(certificates[0]) * _permutations(singled_out(colours, tied[0][0]), edges, is_node)
    # Each component has its own symmetries, and like ones can be in any order.
    count = 1
    alike: dict[Certificate, int] = {}
    for vertices in components:
        own, inside, nodes = (
            [colours[v] for v in vertices],
            edges_among(vertices, edges),
            [is_node[v] for v in vertices],
        )
        if any(nodes):
            form = canonical_certificate(own, inside)
            alike[form] = alike.get(form, 0) + 1
            count *= alike[form] * _permutations(own, inside, nodes)
    return count


class Symmetries:
    """The number of symmetries of each instance of a redex: equal arguments can add some."""

    def __init__(self, redex: Bigraph) -> None:
        self._redex: Final = redex
        self._counts: Final[dict[tuple[int, ...], int]] = {}
        self._of_instances: Final[dict[Instance, int]] = {}
        self._none: Final = len({name for name, _ in redex.controls}) == len(redex.controls)

    def of(self, instance: Instance) -> int:
        if instance not in self._of_instances:
            self._of_instances[instance] = self.of_values(instance.values)
        return self._of_instances[instance]

    def of_values(self, values: Values) -> int:
        if self._none:
            return 1
        # All that matters of the values is which nodes they give equal controls.
        seen: dict[Control, int] = {}
        likeness = tuple([seen.setdefault((n, filled(a, values)), len(seen)) for n, a in self._redex.controls])
        if likeness not in self._counts:
            self._counts[likeness] = count_symmetries(self._redex.with_values(values))
        return self._counts[likeness]
