"""A candidate takes a product for each part of a join tree. It is a match unless it fails on what sums cannot see."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import factorial, prod
from typing import Final, cast

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.embedding import WHOLE, closed_images, is_nested, link_choices, orders
from big2prism_runtime.graph.nodes import NO_LINK, NO_NODE, Link, Node
from big2prism_runtime.graph.pattern import Pattern
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.simulation.circuit import Draw, Product, Serials, Sum, first_of
from big2prism_runtime.simulation.joins import plan
from big2prism_runtime.simulation.layout import TOP, only_likes_overlap, vertices_of
from big2prism_runtime.simulation.listing import Listing, is_unwieldy, whole_part
from big2prism_runtime.simulation.outlook import Outlook
from big2prism_runtime.simulation.rows import table_of
from big2prism_runtime.simulation.tables import Reader, Table
from big2prism_runtime.system import Rule

FAILURES: Final = "most of its candidates overlap, or fail a condition"

_WORK_BETWEEN_REPORTS: Final = 64


class Visitor:
    # Once this is set, no more candidates come.
    is_done = False

    def visit(self) -> bool:
        """Called with each candidate that neither overlaps nor disagrees with itself. True if it is what was sought."""
        raise NotImplementedError


class Calling(Visitor):
    """For plain Python, which cannot inherit from a compiled class."""

    def __init__(self, function: Callable[[], bool]) -> None:
        self._function: Final = function

    def visit(self) -> bool:
        return self._function()


class Index:
    """The tables of a pattern. `nodes` and `links` hold the candidate at hand.

    Unless it `carries_values`, candidates with different values in their slots are in one sum.
    """

    def __init__(
        self, pattern: Pattern, rule: Rule | None, outlook: Outlook, reader: Reader, ranked: bool, carries_values: bool
    ) -> None:
        self.pattern: Final = pattern
        self._reader: Final = reader
        is_listed = is_unwieldy(pattern)
        root = whole_part(pattern) if is_listed else plan(pattern, outlook)
        top: Table
        if is_listed:
            top = Listing(root, pattern, rule, reader, ranked)
        else:
            top = table_of(root, None, reader, ranked, set() if carries_values else None)
        self._top: Final = top
        self.carries_values: Final = carries_values or is_listed
        self.tables: Final = _all_below(top)
        vertices = vertices_of(pattern, root)
        self._vertices: Final = vertices
        self._chosen: Final[list[Product]] = []
        self._taken: Final = [0] * len(vertices)
        self._work = 0
        self._best: Serials | None = None
        self.nodes: Final = [NO_NODE] * len(pattern.shapes)
        self.links: Final = [NO_LINK] * pattern.bigraph.links
        self._slot_order: Final = sorted(range(len(top.slots)), key=top.slots.__getitem__)
        self._may_nest: Final = outlook.may_hold(pattern, [pattern.shapes[number] for number in pattern.tops])
        self._is_irregular: Final = is_listed or not pattern.is_tree or bool(pattern.reaching)
        self._is_ambiguous: Final = any([len(shape.bundles) > 1 for shape in pattern.shapes])
        # Whether a candidate can fail, or stop failing, while its products stay as they are.
        self.depends_on_surroundings: Final = self._may_nest or self._is_irregular
        has_ties = any([vertex.ties for vertex in vertices])
        self._has_checks: Final = has_ties or any([vertex.rivals for vertex in vertices])
        self.has_shares: Final = self.depends_on_surroundings or self._is_ambiguous
        self.fails_only_by_overlap: Final = not (self.has_shares or has_ties)
        self.only_likes_overlap: Final = only_likes_overlap(vertices)
        self.is_exact: Final = self.fails_only_by_overlap and not self._has_checks
        # How many candidates each stands for that a search meets.
        self.orders_of_likes: Final = top.scale * prod(
            [factorial(vertex.copies) for vertex in vertices if not vertex.copy]
        )

    def make_granular(self) -> None:
        """Each node or key at the top gets a sum of its own, which can be set aside or counted alone."""
        root = self._top.part
        self._top.key_cells = [0] if root.shape is not None else list(range(len(root.variables)))

    def values_of(self, top: Sum) -> Values:
        """By slot."""
        values = top.values
        return values if len(values) < 2 else tuple([values[position] for position in self._slot_order])

    def pick(self, top: Sum, draw: Draw) -> bool:
        """Takes each candidate with the same chance. False if it overlaps or disagrees with itself."""
        chosen, vertices = self._chosen, self._vertices
        chosen.clear()
        while len(chosen) < len(vertices):
            vertex = vertices[len(chosen)]
            chosen.append((top if vertex.above == TOP else chosen[vertex.above].factors[vertex.factor]).pick(draw))
            for first in vertex.ends:
                if self._repeats(first):
                    del chosen[first:]
                    break
        if self._has_checks:
            for position in range(len(vertices)):
                if not self._fits(position):
                    return False
        self._read_off()
        return True

    def _repeats(self, first: int) -> bool:
        """Whether a like branch has taken the same as an earlier one. The sums have not counted that."""
        chosen, vertex = self._chosen, self._vertices[first]
        for earlier in range(first - vertex.copy * vertex.span, first, vertex.span):
            if chosen[earlier] is chosen[first] and chosen[earlier : earlier + vertex.span] == chosen[first:]:
                return True
        return False

    def _fits(self, position: int) -> bool:
        chosen, vertex = self._chosen, self._vertices[position]
        product = chosen[position]
        for rival in vertex.rivals:
            if chosen[rival].node is product.node:
                return False
        for tie in vertex.ties:  # noqa: SIM110 - a loop is much faster here
            if chosen[tie.vertex].cells[tie.other_cell] != product.cells[tie.cell]:
                return False
        return True

    def _read_off(self) -> None:
        for position, product in enumerate(self._chosen):
            vertex, cells = self._vertices[position], product.cells
            for cell in vertex.nodes:
                self.nodes[cell.number] = cast(Node, cells[cell.position])
            for cell in vertex.links:
                self.links[cell.number] = cast(Link, cells[cell.position])

    def share(self) -> int | Fraction:
        """How much of an occurrence the candidate at hand is, before the pattern's symmetries. 0 if it is no match."""
        pattern, links = self.pattern, self.links
        if self._is_irregular:
            choices = link_choices(pattern, self.nodes, WHOLE)
            if links not in choices:
                return 0
        elif self._may_nest and is_nested(pattern, self.nodes):
            return 0
        elif self._is_ambiguous:
            choices = pattern.dealer.deals(self.nodes)
        else:
            return 1
        if len(choices) == 1:
            return 1
        total = sum([orders(pattern, choice) for choice in choices])
        return Fraction(orders(pattern, links) * closed_images(pattern, choices), total)

    def search(self, top: Sum, visitor: Visitor) -> None:
        """Goes through the candidates until the visitor has what it seeks. It takes like branches in one order."""
        self._chosen.clear()
        self._best, self._work = None, 0
        self._extend(top, visitor, False)

    def search_first(self, top: Sum, visitor: Visitor, before: Serials | None) -> Serials | None:
        """Of a ranked index. Each candidate that the visitor approves was written before those that it did before."""
        self._best, self._work = before, 0
        self._chosen.clear()
        self._extend(top, visitor, True)
        return self._best

    def _extend(self, top: Sum, visitor: Visitor, ranked: bool) -> bool:
        chosen, position = self._chosen, len(self._chosen)
        if position == len(self._vertices):
            self._read_off()
            approved = visitor.visit()
            if approved and ranked:
                self._best = self._earliest()
            return visitor.is_done or (approved and not ranked)
        vertex = self._vertices[position]
        members = (top if vertex.above == TOP else chosen[vertex.above].factors[vertex.factor]).members
        first = self._taken[position - vertex.span] + 1 if vertex.copy else 0
        for index in range(first, len(members) - vertex.copies + vertex.copy + 1):
            self._work += 1
            if self._work % _WORK_BETWEEN_REPORTS == 0:
                allow_interrupt()
                self._reader.spend(_WORK_BETWEEN_REPORTS, FAILURES)
                if self._reader.is_impatient():
                    return True
            self._taken[position] = index
            chosen.append(members[index])
            is_late = ranked and self._best is not None and self._earliest() >= self._best
            if not is_late and self._fits(position) and self._extend(top, visitor, ranked):
                return True
            chosen.pop()
            if is_late:
                break
        return False

    def _earliest(self) -> Serials:
        """No candidate with these choices, or with a later last choice, was written before this."""
        chosen = self._chosen
        last = len(chosen) - 1
        serials = [product.node.serial for product in chosen[:last] if product.node is not NO_NODE]
        serials.extend(first_of(chosen[last]))
        for vertex in self._vertices[last + 1 :]:
            if vertex.above < last:
                members = chosen[vertex.above].factors[vertex.factor].members
                serials.extend(first_of(members[min(vertex.copy, len(members) - 1)]))
        serials.sort()
        return tuple(serials)


def _all_below(table: Table) -> list[Table]:
    return [table] + [below for branch in table.branches for below in _all_below(branch)]
