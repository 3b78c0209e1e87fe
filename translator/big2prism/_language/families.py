"""The members of a rule or predicate family, found from the values that a match shows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any, TypeVar, cast

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_EXPANSION
from big2prism._language.domains import Column, Domain
from big2prism._language.scope import Locals, Scope, SetDecidesStructureError
from big2prism._language.syntax import Expression, Use
from big2prism._language.values import (
    BadValueError,
    Concrete,
    Formula,
    Value,
    normalised,
    substitute,
    symbols_in,
    value_text,
    variable,
)

T = TypeVar("T")

_MOST_COMPARED = 20
_MOST_INDICES = 20

_FREE = "$_"
# For each set's variable, the position of its value in the set. Sets that share their rows share one entry.
Positions = dict[str, int]
Equations = Sequence[tuple[Value, object]]


def is_free(variable_name: str) -> bool:
    return variable_name.startswith(_FREE)


class _AnyValue:
    """What `_` runs over. A value is its own position, and adds nothing to the size of a family."""

    size = 1

    def at(self, position: Any) -> Concrete:
        return normalised(position)

    def positions(self, value: object) -> list[Any]:
        return [value]


def with_every_argument(use: Use, formals: Sequence[str]) -> Use:
    """The bare name of a family has `_` throughout."""
    return use if use.arguments else use._replace(arguments=tuple(Expression("free", use.at) for _ in formals))


class Family:
    """A name with arguments, such as `move(i, j + 1, _)`, that stands for a member per choice from its sets.

    With `binds_names`, an argument that is a new name is free like `_`, and `local` has it.
    """

    def __init__(self, scope: Scope, use: Use, binds_names: bool = False) -> None:
        self._scope = scope
        self.use = use
        self._domains: dict[str, Domain | _AnyValue] = {}
        self._axis: dict[str, str] = {}
        self.local: dict[str, Value] = {}
        for name in sorted(set(scope.sets_in(use.arguments))):
            self._add_set(name)
        for argument in use.arguments if binds_names else ():
            name = str(argument.value)
            if argument.op == "name" and name not in scope.constants and name not in self.local:
                self.local[name] = self._add_free(name)
        self.arguments = [
            self._add_free(str(index)) if argument.op == "free" else scope.evaluate(argument, self.local)
            for index, argument in enumerate(use.arguments)
        ]
        self._axes = {axis: self._domains[axis].size for axis in self._axis.values()}
        # Where each argument is a set as it stands or a known value, nothing needs to be worked out.
        self._plain = all(not isinstance(a, Formula) or a.size == 1 for a in self.arguments)
        self._indices: dict[Formula, dict[Value, list[Positions]]] = {}
        self.size = prod(self._axes.values())
        # Whether the members cannot be listed, since states decide which there are.
        self.is_open = any(map(is_free, self._axes))

    def _add_set(self, name: str) -> None:
        sets, domain = self._scope.sets, self._scope.sets[name]
        together = [name]
        if isinstance(domain, Column):
            together = [other for other, d in sets.items() if isinstance(d, Column) and d.group == domain.group]
        for other in together:
            self._scope.used.add(other)
            self._domains["$" + other], self._axis["$" + other] = sets[other], "$" + together[0]
            self.local[other] = variable("set", other, sets[other].type)

    def _add_free(self, name: str) -> Formula:
        self._domains[_FREE + name], self._axis[_FREE + name] = _AnyValue(), _FREE + name
        return variable("set", "_" + name, "any")

    def require_shown(self, shown: Sequence[Formula], where: str) -> None:
        """Each `_` must follow from the values of these formulas, which a match reads off the state."""
        unknown = {name for name in self._axes if is_free(name)}
        while found := {name for formula in shown if (name := _only_unknown(formula, unknown))}:
            unknown -= found
        for written, argument in zip(self.use.arguments, self.arguments, strict=True):
            if isinstance(argument, Formula) and argument.variables & unknown:
                cause = f"_ reads a value off the state, but {where} of {self.use.name} does not show this one"
                raise self._scope.source.error(written.at, f"{cause}; give it a value or a set")

    def is_told_by(self, shown: Sequence[Formula], fixed: Positions) -> bool:
        """Whether each set that is not fixed stands as it is among these formulas, and none is a table's column."""
        plain = {str(formula.operands[0]) for formula in shown if formula.size == 1}
        return all(
            axis in fixed or (axis in plain and not isinstance(self._domains[axis], Column)) for axis in self._axes
        )

    def require_no_symbols(self, what: str) -> None:
        for argument in self.arguments:
            if isinstance(argument, Formula) and symbols_in(argument):
                raise self._scope.structural(self.use.at, argument, what)

    def values(self, positions: Positions) -> dict[str, Concrete]:
        return {name: self._domains[name].at(positions[axis]) for name, axis in self._axis.items() if axis in positions}

    def value_of(self, value: Value, known: dict[str, Concrete], at: int) -> Value:
        try:
            return substitute(value, known)
        except BadValueError as error:
            where = ", ".join(f"{_spoken(name)} = {value_text(found)}" for name, found in known.items())
            raise self._scope.source.error(at, f"{error}, for {where}") from None

    def arguments_for(self, known: dict[str, Concrete]) -> tuple[Value, ...]:
        if self._plain:
            return tuple([known.get(str(a.operands[0]), a) if isinstance(a, Formula) else a for a in self.arguments])
        return tuple([self.value_of(argument, known, self.use.at) for argument in self.arguments])

    def order(self, positions: Positions) -> int:
        """The member's place in the list of all members, in which sets vary slowest that come first by name."""
        order = 0
        for axis, size in self._axes.items():
            if not is_free(axis):
                order = order * size + positions[axis]
        return order

    def _unfixed(self, fixed: Positions, names: Iterable[str] | None) -> list[str]:
        wanted = self._axes if names is None else {self._axis[name] for name in names}
        axes = [axis for axis in self._axes if axis not in fixed and axis in wanted]
        if any(map(is_free, axes)):
            cause = f"the state does not tell the value of a _ in {self.use.name}; give it a value or a set"
            raise self._scope.source.error(self.use.at, cause)
        if prod(self._axes[axis] for axis in axes) > MAX_EXPANSION:
            sets = ", ".join(axis[1:] for axis in axes)
            cause = (
                f"{self.use.name} would be spelled out for more than the limit of {MAX_EXPANSION:,} values of {sets}"
            )
            raise self._scope.source.error(self.use.at, cause)
        return axes

    def members(self, fixed: Positions, names: Iterable[str] | None = None) -> Iterator[Positions]:
        """Every way to give the named sets, or all that are not fixed, a value."""
        axes = self._unfixed(fixed, names)
        for choice in product(*(range(self._axes[axis]) for axis in axes)):
            yield {**fixed, **dict(zip(axes, choice, strict=True))}

    def all_values(self, names: Iterable[str] | None = None) -> Iterator[dict[str, Concrete]]:
        """The sets' values for each member, with each set's values ascending, and rows in their order."""
        axes = self._unfixed({}, names)
        domains = [self._domains[axis] for axis in axes]
        columns = [sorted(range(d.size), key=None if isinstance(d, Column) else d.at) for d in domains]
        return (self.values(dict(zip(axes, choice, strict=True))) for choice in product(*columns))

    def variants(self, build: Callable[[list[Value], Locals], T]) -> list[tuple[Positions, T]]:
        """Build the family in one piece, or in one for each value of the sets that decide its structure.

        `build` gets the arguments and, by name, the sets that they use.
        """
        deciding: list[str] = []
        while True:
            try:
                return [(fixed, self.built(build, self.values(fixed))) for fixed in self.members({}, deciding)]
            except SetDecidesStructureError as need:
                if any(map(is_free, need.variables)):
                    cause = f"a _ in {self.use.name} would decide the shape of a pattern; give it a value or a set"
                    raise self._scope.source.error(self.use.at, cause) from None
                deciding.extend(need.variables)

    def built(self, build: Callable[[list[Value], Locals], T], known: dict[str, Concrete]) -> T:
        sets = {name: substitute(value, known) for name, value in self.local.items()}
        return build(list(self.arguments_for(known)), sets)

    def overlaps(self, other: Family) -> bool:
        """Whether the two have a member in common, as far as that is cheap to tell."""
        small, large = sorted((self, other), key=lambda family: (family.is_open, family.size))
        if small.is_open:
            pairs = zip(self.arguments, other.arguments, strict=True)
            return all(one == two or is_any(one) or is_any(two) for one, two in pairs)
        if small.size > _MOST_COMPARED or large.size > MAX_EXPANSION or any(map(symbols_in, large.arguments)):
            return self.arguments == other.arguments
        with suppress(InputError):
            return any(large.members_with(small.arguments_for(known)) for known in small.all_values())
        return False

    def members_with(self, arguments: Sequence[Value]) -> list[Positions]:
        """The members that have these as their first arguments."""
        return self.solve(list(zip(self.arguments, arguments, strict=False)), {})

    def solve(self, equations: Equations, fixed: Positions) -> list[Positions]:
        """The members for which each formula has its value."""
        fixed, harder = dict(fixed), list[tuple[Value, object]]()
        for formula, wanted in equations:
            if isinstance(formula, Formula) and formula.size == 1:
                name = str(formula.operands[0])
                found = self._domains[name].positions(wanted)
                if len(found) > 1:
                    harder.append((formula, wanted))
                elif not found or fixed.setdefault(self._axis[name], found[0]) != found[0]:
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
            return [fixed] if len(fixed) == len(self._axes) else list(self.members(fixed))
        choices = self._candidates(pending)
        return [member for choice in choices for member in self._search(pending, {**fixed, **choice})]

    def _candidates(self, pending: list[tuple[Formula, object]]) -> list[Positions]:
        """Values for some more sets, among which are those of every solution."""
        for formula, wanted in pending:
            if len(formula.variables) == 1 and (root := _root(formula, wanted)) is not None:
                (name,) = formula.variables
                if isinstance(wanted, str) and formula.size > 1:
                    return []
                return [{self._axis[name]: position} for position in self._domains[name].positions(root)]
        formula, wanted = min(pending, key=lambda equation: any(map(is_free, equation[0].variables)))
        names = sorted(name for other, _ in pending for name in other.variables if not is_free(name))
        listable = formula.variables <= set(names)
        if listable and prod(self._domains[name].size for name in formula.variables) <= MAX_EXPANSION:
            return self._index(formula).get(cast(Value, wanted), [])
        smallest = min(names or formula.variables, key=lambda name: self._domains[name].size)
        return list(self.members({}, [smallest]))

    def _index(self, formula: Formula) -> dict[Value, list[Positions]]:
        """The sets' positions by the formula's value, for a formula that cannot be turned round."""
        if formula not in self._indices:
            if len(self._indices) > _MOST_INDICES:
                self._indices.clear()
            index: dict[Value, list[Positions]] = {}
            for positions in self.members({}, formula.variables):
                index.setdefault(self.value_of(formula, self.values(positions), self.use.at), []).append(positions)
            self._indices[formula] = index
        return self._indices[formula]


def _spoken(name: str) -> str:
    """A variable as a message calls it."""
    if not is_free(name):
        return name[1:]
    return f"argument {int(name[2:]) + 1}" if name[2:].isdigit() else name[2:]


def is_any(argument: Value) -> bool:
    return isinstance(argument, Formula) and argument.size == 1 and is_free(str(argument.operands[0]))


def _only_unknown(formula: Formula, unknown: set[str]) -> str | None:
    """The one unknown variable of the formula, if the formula's value gives it away."""
    names = formula.variables & unknown
    if len(names) != 1:
        return None
    others = dict.fromkeys(formula.variables - names, 1)
    with suppress(BadValueError):
        if _root(substitute(formula, others), 1) is not None:
            return min(names)
    return None


def _root(formula: Value, wanted: object) -> object:
    """The only value of its one variable that could give the formula this value, or None if that is not plain."""
    while isinstance(formula, Formula) and formula.size > 1:
        if formula.op not in ("neg", "+", "-", "*", "/"):
            return None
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
        elif op == "*" and number:
            wanted = Fraction(wanted, number)
        elif op == "/" and inner is left and formula.type == "float":
            wanted *= number
        else:
            return None
        formula = inner
    return wanted
