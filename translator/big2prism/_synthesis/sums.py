"""Weights and rewards as sums of atoms, and the equations that are made of them."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from big2prism._language.values import Formula, Number, Value, apply, symbols_in

# Each term is the number of an atom, and its factor. Atom 0 is the number 1.
Sum = tuple[tuple[int, Number], ...]
Steps = tuple[tuple[int, Sum], ...]

ONE: Sum = ((0, 1),)
# A target whose value is 0.
OUT = -1


class Row(NamedTuple):
    """A choice of state s, as the equation `sum(weight * (x[target] - x[s])) + earned = 0`.

    Weights are not divided by their total, so what a step earns is multiplied by it.
    `more` adds `sum(factor * x[target])`.
    """

    steps: Steps
    earned: Sum = ()
    more: Steps = ()

    def total(self) -> Sum:
        return added(weight for _, weight in self.steps)


Rows = list[list[Row]]
STOP = Row(((OUT, ONE),))


def added(sums: Iterable[Sum]) -> Sum:
    parts = [part for part in sums if part]
    if len(parts) == 1:
        return parts[0]
    factors: dict[int, Number] = {}
    for part in parts:
        for atom, factor in part:
            factors[atom] = factors[atom] + factor if atom in factors else factor
    return tuple(sorted(term for term in factors.items() if term[1]))


def scaled(terms: Sum, by: Number) -> Sum:
    return terms if by == 1 else tuple((atom, factor * by) for atom, factor in terms if by)


class Atoms:
    """Numbers the atoms: the symbols, and the formulas that are not taken apart."""

    def __init__(self) -> None:
        self.formulas: list[Value] = [1]
        self._numbers: dict[Value, int] = {}
        self._sums: dict[Value, Sum] = {}

    def _atom(self, formula: Value) -> Sum:
        if formula not in self._numbers:
            self._numbers[formula] = len(self.formulas)
            self.formulas.append(formula)
        return ((self._numbers[formula], 1),)

    def sum_of(self, value: Value) -> Sum:
        if isinstance(value, int | Fraction):
            # Whole factors stay ints, which are far quicker than fractions.
            return scaled(ONE, value.numerator if value.denominator == 1 else value)
        assert isinstance(value, Formula)
        if value not in self._sums:
            self._sums[value] = self._taken_apart(value)
        return self._sums[value]

    def _taken_apart(self, formula: Formula) -> Sum:
        op, first, last = formula.op, formula.operands[0], formula.operands[-1]
        if op == "neg":
            return scaled(self.sum_of(first), -1)
        if op == "*" and not (isinstance(first, Formula) and isinstance(last, Formula)):
            return self.product(self.sum_of(first), self.sum_of(last))
        if op == "/" and formula.type == "float" and isinstance(last, int | Fraction):
            return scaled(self.sum_of(first), 1 / Fraction(last))
        if op in ("+", "-"):
            terms = added([self.sum_of(first), scaled(self.sum_of(last), 1 if op == "+" else -1)])
            symbols = [name for atom, _ in terms for name in symbols_in(self.formulas[atom])]
            # Atoms are bounded one by one, which for p - p * q would lose even the sign.
            if len(symbols) == len(set(symbols)):
                return terms
        return self._atom(formula)

    def product(self, one: Sum, other: Sum) -> Sum:
        return added(scaled(self._times(*sorted((a, b))), f * g) for a, f in one for b, g in other)

    def _times(self, first: int, second: int) -> Sum:
        return self._atom(apply("*", self.formulas[first], self.formulas[second])) if first else ((second, 1),)
