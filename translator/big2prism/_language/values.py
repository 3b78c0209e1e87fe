"""Exact values, and formulas for those that depend on something not yet known.

An `int` of the language is a Python int, a `float` is a Fraction, and only `inf` is a Python float.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import warn
from big2prism._base.limits import MAX_DIGITS, MAX_FORMULA_DEPTH, MAX_FORMULA_SIZE

Number = int | Fraction
Concrete = int | Fraction | float | str

_MAX_BITS = int(MAX_DIGITS * math.log2(10))


class BadValueError(Exception):
    """An operation has no result. The caller knows where in the text it stands."""


class Formula(NamedTuple):
    """`op` is an operator, or "set" or "symbol" with the name as its only operand."""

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
    if (actual, type_) == ("int", "float"):
        return apply("*", value, Fraction(1))
    article = {"int": "an int", "float": "a float", "string": "a string"}
    raise BadValueError(f"expected {article[type_]}, but this is {article[actual]}")


def apply(op: str, *operands: Value) -> Value:
    first, last = operands[0], operands[-1]
    if type(first) is int and type(last) is int:
        return _compute(op, first, last)
    types = {type_of(operand) for operand in operands}
    if "string" in types:
        raise BadValueError("a string cannot be used in arithmetic")
    numbers = [operand for operand in operands if isinstance(operand, int | Fraction)]
    if len(numbers) == len(operands):
        return _compute(op, *numbers)
    formulas = [operand for operand in operands if isinstance(operand, Formula)]
    if len(numbers) + len(formulas) < len(operands):
        return _with_infinity(op, operands)
    type_ = "float" if "float" in types else "int"
    if op == "/" and operands[1] == 0:
        raise BadValueError("division by zero")
    if op == "*" and 0 in numbers:
        return Fraction(0) if type_ == "float" else 0
    size = 1 + sum(formula.size for formula in formulas)
    depth = 1 + max(formula.depth for formula in formulas)
    if size > MAX_FORMULA_SIZE or depth > MAX_FORMULA_DEPTH:
        raise BadValueError(
            f"this expression over symbols or sets has more than the limit of {MAX_FORMULA_SIZE:,} operations, "
            f"or of {MAX_FORMULA_DEPTH} in a row"
        )
    return Formula(op, operands, type_, formulas[0].variables | formulas[-1].variables, size, depth)


def _with_infinity(op: str, operands: tuple[Value, ...]) -> Value:
    """The few operations on inf whose result is inf again, or 0."""
    left, right = operands[0], operands[-1]
    if not isinstance(left, Formula | str) and not isinstance(right, Formula | str):
        if op in ("+", "abs") or (op == "*" and min(left, right) > 0):
            return math.inf
        if right != math.inf and (op == "-" or (op in ("/", "^") and right > 0)):
            return math.inf
        if op == "/" and right == math.inf != left:
            return Fraction(0)
    raise BadValueError("inf cannot be used in this arithmetic")


def _compute(op: str, left: Number, right: Number = 0) -> Number:
    result: Number
    if op == "+":
        result = left + right
    elif op == "-":
        result = left - right
    elif op == "*":
        result = left * right
    elif op == "/":
        if right == 0:
            raise BadValueError("division by zero")
        quotient = Fraction(left, right)
        result = int(quotient) if isinstance(left, int) and isinstance(right, int) else quotient
    elif op == "^":
        result = _power(left, right)
    else:
        return -left if op == "neg" else max(left, -left)
    if _bits(result) > _MAX_BITS:
        raise _too_large()
    return result


def _bits(number: Number) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _too_large() -> BadValueError:
    return BadValueError(f"the result has more than the limit of {MAX_DIGITS:,} digits")


def _power(base: Number, exponent: Number) -> Number:
    are_ints = isinstance(base, int) and isinstance(exponent, int)
    if base == 0 and exponent < 0:
        raise BadValueError("division by zero: 0 to a negative power")
    if are_ints and exponent < 0:
        raise BadValueError(f"an int has no negative powers; write {base}.0 for a float")
    if (_bits(base) - 1) * max(exponent, -exponent) > _MAX_BITS:
        raise _too_large()
    if exponent.denominator == 1:
        power = Fraction(base) ** int(exponent)
        return int(power) if are_ints else power
    if base == 0:
        return Fraction(0)
    if base < 0:
        raise BadValueError("a negative number has no fractional powers")
    try:
        if exponent.denominator < _MAX_BITS:
            root = Fraction(*(round(part ** (1 / exponent.denominator)) for part in base.as_integer_ratio()))
            if root**exponent.denominator == base:
                return root**exponent.numerator
        rounded = Fraction(repr(float(base) ** float(exponent)))
    except OverflowError:
        raise _too_large() from None
    if not rounded:
        raise _too_large()
    warn(f"warning: {number_text(base)} ^ {number_text(exponent)} is not a fraction, and is rounded to 16 digits")
    return rounded


def substitute(value: Value, known: Mapping[str, Value]) -> Value:
    if not isinstance(value, Formula):
        return value
    if value.size == 1:
        return known.get(str(value.operands[0]), value)
    return apply(value.op, *[substitute(operand, known) for operand in value.operands])


def normalised(value: Concrete) -> Concrete:
    """As a control's argument, 15. is the same as 15."""
    return value.numerator if type(value) is Fraction and value.denominator == 1 else value


def number_text(number: Number) -> str:
    """A decimal if that is exact, or else a fraction."""
    denominator = number.denominator
    places = denominator.bit_length()
    if denominator == 1 or 10**places % denominator:
        return str(number)
    whole, rest = divmod(abs(number.numerator), denominator)
    decimals = str(rest * 10**places // denominator).rjust(places, "0").rstrip("0")
    text = f"{whole}.{decimals}"
    return str(number) if len(text) > MAX_DIGITS else "-" * (number < 0) + text


def value_text(value: object) -> str:
    """The value as it would be written in a model."""
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, int | Fraction):
        return number_text(value).replace("/", ".0/")
    if not isinstance(value, Formula):
        return "inf"
    if value.size == 1:
        return str(value.operands[0]).removeprefix("$")
    texts = [value_text(operand) for operand in value.operands]
    if value.op == "*" and value.operands[1] == 1:
        return texts[0]
    if value.op == "abs":
        return f"abs({texts[0]})"
    texts = [f"({text})" if any(c in text for c in " -/") else text for text in texts]
    return f"-{texts[0]}" if value.op == "neg" else f"{texts[0]} {value.op} {texts[1]}"


def call_text(name: str, arguments: tuple[object, ...]) -> str:
    return f"{name}({', '.join(map(value_text, arguments))})" if arguments else name
