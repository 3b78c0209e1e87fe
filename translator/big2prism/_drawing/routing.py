"""Finds curves between boxes, and spots for hubs, that keep clear of what is drawn already."""

from __future__ import annotations

from cmath import rect
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from big2prism._drawing.boxes import Box
from big2prism._drawing.sheet import Path, points_on

_CELL = 4
_MOST_SAMPLES = 40
_MOST_TRIED = 14
_PORT_SPACING = 8
# What a point of a curve's length costs on top of a shape, and on top of another link.
_OVER_SHAPE = 12
_OVER_LINK = 2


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
    return ((x, y) for x in range(int(left), int(right) + 1) for y in range(int(top), int(bottom) + 1))


class Router:
    def __init__(self) -> None:
        self._blocked: set[tuple[float, float]] = set()
        self._used: dict[tuple[float, float], int] = {}
        self._ports: dict[Box, list[complex]] = {}

    def block(self, centre: complex, size: complex) -> None:
        self._blocked.update(_cells(centre, size))

    def free_spot(self, near: complex, size: complex, outside: Iterable[Box], inside: Box | None) -> complex:
        avoided = list(outside)
        for step in range(1200):
            # A sunflower's spiral covers the plane evenly.
            spot = near + rect(4 * step**0.5, 2.39996 * step)
            if (
                _cell(spot) not in self._blocked
                and not any(box.holds(spot, 10) for box in avoided)
                and (inside is None or inside.holds(spot, -3))
                and self._blocked.isdisjoint(_cells(spot, size))
            ):
                return spot
        return min((box.corner - 6 - 6j for box in avoided), key=lambda corner: abs(corner - near), default=near)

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
            for reach in (min(0.45 * distance, 70), 22 if distance < 110 else 0.45 * distance)
        ]
        # A link leaves its box, and does not come back through it.
        left = [
            box
            for box, end in ((one, other), (other, one))
            if isinstance(box, Box) and box.children and not box.holds(position(end))
        ]
        best, least = paths[0], float("inf")
        for path in sorted(paths, key=_length)[:_MOST_TRIED]:
            if _length(path) < least and (cost := self._cost(path, link, left)) < least:
                best, least = path, cost
        return self._take(best, link, one, other)

    def _cost(self, path: Path, link: int, avoided: list[Box]) -> float:
        length = _length(path)
        count = min(int(length / _CELL) + 1, _MOST_SAMPLES)
        faults = 0
        for point in points_on(path, count):
            cell = point.real // _CELL, point.imag // _CELL
            if cell in self._blocked or (avoided and any(box.holds(point) for box in avoided)):
                faults += _OVER_SHAPE * (abs(point - path[0]) > 6 and abs(point - path[3]) > 6)
            elif self._used.get(cell, link) != link:
                faults += _OVER_LINK
        return length * (1 + faults / count)

    def _take(self, path: Path, link: int, one: End, other: End | None) -> Path:
        self._used.update({_cell(point): link for point in points_on(path, min(int(_length(path) / 3) + 1, 200))})
        for end, point in ((one, path[0]), (other, path[3])):
            if isinstance(end, Box):
                self._ports.setdefault(end, []).append(point)
        return path


def _length(path: Path) -> float:
    """An estimate, which also counts against sharp turns."""
    start, first, second, end = path
    return (abs(end - start) + abs(first - start) + abs(second - first) + abs(end - second)) / 2
