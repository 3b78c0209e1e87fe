"""A join tree laid out in a row: a seat for each product that a candidate takes, with what must be checked there."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.graph.pattern import Pattern
from big2prism_runtime.simulation.joins import Part, loose_ends
from big2prism_runtime.simulation.outlook import may_coincide

TOP: Final = -1


class Cell:
    """The cell of a product in which a node or link of the pattern stands."""

    def __init__(self, position: int, number: int) -> None:
        self.position: Final = position
        self.number: Final = number


class Tie:
    """A cell that must equal a cell in an earlier seat."""

    def __init__(self, cell: int, seat: int, other_cell: int) -> None:
        self.cell: Final = cell
        self.seat: Final = seat
        self.other_cell: Final = other_cell


class Seat:
    """Its product comes from one factor of the product in the seat `above`."""

    def __init__(self, part: Part, above: int, factor: int, copy: int, copies: int) -> None:
        self.part: Final = part
        self.above: Final = above
        self.factor: Final = factor
        self.nodes: Final[list[Cell]] = []
        self.links: Final[list[Cell]] = []
        for position, (kind, number) in enumerate([] if part.branches and part.shape is None else part.variables):
            if kind == "node" and (position == 0 or part.shape is None):
                self.nodes.append(Cell(position, number))
            elif kind == "link":
                self.links.append(Cell(position, number))
        # Which of how many like branches it is the top of, and how many seats each of those takes.
        self.copy: Final = copy
        self.copies: Final = copies
        self.span: Final = len(part.all_below())
        # The first seats of the like branches that end here and have an earlier like.
        self.ends: Final[list[int]] = []
        # The earlier seats that may have the same node.
        self.rivals: Final[list[int]] = []
        self.ties: Final[list[Tie]] = []


def seats_of(pattern: Pattern, root: Part) -> list[Seat]:
    seats: list[Seat] = []
    _add(seats, Seat(root, TOP, 0, 0, 1))
    parts = root.all_below()
    for one, other, variable in loose_ends(root):
        tie = Tie(other.variables.index(variable), parts.index(one), one.variables.index(variable))
        seats[parts.index(other)].ties.append(tie)
    for number, part in enumerate(parts):
        for earlier in range(number):
            mine, theirs = part.shape, parts[earlier].shape
            if mine is not None and theirs is not None and may_coincide(pattern, mine, pattern, theirs):
                seats[number].rivals.append(earlier)
    return seats


def _add(seats: list[Seat], seat: Seat) -> None:
    number = len(seats)
    seats.append(seat)
    for position, branch in enumerate(seat.part.branches):
        for copy, like in enumerate([branch, *branch.likes]):
            _add(seats, Seat(like, number, position, copy, 1 + len(branch.likes)))
    if seat.copy:
        seats[-1].ends.append(number)


def only_likes_overlap(seats: list[Seat]) -> bool:
    """Whether two seats can only have one node if two like branches at the top have one node as their own tops."""
    for number, seat in enumerate(seats):
        top = seat
        while top.above > 0 and _is_child(top.part, seats[top.above].part):
            top = seats[top.above]
        likes = range(number - top.copy * top.span, number, top.span)
        if seat.rivals and (top.above != 0 or seat.rivals != list(likes)):
            return False
    return True


def _is_child(part: Part, other: Part) -> bool:
    return part.shape is not None and other.shape is not None and other.shape.number in part.shape.parents
