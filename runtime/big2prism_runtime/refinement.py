"""Colour refinement: the coarsest colouring in which like vertices have like neighbours."""

from __future__ import annotations

# For each vertex, its neighbours and the weight that tells the kind of each edge.
Edges = list[list[tuple[int, int]]]


def cells_of(colours: list[int]) -> list[list[int]]:
    """The vertices of each colour, by ascending colour."""
    cells: dict[int, list[int]] = {}
    for vertex, colour in enumerate(colours):
        cells.setdefault(colour, []).append(vertex)
    return [cells[colour] for colour in sorted(cells)]


def refine(colours: list[int], edges: Edges) -> list[int]:
    """Each new colour is the position at which its cell starts, whatever the vertices' numbers."""
    start_of = [0] * len(colours)
    cells: dict[int, set[int]] = {}
    start = 0
    for members in cells_of(colours):
        cells[start] = set(members)
        for vertex in members:
            start_of[vertex] = start
        start += len(members)
    pending = list(cells)
    queued = set(pending)
    while pending and len(cells) < len(colours):
        splitter = pending.pop()
        queued.remove(splitter)
        totals: dict[int, int] = {}
        for vertex in cells[splitter]:
            for neighbour, weight in edges[vertex]:
                totals[neighbour] = totals.get(neighbour, 0) + weight
        touched: dict[int, dict[int, list[int]]] = {}
        for vertex, total in totals.items():
            if len(cells[start_of[vertex]]) > 1:
                touched.setdefault(start_of[vertex], {}).setdefault(total, []).append(vertex)
        for start in sorted(touched):
            starts = _split(cells, start_of, start, touched[start])
            # The largest piece tells nothing that the whole cell and the other pieces do not.
            skipped = start
            if start not in queued:
                for piece in starts:
                    if len(cells[piece]) > len(cells[skipped]):
                        skipped = piece
            for piece in starts:
                if piece != skipped:
                    pending.append(piece)
                    queued.add(piece)
    return start_of


def _split(cells: dict[int, set[int]], start_of: list[int], start: int, groups: dict[int, list[int]]) -> list[int]:
    untouched = cells[start]
    for group in groups.values():
        untouched.difference_update(group)
    starts = [start] if untouched else []
    position = start + len(untouched)
    for total in sorted(groups):
        group = groups[total]
        cells[position] = set(group)
        for vertex in group:
            start_of[vertex] = position
        starts.append(position)
        position += len(group)
    return starts
