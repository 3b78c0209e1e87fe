"""The operators of properties on intervals. False is less than true, so (False, True) is an open verdict."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._markov.resolver import is_boolean
from big2prism._properties.scalars import compute
from big2prism._properties.syntax import Operation, Scalar

# These rise with every operand.
_RISING = ("&", "|", "+", "min", "max", "floor", "ceil", "round")
# These are least and greatest at corners.
_BY_CORNERS = ("!", "=>", "<=>", "<", "<=", ">", ">=", "neg", "-", "*", "/")
OPERATORS = (*_RISING, *_BY_CORNERS, "=", "!=", "?")


class Interval(NamedTuple):
    low: Scalar
    high: Scalar

    @property
    def width(self) -> float:
        return 0 if self.low == self.high else float(self.high - self.low)

    def within(self, other: Interval) -> Interval:
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def rounded(self) -> tuple[float, float]:
        """Outwards."""
        low, high = float(self.low), float(self.high)
        return (
            math.nextafter(low, -math.inf) if low > self.low else low,
            math.nextafter(high, math.inf) if high < self.high else high,
        )


OPEN = Interval(False, True)
ANY_NUMBER = Interval(-math.inf, math.inf)


def exactly(value: Scalar) -> Scalar:
    """So that no operator rounds it."""
    return Fraction(value) if isinstance(value, float) and math.isfinite(value) else value


def combined(node: Operation, operands: Sequence[Interval]) -> Interval:
    op, first, last = node.op, operands[0], operands[-1]
    if not any(operand.width for operand in operands):
        value = compute(node, *(operand.low for operand in operands))
        return Interval(value, value)
    if op == "?":
        branches = [operands[1 if condition else 2] for condition in first]
        return Interval(min(branch.low for branch in branches), max(branch.high for branch in branches))
    if op in ("=", "!="):
        return OPEN if first.low <= last.high and last.low <= first.high else Interval(op == "!=", op == "!=")
    if op == "/" and last.low <= 0 <= last.high:
        return ANY_NUMBER
    corners = zip(*operands, strict=True) if op in _RISING else itertools.product(*operands)
    try:
        values = [compute(node, *corner) for corner in corners]
    except InputError:
        # Such as infinity minus infinity.
        return OPEN if is_boolean(node) else ANY_NUMBER
    return Interval(min(values), max(values))
