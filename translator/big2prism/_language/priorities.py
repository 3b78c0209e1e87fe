"""Turns the entries of the priority classes into the rules that the engine applies."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from big2prism._language import syntax
from big2prism._language.actions import Actions
from big2prism._language.bigraphs import bind, require_arguments
from big2prism._language.domains import Column
from big2prism._language.families import Family, with_every_argument
from big2prism._language.instances import Binder, Catalogue
from big2prism._language.rules import BuiltRule, build_rule
from big2prism._language.scope import Locals, Scope
from big2prism._language.values import Concrete, Formula, Value
from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.system import Instance, PriorityClass, Rule

_MOST_RIVALS = 20


class Listing:
    """`classes` has, for each class as it is written, the binders of each entry."""

    def __init__(self, scope: Scope, kind: str, actions: Actions, plain_rules: dict[str, BuiltRule]) -> None:
        self._scope = scope
        self._kind = kind
        self._actions = actions
        self._plain_rules = plain_rules
        self.catalogue = Catalogue(scope, kind, actions.of)
        self.classes: list[tuple[bool, list[list[Binder]]]] = []
        # Whether the engine was told that no bigraph has sharing, which a right side that waits must keep to.
        self.is_forest = False
        self._exact: set[tuple[str, tuple[Value, ...]]] = set()
        self._listed: dict[str, list[Family]] = {}

    def begin_class(self, instantaneous: bool) -> None:
        self.classes.append((instantaneous, []))
        self._exact, self._listed = set(), {}

    def add(self, use: syntax.Use, knows_actions: bool) -> None:
        scope, (instantaneous, entries) = self._scope, self.classes[-1]
        declaration = scope.rules.get(use.name)
        family = Family(scope, with_every_argument(use, declaration.formals if declaration else ()))
        if declaration is None:
            raise scope.unknown("rule", use.name, use.at, scope.rules)
        scope.used.add(use.name)
        require_arguments(scope, use.name, use.at, declaration.formals, len(family.arguments))
        if self._actions.picks_instances_of(use.name):
            family.require_no_symbols("which rules are in an action")
            if not instantaneous:
                self._actions.foresee(family)
        if self._kind == "abrs" and knows_actions and not instantaneous and not self._actions.mentions(use.name):
            self.catalogue.warn_of_no_action(use.name, use.name, use.at)
        entries.append(list(self._binders(family, declaration, instantaneous)))
        self._warn_of_repeats(family, instantaneous)

    def _binders(self, family: Family, declaration: syntax.RuleDeclaration, instantaneous: bool) -> Iterator[Binder]:
        scope, use = self._scope, family.use

        def build(arguments: list[Value], sets: Locals) -> BuiltRule:
            if not declaration.formals:
                return self._plain_rules[use.name]
            own = bind(scope, use.name, use.at, declaration.formals, arguments)
            return build_rule(scope, declaration, {**sets, **own})

        def reactum_for(known: dict[str, Concrete]) -> Bigraph:
            reactum = family.built(build, known).reactum
            if self.is_forest and not reactum.is_forest():
                cause = "a right side whose shape depends on a _ cannot bring sharing into a model that has none"
                raise scope.source.error(declaration.reactum.at, f"{cause}; give that argument a set")
            return reactum

        for fixed, built in family.variants(build):
            if not isinstance(built.weight, Formula) and not built.is_ruled_out:
                self.catalogue.weight(built, built.weight, instantaneous)
            yield Binder(self.catalogue, family, fixed, built, instantaneous, reactum_for)

    def _warn_of_repeats(self, family: Family, instantaneous: bool) -> None:
        scope, use = self._scope, family.use
        effect = "" if instantaneous or self._kind == "brs" else ", so it counts twice"
        key, earlier = (use.name, tuple(family.arguments)), self._listed.setdefault(use.name, [])
        rivals = [o for o in earlier[:_MOST_RIVALS] if o.size * family.size > 1 or o.is_open or family.is_open]
        if key in self._exact or any(family.overlaps(other) for other in rivals):
            what = "an instance of the rule" if use.arguments else "the rule"
            scope.source.warn(use.at, f"{what} {use.name} is listed twice in this class{effect}")
        self._exact.add(key)
        earlier.append(family)
        named = {name: scope.sets[name] for name in scope.sets_in(use.arguments)}
        columns = [domain for domain in named.values() if isinstance(domain, Column)]
        if effect and columns and all(column.group == columns[0].group for column in columns):
            rows = range(columns[0].size)
            if len({tuple(column.at(row) for column in columns) for row in rows}) < len(rows):
                scope.source.warn(use.at, f"two rows give {use.name} the same arguments{effect}")

    def priority_classes(self, catalogue: Catalogue) -> list[PriorityClass]:
        """With instances that go into this catalogue. In an mbrs, a class's choices come before its delays."""
        classes = []
        for instantaneous, entries in self.classes:
            listed = [
                (entry, binder if catalogue is self.catalogue else binder.afresh(catalogue))
                for entry, binders in enumerate(entries)
                for binder in binders
            ]
            if self._kind != "mbrs" or instantaneous:
                classes.append(PriorityClass([self._rule(entry, b, b) for entry, b in listed], instantaneous))
                continue
            for timed in (False, True):
                rules = [
                    self._rule(entry, binder, partial(_only, timed, binder, catalogue))
                    for entry, binder in listed
                    if self._may_be(timed, binder.family.use.name)
                ]
                classes.append(PriorityClass(rules, False))
        return classes

    def _rule(self, entry: int, binder: Binder, instances: Callable[[Values], list[Instance]]) -> Rule:
        built, name = binder.rule, binder.family.use.name
        uniform = binder.has_like_members and not self._actions.picks_instances_of(name)
        sides = built.redex, built.reactum, built.origins, built.conditions
        return Rule(
            name, entry, *sides, instances, built.reactum_waits, uniform, binder.completions, binder.family.size > 1
        )

    def _may_be(self, timed: bool, rule: str) -> bool:
        return self._actions.picks_instances_of(rule) or self._actions.mentions(rule) != timed


def _only(timed: bool, binder: Binder, catalogue: Catalogue, values: Values) -> list[Instance]:
    return [instance for instance in binder(values) if bool(catalogue.instances[instance.index].actions) != timed]
