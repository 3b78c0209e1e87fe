"""Which states the value of a formula in the initial state depends on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from big2prism._properties.paths import simple_path
from big2prism._properties.syntax import (
    DEADLOCK,
    SATISFIED,
    Count,
    Filter,
    Label,
    Literal,
    Multi,
    Node,
    Operation,
    Query,
    StateNumber,
    Temporal,
    children,
    descendants,
)

# These may fail on a value that only a state at the edge has.
_FALLIBLE = ("/", "^", "pow", "mod", "log", "floor", "ceil", "round")


class Need(NamedTuple):
    """The steps of the states that lie fewer than `depth` steps away along paths that stay in `through`.

    A path also ends in a `goal` state, once it has taken `wait` steps.
    """

    through: Node
    goal: Node
    wait: float
    depth: float

    @property
    def is_everything(self) -> bool:
        return self == _within(self.goal, math.inf)

    @property
    def sees_deadlocks(self) -> bool:
        """Then a state must be expanded before it is known whether it ends a path."""
        return _horizon(self.through, False) + _horizon(self.goal, False) > 0


def _within(node: Node, depth: float) -> Need:
    return Need(Literal(node.place, True), Literal(node.place, False), 0, depth)


def is_local(node: Node) -> bool:
    """Whether a look at one state tells its value there."""
    return all(isinstance(part, Literal | Label | Count | Operation) for part in descendants(node))


def speaks_of_numbers(node: Node) -> bool:
    return any(isinstance(part, StateNumber) for part in descendants(node))


def _horizon(node: Node, continuous: bool) -> float:
    """For how many steps from a state the transitions matter to the value there."""
    if isinstance(node, Filter | Multi) or (isinstance(node, Query) and node.operator == "S"):
        return math.inf
    if isinstance(node, Label):
        return int(node.number == DEADLOCK)
    inner = max((_horizon(child, continuous) for child in children(node)), default=0)
    if isinstance(node, Operation) and node.op in _FALLIBLE and not is_local(node):
        return math.inf if inner else 0
    if not isinstance(node, Temporal):
        return inner
    upper = 1 if node.op == "X" else node.bounds()[1]
    return math.inf if upper is None or (continuous and upper and node.op != "X") else inner + int(upper)


def operands_of(formula: Node) -> Iterator[Node]:
    """What the formula's operators join: its outermost queries, filters, labels and so on."""
    if isinstance(formula, Operation):
        for operand in formula.operands:
            yield from operands_of(operand)
    else:
        yield formula


def need_of(node: Node, continuous: bool) -> Need:
    depth = _horizon(node, continuous)
    simple = None
    if isinstance(node, Query) and isinstance(node.body, Temporal) and node.operator == "R":
        path = node.body.operands[0] if node.body.op == SATISFIED else node.body
        simple = simple_path(path) if node.body.op in ("F", SATISFIED) else None
    elif isinstance(node, Query) and node.operator != "S":
        simple = simple_path(node.body)
    if simple is None or simple.core.op == "X" or not all(map(is_local, simple.core.operands)):
        return _within(node, depth)
    (through, goal), lower = simple.core.operands, simple.core.bounds()[0]
    return Need(through, goal, math.inf if (lower and continuous) or simple.core.budgets else float(lower), depth)


def merged(needs: Iterable[Need]) -> dict[Need, Need]:
    """For each need, the deepest of those that differ from it in depth alone."""
    ascending = sorted(needs, key=lambda need: need.depth)
    deepest = {need._replace(depth=0): need for need in ascending}
    return {need: deepest[need._replace(depth=0)] for need in ascending}
