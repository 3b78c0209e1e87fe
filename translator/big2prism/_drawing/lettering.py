"""Text in pictures: how wide it is, and how it stays text in DOT."""

from __future__ import annotations

import html
from functools import lru_cache
from unicodedata import east_asian_width

from big2prism._base.source import printable

_LONGEST = 100
# Where there is no Helvetica, DejaVu Sans stands in, and is this much wider.
_WIDEST_STAND_IN = 1.14
# Widths in Helvetica, as shares of the font's size. They need only be near.
_WIDTHS = {
    character: width
    for characters, width in (
        ("ijl'|", 0.23),
        (" ftI.,:;![]/\\", 0.28),
        ('r()-"', 0.35),
        ("cksvxyzJ^*{}", 0.5),
        ("abdeghnopquL0123456789_?$", 0.57),
        ("ABEFKPSTVXYZ&", 0.67),
        ("CDGHNOQRUw+=<>#", 0.75),
    )
    for character in characters
}


def shown(text: str) -> str:
    """One printable line of bounded length."""
    return printable(text if len(text) <= _LONGEST else f"{text[: _LONGEST - 21]}…{text[-20:]}")


@lru_cache(4096)
def width(text: str, size: float) -> float:
    return (
        _WIDEST_STAND_IN
        * size
        * sum(_WIDTHS.get(c) or (1.05 if east_asian_width(c) in "WF" else 0.9) for c in shown(text))
    )


def quoted(text: str) -> str:
    """A DOT string. Graphviz reads both backslash escapes and character entities in one."""
    return '"' + shown(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def marked_up(text: str) -> str:
    """Text inside one of DOT's HTML-like labels."""
    return html.escape(shown(text).replace("\\", "\\\\"), quote=False).replace("]", "&#93;")
