"""Strategies as users hold them: a CSV file, the strategy of a result, or a function."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._base.output import AnyPath
from big2prism._base.source import Source, printable
from big2prism._base.tables import csv_text

_MOST_BYTES = 1_000_000_000
_NEEDED = ("state", "choice", "action", "term")
_BY_STEPS = ("steps_left", "down_to")
_WHOLE = re.compile(r"(\d{1,15})(\.0*)?", re.ASCII)

Brief = tuple[int, int, str, str]
# From the labels that hold, the counts and the enabled actions to one of those actions.
Function = Callable[[frozenset[str], Mapping[str, int], tuple[str, ...]], str]
Followed = AnyPath | Function | Sequence[Brief]


class Row(NamedTuple):
    """What to do in a state. If that depends on the steps left, the row holds from `steps_left` `down_to` fewer."""

    state: int
    choice: int
    action: str
    term: str
    value: str = ""
    reached: bool = False
    steps_left: int = 0
    down_to: int = 0
    line: int | None = None


class Strategy(tuple[Brief, ...]):
    """As a tuple, it has one item for each state: what to do there before any step is spent."""

    rows: Sequence[Row]
    file: str | None

    @staticmethod
    def of(rows: Sequence[Row], file: str | None = None) -> Strategy:
        horizon = max((row.steps_left for row in rows), default=0)
        strategy = Strategy(row[:4] for row in rows if row.steps_left == horizon)
        strategy.rows, strategy.file = rows, file
        return strategy

    def text(self) -> str:
        by_steps = _BY_STEPS if self.rows[0].steps_left else ()
        header = [*_NEEDED, "value", "reached", *by_steps]
        cells = ([*map(str, row[:5]), str(row.reached).lower(), *map(str, row[6:8])] for row in self.rows)
        return csv_text(header, (row[: len(header)] for row in cells))


def loaded(follow: Followed) -> Strategy | Function:
    """Needs no file any more, so it can travel to a worker."""
    if isinstance(follow, str | os.PathLike):
        return _read(os.fspath(follow))
    if isinstance(follow, Strategy) or callable(follow):
        return follow
    if not isinstance(follow, Sequence) or not all(_is_brief(item) for item in follow):
        raise InputError("follow takes the path of a strategy file, the strategy of a result, or a function")
    return Strategy.of([Row(*brief) for brief in follow])


def files_of(follow: Followed | None) -> list[AnyPath]:
    """The inputs that no output may overwrite."""
    path = follow.file if isinstance(follow, Strategy) else follow
    return [path] if isinstance(path, str | os.PathLike) else []


def _is_brief(item: object) -> bool:
    return isinstance(item, tuple | list) and list(map(type, item)) == [int, int, str, str]


def _read(name: str) -> Strategy:
    holder = Source("", name)
    holder.files.allow_all()
    text = holder.files.get(name, holder, _MOST_BYTES, from_outside=True).text
    # A term may be longer than the longest cell that Python reads by default.
    usual = csv.field_size_limit(_MOST_BYTES)
    try:
        return Strategy.of(list(_rows(_lines(text, name), name)), name)
    finally:
        csv.field_size_limit(usual)


def _lines(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line from the header on. A spreadsheet may have saved them with another separator."""
    header = re.search(r'(?im)^(?=.*\bstate\b)(?=.*\bterm\b).*?\baction"? *([,;\t])|\bterm"? *([,;\t])', text[:10_000])
    reader = csv.reader(io.StringIO(text), delimiter=(header[1] or header[2]) if header else ",", skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}", name, reader.line_num, 1) from None


def _rows(lines: Iterable[tuple[int, list[str]]], name: str) -> Iterator[Row]:
    header: list[str] = []
    for line, cells in lines:
        if header:
            yield _row(dict(zip(header, cells, strict=False)), _BY_STEPS[0] in header, name, line)
        elif set(_NEEDED) <= {cell.lower() for cell in cells}:
            header = [re.sub("[ -]", "_", cell.lower()) for cell in cells]
    if not header:
        cause = "this is not a strategy, which has the columns state, choice, action and term"
        raise InputError(f"{cause}; check --strategy writes one", name, 1, 1)


def _row(cells: Mapping[str, str], by_steps: bool, name: str, line: int) -> Row:
    def cell(column: str) -> str:
        if column not in cells:
            raise InputError(f"this row has no {column}", name, line, 1)
        return cells[column]

    def whole(column: str) -> int:
        if not (match := _WHOLE.fullmatch(cell(column))):
            raise InputError(
                f'the {column} must be a whole number, not "{printable(cell(column)[:30])}"', name, line, 1
            )
        return int(match[1])

    most, fewest = map(whole, _BY_STEPS) if by_steps else (0, 0)
    if by_steps and not 1 <= fewest <= most:
        raise InputError("down_to must lie between 1 and steps_left", name, line, 1)
    return Row(whole("state"), whole("choice"), cell("action"), cell("term"), "", False, most, fewest, line)
