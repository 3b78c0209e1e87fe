"""Parses bigraph terms, by precedence climbing."""

from __future__ import annotations

from big2prism._language.cursor import ModelTokens, is_name
from big2prism._language.expressions import parse_expression, parse_test
from big2prism._language.syntax import KEYWORDS, Expression, IndexedLink, Link, Loop, Term, Wire

_PRECEDENCE = {"|": 1, "||": 1, "+": 2, "*": 3}
_STARTS_A_TERM = frozenset(("(", "/", "id", "merge", "split", "par", "ppar", "share"))


def parse_term(tokens: ModelTokens, weakest: int = 1) -> Term:
    """A run of operators of one precedence is one chain, however long it is."""
    if weakest == 1 and tokens.index in tokens.choices:
        return _choice(tokens)
    term = _primary(tokens)
    words = tokens.words
    while (level := _PRECEDENCE.get(words[tokens.index], 0)) >= weakest:
        parts = [term]
        operators = []
        while _PRECEDENCE.get(words[tokens.index]) == level:
            operators.append((words[tokens.index], tokens.starts[tokens.index]))
            tokens.index += 1
            parts.append(parse_term(tokens, level + 1))
        term = Term("chain", term.at, tuple(parts), "", (), (), operators)
    return term


def _link(tokens: ModelTokens, may_be_all: bool = False) -> Link:
    word, at = tokens.words[tokens.index], tokens.starts[tokens.index]
    if not word[:1].islower():
        raise tokens.unexpected("the name of a link, in lower case")
    # Any word will do for a link, but one that starts a line more likely follows a link that is missing.
    if word in KEYWORDS and tokens.ahead() not in (",", "}", "[", "/") and tokens.starts_a_line(tokens.index):
        raise tokens.source.error(at, f"expected the name of a link, but found the keyword '{word}'")
    tokens.index += 1
    if not tokens.accept("["):
        return word
    indices = tokens.listed(parse_expression, "]")
    if not indices and not may_be_all:
        raise tokens.source.error(at, f"{word}[] needs an index here; only a closure, /{word}[], stands for them all")
    return IndexedLink(word, at, indices)


def _links(tokens: ModelTokens) -> tuple[Link, ...]:
    tokens.expect("{")
    return tokens.listed(_link, "}")


def _arguments(tokens: ModelTokens) -> tuple[Expression, ...]:
    return tokens.listed(parse_expression, ")") if tokens.accept("(") else ()


def _nested(tokens: ModelTokens) -> Term:
    tokens.descend()
    term = _primary(tokens)
    tokens.ascend()
    return term


def _primary(tokens: ModelTokens) -> Term:
    index = tokens.index
    word, at = tokens.words[index], tokens.starts[index]
    first = word[:1]
    if first.isupper():
        tokens.index += 1
        arguments = _arguments(tokens)
        links = _links(tokens) if tokens.words[tokens.index] == "{" else ()
        return Term("ion", at, (_nested(tokens),) if tokens.accept(".") else (), word, arguments, links)
    if word == "/" or _at_renaming(tokens):
        return _wiring(tokens, at)
    if word == "id":
        return _identity(tokens, at)
    if word == "(":
        return _bracketed(tokens, at)
    if first.isdigit() and (digits := word.replace("_", "").lstrip("0")) in ("", "1"):
        tokens.index += 1
        tokens.has_zero |= not digits
        return Term("empty", at, detail=len(digits))
    if word == "{":
        return Term("idle", at, links=_links(tokens))
    if first.islower() and word not in KEYWORDS:
        tokens.index += 1
        return Term("reference", at, (), word, _arguments(tokens))
    return _keyword_term(tokens, word, at)


def _keyword_term(tokens: ModelTokens, word: str, at: int) -> Term:
    if word not in _STARTS_A_TERM:
        raise tokens.unexpected("a bigraph")
    tokens.index += 1
    if word == "share":
        shared = _nested(tokens)
        tokens.expect("by")
        placing = _nested(tokens)
        tokens.expect("in")
        return Term("share", at, (shared, placing, _nested(tokens)))
    if word in ("merge", "split"):
        count = Expression("literal", at, (), 2)
        if tokens.accept("("):
            count = parse_expression(tokens)
            tokens.expect(")")
        return Term(word, at, arguments=(count,))
    tokens.expect("(")
    loops = []
    while at_loop(tokens):
        tokens.descend()
        loops.append(_loop(tokens))
        tokens.expect(",")
    if loops:
        body = _enclosed(tokens)
        tokens.ascend(len(loops))
        return Term("comprehension", at, (body,), word, detail=tuple(loops))
    count = parse_expression(tokens)
    tokens.expect(",")
    return Term("repeat", at, (_enclosed(tokens),), word, (count,))


def at_loop(tokens: ModelTokens) -> bool:
    """Whether `x in` or `(x, y) in` comes next."""
    distance = 1
    if tokens.word == "(":
        while tokens.ahead(distance) in (",", "_") or tokens.ahead(distance)[:1].isalpha():
            distance += 1
        distance += tokens.ahead(distance) == ")"
    return tokens.ahead(distance) == "in"


