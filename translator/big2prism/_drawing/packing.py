"""Packs boxes in rows inside one another.

Graphviz's own engines put a bigraph's leaves in one long strip, and move everything when a little changes.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from math import ceil, sqrt

from big2prism._drawing.boxes import Box
from big2prism._drawing.lettering import width
from big2prism._drawing.ordering import follow, shorten_links

TEXT_SIZE = 12
TITLE_HEIGHT = 19
_LEAF_HEIGHT = 22
_ASPECT = 1.6


def pack(page: Box, guide: Box | None) -> None:
    """Gives every box its size and corner. What is also in `guide`, a page packed before, keeps its order there."""
    _choose_rows(page, guide)
    _place(page, 0j)
    ends: dict[int, list[Box]] = {}
    for box in page.walk():
        for link in box.links:
            ends.setdefault(link, []).append(box)
    for box in page.walk():
        if box.kind != "page" and shorten_links(box, ends, thorough=guide is None):
            _place(box, box.corner)
    for box in reversed(list(page.walk())):
        box.size = _size(box, box.rows)
    _place(page, 0j)


def _gap(box: Box) -> float:
    """Links need room between the boxes."""
    if not box.all_links:
        return 12 if box.kind == "page" else 6
    return 26 if any(child.children and child.all_links for child in box.children) else 20


def _margin(box: Box) -> float:
    return 0 if box.kind == "page" else 14 if any(child.links for child in box.children) else 8


def _top(box: Box) -> float:
    return 0 if box.kind == "page" else TITLE_HEIGHT + (_margin(box) - 6) / 2


def _split(box: Box, rows: list[int]) -> list[list[Box]]:
    children = iter(box.children)
    return [list(islice(children, count)) for count in rows]


def _size(box: Box, rows: list[int]) -> complex:
    title = width(box.text, TEXT_SIZE) + 14
    if not box.children:
        return 40 + 34j if box.kind == "region" else complex(max(title, 26), _LEAF_HEIGHT)
    gap, margin, split = _gap(box), _margin(box), _split(box, rows)
    across = max(sum(child.size.real + gap for child in row) for row in split) - gap
    down = sum(max(child.size.imag for child in row) + gap for row in split) - gap
    return complex(max(across + 2 * margin, title), down + _top(box) + margin) + (box.kind == "copies") * (2 + 3j)


def _choose_rows(box: Box, guide: Box | None) -> None:
    guides = follow(box, guide)
    for child in box.children:
        _choose_rows(child, guides.get(child))
    count = len(box.children)
    box.rows = [count] if count else []
    if count > 1:
        if guide is not None and len(guide.children) == count:
            box.rows = guide.rows
        elif _size(box, box.rows).real > _widest_single_row(box):
            if not guides and box.kind != "page":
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
    return 260


def _bulk(size: complex) -> float:
    return max(size.real, _ASPECT * size.imag) + 1.5 * sqrt(size.real * size.imag)


def _ways_to_break(box: Box) -> Iterator[list[int]]:
    count, gap = len(box.children), _gap(box)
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


def _place(box: Box, corner: complex) -> None:
    box.corner = corner
    if not box.children:
        return
    gap, margin, y = _gap(box), _margin(box), _top(box)
    for row in _split(box, box.rows):
        height = max(child.size.imag for child in row)
        slack = box.size.real - 2 * margin - sum(child.size.real + gap for child in row) + gap
        spread = min(max(slack, 0) / len(row), 2 * gap)
        x = margin + (slack - spread * (len(row) - 1)) / 2
        for child in row:
            _place(child, corner + complex(x, y + (height - child.size.imag) / 2))
            x += child.size.real + gap + spread
        y += height + gap
