"""Turns the syntax tree into the system that the engine explores."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from big2prism._base.errors import InputError, counted, suggestion
from big2prism._base.limits import heavy_work
from big2prism._base.source import Source
from big2prism._language import syntax
from big2prism._language.bigraphs import Builder, bind, require_arguments
from big2prism._language.families import Family
from big2prism._language.grammar import parse_model
from big2prism._language.instances import Actions, Binder, Catalogue
from big2prism._language.predicates import Labels
from big2prism._language.rules import BuiltRule, build_rule
from big2prism._language.scope import Scope
from big2prism._language.values import Concrete, Formula, symbols_in
from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.system import PriorityClass, Rule, System

_MARKOV_KINDS = {"pbrs": "dtmc", "sbrs": "ctmc", "abrs": "mdp", "brs": "mdp"}


class Recipe(NamedTuple):
    """All it takes to make a definition again, here or in another process.

    `symbolic` gives the type that a symbol has unless the model declares it.
    """

    source: Source
    constants: Mapping[str, Concrete]
    symbolic: Mapping[str, str]

    def with_constants(self, constants: Mapping[str, Concrete]) -> Recipe:
        symbolic = {name: type_ for name, type_ in self.symbolic.items() if name not in constants}
        return Recipe(self.source, {**self.constants, **constants}, symbolic)


class Definition:
    """With a list for `errors`, faults are collected there and the faulty declarations left out."""

    def __init__(self, recipe: Recipe, errors: list[InputError] | None = None) -> None:
        self.recipe = recipe
        self.source = recipe.source
        self._errors = errors
        self._broken: set[str] = set()
        self._plain_rules: dict[str, BuiltRule] = {}
        self.binders: list[Binder] = []
        with heavy_work():
            self.syntax = tree = parse_model(recipe.source)
            self.kind = "abrs" if tree.kind == "nbrs" else tree.kind
            self.markov_kind = _MARKOV_KINDS[self.kind]
            self.scope = Scope(recipe.source, recipe.constants, recipe.symbolic)
            self._declare_all(tree.declarations)
            self.actions = self._actions(tree.actions)
            self.catalogue = Catalogue(self.scope, self.kind, self.actions)
            initial = Bigraph(0, [], [], [], [], 0, {}, {})
            with self._collecting():
                initial = self._initial(tree.initial)
            classes = [self._priority_class(rule_class) for rule_class in tree.classes]
            labels = Labels(self.scope)
            for use in tree.predicates:
                with self._collecting():
                    labels.add(use)
            self.labels = labels.labels
            self.system = System(initial, classes, labels.predicates)
        self.symbols = [name for name in self.scope.symbols if name in self.scope.used]

    def unknown_constants(self) -> list[str]:
        """Names given from outside that the model neither declares nor uses."""
        return [name for name in (*self.recipe.constants, *self.recipe.symbolic) if name not in self.scope.used]

    def no_such_constant(self, name: str, also: tuple[str, ...] = ()) -> InputError:
        known = [other for other in (*self.scope.constants, *self.scope.sets) if other not in self.unknown_constants()]
        return InputError(f"the model has no constant {name}{suggestion(name, [*known, *also])}", self.source.name)

    @contextmanager
    def _collecting(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except RecursionError:
            raise InputError("the definitions are nested deeper than the limit", self.source.name) from None
        except InputError as error:
            if self._errors is None:
                raise
            words = error.cause.replace(";", " ").split()
            follows_from_another = words[0] == "unknown" and words[2] in self._broken
            if not follows_from_another and all(str(error) != str(other) for other in self._errors):
                self._errors.append(error)
            self._broken.add(name)

    def _declare_all(self, declarations: tuple[syntax.Declaration, ...]) -> None:
        first: dict[tuple[type, str], int] = {}
        for declaration in declarations:
            kind = syntax.Constant if isinstance(declaration, syntax.ValueSet) else type(declaration)
            earlier = first.setdefault((kind, declaration.name), declaration.at)
            if earlier != declaration.at:
                line = self.source.position(earlier)[0]
                self.source.warn(declaration.at, f"{declaration.name} is declared again, replacing that of line {line}")
            with self._collecting(declaration.name):
                self._declare(declaration)

    def _declare(self, declaration: syntax.Declaration) -> None:
        scope, name = self.scope, declaration.name
        if isinstance(declaration, syntax.Constant | syntax.ValueSet):
            scope.declare_constant(declaration)
        elif len(set(declaration.formals)) < len(declaration.formals):
            raise self.source.error(declaration.at, f"{name} has two parameters of the same name")
        elif isinstance(declaration, syntax.ControlDeclaration):
            scope.controls[name] = declaration
        elif isinstance(declaration, syntax.BigraphDeclaration):
            scope.bigraphs[name] = declaration if declaration.formals else Builder(scope).build(declaration.body, {})
        else:
            if not declaration.formals:
                self._plain_rules[name] = build_rule(scope, declaration, {})
            scope.rules[name] = declaration

    def _actions(self, actions: tuple[syntax.Action, ...]) -> Actions:
        if actions and self.kind != "abrs":
            self.source.warn(actions[0].at, f"a {self.kind} has no actions, so they are ignored; an abrs has")
        else:
            with self._collecting():
                return Actions(self.scope, actions)
        return Actions(self.scope, ())

    def _initial(self, use: syntax.Use) -> Bigraph:
        initial = Builder(self.scope).build(syntax.Term("reference", use.at, (), use.name, use.arguments), {})
        if initial.sites:
            holder = next((initial.controls[p][0] for p in initial.sites[0] if p >= 0), None)
            advice = f"; the first is in {holder}, which is written {holder}.1 when it is empty" if holder else ""
            raise self.source.error(
                use.at, f"the initial state must be ground, but has {counted(len(initial.sites), 'site')}{advice}"
            )
        if initial.inner:
            raise self.source.error(
                use.at, f"the initial state must be ground, but has the inner name {min(initial.inner)}"
            )
        return initial

    def _priority_class(self, rule_class: syntax.RuleClass) -> PriorityClass:
        rules: list[Rule] = []
        listed: set[object] = set()
        for entry, use in enumerate(rule_class.rules):
            with self._collecting():
                family = Family(self.scope, use)
                rules.extend(self._rules(family, entry, rule_class.instantaneous))
                key = (use.name, tuple(family.arguments))
                if key in listed and not rule_class.instantaneous and self.kind != "brs":
                    self.source.warn(use.at, f"the rule {use.name} is listed twice in this class, so it counts twice")
                listed.add(key)
        return PriorityClass(rules, rule_class.instantaneous)

    def _rules(self, family: Family, entry: int, instantaneous: bool) -> Iterator[Rule]:
        scope, use = self.scope, family.use
        declaration = scope.rules.get(use.name)
        if declaration is None:
            raise self.source.error(use.at, f"unknown rule {use.name}{suggestion(use.name, scope.rules)}")
        scope.used.add(use.name)
        require_arguments(scope, use.name, use.at, declaration.formals, len(use.arguments))
        for argument in family.arguments if self.actions.picks_instances_of(use.name) else []:
            if isinstance(argument, Formula) and symbols_in(argument):
                raise scope.structural(use.at, argument, "which rules are in an action")
        if self.kind == "abrs" and not instantaneous and not self.actions.mentions(use.name):
            self.catalogue.warn_of_no_action(use.name, use.name, use.at)
        if (
            self.kind == "brs"
            and not instantaneous
            and declaration.weight is not None
            and not any(binder.rule.weight is not None and not binder.instantaneous for binder in self.binders)
        ):
            self.source.warn(declaration.weight.at, "a brs has no weights, so they are ignored; a pbrs or an sbrs has")
        variants = family.variants(
            lambda arguments: (
                build_rule(scope, declaration, bind(scope, use.name, use.at, declaration.formals, arguments))
                if declaration.formals
                else self._plain_rules[use.name]
            )
        )
        for fixed, built in variants:
            if not isinstance(built.weight, Formula):
                self.catalogue.weight(built, built.weight, instantaneous, use.name)
            binder = Binder(self.catalogue, family, fixed, built, instantaneous)
            self.binders.append(binder)
            yield Rule(use.name, entry, built.redex, built.reactum, built.origins, built.conditions, binder)
