"""The transition system as a graph for Graphviz to lay out. All text is in nodes, which arrows go round."""

from __future__ import annotations

from collections import Counter
from math import ceil, isqrt
from typing import NamedTuple

from big2prism._drawing.excerpt import Excerpt, Move
from big2prism._drawing.lettering import marked_up
from big2prism._formats.rendering import render_own

DEFAULT_STATES = 50
_MOST_MOVES_IN_A_WHOLE = 200
_MOST_MOVES_IN_A_PART = 100
_MOST_LABELS = 4
_MOST_RULES = 2
_LONGEST_RULE_IN_A_LIST = 18
_MOST_LISTED = 16
# A longer system runs down the page.
_MOST_STEPS_ACROSS = 9
# With more moves, text on the arrows cannot be followed, so each state lists its own.
_MOST_ON_ARROWS = 24
# With more arrows for each state, only those are drawn by which breadth-first search finds the states.
_MOST_ARROWS_PER_STATE = 2
_MOST_CURVES = 400


class _Row(NamedTuple):
    """A move as it is shown. The first of a choice has its action. `fork` numbers a choice with several outcomes."""

    action: str
    value: str
    rules: tuple[str, ...]
    target: int
    fork: int | None


def _few(texts: list[str], most: int) -> tuple[str, ...]:
    return tuple(texts) if len(texts) <= most + 1 else (*texts[:most], f"and {len(texts) - most:,} more")


def _rules(move: Move, listed: bool) -> tuple[str, ...]:
    texts = (
        f"{name}(…)" if listed and len(text) > _LONGEST_RULE_IN_A_LIST > len(name) else text
        for name, text, _ in move.rules
    )
    return _few(list(dict.fromkeys(texts)), _MOST_RULES)


def readable_size(excerpt: Excerpt) -> int:
    """How many states can be drawn before their moves are too many to follow."""
    size = excerpt.size
    if size <= DEFAULT_STATES and excerpt.is_whole(size) and excerpt.chain.transition_count <= _MOST_MOVES_IN_A_WHOLE:
        return size
    moves = 0
    for state in range(min(size, DEFAULT_STATES)):
        moves += min(sum(len(choice.positions) for choice in excerpt.chain.choices(state)), _MOST_LISTED)
        if state and moves > _MOST_MOVES_IN_A_PART:
            return state
    return min(size, DEFAULT_STATES)


def _rows(excerpt: Excerpt, state: int, listed: bool) -> list[_Row]:
    rows = []
    for number, (action, _, moves) in enumerate(excerpt.choices(state)):
        fork = number if action and len(moves) > 1 else None
        for move in moves:
            value = "" if action and fork is None else move.value
            rows.append(_Row(action if move is moves[0] else "", value, _rules(move, listed), move.target, fork))
    return rows


def _columns(depths: list[int], staggered: bool) -> list[int]:
    """For each state, its column. If `staggered`, those of one depth take turns in several, which saves height."""
    columns: list[int] = []
    for count in Counter(depths).values():
        first, turns = max(columns, default=-1) + 1, min(ceil(count / (isqrt(len(depths)) + 2)), 3) if staggered else 1
        columns += [first + position % turns for position in range(count)]
    return columns


def transition_dot(excerpt: Excerpt, shown: int, title: str) -> str:
    successors = [excerpt.chain.successors(state) for state in range(shown)]
    pairs = [(state, target) for state in range(shown) for target in successors[state] if state != target < shown]
    found_from = {target: state for state, target in reversed(pairs)}
    depths = [0]
    for state in range(1, shown):
        depths.append(depths[found_from[state]] + 1)
    listed = sum(len(choice.positions) for s in range(shown) for choice in excerpt.chain.choices(s)) > _MOST_ON_ARROWS
    caption = f"{excerpt.definition.model_kind.upper()}, {excerpt.extent(shown)}"
    if listed and len(pairs) > _MOST_ARROWS_PER_STATE * shown:
        pairs = [(found_from[state], state) for state in range(1, shown)]
        caption += "; arrows show a shortest way to each"
    columns = _columns(depths, staggered=len(pairs) < 1.2 * shown)
    return "".join(
        render_own(
            "transitions.dot",
            title=title,
            caption=caption,
            states=[(_few(excerpt.labels(s), _MOST_LABELS), _rows(excerpt, s, listed)) for s in range(shown)],
            listed=listed,
            most_listed=_MOST_LISTED,
            arrows=[(state, target, columns[target] - columns[state]) for state, target in pairs],
            long=depths[-1] > _MOST_STEPS_ACROSS,
            plain=len(pairs) > _MOST_CURVES,
            text=marked_up,
        )
    )
