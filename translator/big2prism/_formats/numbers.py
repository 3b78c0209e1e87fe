"""Spells exact numbers and rational functions for each kind of file."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from big2prism._base.errors import InputError
from big2prism._markov.weighted import Exact

_LARGEST_PRISM_INT = 2**31 - 1

# A whole number or a name, or an operator with its operands.
Tree = int | str | tuple[str, list["Tree"]]


def speller(style: str, parameters: list[str]) -> Callable[[Exact], str]:
    """`parameters` has the legal name of each parameter."""
    if style == "decimal":
        if parameters:
            raise InputError('a parametric model has no decimals; use the style "prism" or "jani"')
        return _decimal
    if style == "fraction" and not parameters:
        return str
    if style not in ("fraction", "prism", "jani"):
        raise InputError(f'unknown number style "{style}"; there are decimal, fraction, prism and jani')
    write = _jani if style == "jani" else _prism if style == "prism" else lambda tree: _infix(tree, str)
    spelled: dict[Exact, str] = {}

    def spell(value: Exact) -> str:
        if value not in spelled:
            spelled[value] = write(_tree(value, parameters))
        return spelled[value]

    return spell


def _decimal(value: Fraction) -> str:
    """The shortest text that reads back as the nearest double."""
    return repr(value.numerator / value.denominator).removesuffix(".0")


def _tree(value: Exact, names: list[str]) -> Tree:
    above: list[Tree] = []
    below: list[Tree] = []
    if isinstance(value, Fraction):
        constant = value
    else:
        (top, above), (bottom, below) = _factors(value.numer, names), _factors(value.denom, names)
        constant = top / bottom
    numerator = _product(constant.numerator, above)
    denominator = _product(constant.denominator, below)
    return numerator if denominator == 1 else ("/", [numerator, denominator])


def _factors(polynomial: Exact, names: list[str]) -> tuple[Fraction, list[Tree]]:
    """Factored, because multiplying out (1 - p)^9 would lose digits when a checker puts doubles in."""
    if polynomial.is_ground:
        content, factors = polynomial.LC, []
    elif polynomial.is_linear or polynomial.is_term:
        content, primitive = polynomial.primitive()
        factors = [(primitive, 1)]
    else:
        content, factors = polynomial.factor_list()
    constant = Fraction(int(content.numerator), int(content.denominator))
    trees: list[Tree] = []
    for factor, power in factors:
        scale, whole = factor.clear_denoms()
        constant /= int(scale) ** power
        terms = [
            _product(int(coefficient), [name for name, n in zip(names, powers, strict=True) for _ in range(n)])
            for powers, coefficient in sorted(whole.terms(), key=lambda term: term[1] < 0)
        ]
        trees += [terms[0] if len(terms) == 1 else ("+", terms)] * power
    return constant, trees


def _product(coefficient: int, factors: list[Tree]) -> Tree:
    factors = factors if coefficient == 1 and factors else [coefficient, *factors]
    return factors[0] if len(factors) == 1 else ("*", factors)


def _infix(tree: Tree, whole: Callable[[int], str], within: str = "+") -> str:
    if isinstance(tree, str):
        return tree
    if isinstance(tree, int):
        return whole(tree)
    operator, operands = tree
    if operator == "/":
        return f"{_infix(operands[0], whole, '*')}/{_infix(operands[1], whole, '/')}"
    texts = [_infix(operand, whole, operator) for operand in operands]
    text = "*".join(texts) if operator == "*" else " + ".join(texts).replace("+ -", "- ").replace("- 1*", "- ")
    return text if within in ("+", operator) else f"({text})"


def _prism(tree: Tree) -> str:
    return _infix(tree, lambda number: str(number) if abs(number) <= _LARGEST_PRISM_INT else f"{number}.0")


def _jani(tree: Tree) -> str:
    if isinstance(tree, str):
        return f'"{tree}"'
    if isinstance(tree, int):
        # A JSON reader may round a longer number, so it is put together from exact parts.
        if abs(tree) < 2**53:
            return f"{tree}.0"
        high, low = divmod(tree, 10**15)
        return _jani(("+", [("*", [high, 10**15]), low]))
    operator, operands = tree
    if len(operands) == 1:
        return _jani(operands[0])
    middle = len(operands) // 2
    left, right = _jani((operator, operands[:middle])), _jani((operator, operands[middle:]))
    return f'{{"op": "{operator}", "left": {left}, "right": {right}}}'
