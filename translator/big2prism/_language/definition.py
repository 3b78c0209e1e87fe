"""Turns the syntax tree into the system that the engine explores."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from big2prism._base.errors import InputError, counted, recorded_warnings, suggestion, warn
from big2prism._base.limits import MAX_MODEL_SIZE, heavy_work
from big2prism._base.source import Source
from big2prism._language import syntax
from big2prism._language.bigraphs import Builder, bind, require_arguments
from big2prism._language.families import Family
from big2prism._language.grammar import parse_model
from big2prism._language.instances import Actions, Binder, Catalogue, with_article
from big2prism._language.predicates import Labels
from big2prism._language.rules import BuiltRule, build_rule
from big2prism._language.scope import Locals, Scope, UnknownNameError
from big2prism._language.usage import Mention, declared
from big2prism._language.values import Concrete, Formula, Value
from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.system import PriorityClass, Rule, System

_MARKOV_KINDS = {"pbrs": "dtmc", "sbrs": "ctmc", "abrs": "mdp", "brs": "mdp"}
_MOST_RIVALS = 20


class ModelInput(NamedTuple):
    """All it takes to make a definition again, here or in another process.

    `symbolic` gives the type that a symbol has unless the model declares it.
    """

    source: Source
    constants: Mapping[str, Concrete]
    symbolic: Mapping[str, str]

    def with_constants(self, constants: Mapping[str, Concrete]) -> ModelInput:
        symbolic = {name: type_ for name, type_ in self.symbolic.items() if name not in constants}
        return ModelInput(self.source, {**self.constants, **constants}, symbolic)


class Definition:
    """With a list for `errors`, faults are collected there and the faulty declarations left out."""

    def __init__(self, model_input: ModelInput, errors: list[InputError] | None = None) -> None:
        self.input = model_input
        self.source = model_input.source
        with heavy_work():
            self.syntax = tree = parse_model(model_input.source, errors)
            self.kind = "abrs" if tree.kind == "nbrs" else tree.kind
            self.markov_kind = _MARKOV_KINDS[self.kind]
            if tree.has_zero:
                self._evaluate_either_zero(errors)
            else:
                self._evaluate(errors, False)
        self.symbols = [name for name in self.scope.symbols if name in self.scope.used]

    def _evaluate_either_zero(self, errors: list[InputError] | None) -> None:
        """`0` is nothing at all, unless the terms fit together better with BigraphER's `0`, which has a site."""
        attempts = []
        for zero_has_site in (False, True):
            faults: list[InputError] = []
            with recorded_warnings() as messages:
                try:
                    self._evaluate(faults, zero_has_site)
                except InputError as error:
                    faults.append(error)
            attempts.append((faults, messages, dict(vars(self))))
            if not faults:
                break
        faults, messages, outcome = min(attempts, key=lambda attempt: len(attempt[0]))
        vars(self).update(outcome)
        for message in messages:
            warn(message)
        if faults and (errors is None or "system" not in outcome):
            raise faults[0]
        if errors is not None:
            errors += faults

    def _evaluate(self, errors: list[InputError] | None, zero_has_site: bool) -> None:
        tree = self.syntax
        self._errors = errors
        self._broken = set(tree.faulty)
        self.plain_rules: dict[str, BuiltRule] = {}
        self.binders: list[Binder] = []
        self.scope = scope = Scope(self.source, self.input.constants, self.input.symbolic)
        scope.zero_has_site, scope.allowance = zero_has_site, MAX_MODEL_SIZE
        self.actions = Actions(scope)
        self.catalogue = Catalogue(scope, self.kind, self.actions)
        actions = tree.actions if self.kind == "abrs" else ()
        self._declare_all(sorted((*tree.declarations, *(a for a in actions if a.is_block)), key=lambda d: d.at))
        if tree.actions and not actions:
            cause = f"{with_article(self.kind)} has no actions, so they are ignored; an abrs has"
            self.source.warn(tree.actions[0].at, cause)
        for action in actions:
            self._fill(action)
        initial = Bigraph(0, [], [], [], [], 0, {}, {})
        if tree.initial.name:
            with self._collecting():
                initial = self._initial(tree.initial)
        classes = [self._priority_class(rule_class) for rule_class in tree.classes]
        labels = Labels(scope)
        for use in tree.predicates:
            with self._collecting():
                labels.add(use)
        self.labels = labels.labels
        self.system = System(initial, classes, labels.predicates, [p.pattern for p in labels.predicates])
        scope.allowance = None

    def unknown_constants(self) -> list[str]:
        """Names given from outside that the model neither declares nor uses."""
        return [name for name in (*self.input.constants, *self.input.symbolic) if name not in self.scope.used]

    def warn_of_spare_constants(self) -> None:
        """For BigraphER's commands, whose scripts pass one list of constants to several models."""
        for name in self.unknown_constants():
            warn(f"{self.source.name}: warning: {self.no_such_constant(name).cause}")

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
            errors, allowance = self._errors, self.scope.allowance
            if errors is None or len(errors) >= syntax.MOST_ERRORS or (allowance or 0) < 0:
                raise
            follows_from_another = isinstance(error, UnknownNameError) and error.name in self._broken
            if not follows_from_another and all(error.args != other.args for other in errors):
                errors.append(error)
            self._broken.add(name)

    def _declare_all(self, declarations: list[syntax.Declaration | syntax.Action]) -> None:
        latest: dict[Mention, int] = {}
        self.scope.to_come = {declared(d): d.at for d in reversed(self.syntax.declarations)}
        for declaration in declarations:
            if isinstance(declaration, syntax.Action):
                with self._collecting():
                    self.actions.declare(declaration)
                continue
            mention = declared(declaration)
            if mention in latest:
                line = self.source.position(latest[mention])[0]
                self.source.warn(declaration.at, f"{declaration.name} is declared again, replacing that of line {line}")
            latest[mention] = declaration.at
            self.scope.to_come.pop(mention, None)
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
                self.plain_rules[name] = build_rule(scope, declaration, {})
            scope.rules[name] = declaration

    def _fill(self, action: syntax.Action) -> None:
        if not action.is_block:
            with self._collecting():
                self.actions.declare(action)
        for use in action.rules:
            if use.name in self.scope.rules or use.name not in self._broken:
                with self._collecting():
                    self.actions.add_member(action, use)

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
        exact: set[tuple[str, tuple[Value, ...]]] = set()
        listed: dict[str, list[Family]] = {}
        for entry, use in enumerate(rule_class.rules):
            with self._collecting():
                family = Family(self.scope, use)
                rules.extend(self._rules(family, entry, rule_class.instantaneous))
                key, earlier = (use.name, tuple(family.arguments)), listed.setdefault(use.name, [])
                rivals = [other for other in earlier[:_MOST_RIVALS] if other.size * family.size > 1]
                if key in exact or any(family.overlaps(other) for other in rivals):
                    effect = "" if rule_class.instantaneous or self.kind == "brs" else ", so it counts twice"
                    what = "an instance of the rule" if use.arguments else "the rule"
                    self.source.warn(use.at, f"{what} {use.name} is listed twice in this class{effect}")
                exact.add(key)
                earlier.append(family)
        return PriorityClass(rules, rule_class.instantaneous)

    def _rules(self, family: Family, entry: int, instantaneous: bool) -> Iterator[Rule]:
        scope, use = self.scope, family.use
        declaration = scope.rules.get(use.name)
        if declaration is None:
            raise scope.unknown("rule", use.name, use.at, scope.rules)
        scope.used.add(use.name)
        require_arguments(scope, use.name, use.at, declaration.formals, len(use.arguments))
        if self.actions.picks_instances_of(use.name):
            family.require_no_symbols("which rules are in an action")
        knows_actions = self.kind == "abrs" and "actions" not in self.syntax.faulty
        if knows_actions and not instantaneous and not self.actions.mentions(use.name):
            self.catalogue.warn_of_no_action(use.name, use.name, use.at)
        if (
            self.kind == "brs"
            and not instantaneous
            and declaration.weight is not None
            and not any(binder.rule.weight is not None and not binder.instantaneous for binder in self.binders)
        ):
            self.source.warn(declaration.weight.at, "a brs has no weights, so they are ignored; a pbrs or an sbrs has")

        def build(arguments: list[Value], sets: Locals) -> BuiltRule:
            if not declaration.formals:
                return self.plain_rules[use.name]
            own = bind(scope, use.name, use.at, declaration.formals, arguments)
            return build_rule(scope, declaration, {**sets, **own})

        for fixed, built in family.variants(build):
            if not isinstance(built.weight, Formula):
                self.catalogue.weight(built, built.weight, instantaneous)
            binder = Binder(self.catalogue, family, fixed, built, instantaneous)
            self.binders.append(binder)
            yield Rule(use.name, entry, built.redex, built.reactum, built.origins, built.conditions, binder)
