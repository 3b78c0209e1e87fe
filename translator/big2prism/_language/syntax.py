"""The syntax tree of a model. `at` is always an offset in the source."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any, NamedTuple

from big2prism._base.errors import InputError
from big2prism._base.source import Source
from big2prism._base.tokens import Tokens

TOKEN = re.compile(
    r"""[A-Za-z][\w']* | \d[\d_]*(?:\.[\d_]*)?(?:[eE][+-]?\d[\d_]*)? | "[^"\n]*" | --?> | -\[ | \|\| | \S""",
    re.VERBOSE | re.ASCII,
)

KEYWORDS = frozenset(
    "action atomic begin big by ctrl ctx end float fun id if in inf init int merge par param ppar preds "
    "react rules share split string".split()
)
TYPES = ("int", "float", "string")
# The words that begin a statement or close a block.
OPENERS = frozenset((*TYPES, *"action actions atomic begin big ctrl end fun init preds react rules".split()))

MOST_ERRORS = 50


class ModelTokens(Tokens):
    """The tokens of a model, and what the parser notes as it reads them."""

    def __init__(
        self, source: Source, text: str, errors: list[InputError] | None, strays: dict[int, InputError]
    ) -> None:
        super().__init__(source, text, TOKEN)
        self._errors = errors
        self.strays = strays
        self.faulty: set[str] = set()
        self.has_zero = False

    def report(self, error: InputError) -> None:
        if self._errors is None or len(self._errors) >= MOST_ERRORS:
            raise error from None
        self._errors.append(error)


class Expression(NamedTuple):
    """`op` is an operator, "neg", "abs", "literal" or "name"."""

    op: str
    at: int
    operands: tuple[Expression, ...] = ()
    value: int | Fraction | float | str = 0


class Term(NamedTuple):
    """A bigraph term. `op` names the method of `Builder` that gives it its meaning."""

    op: str
    at: int
    parts: tuple[Term, ...] = ()
    name: str = ""
    arguments: tuple[Expression, ...] = ()
    links: tuple[str, ...] = ()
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


class RuleClass(NamedTuple):
    instantaneous: bool
    rules: tuple[Use, ...]


class Section(NamedTuple):
    """A line of the system, such as `rules = [...]`."""

    keyword: str
    at: int
    items: tuple[Any, ...]


Declaration = Constant | ValueSet | ControlDeclaration | BigraphDeclaration | RuleDeclaration


class ModelSyntax(NamedTuple):
    """`faulty` has the words at the head of each statement that was left out for a syntax error."""

    declarations: tuple[Declaration, ...]
    kind: str
    initial: Use
    classes: tuple[RuleClass, ...]
    actions: tuple[Action, ...]
    predicates: tuple[Use, ...]
    faulty: frozenset[str]
    has_zero: bool
