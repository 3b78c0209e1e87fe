"""For a pattern with a node of many ports or parents, whose table would have a row for each order of those.

Its matches are listed one by one instead, by a search outwards from each node that changes.
"""

from __future__ import annotations

from math import factorial, prod
from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.embedding import WHOLE
from big2prism_runtime.graph.match import Matcher, Search
from big2prism_runtime.graph.nodes import CONTROL, DEGREE, PLACE, PORTS, WIDTH, Link, Node
from big2prism_runtime.graph.pattern import Pattern, Shape
from big2prism_runtime.simulation.circuit import Cells, Product, Term
from big2prism_runtime.simulation.joins import Part
from big2prism_runtime.simulation.tables import Entrance, Reader, Table
from big2prism_runtime.system import Rule

_MOST_ROWS: Final = 60
_LONG_SEARCH: Final = 64
_ANY_CHANGE: Final = CONTROL | PLACE | PORTS | WIDTH | DEGREE


def is_unwieldy(pattern: Pattern) -> bool:
    def rows(shape: Shape) -> int:
        sizes = [len(bundle.links) for bundle in shape.bundles]
        return factorial(len(shape.parents)) * factorial(sum(sizes)) // prod(map(factorial, sizes))

    return any([rows(shape) > _MOST_ROWS for shape in pattern.shapes])


def whole_part(pattern: Pattern) -> Part:
    kinds = (("node", len(pattern.shapes)), ("link", pattern.bigraph.links), ("slot", pattern.slot_count))
    return Part(None, [(kind, number) for kind, count in kinds for number in range(count)])


class Listing(Table):
    """A product is a whole match, and weighs as many as there are orders of its like nodes."""

    def __init__(self, part: Part, pattern: Pattern, rule: Rule | None, reader: Reader, ranked: bool) -> None:
        super().__init__(part, None, reader, ranked, None)
        self.matcher: Final = Matcher(pattern, rule)
        self.depends_on = _ANY_CHANGE
        self.scale = prod([len(orbit) for orbit in self.matcher.chain])
        self.slots.extend(range(pattern.slot_count))
        self.own_cells.extend(range(len(part.variables) - pattern.slot_count, len(part.variables)))

    def entrances(self) -> list[Entrance]:
        return [_Anchor(self, shape) for shape in self.matcher.pattern.shapes]

    def serials(self, product: Product) -> list[int]:
        return [cell.serial for cell in product.cells if isinstance(cell, Node)]

    def add(self, nodes: list[Node], links: list[Link], values: Values) -> None:
        cells: Cells = (*nodes, *links, *values)
        product = self.produce(nodes[0], cells, ())
        for node in nodes:
            # A match may go because of any of its nodes. The others forget it now and then.
            if len(node.notes) & (len(node.notes) - 1) == 0:
                node.notes = [note for note in node.notes if not isinstance(note, Term) or note.scale]
            node.notes.append(product)


class _Anchor(Entrance):
    def __init__(self, listing: Listing, shape: Shape) -> None:
        super().__init__(shape, _ANY_CHANGE, shape.number == 0)
        self._listing: Final = listing

    def enter(self, node: Node) -> None:
        search = _Outwards(self._listing)
        search.run_from(self.shape, node)
        if search.tries > _LONG_SEARCH:
            self._listing.spend(search.tries)


class _Outwards(Search):
    """Where the nodes lie in relation to each other may change without them, so that is left to the draw."""

    def __init__(self, listing: Listing) -> None:
        super().__init__(listing.matcher, WHOLE)
        self._listing: Final = listing

    def choices(self) -> list[list[Link]]:
        return self.matcher.pattern.dealer.deals(self.nodes)

    def found(self, choices: list[list[Link]], values: Values) -> bool:
        for links in choices:
            self._listing.add(self.nodes, links, values)
        return False
