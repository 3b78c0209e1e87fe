"""A candidate takes a product for each part of a join tree. It is a match unless it fails on what sums cannot see."""

from __future__ import annotations

from collections import Counter
from math import factorial
from typing import Final, cast

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.embedding import WHOLE, closed_images, is_nested, link_choices, orders
from big2prism_runtime.graph.nodes import NO_LINK, NO_NODE, Link
from big2prism_runtime.graph.pattern import Pattern
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.simulation.circuit import Draw, Product, Serials, Sum, first_of
from big2prism_runtime.simulation.joins import Part, loose_ends, plan
from big2prism_runtime.simulation.outlook import Outlook, may_coincide
from big2prism_runtime.simulation.tables import NodeTable, Reader, Table, table_of

_TOP: Final = -1
_WORK_BETWEEN_REPORTS: Final = 256
FAILURES: Final = "most of its candidates overlap, or fail a condition"


class Seat:
    """Where a candidate takes one product: from a factor of the product in the seat `above`."""

    def __init__(self, part: Part, above: int, factor: int, copy: int, copies: int) -> None:
        self.above: Final = above
        self.factor: Final = factor
        self.shape: Final = _TOP if part.shape is None else part.shape.number
        # The cell and the number of each link.
        self.links: Final = [(c, v[1]) for c, v in enumerate(part.variables) if v[0] == "link" and part.shape]
        # Which of how many like branches it is the top of, and how many seats each of those takes.
        self.copy: Final = copy
        self.copies: Final = copies
        self.span: Final = len(part.all_below())
        # The like branches, after the first, that end here.
        self.ends: Final[list[int]] = []
        # The earlier seats that may have the same node, and those that must agree in a cell: seat, its cell, ours.
        self.rivals: Final[list[int]] = []
        self.ties: Final[list[tuple[int, int, int]]] = []


class Visitor:
    def visit(self) -> bool:
        """Called with each candidate that neither overlaps nor disagrees with itself. True ends the search."""
        raise NotImplementedError


