"""PRISM expressions over the state number. Long ones are balanced trees, which both checkers evaluate quickly."""

from __future__ import annotations

from collections.abc import Iterable

from big2prism._markov.names import STATE_VARIABLE as X

_MOST_FLAT_TERMS = 24


def runs_of(states: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each stretch of consecutive states."""
    runs: list[tuple[int, int]] = []
    for state in states:
        if runs and runs[-1][1] == state - 1:
            runs[-1] = (runs[-1][0], state)
        else:
            runs.append((state, state))
    return runs


def _run_test(first: int, last: int) -> str:
    return f"{X}={first}" if first == last else f"({X}>={first} & {X}<={last})"


def state_test(states: Iterable[int]) -> str:
    """True in exactly these states, which must ascend."""
    tests = [(first, _run_test(first, last)) for first, last in runs_of(states)]
    if len(tests) > _MOST_FLAT_TERMS:
        return decision_tree(tests)
    return " | ".join(test for _, test in tests) or "false"


def decision_tree(cases: Iterable[tuple[int, str]]) -> str:
    """Each case gives the value from its state up to that of the next case."""
    changes: list[tuple[int, str]] = []
    for case in cases:
        if not changes or changes[-1][1] != case[1]:
            changes.append(case)

    def between(low: int, high: int) -> str:
        if high - low == 1:
            return changes[low][1]
        middle = (low + high) // 2
        return f"({X}<{changes[middle][0]} ? {between(low, middle)} : {between(middle, high)})"

    return between(0, len(changes))
