"""The sets and ranges that families run over."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.limits import MAX_RANGE
from big2prism._base.source import Source
from big2prism._language.syntax import Expression, ValueSet
from big2prism._language.tables import Table
from big2prism._language.values import Concrete, Number, number_text

Warn = Callable[[int, str], None]


class Range(NamedTuple):
    """Never spelled out, so its size costs nothing."""

    type: str
    start: Number
    step: Number
    size: int

    def at(self, position: int) -> Concrete:
        return self.start + position * self.step

    def positions(self, value: object) -> list[int]:
        if not isinstance(value, int | Fraction):
            return []
        position, rest = divmod(value - self.start, self.step)
        return [position] if not rest and 0 <= position < self.size else []


class Enumeration:
    """Its values run from the highest down: that is the order in which BigraphER tries instantaneous rules."""

    def __init__(self, type_: str, values: set[Concrete]) -> None:
        ordered = sorted(values, reverse=True)
        self.type = type_
        self.size = len(ordered)
        self.at = ordered.__getitem__
        self._positions: dict[object, list[int]] = {value: [position] for position, value in enumerate(ordered)}

    def positions(self, value: object) -> list[int]:
        return self._positions.get(value, [])


class Column:
    """The sets of one `group` take their values from one row, so they share their position."""

    def __init__(self, table: Table, column: int, group: str) -> None:
        self._table = table
        self._column = column
        self.group = group
        self.type = table.types[column]
        self.size = len(table.rows)

    def at(self, position: int) -> Concrete:
        return self._table.rows[position][self._column]

    def positions(self, value: object) -> list[int]:
        return list(self._table.rows_with((self._column,), value)) if isinstance(value, Concrete) else []


Domain = Range | Enumeration | Column


def make_domain(source: Source, declaration: ValueSet, values: list[Concrete], warn: Warn) -> Domain:
    """`values` are those of the declaration's expressions."""
    if declaration.form == "set":
        if not values:
            raise source.error(declaration.at, f"the set {declaration.name} is empty")
        _warn_of_decimal_commas(source, declaration, warn)
        distinct = set(values)
        if len(distinct) < len(values):
            warn(declaration.values[0].at, "this set holds a value twice, which counts once")
        return Enumeration(declaration.type, distinct)
    start, step, end = range_bounds(source, declaration.values, values)
    if start > end and start + step > end:
        hint = "; a range only counts upwards" if step < 0 else ""
        cause = f"the range {declaration.name} starts past its end, yet holds {number_text(start)}{hint}"
        warn(declaration.at, cause)
        return Range(declaration.type, start, 1, 1)
    if step <= 0:
        raise source.error(declaration.values[1].at, "the step of a range must be positive")
    size = (end - start) // step + 1
    if size > MAX_RANGE:
        raise source.error(declaration.at, f"this range has more than the limit of {MAX_RANGE:,} values")
    return Range(declaration.type, start, step, size)


def range_bounds(source: Source, written: tuple[Expression, ...], values: list[Concrete]) -> list[Number]:
    bounds = [value for value in values if isinstance(value, int | Fraction)]
    if len(bounds) < 3:
        raise source.error(written[0].at, "a range is made of finite numbers")
    return bounds


def _warn_of_decimal_commas(source: Source, declaration: ValueSet, warn: Warn) -> None:
    """`{0,5, 1,5}` is a set of four whole numbers, and `{0,5}` one of two."""
    if declaration.type != "float":
        return
    first = declaration.values[0].at
    written = source.text_from(first, declaration.values[-1].at - first + 100).partition("}")[0]
    pair = re.search(r"\d,\d", written) if re.fullmatch(r"[-\d,\s]*", written) else None
    if pair and (len(declaration.values) == 2 or re.search(r",\s", written)):
        cause = "this comma separates two values; if it is a decimal comma, write a point in its place"
        warn(first + pair.start() + 1, cause)
