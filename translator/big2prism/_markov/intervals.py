"""Bounds on a formula over a box of values for its symbols, and proofs that weights stay positive there."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction

from big2prism._language.values import BadValueError, Formula, Value, apply, symbols_in, value_text
from big2prism._markov.chain import Chain

Interval = tuple[Fraction, Fraction]
Box = Mapping[str, Interval]

# Fractional powers are rounded to 16 digits.
_ROUNDING = Fraction(1, 10**12)
_MOST_PIECES = 2_000
_MOST_CORNERS_TRIED = 16


def enclosure(value: Value, box: Box) -> Interval:
    """Holds every value that the formula takes. Raises BadValueError if it may have none somewhere."""
    if not isinstance(value, Formula):
        return Fraction(value), Fraction(value)
    if value.size == 1:
        return box[str(value.operands[0])]
    (low, high), *others = [enclosure(operand, box) for operand in value.operands]
    if value.op == "neg":
        return -high, -low
    if value.op == "abs":
        return max(low, -high, Fraction(0)), max(high, -low)
    other = others[0]
    if value.op == "/" and other[0] <= 0 <= other[1]:
        raise BadValueError("division by zero")
    whole_power = other[0] == other[1] and other[0].denominator == 1
    if value.op == "^" and not whole_power and (low < 0 or (low == 0 and other[0] <= 0)):
        raise BadValueError("a power of a number that is not positive")
    bases = (low, high, Fraction(0)) if value.op == "^" and low < 0 < high else (low, high)
    with warnings.catch_warnings(action="ignore"):
        ends = [apply(value.op, one, two) for one in bases for two in other]
    numbers = [Fraction(end) for end in ends if isinstance(end, int | Fraction)]
    low, high = min(numbers), max(numbers)
    if value.op == "/" and value.type == "int":
        return Fraction(math.trunc(low)), Fraction(math.trunc(high))
    return (low * (1 - _ROUNDING), high * (1 + _ROUNDING)) if value.op == "^" and not whole_power else (low, high)


def centre(box: Box) -> dict[str, Fraction]:
    return {name: (low + high) / 2 for name, (low, high) in box.items()}


def corners(box: Box) -> Iterable[dict[str, Fraction]]:
    return (dict(zip(box, values, strict=True)) for values in itertools.product(*box.values()))


def point_box(point: Mapping[str, Fraction]) -> dict[str, Interval]:
    return {name: (value, value) for name, value in point.items()}


def point_text(point: Mapping[str, Fraction]) -> str:
    return ", ".join(f"{name} = {float(value):.10g}" for name, value in point.items())


def halves(box: Box, whole: Box) -> list[dict[str, Interval]]:
    """Cuts across the side that is longest in proportion to the whole, among those that the whole has."""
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
            waiting += halves(box, whole)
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
