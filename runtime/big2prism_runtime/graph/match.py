"""Finds a pattern by backtracking, outwards from a node of its rarest sort."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.embedding import Scope, link_choices, same_place
from big2prism_runtime.graph.nodes import NO_NODE, Link, Node
from big2prism_runtime.graph.pattern import NO_SLOT, Pattern, Shape
from big2prism_runtime.graph.stabilisers import stabiliser_chain
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.system import Rule

_NONE: Final = -1
_TRIES_BETWEEN_INTERRUPTS: Final = 1024


class Stop:
    """A node of the pattern, and how it is tied to those that the search has mapped before it."""

    def __init__(self, shape: Shape, earlier: dict[int, Shape]) -> None:
        self.shape: Final = shape
        self.parents: Final = [parent for parent in shape.parents if parent in earlier]
        self.children: Final = [child for child in shape.children if child in earlier]
        self.sibling: Final = next((n for n, other in earlier.items() if other.around == shape.around), _NONE)
        self.linked: Final = sorted({end for bundle in shape.bundles for end in bundle.ends if end in earlier})
        self.rivals: Final = [number for number, other in earlier.items() if other.sort is shape.sort]
        # Like nodes are taken in the order of their ranks: this one comes after some, and before others.
        self.after: Final[list[int]] = []
        self.before: Final[list[int]] = []
        # How many like nodes are still to be taken from its own candidates.
        self.followers = 0

    def is_tied_like(self, other: Stop) -> bool:
        mine = (self.parents, self.children, self.sibling, self.linked)
        return mine == (other.parents, other.children, other.sibling, other.linked)


class Matcher:
    """If the pattern is the redex of `rule`, only nodes that the rule treats alike count as like."""

    def __init__(self, pattern: Pattern, rule: Rule | None = None) -> None:
        self.pattern: Final = pattern
        self.chain: Final = stabiliser_chain(pattern.bigraph, rule)
        self._routes: Final[dict[int, list[Stop]]] = {}

    def is_plausible(self) -> bool:
        for sort, count in self.pattern.needs.items():  # noqa: SIM110 - a loop is much faster here
            if len(sort.nodes) < count:
                return False
        return True

    def route(self, first: Shape) -> list[Stop]:
        route = self._routes.get(first.number)
        if route is None:
            route = self._routes[first.number] = self._route_from(first)
        return route

    def _route_from(self, first: Shape) -> list[Stop]:
        """Next comes the node with the tightest ties, and a node like no other before like ones."""
        shapes = self.pattern.shapes
        led = {orbit[0]: orbit for orbit in self.chain}
        leader = {node: orbit[0] for orbit in self.chain for node in orbit[1:]}
        ties = {shape.number: 0 if shape.number in led or shape.number in leader else 1 for shape in shapes}
        earlier: dict[int, Shape] = {}
        route: list[Stop] = []
        shape = first
        while True:
            stop = Stop(shape, earlier)
            route.append(stop)
            if leader.get(shape.number, _NONE) in earlier:
                stop.after.append(leader[shape.number])
            for node in led.get(shape.number, [])[1:]:
                if node in earlier:
                    stop.before.append(node)
                elif stop.is_tied_like(Stop(shapes[node], earlier) if shape.bundles or shape.children else stop):
                    stop.followers += shapes[node].around == shape.around or not (stop.parents or stop.sibling >= 0)
            earlier[shape.number] = shape
            del ties[shape.number]
            if not ties:
                return route
            ends = {end for bundle in shape.bundles for end in bundle.ends}
            for node in ties:
                other = shapes[node]
                ties[node] += 8 * (shape.number in other.children) + 4 * (node in ends)
                ties[node] += 2 * (shape.number in other.parents or other.around == shape.around)
            shape = shapes[max(ties, key=ties.__getitem__)]


class Search:
    """Calls `found` with each map of the nodes, but for other orders of like nodes.

    With `values`, the slots must have those. `tries` counts the nodes that were looked at.
    """

    def __init__(self, matcher: Matcher, scope: Scope, values: Values | None = None) -> None:
        self.matcher: Final = matcher
        self.nodes: Final = [NO_NODE] * len(matcher.pattern.shapes)
        self.tries = 0
        self._scope: Final = scope
        self._values: Final = values
        self._route: list[Stop] = []

    def run(self) -> bool:
        """Whether `found` has ended it."""
        if not self.matcher.is_plausible():
            return False
        shapes = self.matcher.pattern.shapes
        if shapes:
            rarest = shapes[0]
            for shape in shapes:
                if len(shape.sort.nodes) < len(rarest.sort.nodes):
                    rarest = shape
            self._route = self.matcher.route(rarest)
        return self.extend(0)

    def run_from(self, shape: Shape, node: Node) -> None:
        """Only the maps that take this shape to this node."""
        self._route = self.matcher.route(shape)
        if shape.admits(node) and self._fits(self._route[0], node) and self.matcher.is_plausible():
            self.nodes[shape.number] = node
            self.extend(1)

    def choices(self) -> list[list[Link]]:
        return link_choices(self.matcher.pattern, self.nodes, self._scope)

    def found(self, choices: list[list[Link]], values: Values) -> bool:
        """True ends the search."""
        return True

    def rank(self, node: Node) -> int:
        return node.serial

    def take(self, node: Node, position: int) -> bool:
        """Goes on with this node at this stop of the route."""
        return self.extend(position + 1)

    def extend(self, position: int) -> bool:
        if position == len(self._route):
            values = self.matcher.pattern.values(self.nodes)
            if values is None:
                return False
            choices = self.choices()
            return bool(choices) and self.found(choices, values)
        stop = self._route[position]
        shape, candidates = stop.shape, self._candidates(stop)
        highest = self._highest_rank(stop, candidates) if stop.followers else _NONE
        for node in candidates:
            self.tries += 1
            if self.tries % _TRIES_BETWEEN_INTERRUPTS == 0:
                allow_interrupt()
            if node.sort is shape.sort and shape.admits(node) and self._fits(stop, node):
                self.nodes[shape.number] = node
                if (not stop.followers or self.rank(node) <= highest) and self.take(node, position):
                    return True
        return False

    def _highest_rank(self, stop: Stop, candidates: dict[Node, None]) -> int:
        """A node of higher rank would leave too few for its followers."""
        shape = stop.shape
        ranks = sorted([self.rank(node) for node in candidates if node.sort is shape.sort and shape.admits(node)])
        self.tries += len(candidates)
        return ranks[-1 - stop.followers] if len(ranks) > stop.followers else _NONE

    def _candidates(self, stop: Stop) -> dict[Node, None]:
        """The smallest of the sets that must hold the node."""
        nodes = self.nodes
        if stop.children:
            return dict.fromkeys(nodes[stop.children[0]].parents)
        best = stop.shape.sort.nodes
        for parent in stop.parents:
            if len(nodes[parent].children) < len(best):
                best = nodes[parent].children
        if stop.sibling != _NONE:
            for place in self._scope.parents(nodes[stop.sibling]):
                if len(place.children) < len(best):
                    best = place.children
        for other in stop.linked:
            ports = nodes[other].ports
            if sum([link.degree for link in ports]) < len(best):
                best = ports[0].nodes if len(ports) == 1 else {n: None for link in ports for n in link.nodes}
        return self._scope.nodes(stop.shape.sort) if best is stop.shape.sort.nodes else best

    def _fits(self, stop: Stop, node: Node) -> bool:
        nodes, scope = self.nodes, self._scope
        for other in stop.rivals:
            if nodes[other] is node:
                return False
        for other in stop.parents:
            if node not in nodes[other].children:
                return False
        for other in stop.children:
            if nodes[other] not in node.children:
                return False
        for other in stop.linked:
            for link in node.ports:
                if nodes[other] in link.nodes:
                    break
            else:
                return False
        for other in stop.after:
            if self.rank(nodes[other]) > self.rank(node):
                return False
        for other in stop.before:
            if self.rank(nodes[other]) < self.rank(node):
                return False
        if not (_has_closed_links(stop.shape, node) and self._has_values(stop.shape, node) and scope.holds(node)):
            return False
        return stop.sibling == _NONE or same_place(scope.parents(nodes[stop.sibling]), scope.parents(node))

    def _has_values(self, shape: Shape, node: Node) -> bool:
        values = self._values
        if values is not None:
            slots = shape.arguments.slots
            for position in range(len(slots)):
                if slots[position] != NO_SLOT and node.arguments[position] != values[slots[position]]:
                    return False
        return True


def _has_closed_links(shape: Shape, node: Node) -> bool:
    for bundle in shape.bundles:
        if bundle.degree:
            for link in node.ports:
                if link.degree == bundle.degree and not link.is_open:
                    break
            else:
                return False
    return True
