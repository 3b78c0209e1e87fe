"""Compares a closed form with the text of an expected one. The text is parsed, and never evaluated."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping

import sympy

from big2prism._base.errors import InputError

_OPERATIONS: dict[type[ast.operator], Callable[..., sympy.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def _function(node: ast.expr, symbols: Mapping[str, sympy.Symbol]) -> sympy.Expr:
    match node:
        case ast.Constant(value=int(number)):
            return sympy.Integer(number)
        case ast.Name(id=name):
            return symbols.get(name, sympy.Symbol(name))
        case ast.BinOp(left, op, right) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_function(left, symbols), _function(right, symbols))
    raise SyntaxError


def are_equal(function: sympy.Expr, text: str) -> bool:
    # Symbols of one name differ if their assumptions do.
    symbols = {symbol.name: symbol for symbol in function.free_symbols}
    try:
        expected = _function(ast.parse(text, mode="eval").body, symbols)
    except SyntaxError:
        raise InputError(f"a closed form has only names, whole numbers and + - * / **, unlike {text!r}") from None
    return bool(sympy.cancel(function - expected) == 0)
