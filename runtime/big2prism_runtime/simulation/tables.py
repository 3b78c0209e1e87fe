"""Keeps the sums and products of each part of a join tree, by their keys and values."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Final, cast

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.nodes import CONTROL, NO_NODE, Node
from big2prism_runtime.graph.pattern import NO_SLOT, Shape
from big2prism_runtime.simulation.circuit import Cells, Factors, Owner, Product, RankedProduct, Sum
from big2prism_runtime.simulation.joins import Part

SPREAD: Final = "one change bears on very many of its matches"
PAIRS: Final = "each combination of its nodes' arguments is an instance to keep"

_FEW: Final = 8


class Reader:
    """Whoever wants the sums at the top of a join tree."""

    def read(self, top: Sum) -> None:
        """The sum is new. Its users are withdrawn when it goes."""
        raise NotImplementedError

    def spend(self, work: int, cause: str) -> None:
        """Work that is not in proportion to any change."""
        raise NotImplementedError

    def completions(self, known: dict[int, Hashable]) -> list[Values] | None:
        """All values of the slots that matter, given some. None if that is not known."""
        return None

    def affords(self, combinations: int) -> bool:
        """Whether to make so many at once. If not, the tables are left incomplete."""
        raise NotImplementedError

    def is_impatient(self) -> bool:
        """Whether a search should be broken off."""
        return False


class Entrance:
    """Hears of each node of the shape's sort that has had one of the changes in `depends_on`.

    For a graph that is there already, it is enough to tell those that are `needed_at_first`.
    """

    def __init__(self, shape: Shape, depends_on: int, needed_at_first: bool) -> None:
        self.shape: Final = shape
        self.depends_on: Final = depends_on
        self.needed_at_first: Final = needed_at_first

    def enter(self, node: Node) -> None:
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
        self.own_cells: Final[list[int]] = []
        if carried is not None and part.shape is not None:
            for cell, (kind, slot) in enumerate(part.variables):
                if kind == "slot" and slot != NO_SLOT and slot not in carried:
                    carried.add(slot)
                    self.slots.append(slot)
                    self.own_cells.append(cell)
        self.branches: Final[list[Table]] = []
        self.comes_and_goes = above is None or above.part.shape is None or bool(self.slots)
        self.depends_on = CONTROL
        self.scale = 1
        self.sums: dict[Hashable, Sum] = {}
        # For each key, the sums with values.
        self.variants: dict[Hashable, dict[Values, Sum]] = {}

    def add_branch(self, branch: Table) -> None:
        self.branches.append(branch)
        self.slots.extend(branch.slots)
        self.comes_and_goes = self.comes_and_goes or bool(self.slots)

    def entrances(self) -> list[Entrance]:
        return []

    def clear(self) -> None:
        """The sums let go of their products, so that they need no collector."""
        for summed in [*self.sums.values(), *[s for variants in self.variants.values() for s in variants.values()]]:
            summed.members.clear()
            summed.users.clear()
        self.sums, self.variants = {}, {}

    def spend(self, work: int) -> None:
        self.reader.spend(work, SPREAD)

    def is_for(self, keeper: object) -> bool:
        return keeper is self.reader

    def sum_for(self, key: Hashable) -> Sum:
        found = self.sums.get(key)
        if found is None:
            found = self.sums[key] = Sum(self, key, (), self._copies)
        return found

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

    def produce(self, node: Node, cells: Cells, factors: Factors) -> Product:
        key = key_from(cells, self.key_cells)
        into = self._variant(key, cells, factors) if self.slots else self.sum_for(key)
        if self._ranked:
            product: Product = RankedProduct(self.depends_on, self.scale, node, cells, factors, into)
        else:
            product = Product(self.depends_on, self.scale, node, cells, factors, into)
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

    def _variant(self, key: Hashable, cells: Cells, factors: Factors) -> Sum:
        values: Values = tuple([cells[cell] for cell in self.own_cells])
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
        """Makes the products that use a sum which has just come. Here the part has no node."""
        cells: Cells = (new.key,) if len(branch.key_cells) == 1 else cast(Cells, new.key)
        for factors in self.combinations(cells, branch, new):
            self.produce(NO_NODE, cells, factors)

    def combinations(self, cells: Cells, branch: Table | None, new: Sum | None) -> list[Factors]:
        """Each way to take a sum from every branch. From `branch` only `new` is taken."""
        offered: list[dict[Values, Sum]] = []
        count = 1
        for other in self.branches:
            if other is branch and new is not None:
                offered.append({new.values: new})
            elif other.comes_and_goes:
                key = key_from(cells, other.cells_above)
                if key not in (other.variants if other.slots else other.sums):
                    return []
                offered.append(other.variants[key] if other.slots else {(): other.sums[key]})
                count *= len(offered[-1])
        found = self._completed(cells, offered, count) if count > _FEW else None
        if found is None:
            if count > 1 and not self.reader.affords(count):
                return []
            found = [()]
            for sums in offered:
                found = [(*factors, one) for factors in found for one in sums.values()]
        for position, other in enumerate(self.branches):
            if found and not other.comes_and_goes:
                lasting = other.sum_for(key_from(cells, other.cells_above))
                found = [(*factors[:position], lasting, *factors[position:]) for factors in found]
        return found

    def _completed(self, cells: Cells, offered: list[dict[Values, Sum]], count: int) -> list[Factors] | None:
        """Only the combinations that a member of the family shows, if those are fewer."""
        branches = [branch for branch in self.branches if branch.comes_and_goes]
        known = {self.slots[position]: cells[cell] for position, cell in enumerate(self.own_cells)}
        for branch, sums in zip(branches, offered, strict=True):
            if len(sums) == 1:
                known.update(zip(branch.slots, next(iter(sums)), strict=True))
        completions = self.reader.completions(known)
        if completions is None or len(completions) > max(count // 2, _FEW * _FEW):
            return None
        wanted = [tuple([tuple([values[slot] for slot in b.slots]) for b in branches]) for values in completions]
        return [
            tuple([sums[values] for sums, values in zip(offered, each, strict=True)])
            for each in dict.fromkeys(wanted)
            if all([values in sums for sums, values in zip(offered, each, strict=True)])
        ]


def key_from(cells: Cells, positions: list[int]) -> Hashable:
    if len(positions) == 1:
        return cells[positions[0]]
    if len(positions) == 2:
        return cells[positions[0]], cells[positions[1]]
    return tuple([cells[position] for position in positions]) if positions else ()
