"""Cuts a state at an embedding, and puts it together again around a reactum."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control, Values, filled
from big2prism_runtime.dag.match import Embedding, Target
from big2prism_runtime.system import Rule

_HOLE: Final[Control] = ("<hole>", ())


class _Assembly:
    """A ground bigraph put together from nodes of the target. Parents come before children."""

    def __init__(self, target: Target, embedding: Embedding) -> None:
        self.target: Final = target
        self.embedding: Final = embedding
        self.controls: Final[list[Control]] = []
        self.parents: Final[list[tuple[int, ...]]] = []
        self.ports: Final[list[tuple[int, ...]]] = []
        # The new numbers of the context's regions and nodes.
        self.context: Final = {~region: ~region for region in range(target.bigraph.regions)}

    def add(self, control: Control, parents: list[int], ports: tuple[int, ...]) -> int:
        self.controls.append(control)
        self.parents.append(tuple(sorted(set(parents))))
        self.ports.append(ports)
        return len(self.controls) - 1

    def add_context(self) -> None:
        state, embedding = self.target.bigraph, self.embedding
        inside = embedding.parameter.union(embedding.nodes)
        for node, control in enumerate(state.controls):
            if node not in inside:
                self.context[node] = self.add(
                    control, [self.context[p] for p in state.parents[node]], state.ports[node]
                )

    def held_by_context(self) -> dict[int, list[int]]:
        """The nodes of the parameter that the context shares, with their new parents there."""
        parents = self.target.bigraph.parents
        held = {n: [self.context[p] for p in parents[n] if p in self.context] for n in self.embedding.parameter}
        return {node: holders for node, holders in held.items() if holders}

    def add_below(self, holders: dict[int, list[int]], relinked: dict[int, int]) -> None:
        """One copy of these nodes of the target and of all below them."""
        state = self.target.bigraph
        copies: dict[int, int] = {}
        for node in sorted(self.target.descendants(list(holders))):
            parents = holders.get(node, []) + [copies[p] for p in state.parents[node] if p in copies]
            copies[node] = self.add(
                state.controls[node], parents, tuple([relinked.get(k, k) for k in state.ports[node]])
            )

    def part(self, regions: int) -> Target:
        """Links keep their numbers and degrees: whether one is closed is decided in the whole state."""
        state = self.target.bigraph
        part = Bigraph(regions, self.controls, self.parents, self.ports, [], state.links, state.outer, {})
        return Target(part, self.target.degrees)

    def state(self) -> Bigraph:
        old = self.target.bigraph
        numbers = {link: index for index, link in enumerate(old.outer.values())}
        ports = [tuple([numbers.setdefault(link, len(numbers)) for link in links]) for links in self.ports]
        outer = {name: numbers[link] for name, link in old.outer.items()}
        return Bigraph(old.regions, self.controls, self.parents, ports, [], len(numbers), outer, {})


def context_of(target: Target, embedding: Embedding) -> Target:
    assembly = _Assembly(target, embedding)
    assembly.add_context()
    for parents in embedding.region_parents:
        assembly.add(_HOLE, [assembly.context[parent] for parent in parents], ())
    for holders in assembly.held_by_context().values():
        assembly.add(_HOLE, holders, ())
    return assembly.part(target.bigraph.regions)


def parameter_of(target: Target, embedding: Embedding) -> Target:
    assembly = _Assembly(target, embedding)
    holders: dict[int, list[int]] = {}
    for site, children in enumerate(embedding.site_children):
        for child in children:
            holders.setdefault(child, []).append(~site)
    assembly.add_below(holders, {})
    return assembly.part(len(embedding.site_children))


def rewrite(target: Target, embedding: Embedding, choice: dict[int, int], rule: Rule, values: Values) -> Bigraph:
    redex, reactum = rule.redex, rule.reactum
    assembly = _Assembly(target, embedding)
    assembly.add_context()
    links = [target.bigraph.links + link for link in range(reactum.links)]
    for name, link in reactum.outer.items():
        links[link] = choice[redex.outer[name]]
    places = {~r: [assembly.context[p] for p in parents] for r, parents in enumerate(embedding.region_parents)}
    for node, (name, arguments) in enumerate(reactum.controls):
        parents = [place for parent in reactum.parents[node] for place in places[parent]]
        ports = tuple([links[link] for link in reactum.ports[node]])
        places[node] = [assembly.add((name, filled(arguments, values)), parents, ports)]
    # Each use of a copied site gets nodes of its own. The context and the other sites go on sharing the originals.
    layers = [assembly.held_by_context()]
    for site, origin in enumerate(rule.origins):
        layer = layers[0]
        if rule.origins.count(origin) > 1:
            layer = {}
            layers.append(layer)
        for child in embedding.site_children[origin]:
            layer.setdefault(child, []).extend([p for parent in reactum.sites[site] for p in places[parent]])
    relinked = {choice[link]: links[reactum.inner[name]] for name, link in redex.inner.items() if link in choice}
    for layer in layers:
        assembly.add_below(layer, relinked)
    return assembly.state()
