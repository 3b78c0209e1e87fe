"""Tables of text, for a terminal, a notebook and a spreadsheet."""

from __future__ import annotations

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence

from big2prism._base.source import printable

Row = Sequence[str]


def text_table(header: Row, rows: Iterable[Row]) -> str:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def html_table(header: Row, rows: Iterable[Row]) -> str:
    def line(tag: str, cells: Row) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{html.escape(c)}</{tag}>' for c in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table class="tex2jax_ignore"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'


def _inert(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    starts_a_formula = cell.lstrip()[:1] in ("=", "+", "-", "@") and not re.fullmatch(r"-(inf|[\d./e+-]+)", cell)
    return f"'{cell}" if starts_a_formula else cell


def csv_text(header: Row, rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()
