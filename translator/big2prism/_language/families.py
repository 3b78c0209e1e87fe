"""The members of a rule or predicate family, found from the values that a match shows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from math import prod
from typing import TypeVar

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_EXPANSION
from big2prism._language.bigraphs import SetDecidesStructureError
from big2prism._language.scope import Locals, Scope
from big2prism._language.syntax import Use
from big2prism._language.values import (
    BadValueError,
    Concrete,
    Formula,
    Value,
    substitute,
    symbols_in,
    value_text,
    variable,
)

T = TypeVar("T")

_MOST_COMPARED = 20

# For each set's variable, the position of its value in the set.
Positions = dict[str, int]
Equations = Sequence[tuple[Value, object]]


class Family:
    """A name with arguments, such as `move(i, j + 1)`, that stands for a member per choice from its sets."""

    def __init__(self, scope: Scope, use: Use) -> None:
        self._scope = scope
        self.use = use
        names = sorted(set(scope.sets_in(use.arguments)))
        scope.used.update(names)
        self._domains = {"$" + name: scope.sets[name] for name in names}
        self.local: dict[str, Value] = {name: variable("set", name, scope.sets[name].type) for name in names}
        self.arguments = [scope.evaluate(argument, self.local) for argument in use.arguments]
        # Where each argument is a set as it stands or a known value, nothing needs to be worked out.
        self._plain = all(not isinstance(a, Formula) or a.size == 1 for a in self.arguments)
        self.size = prod(domain.size for domain in self._domains.values())

    def require_no_symbols(self, what: str) -> None:
        for argument in self.arguments:
            if isinstance(argument, Formula) and symbols_in(argument):
                raise self._scope.structural(self.use.at, argument, what)

    def values(self, positions: Positions) -> dict[str, Concrete]:
        return {name: self._domains[name].at(position) for name, position in positions.items()}

    def value_of(self, value: Value, known: dict[str, Concrete], at: int) -> Value:
        try:
            return substitute(value, known)
        except BadValueError as error:
            where = ", ".join(f"{name[1:]} = {value_text(found)}" for name, found in known.items())
            raise self._scope.source.error(at, f"{error}, for {where}") from None

    def arguments_for(self, known: dict[str, Concrete]) -> tuple[Value, ...]:
        if self._plain:
            return tuple([known.get(str(a.operands[0]), a) if isinstance(a, Formula) else a for a in self.arguments])
        return tuple([self.value_of(argument, known, self.use.at) for argument in self.arguments])

    def order(self, positions: Positions) -> int:
        """The member's place in the list of all members, in which sets vary slowest that come first by name."""
        order = 0
        for name, domain in self._domains.items():
            order = order * domain.size + positions[name]
        return order

    def _free(self, fixed: Positions, names: Sequence[str] | None) -> list[str]:
        free = [name for name in self._domains if name not in fixed and (names is None or name in names)]
        if prod(self._domains[name].size for name in free) > MAX_EXPANSION:
            sets = ", ".join(name[1:] for name in free)
            cause = (
                f"{self.use.name} would be spelled out for more than the limit of {MAX_EXPANSION:,} values of {sets}"
            )
            raise self._scope.source.error(self.use.at, cause)
        return free

    def members(self, fixed: Positions, names: Sequence[str] | None = None) -> Iterator[Positions]:
        """Every way to give the named sets, or all that are not fixed, a value."""
        free = self._free(fixed, names)
        for choice in product(*(range(self._domains[name].size) for name in free)):
            yield {**fixed, **dict(zip(free, choice, strict=True))}

    def all_values(self) -> Iterator[dict[str, Concrete]]:
        """The sets' values for each member, with each set's values ascending."""
        names = self._free({}, None)
        columns = [sorted(map(domain.at, range(domain.size))) for domain in self._domains.values()]
        return (dict(zip(names, choice, strict=True)) for choice in product(*columns))

    def variants(self, build: Callable[[list[Value], Locals], T]) -> list[tuple[Positions, T]]:
        """Build the family in one piece, or in one for each value of the sets that decide its structure.

        `build` gets the arguments and, by name, the sets that they use.
        """

        def variant(known: dict[str, Concrete]) -> T:
            sets = {name: known.get("$" + name, value) for name, value in self.local.items()}
            return build(list(self.arguments_for(known)), sets)

        deciding: list[str] = []
        while True:
            try:
                return [(fixed, variant(self.values(fixed))) for fixed in self.members({}, deciding)]
            except SetDecidesStructureError as need:
                deciding.extend(need.variables)

    def overlaps(self, other: Family) -> bool:
        """Whether the two have a member in common, as far as that is cheap to tell."""
        small, large = (self, other) if self.size <= other.size else (other, self)
        if small.size > _MOST_COMPARED or large.size > MAX_EXPANSION or any(map(symbols_in, large.arguments)):
            return self.arguments == other.arguments
        with suppress(InputError):
            return any(
                large.solve(list(zip(large.arguments, small.arguments_for(known), strict=True)), {})
                for known in small.all_values()
            )
        return False

    def solve(self, equations: Equations, fixed: Positions) -> list[Positions]:
        """The members for which each formula has its value."""
        fixed, harder = dict(fixed), []
        for formula, wanted in equations:
            if isinstance(formula, Formula) and formula.size == 1:
                name = str(formula.operands[0])
                found = self._domains[name].positions(wanted)
                if not found or fixed.setdefault(name, found[0]) != found[0]:
                    return []
            else:
                harder.append((formula, wanted))
        return self._search(harder, fixed)

    def _search(self, equations: Equations, fixed: Positions) -> list[Positions]:
        known = self.values(fixed) if equations else {}
        pending = []
        for formula, wanted in equations:
            rest = self.value_of(formula, known, self.use.at)
            if isinstance(rest, Formula):
                pending.append((rest, wanted))
            elif rest != wanted:
                return []
        if not pending:
            return [fixed] if len(fixed) == len(self._domains) else list(self.members(fixed))
        for formula, wanted in pending:
            if len(formula.variables) == 1 and (root := _root(formula, wanted)) is not None:
                (name,) = formula.variables
                choices = [{**fixed, name: position} for position in self._domains[name].positions(root)]
                break
        else:
            smallest = min(sorted(pending[0][0].variables), key=lambda name: self._domains[name].size)
            choices = list(self.members(fixed, [smallest]))
        return [member for choice in choices for member in self._search(pending, choice)]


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