class Index:
    """The tables of a pattern. `nodes` and `links` hold the candidate at hand.

    If it `is_granular`, each product at the top has a sum of its own, so that it can be set aside alone.
    """

    def __init__(
        self, pattern: Pattern, outlook: Outlook, reader: Reader, ranked: bool, carries_values: bool, granular: bool
    ) -> None:
        self.pattern: Final = pattern
        self._reader: Final = reader
        root = plan(pattern, outlook, carries_values)
        self.top: Final = table_of(root, None, reader, ranked, set() if carries_values else None)
        self.tables: Final = _all_below(self.top)
        self.seats: Final[list[Seat]] = []
        self._add_seats(root, _TOP, 0, 0, 1)
        self._add_checks(root)
        self._chosen: Final[list[Product]] = []
        self._taken: Final = [0] * len(self.seats)
        self._work = 0
        self._best: Serials | None = None
        self.nodes: Final = [NO_NODE] * len(pattern.shapes)
        self.links: Final = [NO_LINK] * pattern.bigraph.links
        self._slot_order: Final = sorted(range(len(self.top.slots)), key=self.top.slots.__getitem__)
        tops = [pattern.shapes[top] for top in pattern.tops]
        self._may_nest: Final = outlook.may_hold(pattern, tops)
        self._is_irregular: Final = not pattern.is_tree or bool(pattern.reaching)
        self._is_ambiguous: Final = any([len(shape.bundles) > 1 for shape in pattern.shapes])
        # Whether a candidate can fail, or stop failing, while its products stay as they are.
        self.depends_on_surroundings: Final = self._may_nest or self._is_irregular
        self.has_checks: Final = any([seat.rivals or seat.ties for seat in self.seats])
        self.is_exact: Final = not (self.depends_on_surroundings or self._is_ambiguous or self.has_checks)
        self.only_likes_may_overlap: Final = self._only_likes_may_overlap()
        self.orders_of_likes = 1
        for seat in self.seats:
            self.orders_of_likes *= 1 if seat.copy else factorial(seat.copies)
        if granular:
            self.make_granular()
        uses = Counter([v for part in root.all_below() if part.shape is not None for v in set(part.variables)])
        for table in self.tables:
            if isinstance(table, NodeTable):
                table.use({variable for variable, count in uses.items() if count > 1})

    def _only_likes_may_overlap(self) -> bool:
        """Whether a candidate can only fail because like branches at the top take one node for the same part."""
        seats = self.seats
        if self.depends_on_surroundings or self._is_ambiguous or any([seat.ties for seat in seats]):
            return False
        for number, seat in enumerate(seats):
            first = number
            while seats[first].above > 0 and seats[first].shape != _TOP:
                if seats[seats[first].above].shape not in self.pattern.shapes[seats[first].shape].parents:
                    break
                first = seats[first].above
            top = seats[first]
            likes = range(number - top.copy * top.span, number, top.span)
            if seat.rivals and (top.above != 0 or seat.rivals != list(likes)):
                return False
        return True

    def make_granular(self) -> None:
        root = self.top.part
        self.top.key_cells = [0] if root.shape is not None else list(range(len(root.variables)))

    def _add_seats(self, part: Part, above: int, factor: int, copy: int, copies: int) -> None:
        number = len(self.seats)
        self.seats.append(Seat(part, above, factor, copy, copies))
        for position, branch in enumerate(part.branches):
            for turn, like in enumerate([branch, *branch.likes]):
                self._add_seats(like, number, position, turn, 1 + len(branch.likes))
        if copy:
            self.seats[-1].ends.append(number)

    def _add_checks(self, root: Part) -> None:
        pattern, parts = self.pattern, root.all_below()
        for one, other, variable in loose_ends(root):
            tie = (parts.index(one), one.variables.index(variable), other.variables.index(variable))
            self.seats[parts.index(other)].ties.append(tie)
        for number, part in enumerate(parts):
            for earlier in range(number):
                mine, theirs = part.shape, parts[earlier].shape
                if mine is not None and theirs is not None and may_coincide(pattern, mine, pattern, theirs):
                    self.seats[number].rivals.append(earlier)

    def values_of(self, top: Sum) -> Values:
        """By slot."""
        values = top.values
        return values if len(values) < 2 else tuple([values[position] for position in self._slot_order])

    def pick(self, top: Sum, draw: Draw) -> bool:
        """Takes each candidate with the same chance. False if it overlaps or disagrees with itself."""
        chosen, seats = self._chosen, self.seats
        chosen.clear()
        while len(chosen) < len(seats):
            seat = seats[len(chosen)]
            chosen.append((top if seat.above == _TOP else chosen[seat.above].factors[seat.factor]).pick(draw))
            for first in seat.ends:
                if self._repeats(first):
                    del chosen[first:]
                    break
        if self.has_checks:
            for position in range(len(seats)):
                if not self._fits(position):
                    return False
        self._read_off()
        return True

    def _repeats(self, first: int) -> bool:
        """Whether a like branch has taken the same as an earlier one. The sums have not counted that."""
        chosen, seat = self._chosen, self.seats[first]
        for earlier in range(first - seat.copy * seat.span, first, seat.span):
            if chosen[earlier] is chosen[first] and chosen[earlier : earlier + seat.span] == chosen[first:]:
                return True
        return False

    def _fits(self, position: int) -> bool:
        chosen, seat = self._chosen, self.seats[position]
        product = chosen[position]
        for rival in seat.rivals:
            if chosen[rival].node is product.node:
                return False
        for other, theirs, ours in seat.ties:  # noqa: SIM110 - a loop is much faster here
            if chosen[other].cells[theirs] != product.cells[ours]:
                return False
        return True

    def _read_off(self) -> None:
        chosen = self._chosen
        for position, seat in enumerate(self.seats):
            product = chosen[position]
            if seat.shape != _TOP:
                self.nodes[seat.shape] = product.node
                for cell, link in seat.links:
                    self.links[link] = cast(Link, product.cells[cell])

    def share(self) -> float:
        """How much of an occurrence the candidate at hand is, before the pattern's symmetries. 0 if it is no match."""
        pattern, links = self.pattern, self.links
        if self._is_irregular:
            choices = link_choices(pattern, self.nodes, WHOLE)
            if links not in choices:
                return 0.0
        elif self._may_nest and is_nested(pattern, self.nodes):
            return 0.0
        elif self._is_ambiguous:
            choices = pattern.dealer.deals(self.nodes)
        else:
            return 1.0
        if len(choices) == 1:
            return 1.0
        return orders(pattern, links) * closed_images(pattern, choices) / sum([orders(pattern, c) for c in choices])

    def search(self, top: Sum, visitor: Visitor) -> bool:
        """Goes through the candidates, and takes like branches in one order. True if the visitor ends it."""
        self._best = None
        self._chosen.clear()
        return self._extend(top, visitor, False)

    def search_first(self, top: Sum, visitor: Visitor, before: Serials | None) -> Serials | None:
        """Of a ranked index. Each candidate that the visitor approves was written before those that it did before."""
        self._best = before
        self._chosen.clear()
        self._extend(top, visitor, True)
        return self._best

    def _extend(self, top: Sum, visitor: Visitor, ranked: bool) -> bool:
        chosen, position = self._chosen, len(self._chosen)
        if position == len(self.seats):
            self._read_off()
            approved = visitor.visit()
            if approved and ranked:
                self._best = self._earliest()
            return approved and not ranked
        seat = self.seats[position]
        members = (top if seat.above == _TOP else chosen[seat.above].factors[seat.factor]).members
        first = self._taken[position - seat.span] + 1 if seat.copy else 0
        for index in range(first, len(members) - seat.copies + seat.copy + 1):
            self._work += 1
            if self._work % _WORK_BETWEEN_REPORTS == 0:
                allow_interrupt()
                self._reader.spend(_WORK_BETWEEN_REPORTS, FAILURES)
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
        for seat in self.seats[last + 1 :]:
            if seat.above < last:
                members = chosen[seat.above].factors[seat.factor].members
                serials.extend(first_of(members[min(seat.copy, len(members) - 1)]))
        serials.sort()
        return tuple(serials)


def _all_below(table: Table) -> list[Table]:
    return [table] + [below for branch in table.branches for below in _all_below(branch)]
