"""Finds the boxes of one picture again in another, so that what has not changed can stay where it was."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache

from big2prism._drawing.boxes import Box

_MOST_COMPARED = 60
_LINKS_FOLLOWED = 3
# What speaks for a pair, beside the share of their features that they have in common.
_SAME_IDENTITY, _SAME_NEIGHBOUR, _SAME_WIRING, _SAME_SURROUNDINGS = 8, 4, 1, 0.3


def pair_up(page: Box, earlier: Box, attempt: int = 0) -> dict[Box, Box]:
    """For most boxes of the page, the earlier box that it is, or that it replaces. Parents are paired too.

    Along closed links all follows from a first guess, and each `attempt` makes another.
    """
    return _Pairing(page, earlier, attempt).pairs


def may_replace(one: Box, other: Box) -> bool:
    if one.kind != other.kind or (one.kind in ("region", "tray") and one.text != other.text):
        return False
    return one.control == other.control or sorted(c.control for c in one.children) == sorted(
        c.control for c in other.children
    )


@lru_cache(64)
def _colours(page: Box) -> dict[Box, list[int]]:
    """Colour refinement along links: round by round, first of the wiring alone, and then with the texts."""
    boxes = list(page.walk())[::-1]
    colours: dict[Box, list[int]] = {box: [] for box in boxes}
    for with_text in (False, True):
        of_link: dict[int, int] = {}
        for _ in range(_LINKS_FOLLOWED + 1):
            ends: dict[int, list[int]] = {}
            for box in boxes:
                inside = [colours[child][-1] for child in box.children if with_text or child.all_links]
                links = sorted(of_link.get(link, 0) for link in box.links)
                colours[box].append(hash((with_text and box.text, *links, None, *sorted(inside))))
                for child in box.children:
                    for link in child.links:
                        ends.setdefault(link, []).append(
                            hash((colours[child][-1], bool(box.control) and colours[box][-1]))
                        )
            of_link = {link: hash(tuple(sorted(found))) for link, found in ends.items()}
    return colours


def _identities(boxes: list[Box]) -> frozenset[str]:
    """Texts such as Host(3) that only one of the boxes holds."""
    counts = Counter(feature for box in boxes for feature in box.features if "(" in feature)
    return frozenset(feature for feature, count in counts.items() if count == 1)


class _Pairing:
    def __init__(self, page: Box, earlier: Box, attempt: int) -> None:
        self._attempt = attempt
        self.pairs: dict[Box, Box] = {}
        self._pages = page, earlier
        # For each link, the earlier links that it may be.
        self._links: dict[int, set[int]] = {}
        self._pair(page, earlier)

    def _pair(self, box: Box, other: Box) -> None:
        self.pairs[box] = other
        for link in box.links:
            self._links.setdefault(link, set(other.links))
        if not box.children:
            return
        # Where no closed link tells siblings apart, equal boxes are the same box.
        equals: dict[int, list[Box]] = {}
        for candidate in reversed(other.children):
            equals.setdefault(candidate.fingerprint, []).append(candidate)
        left, candidates = [], dict.fromkeys(other.children)
        for child in box.children:
            if equals.get(child.fingerprint) and (not child.has_closed_links or len(box.children) > _MOST_COMPARED):
                del candidates[same := equals[child.fingerprint].pop()]
                self._pair(child, same)
            else:
                left.append(child)
        if left and candidates:
            self._pair_likest(left[:_MOST_COMPARED], list(candidates)[:_MOST_COMPARED])

    def _likeness(self, box: Box, other: Box, identities: frozenset[str]) -> float:
        common = box.features & other.features
        likeness = len(common) / len(box.features | other.features) + _SAME_IDENTITY * bool(common & identities)
        likeness += _SAME_IDENTITY * (box.text == other.text and f"{box.kind} {box.text}" in identities)
        if box.has_closed_links:
            mine, theirs = _colours(self._pages[0])[box], _colours(self._pages[1])[other]
            same = [one == two for one, two in zip(mine, theirs, strict=True)]
            half = len(same) // 2
            likeness += _SAME_WIRING * sum(same[:half]) + _SAME_SURROUNDINGS * sum(same[half:])
        return likeness

    def _pair_likest(self, boxes: list[Box], others: list[Box]) -> None:
        identities = _identities(boxes) & _identities(others)
        likeness = {
            (box, other): self._likeness(box, other, identities)
            for box in boxes
            for other in others
            if may_replace(box, other)
        }
        holders: dict[int, list[Box]] = {}
        for other in others:
            for link in other.all_links:
                holders.setdefault(link, []).append(other)
        likest = sorted(likeness, key=likeness.__getitem__, reverse=True)
        while likest:
            neighbours = Counter(
                (box, other)
                for box in boxes
                if box not in self.pairs
                for link in sorted(box.all_links & self._links.keys())
                for other in dict.fromkeys(o for earlier in sorted(self._links[link]) for o in holders.get(earlier, ()))
                if other in others and (box, other) in likeness
            )
            box, other = max([likest[0], *neighbours], key=lambda p: likeness[p] + _SAME_NEIGHBOUR * neighbours[p])
            if self._attempt and box.has_closed_links and len(likest) > 1:
                (box, other), self._attempt = likest[self._attempt % len(likest)], 0
            self._pair(box, other)
            others.remove(other)
            likest = [pair for pair in likest if pair[0] is not box and pair[1] is not other]
