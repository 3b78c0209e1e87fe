"""pyparsing elements that read from a model's tokens, and carry on after a faulty statement."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pyparsing as pp

from big2prism._base.errors import InputError, suggestion
from big2prism._base.tokens import END, Tokens
from big2prism._language.cursor import ModelTokens
from big2prism._language.habits import FOREIGN_COMMENTS, statement_advice
from big2prism._language.syntax import DECLARATION_WORDS, KEYWORDS, OPENERS, SYSTEM_WORDS, TYPES

# What a reader returns when it has read something that has no value.
SKIP = object()


class Text(str):
    """What pyparsing is given to read. It is empty, as our elements read from its tokens."""

    tokens: ModelTokens


class Element(pp.Token):
    """Reads one value from the tokens. A reader that cannot even begin returns None."""

    def __init__(self, name: str, read: Callable[[ModelTokens], object]) -> None:
        super().__init__()
        self._read = read
        self.set_name(name)
        self.mayIndexError = self.skipWhitespace = self.callPreparse = False

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> tuple[int, list[object]]:  # noqa: N802
        tokens = instring.tokens
        tokens.seek(loc)
        value = self._read(tokens)
        if value is None:
            raise pp.ParseException(instring, loc, self.errmsg, self)
        return tokens.starts[tokens.index], [] if value is SKIP else [value]


def word(text: str) -> pp.ParserElement:
    return Element(f"'{text}'", lambda tokens: SKIP if tokens.accept(text) else None)


def made(element: pp.ParserElement, make: Callable[..., object]) -> pp.ParserElement:
    """`make` gets the element's values as arguments; a list that it returns is spliced in."""

    def action(_text: str, _offset: int, values: pp.ParseResults) -> object:
        result = make(*values)
        return result if isinstance(result, list) else [result]

    return (element.copy() if isinstance(element, Element) else element).set_parse_action(action)


class Statement(pp.ParseElementEnhance):
    """Fails only at one of the words in `stops`. Any other fault is reported, and the statement passed over."""

    def __init__(self, alternatives: pp.ParserElement, name: str, stops: tuple[str, ...]) -> None:
        super().__init__(alternatives)
        self._stops = (*stops, END)
        self.set_name(name)

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Any:  # noqa: N802
        tokens: ModelTokens = instring.tokens
        tokens.seek(loc)
        start = tokens.index
        if tokens.word in self._stops:
            raise pp.ParseException(instring, loc, self.errmsg, self)
        try:
            return super().parseImpl(instring, loc, do_actions)  # type: ignore[no-untyped-call]
        except InputError as fault:
            error = fault
        except pp.ParseSyntaxException as failure:
            tokens.seek(failure.loc)
            error = tokens.unexpected(failure.msg.removeprefix("Expected "))
        except pp.ParseException:
            tokens.index = start
            error = self._no_statement(tokens)
        is_comment = tokens.index == start and tokens.word in FOREIGN_COMMENTS
        _pass_over(tokens, start)
        strays = [tokens.strays[at] for at in tokens.starts[start : tokens.index] if at in tokens.strays]
        tokens.report(strays[0] if strays and not is_comment else error)
        return tokens.at, []

    def _no_statement(self, tokens: ModelTokens) -> InputError:
        found, in_system = tokens.word, "begin" not in self._stops
        hint = statement_advice(found, in_system)
        if not hint and found not in KEYWORDS:
            hint = suggestion(found, [*TYPES, *self._stops, *(SYSTEM_WORDS if in_system else DECLARATION_WORDS)])
        return tokens.source.error(tokens.at, Tokens.unexpected(tokens, self.name).cause + hint)


def _pass_over(tokens: ModelTokens, start: int) -> None:
    """Move to the next statement, and note the names that the faulty one may have been meant to declare."""
    words = tokens.words
    tokens.index = max(tokens.index, start + 1)
    while tokens.word != END and words[tokens.index - 1] != ";":
        if tokens.at_statement() and tokens.starts_a_line(tokens.index):
            break
        tokens.index += 1
    for found in words[start : tokens.index]:
        if found in ("=", "("):
            break
        tokens.faulty.add(found)
    if words[start] not in OPENERS:
        tokens.faulty.update(("init", "rules", "actions"))
