"""The graph itself. It notes which nodes were changed and how, and can take the changes back."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control, Values

# What may have changed of a node, as bits: its control, its parents, its ports, how many children it has,
# how many ports one of its links has, and which children it has.
CONTROL: Final = 1
PLACE: Final = 2
PORTS: Final = 4
WIDTH: Final = 8
DEGREE: Final = 16
CONTENTS: Final = 32


class Sort:
    """A control's name with its numbers of arguments and ports, and the nodes that have it."""

    __slots__ = ("arity", "name", "nodes", "number", "widest")

    def __init__(self, name: str, arity: int, number: int) -> None:
        self.name: Final = name
        self.arity: Final = arity
        self.number: Final = number
        self.nodes: dict[Node, None] = {}
        # The most children that a pattern asks of such a node exactly. Greater widths are all the same.
        self.widest = -1


REGION: Final = Sort("", 0, -1)
GONE: Final = Sort("", 0, -2)


class Note:
    """What someone has worked out from a node. It is void after a change in `depends_on`."""

    __slots__ = ("depends_on",)

    depends_on: int

    def withdraw(self) -> None:
        raise NotImplementedError

    def is_for(self, keeper: object) -> bool:
        raise NotImplementedError


class Link:
    """A closed link has no name."""

    __slots__ = ("colour", "degree", "is_open", "mark", "name", "nodes", "serial")

    def __init__(self, serial: int, name: str) -> None:
        self.serial: Final = serial
        self.name: Final = name
        self.is_open: Final = bool(name)
        self.degree = 0
        self.nodes: Final[dict[Node, None]] = {}
        self.colour = self.mark = 0


class Node:
    """A node or a region. The lists `parents` and `ports` are replaced and never changed, so nodes may share them.

    `serial` orders nodes as they were written. `label`, `colour` and `mark` are for writing the graph down.
    """

    __slots__ = (
        "arguments",
        "change",
        "children",
        "colour",
        "label",
        "mark",
        "notes",
        "parents",
        "ports",
        "serial",
        "sort",
    )

    def __init__(self, sort: Sort, serial: int, nowhere: list[Node], unlinked: list[Link]) -> None:
        self.sort = sort
        self.arguments: Values = ()
        self.serial = serial
        self.parents = nowhere
        self.ports = unlinked
        self.children: Final[dict[Node, None]] = {}
        self.change = 0
        self.notes: list[Note] = []
        self.label = self.colour = self.mark = 0


class Former:
    """A node as it was before it was changed."""

    __slots__ = ("arguments", "parents", "ports", "serial", "sort")

    def __init__(self, node: Node) -> None:
        self.sort: Final = node.sort
        self.arguments: Final = node.arguments
        self.serial: Final = node.serial
        self.parents: Final = node.parents
        self.ports: Final = node.ports


NOWHERE: Final[list[Node]] = []
UNLINKED: Final[list[Link]] = []
NO_NODE: Final = Node(GONE, -1, NOWHERE, UNLINKED)
NO_LINK: Final = Link(-1, "")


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
        for number in written_order(state):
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


def serial_of(node: Node) -> int:
    return node.serial


def written_order(bigraph: Bigraph) -> list[int]:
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


def parents_first(nodes: list[Node]) -> list[Node]:
    """All nodes of a graph, level by level, and otherwise in the order given."""
    children: dict[Node, list[Node]] = {}
    waiting: dict[Node, int] = {}
    order: list[Node] = []
    for node in nodes:
        parents = [parent for parent in node.parents if parent.sort is not REGION]
        waiting[node] = len(parents)
        if not parents:
            order.append(node)
        for parent in parents:
            children.setdefault(parent, []).append(node)
    position = 0
    while position < len(order):
        for child in children.get(order[position], NOWHERE):
            waiting[child] -= 1
            if not waiting[child]:
                order.append(child)
        position += 1
    return order


def lies_below(node: Node, above: list[Node]) -> bool:
    """Whether one of these is an ancestor of the node."""
    parents = node.parents
    while len(parents) == 1:
        parent = parents[0]
        for other in above:
            if other is parent:
                return True
        parents = parent.parents
    if not parents:
        return False
    seen = dict.fromkeys(parents)
    stack = parents.copy()
    while stack:
        for parent in stack.pop().parents:
            if parent not in seen:
                seen[parent] = None
                stack.append(parent)
    return any([other in seen for other in above])


def descendants(nodes: list[Node]) -> dict[Node, None]:
    """These nodes and all below them."""
    found: dict[Node, None] = dict.fromkeys(nodes)
    stack = nodes.copy()
    while stack:
        for child in stack.pop().children:
            if child not in found:
                found[child] = None
                stack.append(child)
    return found
