"""Formulas as sympy expressions. They are built from the tree: no text is ever evaluated."""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction

import sympy

from big2prism._base.errors import InputError
from big2prism._language.values import Formula, Value, value_text

_MAX_EXPONENT = 100

_OPERATIONS: dict[str, Callable[..., sympy.Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
}


def to_sympy(value: Value) -> sympy.Expr:
    """The value as a rational function of its symbols, which is all that parametric models can hold."""
    if isinstance(value, int | Fraction):
        return sympy.Rational(value.numerator, value.denominator)
    assert isinstance(value, Formula)
    if value.size == 1:
        return sympy.Symbol(value.operands[0])
    last = value.operands[-1]
    if value.op == "abs" or (value.op == "/" and value.type == "int"):
        raise _not_rational(value, "abs" if value.op == "abs" else "integer division")
    if value.op == "^" and not (
        isinstance(last, int | Fraction) and last.denominator == 1 and abs(last.numerator) <= _MAX_EXPONENT
    ):
        raise _not_rational(value, f"a power other than a whole number up to {_MAX_EXPONENT}")
    return _OPERATIONS[value.op](*[to_sympy(operand) for operand in value.operands])


def _not_rational(value: Formula, reason: str) -> InputError:
    return InputError(
        f"{value_text(value)} uses {reason}, but parametric files and closed forms hold only quotients of "
        "polynomials; synth and experiments can handle it"
    )


def is_identically_zero(value: Formula) -> bool:
    try:
        return bool(sympy.cancel(to_sympy(value)) == 0)
    except InputError:
        return False
