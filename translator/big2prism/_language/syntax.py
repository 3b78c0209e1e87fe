"""The syntax tree of a model. `at` is always an offset in the source."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

KEYWORDS = frozenset(
    "action atomic begin big by ctrl ctx end float fun id if in inf init int merge par param ppar preds "
    "react rules share split string".split()
)
TYPES = ("int", "float", "string")
KINDS = ("brs", "pbrs", "sbrs", "abrs", "nbrs", "mbrs")
ARROWS = ("->", "-->")
DECLARATION_WORDS = ("atomic", "fun", "ctrl", "big", "react", "action", "include", "table")
SYSTEM_WORDS = ("init", "rules", "actions", "preds", "rewards", "observe")
# The words that are sure to begin a statement or close a block.
OPENERS = frozenset((*TYPES, *"action actions atomic begin big ctrl end fun init preds react rules".split()))

MOST_ERRORS = 50


class Expression(NamedTuple):
    """`op` is an operator, a function, "neg", "?" with three operands, "literal", "name", or "free" for `_`."""

    op: str
    at: int
    operands: tuple[Expression, ...] = ()
    value: int | Fraction | float | str = 0


class IndexedLink(NamedTuple):
    """`e[i, j]`. Without indices, it stands for every link `e[...]`."""

    name: str
    at: int
    indices: tuple[Expression, ...]


Link = str | IndexedLink


class Wire(NamedTuple):
    """A closure, or with a new name a renaming."""

    new_name: Link | None
    links: tuple[Link, ...]
    at: int


class Loop(NamedTuple):
    """`names in values if test`. `form` is "set", "range", or "name" for that of a set or table in `values`."""

    names: tuple[str, ...]
    at: int
    form: str
    values: tuple[Expression, ...]
    test: Expression | None


class Term(NamedTuple):
    """A bigraph term. `op` names the method of `Builder` that gives it its meaning."""

    op: str
    at: int
    parts: tuple[Term, ...] = ()
    name: str = ""
    arguments: tuple[Expression, ...] = ()
    links: tuple[Link, ...] = ()
    detail: Any = None


class Constant(NamedTuple):
    """Without a value, a symbolic weight."""

    name: str
    at: int
    type: str
    value: Expression | None


class ValueSet(NamedTuple):
    """`form` is "value", "set" or "range"."""

    name: str
    at: int
    type: str
    form: str
    values: tuple[Expression, ...]


class TableDeclaration(NamedTuple):
    """Without a path, its rows must be given from outside."""

    name: str
    at: int
    columns: tuple[str, ...]
    path: Expression | None


class RowSets(NamedTuple):
    """`(a, b, w) in edges;`"""

    names: tuple[str, ...]
    at: int
    table: str


class Include(NamedTuple):
    path: str
    at: int


class ControlDeclaration(NamedTuple):
    name: str
    at: int
    formals: tuple[str, ...]
    arity: int
    atomic: bool


class BigraphDeclaration(NamedTuple):
    name: str
    at: int
    formals: tuple[str, ...]
    body: Term


class Guard(NamedTuple):
    pattern: Term
    in_context: bool
    negated: bool


class RuleDeclaration(NamedTuple):
    name: str
    at: int
    formals: tuple[str, ...]
    redex: Term
    arrow_at: int
    weight: Expression | None
    reactum: Term
    origins: tuple[Expression, ...] | None
    origins_at: int
    guards: tuple[Guard, ...]
    tests: tuple[Expression, ...] = ()


class Use(NamedTuple):
    """A rule or bigraph named in the system's lists."""

    name: str
    at: int
    arguments: tuple[Expression, ...]
    reward: Expression | None = None


class Action(NamedTuple):
    """A block, `action a ... end`, holds the declarations of its rules."""

    name: str
    at: int
    reward: Expression | None
    rules: tuple[Use, ...]
    is_block: bool = False
    arguments: tuple[Expression, ...] = ()


class RewardItem(NamedTuple):
    """`kind` is "while", "each", "rule" or "action". The amount is `use.reward`."""

    kind: str
    use: Use


class RewardStructure(NamedTuple):
    name: str
    at: int
    items: tuple[RewardItem, ...]


class Observation(NamedTuple):
    """Either a region or patterns."""

    at: int
    region: Expression | None
    patterns: tuple[Use, ...]


class RuleClass(NamedTuple):
    instantaneous: bool
    rules: tuple[Use, ...]


class Section(NamedTuple):
    """A line of the system, such as `rules = [...]`."""

    keyword: str
    at: int
    items: tuple[Any, ...]


Declaration = Constant | ValueSet | ControlDeclaration | BigraphDeclaration | RuleDeclaration
Statement = Declaration | TableDeclaration | RowSets | Action | Section | RewardStructure


class ModelSyntax(NamedTuple):
    """`faulty` has the words at the head of each statement that was left out for a syntax error.

    `in_order` has the declarations, tables and actions as they are written, with each included file in its place.
    """

    declarations: tuple[Declaration, ...]
    kind: str
    initial: Use
    classes: tuple[RuleClass, ...]
    actions: tuple[Action, ...]
    predicates: tuple[Use, ...]
    faulty: frozenset[str]
    has_zero: bool
    rewards: tuple[RewardStructure, ...]
    observation: Observation | None
    row_sets: tuple[RowSets, ...]
    tables: tuple[TableDeclaration, ...]
    in_order: tuple[Declaration | TableDeclaration | Action, ...]
