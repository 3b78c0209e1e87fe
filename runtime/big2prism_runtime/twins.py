"""Twins are parts of a state that can trade places. A match need only try them in one order.

Of n twins, a match that enters the first j in turn stands for n * (n - 1) * ... * (n - j + 1)
matches, which all lead to the same state.
"""

from __future__ import annotations

# A number for the set of twins, this one's position in the set, and the size of the set.
Seat = tuple[int, int, int]


def ways_to_enter(seats: list[Seat], entered: dict[int, int]) -> int:
    """0 if one of the twins is entered out of turn. `entered` counts those of each set, and is updated."""
    ways = 1
    for twins, position, size in seats:
        turn = entered.get(twins, 0)
        if position > turn:
            return 0
        if position == turn:
            entered[twins] = turn + 1
            ways *= size - turn
    return ways
