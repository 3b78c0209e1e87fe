"""The value of a property as a function of the symbolic weights."""

from __future__ import annotations

import builtins
import keyword
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import starmap
from typing import TYPE_CHECKING

import sympy
from sympy.printing.str import StrPrinter

from big2prism._base.source import printable
from big2prism._base.tables import html_table

if TYPE_CHECKING:
    from big2prism._synthesis.ratios import Product, Terms


@dataclass(frozen=True)
class ClosedForm:
    """A property's value in the initial state. It holds wherever all the model's weights are positive."""

    property: str
    function: sympy.Expr
    """In plain `sympy.Symbol`s with the names of the weights."""
    value: float | None = None
    """The value at the point that was given as `at`."""
    sensitivities: Mapping[str, float] | None = None
    """The derivative in each weight at that point."""

    def _lines(self, function: str) -> list[str]:
        lines = [f"{printable(self.property)} = {function}"]
        if self.value is not None:
            lines.append(f"  value at the point: {self.value:.10g}")
            lines += [f"  sensitivity to {name}: {slope:.10g}" for name, slope in (self.sensitivities or {}).items()]
        return lines

    def __str__(self) -> str:
        return "\n".join(self._lines(str(self.function)))

    def _repr_html_(self) -> str:
        rows = [["function", str(self.function)], *(line.strip().split(": ") for line in self._lines("")[1:])]
        return html_table(["", self.property], rows)


class _ParsablePrinter(StrPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name: str = symbol.name
        is_taken = keyword.iskeyword(name) or hasattr(sympy, name) or hasattr(builtins, name)
        return name if name.isidentifier() and not is_taken else f"Symbol({name!r})"


def parsable_text(function: sympy.Expr) -> str:
    """Text that sympy reads back as this function, even if a weight is called E, beta or lambda."""
    return str(_ParsablePrinter().doprint(function))


def expression(factors: Product | float, names: Sequence[str]) -> sympy.Expr:
    if isinstance(factors, float):
        return sympy.oo if factors > 0 else -sympy.oo
    symbols = [sympy.Symbol(name) for name in names]
    power = cache(lambda place, exponent: symbols[place] ** exponent)

    def polynomial(terms: Terms) -> sympy.Expr:
        return sympy.Add(*(sympy.Mul(factor, *starmap(power, enumerate(powers))) for powers, factor in terms.items()))

    return sympy.Mul(*(polynomial(terms) ** exponent for terms, exponent in factors))
