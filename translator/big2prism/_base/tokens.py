"""Splits a source into tokens, for the parsers of models and of properties."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from typing import Self, TypeVar

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_DEPTH, MAX_DIGITS
from big2prism._base.source import Source

T = TypeVar("T")

END = ""

_MOST_STRAYS = 1_000

# What word processors and PDFs make of the characters that the languages use.
_LOOKALIKES = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
    **dict.fromkeys("\u2018\u2019\u2032", "'"),
    **dict.fromkeys("\u2217\u00d7", "*"),
    **dict.fromkeys("\u200b\u2060\ufeff", " "),
    "\u2223": "|",
    "\u02c6": "^",
}
_SPELLINGS = {
    **dict.fromkeys("\u2192\u27f6\u279d\u25b7", "->"),
    **dict.fromkeys("\u2016\u2225", "||"),
    "\u21d2": "=>",
    "\u2264": "<=",
    "\u2265": ">=",
    "\u2260": "!=",
    "\u221e": "inf",
    "\ufb01": "fi",
    "\ufb02": "fl",
}
_STRING = '"[^"\n]*"|[\u201c\u201d\u201e][^"\u201c\u201d\n]*["\u201c\u201d]'
# Those of PRISM, C, OCaml and our models. None of them starts anything else in a model or a property.
_ANY_COMMENT = r"(?://|#)[^\n]*|/\*(?s:.*?)(?:\*/|\Z)|\(\*(?s:.*?)(?:\*\)|\Z)"


def plain_text(source: Source, comment: str, strays: dict[int, InputError] | None = None) -> str:
    """The text in plain characters and with blanks for comments. Every offset stays as it is.

    A character that cannot stand where it does raises, or else is noted in `strays` by its offset and becomes "$".
    So does a comment in another language's style.
    """

    def replace(match: re.Match[str]) -> str:
        found = match.group()
        if match.lastgroup == "string":
            return f'"{found[1:-1]}"'
        if match.lastgroup == "comment":
            return _blanked(found)
        if found.isspace():
            return " "
        if found in _LOOKALIKES:
            return _LOOKALIKES[found]
        if len(strays or ()) < _MOST_STRAYS:
            error = source.error(match.start(), _foreign(match, comment) if match["foreign"] else _stray(found))
            if strays is None:
                raise error
            strays[match.start()] = error
        return "$" + _blanked(found[1:])

    stray = "[^\t\n !#-~]"
    pieces = f"(?P<string>{_STRING})|(?P<comment>{comment})|(?P<foreign>{_ANY_COMMENT})|{stray}"
    return re.sub(pieces, replace, source.text)


def _blanked(text: str) -> str:
    return re.sub("[^\n]", " ", text) if "\n" in text else " " * len(text)


def _foreign(match: re.Match[str], comment: str) -> str:
    used = "#" if match[0][0] == "#" else match[0][:2]
    if used == "/*" and re.fullmatch(comment, "/**/"):
        return "this comment is never closed"
    cause = f"comments start with {'//' if re.fullmatch(comment, '//') else '#'}, not {used}, and end with their line"
    follows_a_value = re.search(r"[\w)] *\Z", match.string[max(match.start() - 3, 0) : match.start()])
    return cause + ("; to divide ints, write /" if used == "//" and follows_a_value else "")


def _stray(character: str) -> str:
    if character in '"\u201c\u201d\u201e':
        return "this string has no closing quote on its line"
    from unicodedata import name

    called = f"{name(character, 'control character').lower()} (U+{ord(character):04X})"
    if character in _SPELLINGS:
        return f"this {called} is typographic; write {_SPELLINGS[character]} in its place"
    return f"the character {called} may only stand in a comment or a string"


def parse_number(text: str) -> int | Fraction:
    """An int if it is written as one. Raises ValueError with the cause if it is too large."""
    text = text.replace("_", "").lower()
    mantissa, _, exponent = text.partition("e")
    if len(text) > MAX_DIGITS or abs(int(exponent or 0)) + len(mantissa) > MAX_DIGITS:
        raise ValueError(f"this number has more than the limit of {MAX_DIGITS:,} digits")
    return int(text) if text.isdigit() else Fraction(text)


class Tokens:
    """A cursor over the tokens of a text that lies at `start` in the source. The last token is END."""

    def __init__(self, source: Source, text: str, token: re.Pattern[str], start: int = 0) -> None:
        self.source = source
        self.text = text
        found = list(token.finditer(text))
        self.words = [match.group() for match in found] + [END, END]
        self.starts = [start + match.start() for match in found] + [start + len(text.rstrip())] * 2
        self.index = 0
        self._depth = 0

    def seek(self, offset: int) -> None:
        self.index = min(bisect_left(self.starts, offset), len(self.words) - 2)
        self._depth = 0

    @property
    def word(self) -> str:
        return self.words[self.index]

    @property
    def at(self) -> int:
        return self.starts[self.index]

    def end_of_previous(self) -> int:
        return self.starts[self.index - 1] + len(self.words[self.index - 1])

    def take(self) -> str:
        self.index += 1
        return self.words[self.index - 1]

    def accept(self, word: str) -> bool:
        if self.words[self.index] != word:
            return False
        self.index += 1
        return True

    def expect(self, word: str) -> None:
        if self.words[self.index] != word:
            raise self.unexpected(f"'{word}'")
        self.index += 1

    def number(self) -> int | Fraction:
        try:
            value = parse_number(self.word)
        except ValueError as error:
            raise self.source.error(self.at, str(error)) from None
        self.index += 1
        return value

    def listed(self, item: Callable[[Self], T], closing: str) -> tuple[T, ...]:
        """Items between commas up to the closing bracket, which may follow a last comma."""
        items = []
        while not self.accept(closing):
            items.append(item(self))
            if self.words[self.index] != closing and not self.accept(","):
                raise self.unexpected(f"',' or '{closing}'")
        return tuple(items)

    def descend(self) -> None:
        self._depth += 1
        # One level of nodes may take several of syntax: a dot, a bracket and a closure.
        if self._depth > 4 * MAX_DEPTH:
            raise self.source.error(self.at, f"this is nested deeper than the limit of {MAX_DEPTH:,} levels")

    def ascend(self, levels: int = 1) -> None:
        self._depth -= levels

    def unexpected(self, wanted: str) -> InputError:
        word, at = self.word, self.at
        if word == "," and re.fullmatch(r"\d,\d", self.source.text_from(max(at - 1, 0), 3)):
            return self.source.error(at, "a number has a decimal point, not a decimal comma")
        found = "the end of the text" if word == END else f"'{word[:40]}'"
        return self.source.error(at, f"expected {wanted}, but found {found}")
