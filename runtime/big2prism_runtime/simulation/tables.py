"""Keeps the sums and products of each part of a join tree in step with the graph."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import permutations
from typing import Final, cast

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.nodes import CONTROL, DEGREE, NO_NODE, PLACE, PORTS, WIDTH, Node, Note
from big2prism_runtime.graph.pattern import NO_SLOT, Shape
from big2prism_runtime.graph.ports import Bundle, Dealer
from big2prism_runtime.simulation.circuit import Owner, Product, RankedProduct, Sum
from big2prism_runtime.simulation.joins import Part, Variable

_NO_FACTORS: Final[list[Sum]] = []


class Reader:
    """Whoever wants the sums at the top of a join tree."""

    def read(self, top: Sum) -> None:
        """The sum is new. Its users are withdrawn when it goes."""
        raise NotImplementedError

    def spend(self, work: int, cause: str) -> None:
        """Work that is not in proportion to any change."""
        raise NotImplementedError


class Table(Owner):
    """The products of one part, in a sum for each key and for each combination of the values in `slots`.

    A sum without values is made as soon as a node above asks for it, so that a change only passes numbers on.
    Any other sum `comes_and_goes` with its products, and those that use it come and go with it.
    """

    def __init__(self, part: Part, above: Table | None, reader: Reader, ranked: bool, carried: set[int] | None) -> None:
        """`carried` has the slots that earlier tables show. If it is None, none shows any."""
        self.part: Final = part
        self.above: Final = above
        self.reader: Final = reader
        self._ranked: Final = ranked
        self._copies: Final = 1 + len(part.likes)
        self.key_cells: list[int] = [part.variables.index(variable) for variable in part.key]
        self.cells_above: Final = [] if above is None else [above.part.variables.index(v) for v in part.key]
        self.slots: Final[list[int]] = []
        self._own_cells: Final[list[int]] = []
        if carried is not None and part.shape is not None:
            for cell, (kind, slot) in enumerate(part.variables):
                if kind == "slot" and slot != NO_SLOT and slot not in carried:
                    carried.add(slot)
                    self.slots.append(slot)
                    self._own_cells.append(cell)
        self.branches: Final = [table_of(branch, self, reader, ranked, carried) for branch in part.branches]
        for branch in self.branches:
            self.slots.extend(branch.slots)
        self.comes_and_goes: Final = bool(self.slots) or above is None or above.part.shape is None
        self.depends_on = CONTROL
        self.sums: dict[Hashable, Sum] = {}
        # For each key, the sums with values.
        self.variants: dict[Hashable, dict[Values, Sum]] = {}

    def clear(self) -> None:
        self.sums, self.variants = {}, {}

    def spend(self, work: int) -> None:
        self.reader.spend(work, "one change bears on very many of its matches")

    def sum_for(self, key: Hashable) -> Sum:
        found = self.sums.get(key)
        if found is None:
            found = self.sums[key] = Sum(self, key, (), self._copies)
        return found

    def present(self, key: Hashable) -> list[Sum]:
        """The sums that a product above with this key may use."""
        if self.slots:
            variants = self.variants.get(key)
            return [] if variants is None else list(variants.values())
        if self.comes_and_goes:
            found = self.sums.get(key)
            return [] if found is None else [found]
        return [self.sum_for(key)]

    def release(self, emptied: Sum) -> None:
        if self.comes_and_goes:
            # An extra hold keeps the last user from releasing it again.
            emptied.held += 1
            for user in emptied.users:
                user.withdraw()
            emptied.users = []
        elif emptied.held:
            return
        if not self.slots:
            del self.sums[emptied.key]
        elif len(self.variants[emptied.key]) == 1:
            del self.variants[emptied.key]
        else:
            del self.variants[emptied.key][emptied.values]

    def produce(self, node: Node, cells: list[Hashable], factors: list[Sum]) -> Product:
        key = key_from(cells, self.key_cells)
        into = self._variant(key, cells, factors) if self.slots else self.sum_for(key)
        if self._ranked:
            product: Product = RankedProduct(self.depends_on, node, cells, factors, into)
        else:
            product = Product(self.depends_on, node, cells, factors, into)
        for factor in factors:
            factor.hold(product)
        into.size += 1
        product.refresh()
        if into.size == 1 and self.comes_and_goes:
            if self.above is None:
                self.reader.read(into)
            else:
                self.above.combine_with(self, into)
        return product

    def _variant(self, key: Hashable, cells: list[Hashable], factors: list[Sum]) -> Sum:
        values: Values = tuple([cells[cell] for cell in self._own_cells])
        for factor in factors:
            values += factor.values
        variants = self.variants.get(key)
        if variants is None:
            variants = self.variants[key] = {}
        found = variants.get(values)
        if found is None:
            found = variants[values] = Sum(self, key, values, self._copies)
        return found

    def combine_with(self, branch: Table, new: Sum) -> None:
        """Makes the products that use a sum which has just come."""
        raise NotImplementedError

    def combinations(self, cells: list[Hashable], branch: Table | None, new: Sum | None) -> list[list[Sum]]:
        """Each way to take a sum from every branch. From `branch` only `new` is taken."""
        found: list[list[Sum]] = [[]]
        for other in self.branches:
            if other.comes_and_goes:
                sums = [cast(Sum, new)] if other is branch else other.present(key_from(cells, other.cells_above))
                found = [[*factors, one] for factors in found for one in sums]
        if len(found) > 1:
            self.reader.spend(4 * len(found), PAIRS)
        for position, other in enumerate(self.branches):
            if found and not other.comes_and_goes:
                for factors in found:
                    factors.insert(position, other.sum_for(key_from(cells, other.cells_above)))
        return found


PAIRS: Final = "each combination of its nodes' arguments is an instance to keep"


def key_from(cells: list[Hashable], positions: list[int]) -> Hashable:
    if len(positions) == 1:
        return cells[positions[0]]
    return tuple([cells[position] for position in positions]) if positions else ()


class Meeting(Table):
    """A part without a node. It has a product wherever all its branches have a sum."""

    def combine_with(self, branch: Table, new: Sum) -> None:
        cells = [new.key] if len(branch.key_cells) == 1 else list(cast(tuple[Hashable, ...], new.key))
        for factors in self.combinations(cells, branch, new):
            self.produce(NO_NODE, cells, factors)


class Row(Note):
    """A node in a part with values below it. It has a product for each combination of those."""

    def __init__(self, table: NodeTable, node: Node, cells: list[Hashable]) -> None:
        super().__init__(table.depends_on)
        self.table: Final = table
        self.node: Final = node
        self.cells: Final = cells
        self.products: list[Product] = []
        self._alive = 0

    def combine(self, branch: Table | None, new: Sum | None) -> None:
        if len(self.products) > 2 * self._alive:
            self.products = [product for product in self.products if product.scale]
            self._alive = len(self.products)
        for factors in self.table.combinations(self.cells, branch, new):
            self.products.append(self.table.produce(self.node, self.cells, factors))

    def withdraw(self) -> None:
        for branch, waiting in self.table.waiting.items():
            key = key_from(self.cells, branch.cells_above)
            del waiting[key][self]
            if not waiting[key]:
                del waiting[key]
        for product in self.products:
            product.withdraw()


class NodeTable(Table):
    """A node has a product for each way to give its parents and links to the variables of the shape."""

    def __init__(self, part: Part, above: Table | None, reader: Reader, ranked: bool, carried: set[int] | None) -> None:
        super().__init__(part, above, reader, ranked, carried)
        assert part.shape is not None
        shape = part.shape
        self.shape: Final[Shape] = shape
        self.waiting: Final[dict[Table, dict[Hashable, dict[Row, None]]]] = {b: {} for b in self.branches if b.slots}
        self._dealer: Final = _own_dealer(shape)
        self._degree: Final = shape.bundles[0].degree if shape.bundles else 0
        self.depends_on |= (PORTS if shape.bundles else 0) | (0 if shape.has_site else WIDTH)
        self.depends_on |= DEGREE if any([bundle.degree for bundle in shape.bundles]) else 0
        self._is_placed = bool(shape.parents)
        self.depends_on |= PLACE if self._is_placed else 0

    def use(self, shared: set[Variable]) -> None:
        """Only if another node shares its region does it matter where the node is."""
        if self.part.variables[1] in shared:
            self._is_placed = True
            self.depends_on |= PLACE

    def clear(self) -> None:
        super().clear()
        for waiting in self.waiting.values():
            waiting.clear()

    def enter(self, node: Node) -> None:
        shape, parents = self.shape, node.parents
        if not shape.admits(node):
            return
        if len(shape.around) == 1 and len(parents) == 1:
            self._enter_links(node, [node, parents[0] if self._is_placed else None])
        elif not shape.parents:
            self._enter_links(node, [node, frozenset(parents) if len(parents) != 1 else parents[0]])
        elif shape.in_region or len(parents) == len(shape.parents):
            for chosen in permutations(parents, len(shape.parents)):
                self._enter_links(node, [node, *chosen])

    def _enter_links(self, node: Node, cells: list[Hashable]) -> None:
        ports = node.ports
        if len(ports) > 1:
            for links in self._dealer.deals([node]):
                self._enter_row(node, [*cells, *links])
            return
        if ports:
            link = ports[0]
            if self._degree and (link.degree != self._degree or link.is_open):
                return
            cells.append(link)
        self._enter_row(node, cells)

    def _enter_row(self, node: Node, cells: list[Hashable]) -> None:
        if node.arguments:
            cells.extend(node.arguments)
        if not self.waiting:
            factors = _NO_FACTORS
            if self.branches:
                factors = [branch.sum_for(key_from(cells, branch.cells_above)) for branch in self.branches]
            node.notes.append(self.produce(node, cells, factors))
            return
        row = Row(self, node, cells)
        node.notes.append(row)
        for branch, waiting in self.waiting.items():
            waiting.setdefault(key_from(cells, branch.cells_above), {})[row] = None
        row.combine(None, None)

    def combine_with(self, branch: Table, new: Sum) -> None:
        rows = self.waiting[branch].get(new.key)
        if rows is not None:
            if len(rows) > 1:
                self.reader.spend(4 * len(rows), PAIRS)
            for row in rows:
                row.combine(branch, new)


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
        return Meeting(part, above, reader, ranked, carried)
    return NodeTable(part, above, reader, ranked, carried)
