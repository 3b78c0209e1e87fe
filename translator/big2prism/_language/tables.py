"""Tables, from a file or from rows given in Python, and look-ups in them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from big2prism._base.errors import InputError, counted
from big2prism._base.limits import MAX_ROWS
from big2prism._base.source import Source
from big2prism._language.cells import cell_values
from big2prism._language.sheets import column_key, read_sheet
from big2prism._language.values import BadValueError, Concrete, type_of

Row = tuple[Concrete, ...]
# One value for one column, and a row of them for several.
Key = Concrete | Row


class Table:
    """A column of numbers that holds a float holds nothing else, so that `w / 2` means the same in every row."""

    def __init__(self, names: tuple[str, ...], columns: list[list[Concrete]]) -> None:
        self.names = names
        self.types: list[str] = []
        for column in columns:
            types = set(map(type_of, {type(value): value for value in column}.values()))
            if types == {"int", "float"}:
                column[:] = [Fraction(value) if isinstance(value, int) else value for value in column]
                types = {"float"}
            self.types.append(types.pop() if len(types) == 1 else "any")
        self.rows: list[Row] = list(zip(*columns, strict=True))
        self._indexes: dict[tuple[int, ...], dict[Key, list[int]]] = {}

    def rows_with(self, columns: tuple[int, ...], key: Key) -> Sequence[int]:
        if columns not in self._indexes:
            index = self._indexes[columns] = {}
            for number, found in enumerate(map(itemgetter(*columns), self.rows)):
                index.setdefault(found, []).append(number)
        return self._indexes[columns].get(key, ())


def read_table(file: Source, names: tuple[str, ...]) -> Table:
    return Table(names, cell_values(read_sheet(file, names), names))


class _Unusable(NamedTuple):
    """A cell that is neither a number nor a string, which matters only if a column takes it."""

    cause: str


_Cell = Concrete | _Unusable


class _GivenRow(NamedTuple):
    cells: tuple[_Cell, ...]
    named: tuple[tuple[str, _Cell], ...]


@dataclass(frozen=True, repr=False)
class Rows:
    """A constant that replaces the file of a table."""

    rows: tuple[_GivenRow, ...]

    def __repr__(self) -> str:
        return f"<{counted(len(self.rows), 'row')}>"

    def table(self, names: tuple[str, ...]) -> Table:
        """Cells without a name fill the columns that no named cell fills, in order."""
        keys = [column_key(name) for name in names]
        columns: list[list[Concrete]] = [[] for _ in names]
        for number, row in enumerate(self.rows, 1):
            cells, named = iter(row.cells), dict(row.named)
            for name, key, column in zip(names, keys, columns, strict=True):
                cell = named[key] if key in named else next(cells, None)
                if cell is None or isinstance(cell, _Unusable):
                    raise BadValueError(f"row {number}: {cell.cause if cell else f'it has no value for {name}'}")
                column.append(cell)
        return Table(names, columns)


def given_rows(name: str, rows: Iterable[object], value_of: Callable[[str, object], Concrete]) -> Rows:
    """A row is one value, a sequence, a mapping from column names, or a sequence that ends in such a mapping."""

    def cell(value: object) -> _Cell:
        try:
            return value if type(value) is int else value_of(name, value)
        except InputError as error:
            return _Unusable(error.cause.replace(f"the value of {name}", "a cell"))

    def row(given: object) -> _GivenRow:
        is_sequence = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
        cells = list(given) if is_sequence and isinstance(given, Iterable) else [given]
        named = cells.pop() if cells and isinstance(cells[-1], Mapping) else {}
        assert isinstance(named, Mapping)
        return _GivenRow(tuple(map(cell, cells)), tuple([(column_key(str(k)), cell(v)) for k, v in named.items()]))

    if hasattr(rows, "columns") and hasattr(rows, "itertuples"):
        # Iterating a data frame gives the names of its columns. One without names has them numbered.
        header, records = list(rows.columns), rows.itertuples(index=False, name=None)
        is_named = any(isinstance(column, str) for column in header)
        rows = (dict(zip(header, record, strict=True)) for record in records) if is_named else records
    taken = list(islice(rows, MAX_ROWS + 1))
    if len(taken) > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
    return Rows(tuple(map(row, taken)))
