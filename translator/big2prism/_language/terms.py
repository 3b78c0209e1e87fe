"""Parses bigraph terms, by precedence climbing."""

from __future__ import annotations

from big2prism._language.expressions import parse_expression
from big2prism._language.syntax import KEYWORDS, Expression, ModelTokens, Term

_PRECEDENCE = {"|": 1, "||": 1, "+": 2, "*": 3}
_STARTS_A_TERM = frozenset(("(", "/", "id", "merge", "split", "par", "ppar", "share"))


def parse_term(tokens: ModelTokens, weakest: int = 1) -> Term:
    """A run of operators of one precedence is one chain, however long it is."""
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


def _link_name(tokens: ModelTokens) -> str:
    word = tokens.words[tokens.index]
    if word in KEYWORDS:
        raise tokens.source.error(tokens.at, f"expected the name of a link, but found the keyword '{word}'")
    if not word[:1].islower():
        raise tokens.unexpected("the name of a link, in lower case")
    tokens.index += 1
    return word


def _links(tokens: ModelTokens) -> tuple[str, ...]:
    tokens.expect("{")
    return tokens.listed(_link_name, "}")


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
    if word == "/" or (first.islower() and word not in KEYWORDS and tokens.words[index + 1] == "/"):
        return _wiring(tokens, at)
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
    count = parse_expression(tokens)
    tokens.expect(",")
    return Term("repeat", at, (_enclosed(tokens),), word, (count,))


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


def _wiring(tokens: ModelTokens, at: int) -> Term:
    """A run of closures and renamings, each as (new name or None, links, offset), and its body."""
    wires: list[tuple[str | None, tuple[str, ...], int]] = []
    while True:
        word, start = tokens.word, tokens.at
        if tokens.accept("/"):
            wires.append((None, _links(tokens) if tokens.word == "{" else (_link_name(tokens),), start))
        elif word[:1].islower() and word not in KEYWORDS and tokens.words[tokens.index + 1] == "/":
            tokens.index += 2
            wires.append((word, _links(tokens), start))
        else:
            has_body = word in _STARTS_A_TERM or (word[:1].isalpha() and word not in KEYWORDS)
            return Term("wiring", at, (_nested(tokens),) if has_body else (), detail=wires)
