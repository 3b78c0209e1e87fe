"""Nodes and links that refer to each other, and walks through them."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Values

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


def serial_of(node: Node) -> int:
    return node.serial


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
