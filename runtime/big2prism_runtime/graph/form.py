"""Writes a graph down as a row of numbers, and reads it back.

Two graphs with the same row are the same state. The same state nearly always has the same row, because nodes are
listed by a hash of their surroundings, and it always has the same `invariant`.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.graph import Graph
from big2prism_runtime.graph.nodes import CONTROL, GONE, Link, Node, Sort

_ROUNDS: Final = 2
# Products of two such numbers stay machine words in compiled code.
_MASK: Final = (1 << 30) - 1
_UNSEEN: Final = -1
_CLOSED: Final = 0
_OPEN: Final = 1
_FIRST_POSITION: Final = 2

# Bytes if all its numbers are small, to save memory and time.
Row = bytes | tuple[int, ...]


def _mixed(number: int) -> int:
    spread = (number & _MASK) * 741_103_597 + 12_345
    return (spread ^ (spread >> 29)) & _MASK


def _colour_of(node: Node) -> int:
    return node.colour


def _colour_of_link(link: Link) -> int:
    return link.colour


class Form:
    """`names` has the open link behind each that the row leaves unnamed."""

    def __init__(self, row: Row, invariant: int, names: list[int], depth: int, has_ties: bool) -> None:
        self.row: Final = row
        self.invariant: Final = invariant
        self.names: Final = names
        self.depth: Final = depth
        # Whether two siblings may be able to trade places.
        self.has_ties: Final = has_ties
        # The serial of each node in the row, once it is known.
        self.serials: tuple[int, ...] = ()


class Scribe:
    """The row lists places level by level. A place is its number of children, and then each of those.

    A child that was listed before is its position, as an odd number. A new one is its control's, as an even number,
    and then its links: the position of one that was listed before, and otherwise whether it is closed or open.
    """

    def __init__(self, graph: Graph, regions: int, names: list[str], fixed_names: bool) -> None:
        self._graph: Final = graph
        self._regions: Final = regions
        self._names: Final = names
        self._fixed_names: Final = fixed_names
        self._numbers: Final[dict[tuple[Sort, Values], int]] = {}
        self._controls: Final[list[tuple[Sort, Values]]] = []
        self._row: list[int] = []
        # The regions, and then the nodes of the last row.
        self.places: list[Node] = []
        self._named: list[int] = []
        self._links = 0
        self._nodes: list[Node] = []
        self._turnover = -1
        self._has_ties = False

    def write(self) -> Form:
        graph = self._graph
        for node in graph.touched:
            if node.change & CONTROL and node.sort is not GONE:
                node.label = self._number(node)
            node.change = 0
        graph.touched.clear()
        if graph.turnover != self._turnover:
            self._nodes, self._turnover = graph.nodes(), graph.turnover
        nodes = self._nodes
        invariant = self._refine(nodes)
        self._row, self._named, self._has_ties = [], [], False
        self.places = places = graph.regions.copy()
        self._list([node for node in nodes if not node.parents])
        position, depth, level_end = 0, 0, len(graph.regions)
        while position < len(places):
            if position == level_end:
                depth, level_end = depth + 1, len(places)
            children = places[position].children
            if children:
                self._list(list(children))
            else:
                self._row.append(0)
            position += 1
        row: Row = bytes(self._row) if max(2 * len(places), 2 * len(self._controls), self._links) < 250 else ()
        return Form(row or tuple(self._row), invariant, self._named, depth, self._has_ties)

    def _number(self, node: Node) -> int:
        control = (node.sort, node.arguments)
        number = self._numbers.setdefault(control, len(self._controls))
        if number == len(self._controls):
            self._controls.append(control)
        return number

    def _refine(self, nodes: list[Node]) -> int:
        """Colours nodes and links by what lies within a few steps, and leaves each `mark` as unseen."""
        for region in self._graph.regions:
            region.colour, region.mark = _mixed(-region.serial), 0
        for node in nodes:
            node.colour, node.mark = _mixed(node.label + 1000), 0
            for link in node.ports:
                link.colour = (link.serial if self._fixed_names else 1) if link.is_open else 0
        for _ in range(_ROUNDS):
            for node in nodes:
                colour = node.colour
                for link in node.ports:
                    link.colour += colour
                for parent in node.parents:
                    parent.mark += colour
                    node.mark += parent.colour >> 3
            for node in nodes:
                total = node.colour + (node.mark & _MASK) * 5
                for link in node.ports:
                    total += _mixed(link.colour)
                    link.mark = _UNSEEN
                node.colour, node.mark = _mixed(total), 0
        invariant = 0
        for node in nodes:
            invariant += node.colour * (node.colour >> 5)
            node.mark = _UNSEEN
        self._links = len(self._names) if self._fixed_names else 0
        for position in range(self._links):
            self._graph.names[position].mark = position
        return invariant

    def _list(self, children: list[Node]) -> None:
        row = self._row
        row.append(len(children))
        if len(children) > 1:
            _sort(children)
        colour = _UNSEEN
        for node in children:
            if node.mark != _UNSEEN:
                row.append(2 * node.mark + 1)
                continue
            self._has_ties = self._has_ties or node.colour == colour
            colour = node.colour
            node.mark = len(self.places)
            self.places.append(node)
            row.append(2 * node.label)
            ports = node.ports
            if len(ports) > 1:
                ports = sorted(ports, key=_colour_of_link)
            for link in ports:
                if link.mark == _UNSEEN:
                    self._introduce(link)
                else:
                    row.append(_FIRST_POSITION + link.mark)
            node.colour = _mixed(colour + node.mark)

    def _introduce(self, link: Link) -> None:
        """From here on it has a position, which tells its nodes from others that are like them."""
        self._row.append(_OPEN if link.is_open else _CLOSED)
        if link.is_open:
            self._named.append(self._graph.names.index(link))
        link.mark = self._links
        self._links += 1
        link.colour += self._links
        if link.degree > 1:
            for node in link.nodes:
                if node.mark == _UNSEEN:
                    node.colour += self._links

    def read(self, form: Form, graph: Graph) -> None:
        """Into any graph."""
        graph.begin(self._regions, self._names)
        links = graph.names.copy() if self._fixed_names else []
        places, row, named = graph.regions.copy(), list(form.row), 0
        position, place = 0, -1
        while position < len(row):
            parents = [places[place]] if place >= 0 else []
            count = row[position]
            position, place = position + 1, place + 1
            for _ in range(count):
                number, is_known = row[position] >> 1, row[position] & 1
                position += 1
                if is_known:
                    graph.move(places[number], places[number].parents + parents)
                    continue
                sort, arguments = self._controls[number]
                own = sort if graph is self._graph else graph.sort((sort.name, arguments), sort.arity)
                node = graph.add(own, arguments)
                node.label = number
                places.append(node)
                graph.move(node, parents)
                ports: list[Link] = []
                for _ in range(sort.arity):
                    mark = row[position]
                    position += 1
                    if mark < _FIRST_POSITION:
                        links.append(graph.new_link() if mark == _CLOSED else graph.names[form.names[named]])
                        named += mark == _OPEN
                    ports.append(links[max(mark - _FIRST_POSITION, -1)])
                graph.plug(node, ports)
        for position, serial in enumerate(form.serials):
            places[self._regions + position].serial = serial
        for node in graph.touched:
            node.change = 0
        graph.touched.clear()


def _sort(nodes: list[Node]) -> None:
    """By colour. A short list is sorted by insertion, which compiled code does without any call."""
    if len(nodes) > 8:
        nodes.sort(key=_colour_of)
        return
    for position in range(1, len(nodes)):
        node, hole = nodes[position], position
        while hole and nodes[hole - 1].colour > node.colour:
            nodes[hole] = nodes[hole - 1]
            hole -= 1
        nodes[hole] = node
