"""Applies a rule in place. A node of the reactum takes over a node of the redex wherever that saves work."""

from __future__ import annotations

from collections import Counter
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.graph.graph import Graph
from big2prism_runtime.graph.nodes import NO_NODE, NOWHERE, Link, Node, Sort, descendants, serial_of
from big2prism_runtime.graph.pattern import Arguments
from big2prism_runtime.system import Instance, Rule

_NEW: Final = -1
# What two nodes must share to be paired, most first: their parents, control, name and open links.
_TIERS: Final = ("pcl", "cl", "pc", "c", "pn", "n", "pl", "p", "")


class _Change:
    """What makes a node of the reactum. Its parents, if it `moves`, and its ports are numbered as in the reactum."""

    def __init__(self, graph: Graph, reactum: Bigraph, number: int, old: int) -> None:
        self.number: Final = number
        self.old: Final = old
        self.sort: Final[Sort] = graph.sort(reactum.controls[number], len(reactum.ports[number]))
        self.arguments: Final = Arguments(reactum.controls[number][1])
        self.around: Final = list(reactum.parents[number])
        self.ports: Final = list(reactum.ports[number])
        self.relabels = self.moves = True
        self.plugs = bool(self.ports)


class _Site:
    """A site of the redex whose contents do not stay. `uses` has the parents of each of its places in the reactum."""

    def __init__(self, holders: tuple[int, ...], uses: list[list[int]]) -> None:
        self.holders: Final = list(holders)
        self.uses: Final = uses


class Edit:
    """The difference between a redex and one reactum."""

    def __init__(self, graph: Graph, rule: Rule, reactum: Bigraph) -> None:
        redex = rule.redex
        self._graph: Final = graph
        olds = _paired_nodes(redex, reactum, rule.origins)
        links = _paired_links(redex, reactum, olds)
        self._old_nodes: Final = olds
        self._old_links: Final = links
        self._lost: Final = sorted(set(range(len(redex.controls))).difference(olds))
        self._changes: Final[list[_Change]] = []
        for number, old in enumerate(olds):
            change = _Change(graph, reactum, number, old)
            if old != _NEW:
                change.plugs = sorted([links[link] for link in change.ports]) != sorted(redex.ports[old])
                same_arity = len(change.ports) == len(redex.ports[old])
                change.relabels = reactum.controls[number] != redex.controls[old] or not same_arity
                change.moves = _places(reactum.parents[number], olds) != set(redex.parents[old])
            if change.relabels or change.moves or change.plugs:
                self._changes.append(change)
        self._sites: Final[list[_Site]] = []
        for site, holders in enumerate(redex.sites):
            uses = [reactum.sites[use] for use, origin in enumerate(rule.origins) if origin == site]
            if len(uses) != 1 or _places(uses[0], olds) != set(holders):
                self._sites.append(_Site(holders, [list(use) for use in uses]))
        self._inner: Final = [(link, reactum.inner[name]) for name, link in redex.inner.items()]
        tops = {parent: node for node, parents in enumerate(redex.parents) for parent in parents}
        self._tops: Final = [tops[~region] for region in range(redex.regions)]
        self._only_relabels: Final = not (self._sites or self._inner or self._lost) and not any(
            [change.moves or change.plugs for change in self._changes]
        )
        self._last = NOWHERE
        self._needs_links: Final = bool(self._inner) or any([change.plugs for change in self._changes])

    def apply(self, matched: list[Node], links: list[Link], values: Values) -> None:
        graph = self._graph
        if self._only_relabels:
            for change in self._changes:
                graph.relabel(matched[change.old], change.sort, change.arguments.filled(values))
            return
        regions = [_outside(matched[top].parents, matched) for top in self._tops]
        nodes = [NO_NODE if old == _NEW else matched[old] for old in self._old_nodes]
        new_links = links
        if self._needs_links:
            new_links = [graph.new_link() if old == _NEW else links[old] for old in self._old_links]
            if self._inner:
                self._relink(matched, {links[old]: new_links[new] for old, new in self._inner})
        contents = [[c for c in matched[site.holders[0]].children if c not in matched] for site in self._sites]
        for change in self._changes:
            node = nodes[change.number]
            if change.old == _NEW:
                node = nodes[change.number] = graph.add(change.sort, change.arguments.filled(values))
            elif change.relabels:
                graph.relabel(node, change.sort, change.arguments.filled(values))
            if change.moves:
                graph.move(node, _composed(change.around, nodes, regions))
            if change.plugs:
                graph.plug(node, [new_links[link] for link in change.ports])
        if contents:
            self._refill(matched, contents, nodes, regions)
        for lost in self._lost:
            graph.remove(matched[lost])
        self._last = nodes

    def result(self, matched: list[Node]) -> list[Node]:
        """The nodes of the reactum, after `apply`."""
        return [matched[old] for old in self._old_nodes] if self._only_relabels else self._last

    def _relink(self, matched: list[Node], relinked: dict[Link, Link]) -> None:
        """The parameter's ports follow their inner names."""
        moved = {node: None for old, new in relinked.items() if old is not new for node in old.nodes}
        for node in moved:
            if node not in matched:
                self._graph.plug(node, [relinked.get(link, link) for link in node.ports])

    def _refill(
        self, matched: list[Node], contents: list[list[Node]], nodes: list[Node], regions: list[list[Node]]
    ) -> None:
        """Each use of a copied site gets nodes of its own. Whatever else holds the originals goes on sharing them."""
        staying: dict[Node, list[Node]] = {}
        gained: dict[Node, list[Node]] = {}
        for position, site in enumerate(self._sites):
            holders = [matched[holder] for holder in site.holders]
            places = [_composed(use, nodes, regions) for use in site.uses]
            for child in contents[position]:
                staying[child] = _outside(staying.get(child, child.parents), holders)
                if len(places) == 1:
                    gained[child] = _united(gained.get(child, NOWHERE), places[0])
            if len(places) > 1:
                for place in places:
                    self._copy(contents[position], place)
        for child, parents in staying.items():
            self._graph.move(child, _united(parents, gained.get(child, NOWHERE)))
        dropped = [child for child in staying if not child.parents and child not in gained]
        while dropped:
            node = dropped.pop()
            for child in list(node.children):
                self._graph.move(child, _outside(child.parents, [node]))
                if not child.parents and child not in gained:
                    dropped.append(child)
            self._graph.remove(node)

    def _copy(self, tops: list[Node], place: list[Node]) -> None:
        graph, is_top = self._graph, set(tops)
        copies = {node: graph.add(node.sort, node.arguments) for node in sorted(descendants(tops), key=serial_of)}
        for node, copy in copies.items():
            parents = [copies[parent] for parent in node.parents if parent in copies]
            graph.move(copy, _united(parents, place) if node in is_top else parents)
            graph.plug(copy, node.ports)


