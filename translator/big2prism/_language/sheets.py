"""Finds the wanted columns in a file of rows, as spreadsheets and graph tools save it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from big2prism._base.errors import InputError, counted, suggestion
from big2prism._base.limits import MAX_ROWS
from big2prism._base.source import Source

_BLANKS = " "
# No text file holds this, so a whole line is one cell.
_ONE_COLUMN = "\x01"
_DELIMITERS = ";\t,|"
_MOST_TITLE_LINES = 200
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|(?i:inf(inity)?)")
_COMMENT = re.compile(r"\s*[#%]")
# What networkx writes after the two ends of an edge.
_ATTRIBUTES = re.compile(r"[\s,;]\{.*\}\s*$")
_ATTRIBUTE = re.compile(r"""['"]([^'"]*)['"]: *(?:np\.\w+\()?([^,)}]*)""")


class Sheet(NamedTuple):
    """The text of the cells, column by column, and the number of each row's line."""

    file: Source
    delimiter: str
    columns: list[list[str]]
    lines: list[int]
    has_header: bool

    def error(self, row: int, cell: str, cause: str) -> InputError:
        return _error(self.file, self.lines[row], cause, cell)


class _Layout(NamedTuple):
    """`header` is empty if there is none. `first` is the index of the line after it."""

    delimiter: str
    header: list[str]
    first: int
    width: int


def column_key(name: str) -> str:
    return " ".join(re.sub("[_-]", " ", name).casefold().split())


def _error(file: Source, line: int, cause: str, cell: str = "") -> InputError:
    start = file.line_starts[line - 1]
    found = re.compile(rf"(?<![\w.]){re.escape(cell)}(?![\w.])|$", re.MULTILINE).search(file.text, start)
    return file.error(found.start() if found and found[0] else start, f"row {line}: {cause}")


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells without the empty ones at its end, after the number of lines before it."""
    if delimiter == _BLANKS:
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    before = 0
    for row in reader:
        # A line break is kept, as the sign of a quote that was never closed.
        cells = [cell if "\n" in cell else cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield before, cells
        before = reader.line_num


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(_rows([line], delimiter))[1]
    except csv.Error:
        return []


def _header(line: str, delimiter: str) -> list[str]:
    return [column_key(cell) for cell in _cells(line.lstrip("#% "), delimiter)]


def _is_blank(line: str) -> bool:
    return not line.strip(_DELIMITERS + ' "\xa0')


def _with_header(top: list[tuple[int, str]], keys: set[str]) -> _Layout | None:
    """A title may hold the columns' names too, but no row of its width follows it."""
    doubtful = None
    for delimiters in (_DELIMITERS, _BLANKS):
        for position, (index, line) in enumerate(top):
            fitting = [(cells, d) for d in delimiters if keys <= set(cells := _header(line, d))]
            if not fitting:
                continue
            header, delimiter = max(fitting, key=lambda found: len(found[0]))
            layout = _Layout(delimiter if len(header) > 1 else _ONE_COLUMN, header, index + 1, len(header))
            following = next((text for _, text in top[position + 1 :] if not _COMMENT.match(text)), "")
            if delimiter == _BLANKS and _COMMENT.match(line) and _is_prose(header, following):
                continue
            if len(_cells(following, delimiter)) == len(header) and not keys <= set(_header(following, delimiter)):
                return doubtful if doubtful and doubtful.header == header else layout
            doubtful = doubtful or layout
        if doubtful:
            break
    return doubtful


def _is_prose(header: list[str], following: str) -> bool:
    return len(_cells(following, _BLANKS)) != len(header)


def _flattened(line: str, names: tuple[str, ...]) -> str:
    """With the wanted attributes of an edge as cells."""
    attributes = _ATTRIBUTES.search(line) if "{" in line else None
    if not attributes:
        return line
    values = {column_key(key): value for key, value in _ATTRIBUTE.findall(attributes[0])}
    cells = [values[key] for key in map(column_key, names[2:]) if key in values]
    return attributes[0][0].join([line[: attributes.start()], *cells])


def _without_header(top: list[tuple[int, str]]) -> _Layout | None:
    """A title may stand above the numbers, if it cannot be a header with other names."""
    titles: list[str] = []
    for index, line in top:
        if _COMMENT.match(line) or line.startswith("sep="):
            continue
        fitting = [
            (cells, delimiter)
            for delimiter in _DELIMITERS + _BLANKS
            if (cells := _cells(line, delimiter)) and all(map(_NUMBER.fullmatch, cells))
        ]
        if not fitting:
            titles.append(line)
            continue
        cells, delimiter = max(fitting, key=lambda found: len(found[0]))
        if any(len(cells) == 1 or _may_be_a_row(title, delimiter) for title in titles):
            break
        return _Layout(delimiter if len(cells) > 1 else _ONE_COLUMN, [], index, len(cells))
    return None


