"""Checks the constants and symbols that come from outside a model."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

from big2prism._base.errors import InputError
from big2prism._base.source import printable
from big2prism._language.tables import Rows, given_rows
from big2prism._language.values import Concrete, number_text
from big2prism._markov.intervals import Interval

Number = int | float | Fraction | Decimal
Constant = Number | str
ModelConstant = Constant | os.PathLike[str] | Iterable[object]
Parameters = Iterable[str] | Mapping[str, tuple[Number, Number] | None]


def require_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][\w']*", name, re.ASCII):
        raise InputError(f"{printable(repr(name))} is not the name of a constant")


def constant_value(name: str, value: object) -> Concrete:
    """A Python float counts as the decimal that it prints as, so 0.1 is a tenth."""
    require_name(name)
    if isinstance(value, str):
        if '"' in value or not value.isprintable():
            raise InputError(f"the value of {name} holds a quote or a control character, which no string can")
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Fraction):
        return value
    if not isinstance(value, numbers.Real | Decimal) or math.isnan(value) or value == -math.inf:
        raise InputError(f"the value of {name} must be a number or a string, not {printable(repr(value))[:60]}")
    return math.inf if value == math.inf else Fraction(str(value))


def constant_values(constants: Mapping[str, Constant] | None) -> dict[str, Concrete]:
    return {name: constant_value(name, value) for name, value in (constants or {}).items()}


def model_constants(constants: Mapping[str, ModelConstant] | None) -> dict[str, Concrete | Rows]:
    """A table may be given as its file, or as its rows."""

    def given(name: str, value: object) -> Concrete | Rows:
        require_name(name)
        # An array without dimensions claims to be iterable, but is one number.
        if getattr(value, "ndim", None) == 0:
            value = getattr(value, "item", lambda: value)()
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return given_rows(name, value, constant_value)
        return constant_value(name, os.fspath(value) if isinstance(value, os.PathLike) else value)

    return {name: given(name, value) for name, value in (constants or {}).items()}


def finite_number(name: str, value: object) -> Fraction:
    exact = constant_value(name, value)
    if not isinstance(exact, int | Fraction):
        raise InputError(f"{name} needs a finite number here, not {value}")
    return Fraction(exact)


def _range(name: str, bounds: tuple[Number, Number]) -> Interval:
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError(f"the range of {name} must be a pair, (low, high)")
    low, high = (finite_number(name, bound) for bound in bounds)
    if low >= high:
        raise InputError(f"the range of {name} must rise, but goes from {number_text(low)} to {number_text(high)}")
    return low, high


def symbol_ranges(parameters: Parameters | None) -> dict[str, Interval | None]:
    if not isinstance(parameters, Mapping):
        parameters = dict.fromkeys([parameters] if isinstance(parameters, str) else parameters or ())
    for name in parameters:
        require_name(name)
    return {name: None if bounds is None else _range(name, bounds) for name, bounds in parameters.items()}
