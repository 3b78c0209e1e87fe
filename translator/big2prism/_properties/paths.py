"""Path formulas: what kind one is, and how to write it with until alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from big2prism._properties.syntax import Literal, Node, Operation, Temporal, is_path


class SimplePath(NamedTuple):
    """`core` is `X a` or `a U b`, with state formulas for operands. If `negated`, the paths that do not satisfy it."""

    core: Temporal
    negated: bool


def negation(node: Node) -> Node:
    return Operation(node.place, "!", (node,))


def as_until(path: Temporal) -> tuple[Temporal, bool]:
    """F, G, U, W or R as an until with the same bounds, and whether the path is its negation."""
    first, last, always = path.operands[0], path.operands[-1], Literal(path.place, True)
    operands = {
        "F": (always, last),
        "U": (first, last),
        "G": (always, negation(last)),
        "R": (negation(first), negation(last)),
        "W": (negation(last), Operation(path.place, "&", (negation(first), negation(last)))),
    }
    return replace(path, op="U", operands=operands[path.op]), path.op not in ("F", "U")


def simple_path(path: Node) -> SimplePath | None:
    """None unless the formula has exactly one temporal operator, with nothing but negations around it."""
    negated = False
    while isinstance(path, Operation) and path.op == "!":
        path, negated = path.operands[0], not negated
    if not isinstance(path, Temporal) or any(map(is_path, path.operands)):
        return None
    core, opposite = (path, False) if path.op == "X" else as_until(path)
    return SimplePath(core, negated != opposite)


def _temporal_parts(path: Node) -> Iterator[Temporal]:
    """Not those of the queries in it."""
    if isinstance(path, Temporal):
        yield path
    for operand in path.operands if isinstance(path, Temporal | Operation) else ():
        yield from _temporal_parts(operand)


def is_timed(path: Node) -> bool:
    """Whether it has a bound on the steps or the time."""
    return any(part.lower is not None or part.upper is not None for part in _temporal_parts(path))


def has_budget(path: Node) -> bool:
    """Whether it has a bound on a reward."""
    return any(part.budgets for part in _temporal_parts(path))


def is_co_safe(path: Node, positive: bool = True) -> bool:
    """Whether, with its negations pushed inwards, it has only X, F and U, so that a prefix shows it to hold."""
    if not is_path(path):
        return True
    assert isinstance(path, Temporal | Operation)
    if path.op == "<=>":
        return all(node.op == "X" for node in _temporal_parts(path))
    if path.op in (("G", "W", "R") if positive else ("F", "U")):
        return False
    first, *rest = path.operands
    return is_co_safe(first, positive != (path.op in ("!", "=>"))) and all(is_co_safe(r, positive) for r in rest)


def is_next(path: Node) -> bool:
    while isinstance(path, Operation) and path.op == "!":
        path = path.operands[0]
    return isinstance(path, Temporal) and path.op == "X"
