"""A join tree in a row, with like branches spelled out, and with what a candidate must pass at each vertex."""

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
    """A cell that must equal a cell in an earlier vertex."""

    def __init__(self, cell: int, vertex: int, other_cell: int) -> None:
        self.cell: Final = cell
        self.vertex: Final = vertex
        self.other_cell: Final = other_cell


class Vertex:
    """Its product comes from one factor of the product in the vertex `above`."""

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
        # Which of how many like branches it is the top of, and how many vertices each of those takes.
        self.copy: Final = copy
        self.copies: Final = copies
        self.span: Final = len(part.all_below())
        # The first vertices of the like branches that end here and have an earlier like.
        self.ends: Final[list[int]] = []
        # The earlier vertices that may have the same node.
        self.rivals: Final[list[int]] = []
        self.ties: Final[list[Tie]] = []


def vertices_of(pattern: Pattern, root: Part) -> list[Vertex]:
    vertices: list[Vertex] = []
    _add(vertices, Vertex(root, TOP, 0, 0, 1))
    parts = root.all_below()
    for one, other, variable in loose_ends(root):
        tie = Tie(other.variables.index(variable), parts.index(one), one.variables.index(variable))
        vertices[parts.index(other)].ties.append(tie)
    for number, part in enumerate(parts):
        for earlier in range(number):
            mine, theirs = part.shape, parts[earlier].shape
            if mine is not None and theirs is not None and may_coincide(pattern, mine, pattern, theirs):
                vertices[number].rivals.append(earlier)
    return vertices


def _add(vertices: list[Vertex], vertex: Vertex) -> None:
    number = len(vertices)
    vertices.append(vertex)
    for position, branch in enumerate(vertex.part.branches):
        for copy, like in enumerate([branch, *branch.likes]):
            _add(vertices, Vertex(like, number, position, copy, 1 + len(branch.likes)))
    if vertex.copy:
        vertices[-1].ends.append(number)


def only_likes_overlap(vertices: list[Vertex]) -> bool:
    """Whether two vertices can only have one node if two like branches at the top have one node as their own tops."""
    for number, vertex in enumerate(vertices):
        top = vertex
        while top.above > 0 and _is_child(top.part, vertices[top.above].part):
            top = vertices[top.above]
        likes = range(number - top.copy * top.span, number, top.span)
        if vertex.rivals and (top.above != 0 or vertex.rivals != list(likes)):
            return False
    return True


def _is_child(part: Part, other: Part) -> bool:
    return part.shape is not None and other.shape is not None and other.shape.number in part.shape.parents
