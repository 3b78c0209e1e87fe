"""Spells exact numbers and rational functions for each kind of file."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from big2prism._base.errors import InputError
from big2prism._markov.weighted import Exact, Weighted

_LARGEST_PRISM_INT = 2**31 - 1
# A double holds any number below the first exactly, and the second is close to its largest.
_LIMB = 10**15
_HUGE = 10**300

# A whole number or a name, or an operator with its operands.
Tree = int | str | tuple[str, list["Tree"]]


def as_written(model: Weighted) -> Weighted:
    """The parametric model with its weights as they were written, and never multiplied out.

    In lowest terms, p^20 / (p^20 + (1 - p)^20) has a denominator whose terms cancel when a checker puts doubles in.
    """
    from big2prism._language.symbolic import to_sympy

    # This raises if weights add up to 0, which only the lowest terms show.
    _ = model.rows
    return Weighted(model.chain, to_sympy, model.parameters)


def speller(style: str, parameters: Sequence[str], written: Sequence[str] = ()) -> Callable[[Exact], str]:
    """`parameters` has the legal name of each parameter. Values from `as_written` need their `written` names too."""
    if style == "decimal":
        if parameters:
            raise InputError('a parametric model has no decimals; use the style "prism" or "jani"')
        return _decimal
    if style == "fraction" and not parameters:
        return _fraction
    if style not in ("fraction", "prism", "jani"):
        raise InputError(f'unknown number style "{style}"; there are decimal, fraction, prism and jani')
    write = _jani if style == "jani" else _prism if style == "prism" else lambda tree: _infix(tree, str)
    spelled: dict[Exact, str] = {}
    legal = dict(zip(written, parameters, strict=False))

    def spell(value: Exact) -> str:
        if value not in spelled:
            spelled[value] = write(_written_tree(value, legal) if legal else _tree(value, parameters))
        return spelled[value]

    return spell


def _decimal(value: Fraction) -> str:
    """The shortest text that reads back as the nearest double."""
    return repr(value.numerator / value.denominator).removesuffix(".0")


def _fraction(value: Fraction) -> str:
    """As `str` would write it, but for Python's limit on the digits of an int."""
    return f"{Decimal(value.numerator):f}/{Decimal(value.denominator):f}".removesuffix("/1")


def _tree(value: Exact, names: Sequence[str]) -> Tree:
    above: list[Tree] = []
    below: list[Tree] = []
    if isinstance(value, Fraction):
        constant = value
    else:
        (top, above), (bottom, below) = _factors(value.numer, names), _factors(value.denom, names)
        constant = top / bottom
    return _quotient(constant, above, below)


def _written_tree(value: Exact, names: Mapping[str, str]) -> Tree:
    if value.is_Symbol:
        return names[value.name]
    if value.is_Add:
        terms = sorted(value.as_ordered_terms(), key=lambda term: bool(term.as_coeff_Mul()[0] < 0))
        return "+", [_written_tree(term, names) for term in terms]
    constant, factors = value.as_coeff_mul()
    above: list[Tree] = []
    below: list[Tree] = []
    for base, power in (factor.as_base_exp() for factor in factors):
        (above if power > 0 else below).extend([_written_tree(base, names)] * abs(int(power)))
    return _quotient(Fraction(constant.p, constant.q), above, below)


def _quotient(constant: Fraction, above: list[Tree], below: list[Tree]) -> Tree:
    top, bottom = constant.as_integer_ratio()
    if bottom > 1 and max(abs(top), bottom) > _HUGE:
        # In doubles, this would be one infinity divided by another.
        limbs = int(math.log(bottom, _LIMB)) + 1
        above, below = [_shifted(abs(top), limbs), *above], [_shifted(bottom, limbs), *below]
        top, bottom = top // abs(top), 1
    numerator, denominator = _product(top, above), _product(bottom, below)
    return numerator if denominator == 1 else ("/", [numerator, denominator])


def _shifted(number: int, limbs: int) -> Tree:
    """Exactly `number / _LIMB**limbs`. In doubles, only the parts that are too small to matter become 0."""
    if limbs == 1:
        return "+", [number // _LIMB, ("/", [number % _LIMB, _LIMB])]
    lower, upper = limbs // 2, limbs - limbs // 2
    high, low = divmod(number, _LIMB**lower)
    return "+", [_shifted(high, upper), ("/", [_shifted(low, lower), _product(1, [_LIMB] * upper)])]


def _factors(polynomial: Exact, names: Sequence[str]) -> tuple[Fraction, list[Tree]]:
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
        high, low = divmod(tree, _LIMB)
        return _jani(("+", [("*", [high, _LIMB]), low]))
    operator, operands = tree
    if len(operands) == 1:
        return _jani(operands[0])
    middle = len(operands) // 2
    left, right = _jani((operator, operands[:middle])), _jani((operator, operands[middle:]))
    return f'{{"op": "{operator}", "left": {left}, "right": {right}}}'
