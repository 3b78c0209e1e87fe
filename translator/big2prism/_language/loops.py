"""Runs the loops of a comprehension. A filter that compares columns with known values is a look-up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from big2prism._base.errors import InputError, counted
from big2prism._base.limits import MAX_ROUNDS
from big2prism._language.arithmetic import Number
from big2prism._language.domains import Range, range_bounds
from big2prism._language.scope import Locals, Scope
from big2prism._language.syntax import Expression, Loop
from big2prism._language.tables import Row, Table
from big2prism._language.usage import names_in
from big2prism._language.values import Concrete, Formula, Value

_MOST_LOOK_UPS = 64


class _LookUp(NamedTuple):
    columns: tuple[int, ...]
    values: tuple[Expression, ...]


class _Plan(NamedTuple):
    """Only rows that one of the look-ups finds can pass. If they are exact, each of those does."""

    look_ups: list[_LookUp]
    is_exact: bool


class Rounds(NamedTuple):
    size: int
    rows: Iterable[Row]
    have_passed: bool = False


_EVERY_ROW = _Plan([_LookUp((), ())], False)


class Loops:
    """Counts the rounds of all the comprehensions in one term."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._rounds = 0
        self._plans: dict[int, _Plan] = {}

    def run(self, loops: tuple[Loop, ...], local: dict[str, Value]) -> Iterator[dict[str, Value]]:
        """The names that are in scope in each round. Each round changes the mapping of the one before."""
        loop, scope = loops[0], self._scope
        size, rows, have_passed = self.rounds_of(loops, local)
        self._rounds += size
        self.require_few(loop.at, self._rounds)
        inside, test = dict(local), None if have_passed else loop.test
        for row in rows:
            inside.update(zip(loop.names, row, strict=False))
            if test is None or scope.decides(test, inside):
                if len(loops) == 1:
                    yield inside
                else:
                    yield from self.run(loops[1:], inside)

    def require_few(self, at: int, rounds: int) -> None:
        if rounds > MAX_ROUNDS:
            cause = (
                f"the comprehensions of this bigraph take more than the limit of {MAX_ROUNDS:,} rounds; "
                "a filter saves rounds only where it compares a table's columns with =="
            )
            raise self._scope.source.error(at, cause)

    def rounds_of(self, loops: tuple[Loop, ...], local: Locals) -> Rounds:
        loop, scope = loops[0], self._scope
        found = scope.collection(loop.values[0], local) if loop.form == "name" else None
        width = len(found.names) if isinstance(found, Table) else 1
        if len(loop.names) != width:
            holds = f"each row of {loop.values[0].value} has {counted(width, 'value')}"
            cause = holds if isinstance(found, Table) else "a set or range gives one value at a time"
            raise scope.source.error(loop.at, f"{cause}, but this has {counted(len(loop.names), 'name')}")
        if isinstance(found, Table):
            return self._rows(found, loops, local)
        if found is None:
            values = [scope.decided(value, local, "the values of a comprehension") for value in loop.values]
            found = list(dict.fromkeys(values)) if loop.form == "set" else self._range(loop, values)
        if isinstance(found, Range):
            return Rounds(found.size, zip(map(found.at, range(found.size)), strict=True))
        return Rounds(len(found), zip(found, strict=True))

    def _range(self, loop: Loop, values: list[Concrete]) -> Range:
        start, step, end = range_bounds(self._scope.source, loop.values, values)
        if not step:
            raise self._scope.source.error(loop.values[1].at, "the step of a range cannot be 0")
        first: Number = start + 0 * step
        return Range("any", first, step, max((end - start) // step + 1, 0))

    def _rows(self, table: Table, loops: tuple[Loop, ...], local: Locals) -> Rounds:
        plan = self._plans.get(loops[0].at) or self._plans.setdefault(loops[0].at, _plan(loops))
        found: list[Sequence[int]] = []
        for columns, expressions in plan.look_ups:
            key = self._key(expressions, local)
            if not key:
                return Rounds(len(table.rows), table.rows)
            found.append(table.rows_with(columns, key if len(key) > 1 else key[0]))
        numbers = found[0] if len(found) == 1 else sorted(set().union(*found))
        return Rounds(len(numbers), map(table.rows.__getitem__, numbers), plan.is_exact)

    def _key(self, expressions: tuple[Expression, ...], local: Locals) -> Row:
        """Empty if a value is not to be had. The filter then says so, if it ever comes to that value."""
        try:
            values = [self._scope.evaluate(expression, local) for expression in expressions]
        except InputError:
            return ()
        key = tuple([value for value in values if not isinstance(value, Formula)])
        return key if len(key) == len(values) else ()


def _plan(loops: tuple[Loop, ...]) -> _Plan:
    """For the first loop. The filters of later ones narrow it down too."""
    later = {name for loop in loops[1:] for name in loop.names}
    columns = {name: column for column, name in enumerate(loops[0].names)}
    plan = _plan_of(loops[0].test, columns, {*columns}) if loops[0].test else _EVERY_ROW
    kept = {name: column for name, column in columns.items() if name not in later}
    others = [_plan_of(loop.test, kept, {*columns, *later}) for loop in loops[1:] if loop.test]
    return _Plan(reduce(_both, others, plan).look_ups, False) if others else plan


def _plan_of(test: Expression, columns: dict[str, int], unknown: set[str]) -> _Plan:
    if test.op in ("and", "or"):
        left, right = (_plan_of(operand, columns, unknown) for operand in test.operands)
        if test.op == "and":
            return _both(left, right)
        return _Plan(left.look_ups + right.look_ups, left.is_exact and right.is_exact)
    for column, value in (test.operands, test.operands[::-1]) if test.op == "==" else ():
        if column.op == "name" and column.value in columns and not unknown & names_in(value):
            return _Plan([_LookUp((columns[str(column.value)],), (value,))], True)
    return _EVERY_ROW


def _both(left: _Plan, right: _Plan) -> _Plan:
    if len(left.look_ups) * len(right.look_ups) > _MOST_LOOK_UPS:
        return _Plan(left.look_ups, False)
    look_ups = [_LookUp(a.columns + b.columns, a.values + b.values) for a in left.look_ups for b in right.look_ups]
    return _Plan(look_ups, left.is_exact and right.is_exact)
