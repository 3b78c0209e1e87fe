"""The operators of properties on single values. They are exact unless a value is already a float."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from big2prism._language.values import BadValueError, apply
from big2prism._properties.syntax import Operation, Scalar

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
CONNECTIVES = ("!", "&", "|", "=>", "<=>")


def _exactly(op: str, rounded: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Uses the arithmetic of models, with its limits on size. In properties, / never truncates."""

    def compute(result: Any, *rest: Any) -> Any:
        for value in rest:
            if isinstance(result, float) or isinstance(value, float):
                result = rounded(result, value)
            else:
                result = apply(op, Fraction(result) if op in "/^" else result, value)
        return result

    return compute


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    "!": operator.not_,
    "&": lambda *values: all(values),
    "|": lambda *values: any(values),
    "=>": operator.le,
    "<=>": operator.eq,
    "?": lambda condition, then, otherwise: then if condition else otherwise,
    "neg": operator.neg,
    "+": _exactly("+", operator.add),
    "-": _exactly("-", operator.sub),
    "*": _exactly("*", operator.mul),
    "/": _exactly("/", operator.truediv),
    "^": _exactly("^", math.pow),
    "pow": _exactly("^", math.pow),
    "mod": operator.mod,
    "log": math.log,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda value: math.floor(value + Fraction(1, 2)),
}


def compute(node: Operation, *values: Scalar) -> Scalar:
    try:
        result: Scalar = _OPERATIONS[node.op](*values)
    except ZeroDivisionError:
        raise node.place.error("division by zero") from None
    except (BadValueError, ArithmeticError, ValueError) as error:
        raise node.place.error(f"{node.op} has no result here: {error}") from None
    if result != result:
        raise node.place.error(f"{node.op} has no result here, as an operand is infinite")
    return result
