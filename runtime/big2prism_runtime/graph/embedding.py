"""Whether a map of a pattern's nodes cuts the state into a context, the pattern and a parameter."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.graph.nodes import NOWHERE, Link, Node, Sort, lies_below
from big2prism_runtime.graph.pattern import Pattern


class Scope:
    """The part of the state in which a pattern is looked for. This one is all of it."""

    def holds(self, node: Node) -> bool:
        return True

    def parents(self, node: Node) -> list[Node]:
        return node.parents

    def nodes(self, sort: Sort) -> dict[Node, None]:
        """All its nodes of the sort, and perhaps others."""
        return sort.nodes


WHOLE: Final = Scope()


def same_place(one: list[Node], other: list[Node]) -> bool:
    if len(one) != len(other):
        return False
    return one[0] is other[0] if len(one) == 1 else all([parent in other for parent in one])


def link_choices(pattern: Pattern, nodes: list[Node], scope: Scope) -> list[list[Link]]:
    """The ways to map the links. There is none unless the nodes, which are distinct, lie as the pattern's do."""
    if not (_trees_fit(pattern, nodes, scope) if pattern.is_tree else _shared_places_fit(pattern, nodes, scope)):
        return []
    choices = pattern.dealer.deals(nodes)
    for link in pattern.reaching:
        choices = [links for links in choices if _ends_below(links[link], pattern.degrees[link], nodes, scope)]
    return choices


def closed_images(pattern: Pattern, choices: list[list[Link]]) -> int:
    """The number of occurrences with one map of the nodes: each choice for the closed links is one."""
    if len(choices) == 1 or not pattern.closed:
        return 1
    return len({frozenset([links[link] for link in pattern.closed]) for links in choices})


def orders(pattern: Pattern, links: list[Link]) -> int:
    """How many maps of the links one choice stands for."""
    count = 1
    for bundle in pattern.bundles:
        if len(bundle.links) > 1:
            count *= bundle.orders(links)
    return count


def is_nested(pattern: Pattern, nodes: list[Node]) -> bool:
    """Whether one region of a pattern without sharing falls inside another's nodes."""
    for top in pattern.tops:  # noqa: SIM110 - a loop is much faster here
        if lies_below(nodes[top], nodes):
            return True
    return False


def _trees_fit(pattern: Pattern, nodes: list[Node], scope: Scope) -> bool:
    places: dict[int, list[Node]] = {}
    for shape in pattern.shapes:
        parents = scope.parents(nodes[shape.number])
        if shape.in_region:
            if not same_place(places.setdefault(shape.around[0], parents), parents):
                return False
        elif len(parents) != 1 or parents[0] is not nodes[shape.parents[0]]:
            return False
    return not any([lies_below(nodes[s.number], nodes) for s in pattern.shapes if s.in_region and len(places) > 1])


def _shared_places_fit(pattern: Pattern, nodes: list[Node], scope: Scope) -> bool:
    """Each neighbour of the match must touch whole groups: all nodes of a region, or all parents of a site."""
    matched = set(nodes)
    holders: dict[int, list[Node]] = {}
    for shape in pattern.shapes:
        outside = [parent for parent in scope.parents(nodes[shape.number]) if parent not in matched]
        for region in shape.around:
            if region < 0:
                holders[region] = [parent for parent in holders.get(region, outside) if parent in outside]

    def composed(around: tuple[int, ...]) -> set[Node]:
        return {place for p in around for place in ([nodes[p]] if p >= 0 else holders.get(p, NOWHERE))}

    if any([set(scope.parents(nodes[shape.number])) != composed(shape.around) for shape in pattern.shapes]):
        return False
    if any([lies_below(holder, nodes) for places in holders.values() for holder in places]):
        return False
    sites = [composed(around) for around in pattern.bigraph.sites]
    for node in nodes:
        mine = [site for site in sites if node in site]
        if {node} not in mine:
            for child in node.children:
                if child not in matched and not any([site.issubset(scope.parents(child)) for site in mine]):
                    return False
    return True


def _ends_below(link: Link, ports: int, nodes: list[Node], scope: Scope) -> bool:
    """Whether the link is closed, and all but so many of its ports are in the parameter."""
    if link.is_open:
        return False
    for node in link.nodes:
        if node in nodes:
            ports -= node.ports.count(link)
        elif not (lies_below(node, nodes) and scope.holds(node)):
            return False
    return ports == 0
