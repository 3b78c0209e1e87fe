"""The members of a rule or predicate family, found from the values that a match shows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import TypeVar

from big2prism._base.limits import MAX_EXPANSION
from big2prism._language.bigraphs import SetDecidesStructureError
from big2prism._language.scope import Scope
from big2prism._language.syntax import Use
from big2prism._language.values import BadValueError, Concrete, Formula, Value, substitute, variable

T = TypeVar("T")

# For each set's variable, the position of its value in the set.
Positions = dict[str, int]
Equations = Sequence[tuple[Value, object]]


class Family:
    """A name with arguments, such as `move(i, j + 1)`, that stands for a member per choice from its sets."""

    def __init__(self, scope: Scope, use: Use) -> None:
        self._scope = scope
        self.use = use
        names = list(dict.fromkeys(scope.sets_in(use.arguments)))
        scope.used.update(names)
        self._domains = {"$" + name: scope.sets[name] for name in names}
        self.local: dict[str, Value] = {name: variable("set", name, scope.sets[name].type) for name in names}
        self.arguments = [scope.evaluate(argument, self.local) for argument in use.arguments]
        self.size = prod(domain.size for domain in self._domains.values())

    def values(self, positions: Positions) -> dict[str, Concrete]:
        return {name: self._domains[name].at(position) for name, position in positions.items()}

    def value_of(self, value: Value, known: dict[str, Concrete], at: int) -> Value:
        try:
            return substitute(value, known)
        except BadValueError as error:
            where = ", ".join(f"{name[1:]} = {found}" for name, found in known.items())
            raise self._scope.source.error(at, f"{error}, for {where}") from None

    def arguments_for(self, known: dict[str, Concrete]) -> tuple[Value, ...]:
        return tuple([self.value_of(argument, known, self.use.at) for argument in self.arguments])

    def order(self, positions: Positions) -> int:
        """The member's place in the list of all members, in which the first set varies slowest."""
        order = 0
        for name, domain in self._domains.items():
            order = order * domain.size + positions[name]
        return order

    def members(self, fixed: Positions, names: Sequence[str] | None = None) -> Iterator[Positions]:
        """Every way to give the named sets, or all that are not fixed, a value."""
        free = [name for name in self._domains if name not in fixed and (names is None or name in names)]
        if prod(self._domains[name].size for name in free) > MAX_EXPANSION:
            sets = ", ".join(name[1:] for name in free)
            cause = (
                f"{self.use.name} would be spelled out for more than the limit of {MAX_EXPANSION:,} values of {sets}"
            )
            raise self._scope.source.error(self.use.at, cause)
        for choice in product(*(range(self._domains[name].size) for name in free)):
            yield {**fixed, **dict(zip(free, choice, strict=True))}

    def variants(self, build: Callable[[list[Value]], T]) -> list[tuple[Positions, T]]:
        """Build the family in one piece, or in one for each value of the sets that decide its structure."""
        deciding: list[str] = []
        while True:
            try:
                return [
                    (fixed, build(list(self.arguments_for(self.values(fixed))))) for fixed in self.members({}, deciding)
                ]
            except SetDecidesStructureError as need:
                deciding.extend(need.variables)

    def solve(self, equations: Equations, fixed: Positions) -> list[Positions]:
        """The members for which each formula has its value."""
        known = self.values(fixed)
        pending = []
        for formula, wanted in equations:
            rest = self.value_of(formula, known, self.use.at)
            if isinstance(rest, Formula):
                pending.append((rest, wanted))
            elif rest != wanted:
                return []
        if not pending:
            return list(self.members(fixed))
        for formula, wanted in pending:
            if len(formula.variables) == 1 and (root := _root(formula, wanted)) is not None:
                (name,) = formula.variables
                choices = [{**fixed, name: position} for position in self._domains[name].positions(root)]
                break
        else:
            smallest = min(sorted(pending[0][0].variables), key=lambda name: self._domains[name].size)
            choices = list(self.members(fixed, [smallest]))
        return [member for choice in choices for member in self.solve(pending, choice)]


def _root(formula: Value, wanted: object) -> object:
    """The only value of its one variable that could give the formula this value, or None if that is not plain."""
    while isinstance(formula, Formula) and formula.size > 1:
        if not isinstance(wanted, int | Fraction):
            return wanted
        op, left, right = formula.op, formula.operands[0], formula.operands[-1]
        number, inner = (right, left) if isinstance(left, Formula) else (left, right)
        if op == "neg":
            wanted = -wanted
        elif not isinstance(number, int | Fraction):
            return None
        elif op == "+":
            wanted -= number
        elif op == "-":
            wanted = wanted + number if inner is left else number - wanted
        elif op == "*":
            wanted = Fraction(wanted, number)
        elif op == "/" and inner is left and formula.type == "float":
            wanted *= number
        else:
            return None
        formula = inner
    return wanted
