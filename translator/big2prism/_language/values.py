"""Exact values, and formulas for those that depend on something not yet known.

An `int` of the language is a Python int, a `float` is a Fraction, and only `inf` is a Python float.
As in Python, a test gives 1 or 0, and any number but 0 passes as one.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from big2prism._base.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_SIZE
from big2prism._language.arithmetic import BadValueError as BadValueError
from big2prism._language.arithmetic import Number as Number
from big2prism._language.arithmetic import compute
from big2prism._language.arithmetic import number_text as number_text

Concrete = int | Fraction | float | str

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
FUNCTIONS = ("abs", "min", "max", "floor", "ceil", "sqrt", "exp", "log")
# These work out their first operand, and then only the one that it chooses.
CHOICES = frozenset(("?", "and", "or"))

_ARITHMETIC = frozenset("+-*/%^")
_CHECKS = ("int", "string")
_TYPES = {
    **dict.fromkeys((*COMPARISONS, "not", "floor", "ceil", "int"), "int"),
    **dict.fromkeys(("sqrt", "exp", "log"), "float"),
    "string": "string",
}
_ARTICLES = {"int": "an int", "float": "a float", "string": "a string"}


class Formula(NamedTuple):
    """`op` is an operator or a function, or "set" or "symbol" with the name as its only operand.

    The type "any" is known only once values are substituted. Then "int" and "string" check their operand's type,
    and "fault" raises with its operand as the cause.
    """

    op: str
    operands: tuple[Value, ...]
    type: str
    variables: frozenset[str]
    size: int
    depth: int = 1


Value = Concrete | Formula


def variable(kind: str, name: str, type_: str) -> Formula:
    """A set's variable is named with a leading $, which keeps it apart from the symbols."""
    key = "$" + name if kind == "set" else name
    return Formula(kind, (key,), type_, frozenset((key,)), 1)


def symbols_in(value: Value | None) -> list[str]:
    return sorted(name for name in value.variables if name[0] != "$") if isinstance(value, Formula) else []


def type_of(value: Value) -> str:
    if isinstance(value, Formula):
        return value.type
    return "int" if isinstance(value, int) else "string" if isinstance(value, str) else "float"


def converted(value: Value, type_: str) -> Value:
    actual = type_of(value)
    if actual == type_:
        return value
    if type_ == "float" and actual != "string":
        return apply("*", value, Fraction(1))
    if actual == "any":
        return _formula(type_, (value,), type_)
    raise BadValueError(f"expected {_ARTICLES[type_]}, but this is {_ARTICLES[actual]}")


def holds(value: Concrete) -> bool:
    if isinstance(value, str):
        raise BadValueError("a string is not a test; compare it with ==")
    return bool(value)


def apply(op: str, *operands: Value) -> Value:
    """For all but the `CHOICES`."""
    first, last = operands[0], operands[-1]
    if type(first) is int and type(last) is int and op in _ARITHMETIC:
        return compute(op, first, last)
    if not isinstance(first, Formula) and not isinstance(last, Formula):
        return _known(op, first, last, len(operands))
    types = {type_of(operand) for operand in operands}
    if op in COMPARISONS or op == "not" or op in _CHECKS:
        return _formula(op, operands, _TYPES[op])
    if op in ("min", "max"):
        return _formula(op, operands, next(t for t in ("string", "float", "any", "int") if t in types))
    if "string" in types:
        raise BadValueError("a string cannot be used in arithmetic")
    if math.inf in operands:
        raise BadValueError("inf cannot be used in this arithmetic")
    type_ = _TYPES.get(op) or next(t for t in ("float", "any", "int") if t in types)
    if op in ("/", "%") and last == 0:
        raise BadValueError("division by zero")
    if op == "*" and 0 in operands and type_ != "any":
        return Fraction(0) if type_ == "float" else 0
    return _formula(op, operands, type_)


def _known(op: str, first: Concrete, last: Concrete, count: int) -> Value:
    if op in COMPARISONS or op in ("min", "max"):
        if op not in ("==", "!=") and isinstance(first, str) != isinstance(last, str):
            raise BadValueError(f"{value_text(first)} and {value_text(last)} have no order, as only one is a string")
        if op in COMPARISONS:
            return int(COMPARISONS[op](first, last))
        result = first if COMPARISONS["<" if op == "min" else ">"](first, last) else last
        return result if type(first) is type(last) or isinstance(result, float) else Fraction(result)
    if op == "not":
        return int(not holds(first))
    if op in _CHECKS:
        return converted(first, op)
    if isinstance(first, str) or isinstance(last, str):
        raise BadValueError("a string cannot be used in arithmetic")
    if isinstance(first, float) or isinstance(last, float):
        return _with_infinity(op, first, last)
    return compute(op, first, last if count > 1 else None)


