"""The tree of a property. After `Resolver.resolve` it has no Name or Quoted, and all bounds are Literals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._base.source import Source
from big2prism._language.rewards import Reward

Scalar = bool | int | Fraction | float

INIT, DEADLOCK = -1, -2
SATISFIED = "satisfied"


class Place(NamedTuple):
    source: Source
    at: int

    def error(self, cause: str) -> InputError:
        return self.source.error(self.at, cause)

    def warn(self, cause: str) -> None:
        self.source.warn(self.at, cause)


@dataclass(frozen=True)
class Node:
    """Two nodes are equal if they mean the same, wherever they stand."""

    place: Place = field(compare=False)


@dataclass(frozen=True)
class Literal(Node):
    value: Scalar


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Quoted(Node):
    """A label, or a named property."""

    name: str


@dataclass(frozen=True)
class Label(Node):
    """`number` is a position in the model's labels, or INIT or DEADLOCK."""

    number: int


@dataclass(frozen=True)
class StateNumber(Node):
    pass


@dataclass(frozen=True)
class States(Node):
    """A set that was computed. No text stands for it."""

    numbers: frozenset[int]


@dataclass(frozen=True)
class Count(Node):
    """`count("name")`. Once resolved, it is what each state earns of `reward`."""

    name: str
    reward: Reward | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Budget(Node):
    """A bound on the reward earned so far: `{"name"}<=7`. Once resolved, `amount` is a Literal."""

    reward_name: str
    relation: str
    amount: Node
    reward: Reward | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Operation(Node):
    """`op` is an operator as written, "neg", "?" or a function's name. `&` and `|` take any number of operands."""

    op: str
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Temporal(Node):
    """`op` is X, F, G, U, W or R; or, as the body of a reward query, F, C, I, S, or SATISFIED around any other path.

    Resolved bounds include their ends, are whole numbers in discrete time, and a lower bound of 0 is None,
    except that I has both.
    """

    op: str
    operands: tuple[Node, ...]
    lower: Node | None = None
    upper: Node | None = None
    strict: bool = False
    budgets: tuple[Budget, ...] = ()

    def bounds(self) -> tuple[Fraction, Fraction | None]:
        lower = Fraction(self.lower.value) if isinstance(self.lower, Literal) else Fraction(0)
        return lower, Fraction(self.upper.value) if isinstance(self.upper, Literal) else None


@dataclass(frozen=True)
class Query(Node):
    """`operator` is P, R, S, E or A. `relation` is "" for `=?`.

    Once resolved, `direction` is "min" or "max" exactly when the model is an MDP, and R has its `reward`.
    """

    operator: str
    body: Node
    direction: str = ""
    relation: str = ""
    threshold: Node | None = None
    reward_name: str | None = None
    reward: Reward | None = field(default=None, compare=False)

    def without_threshold(self) -> Query:
        return replace(self, relation="", threshold=None)


@dataclass(frozen=True)
class Filter(Node):
    op: str
    body: Node
    states: Node


@dataclass(frozen=True)
class Multi(Node):
    """`multi(...)`. Once resolved, it is a whole property, and each objective is a P, R or S query."""

    objectives: tuple[Query, ...]


def children(node: Node) -> tuple[Node, ...]:
    found: tuple[Node | None, ...] = ()
    if isinstance(node, Operation):
        found = node.operands
    elif isinstance(node, Temporal):
        found = (*node.operands, node.lower, node.upper, *node.budgets)
    elif isinstance(node, Budget):
        found = (node.amount,)
    elif isinstance(node, Multi):
        found = node.objectives
    elif isinstance(node, Query):
        found = (node.body, node.threshold)
    elif isinstance(node, Filter):
        found = (node.body, node.states)
    return tuple(child for child in found if child is not None)


def descendants(node: Node) -> Iterator[Node]:
    """The node and all below it."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        waiting += reversed(children(node))
        yield node


def is_path(node: Node) -> bool:
    """Whether the formula speaks of a whole path rather than of one state."""
    return isinstance(node, Temporal) or (isinstance(node, Operation) and any(map(is_path, node.operands)))


class Property(NamedTuple):
    name: str | None
    text: str
    formula: Node


class Declaration(NamedTuple):
    """`type` is int, double or bool for a constant, and otherwise formula or label."""

    place: Place
    type: str
    name: str
    value: Node | None
