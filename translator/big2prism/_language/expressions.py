"""Parses arithmetic expressions, by precedence climbing."""

from __future__ import annotations

import math

from big2prism._base.tokens import Tokens
from big2prism._language.syntax import KEYWORDS, Expression

PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}


def parse_expression(tokens: Tokens, weakest: int = 1) -> Expression:
    levels = 1
    tokens.descend()
    left = _operand(tokens)
    while PRECEDENCE.get(op := tokens.words[tokens.index], 0) >= weakest:
        at = tokens.at
        tokens.index += 1
        tokens.descend()
        levels += 1
        right = parse_expression(tokens, PRECEDENCE[op] + (op != "^"))
        left = Expression(op, at, (left, right))
    tokens.ascend(levels)
    return left


def _operand(tokens: Tokens) -> Expression:
    word, at = tokens.word, tokens.at
    first = word[:1]
    if first.isdigit():
        return Expression("literal", at, (), tokens.number())
    if first == '"':
        return Expression("literal", at, (), tokens.take()[1:-1])
    if tokens.accept("inf"):
        return Expression("literal", at, (), math.inf)
    if word == "-":
        return _negation(tokens)
    if word == "abs" and tokens.words[tokens.index + 1] == "(":
        tokens.index += 1
        return Expression("abs", at, (_operand(tokens),))
    if tokens.accept("("):
        inside = parse_expression(tokens)
        tokens.expect(")")
        return inside
    if first.isalpha() and word not in KEYWORDS:
        return Expression("name", at, (), tokens.take())
    raise tokens.unexpected("a digit before the decimal point" if word == "." else "a number, a string or a name")


def _negation(tokens: Tokens) -> Expression:
    """As in BigraphER, a minus sign takes the whole product after it, even after `/` or `^`."""
    at, before = tokens.at, tokens.words[tokens.index - 1]
    tokens.index += 1
    negated = parse_expression(tokens, PRECEDENCE["*"])
    if before in ("/", "^") and negated.op in ("*", "/"):
        ahead = tokens.text[at : negated.at]
        if ahead.count("(") == ahead.count(")"):
            reading = f"a {before} -b {negated.op} c is read as a {before} -(b {negated.op} c)"
            tokens.source.warn(at, f"a minus sign takes the whole product after it: {reading}; add brackets")
    return Expression("neg", at, (negated,))
