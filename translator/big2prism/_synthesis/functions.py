"""Computes closed forms with Storm's rational functions. They cross to sympy term by term, never as text."""

from __future__ import annotations

import itertools
from fractions import Fraction

import numpy as np
import stormpy
import sympy
from stormpy.numbers.developer.cln import create_factorized_polynomial

from big2prism._base.errors import CheckerError
from big2prism._checkers.storm.building import Builder, StormObject
from big2prism._markov.graph import Graph
from big2prism._markov.sparse import Mask, Numbers, Structure, starts_of
from big2prism._synthesis.objective import Objective
from big2prism._synthesis.quotient import Quotient, Sum

_serial_numbers = itertools.count()


def prepare() -> None:
    """Calling this imports the module."""


def simplified(function: sympy.Expr) -> sympy.Expr:
    return sympy.factor(function)


class Functions:
    """Converts between sympy's rational functions and Storm's."""

    def __init__(self, symbols: list[sympy.Symbol]) -> None:
        self._symbols = symbols
        self._variables = [stormpy.numbers.Variable(f"p{next(_serial_numbers)}") for _ in symbols]

    @staticmethod
    def constant(value: Fraction | int) -> StormObject:
        return _function(stormpy.RawPolynomial(stormpy.RationalFunctionCoefficient(str(value))))

    def to_storm(self, function: sympy.Expr) -> StormObject:
        above, below = (self._polynomial(part) for part in sympy.fraction(sympy.together(function)))
        return above / below

    def _polynomial(self, expression: sympy.Expr) -> StormObject:
        total = stormpy.RawPolynomial(stormpy.RationalFunctionCoefficient(0))
        for powers, coefficient in sympy.Poly(expression, *self._symbols, sympy.Dummy()).terms():
            term = stormpy.RawPolynomial(stormpy.RationalFunctionCoefficient(str(coefficient)))
            for variable, power in zip(self._variables, powers, strict=False):
                for _ in range(power):
                    term = term * stormpy.RawPolynomial(variable)
            total = total + term
        return _function(total)

    def to_sympy(self, function: StormObject) -> sympy.Expr:
        if function.is_constant():
            return _rational(function.constant_part())
        plain = function.rational_function()
        return self._expression(plain.numerator) / self._expression(plain.denominator)

    def _expression(self, polynomial: StormObject) -> sympy.Expr:
        symbols = {variable.name: symbol for variable, symbol in zip(self._variables, self._symbols, strict=True)}
        terms = []
        for term in polynomial:
            powers = term.monomial.exponents if term.monomial else []
            terms.append(sympy.Mul(_rational(term.coeff), *(symbols[v.name] ** power for v, power in powers)))
        return sympy.Add(*terms)


def _rational(number: StormObject) -> sympy.Expr:
    value = Fraction(str(number))
    return sympy.Rational(value.numerator, value.denominator)


def _function(polynomial: StormObject) -> StormObject:
    one = stormpy.RawPolynomial(stormpy.RationalFunctionCoefficient(1))
    return stormpy.RationalFunction(create_factorized_polynomial(polynomial), create_factorized_polynomial(one))


class _Chain:
    """A quotient without choices, as a chain of rational functions. A CTMC is taken jump by jump."""

    def __init__(self, model: Quotient, atoms: list[StormObject]) -> None:
        self._model = model
        self._zero, self._one = Functions.constant(0), Functions.constant(1)

        def value(terms: Sum) -> StormObject:
            return sum((atoms[atom] * Functions.constant(factor) for atom, factor in terms), self._zero)

        self._weights = [[(target, value(terms)) for target, terms in rows[0].steps] for rows in model.rows]
        totals = [sum((weight for _, weight in row), self._zero) for row in self._weights]
        if any(total == self._zero for total in totals):
            raise CheckerError("the weights of a state add up to 0, so they cannot all be positive")
        self._rows = [[(t, w / total) for t, w in row] for row, total in zip(self._weights, totals, strict=True)]
        self.state_rewards = [value(terms) for terms in model.rewards]
        self._step_rewards = [value(rows[0].reward) for rows in model.rows]
        targets = np.array([target for row in self._rows for target, _ in row], dtype=np.int64)
        sizes = [len(row) for row in self._rows]
        self.structure = Structure(model.kind, starts_of([1] * len(sizes)), starts_of(sizes), targets)

    def indicator(self, states: Mask) -> list[StormObject]:
        return [self._one if holds else self._zero for holds in states]

    def iterate(
        self, values: list[StormObject], steps: int, live: Mask, won: Mask, earn: bool = False
    ) -> list[StormObject]:
        rest = self.indicator(won)
        earned = [a + b if earn else self._zero for a, b in zip(self.state_rewards, self._step_rewards, strict=True)]
        for _ in range(steps):
            values = [
                sum((chance * values[target] for target, chance in row), earned[state]) if live[state] else rest[state]
                for state, row in enumerate(self._rows)
            ]
        return values

    def earning(self) -> Mask:
        rewards = zip(self.state_rewards, self._step_rewards, strict=True)
        return np.array([staying != self._zero or moving != self._zero for staying, moving in rewards])

    def ask(self, text: str, goal: Mask, everywhere: bool) -> list[StormObject]:
        builder = Builder(stormpy.RationalFunction, lambda value: value)
        rows = self._weights if self._model.kind == "ctmc" else self._rows
        structure = self.structure._replace(kind="ctmc" if self._model.kind == "ctmc" else "dtmc")
        entries = Numbers.each([value for row in rows for _, value in row])
        model = builder.model(structure, entries, {"through": self._model.through, "goal": goal})
        model.add_reward_model("r", builder.reward(Numbers.each(self.state_rewards), Numbers.each(self._step_rewards)))
        result = stormpy.model_checking(model, stormpy.parse_property(text), only_initial_states=not everywhere)
        if result is None:
            raise CheckerError("Storm has no closed form for this kind of property")
        return [result.get_value(state) for state in range(structure.size if everywhere else 1)]


def closed_form(model: Quotient, atoms: list[sympy.Expr], objective: Objective, operator: str) -> sympy.Expr:
    functions = Functions(sorted({symbol for atom in atoms for symbol in atom.free_symbols}, key=str))
    chain = _Chain(model, [functions.to_storm(atom) for atom in atoms])
    op, _, lower, upper, _ = objective
    through, goal = model.through, model.goal
    if upper is not None:
        start = chain.state_rewards if op == "I" else chain.indicator(goal)
        values = chain.iterate(start, upper - lower, through & ~goal, goal, earn=op == "C")
    elif op in "FC":
        graph = Graph(chain.structure)
        if op == "C":
            goal = graph.unable_to_reach(chain.earning())
        if not graph.almost_surely(through, goal, every_choice=True)[0]:
            return sympy.oo
        values = chain.ask('R{"r"}=? [ F "goal" ]', goal, False)
    else:
        text = {"P": 'P=? [ "through" U "goal" ]', "S": 'LRA=? [ "goal" ]', "R": 'R{"r"}=? [ LRA ]'}[operator]
        values = chain.ask(text, goal, lower > 0)
    return functions.to_sympy(chain.iterate(values, lower, through, np.zeros_like(goal))[0])
