"""Formulas as sympy expressions. They are built from the tree: no text is ever evaluated."""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from math import comb

import sympy

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_MONOMIALS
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
    _expansion(value)
    return _converted(value)


def _expansion(value: Value) -> tuple[int, int]:
    """Bounds on the degree and the number of terms when multiplied out. Raises before those take all memory."""
    if not isinstance(value, Formula):
        return 0, 1
    if value.size == 1:
        return 1, 1
    bounds = [_expansion(operand) for operand in value.operands]
    (degree, terms), (other_degree, other_terms), last = bounds[0], bounds[-1], value.operands[-1]
    if value.op in ("+", "-"):
        degree, terms = max(degree, other_degree), terms + other_terms
    elif value.op in ("*", "/"):
        degree, terms = degree + other_degree, terms * other_terms
    elif value.op == "^" and isinstance(last, int | Fraction) and (power := abs(int(last))) <= _MAX_EXPONENT:
        degree, terms = degree * power, comb(terms + power - 1, power)
    terms = min(terms, comb(degree + len(value.variables), degree))
    if terms > MAX_MONOMIALS or degree > 10 * _MAX_EXPONENT:
        raise InputError(
            f"{value_text(value)[:200]} multiplies out to more than the limit of {MAX_MONOMIALS:,} terms, "
            f"or of degree {10 * _MAX_EXPONENT:,}"
        )
    return degree, terms


def _converted(value: Value) -> sympy.Expr:
    if isinstance(value, int | Fraction):
        return sympy.Rational(value.numerator, value.denominator)
    assert isinstance(value, Formula)
    if value.size == 1:
        return sympy.Symbol(value.operands[0])
    last = value.operands[-1]
    if value.op == "/" and value.type == "int":
        raise _not_rational(value, "integer division", "write one side as a float, like 2.0, or use an experiment")
    if value.op not in _OPERATIONS:
        raise _not_rational(value, value.op)
    if value.op == "^" and not (
        isinstance(last, int | Fraction) and last.denominator == 1 and abs(last.numerator) <= _MAX_EXPONENT
    ):
        raise _not_rational(value, f"a power other than a whole number up to {_MAX_EXPONENT}")
    return _OPERATIONS[value.op](*[_converted(operand) for operand in value.operands])


def _not_rational(value: Formula, reason: str, advice: str = "synth and experiments can handle it") -> InputError:
    cause = "parametric files and closed forms hold only quotients of polynomials"
    return InputError(f"{value_text(value)} uses {reason}, but {cause}; {advice}")


def is_identically_zero(value: Formula) -> bool:
    try:
        return bool(sympy.cancel(to_sympy(value)) == 0)
    except InputError:
        return False
