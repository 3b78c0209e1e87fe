"""Gives the cells of a sheet their values. What could be read in two ways is refused."""

from __future__ import annotations

import math
import re
from fractions import Fraction

from big2prism._base.errors import InputError
from big2prism._base.tokens import parse_number
from big2prism._language.sheets import Sheet
from big2prism._language.values import Concrete

_NUMBER = re.compile(r"([-+\u2212]?)(?=[.,]?\d)(\d*([.,]?)\d*(?:[eE][-+]?\d{1,9})?)", re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
# A number with a unit, a mark or grouped digits, or what stands for a missing one.
_ALMOST_A_NUMBER = re.compile(
    r"[-+\u2212#%$\u20ac\u00a3'(=~<>\"\s]*\d[\d\s.,'\u2019_]*[-%$\u20ac\u00a3)\"]*|[-\u2013\u2014?.]+|#.*[!?]"
    r"|#?n/?a|nan|null|none|-inf|total|sum",
    re.IGNORECASE,
)
_FULL_WIDTH = {ord(character) + 0xFEE0: character for character in "0123456789.,+-"}
# Emoji and some scripts are spelt with these.
_JOINERS = dict.fromkeys((0x200C, 0x200D))


def cell_values(sheet: Sheet, names: tuple[str, ...]) -> list[list[Concrete]]:
    """Column by column."""
    distinct = [dict.fromkeys(column) for column in sheet.columns]
    decimal_marks = {
        number[3]
        for cells in distinct
        for cell in cells
        if not cell.isdigit() and (number := _NUMBER.fullmatch(cell)) and not _MAY_BE_THOUSANDS.fullmatch(cell)
    } - {""}
    columns = []
    for name, column, cells in zip(names, sheet.columns, distinct, strict=True):
        reader = _ColumnReader(sheet, name, column, decimal_marks or {"," if sheet.delimiter == ";" else "."})
        values = {cell: reader.value(cell) for cell in cells}
        reader.require_consistent(values)
        columns.append([values[cell] for cell in column])
    return columns


class _ColumnReader:
    def __init__(self, sheet: Sheet, name: str, cells: list[str], decimal_marks: set[str]) -> None:
        self._sheet = sheet
        self._name = name
        self._cells = cells
        self._decimal_marks = decimal_marks

    def _error(self, cell: str, cause: str) -> InputError:
        return self._sheet.error(self._cells.index(cell), cell, f"in the column {self._name}, {cause}")

    def value(self, cell: str) -> Concrete:
        number = _NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_FULL_WIDTH))
        if not number:
            if not cell:
                raise self._error(cell, "the cell is empty")
            text = cell.replace("\xa0", " ")
            if not text.isprintable() and not text.translate(_JOINERS).isprintable():
                raise self._error(cell, "the cell holds a line break, a tab or an invisible character")
            return text
        if number[3] and self._decimal_marks != {number[3]} and _MAY_BE_THOUSANDS.fullmatch(number[0]):
            whole, decimal = cell.replace(number[3], ""), cell.replace(",", ".") + "0"
            raise self._error(cell, f"{cell} may have decimals or thousands; write {decimal} or {whole}")
        try:
            value = parse_number(number[2].replace(",", "."))
        except ValueError as error:
            raise self._error(cell, str(error)) from None
        return value if number[1] in ("", "+") else -value

    def require_consistent(self, values: dict[str, Concrete]) -> None:
        """Among numbers, `inf` is one too."""
        if all(isinstance(value, str) for value in values.values()):
            return
        # Whole numbers may be names among other names, but fractions are measurements.
        has_fractions = any(isinstance(value, Fraction) for value in values.values())
        for cell, value in values.items():
            if isinstance(value, str):
                if cell.lower() in ("inf", "infinity"):
                    values[cell] = math.inf
                elif has_fractions or _ALMOST_A_NUMBER.fullmatch(cell[:100]):
                    raise self._error(cell, f"{cell[:40]} stands among numbers but is not a plain number")
                elif not self._sheet.has_header:
                    raise self._error(
                        cell, f"{cell[:40]} is text; only a file of numbers alone may do without a header"
                    )
            elif cell[0] == "0" and cell.isdigit() and cell != str(value) and str(value) in values:
                raise self._error(cell, f"{cell} and {value} would be the same number; write them alike, or as names")
