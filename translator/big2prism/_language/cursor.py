"""The tokens of a model. The few words that are reserved are BigraphER's; ours are told by what stands around them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cached_property

from big2prism._base.errors import InputError
from big2prism._base.source import Source
from big2prism._base.tokens import END, Tokens, plain_text
from big2prism._language.habits import advice
from big2prism._language.syntax import ARROWS, KEYWORDS, MOST_ERRORS, OPENERS

TOKEN = re.compile(
    r"""[A-Za-z][\w']* | \d[\d_]*(?:\.[\d_]*)?(?:[eE][+-]?\d[\d_]*)? | (?:"[^"\n]*")+
    | --?> | -\[ | \|\| | [=!<>]= | \S""",
    re.VERBOSE | re.ASCII,
)

_OPENING = frozenset(("(", "[", "{", "-["))
_CLOSING = frozenset(")]}")
_BEFORE_A_TEST = frozenset((",", ":", "?", "=", ";", "if", *ARROWS))


def is_name(word: str) -> bool:
    return word[:1].isalpha() and word not in KEYWORDS


class ModelTokens(Tokens):
    """The tokens of one file, and what the parser notes as it reads them."""

    def __init__(self, source: Source, file: Source, errors: list[InputError] | None) -> None:
        start = 0 if file is source else source.include(file)
        strays: dict[int, InputError] = {}
        super().__init__(source, plain_text(file, "#[^\n]*", strays), TOKEN, start)
        self._errors = errors
        self.strays = {start + at: error for at, error in strays.items()}
        self.faulty: set[str] = set()
        self.has_zero = False
        # The last token at which an expression was to begin, or ended.
        self.edge_of_expression = -1

    def unexpected(self, wanted: str) -> InputError:
        if self.at in self.strays:
            return self.strays[self.at]
        cause = super().unexpected(wanted).cause
        return self.source.error(self.at, cause + advice(self, self.index == self.edge_of_expression))

    def report(self, error: InputError) -> None:
        if self._errors is None or len(self._errors) >= MOST_ERRORS:
            raise error from None
        self._errors.append(error)

    def starts_a_line(self, index: int) -> bool:
        return self.source.position(self.starts[index - 1])[0] != self.source.position(self.starts[index])[0]

    def ahead(self, distance: int = 1) -> str:
        return self.words[min(self.index + distance, len(self.words) - 1)]

    def name(self, wanted: str = "a name", fits: Callable[[str], bool] = str.isalpha) -> tuple[str, int]:
        name, at = self.word, self.at
        if name in KEYWORDS:
            raise self.source.error(at, f"expected {wanted}, but found the keyword '{name}'")
        if not fits(name[:1]):
            raise self.unexpected(wanted)
        self.index += 1
        return name, at

    def string(self) -> str:
        """A quote is written twice inside one."""
        return self.take()[1:-1].replace('""', '"')

    def at_statement(self) -> bool:
        word, following = self.word, self.ahead()
        if word in ("table", "rewards"):
            return is_name(following) and self.ahead(2) in ("(", "=")
        return (word in OPENERS and following != "/") or (word, following[:1]) in (("include", '"'), ("observe", "="))

    def rest_of_item(self) -> Iterator[tuple[str, int]]:
        """The words up to the next comma or the end of the statement, each with the number of brackets around it."""
        depth = 0
        for index in range(self.index, len(self.words)):
            word = self.words[index]
            opens = word in OPENERS and word in KEYWORDS and "/" not in (self.words[index - 1], self.words[index + 1])
            if word in (";", END) or (not depth and (opens or word == ",")):
                return
            depth += (word in _OPENING) - (word in _CLOSING)
            yield word, depth

    @cached_property
    def choices(self) -> set[int]:
        """The first token of each test that a `?` follows. A term cannot be told from a test in any other way."""
        found = set()
        firsts = [0]
        for index, word in enumerate(self.words if "?" in self.words else ()):
            if word == "?":
                found.add(firsts[-1])
            if word in _OPENING:
                firsts.append(index + 1)
            elif word in _CLOSING and len(firsts) > 1:
                firsts.pop()
            elif word in _BEFORE_A_TEST:
                firsts[-1] = index + 1
        return found
