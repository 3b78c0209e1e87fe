"""Parses expressions and tests, by precedence climbing, and writes them back."""

from __future__ import annotations

import math

from big2prism._language.cursor import ModelTokens, is_name
from big2prism._language.syntax import Expression
from big2prism._language.values import COMPARISONS, FUNCTIONS, operation_text, value_text

_CHOICE, _NOT, _COMPARISON = 1, 4, 5
PRECEDENCE = {
    "?": _CHOICE,
    "or": 2,
    "and": 3,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    **dict.fromkeys("+-", 6),
    **dict.fromkeys("*/%", 7),
    "^": 8,
}


def parse_expression(tokens: ModelTokens, weakest: int = _CHOICE) -> Expression:
    levels = 1
    tokens.descend()
    left = _operand(tokens)
    compared = None
    while (level := PRECEDENCE.get(op := tokens.words[tokens.index], 0)) >= weakest:
        at = tokens.at
        tokens.index += 1
        tokens.descend()
        levels += 1
        right = parse_expression(tokens, level + (op not in "^?"))
        if op == "?":
            tokens.expect(":")
            left = Expression(op, at, (left, right, parse_expression(tokens)))
        elif level == _COMPARISON and compared:
            left = Expression("and", at, (left, Expression(op, at, (compared, right))))
        else:
            left = Expression(op, at, (left, right))
        compared = right if level == _COMPARISON else None
    tokens.ascend(levels)
    tokens.edge_of_expression = tokens.index
    return left


def parse_test(tokens: ModelTokens) -> Expression:
    """Up to a `?`, if one follows."""
    return parse_expression(tokens, _CHOICE + 1)


def _operand(tokens: ModelTokens) -> Expression:
    word, at = tokens.word, tokens.at
    first = word[:1]
    if first.isdigit():
        return Expression("literal", at, (), tokens.number())
    if first == '"':
        return Expression("literal", at, (), tokens.string())
    if tokens.accept("inf"):
        return Expression("literal", at, (), math.inf)
    if word == "-":
        return _negation(tokens)
    if tokens.accept("("):
        inside = parse_expression(tokens)
        tokens.expect(")")
        return inside
    if word == "_":
        raise tokens.source.error(at, "_ can only be a whole argument in the lists of the system, as in r(_, 1)")
    if not is_name(word):
        tokens.edge_of_expression = tokens.index
        raise tokens.unexpected("a digit before the decimal point" if word == "." else "a number, a string or a name")
    tokens.index += 1
    following = tokens.word
    if word in FUNCTIONS and following == "(":
        return _call(tokens, word, at)
    if word == "not" and not tokens.at_statement() and (following[:1] in ('"', "(") or _is_atom(following)):
        return Expression("not", at, (parse_expression(tokens, _NOT),))
    return Expression("name", at, (), word)


def _is_atom(word: str) -> bool:
    return is_name(word) or word[:1].isdigit() or word == "inf"


def _call(tokens: ModelTokens, name: str, at: int) -> Expression:
    tokens.index += 1
    arguments = tokens.listed(parse_expression, ")")
    if name in ("min", "max") and len(arguments) >= 2:
        result = arguments[0]
        for argument in arguments[1:]:
            tokens.descend()
            result = Expression(name, at, (result, argument))
        tokens.ascend(len(arguments) - 1)
        return result
    if name in ("min", "max") or not 1 <= len(arguments) <= 1 + (name == "log"):
        wanted = {"min": "2 or more arguments", "max": "2 or more arguments", "log": "a number and perhaps a base"}
        raise tokens.source.error(at, f"{name} takes {wanted.get(name, '1 argument')}, but has {len(arguments)} here")
    return Expression(name, at, arguments)


def _negation(tokens: ModelTokens) -> Expression:
    """As in BigraphER, a minus sign takes the whole product after it, even after `/` or `^`.

    It stops at `%`, which BigraphER lacks: `-1 % n` is `n - 1`.
    """
    at, before = tokens.at, tokens.words[tokens.index - 1]
    tokens.index += 1
    negated, levels = parse_expression(tokens, PRECEDENCE["^"]), 0
    while before != "%" and (op := tokens.word) in ("*", "/"):
        if not levels and before in ("/", "^"):
            reading = f"a {before} -b {op} c is read as a {before} -(b {op} c)"
            tokens.source.warn(at, f"a minus sign takes the whole product after it: {reading}; add brackets")
        operator_at = tokens.at
        tokens.index += 1
        tokens.descend()
        levels += 1
        negated = Expression(op, operator_at, (negated, parse_expression(tokens, PRECEDENCE["^"])))
    tokens.ascend(levels)
    return Expression("neg", at, (negated,))


def expression_text(expression: Expression, weakest: int = _CHOICE) -> str:
    """In brackets, if its operator binds less tightly than `weakest`."""
    op, operands = expression.op, expression.operands
    if not operands:
        return value_text(expression.value) if op == "literal" else "_" if op == "free" else str(expression.value)
    if op in FUNCTIONS:
        return operation_text(op, [expression_text(operand) for operand in operands])
    level = _NOT if op == "not" else PRECEDENCE["-" if op == "neg" else op]
    # An operand of the same level needs no brackets on the side to which the operator groups.
    grouped = -1 if level == _COMPARISON or op == "neg" else len(operands) - 1 if op in "^?" else 0
    texts = [expression_text(operand, level + (side != grouped)) for side, operand in enumerate(operands)]
    if op == "neg" and operands[0].op == "%":
        texts = [f"({texts[0]})"]
    text = operation_text(op, texts)
    return f"({text})" if level < weakest else text
