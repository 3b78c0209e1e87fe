"""Exact arithmetic. An `int` of the language is a Python int, and a `float` is a Fraction."""

from __future__ import annotations

import math
from fractions import Fraction

from big2prism._base.errors import warn
from big2prism._base.limits import MAX_DIGITS

Number = int | Fraction

_MAX_BITS = int(MAX_DIGITS * math.log2(10))


class BadValueError(Exception):
    """An operation has no result. The caller knows where in the text it stands."""


def compute(op: str, left: Number, right: Number | None = None) -> Number:
    result: Number
    if right is None:
        return _function(op, left)
    if op == "+":
        result = left + right
    elif op == "-":
        result = left - right
    elif op == "*":
        result = left * right
    elif op == "^":
        result = _power(left, right)
    elif op == "log":
        return _logarithm(left, right)
    elif right == 0:
        raise BadValueError("division by zero")
    elif op == "%":
        result = left % right
    else:
        quotient = Fraction(left, right)
        result = int(quotient) if isinstance(left, int) and isinstance(right, int) else quotient
    if _bits(result) > _MAX_BITS:
        raise _too_large()
    return result


def _function(name: str, number: Number) -> Number:
    if name in ("neg", "abs"):
        return -number if name == "neg" or number < 0 else number
    if name in ("floor", "ceil"):
        return math.floor(number) if name == "floor" else math.ceil(number)
    if name == "log":
        return _rounded(name, _natural_logarithm(number)) if number != 1 else Fraction(0)
    if name == "sqrt":
        if number < 0:
            raise BadValueError("a negative number has no square root")
        root = Fraction(math.isqrt(number.numerator), math.isqrt(number.denominator))
        if root * root == number:
            return root
    elif not number:
        return Fraction(1)
    try:
        result = math.sqrt(number) if name == "sqrt" else math.exp(number)
    except OverflowError:
        result = 0
    if result < 1e-307:
        raise BadValueError(f"this {name} is too large or too near 0 to be worked out")
    return _rounded(name, result)


def _natural_logarithm(number: Number) -> float:
    if number <= 0:
        raise BadValueError("only a positive number has a logarithm")
    if Fraction(1, 2) < number < 2:
        return math.log1p(number - 1)
    if _bits(number) < 1000:
        return math.log(number)
    return math.log(number.numerator) - math.log(number.denominator)


def _logarithm(number: Number, base: Number) -> Number:
    if abs(divisor := _natural_logarithm(base)) < 1e-300:
        raise BadValueError("1 cannot be the base of a logarithm")
    result = _natural_logarithm(number) / divisor
    whole = round(result)
    if _bits(base) * abs(whole) <= 2 * _MAX_BITS and Fraction(base) ** whole == number:
        return Fraction(whole)
    return _rounded("log", result)


def _rounded(name: str, result: float) -> Fraction:
    warn(f"warning: where {name} does not give a fraction, it is rounded to 16 digits")
    return Fraction(repr(result))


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