class Rewriter:
    """The edits of one rule: an instance may bring a reactum of its own."""

    def __init__(self, graph: Graph, rule: Rule) -> None:
        self._graph: Final = graph
        self._rule: Final = rule
        self._usual: Edit | None = None
        self._own: Final[dict[Instance, Edit]] = {}

    def edit(self, instance: Instance) -> Edit:
        reactum = instance.reactum
        if reactum is None:
            if self._usual is None:
                self._usual = Edit(self._graph, self._rule, self._rule.reactum)
            return self._usual
        if instance not in self._own:
            self._own[instance] = Edit(self._graph, self._rule, reactum)
        return self._own[instance]


def _outside(parents: list[Node], nodes: list[Node]) -> list[Node]:
    if len(parents) == 1:
        return NOWHERE if parents[0] in nodes else parents
    return [parent for parent in parents if parent not in nodes]


def _united(some: list[Node], more: list[Node]) -> list[Node]:
    return some + [node for node in more if node not in some] if some else more


def _composed(around: list[int], nodes: list[Node], regions: list[list[Node]]) -> list[Node]:
    places = NOWHERE
    for parent in around:
        places = _united(places, [nodes[parent]] if parent >= 0 else regions[~parent])
    return places


def _places(parents: tuple[int, ...], olds: list[int]) -> set[int] | None:
    """The same parents as the redex numbers them, unless one is new."""
    if any([parent >= 0 and olds[parent] == _NEW for parent in parents]):
        return None
    return {olds[parent] if parent >= 0 else parent for parent in parents}


def _paired_nodes(redex: Bigraph, reactum: Bigraph, origins: list[int]) -> list[int]:
    """For each node of the reactum, the node of the redex that it takes over. Those that hold a site go with it."""
    olds = [_NEW] * len(reactum.controls)
    free = dict.fromkeys(range(len(redex.controls)))

    def pair(new: int, old: int) -> None:
        if olds[new] == _NEW and old in free:
            olds[new] = old
            del free[old]

    holders = [
        (new, old)
        for site, origin in enumerate(origins)
        if origins.count(origin) == 1
        for new in reactum.sites[site]
        for old in redex.sites[origin]
        if new >= 0
    ]
    for new, old in sorted(holders, key=lambda both: reactum.controls[both[0]][0] != redex.controls[both[1]][0]):
        pair(new, old)
    left_names, right_names = [{link: name for name, link in side.outer.items()} for side in (redex, reactum)]

    def likeness(tier: str, side: Bigraph, node: int, places: set[int] | None, names: dict[int, str]) -> str:
        control, links = side.controls[node], sorted([names.get(link, "") for link in side.ports[node]])
        traits = {"p": None if places is None else sorted(places), "c": control, "n": control[0], "l": links}
        return str([traits[trait] for trait in tier])

    for tier in _TIERS:
        alike: dict[str, list[int]] = {}
        for old in reversed(list(free)):
            alike.setdefault(likeness(tier, redex, old, set(redex.parents[old]), left_names), []).append(old)
        for new in range(len(olds)):
            if olds[new] == _NEW and free:
                waiting = alike.get(likeness(tier, reactum, new, _places(reactum.parents[new], olds), right_names))
                if waiting:
                    pair(new, waiting.pop())
    return olds


def _paired_links(redex: Bigraph, reactum: Bigraph, olds: list[int]) -> list[int]:
    """For each link of the reactum, the link of the redex that it is. A closed one is used again if it can be."""
    links = [_NEW] * reactum.links
    for name, link in reactum.outer.items():
        links[link] = redex.outer[name]
    for name, link in reactum.inner.items():
        if links[link] == _NEW:
            links[link] = redex.inner[name]
    taken = {*redex.outer.values(), *redex.inner.values()}
    shared = Counter(
        [(k, j) for new, old in enumerate(olds) if old != _NEW for k in reactum.ports[new] for j in redex.ports[old]]
    )
    for (link, before), _ in shared.most_common():
        if links[link] == _NEW and before not in taken:
            links[link] = before
            taken.add(before)
    return links
