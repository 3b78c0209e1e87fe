"""Evaluates terms to bigraphs."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from big2prism._base.errors import counted
from big2prism._base.limits import (
    MAX_CALL_DEPTH,
    MAX_DEPTH,
    MAX_FORMULA_DEPTH,
    MAX_FORMULA_SIZE,
    MAX_MODEL_SIZE,
    MAX_RECURSIVE_CALLS,
    MAX_TERM_SIZE,
    heavy_work,
)
from big2prism._base.source import Source
from big2prism._language.foresight import Foresight, too_deep
from big2prism._language.grammar import parse_alone
from big2prism._language.links import family_of, has_vanished, link_names, note_vanished, wired
from big2prism._language.loops import Loops
from big2prism._language.scope import Locals, Scope
from big2prism._language.scope import SetDecidesStructureError as SetDecidesStructureError
from big2prism._language.syntax import BigraphDeclaration, Expression, Term
from big2prism._language.usage import free_names
from big2prism._language.values import Formula, Value, normalised, symbols_in
from big2prism_runtime.algebra import MismatchError, Part, Workbench
from big2prism_runtime.bigraph import Bigraph, Slot


def bind(scope: Scope, name: str, at: int, formals: tuple[str, ...], values: list[Value]) -> dict[str, Value]:
    require_arguments(scope, name, at, formals, len(values))
    return dict(zip(formals, values, strict=True))


def with_callers(scope: Scope, called: BigraphDeclaration, own: Locals, callers: Locals, at: int) -> Locals:
    """As in BigraphER, a definition also sees the parameters of those that use it, and they hide constants."""
    for name, value in callers.items():
        if name not in own and scope.constants.get(name, value) != value and ("constant", name) in free_names(called):
            cause = f"inside {called.name}, {name} now means the parameter {name} here, and not the constant {name}"
            scope.warn_once(at, f"{cause}; rename one of them")
    return {**callers, **own}


def require_arguments(scope: Scope, name: str, at: int, formals: tuple[str, ...], given: int) -> None:
    if len(formals) != given:
        hint = (
            "; a number has a decimal point, not a decimal comma" if _has_tight_comma(scope, at, given, formals) else ""
        )
        raise scope.source.error(at, f"{name} takes {counted(len(formals), 'argument')}, but has {given} here{hint}")


def _has_tight_comma(scope: Scope, at: int, given: int, formals: tuple[str, ...]) -> bool:
    call = scope.source.text_from(at, 200).partition(")")[0]
    pieces = call.split(",")
    return given > len(formals) > 0 and any(
        a[-1:].isdigit() and b[:1].isdigit() for a, b in zip(pieces, pieces[1:], strict=False)
    )


def _overgrown(arguments: Iterable[Value]) -> Formula | None:
    """A recursion adds to a formula over sets with each call, so a long one needs their values."""
    formulas = (argument for argument in arguments if isinstance(argument, Formula) and not symbols_in(argument))
    return next((f for f in formulas if f.depth > MAX_FORMULA_DEPTH // 2 or f.size > MAX_FORMULA_SIZE // 4), None)


def parse_state(scope: Scope, text: str) -> Bigraph:
    """The state that a text stands for, such as one that `term_text` wrote."""
    source = Source(text, "<state>")
    own = Scope(source, {}, {})
    own.controls = scope.controls
    with heavy_work():
        state = Builder(own).build(parse_alone(source), {})
    if state.sites or state.inner:
        raise source.error(0, "a state has no sites and no inner names")
    return state


class Builder:
    """Arguments that depend on sets become slots, numbered in `slots` as they first appear."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._bench = Workbench()
        self._calls: list[str] = []
        self._recursive_calls = 0
        # What a definition that is called sees: the parameters, but not the names that comprehensions bind.
        self._parameters: Locals = {}
        self._loops = Loops(scope)
        # The term that is being built and its parameters, until its cost has been looked at.
        self._unforeseen: tuple[Term, Locals] | None = None
        self._work = 0
        self.slots: dict[Formula, int] = {}
        self.slot_places: list[int] = []

    def build(self, term: Term, local: Locals, wanted_names: Iterable[str] = ()) -> Bigraph:
        """Wanted names that are missing only because no copy of a term was made come back as idle names."""
        found = self._scope.bigraphs.get(term.name) if term.op == "reference" and not term.arguments else None
        if isinstance(found, Bigraph) and not wanted_names:
            self._scope.used.add(term.name)
            self._spend_on(found, 1, term.at)
            self._work = 0
            return found
        self._parameters, self._unforeseen = local, (term, local)
        with heavy_work():
            part = self._part(term, local)
        self._work = 0
        for name in wanted_names:
            if name not in part.outer and has_vanished(self._scope, name):
                part = self._bench.parallel(part, self._bench.wiring(name, ()))
        bigraph = self._bench.finish(part)
        if len(bigraph.controls) > MAX_DEPTH and bigraph.depth() > MAX_DEPTH:
            raise self._scope.source.error(term.at, f"this is nested deeper than the limit of {MAX_DEPTH:,} levels")
        return bigraph

    def _part(self, term: Term, local: Locals) -> Part:
        try:
            return _MEANINGS[term.op](self, term, local)
        except MismatchError as error:
            raise self._scope.source.error(term.at, str(error)) from None

    def _spend(self, at: int, amount: int, extra: int = 0) -> None:
        """`extra` is work that makes no places, and counts only towards the whole model."""
        self._work += amount
        if self._work > MAX_TERM_SIZE:
            cause = f"this bigraph has more than the limit of {MAX_TERM_SIZE:,} nodes, sites and regions"
            raise self._scope.source.error(at, cause)
        scope = self._scope
        if scope.allowance is not None:
            scope.allowance -= amount + extra
            if scope.allowance < 0:
                cause = f"the model's bigraphs together have more than the limit of {MAX_MODEL_SIZE:,} parts"
                raise scope.source.error(at, cause)

    def _count(self, expression: Expression, local: Locals) -> int:
        value = self._scope.decided(expression, local, "a count", "int")
        if not isinstance(value, int) or value < 0:
            raise self._scope.source.error(expression.at, f"a count cannot be negative, but this is {value}")
        if value > MAX_TERM_SIZE:
            raise self._scope.source.error(expression.at, f"this count is above the limit of {MAX_TERM_SIZE:,}")
        return value

    def _argument(self, expression: Expression, local: Locals) -> object:
        value = self._scope.evaluate(expression, local)
        if not isinstance(value, Formula):
            return normalised(value)
        if symbols_in(value):
            raise self._scope.structural(expression.at, value, "the parameter of a control")
        if value not in self.slots:
            self.slots[value] = len(self.slots)
            self.slot_places.append(expression.at)
        return Slot(self.slots[value])

    def ion(self, term: Term, local: Locals) -> Part:
        scope, name = self._scope, term.name
        control = scope.controls.get(name)
        if control is None:
            raise scope.unknown("control", name, term.at, scope.controls)
        scope.used.add(name)
        if len(term.links) != control.arity:
            cause = f"the control {name} has {counted(control.arity, 'port')}, but {len(term.links)} here"
            raise scope.source.error(term.at, cause)
        arguments: tuple[object, ...] = ()
        if term.arguments or control.formals:
            require_arguments(scope, name, term.at, control.formals, len(term.arguments))
            arguments = tuple([self._argument(argument, local) for argument in term.arguments])
        self._spend(term.at, 1, control.arity)
        node = self._bench.ion((name, arguments), link_names(scope, term.links, local), not control.atomic)
        if not term.parts:
            return node
        if control.atomic:
            raise scope.source.error(term.at, f"the control {name} is atomic, so nothing can be nested in it")
        return self._bench.nest(node, self._part(term.parts[0], local))

    def chain(self, term: Term, local: Locals) -> Part:
        bench = self._bench
        self._spend(term.at, 0, len(term.detail))
        result = self._part(term.parts[0], local)
        for (operator, at), operand in zip(term.detail, term.parts[1:], strict=True):
            right = self._part(operand, local)
            try:
                if operator == "|":
                    result = bench.merge(result, right)
                elif operator == "||":
                    result = bench.parallel(result, right)
                else:
                    result = bench.tensor(result, right) if operator == "+" else bench.compose(result, right)
            except MismatchError as error:
                raise self._scope.source.error(at, str(error)) from None
        return result

    def reference(self, term: Term, local: Locals) -> Part:
        scope, name = self._scope, term.name
        found = scope.bigraphs.get(name)
        if found is None:
            raise scope.unknown("bigraph", name, term.at, [*scope.bigraphs, *scope.controls])
        scope.used.add(name)
        if not isinstance(found, BigraphDeclaration):
            require_arguments(scope, name, term.at, (), len(term.arguments))
            self._spend_on(found, 1, term.at)
            return self._bench.copy_of(found)
        self._require_an_end(term)
        self._spend(term.at, 1)
        own = bind(scope, name, term.at, found.formals, [scope.evaluate(a, local) for a in term.arguments])
        if name in self._calls and (grown := _overgrown(own.values())):
            raise SetDecidesStructureError(grown.variables)
        outside = self._parameters
        self._parameters = with_callers(scope, found, own, outside, term.at)
        self._calls.append(name)
        part = self._part(found.body, self._parameters)
        self._calls.pop()
        self._parameters = outside
        return part

    def _require_an_end(self, call: Term) -> None:
        recurs = call.name in self._calls
        if recurs:
            self._recursive_calls += 1
            self._foresee(call)
        if len(self._calls) >= MAX_CALL_DEPTH:
            raise too_deep(self._scope, call, recurs)
        self._require_few_calls(call, self._recursive_calls)

    def _require_few_calls(self, call: Term, calls: int) -> None:
        if calls > MAX_RECURSIVE_CALLS:
            cause = f"the recursion in this bigraph makes more than the limit of {MAX_RECURSIVE_CALLS:,} calls"
            raise self._scope.source.error(call.at, cause)

    def _foresee(self, first: Term) -> None:
        """At the first loop or recursion, for the whole term."""
        if self._unforeseen:
            (term, local), self._unforeseen = self._unforeseen, None
            foresight = Foresight(self._scope, self._loops)
            nodes, rounds, calls = foresight.cost(term, local, local)
            if foresight.endless:
                raise foresight.endless
            self._require_few_calls(first, calls)
            self._loops.require_few(first.at, rounds)
            if nodes > MAX_TERM_SIZE:
                self._spend(first.at, nodes)

    def _spend_on(self, bigraph: Bigraph, copies: int, at: int) -> None:
        size = max(len(bigraph.controls), len(bigraph.sites), bigraph.regions, 1)
        self._spend(at, copies * size, copies * max(sum(map(len, bigraph.ports)), bigraph.links))

    def repeat(self, term: Term, local: Locals) -> Part:
        bench = self._bench
        count = self._count(term.arguments[0], local)
        first, work, slots = bench.size(), self._work, len(self.slots)
        body = bench.finish(self._part(term.parts[0], local), first)
        if count:
            self._work = work
        else:
            self._scope.vanished_links.update(map(family_of, body.outer))
            self.slots = dict(list(self.slots.items())[:slots])
            del self.slot_places[slots:]
        join = bench.merge if term.name == "par" else bench.parallel
        result = bench.placing([], 1 if term.name == "par" else 0)
        self._spend_on(body, count, term.at)
        for _ in range(count):
            result = join(result, bench.copy_of(body))
        return result

    def comprehension(self, term: Term, local: Locals) -> Part:
        bench, body = self._bench, term.parts[0]
        self._foresee(term)
        join = bench.merge if term.name == "par" else bench.parallel
        result, is_empty = bench.placing([], 1 if term.name == "par" else 0), True
        for inside in self._loops.run(term.detail, dict(local)):
            work = self._work
            result, is_empty = join(result, self._part(body, inside)), False
            if self._work == work:
                self._spend(term.at, 1)
        if is_empty:
            note_vanished(self._scope, body)
        return result

    def choice(self, term: Term, local: Locals) -> Part:
        taken, other = term.parts if self._scope.decides(term.arguments[0], local) else term.parts[::-1]
        note_vanished(self._scope, other)
        return self._part(taken, local)

    def site(self, term: Term, local: Locals) -> Part:
        return self._bench.placing([[0]], 1)

    def empty(self, term: Term, local: Locals) -> Part:
        return self._bench.placing([[]] if self._scope.zero_has_site and not term.detail else [], term.detail)

    def _placing(self, term: Term, site_parents: list[list[int]], regions: int) -> Part:
        self._spend(term.at, max(len(site_parents), regions))
        return self._bench.placing(site_parents, regions)

    def identity(self, term: Term, local: Locals) -> Part:
        count = self._count(term.arguments[0], local)
        result = self._placing(term, [[region] for region in range(count)], count)
        for name in link_names(self._scope, term.links, local):
            result = self._bench.parallel(result, self._bench.wiring(name, (name,)))
        return result

    def idle(self, term: Term, local: Locals) -> Part:
        result = self._bench.placing([], 0)
        for name in link_names(self._scope, term.links, local):
            result = self._bench.parallel(result, self._bench.wiring(name, ()))
        return result

    def merge(self, term: Term, local: Locals) -> Part:
        return self._placing(term, [[0]] * self._count(term.arguments[0], local), 1)

    def split(self, term: Term, local: Locals) -> Part:
        count = self._count(term.arguments[0], local)
        return self._placing(term, [list(range(count))], count)

    def placing(self, term: Term, local: Locals) -> Part:
        regions = self._count(term.arguments[0], local)
        for parents in term.detail:
            for parent in parents:
                if (region := self._count(parent, local)) >= regions:
                    cause = f"there is no region {region}: this placing has {regions}, numbered from 0"
                    raise self._scope.source.error(parent.at, cause)
        return self._placing(
            term, [sorted({self._count(p, local) for p in parents}) for parents in term.detail], regions
        )

    def share(self, term: Term, local: Locals) -> Part:
        shared = self._part(term.parts[0], local)
        first = self._bench.size()
        placing = self._bench.finish(self._part(term.parts[1], local), first)
        if placing.controls or placing.outer or placing.inner:
            raise self._scope.source.error(term.parts[1].at, "after 'by' comes a placing, without nodes or names")
        placed = self._bench.nest(self._bench.copy_of(placing), shared)
        return self._bench.nest(self._part(term.parts[2], local), placed)

    def wiring(self, term: Term, local: Locals) -> Part:
        body = self._part(term.parts[0], local) if term.parts else None
        return wired(self._scope, self._bench, term.detail, body, local)


_MEANINGS: dict[str, Callable[[Builder, Term, Locals], Part]] = {
    name: getattr(Builder, name)
    for name in (
        "ion chain reference repeat comprehension choice site empty identity idle merge split placing share wiring"
    ).split()
}
