"""What is worked out once about a redex, predicate or condition."""

from __future__ import annotations

from collections import Counter
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Slot, Values
from big2prism_runtime.graph.graph import Graph
from big2prism_runtime.graph.nodes import Node, Sort
from big2prism_runtime.graph.ports import Bundle, Dealer
from big2prism_runtime.system import Rule

NO_SLOT: Final = -1


class Arguments:
    """A control's arguments. `slots` has each one's slot, or NO_SLOT for a constant."""

    def __init__(self, written: Values) -> None:
        self.written: Final = written
        self.slots: Final = [a.index if isinstance(a, Slot) else NO_SLOT for a in written]
        self.is_constant: Final = all([slot == NO_SLOT for slot in self.slots])

    def filled(self, values: Values) -> Values:
        if self.is_constant:
            return self.written
        slots = self.slots
        return tuple([self.written[i] if slots[i] == NO_SLOT else values[slots[i]] for i in range(len(slots))])

    def admit(self, actual: Values) -> bool:
        if self.is_constant:
            return actual == self.written
        slots = self.slots
        for position in range(len(slots)):
            slot = slots[position]
            if actual[position] != (self.written[position] if slot == NO_SLOT else actual[slots.index(slot)]):
                return False
        return True


class Shape:
    """One node of a pattern. `width` is the number of its children, which is exact unless it `has_site`."""

    def __init__(self, number: int, sort: Sort, arguments: Values, around: tuple[int, ...]) -> None:
        self.number: Final = number
        self.sort: Final = sort
        self.arguments: Final = Arguments(arguments)
        self.around: Final = around
        self.parents: Final = [parent for parent in around if parent >= 0]
        self.in_region: Final = len(self.parents) < len(around)
        self.children: Final[list[int]] = []
        self.has_site = False
        # Whether it is the only node of its region, so that it does not matter where it is.
        self.is_alone = False
        self.bundles: Final[list[Bundle]] = []

    def admits(self, node: Node) -> bool:
        """Of a node of its sort, as far as its arguments and its width tell."""
        if not self.has_site and len(node.children) != len(self.children):
            return False
        return not self.arguments.slots or self.arguments.admit(node.arguments)


class Pattern:
    """If it is the redex of `rule`, only links that the rule treats alike share a bundle."""

    def __init__(self, graph: Graph, bigraph: Bigraph, rule: Rule | None = None) -> None:
        self.bigraph: Final = bigraph
        self.shapes: Final = _shapes(graph, bigraph)
        self.is_tree: Final = all([len(parents) == 1 for parents in bigraph.parents + bigraph.sites])
        self.needs: Final = dict(Counter([shape.sort for shape in self.shapes]))
        self.slot_count: Final = bigraph.slot_count()
        named = set(bigraph.outer.values())
        self.degrees: Final = bigraph.degrees()
        # Closed links that have more ports in the parameter, for which an inner name stands.
        self.reaching: Final = sorted({k for k in bigraph.inner.values() if k not in named and self.degrees[k]})
        named.update(bigraph.inner.values())
        self.closed: Final = [k for k in range(bigraph.links) if self.degrees[k] and k not in named]
        self.bundles: Final = self._bundles(rule)
        self.dealer: Final = Dealer(self.bundles, bigraph.links)
        # One node of each region, if it could lie in what another node holds.
        tops = {shape.around: shape.number for shape in self.shapes if shape.in_region}
        self.tops: Final = list(tops.values()) if len(tops) > 1 and bigraph.sites else []
        for bundle in self.bundles:
            graph.highest_degree = max(graph.highest_degree, bundle.degree or -1)
            for end in bundle.ends:
                self.shapes[end].bundles.append(bundle)

    def _bundles(self, rule: Rule | None) -> list[Bundle]:
        bigraph, closed = self.bigraph, set(self.closed)
        roles = link_roles(rule) if rule is not None else {}
        bundles: dict[tuple[tuple[int, ...], bool, int], Bundle] = {}
        for link, ends in enumerate(ends_of_links(bigraph)):
            if ends:
                key = (ends, link in closed, ~link if link in self.reaching else roles.get(link, 0))
                if key not in bundles:
                    counts = Counter(ends)
                    bundles[key] = Bundle(list(counts), list(counts.values()), len(ends) if link in closed else 0)
                bundles[key].links.append(link)
        return list(bundles.values())

    def values(self, nodes: list[Node]) -> Values | None:
        """The values of the slots, or None if two nodes show different values for one."""
        if not self.slot_count:
            return ()
        values: list[object] = [None] * self.slot_count
        for shape in self.shapes:
            slots = shape.arguments.slots
            for position in range(len(slots)):
                slot = slots[position]
                if slot != NO_SLOT:
                    value = nodes[shape.number].arguments[position]
                    if values[slot] is None:
                        values[slot] = value
                    elif values[slot] != value:
                        return None
        return tuple(values)


def _shapes(graph: Graph, bigraph: Bigraph) -> list[Shape]:
    shapes: list[Shape] = []
    for number, control in enumerate(bigraph.controls):
        shape = Shape(number, graph.sort(control, len(bigraph.ports[number])), control[1], bigraph.parents[number])
        shapes.append(shape)
        for parent in shape.parents:
            shapes[parent].children.append(number)
    for parents in bigraph.sites:
        for parent in parents:
            if parent >= 0:
                shapes[parent].has_site = True
    places = Counter(bigraph.parents)
    for shape in shapes:
        shape.is_alone = not shape.parents and len(shape.around) == 1 and places[shape.around] == 1
        if not shape.has_site:
            shape.sort.widest = max(shape.sort.widest, len(shape.children))
    return shapes


def ends_of_links(bigraph: Bigraph) -> list[tuple[int, ...]]:
    """For each link, the node of each of its ports."""
    ends: list[list[int]] = [[] for _ in range(bigraph.links)]
    for node, ports in enumerate(bigraph.ports):
        for link in ports:
            ends[link].append(node)
    return [tuple(nodes) for nodes in ends]


def link_roles(rule: Rule) -> dict[int, int]:
    """Two open links of the redex get the same number if the reactum treats them alike."""
    reactum, ends = rule.reactum, ends_of_links(rule.reactum)
    numbers: dict[tuple[int, ...], int] = {}
    roles: dict[int, int] = {}
    for name, link in rule.redex.outer.items():
        after = reactum.outer[name]
        is_unique = rule.reshaped or after in reactum.inner.values()
        roles[link] = numbers.setdefault((~link,) if is_unique else ends[after], len(numbers))
    return roles
