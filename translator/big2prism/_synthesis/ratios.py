"""Quotients of polynomials, in FLINT. Its calls cannot be interrupted, so they are made in a child process."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

from big2prism._base.errors import InputError
from big2prism._language.values import Formula, Value

# The coefficient for each tuple of exponents.
Terms = dict[tuple[int, ...], int]
# Polynomials, each with its exponent. This is how a function travels between processes.
Product = list[tuple[Terms, int]]


class Ratio(NamedTuple):
    above: fmpz_mpoly
    below: fmpz_mpoly


def lowest(above: fmpz_mpoly, below: fmpz_mpoly) -> Ratio:
    if below.is_zero():
        raise InputError("a weight, a reward or the property divides by zero, whatever the symbols are")
    common = above.gcd(below) * (-1 if below.leading_coefficient() < 0 else 1)
    return Ratio(above / common, below / common)


def operate(op: str, one: Ratio, other: Ratio) -> Ratio:
    if op in ("+", "-"):
        left, right = one.above * other.below, other.above * one.below
        return lowest(left + right if op == "+" else left - right, one.below * other.below)
    above, below = other if op == "*" else reversed(other)
    return lowest(one.above * above, one.below * below)


def ring_of(count: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(("x", count), "lex")


def ratio_of(value: Value, symbols: Sequence[str]) -> Ratio:
    """The value is one that `to_sympy` accepts."""
    ring = ring_of(len(symbols))
    if isinstance(value, int | Fraction):
        return Ratio(ring.constant(value.numerator), ring.constant(value.denominator))
    assert isinstance(value, Formula)
    if value.size == 1:
        return Ratio(ring.gen(symbols.index(value.operands[0])), ring.constant(1))
    first, last = ratio_of(value.operands[0], symbols), value.operands[-1]
    if value.op == "neg":
        return Ratio(-first.above, first.below)
    if value.op == "^":
        assert isinstance(last, int | Fraction)
        above, below = first if last >= 0 else reversed(first)
        return lowest(above ** abs(int(last)), below ** abs(int(last)))
    return operate(value.op, first, ratio_of(last, symbols))


def _terms(polynomial: fmpz_mpoly) -> Terms:
    return {tuple(map(int, powers)): int(factor) for powers, factor in polynomial.terms()}


def packed(ratio: Ratio) -> Product:
    return [(_terms(ratio.above), 1), (_terms(ratio.below), -1)]


def _unpacked(function: Product) -> Ratio:
    (above, _), (below, _) = function
    ring = ring_of(len(next(iter(below))))
    return Ratio(ring.from_dict(above), ring.from_dict(below))


def combined(op: str, one: Product, other: Product) -> Product:
    return packed(operate(op, _unpacked(one), _unpacked(other)))


def factored(function: Product) -> Product:
    factors: Product = []
    for polynomial, sign in zip(_unpacked(function), (1, -1), strict=True):
        constant, parts = polynomial.factor()
        factors.append((_terms(polynomial.context().constant(constant)), sign))
        factors += [(_terms(part), sign * int(power)) for part, power in parts]
    return factors


def value_and_slopes(function: Product, point: Sequence[Fraction]) -> list[Fraction]:
    """Empty if the function has no value there."""
    ring = fmpq_mpoly_ctx.get(("x", len(point)), "lex")
    place = [fmpq(value.numerator, value.denominator) for value in point]
    above, below = (ring.from_dict(terms) for terms, _ in function)
    if not (divisor := below(*place)):
        return []
    value = above(*place) / divisor
    slopes = [(above.derivative(n)(*place) - value * below.derivative(n)(*place)) / divisor for n in range(len(point))]
    return [Fraction(int(number.p), int(number.q)) for number in (value, *slopes)]