def _formula(op: str, operands: tuple[Value, ...], type_: str) -> Formula:
    formulas = [operand for operand in operands if isinstance(operand, Formula)]
    size = 1 + sum(formula.size for formula in formulas)
    depth = 1 + max(formula.depth for formula in formulas)
    if size > MAX_FORMULA_SIZE or depth > MAX_FORMULA_DEPTH:
        raise BadValueError(
            f"this expression over symbols or sets has more than the limit of {MAX_FORMULA_SIZE:,} operations, "
            f"or of {MAX_FORMULA_DEPTH} in a row"
        )
    return Formula(op, operands, type_, frozenset().union(*[formula.variables for formula in formulas]), size, depth)


def chosen(op: str, test: Concrete) -> int:
    """The operand that gives one of the `CHOICES` its value."""
    return 2 - holds(test) if op == "?" else int(holds(test) == (op == "and"))


def undecided(op: str, *operands: Value) -> Formula:
    """One of the `CHOICES`, whose first operand is a formula."""
    types = {type_of(operand) for operand in operands[op == "?" :]}
    return _formula(op, operands, types.pop() if len(types) == 1 else "any")


def fault(cause: str) -> Formula:
    """Stands for an operand that has no value, which matters only if it is chosen."""
    return Formula("fault", (cause,), "any", frozenset(), 2)


def _with_infinity(op: str, left: Number | float, right: Number | float) -> Value:
    """The few operations on inf whose result is inf again, or 0."""
    if op in ("+", "abs", "sqrt", "exp") or (op == "*" and min(left, right) > 0):
        return math.inf
    if right != math.inf and (op == "-" or (op in ("/", "^") and right > 0)):
        return math.inf
    if op == "/" and right == math.inf != left:
        return Fraction(0)
    raise BadValueError("inf cannot be used in this arithmetic")


def substitute(value: Value, known: Mapping[str, Value]) -> Value:
    if not isinstance(value, Formula):
        return value
    op, operands = value.op, value.operands
    if value.size == 1:
        return known.get(str(operands[0]), value)
    if op == "fault":
        raise BadValueError(operands[0])
    if op not in CHOICES:
        return apply(op, *[substitute(operand, known) for operand in operands])
    test = substitute(operands[0], known)
    if isinstance(test, Formula):
        return undecided(op, test, *[_substitute_unchosen(operand, known) for operand in operands[1:]])
    return substitute(operands[position], known) if (position := chosen(op, test)) else test


def _substitute_unchosen(value: Value, known: Mapping[str, Value]) -> Value:
    try:
        return substitute(value, known)
    except BadValueError as error:
        return fault(str(error))


def normalised(value: Concrete) -> Concrete:
    """As a control's argument, 15. is the same as 15."""
    return value.numerator if type(value) is Fraction and value.denominator == 1 else value


def value_text(value: object) -> str:
    """The value as it would be written in a model."""
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    if isinstance(value, int | Fraction):
        return number_text(value).replace("/", ".0/")
    if not isinstance(value, Formula):
        return "inf"
    if value.size == 1:
        return str(value.operands[0]).removeprefix("$")
    if value.op == "fault":
        return "..."
    texts = [value_text(operand) for operand in value.operands]
    if value.op in _CHECKS or (value.op == "*" and value.operands[1] == 1):
        return texts[0]
    if value.op not in FUNCTIONS:
        texts = [f"({text})" if any(c in text for c in " -/") else text for text in texts]
    return operation_text(value.op, texts)


def operation_text(op: str, operands: Sequence[str]) -> str:
    if op in FUNCTIONS:
        return f"{op}({', '.join(operands)})"
    if len(operands) == 1:
        return ("-" if op == "neg" else "not ") + operands[0]
    return f"{operands[0]} {op} {' : '.join(operands[1:])}"


def call_text(name: str, arguments: tuple[object, ...]) -> str:
    return f"{name}({', '.join(map(value_text, arguments))})" if arguments else name
