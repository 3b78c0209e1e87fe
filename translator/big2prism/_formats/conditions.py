"""PRISM expressions over the state number. Long ones are balanced trees, which both checkers evaluate quickly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, islice
from operator import ne

from big2prism._markov.names import STATE_VARIABLE as X

_MOST_FLAT_TERMS = 24
_STATES_PER_PIECE = 2_048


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
    runs = runs_of(states)
    tests = [_run_test(first, last) for first, last in runs]
    if len(tests) > _MOST_FLAT_TERMS:
        return decision_tree([first for first, _ in runs], tests)
    return " | ".join(tests) or "false"


def decision_tree(states: Sequence[int], values: Sequence[str | int]) -> str:
    """Each value holds from its state up to the next of the states."""
    changes = [True, *map(ne, values[1:], values)]
    firsts, trees = list(compress(states, changes)), list(compress(values, changes))
    while len(trees) > 1:
        halves = zip(firsts[1::2], trees[::2], trees[1::2], strict=False)
        pairs = [f"({X}<{middle} ? {low} : {high})" for middle, low, high in halves]
        firsts, trees = firsts[::2], [*pairs, *trees[2 * len(pairs) :]]
    return str(trees[0])


def tree_pieces(states: Sequence[int], values: Iterator[str | int]) -> Iterator[str]:
    """A `decision_tree` too large to hold in memory. It takes a few of the values at a time."""
    if len(states) <= _STATES_PER_PIECE:
        yield decision_tree(states, list(islice(values, len(states))))
        return
    middle = len(states) // 2
    yield f"({X}<{states[middle]} ? "
    yield from tree_pieces(states[:middle], values)
    yield " : "
    yield from tree_pieces(states[middle:], values)
    yield ")"
