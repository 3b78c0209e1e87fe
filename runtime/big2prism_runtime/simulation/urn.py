"""Draws by weight in constant time, however many weights there are and however they change."""

from __future__ import annotations

from math import frexp, ldexp
from typing import Final

from big2prism_runtime.simulation.world import Sleeper


class Shelf:
    """The balls whose weights lie below `ceiling`, a power of two, and reach half of it."""

    __slots__ = ("balls", "ceiling", "floor")

    def __init__(self, ceiling: float) -> None:
        self.ceiling: Final = ceiling
        self.floor: Final = ceiling / 2
        self.balls: Final[list[Ball]] = []


_NO_SHELF: Final = Shelf(0.0)


class Ball(Sleeper):
    __slots__ = ("position", "shelf", "weight")

    def __init__(self) -> None:
        super().__init__()
        self.weight = 0.0
        self.shelf = _NO_SHELF
        self.position = 0


class Urn:
    """Counts each ball as heavy as its shelf's ceiling, so no error of rounding builds up. The excess draws a blank.

    While it is not empty, it stands in `filled`.
    """

    def __init__(self, action: int, filled: list[Urn]) -> None:
        self.action: Final = action
        self.shelves: Final[list[Shelf]] = []
        self._by_exponent: Final[dict[int, Shelf]] = {}
        self._filled: Final = filled
        self._position = 0

    def reweigh(self, ball: Ball, weight: float) -> None:
        ball.weight = weight
        old = ball.shelf
        if old.floor <= weight < old.ceiling:
            return
        was_empty = not self.shelves
        if old is not _NO_SHELF:
            last = old.balls.pop()
            if last is not ball:
                old.balls[ball.position] = last
                last.position = ball.position
            elif not old.balls:
                self.shelves.remove(old)
        ball.shelf = _NO_SHELF
        if weight:
            ball.shelf = shelf = self._shelf_for(weight)
            if not shelf.balls:
                self.shelves.append(shelf)
            ball.position = len(shelf.balls)
            shelf.balls.append(ball)
        if was_empty != (not self.shelves):
            self._report()

    def _shelf_for(self, weight: float) -> Shelf:
        if weight > 1e300:
            raise OverflowError
        exponent = frexp(weight)[1]
        shelf = self._by_exponent.get(exponent)
        if shelf is None:
            shelf = self._by_exponent[exponent] = Shelf(ldexp(1.0, exponent))
        return shelf

    def _report(self) -> None:
        filled = self._filled
        if self.shelves:
            self._position = len(filled)
            filled.append(self)
        else:
            last = filled.pop()
            if last is not self:
                filled[self._position] = last
                last._position = self._position

    def bound(self) -> float:
        total = 0.0
        for shelf in self.shelves:
            total += shelf.ceiling * len(shelf.balls)
        return total

    def at(self, point: float) -> Ball | None:
        """The ball at a point between 0 and the bound, or None for a blank."""
        for shelf in self.shelves:
            span = shelf.ceiling * len(shelf.balls)
            if point < span:
                index = int(point / shelf.ceiling)
                ball = shelf.balls[index]
                return ball if point - index * shelf.ceiling < ball.weight else None
            point -= span
        return None

    def any_ball(self) -> Ball:
        return self.shelves[-1].balls[-1]
