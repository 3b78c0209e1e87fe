"""Turns the syntax tree into the system that the engine explores."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from typing import NamedTuple

from big2prism._base.errors import InputError, counted, recorded_warnings, suggestion, warn
from big2prism._base.limits import MAX_MODEL_SIZE, MAX_TABLE_BYTES, heavy_work
from big2prism._base.source import Source
from big2prism._language import syntax
from big2prism._language.actions import Actions
from big2prism._language.bigraphs import Builder
from big2prism._language.grammar import parse_model
from big2prism._language.instances import KINDS_WITH_ACTIONS, Catalogue, with_article
from big2prism._language.observation import Observer
from big2prism._language.predicates import Labels
from big2prism._language.priorities import Listing
from big2prism._language.rewards import Structures
from big2prism._language.rules import BuiltRule, build_rule
from big2prism._language.scope import Scope, UnknownNameError
from big2prism._language.tables import Rows
from big2prism._language.usage import Mention, declared
from big2prism._language.values import Concrete
from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.system import System

_MARKOV_KINDS = {"pbrs": "dtmc", "sbrs": "ctmc", "abrs": "mdp", "brs": "mdp", "mbrs": "ma"}


class ModelInput(NamedTuple):
    """All it takes to make a definition again, here or in another process.

    `symbolic` gives the type that a symbol has unless the model declares it.
    """

    source: Source
    constants: Mapping[str, Concrete | Rows]
    symbolic: Mapping[str, str]

    def with_constants(self, constants: Mapping[str, Concrete | Rows]) -> ModelInput:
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
        self.scope = scope = Scope(self.source, self.input.constants, self.input.symbolic)
        scope.zero_has_site, scope.allowance = zero_has_site, MAX_MODEL_SIZE
        self.actions = Actions(scope)
        actions = tree.actions if self.kind in KINDS_WITH_ACTIONS else ()
        self._declare_all([d for d in tree.in_order if not isinstance(d, syntax.Action) or (d.is_block and actions)])
        for row_sets in tree.row_sets:
            with self._collecting():
                scope.declare_row_sets(row_sets)
        if tree.actions and not actions:
            cause = f"{with_article(self.kind)} has no actions, so they are ignored; an abrs has"
            self.source.warn(tree.actions[0].at, cause)
        for action in actions:
            self._fill(action)
        initial = Bigraph(0, [], [], [], [], 0, {}, {})
        if tree.initial.name:
            with self._collecting():
                initial = self._initial(tree.initial)
        self._list_rules()
        self.predicates = Labels(scope)
        for use in tree.predicates:
            with self._collecting():
                self.predicates.add(use)
        self.labels = self.predicates.labels
        patterns = [predicate.pattern for predicate in self.predicates.predicates]
        structures = Structures(scope, self.actions, self.binders, patterns)
        for structure in tree.rewards:
            with self._collecting():
                structures.add(structure)
        self.structures = structures.by_name
        self._observe(initial, patterns)
        classes = self._listing.priority_classes(self.catalogue)
        self.system = System(initial, classes, self.predicates.predicates, patterns)
        self._listing.is_forest = any(binder.rule.reactum_waits for binder in self.binders) and self.system.is_forest()
        scope.allowance = None

    def _list_rules(self) -> None:
        tree = self.syntax
        self._listing = listing = Listing(self.scope, self.kind, self.actions, self.plain_rules)
        for rule_class in tree.classes:
            listing.begin_class(rule_class.instantaneous)
            for use in rule_class.rules:
                with self._collecting():
                    listing.add(use, knows_actions="actions" not in tree.faulty)
        self.catalogue = listing.catalogue
        self.binders = [binder for _, entries in listing.classes for binders in entries for binder in binders]
        weights = (binder.rule.declaration.weight for binder in self.binders if not binder.instantaneous)
        if self.kind == "brs" and (weight := next(filter(None, weights), None)):
            self.source.warn(weight.at, "a brs has no weights, so they are ignored; a pbrs or an sbrs has")
        listed = {use.name for rule_class in tree.classes for use in rule_class.rules}
        # A slip elsewhere may be why a rule is missing from the classes.
        for name, rule in () if self._errors or tree.faulty else self.scope.rules.items():
            if name not in listed:
                self.source.warn(rule.at, f"the rule {name} is in no priority class, so it never fires")

    def _observe(self, initial: Bigraph, patterns: list[Bigraph]) -> None:
        self.observation: Observer | None = None
        if (written := self.syntax.observation) is not None:
            with self._collecting():
                if self.kind != "abrs":
                    cause = f"observe says what the chooser of an abrs sees, but this is {with_article(self.kind)}"
                    raise self.source.error(written.at, cause)
                if initial.regions or not self._errors:
                    self.observation = Observer(self.scope, written, initial.regions, patterns)

    @property
    def model_kind(self) -> str:
        """As users know it. To all but the chooser, a POMDP is an MDP."""
        return "pomdp" if self.observation else self.markov_kind

    @property
    def has_rewards_in_lists(self) -> bool:
        """Whether a predicate or an action is written with a reward, whatever its value."""
        actions = self.syntax.actions if self.kind in KINDS_WITH_ACTIONS else ()
        return any(use.reward for use in self.syntax.predicates) or any(action.reward for action in actions)

    def read_tables_ahead(self, series: Mapping[str, Iterable[object]]) -> None:
        """The files that a series names for a table then travel to workers, and no output may replace them."""
        for table in self.syntax.tables:
            for path in series.get(table.name, ()):
                if isinstance(path, str):
                    self.source.named_file(path, table.at, MAX_TABLE_BYTES, True)

    def with_fresh_instances(self) -> Definition:
        """The same model with an empty catalogue of its own, so that an endless run can forget its instances."""
        fresh, system = copy(self), self.system
        fresh.catalogue = Catalogue(self.scope, self.kind, self.actions.of)
        classes = self._listing.priority_classes(fresh.catalogue)
        fresh.system = System(system.initial, classes, system.predicates, system.patterns)
        return fresh

    def unknown_constants(self) -> list[str]:
        """Names given from outside that the model neither declares nor uses."""
        return [name for name in (*self.input.constants, *self.input.symbolic) if name not in self.scope.used]

    def warn_of_spare_constants(self) -> None:
        """For BigraphER's commands, whose scripts pass one list of constants to several models."""
        for name in self.unknown_constants():
            warn(f"{self.source.name}: warning: {self.no_such_constant(name).cause}")

    def no_such_constant(self, name: str, also: tuple[str, ...] = ()) -> InputError:
        known = [
            other
            for other in (*self.scope.constants, *self.scope.sets, *self.scope.tables)
            if other not in self.unknown_constants()
        ]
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

    def _declare_all(self, declarations: list[syntax.Declaration | syntax.TableDeclaration | syntax.Action]) -> None:
        latest: dict[Mention, int] = {}
        tree = self.syntax
        self.scope.to_come = {declared(d): d.at for d in reversed((*tree.tables, *tree.declarations))}
        self.scope.sets_to_come = {
            d.name: d for d in tree.declarations if isinstance(d, syntax.ValueSet) and d.form != "value"
        }
        for declaration in declarations:
            if isinstance(declaration, syntax.Action):
                with self._collecting():
                    self.actions.declare(declaration)
                continue
            mention = declared(declaration)
            if mention in latest:
                line = self.source.line_text(latest[mention], declaration.at)
                self.source.warn(declaration.at, f"{declaration.name} is declared again, replacing that of {line}")
            latest[mention] = declaration.at
            self.scope.to_come.pop(mention, None)
            with self._collecting(declaration.name):
                self._declare(declaration)

    def _declare(self, declaration: syntax.Declaration | syntax.TableDeclaration) -> None:
        scope, name = self.scope, declaration.name
        if isinstance(declaration, syntax.TableDeclaration):
            scope.declare_table(declaration)
        elif isinstance(declaration, syntax.Constant | syntax.ValueSet):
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
