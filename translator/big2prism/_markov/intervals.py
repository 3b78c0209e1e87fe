"""Bounds on a formula over a box of values for its symbols, and proofs that weights stay positive there."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction

from big2prism._language.values import CHOICES, BadValueError, Formula, Value, apply, symbols_in, value_text
from big2prism._markov.chain import Chain

Interval = tuple[Fraction, Fraction]
Box = Mapping[str, Interval]

# Roots, exponentials and logarithms are rounded to 16 digits.
_ROUNDING = Fraction(1, 10**12)
_MOST_PIECES = 2_000
_MOST_CORNERS_TRIED = 16


def enclosure(value: Value, box: Box) -> Interval:
    """Holds every value that the formula takes. Raises BadValueError if it may have none somewhere."""
    if isinstance(value, str | float):
        raise BadValueError("a string or inf has no place in a weight that varies")
    if not isinstance(value, Formula):
        return Fraction(value), Fraction(value)
    if value.size == 1:
        return box[str(value.operands[0])]
    if value.op in (*CHOICES, "==", "!=", "not", "fault"):
        raise BadValueError("a symbol cannot decide a test")
    sides = [enclosure(operand, box) for operand in value.operands]
    op, (low, high), (least, most) = value.op, sides[0], sides[-1]
    if op in ("/", "%") and least <= 0 <= most:
        raise BadValueError("division by zero")
    if op == "log" and len(sides) == 2 and least <= 1 <= most:
        raise BadValueError("1 cannot be the base of a logarithm")
    is_root = op == "^" and not (least == most and least.denominator == 1)
    if is_root and (low < 0 or (low == 0 and least <= 0)):
        raise BadValueError("a power of a number that is not positive")
    if op == "%":
        return _remainders(sides[0], sides[1])
    # What is left is monotone in each operand, on either side of 0.
    firsts = (low, high, Fraction(0)) if op in ("^", "abs") and low < 0 < high else (low, high)
    with warnings.catch_warnings(action="ignore"):
        ends = [apply(op, *operands) for operands in itertools.product(firsts, *sides[1:])]
    numbers = [Fraction(end) for end in ends if isinstance(end, int | Fraction)]
    low, high = min(numbers), max(numbers)
    if op == "/" and value.type == "int":
        return Fraction(math.trunc(low)), Fraction(math.trunc(high))
    if is_root or op in ("sqrt", "exp", "log"):
        return low - abs(low) * _ROUNDING, high + abs(high) * _ROUNDING
    return low, high


def _remainders(dividend: Interval, divisor: Interval) -> Interval:
    wholes = {one // other for one in dividend for other in divisor}
    if len(wholes) > 1:
        return min(divisor[0], Fraction(0)), max(divisor[1], Fraction(0))
    ends = [one % other for one in dividend for other in divisor]
    return min(ends), max(ends)


def centre(box: Box) -> dict[str, Fraction]:
    return {name: (low + high) / 2 for name, (low, high) in box.items()}


def corners(box: Box) -> Iterable[dict[str, Fraction]]:
    return (dict(zip(box, values, strict=True)) for values in itertools.product(*box.values()))


def point_box(point: Mapping[str, Fraction]) -> dict[str, Interval]:
    return {name: (value, value) for name, value in point.items()}


def point_text(point: Mapping[str, Fraction]) -> str:
    return ", ".join(f"{name} = {float(value):.10g}" for name, value in point.items())


def _halves(box: Box, whole: Box) -> list[dict[str, Interval]]:
    """Cuts across the side that is longest in proportion to the whole."""
    name = max(whole, key=lambda side: (box[side][1] - box[side][0]) / (whole[side][1] - whole[side][0]))
    low, high = box[name]
    return [{**box, name: (low, (low + high) / 2)}, {**box, name: ((low + high) / 2, high)}]


def sign_fault(value: Formula, ranges: Box, zero_is_fine: bool = False) -> str | None:
    """Why the formula is not known to be positive on the whole box, or None if it is."""

    def is_proved(box: Box) -> bool:
        try:
            low = enclosure(value, box)[0]
        except BadValueError:
            return False
        return low > 0 or (zero_is_fine and low == 0)

    whole = {name: ranges[name] for name in symbols_in(value)}
    waiting = [whole]
    for count, box in enumerate(waiting):
        if not is_proved(box):
            for point in (*itertools.islice(corners(box), _MOST_CORNERS_TRIED), centre(box)):
                if not is_proved(point_box(point)):
                    return f"is {'negative' if zero_is_fine else 'not positive'} or has no value at {point_text(point)}"
            is_tiny = all(high - low < _ROUNDING * max(-low, high) for low, high in box.values())
            if is_tiny or count > _MOST_PIECES:
                return f"comes too close to 0 near {point_text(centre(box))}"
            waiting += _halves(box, whole)
    return None


def require_positive_weights(chain: Chain, ranges: Box) -> None:
    """For each weight that was met in exploring, and whose symbols all have a range."""
    weights = {instance.weight: instance for instance in reversed(chain.instances)}
    for weight, instance in weights.items():
        if isinstance(weight, Formula) and weight.variables <= ranges.keys() and (fault := sign_fault(weight, ranges)):
            declaration = chain.definition.scope.rules[instance.name]
            raise chain.definition.source.error(
                declaration.weight.at if declaration.weight else declaration.at,
                f"the weight of {instance.name}, {value_text(weight)}, {fault}. Symbolic results hold only where every "
                "weight is positive: narrow the range, and use check with -c for a weight of 0",
            )
