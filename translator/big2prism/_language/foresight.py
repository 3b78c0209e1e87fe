"""Counts what a term would take without building it, so that one past the limits is refused at once."""

from __future__ import annotations

from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_CALL_DEPTH, MAX_ROUNDS, MAX_TERM_SIZE
from big2prism._language.loops import Loops
from big2prism._language.scope import Locals, Scope, SetDecidesStructureError
from big2prism._language.syntax import BigraphDeclaration, Loop, Term
from big2prism._language.usage import names_in
from big2prism._language.values import Value

_MOST_STEPS = 20_000
_ONE_NODE = Term("ion", 0)


class Cost(NamedTuple):
    """Lower bounds. `calls` are those of a definition to itself."""

    nodes: int = 0
    rounds: int = 0
    calls: int = 0

    def plus(self, other: Cost, times: int = 1) -> Cost:
        return Cost(*(own + times * more for own, more in zip(self, other, strict=True)))


def too_deep(scope: Scope, call: Term, recurs: bool) -> InputError:
    cause = f"definitions call one another deeper than the limit of {MAX_CALL_DEPTH:,}"
    if recurs:
        cause = (
            f"the bigraph {call.name} is defined in terms of itself, deeper than the limit of "
            f"{MAX_CALL_DEPTH:,} calls; a recursion ends through a choice, as in (n == 0 ? 1 : ...)"
        )
    return scope.source.error(call.at, cause)


class Foresight:
    """What it has no steps left for counts as nothing. So does a faulty term, of which building will tell."""

    def __init__(self, scope: Scope, loops: Loops) -> None:
        self._scope = scope
        self._loops = loops
        self._steps = 0
        self._calls: list[str] = []
        self._known: dict[str, Cost] = {}
        self.endless: InputError | None = None

    def cost(self, term: Term, local: Locals, parameters: Locals) -> Cost:
        self._steps += 1
        if self._steps > _MOST_STEPS or self.endless:
            return Cost()
        try:
            return self._cost(term, local, parameters)
        except (InputError, SetDecidesStructureError):
            self._steps = _MOST_STEPS
            return Cost()

    def _cost(self, term: Term, local: Locals, parameters: Locals) -> Cost:
        if term.op == "reference":
            return self._call(term, local, parameters)
        if term.op == "comprehension":
            # Rounds that all make a node can be counted without going through them.
            bodies = [_ONE_NODE, *term.parts] if _makes_a_node(term.parts[0]) else term.parts
            return max(self._comprehension(term.detail, body, local, parameters) for body in bodies)
        if term.op == "choice":
            return self.cost(term.parts[not self._scope.decides(term.arguments[0], local)], local, parameters)
        if term.op == "repeat":
            copies, body = self._scope.evaluate(term.arguments[0], local), self.cost(term.parts[0], local, parameters)
            return body._replace(nodes=body.nodes * copies if isinstance(copies, int) and copies > 0 else 0)
        total = Cost(int(term.op == "ion"))
        for part in term.parts:
            total = total.plus(self.cost(part, local, parameters))
        return total

    def _call(self, call: Term, local: Locals, parameters: Locals) -> Cost:
        found = self._scope.bigraphs.get(call.name)
        if not isinstance(found, BigraphDeclaration):
            return Cost(len(found.controls) if found else 0)
        if len(self._calls) >= MAX_CALL_DEPTH:
            self.endless = too_deep(self._scope, call, call.name in self._calls)
            return Cost()
        values = [self._scope.evaluate(argument, local) for argument in call.arguments]
        inside: dict[str, Value] = {**parameters, **dict(zip(found.formals, values, strict=False))}
        # As text, since 1 and 1.0 are equal but do not divide alike.
        key = f"{call.name}{inside}"
        if key not in self._known:
            self._calls.append(call.name)
            self._known[key] = self.cost(found.body, inside, inside)
            self._calls.pop()
        return self._known[key].plus(Cost(calls=int(self._calls[-1:] == [call.name])))

    def _comprehension(self, loops: tuple[Loop, ...], body: Term, local: Locals, parameters: Locals) -> Cost:
        if not loops:
            return self.cost(body, local, parameters)
        loop, (size, rows, have_passed) = loops[0], self._loops.rounds_of(loops, local)
        total = Cost(0, size)
        is_filtered = loop.test is not None and not have_passed
        if is_filtered and len(loops) == 1:
            return total
        are_alike = not is_filtered and _deciding_names(loops[1:], body).isdisjoint(loop.names)
        for row in rows:
            self._steps += 1
            if self._steps > _MOST_STEPS or total.nodes > MAX_TERM_SIZE or total.rounds > MAX_ROUNDS:
                break
            inside = {**local, **dict(zip(loop.names, row, strict=True))}
            if not is_filtered or (loop.test and self._scope.decides(loop.test, inside)):
                total = total.plus(self._comprehension(loops[1:], body, inside, parameters), size if are_alike else 1)
            if are_alike:
                break
        return total


def _makes_a_node(term: Term) -> bool:
    if term.op == "choice":
        return all(map(_makes_a_node, term.parts))
    return term.op == "ion" or (term.op in ("chain", "wiring") and any(map(_makes_a_node, term.parts)))


def _deciding_names(loops: tuple[Loop, ...], term: Term) -> set[str]:
    """The names on which the size of a term within these loops may depend."""
    names = names_in(*(value for loop in loops for value in (*loop.values, loop.test)))
    names |= set() if term.op == "ion" else names_in(*term.arguments)
    inner = term.detail if term.op == "comprehension" else ()
    return names.union(*(_deciding_names(inner, part) for part in term.parts))
