"""Builds a rule from its declaration, and says what is wrong with a bad one."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import counted
from big2prism._base.limits import MAX_PATTERN_SIZE
from big2prism._language.bigraphs import Builder
from big2prism._language.families import is_free
from big2prism._language.scope import Locals, Scope, SetDecidesStructureError
from big2prism._language.syntax import RuleDeclaration, Term
from big2prism._language.usage import constants_in
from big2prism._language.values import Formula, Value, call_text, symbols_in
from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.system import Condition


class BuiltRule(NamedTuple):
    """`slots` has the formula and offset of each slot, those of the redex first, and `tests` those of each test.

    If `reactum_waits`, a value read off the state decides its shape, and `reactum` has only its sites and names.
    """

    declaration: RuleDeclaration
    redex: Bigraph
    reactum: Bigraph
    origins: list[int]
    conditions: list[Condition]
    weight: Value | None
    slots: list[tuple[Formula, int]]
    tests: list[tuple[Value, int]]
    reactum_waits: bool = False

    @property
    def is_ruled_out(self) -> bool:
        return any(not isinstance(test, Formula) for test, _ in self.tests)


def build_pattern(scope: Scope, builder: Builder, term: Term, local: Locals) -> Bigraph:
    pattern = builder.build(term, local)
    if len(pattern.controls) > MAX_PATTERN_SIZE:
        cause = f"a redex, predicate or condition may have at most {MAX_PATTERN_SIZE:,} nodes, and this has more"
        raise scope.source.error(term.at, cause)
    return pattern


def build_rule(scope: Scope, declaration: RuleDeclaration, local: Locals) -> BuiltRule:
    builder = Builder(scope)
    redex = build_pattern(scope, builder, declaration.redex, local)
    name = declaration.name
    if fault := _solidity_fault(redex):
        raise scope.source.error(declaration.redex.at, f"the left side of {name} is not solid: {fault}")
    tests = _open_tests(scope, declaration, local)
    if tests and not isinstance(tests[-1][0], Formula):
        # A test that fails protects the rest from being worked out, as n > 0 does par(n - 1, A).
        slots = list(zip(builder.slots, builder.slot_places, strict=True))
        return BuiltRule(declaration, redex, redex, list(range(len(redex.sites))), [], Fraction(0), slots, tests)
    waits = False
    try:
        reactum = builder.build(declaration.reactum, local, redex.outer)
    except SetDecidesStructureError as need:
        if not any(map(is_free, need.variables)):
            raise
        scope.used.update(constants_in(declaration.reactum, scope.bigraphs))
        builder, waits = Builder(scope), True
        builder.build(declaration.redex, local)
        sites = len(redex.sites if declaration.origins is None else declaration.origins)
        reactum = Bigraph(redex.regions, [], [], [], [(~0,)] * sites, redex.links, redex.outer, redex.inner)
    if fault := _interface_fault(redex, reactum):
        raise scope.source.error(declaration.reactum.at, f"the two sides of {name} do not fit: {fault}")
    conditions = [
        Condition(build_pattern(scope, builder, guard.pattern, local), guard.in_context, guard.negated)
        for guard in declaration.guards
    ]
    weight = None if declaration.weight is None else scope.typed(declaration.weight, local, "float")
    slots = list(zip(builder.slots, builder.slot_places, strict=True))
    origins = _origins(scope, declaration, redex, reactum)
    return BuiltRule(declaration, redex, reactum, origins, conditions, weight, slots, tests, waits)


def _open_tests(scope: Scope, declaration: RuleDeclaration, local: Locals) -> list[tuple[Value, int]]:
    """The tests that do not hold for every member, up to the first that fails for all."""
    tests: list[tuple[Value, int]] = []
    for written in declaration.tests:
        test = scope.test(written, local)
        if isinstance(test, Formula) and symbols_in(test):
            raise scope.structural(written.at, test, "a rule's test")
        if test is not True:
            tests.append((test, written.at))
        if test is False:
            break
    return tests


def _origins(scope: Scope, declaration: RuleDeclaration, redex: Bigraph, reactum: Bigraph) -> list[int]:
    name, left, right = declaration.name, len(redex.sites), len(reactum.sites)
    if declaration.origins is None:
        if left != right:
            cause = (
                f"{name} has {counted(left, 'site')} on the left and {right} on the right; say which fills which "
                "with @ [...], and mind that a control that is not atomic holds a site unless it is written A.1"
            )
            raise scope.source.error(declaration.reactum.at, cause)
        return list(range(left))
    if len(declaration.origins) != right:
        cause = f"the map of {name} fills {counted(len(declaration.origins), 'site')}, but its right side has {right}"
        raise scope.source.error(declaration.origins_at, cause)
    origins = []
    for expression in declaration.origins:
        site = scope.known(expression, {}, "int", "an instantiation map")
        if not isinstance(site, int) or not 0 <= site < left:
            cause = f"there is no site {site}: the left side of {name} has {counted(left, 'site')}, numbered from 0"
            raise scope.source.error(expression.at, cause)
        origins.append(site)
    return origins


def _solidity_fault(redex: Bigraph) -> str | None:
    if not redex.controls:
        return "it has no node"
    holder: dict[int, int] = {}
    for site, parents in enumerate(redex.sites):
        if not parents:
            return f"site {site} has no parent"
        for parent in parents:
            if parent < 0:
                return f"site {site} sits directly in region {~parent}"
            if holder.setdefault(parent, site) != site:
                return f"sites {holder[parent]} and {site} are siblings in {redex.controls[parent][0]}"
    occupied = set()
    for control, parents in zip(redex.controls, redex.parents, strict=True):
        regions = sorted(~parent for parent in parents if parent < 0)
        if len(regions) > 1:
            return f"regions {regions[0]} and {regions[1]} share the node {call_text(control[0], ())}"
        occupied.update(regions)
    for region in range(redex.regions):
        if region not in occupied:
            return f"region {region} holds no node"
    return _link_fault(redex)


def _link_fault(redex: Bigraph) -> str | None:
    degrees = redex.degrees()
    names = {link: name for name, link in redex.outer.items()}
    for name, link in redex.inner.items():
        if link in names:
            return f"the inner name {name} is on one link with the name {names[link]}"
        if not degrees[link]:
            return f"the inner name {name} reaches no port"
        names[link] = name
    for name, link in redex.outer.items():
        if not degrees[link]:
            return f"the outer name {name} is idle"
    return None


def _interface_fault(redex: Bigraph, reactum: Bigraph) -> str | None:
    if redex.regions != reactum.regions:
        return f"the left has {counted(redex.regions, 'region')} and the right has {reactum.regions}"
    for name in redex.outer:
        if name not in reactum.outer:
            return f"the outer name {name} is only on the left; keep it on the right as an idle name, | {{{name}}}"
    for name in reactum.outer:
        if name not in redex.outer:
            return f"the outer name {name} is only on the right; close it there with /{name}"
    for name in sorted(redex.inner.keys() ^ reactum.inner.keys()):
        return f"the inner name {name} is only on the {'left' if name in redex.inner else 'right'}"
    return None
