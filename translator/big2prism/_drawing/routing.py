"""Finds curves between boxes, and spots for hubs, that keep clear of what is drawn already."""

from __future__ import annotations

from cmath import rect
from collections.abc import Iterator
from itertools import product
from operator import itemgetter
from typing import NamedTuple

from big2prism._drawing.boxes import Box
from big2prism._drawing.sheet import Path, points_on

_CELL = 4
_MOST_SAMPLES = 40
_MOST_TRIED = 16
_PORT_SPACING = 8
# What a point of a curve's length costs on top of a shape, and on top of another link.
_OVER_SHAPE = 12
_OVER_LINK = 2
# A sunflower's spiral covers the plane evenly, from the middle outwards.
_SPIRAL = [rect(4 * step**0.5, 2.39996 * step) for step in range(700)]


class Exit(NamedTuple):
    """Where a curve ends, and the direction in which it leaves there: 0 for any."""

    point: complex
    direction: complex


End = Box | Exit


def position(end: End) -> complex:
    return end.centre if isinstance(end, Box) else end.point


def _cell(point: complex) -> tuple[float, float]:
    return point.real // _CELL, point.imag // _CELL


def _cells(centre: complex, size: complex) -> Iterator[tuple[float, float]]:
    (left, top), (right, bottom) = _cell(centre - size / 2), _cell(centre + size / 2)
    return product(range(int(left), int(right) + 1), range(int(top), int(bottom) + 1))


class Router:
    def __init__(self) -> None:
        self._blocked: set[tuple[float, float]] = set()
        self._used: dict[tuple[float, float], int] = {}
        self._ports: dict[Box, list[complex]] = {}

    def block(self, centre: complex, size: complex) -> None:
        self._blocked.update(_cells(centre, size))

    def free_spot(self, near: complex, size: complex, outside: list[Box], inside: Box | None) -> complex | None:
        avoided = [box for box in outside if box.holds(near, abs(_SPIRAL[-1]) + 7)]
        for offset in _SPIRAL:
            spot = near + offset
            if (
                (spot.real // _CELL, spot.imag // _CELL) not in self._blocked
                and not any(box.holds(spot, 7) for box in avoided)
                and (inside is None or inside.holds(spot, -6))
                and self._blocked.isdisjoint(_cells(spot, size))
            ):
                return spot
        return None

    def exits(self, end: End, towards: complex) -> list[Exit]:
        """On each side of a box, the free point that suits best."""
        if isinstance(end, Exit):
            return [end]
        half, wanted, taken = end.size / 2, towards - end.centre, self._ports.get(end, [])
        inwards = bool(end.children and wanted) and end.holds(towards)
        free, crowded = [], []
        for normal in (-1j, 1, -1, 1j):
            along = 1 if normal.imag else 1j
            depth, reach = (half.imag, half.real - 5) if normal.imag else (half.real, half.imag - 3)
            # A frame's corners are rounded widely.
            reach -= 8 * bool(end.children)
            ideal = max(-reach, min(reach, (wanted / along).real)) if end.children else 0
            shifts = [ideal + _PORT_SPACING * n for n in (0, 1, -1, 2, -2, 3, -3)]
            points = [end.centre + normal * depth + along * s for s in shifts if s == ideal or abs(s) <= reach]
            spare = [point for point in points if all(abs(point - port) > _PORT_SPACING - 1 for port in taken)]
            direction = -normal if inwards else normal
            crowded.append(Exit(points[0], direction))
            free += [Exit(point, direction) for point in spare[:1]]
        return free or crowded

    def stub(self, box: Box, length: float, link: int) -> Path:
        """A short straight line out of the box."""
        paths = [(p, p, p + d * length, p + d * length) for p, d in reversed(self.exits(box, box.centre))]
        best = min(paths, key=lambda path: sum(c in self._blocked or c in self._used for c in _cells(path[3], 4 + 4j)))
        self.block(best[3], 4 + 4j)
        return self._take(best, link, box, None)

    def connect(self, one: End, other: End, link: int) -> Path:
        pairs = [(a, b) for a in self.exits(one, position(other)) for b in self.exits(other, position(one))]
        paths = [
            (a.point, a.point + a.direction * reach, b.point + b.direction * reach, b.point)
            for a, b in pairs
            for distance in [abs(a.point - b.point)]
            for reach in ([0.4 * distance, 26] if distance < 150 else [60])
        ]
        # A link leaves its box, and does not come back through it.
        left = [
            box
            for box, end in ((one, other), (other, one))
            if isinstance(box, Box) and box.children and not box.holds(position(end))
        ]
        best, least = paths[0], float("inf")
        for length, path in sorted(zip(map(_length, paths), paths, strict=True), key=itemgetter(0))[:_MOST_TRIED]:
            if length < least and (cost := length * self._trouble(path, link, left)) < least:
                best, least = path, cost
        return self._take(best, link, one, other)

    def _trouble(self, path: Path, link: int, avoided: list[Box]) -> float:
        """1 for a curve that crosses nothing."""
        count = min(int(_length(path) / _CELL) + 1, _MOST_SAMPLES)
        faults = 0
        for point in points_on(path, count):
            cell = point.real // _CELL, point.imag // _CELL
            if cell in self._blocked or (avoided and any(box.holds(point) for box in avoided)):
                faults += _OVER_SHAPE * (abs(point - path[0]) > 6 and abs(point - path[3]) > 6)
            elif self._used.get(cell, link) != link:
                faults += _OVER_LINK
        return 1 + faults / count

    def _take(self, path: Path, link: int, one: End, other: End | None) -> Path:
        self._used.update({_cell(point): link for point in points_on(path, min(int(_length(path) / 3) + 1, 200))})
        for end, point in ((one, path[0]), (other, path[3])):
            if isinstance(end, Box):
                self._ports.setdefault(end, []).append(point)
                self.block(point, 4 + 4j)
        return path


def _length(path: Path) -> float:
    """An estimate, which also counts against sharp turns."""
    start, first, second, end = path
    leaving, arriving = first - start, end - second
    return 2 * (abs(leaving) + abs(second - first) + abs(arriving)) - abs(end - start) + abs(leaving - arriving) / 2
