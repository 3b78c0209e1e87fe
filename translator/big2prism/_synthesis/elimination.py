"""Solves the equations of a chain for its first state, by eliminating the others."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from flint import fmpz_mpoly

from big2prism._base.errors import CheckerError
from big2prism._language.values import Value
from big2prism._synthesis.ratios import Product, Ratio, lowest, operate, packed, ratio_of, ring_of
from big2prism._synthesis.sums import OUT, Row, Sum

# `line[OWN] * x = sum(line[state] * x[state]) + line[VALUE]`. A line may be scaled freely, so it needs no fractions.
# In the long run, EARNED and TIME add up what a state sees before it comes back.
Line = dict[int, fmpz_mpoly]
_OWN, _VALUE, _EARNED, _TIME = -2, -3, -4, -5


class Task(NamedTuple):
    """Take `delay` steps by `waiting`, earn 1 if in a `goal` state, then earn by `rows` for `horizon` steps.

    With `clocks`, the answer is what the rows earn in the long run, for each unit that their clocks earn.
    """

    symbols: Sequence[str]
    atoms: Mapping[int, Value]
    waiting: list[Row]
    delay: int
    goal: list[int]
    rows: list[Row]
    horizon: int | None
    clocks: list[Sum] | None


def prepare() -> None:
    """Calling this imports the module."""


def _multiple(one: fmpz_mpoly, others: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    for other in others:
        if not other.is_one():
            one = one * (other / one.gcd(other))
    return one


def _reduced(line: Line) -> Line:
    common, *others = sorted(line.values(), key=len)
    for other in others:
        if common.is_one():
            return line
        common = common.gcd(other)
    return line if common.is_one() or common.is_zero() else {key: part / common for key, part in line.items()}


def _substituted(line: Line, lines: Mapping[int, Line]) -> Line:
    """With the right sides of `lines` in place of their states."""
    shares = {state: lowest(line[state], other[_OWN]) for state, other in lines.items()}
    first, *rest = [share.below for share in shares.values()]
    scale = _multiple(first, rest)
    result = {key: part if scale.is_one() else part * scale for key, part in line.items() if key not in lines}
    for state, (above, below) in shares.items():
        factor = above * (scale / below) if rest else above
        for key, part in lines[state].items():
            if key != _OWN:
                result[key] = result[key] + factor * part if key in result else factor * part
    if _VALUE in result:
        # It can reach a class that is solved, so it does not recur.
        result.pop(_EARNED, None)
        result.pop(_TIME, None)
    return _reduced(result)


def _stepped(start: Line, lines: list[Line], steps: int) -> Line:
    for _ in range(steps):
        if not (reached := {state: lines[state] for state in start if state >= 0}):
            break
        start = _substituted(start, reached)
    return start


def _without_loop(state: int, line: Line) -> Line:
    if state not in line:
        return line
    line[_OWN] = line[_OWN] - line.pop(state)
    if not line[_OWN].is_zero():
        return line
    if _TIME not in line:
        raise CheckerError("the weights that leave some states add up to 0, so they cannot all be positive")
    # It is the last state of a closed class.
    return _reduced({_OWN: line[_TIME], _VALUE: line[_EARNED]})


def _eliminated(start: Line, lines: list[Line]) -> Line:
    """Takes first the state that makes the fewest new steps."""
    last = len(lines)
    left = {last: start}
    sources: dict[int, set[int]] = {}
    for state in (found := [last]):
        for target in left[state]:
            if target >= 0:
                if target not in left:
                    left[target] = _without_loop(target, lines[target])
                    found.append(target)
                sources.setdefault(target, set()).add(state)

    def cost(state: int) -> tuple[int, int]:
        return len(sources[state]) * (len(left[state]) - 1), -state

    queue = sorted(map(cost, sources))
    while queue:
        entry = heapq.heappop(queue)
        if (state := -entry[1]) not in sources or entry != cost(state):
            continue
        line, before = left.pop(state), sources.pop(state)
        after = [target for target in line if target >= 0]
        for source in before:
            left[source] = _without_loop(source, _substituted(left[source], {state: line}))
        for target in after:
            sources[target] |= before
            sources[target] -= {state, target}
        for neighbour in before.union(after) - {last}:
            heapq.heappush(queue, cost(neighbour))
    return left[last]


def closed_form(task: Task) -> Product:
    one = ring_of(len(task.symbols)).constant(1)
    atoms = {number: ratio_of(atom, task.symbols) for number, atom in task.atoms.items()}

    @cache
    def ratio(terms: Sum) -> Ratio:
        total = Ratio(one * 0, one)
        for atom, factor in terms:
            total = operate("+", total, operate("*", atoms[atom], ratio_of(factor, task.symbols)))
        return total

    def line_of(row: Row, clock: Sum | None = None) -> Line:
        earned = [(_VALUE, row.earned)] * bool(row.earned) if clock is None else [(_EARNED, row.earned), (_TIME, clock)]
        parts = [(key, ratio(terms)) for key, terms in ((_OWN, row.total()), *row.steps, *earned) if key != OUT]
        if parts[0][1].above.is_zero():
            raise CheckerError("the weights of a state add up to 0, so they cannot all be positive")
        scale = _multiple(one, [part.below for _, part in parts])
        return {key: above * (scale / below) for key, (above, below) in parts}

    start = _stepped({_OWN: one, 0: one}, list(map(line_of, task.waiting)), task.delay)
    start[_VALUE] = sum((start[state] for state in task.goal if state in start), one * 0)
    lines = list(map(line_of, task.rows, task.clocks) if task.clocks else map(line_of, task.rows))
    start = _eliminated(start, lines) if task.horizon is None else _stepped(start, lines, task.horizon)
    return packed(lowest(start[_VALUE], start[_OWN]))