def parse_loop_names(tokens: ModelTokens) -> tuple[str, ...]:
    """The names up to and with `in`. A value that is not needed may be called `_`."""

    def name(tokens: ModelTokens) -> str:
        return tokens.take() if tokens.word == "_" else tokens.name()[0]

    at = tokens.at
    names = tokens.listed(name, ")") if tokens.accept("(") else (name(tokens),)
    if not names:
        raise tokens.source.error(at, "expected a name in these brackets")
    if len(set(names) - {"_"}) < len(names) - names.count("_"):
        raise tokens.source.error(at, "two of these names are the same; to compare columns, use a test")
    tokens.expect("in")
    return names


def parse_values(tokens: ModelTokens) -> tuple[str, tuple[Expression, ...]] | None:
    """The form and the expressions of a set or a range, if one comes next."""
    if tokens.accept("{"):
        return "set", tokens.listed(parse_expression, "}")
    if not tokens.accept("["):
        return None
    bounds = []
    for closing in "::]":
        bounds.append(parse_expression(tokens))
        if tokens.word != closing and tokens.word in (",", "]"):
            cause = tokens.unexpected(f"'{closing}'").cause
            raise tokens.source.error(tokens.at, f"{cause}; a range is written [first:step:last], and a set {{a, b}}")
        tokens.expect(closing)
    return "range", tuple(bounds)


def _loop(tokens: ModelTokens) -> Loop:
    at = tokens.at
    names = parse_loop_names(tokens)
    values = parse_values(tokens)
    if values is None:
        wanted = "a range such as [0:1:n - 1], a set such as {1, 3}, or the name of a set or table"
        if tokens.ahead() == "(":
            raise tokens.unexpected(wanted)
        name, name_at = tokens.name(wanted)
        values = "name", (Expression("name", name_at, (), name),)
    return Loop(names, at, *values, parse_expression(tokens) if tokens.accept("if") else None)


def _choice(tokens: ModelTokens) -> Term:
    at = tokens.at
    tokens.descend()
    test = parse_test(tokens)
    tokens.expect("?")
    first = parse_term(tokens)
    tokens.expect(":")
    term = Term("choice", at, (first, parse_term(tokens)), arguments=(test,))
    tokens.ascend()
    return term


def _enclosed(tokens: ModelTokens) -> Term:
    tokens.descend()
    term = parse_term(tokens)
    tokens.expect(")")
    tokens.ascend()
    return term


def _identity(tokens: ModelTokens, at: int) -> Term:
    tokens.index += 1
    following = tokens.words[tokens.index]
    if following == "{":
        return Term("identity", at, arguments=(Expression("literal", at, (), 0),), links=_links(tokens))
    if following != "(":
        return Term("site", at)
    tokens.index += 1
    count = parse_expression(tokens)
    links = _links(tokens) if tokens.accept(",") else ()
    tokens.expect(")")
    return Term("identity", at, arguments=(count,), links=links)


def _regions(tokens: ModelTokens) -> tuple[Expression, ...]:
    tokens.expect("{")
    return tokens.listed(parse_expression, "}")


def _bracketed(tokens: ModelTokens, at: int) -> Term:
    tokens.index += 1
    if tokens.accept("["):
        sites = tokens.listed(_regions, "]")
        tokens.expect(",")
        count = parse_expression(tokens)
        tokens.expect(")")
        return Term("placing", at, arguments=(count,), detail=sites)
    parts = [_enclosed(tokens)]
    operators = []
    while tokens.words[tokens.index] == "(":
        operators.append(("*", tokens.at))
        tokens.index += 1
        parts.append(_enclosed(tokens))
    return Term("chain", at, tuple(parts), detail=operators) if operators else parts[0]


def _at_renaming(tokens: ModelTokens) -> bool:
    word = tokens.word
    if word in KEYWORDS:
        return word not in ("by", "if", "in") and (tokens.ahead(), tokens.ahead(2)) == ("/", "{")
    return word[:1].islower() and tokens.words[tokens.index + 1] in ("/", "[")


def _wiring(tokens: ModelTokens, at: int) -> Term:
    """A run of closures and renamings, and its body."""
    wires = []
    while True:
        word, start = tokens.word, tokens.at
        if tokens.accept("/"):
            wires.append(Wire(None, _links(tokens) if tokens.word == "{" else (_link(tokens, True),), start))
        elif _at_renaming(tokens):
            new_name = _link(tokens)
            if not tokens.accept("/"):
                raise tokens.source.error(start, f"expected a bigraph, but {word}[...] is the name of a link")
            wires.append(Wire(new_name, _links(tokens), start))
        else:
            has_body = word in _STARTS_A_TERM or is_name(word)
            return Term("wiring", at, (_nested(tokens),) if has_body else (), detail=wires)
