"""Packs boxes in rows inside one another.

Graphviz's own engines move everything when a little changes, and leave no lanes for links.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from math import ceil, sqrt

from big2prism._drawing.boxes import GRID, Box
from big2prism._drawing.ordering import shorten_links
from big2prism._drawing.pairing import pair_up

_ASPECT = 1.6


def pack(page: Box, guide: Box | None) -> None:
    """Gives every box its size and corner. What is also in `guide`, a page packed before, keeps its order there."""
    _choose_rows(page, pair_up(page, guide) if guide else {})
    _place(page, 0j, 0)
    ends: dict[int, list[Box]] = {}
    for box in page.walk():
        for link in box.links:
            ends.setdefault(link, []).append(box)
    for box in page.walk():
        if box.kind != "page" and shorten_links(box, ends, thorough=guide is None):
            _place(box, box.corner, 0)
    place(page, 0)


def place(page: Box, room: int) -> None:
    """Keeps the rows, and gives links so many more lines of the grid between the boxes."""
    for box in reversed(list(page.walk())):
        box.size = _size(box, box.rows, room)
    _place(page, 0j, room)


def _gap(box: Box, room: int) -> int:
    if not box.all_links:
        return GRID * (2 if box.kind == "page" else 1)
    return GRID * (4 + (room if any(child.children and child.all_links for child in box.children) else room // 2))


def _margin(box: Box, room: int) -> int:
    if box.kind == "page":
        return 0
    return GRID * (2 + room // 2 + any(child.links for child in box.children) if box.all_links else 1)


def _top(box: Box, room: int) -> int:
    return 0 if box.kind == "page" else GRID * (5 + room // 2 if box.all_links else 3)


def _on_grid(length: float) -> int:
    return GRID * int(length // GRID)


def _split(box: Box, rows: list[int]) -> list[list[Box]]:
    children = iter(box.children)
    return [list(islice(children, count)) for count in rows]


def _size(box: Box, rows: list[int], room: int = 0) -> complex:
    # Each port needs a point of the border, and one beside it to get away.
    least = max(box.title_size.real + GRID, GRID * (len(box.links) + 2), 4 * GRID)
    if not box.children:
        return GRID * (7 + 6j) if box.kind == "region" else complex(least, 4 * GRID)
    gap, margin, split = _gap(box, room), _margin(box, room), _split(box, rows)
    across = max(sum(child.size.real + gap for child in row) for row in split) - gap
    down = sum(max(child.size.imag for child in row) + gap for row in split) - gap
    sheets = (box.kind == "copies") * GRID * (1 + 1j)
    return complex(max(across + 2 * margin, least), down + _top(box, room) + margin) + sheets


def _choose_rows(box: Box, guides: dict[Box, Box]) -> None:
    guide = guides.get(box)
    positions = {other: position for position, other in enumerate(guide.children if guide else ())}
    box.children.sort(key=lambda child: positions[guides[child]] if child in guides else len(positions))
    for child in box.children:
        _choose_rows(child, guides)
    count = len(box.children)
    box.rows = [count] if count else []
    if count > 1:
        if guide is not None and len(guide.children) == count:
            box.rows = guide.rows
        elif _size(box, box.rows).real > _widest_single_row(box):
            if guide is None and box.kind != "page":
                # Small boxes fill a row of their own better than the gaps between tall ones.
                box.children.sort(key=lambda child: not child.children)
            box.rows = min(_ways_to_break(box), key=lambda rows: _bulk(_size(box, rows)))
    box.size = _size(box, box.rows)


def _widest_single_row(box: Box) -> float:
    """The sides of a rule read best as they are written, in one line."""
    if box.kind == "page":
        return 760
    if box.kind == "region":
        return 560 if len(box.children) <= 3 else 380
    return 280


def _bulk(size: complex) -> float:
    return max(size.real, _ASPECT * size.imag) + 1.5 * sqrt(size.real * size.imag)


def _ways_to_break(box: Box) -> Iterator[list[int]]:
    count, gap = len(box.children), _gap(box, 0)
    for columns in range(max(ceil(sqrt(count)) - 2, 1), min(ceil(sqrt(count)) + 3, count) + 1):
        yield [min(columns, count - start) for start in range(0, count, columns)]
    side = sqrt(sum((child.size.real + gap) * (child.size.imag + gap) for child in box.children))
    for stretch in (1.1, 1.3, 1.5, 1.7, 2, 2.5):
        rows, used = [0], 0.0
        for child in box.children:
            if used and used + child.size.real > side * stretch:
                rows, used = [*rows, 0], 0
            rows[-1] += 1
            used += child.size.real + gap
        yield rows


def _place(box: Box, corner: complex, room: int) -> None:
    box.corner = corner
    gap, margin, y = _gap(box, room), _margin(box, room), float(_top(box, room))
    for row in _split(box, box.rows):
        height = max(child.size.imag for child in row)
        slack = box.size.real - 2 * margin - sum(child.size.real + gap for child in row) + gap
        spread = _on_grid(min(max(slack, 0) / len(row), 2 * gap))
        x = margin + float(_on_grid((slack - spread * (len(row) - 1)) / 2))
        for child in row:
            _place(child, corner + complex(x, y + _on_grid((height - child.size.imag) / 2)), room)
            x += child.size.real + gap + spread
        y += height + gap
