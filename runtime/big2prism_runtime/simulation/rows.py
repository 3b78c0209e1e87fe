"""The table of a part that is a node of the pattern: how a node of the state gets its products there."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import permutations
from typing import Final

from big2prism_runtime.graph.nodes import DEGREE, PLACE, PORTS, WIDTH, Node, Note
from big2prism_runtime.graph.pattern import Shape
from big2prism_runtime.graph.ports import Bundle, Dealer
from big2prism_runtime.simulation.circuit import Cells, Factors, Product, Sum
from big2prism_runtime.simulation.joins import Part
from big2prism_runtime.simulation.tables import Entrance, Reader, Table, key_from


class Row(Note):
    """A node in a part with values below it. It has a product for each combination of those."""

    def __init__(self, table: NodeTable, node: Node, cells: Cells) -> None:
        self.depends_on = table.depends_on
        self._table: Final = table
        self._node: Final = node
        self._cells: Final = cells
        self._products: list[Product] = []
        self._alive = 0

    def is_for(self, keeper: object) -> bool:
        return self._table.is_for(keeper)

    def combine(self, branch: Table | None, new: Sum | None) -> None:
        if len(self._products) > 2 * self._alive:
            self._products = [product for product in self._products if product.scale]
            self._alive = len(self._products)
        for factors in self._table.combinations(self._cells, branch, new):
            self._products.append(self._table.produce(self._node, self._cells, factors))

    def withdraw(self) -> None:
        for branch, waiting in self._table.waiting.items():
            key = key_from(self._cells, branch.cells_above)
            del waiting[key][self]
            if not waiting[key]:
                del waiting[key]
        for product in self._products:
            product.withdraw()


class NodeTable(Table):
    """`waiting` has, for each branch with values, the rows by the key that they give it."""

    def __init__(self, part: Part, above: Table | None, reader: Reader, ranked: bool, carried: set[int] | None) -> None:
        super().__init__(part, above, reader, ranked, carried)
        self.waiting: Final[dict[Table, dict[Hashable, dict[Row, None]]]] = {}
        shape = part.shape
        assert shape is not None
        self._shape: Final = shape
        self.depends_on |= (PORTS if shape.bundles else 0) | (0 if shape.has_site else WIDTH)
        self.depends_on |= DEGREE if any([bundle.degree for bundle in shape.bundles]) else 0
        self.depends_on |= 0 if shape.is_alone else PLACE

    def add_branch(self, branch: Table) -> None:
        super().add_branch(branch)
        if branch.slots:
            self.waiting[branch] = {}

    def entrances(self) -> list[Entrance]:
        return [_Rows(self, self._shape)]

    def clear(self) -> None:
        super().clear()
        for waiting in self.waiting.values():
            waiting.clear()

    def add_row(self, node: Node, cells: Cells) -> None:
        if node.arguments:
            cells += node.arguments
        if not self.waiting:
            factors: Factors = ()
            for branch in self.branches:
                factors += (branch.sum_for(key_from(cells, branch.cells_above)),)
            node.notes.append(self.produce(node, cells, factors))
            return
        row = Row(self, node, cells)
        node.notes.append(row)
        for branch, waiting in self.waiting.items():
            waiting.setdefault(key_from(cells, branch.cells_above), {})[row] = None
        row.combine(None, None)

    def combine_with(self, branch: Table, new: Sum) -> None:
        rows = self.waiting[branch].get(new.key)
        if rows is not None and (len(rows) == 1 or self.reader.affords(len(rows))):
            for row in rows:
                row.combine(branch, new)


class _Rows(Entrance):
    """A node has a row for each way to give its parents and links to the variables of the shape."""

    def __init__(self, table: NodeTable, shape: Shape) -> None:
        super().__init__(shape, table.depends_on, True)
        self._table: Final = table
        self._dealer: Final = _own_dealer(shape)
        self._degree: Final = shape.bundles[0].degree if shape.bundles else 0
        self._has_one_place: Final = len(shape.around) == 1
        self._is_choosy: Final = not shape.has_site or bool(shape.arguments.slots)

    def enter(self, node: Node) -> None:
        shape, parents = self.shape, node.parents
        if self._is_choosy and not shape.admits(node):
            return
        if shape.is_alone:
            self._enter_links(node, None)
        elif self._has_one_place and len(parents) == 1:
            self._enter_links(node, parents[0])
        elif not shape.parents:
            self._enter_links(node, frozenset(parents) if len(parents) != 1 else parents[0])
        elif shape.in_region or len(parents) == len(shape.parents):
            for chosen in permutations(parents, len(shape.parents)):
                for links in self._dealer.deals([node]):
                    self._table.add_row(node, (node, *chosen, *links))

    def _enter_links(self, node: Node, place: Hashable) -> None:
        ports = node.ports
        if not ports:
            self._table.add_row(node, (node, place))
        elif len(ports) > 1:
            for links in self._dealer.deals([node]):
                self._table.add_row(node, (node, place, *links))
        elif not self._degree or (ports[0].degree == self._degree and not ports[0].is_open):
            self._table.add_row(node, (node, place, ports[0]))


def _own_dealer(shape: Shape) -> Dealer:
    """It numbers the links as they stand among the shape's variables."""
    bundles: list[Bundle] = []
    count = 0
    for bundle in shape.bundles:
        own = Bundle([0], [bundle.times[bundle.ends.index(shape.number)]], bundle.degree)
        own.links.extend(range(count, count + len(bundle.links)))
        count += len(bundle.links)
        bundles.append(own)
    return Dealer(bundles, count)


def table_of(part: Part, above: Table | None, reader: Reader, ranked: bool, carried: set[int] | None) -> Table:
    if part.shape is None:
        table = Table(part, above, reader, ranked, carried)
    else:
        table = NodeTable(part, above, reader, ranked, carried)
    for branch in part.branches:
        table.add_branch(table_of(branch, table, reader, ranked, carried))
    return table
