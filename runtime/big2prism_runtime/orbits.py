"""An orbit is a set of parts of a state that its automorphisms can put in any order.

A match need only enter them in one order. Of n parts, a match that enters the first j in turn stands for
n * (n - 1) * ... * (n - j + 1) matches, which all lead to the same state.
"""

from __future__ import annotations

from typing import Final


class InOrbit:
    """Says that a part has the given position among the `size` parts of the orbit with the given number."""

    def __init__(self, orbit: int, position: int, size: int) -> None:
        self.orbit: Final = orbit
        self.position: Final = position
        self.size: Final = size


def ways_to_enter(parts: list[InOrbit], entered: dict[int, int]) -> int:
    """0 if one of the parts is entered out of turn. `entered` counts those of each orbit, and is updated."""
    ways = 1
    for part in parts:
        turn = entered.get(part.orbit, 0)
        if part.position > turn:
            return 0
        if part.position == turn:
            entered[part.orbit] = turn + 1
            ways *= part.size - turn
    return ways
