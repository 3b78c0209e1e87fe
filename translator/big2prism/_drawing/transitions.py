"""The transition system as a graph for Graphviz to lay out."""

from __future__ import annotations

from typing import NamedTuple

from big2prism._drawing.excerpt import Excerpt, Move
from big2prism._drawing.lettering import marked_up
from big2prism._formats.rendering import render_own

DEFAULT_STATES = 50
_MOST_MOVES_IN_A_WHOLE = 200
_MOST_MOVES_IN_A_PART = 80
_MOST_LABELS = 4
_MOST_RULES = 2
# A longer system runs down the page.
_MOST_STEPS_ACROSS = 9
# Past this many arrows, curves and well-placed labels would take Graphviz minutes.
_MOST_CURVES = 400


class _Arrow(NamedTuple):
    """Its ends are states, or forks: the choices of an MDP that have several outcomes."""

    source: str
    target: str
    action: str = ""
    value: str = ""
    rules: tuple[str, ...] = ()
    # An arrow to an earlier state has its own colour, which shows which of a pair a label belongs to.
    back: bool = False


def _few(texts: list[str], most: int) -> tuple[str, ...]:
    return tuple(texts) if len(texts) <= most + 1 else (*texts[:most], f"and {len(texts) - most:,} more")


def _rules(move: Move) -> tuple[str, ...]:
    return _few(list(dict.fromkeys(text for _, text, _ in move.rules)), _MOST_RULES)


def readable_size(excerpt: Excerpt) -> int:
    """How many states can be drawn before the arrows among them are too many to follow."""
    size = excerpt.size
    if size <= DEFAULT_STATES and excerpt.is_whole(size) and excerpt.chain.transition_count <= _MOST_MOVES_IN_A_WHOLE:
        return size
    arriving: dict[int, int] = {}
    moves = 0
    for state in range(min(size, DEFAULT_STATES)):
        moves += arriving.get(state, 0)
        for target in excerpt.chain.successors(state):
            moves += target <= state
            arriving[target] = arriving.get(target, 0) + 1
        if state and moves > _MOST_MOVES_IN_A_PART:
            return state
    return min(size, DEFAULT_STATES)


def transition_dot(excerpt: Excerpt, shown: int, title: str) -> str:
    arrows: list[_Arrow] = []
    forks: list[str] = []
    stubs: dict[str, int] = {}
    depths = {0: 0}
    for state in range(shown):
        for target in excerpt.chain.successors(state):
            depths.setdefault(target, depths[state] + 1)
        source = f"s{state}"
        beyond = {target for target in excerpt.chain.successors(state) if target >= shown}
        for action, moves in excerpt.choices(state):
            inside = [move for move in moves if move.target < shown]
            if action and len(moves) == 1:
                arrows += [
                    _Arrow(source, f"s{move.target}", action, "", _rules(move), move.target < state) for move in inside
                ]
                continue
            start = source
            if inside and excerpt.definition.kind == "abrs":
                forks.append(start := f"fork{len(forks)}")
                arrows.append(_Arrow(source, start, action))
            arrows += [
                _Arrow(start, f"s{move.target}", "", move.value, _rules(move), move.target < state) for move in inside
            ]
        if beyond:
            stubs[source] = len(beyond)
    kind = excerpt.definition.markov_kind.upper()
    return "".join(
        render_own(
            "transitions.dot",
            title=title,
            caption=f"{kind}, {excerpt.extent(shown)}",
            states=[_few(excerpt.labels(state), _MOST_LABELS) for state in range(shown)],
            arrows=arrows,
            forks=forks,
            stubs=stubs,
            long=max(depths.values()) > _MOST_STEPS_ACROSS,
            plain=len(arrows) > _MOST_CURVES,
            text=marked_up,
        )
    )