def _may_be_a_row(line: str, delimiter: str) -> bool:
    return any(len(_cells(line, other)) > 1 for other in _DELIMITERS + delimiter) or not re.search(r"[^\W\d]{2}", line)


def _no_header(file: Source, top: list[tuple[int, str]], names: tuple[str, ...]) -> InputError:
    keys = {column_key(name) for name in names}
    guesses = [(index, _header(line, d), d) for index, line in top[:20] for d in _DELIMITERS + _BLANKS]
    index, header, _ = max(
        guesses or [(0, [], "")], key=lambda guess: (len(keys & set(guess[1])), guess[2] != _BLANKS and len(guess[1]))
    )
    missing = next((name for name in names if column_key(name) not in header), names[0])
    found = f"; this row has {', '.join(cell for cell in header if cell)[:100]}" if header else ""
    hint = suggestion(missing, header) or "; only a file of numbers alone may do without a header"
    return _error(file, index + 1, f"there is no column {missing}{found}{hint}")


def _layout(file: Source, lines: list[str], names: tuple[str, ...]) -> tuple[_Layout, list[int]]:
    """With the position of each wanted column."""
    top = list(islice(((index, line) for index, line in enumerate(lines) if not _is_blank(line)), _MOST_TITLE_LINES))
    keys = [column_key(name) for name in names]
    if layout := _with_header(top, set(keys)):
        for name, key in zip(names, keys, strict=True):
            if layout.header.count(key) > 1:
                raise _error(file, layout.first, f"two columns are called {name}")
        return layout, [layout.header.index(key) for key in keys]
    if file.text.startswith("%%MatrixMarket"):
        raise _error(file, 1, "the first numbers of a Matrix Market file are sizes; delete them and this line")
    layout = _without_header([(index, _flattened(line, names)) for index, line in top])
    if layout is None:
        raise _no_header(file, top, names)
    if layout.width < len(names):
        cause = f"the table has {len(names)} columns, but this row has {counted(layout.width, 'number')}"
        raise _error(file, layout.first + 1, cause)
    if len(names) == 1 and re.fullmatch(r"-?\d+,\d+", lines[layout.first].strip()):
        raise _error(file, layout.first + 1, "this may be two columns, or one with a decimal comma; add a header")
    return layout, list(range(len(names)))


def read_sheet(file: Source, names: tuple[str, ...]) -> Sheet:
    if file.text.count("\n") > MAX_ROWS:
        raise InputError(f"the table has more than the limit of {MAX_ROWS:,} rows", file.name)
    lines = file.text.split("\n")
    (delimiter, header, first, width), positions = _layout(file, lines, names)
    body = lines[first:] if header else [_flattened(line, names) for line in lines[first:]]
    sheet = Sheet(file, delimiter, [[] for _ in names], [], bool(header))
    # Without delimiters or names, nothing tells which cell is the missing one.
    fewest = width if delimiter == _BLANKS or not header else 0
    line = first
    try:
        for before, cells in _rows(body, delimiter):
            line = first + before + 1
            if not cells or (cells[0][:1] in "#%" and _is_comment(lines[line - 1], len(cells) == width)):
                continue
            if any("\n" in cell for cell in cells[-1:]) and _runs_to_the_end(cells[-1], file):
                raise _error(file, line, "a quote is opened here and never closed")
            if not fewest <= len(cells) <= width:
                raise _error(file, line, _width_fault(len(cells), width, delimiter, bool(header)))
            if header and cells[-1].casefold()[:1] == header[-1][:1] and list(map(column_key, cells)) == header:
                continue
            cells += [""] * (width - len(cells))
            for column, position in zip(sheet.columns, positions, strict=True):
                column.append(cells[position])
            sheet.lines.append(line)
    except csv.Error:
        raise _error(file, line + 1, "a cell from here on is far too long; is a quote never closed?") from None
    return sheet


def _is_comment(line: str, fits: bool) -> bool:
    """`#1` and `#ff0000` may be cells."""
    return bool(_COMMENT.match(line)) and (not fits or line.lstrip()[1:2].isspace())


def _runs_to_the_end(cell: str, file: Source) -> bool:
    return file.text.rstrip().endswith(cell.strip().replace('"', '""'))


def _width_fault(found: int, width: int, delimiter: str, has_header: bool) -> str:
    cause = f"it has {counted(found, 'cell')}, but the {'header' if has_header else 'first row'} has {width}"
    if found > width and delimiter in (",", _BLANKS):
        cause += f"; a cell that holds a {'comma' if delimiter == ',' else 'blank'} needs double quotes"
    return cause
