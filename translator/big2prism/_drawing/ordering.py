"""Orders the children of a box so that links are short."""

from __future__ import annotations

from itertools import combinations
from random import Random

from big2prism._drawing.boxes import Box

_MOST_REORDERED = 60
_MOST_ENDS = 12
_PAIRS_TO_TRY = 3_000
# The order that the modeller wrote, or that the last state had, gives way only to a clearly better one.
_WORTHWHILE = 0.8


def shorten_links(box: Box, ends: dict[int, list[Box]], thorough: bool) -> bool:
    """Swaps children, which have their positions already. Says whether it did."""
    count = len(box.children)
    if not box.all_links or not 1 < count <= _MOST_REORDERED:
        return False
    search = _Search(box, ends)
    written = list(range(count))
    best = search.improved(written)
    if thorough and count > 4 and search.length(best):
        chance = Random(0)
        for _ in range(min(_PAIRS_TO_TRY // count**2, 4 * count)):
            best = min(best, search.improved(search.shaken(best, chance)), key=search.length)
    if search.length(best) >= _WORTHWHILE * search.length(written):
        return False
    box.children = [child for _, child in sorted(zip(best, box.children, strict=True), key=lambda pair: pair[0])]
    return True


class _Search:
    """An order lists the spot that each child takes, out of those that the children have now."""

    def __init__(self, box: Box, ends: dict[int, list[Box]]) -> None:
        children = box.children
        self._spots = [child.centre for child in children]
        self._ties: list[list[tuple[int, float]]] = [[] for _ in children]
        self._anchors: list[list[complex]] = [[] for _ in children]
        holder = {inner: number for number, child in enumerate(children) for inner in child.walk()}
        for link in sorted(link for link in box.all_links if len(ends[link]) <= _MOST_ENDS):
            inside = sorted({holder[end] for end in ends[link] if end in holder})
            outside = [end.centre for end in ends[link] if end not in holder and end is not box]
            for one in inside:
                self._ties[one] += [(other, 1 / (len(inside) - 1)) for other in inside if other != one]
                self._anchors[one] += [sum(outside) / len(outside)] if outside else []
        rows = [row for row, count in enumerate(box.rows) for _ in range(count)]
        heights = [child.size.imag for child in children]
        # A tall box would spoil a row of short ones.
        self._swaps = [
            (a, b)
            for a, b in combinations(range(len(children)), 2)
            if (rows[a] == rows[b] or 0.45 < heights[a] / heights[b] < 2.2)
            and (children[a].all_links or children[b].all_links)
        ]

    def _pull(self, order: list[int], child: int) -> float:
        spots = self._spots
        spot, total = spots[order[child]], 0.0
        for other, share in self._ties[child]:
            total += share * abs(spot - spots[order[other]])
        for anchor in self._anchors[child]:
            total += abs(spot - anchor)
        return total

    def length(self, order: list[int]) -> float:
        """Measured from the nearest spot, so that the distance of a far anchor does not hide a gain."""
        least = sum(min(abs(spot - anchor) for spot in self._spots) for some in self._anchors for anchor in some)
        return round(sum(self._pull(order, child) for child in range(len(order))) - least, 3)

    def shaken(self, start: list[int], chance: Random) -> list[int]:
        order = list(start)
        for a, b in chance.choices(self._swaps, k=len(order)) if self._swaps else []:
            order[a], order[b] = order[b], order[a]
        return order

    def improved(self, start: list[int]) -> list[int]:
        order = list(start)
        for _ in range(10):
            before = list(order)
            for a, b in self._swaps:
                pull = self._pull(order, a) + self._pull(order, b)
                order[a], order[b] = order[b], order[a]
                if self._pull(order, a) + self._pull(order, b) > pull - 1:
                    order[a], order[b] = order[b], order[a]
            if order == before:
                break
        return order
