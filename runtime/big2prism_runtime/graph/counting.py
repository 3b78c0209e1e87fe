"""A search that counts. It takes like nodes of the pattern and of the state in one order, and weighs what it finds."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.embedding import WHOLE, closed_images
from big2prism_runtime.graph.graph import Graph
from big2prism_runtime.graph.match import Matcher, Search
from big2prism_runtime.graph.nodes import Link, Node, parents_first, serial_of
from big2prism_runtime.orbits import InOrbit, ways_to_enter

_LOOSE: Final = -1


class Orbits:
    """Orbits of siblings that differ at most in links with one port. Nodes that they can trade have one rank."""

    def __init__(self, graph: Graph) -> None:
        self.within: Final[dict[Node, list[InOrbit]]] = {}
        self.ranks: Final[dict[Node, int]] = {}
        nodes = parents_first(sorted(graph.nodes(), key=serial_of))
        kinds: dict[tuple[int, tuple[int, ...], tuple[int, ...]], int] = {}
        kind_of: dict[Node, int] = {}
        for node in reversed(nodes):
            links = [_LOOSE if link.degree == 1 and not link.is_open else link.serial for link in node.ports]
            inside = [kind_of[child] if len(child.parents) == 1 else ~child.serial for child in node.children]
            kind_of[node] = kinds.setdefault((node.label, tuple(sorted(links)), tuple(sorted(inside))), len(kinds))
        alike: dict[tuple[int, frozenset[Node]], list[Node]] = {}
        for node in nodes:
            alike.setdefault((kind_of[node], frozenset(node.parents)), []).append(node)
        for orbit in alike.values():
            if len(orbit) > 1:
                for position, node in enumerate(orbit):
                    self.within[node] = [InOrbit(orbit[0].serial, position, len(orbit))]
        ranks: dict[tuple[int, tuple[int, ...]], int] = {}
        for node in nodes:
            around = sorted([self.ranks.get(parent, parent.serial) for parent in node.parents])
            self.ranks[node] = ranks.setdefault((kind_of[node], tuple(around)), len(ranks))
            if len(node.parents) == 1 and node.parents[0] in self.within:
                self.within[node] = self.within[node.parents[0]] + self.within.get(node, [])


class Found:
    """A map of the nodes with its choices of links. It stands for `ways / shares` maps of nodes and closed links."""

    def __init__(self, nodes: list[Node], choices: list[list[Link]], values: Values, ways: int, shares: int) -> None:
        self.nodes: Final = nodes
        self.choices: Final = choices
        self.values: Final = values
        self.ways: Final = ways
        self.shares: Final = shares


class CountingSearch(Search):
    """It ends when `all` has `most` entries."""

    def __init__(self, matcher: Matcher, orbits: Orbits | None, most: int) -> None:
        super().__init__(matcher, WHOLE)
        self._orbits: Final = orbits
        self._most: Final = most
        self._entered: dict[int, int] = {}
        self._ways = 1
        self.all: Final[list[Found]] = []

    def rank(self, node: Node) -> int:
        return node.serial if self._orbits is None else self._orbits.ranks[node]

    def take(self, node: Node, position: int) -> bool:
        within = None if self._orbits is None else self._orbits.within.get(node)
        if within is None:
            return self.extend(position + 1)
        entered, ways = self._entered, self._ways
        self._entered = entered.copy()
        self._ways *= ways_to_enter(within, self._entered)
        is_ended = self._ways > 0 and self.extend(position + 1)
        self._entered, self._ways = entered, ways
        return is_ended

    def found(self, choices: list[list[Link]], values: Values) -> bool:
        nodes = self.nodes
        ways, shares = self._ways * closed_images(self.matcher.pattern, choices), 1
        # Any of some like nodes could have had the lowest rank. Where several tie, the search meets each as the first.
        for orbit in self.matcher.chain:
            lowest = self.rank(nodes[orbit[0]])
            ways *= len(orbit)
            shares *= len([node for node in orbit if self.rank(nodes[node]) == lowest])
        self.all.append(Found(nodes.copy(), choices, values, ways, shares))
        return len(self.all) == self._most
