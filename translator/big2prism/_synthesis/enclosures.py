"""Encloses the atoms and their derivatives on many boxes at once, in doubles that are rounded outwards."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._language.values import BadValueError, Formula, Value, symbols_in
from big2prism._markov.intervals import enclosure
from big2prism._markov.sparse import Indices, Mask, Vector

ROUNDING = 2.0**-52
# Stands for all that underflows.
TINY = 1e-250
_ROUNDING_OF_FUNCTIONS = 1e-12


class Span(NamedTuple):
    """An interval for each box. One that is not finite says nothing."""

    low: Vector
    high: Vector

    def middle(self) -> Vector:
        return np.asarray((self.low + self.high) / 2)

    def radius(self) -> Vector:
        return np.asarray((self.high - self.low) / 2 + 2 * ROUNDING * np.maximum(-self.low, self.high))


class Enclosure(NamedTuple):
    """The first axis is the atom, and the last is the box. Each symbol is scaled to run from -1 to 1.

    An atom is within `radius` of `middle`. It is also within `remainder` of the plane that `centre` and `slopes` give,
    and its derivatives are within `doubts` of those slopes.
    """

    middle: Vector
    radius: Vector
    centre: Vector
    remainder: Vector
    slopes: Vector
    doubts: Vector

    def of_boxes(self, boxes: Indices | Mask) -> Enclosure:
        return Enclosure(*(np.ascontiguousarray(part[..., boxes]) for part in self))

    def at_centre(self) -> Enclosure:
        return self._replace(middle=self.centre, radius=np.zeros_like(self.radius))


def _hull(*ends: Vector, rounding: float = 2 * ROUNDING) -> Span:
    low, high = np.minimum.reduce(ends), np.maximum.reduce(ends)
    return Span(low - abs(low) * rounding - TINY, high + abs(high) * rounding + TINY)


def _sum(one: Span, other: Span) -> Span:
    return _hull(one.low + other.low, one.high + other.high)


def _product(one: Span, other: Span) -> Span:
    return _hull(*(left * right for left in one for right in other))


def _number(value: float | Fraction, like: Span) -> Span:
    return _hull(np.full_like(like.low, value))


def _power(base: Span, exponent: int | Fraction) -> Span:
    is_whole = exponent.denominator == 1
    # The formula is known to have a value, so the base of a root is not negative.
    low, high = base if is_whole else np.maximum(base, 0)
    ends = [end ** float(exponent) for end in (low, high, np.clip(0, low, high))]
    return _hull(*ends, rounding=4 * ROUNDING if is_whole else _ROUNDING_OF_FUNCTIONS)


class _Jet(NamedTuple):
    value: Span
    slopes: dict[str, Span]


def _chained(value: Span, *parts: tuple[Span, _Jet]) -> _Jet:
    """Each part is an operand, after the derivative by that operand."""
    slopes: dict[str, Span] = {}
    for factor, operand in parts:
        for name, slope in operand.slopes.items():
            slopes[name] = _sum(slopes[name], _product(factor, slope)) if name in slopes else _product(factor, slope)
    return _Jet(value, slopes)


def _raised(base: _Jet, exponent: int | Fraction) -> _Jet:
    slope = _product(_number(exponent, base.value), _power(base.value, exponent - 1))
    return _chained(_power(base.value, exponent), (slope, base))


def _jet(value: Value, sides: Mapping[str, Span]) -> _Jet:
    any_side = next(iter(sides.values()))
    if not isinstance(value, Formula):
        return _Jet(_number(float(value), any_side), {})
    op, last, one = value.op, value.operands[-1], _number(1, any_side)
    if value.size == 1:
        return _Jet(sides[str(last)], {str(last): one})
    if op == "sqrt" or (op == "^" and isinstance(last, int | Fraction)):
        return _raised(_jet(value.operands[0], sides), last if isinstance(last, int | Fraction) else Fraction(1, 2))
    if op in ("+", "-", "*") or (op == "/" and value.type == "float"):
        left, right = (_jet(operand, sides) for operand in value.operands)
        if op in "*/":
            right = _raised(right, -1) if op == "/" else right
            return _chained(_product(left.value, right.value), (right.value, left), (left.value, right))
        sign = _number(1 if op == "+" else -1, one)
        return _chained(_sum(left.value, _product(sign, right.value)), (one, left), (sign, right))
    if op in ("min", "max"):
        left, right = (_jet(operand, sides) for operand in value.operands)
        result = Span(*(np.minimum if op == "min" else np.maximum)(left.value, right.value))
        # Where it is not clear which operand counts, each has a derivative between 0 and 1.
        is_above = Span(1.0 * (left.value.low > right.value.high), 1.0 * (left.value.high >= right.value.low))
        shares = is_above, Span(1 - is_above.high, 1 - is_above.low)
        return _chained(result, *zip(shares, (left, right) if op == "max" else (right, left), strict=True))
    if op in ("neg", "abs", "exp", "log") and len(value.operands) == 1:
        inner = _jet(last, sides)
        low, high = inner.value
        if op == "neg":
            return _chained(Span(-high, -low), (_number(-1, one), inner))
        if op == "abs":
            signs = Span(np.where(low >= 0, 1.0, -1.0), np.where(high > 0, 1.0, -1.0))
            return _chained(_hull(abs(low), abs(high), abs(np.clip(0, low, high))), (signs, inner))
        result = _hull(*map(np.exp if op == "exp" else np.log, inner.value), rounding=_ROUNDING_OF_FUNCTIONS)
        return _chained(result, (result if op == "exp" else _power(inner.value, -1), inner))
    return _Jet(_box_by_box(value, sides), dict.fromkeys(symbols_in(value), _number(np.nan, one)))


def _box_by_box(value: Formula, sides: Mapping[str, Span]) -> Span:
    """For the rarer operations, which may jump."""
    names = symbols_in(value)

    def ends(box: int) -> tuple[float, float]:
        try:
            low, high = enclosure(
                value, {n: (Fraction(sides[n].low[box]), Fraction(sides[n].high[box])) for n in names}
            )
            return float(low), float(high)
        except (BadValueError, OverflowError):
            return np.nan, np.nan

    return _hull(*np.array(list(map(ends, range(len(sides[names[0]].low))))).T)


def enclose(atoms: Sequence[Value], sides: Mapping[str, Span]) -> Enclosure:
    centres = {name: Span(side.middle(), side.middle()) for name, side in sides.items()}
    scales = {name: side.radius() for name, side in sides.items()}
    count = len(next(iter(scales.values())))
    middle, radius, centre, remainder = np.zeros((4, len(atoms), count))
    slopes, doubts = np.zeros((2, len(atoms), len(sides), count))
    for number, atom in enumerate(atoms):
        whole, central = _jet(atom, sides), _jet(atom, centres).value
        middle[number], radius[number] = whole.value.middle(), whole.value.radius()
        centre[number], remainder[number] = central.middle(), central.radius()
        for place, name in enumerate(sides):
            if slope := whole.slopes.get(name):
                slopes[number, place] = slope.middle() * scales[name]
                doubts[number, place] = slope.radius() * scales[name]
    is_smooth = np.isfinite(doubts.sum(axis=1))
    remainder = np.where(is_smooth, remainder + doubts.sum(axis=1), radius + abs(middle - centre))
    slopes, doubts = np.where(is_smooth[:, None], slopes, 0), np.where(is_smooth[:, None], doubts, np.inf)
    return Enclosure(middle, radius, centre, remainder, slopes, doubts)
