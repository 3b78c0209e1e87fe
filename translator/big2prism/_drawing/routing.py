"""Routes links along a grid, as on a circuit board. Graphviz's own routes lie on one another where they turn a corner.

A link enters only the boxes that hold one of its ends. It meets another link, or a border, only at a right angle.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import heapify, heappop, heappush
from itertools import pairwise, product
from math import ceil
from typing import NamedTuple

from big2prism._drawing.boxes import GRID, Box
from big2prism._drawing.sheet import Shape, label

# What is barred at a point of the grid: going through it in one of these directions, or in both.
_ACROSS, _DOWN, _BOTH = 1, 2, 3
# Costs, in steps.
_TURN, _CROSSING, _THROUGH_A_BORDER, _ALONGSIDE = 4, 5, 3, 0.9
# The search overrates what is left to go, the more from afar, which spares it most of the grid.
_HASTE, _FAR = 1.3, 25
_MOST_STEPS = 1_000_000


class CrowdedError(Exception):
    """There is no room for a link."""


class Wire(NamedTuple):
    """A link, with a box for each port. It stays in the stack `inside`, and leaves the stack `outside`."""

    ends: tuple[Box, ...]
    name: str
    inner_names: str
    inside: Box | None
    outside: Box | None


class Route(NamedTuple):
    """`lines` are lists of corners, and `marks` the dots, bars and names. `barred` is what others must keep off."""

    lines: list[list[complex]]
    marks: list[Shape]
    barred: dict[int, int]


class Router:
    """Points of the grid are numbered row by row. Names stand above its first row and below its last."""

    def __init__(self, page: Box, margin: complex, names_above: bool) -> None:
        self._names_above = names_above
        self._origin = -margin
        self._width, height = (round(side / GRID) + 1 for side in _sides(page.size + 2 * margin))
        self._last_row = self._width * (height - 1)
        self._holder = [page] * (self._width * height)
        self._walls, self._near_wall = bytearray(len(self._holder)), bytearray(len(self._holder))
        self._around: dict[Box, list[Box]] = {page: []}
        self._steps_left = _MOST_STEPS
        for side, direction in self._borders(self._origin, page.size + margin, 0):
            for number in side:
                self._walls[number] |= _ACROSS if direction == _ACROSS else _BOTH
        for box in page.walk():
            self._around |= dict.fromkeys(box.children, [*self._around[box], box])
            if box is not page:
                self._add_box(box)
        self.clear()

    def clear(self) -> None:
        self._barred = bytearray(self._walls)
        self._taken: set[int] = set()

    def _number(self, point: complex) -> int:
        x, y = _sides((point - self._origin) / GRID)
        return round(y) * self._width + round(x)

    def _point(self, number: int) -> complex:
        return self._origin + GRID * complex(number % self._width, number // self._width)

    def _area(self, low: complex, high: complex) -> Iterator[int]:
        first, last = self._number(low), self._number(high)
        span = (last - first) % self._width + 1
        return (number for start in range(first, last + 1, self._width) for number in range(start, start + span))

    def _borders(self, low: complex, high: complex, inset: int) -> Iterator[tuple[range, int]]:
        """Each side without so many points at its ends, and the direction in which it runs."""
        first, last, width = self._number(low), self._number(high), self._width
        span = (last - first) % width
        for top, left in ((first, first), (last - span, first + span)):
            yield range(top + inset, top + span - inset + 1), _ACROSS
            yield range(left + inset * width, left + last - first - span - inset * width + 1, width), _DOWN

    def _add_borders(self, low: complex, high: complex, rounding: int) -> None:
        for (side, direction), (straight, _) in zip(*(self._borders(low, high, n) for n in (0, rounding)), strict=True):
            aside = self._width if direction == _ACROSS else 1
            for number in side:
                self._walls[number] |= direction if number in straight else _BOTH
                for beside in (number - aside, number + aside):
                    self._near_wall[beside] |= direction

    def _add_box(self, box: Box) -> None:
        for number in self._area(box.corner, box.corner + box.size):
            self._holder[number] = box
        self._add_borders(box.corner, box.corner + box.size, _rounding(box))
        for number in self._area(box.corner, box.corner + box.title_size) if box.children else ():
            self._walls[number] = _BOTH

    def fits(self, route: Route) -> bool:
        return not any(n in self._taken and self._barred[n] & bars for n, bars in route.barred.items())

    def add(self, route: Route) -> None:
        self._taken.update(route.barred)
        for number, bars in route.barred.items():
            self._barred[number] |= bars

    def route(self, wire: Wire) -> Route:
        """Joins the ends one by one to what is joined already, and then the names."""
        self._route = Route([], [], {})
        self._open = {holder for end in wire.ends for holder in self._around[end]}
        self._open -= set(self._around[wire.inside] if wire.inside else ())
        first, *others = wire.ends
        others.sort(key=lambda end: (end is first, abs(end.centre - first.centre)))
        for end in others:
            if self._route.lines:
                self._join(end)
            else:
                self._connect(first, end)
        if wire.name:
            self._add_name(wire.name, first, 0 if self._names_above else None, wire.outside)
        if wire.inner_names:
            self._add_name(wire.inner_names, first, self._last_row, None)
        if not wire.name and not wire.inner_names and (wire.outside or not others):
            self._add_stop(first, wire.outside)
        return self._route

    def _ports(self, box: Box) -> dict[int, float]:
        """The free points of its border, each with a cost that favours the middle of a side."""
        return {
            number: abs(position - (len(side) - 1) / 2) * (0.05 if box.children else 1.5 if direction == _DOWN else 0.8)
            for side, direction in self._borders(box.corner, box.corner + box.size, _rounding(box))
            for position, number in enumerate(side)
            if self._barred[number] == direction
        }

    def _forks(self) -> dict[int, float]:
        """The points where the link may branch, each with a cost that favours the middle."""
        points = [number for number in self._route.barred if self._barred[number] != _BOTH]
        return {number: abs(position - (len(points) - 1) / 2) * 0.3 for position, number in enumerate(points)}

    def _connect(self, one: Box, other: Box) -> None:
        starts, goals = self._ports(one), self._ports(other)
        if one is other:
            # The loop is wide enough to have a straight part, where it can branch.
            starts = dict(list(starts.items())[:1])
            goals = {n: 0 for n in goals if all(abs(self._point(n) - self._point(s)) > 3 * GRID for s in starts)}
        path = self._lay(starts, goals.__contains__, other.corner, other.size, goals)
        self._mark(path[0], "port")
        self._mark(path[-1], "port")

    def _join(self, end: Box) -> None:
        forks = self._forks()
        nearest = min(map(self._point, forks), key=lambda point: abs(point - end.centre), default=0j)
        path = self._lay(self._ports(end), forks.__contains__, nearest, 0j)
        self._mark(path[0], "port")
        self._mark(path[-1], "hub")

    def _branch(self, end: Box, is_goal: Callable[[int], bool], row: int | None = None) -> list[int]:
        """From the link so far, or from the box if there is none yet."""
        begun = bool(self._route.lines)
        aim = (self._origin, self._point(-1 + len(self._holder)) - self._origin)
        if row is not None:
            aim = (self._point(row), aim[1].real)
        path = self._lay(self._forks() if begun else self._ports(end), is_goal, *aim)
        if len(path) > 1:
            self._mark(path[0], "hub" if begun else "port")
        return path

    def _add_stop(self, end: Box, outside: Box | None) -> None:
        """A closed link finishes in a ring outside the stack that shares it, or else in a bar."""

        def around(number: int) -> list[int]:
            return [number + step for step in (0, 1, -1, self._width, -self._width)]

        def has_room(number: int) -> bool:
            is_away = not self._barred[number] and not (outside or end).holds(self._point(number), 2 * GRID)
            return is_away and self._taken.isdisjoint(around(number))

        *_, before, tip = self._branch(end, has_room)
        self._bar(dict.fromkeys(around(tip), _BOTH))
        if outside:
            self._mark(tip, "hub")
        else:
            across = (self._point(tip) - self._point(before)) * 0.7j
            self._route.lines.append([self._point(tip) - across, self._point(tip) + across])

    def _add_name(self, name: str, end: Box, row: int | None, outside: Box | None) -> None:
        """Beyond the row that starts at this point, or else on the link."""
        shape = label("tag" if row is None else "name", 0j, name)
        columns, rows = ceil(shape.size.real / GRID / 2), int(row is None)

        def covered(number: int) -> Iterable[int]:
            return (number + x + y * self._width for x, y in product(range(-columns, columns + 1), (-rows, 0, rows)))

        def is_free(number: int) -> bool:
            if number in self._route.barred:
                return row is None and (self._barred[number] != _BOTH or self._walls[number] in (_ACROSS, _DOWN))
            return number not in self._taken and self._walls[number] != _BOTH and self._holder[number] in self._open

        def has_room(number: int) -> bool:
            if not columns <= number % self._width < self._width - columns or self._walls[number] and row is None:
                return False
            in_place = self._width <= number < self._last_row if row is None else 0 <= number - row < self._width
            is_out = outside is None or not outside.holds(self._point(number), GRID)
            return in_place and is_out and all(map(is_free, covered(number)))

        spot = self._branch(end, has_room, row)[-1]
        self._bar(dict.fromkeys(covered(spot), _BOTH))
        beyond = 0 if row is None else 9j if row else -9j
        self._route.marks.append(shape._replace(centre=self._point(spot) + beyond))

    def _bar(self, bars: Mapping[int, int]) -> None:
        self._route.barred.update({number: self._route.barred.get(number, 0) | more for number, more in bars.items()})
        self.add(Route([], [], dict(bars)))

    def _mark(self, number: int, style: str) -> None:
        self._bar({number: _BOTH})
        self._route.marks.append(Shape(style, self._point(number), 4.5 + 4.5j))

    def _lay(
        self,
        starts: Mapping[int, float],
        is_goal: Callable[[int], bool],
        corner: complex,
        size: complex,
        tolls: Mapping[int, float] | None = None,
    ) -> list[int]:
        path = self._search(starts, is_goal, self._number(corner), self._number(corner + size), tolls or {})
        for one, other in pairwise(path):
            self._bar(dict.fromkeys((one, other), _ACROSS if abs(one - other) == 1 else _DOWN))
        turns = [b for a, b, c in zip(path, path[1:], path[2:], strict=False) if a + c != 2 * b]
        self._route.lines.extend([list(map(self._point, [path[0], *turns, path[-1]]))] * (len(path) > 1))
        return path

    def _search(
        self,
        starts: Mapping[int, float],
        is_goal: Callable[[int], bool],
        low: int,
        high: int,
        tolls: Mapping[int, float],
    ) -> list[int]:
        """A*, over points with the step that reached them. The goals lie about the rectangle from `low` to `high`."""
        width, barred, near_wall, holder, is_open = self._width, self._barred, self._near_wall, self._holder, self._open
        taken = self._taken
        (top, left), (bottom, right) = divmod(low, width), divmod(high, width)

        def distance(number: int) -> float:
            y, x = divmod(number, width)
            steps = max(left - x, 0, x - right) + max(top - y, 0, y - bottom)
            return _HASTE * steps + max(steps - _FAR, 0)

        queue = [(cost + distance(number), cost, number, 0, 0) for number, cost in starts.items()]
        heapify(queue)
        step_before: dict[tuple[int, int], int] = {}
        while queue and self._steps_left:
            _, cost, number, step, before = heappop(queue)
            if (number, step) in step_before:
                continue
            step_before[number, step] = before
            self._steps_left -= 1
            if is_goal(number):
                path = [number]
                while step:
                    number, step = number - step, step_before[number, step]
                    path.append(number)
                return path[::-1]
            for onward, direction in ((1, _ACROSS), (-1, _ACROSS), (width, _DOWN), (-width, _DOWN)):
                to = number + onward
                if onward == -step or not 0 <= to < len(holder) or (barred[number] | barred[to]) & direction:
                    continue
                if (to, onward) in step_before or not (holder[to] in is_open or to in tolls):
                    continue
                aside = width if direction == _ACROSS else 1
                is_alongside = bool(near_wall[to] & direction) or to + aside in taken or to - aside in taken
                more = cost + 1 + _TURN * (step not in (0, onward)) + _CROSSING * (to in taken) + tolls.get(to, 0)
                more += _ALONGSIDE * is_alongside + _THROUGH_A_BORDER * bool(self._walls[to])
                heappush(queue, (more + distance(to), more, to, onward, step))
        raise CrowdedError


def _sides(size: complex) -> tuple[float, float]:
    return size.real, size.imag


def _rounding(box: Box) -> int:
    """How many points from a corner its border is straight."""
    return 2 if box.children else 1
