"""The graph of a state. It notes which nodes were changed and how, and can take the changes back."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control, Values
from big2prism_runtime.graph.nodes import (
    CONTENTS,
    CONTROL,
    DEGREE,
    GONE,
    NO_NODE,
    NOWHERE,
    PLACE,
    PORTS,
    REGION,
    UNLINKED,
    WIDTH,
    Former,
    Link,
    Node,
    Sort,
    parents_first,
    serial_of,
)


class Graph:
    """`touched` has the nodes whose `change` is not 0. Whoever reads it resets both."""

    def __init__(self) -> None:
        self._sorts: Final[dict[tuple[str, int, int], Sort]] = {}
        self._serial = 0
        self.sorts: Final[list[Sort]] = []
        self.regions: list[Node] = []
        self.names: list[Link] = []
        self.size = 0
        # Grows whenever a node comes or goes.
        self.turnover = 0
        self.touched: list[Node] = []
        # The most ports on a closed link of any pattern. Greater degrees are all the same.
        self.highest_degree = -1
        # While this is not None, it is given each node that is about to change for the first time.
        self.formerly: dict[Node, Former] | None = None
        self._fingerprint: int | None = None

    def sort(self, control: Control, arity: int) -> Sort:
        key = (control[0], len(control[1]), arity)
        sort = self._sorts.get(key)
        if sort is None:
            sort = self._sorts[key] = Sort(control[0], arity, len(self.sorts))
            self.sorts.append(sort)
        return sort

    def begin(self, regions: int, names: list[str]) -> None:
        """Starts afresh with empty regions. The old nodes are taken apart, so that they need no collector."""
        for sort in self.sorts:
            for node in sort.nodes:
                node.parents, node.ports = NOWHERE, UNLINKED
                node.notes.clear()
            sort.nodes = {}
        self.size = self._serial = 0
        self.turnover += 1
        self._fingerprint = None
        self.touched = []
        self.regions = [Node(REGION, ~region, NOWHERE, UNLINKED) for region in range(regions)]
        self.names = [Link(self._next_serial(), name) for name in names]

    def load(self, state: Bigraph) -> list[Node]:
        """The nodes by their numbers."""
        names = sorted(state.outer)
        self.begin(state.regions, names)
        links = [self.new_link() for _ in range(state.links)]
        for position, name in enumerate(names):
            links[state.outer[name]] = self.names[position]
        controls, parents, ports = state.controls, state.parents, state.ports
        nodes = [NO_NODE] * len(controls)
        places: dict[tuple[int, ...], list[Node]] = {}
        for number in _written_order(state):
            control, around = controls[number], parents[number]
            node = nodes[number] = self.add(self.sort(control, len(ports[number])), control[1])
            place = places.get(around)
            if place is None:
                place = places[around] = [nodes[p] if p >= 0 else self.regions[~p] for p in around]
            self.move(node, place)
            if ports[number]:
                self.plug(node, [links[link] for link in ports[number]])
        return nodes

    def nodes(self) -> list[Node]:
        return [node for sort in self.sorts for node in sort.nodes]

    def fingerprint(self) -> int:
        """A hash of the nodes' controls. Once it is asked for, it is kept up to date."""
        if self._fingerprint is None:
            self._fingerprint = sum([_mark(node.sort, node.arguments) for node in self.nodes()])
        return self._fingerprint

    def bigraph(self) -> Bigraph:
        """With the children of each place in the order in which they were written."""
        order = parents_first(sorted(self.nodes(), key=serial_of))
        numbers = {region: region.serial for region in self.regions}
        for number, node in enumerate(order):
            numbers[node] = number
        links = {link: number for number, link in enumerate(self.names)}
        outer = {link.name: number for link, number in links.items()}
        controls = [(node.sort.name, node.arguments) for node in order]
        parents = [tuple(sorted([numbers[parent] for parent in node.parents])) for node in order]
        ports = [tuple([links.setdefault(link, len(links)) for link in node.ports]) for node in order]
        return Bigraph(len(self.regions), controls, parents, ports, [], len(links), outer, {})

    def _next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def _touch(self, node: Node, change: int) -> None:
        if not node.change:
            self.touched.append(node)
        node.change |= change

    def _alter(self, node: Node, change: int) -> None:
        if not node.change:
            self.touched.append(node)
        node.change |= change
        formerly = self.formerly
        if formerly is not None and node not in formerly:
            formerly[node] = Former(node)

    def new_link(self) -> Link:
        return Link(self._next_serial(), "")

    def add(self, sort: Sort, arguments: Values) -> Node:
        node = Node(GONE, 0, NOWHERE, UNLINKED)
        self.relabel(node, sort, arguments)
        return node

    def remove(self, node: Node) -> None:
        """Its children must be moved or removed too."""
        self.move(node, NOWHERE)
        if node.ports:
            self.plug(node, UNLINKED)
        self.relabel(node, GONE, ())

    def relabel(self, node: Node, sort: Sort, arguments: Values) -> None:
        """With another sort it counts as written last."""
        self._alter(node, CONTROL)
        if self._fingerprint is not None:
            self._fingerprint += _mark(sort, arguments) - _mark(node.sort, node.arguments)
        node.arguments = arguments
        if node.sort is not sort:
            if node.sort is GONE:
                self.size += 1
                self.turnover += 1
            else:
                del node.sort.nodes[node]
            if sort is GONE:
                self.size -= 1
                self.turnover += 1
            else:
                sort.nodes[node] = None
            node.sort = sort
            node.serial = self._serial = self._serial + 1

    def move(self, node: Node, parents: list[Node]) -> None:
        self._alter(node, PLACE)
        for parent in node.parents:
            del parent.children[node]
            self._touch(parent, WIDTH if len(parent.children) <= parent.sort.widest else CONTENTS)
        node.parents = parents
        for parent in parents:
            self._touch(parent, WIDTH if len(parent.children) <= parent.sort.widest else CONTENTS)
            parent.children[node] = None

    def plug(self, node: Node, ports: list[Link]) -> None:
        self._alter(node, PORTS)
        for link in node.ports:
            link.nodes.pop(node, None)
            link.degree -= 1
            self._touch_if_countable(link)
        node.ports = ports
        for link in ports:
            self._touch_if_countable(link)
            link.degree += 1
            link.nodes[node] = None

    def _touch_if_countable(self, link: Link) -> None:
        if link.degree <= self.highest_degree and not link.is_open:
            for node in link.nodes:
                self._touch(node, DEGREE)

    def undo(self) -> None:
        """Takes back what `formerly` has recorded, and records on."""
        formerly, self.formerly = self.formerly, None
        assert formerly is not None
        for node, former in formerly.items():
            self.relabel(node, former.sort, former.arguments)
            node.serial = former.serial
            if node.parents is not former.parents:
                self.move(node, former.parents)
            if node.ports is not former.ports:
                self.plug(node, former.ports)
        self.formerly = {}


def _mark(sort: Sort, arguments: Values) -> int:
    return 0 if sort is GONE else hash(str((sort.number, hash(arguments)))) >> 24


def _written_order(bigraph: Bigraph) -> list[int]:
    """The nodes as a term shows them from left to right. A shared one comes after its last parent."""
    children = bigraph.children()
    waiting = [len(parents) for parents in bigraph.parents]
    stack = [node for node in range(len(waiting) - 1, -1, -1) if not waiting[node]] + list(range(-bigraph.regions, 0))
    order: list[int] = []
    while stack:
        place = stack.pop()
        if place >= 0:
            order.append(place)
        for child in reversed(children[place]):
            waiting[child] -= 1
            if not waiting[child]:
                stack.append(child)
    return order
