"""Many boxes at once. A side runs between 0 and 1, which stand for the ends of its symbol's range."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._markov.intervals import Box
from big2prism._markov.sparse import Indices, Mask, Vector
from big2prism._synthesis.enclosures import ROUNDING, Span

MOST_BOXES = 300_000
BOTH, PLAIN, PLANAR, PLAIN_AT_FIRST = range(4)
# Doubles can halve a side no further.
_SHORTEST_SIDE = 2.0**-50


class Boxes(NamedTuple):
    """The first axis is the box and the last is the symbol. What is known of each query lies on an axis between.

    `signs` is 1 or -1 where the value is proved never to fall or never to rise, and else 0.
    `pulls` estimates how much a side adds to the width of the bounds, for each unit of its length.
    `methods` says which bounds are worth working out, by how they did on a box around this.
    """

    low: Vector
    high: Vector
    signs: Vector
    pulls: Vector
    methods: Vector

    @property
    def size(self) -> int:
        return len(self.low)

    def only(self, which: Indices | Mask | slice) -> Boxes:
        return Boxes(*(part[which] for part in self))

    def batches(self, size: int) -> list[Boxes]:
        return [self.only(slice(first, first + size)) for first in range(0, self.size, size)]

    def volumes(self) -> Vector:
        volumes: Vector = (self.high - self.low).prod(axis=1)
        return volumes

    def depths(self) -> Indices:
        """How often each has been halved, but for sides that have shrunk to a point."""
        lengths = self.high - self.low
        return np.asarray((1 - np.frexp(np.where(lengths > 0, lengths, 1))[1]).sum(axis=1))

    def centres(self) -> Boxes:
        return self._replace(low=(self.low + self.high) / 2, high=(self.low + self.high) / 2)

    def for_query(self, query: int) -> Boxes:
        """With a copy of what is known of that query alone."""
        return Boxes(self.low, self.high, *(known[:, [query]] for known in self[2:]))

    def learn(self, query: int, which: Indices, found: Boxes) -> None:
        for known, new in zip(self[2:], found[2:], strict=True):
            known[which, query] = new[:, 0]

    def face(self, sign: int) -> Boxes:
        """The part where the first query is greatest, or least, as far as it is proved to be monotone."""
        towards = sign * self.signs[:, 0]
        low, high = np.where(towards > 0, self.high, self.low), np.where(towards < 0, self.low, self.high)
        return self._replace(low=low, high=high)

    def _cuts(self) -> Vector:
        lengths = self.high - self.low
        cuts: Vector = self.pulls.sum(axis=1) * lengths * (lengths > _SHORTEST_SIDE)
        return cuts

    def can_be_halved(self) -> Mask:
        can: Mask = self._cuts().max(axis=1) > 0
        return can

    def halves(self) -> Boxes:
        """Cuts each across the side that pulls most. Its halves come side by side."""
        sides, firsts = self._cuts().argmax(axis=1), 2 * np.arange(self.size)
        halves = Boxes(*(np.repeat(part, 2, axis=0) for part in self))
        halves.high[firsts, sides] = halves.low[firsts + 1, sides] = self.centres().low[firsts // 2, sides]
        return halves


def whole_box(symbols: Sequence[Mask]) -> Boxes:
    """For each query, which symbols it depends on. It is monotone in the others."""
    matter = np.array(symbols, dtype=float)[None]
    low, methods = np.zeros_like(matter[:, 0]), np.full((1, len(symbols)), BOTH, dtype=np.int8)
    return Boxes(low, low + 1, (1 - matter).astype(np.int8), matter, methods)


def joined(parts: Iterable[Boxes]) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def sides_of(boxes: Boxes, ranges: Box) -> dict[str, Span]:
    """The values of the symbols, rounded outwards."""
    sides = {}
    for place, (name, side) in enumerate(ranges.items()):
        shares = np.array([boxes.low[:, place], boxes.high[:, place]])
        parts = np.array([float(side[0]) * (1 - shares), float(side[1]) * shares])
        values, errors = parts.sum(axis=0), 3 * ROUNDING * abs(parts).sum(axis=0)
        sides[name] = Span(values[0] - errors[0], values[1] + errors[1])
    return sides


def exact_point(shares: Vector, ranges: Box) -> dict[str, Fraction]:
    sides = zip(ranges.items(), shares.tolist(), strict=True)
    return {name: low + (high - low) * Fraction(share) for (name, (low, high)), share in sides}


def exact_box(low: Vector, high: Vector, ranges: Box) -> Box:
    lows, highs = exact_point(low, ranges), exact_point(high, ranges)
    return {name: (lows[name], highs[name]) for name in ranges}


def simplest_point(box: Box) -> dict[str, Fraction]:
    """On each side, the decimal with the fewest digits in its middle half."""

    def simplest(low: Fraction, high: Fraction) -> Fraction:
        middle, reach = (low + high) / 2, (high - low) / 4
        unit = Fraction(10) ** (math.ceil(math.log10(reach)) + 1)
        while abs(round(middle / unit) * unit - middle) > reach:
            unit /= 10
        return round(middle / unit) * unit

    return {name: simplest(low, high) if low < high else low for name, (low, high) in box.items()}
