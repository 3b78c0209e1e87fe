"""The predicates of a model, and the labels that their members get."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.limits import MAX_EXPANSION
from big2prism._language.bigraphs import Builder
from big2prism._language.families import Family, Positions, with_every_argument
from big2prism._language.instances import Weight, magnitude_fault, remembered, reward_value
from big2prism._language.rules import build_pattern
from big2prism._language.scope import Locals, Scope
from big2prism._language.syntax import BigraphDeclaration, Expression, Term, Use
from big2prism._language.values import Concrete, Formula, Value, apply, number_text
from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.system import Predicate


class Label(NamedTuple):
    """`name` is what BigraphER calls it. Two labels may have one name, and a name may be illegal in a checker."""

    name: str
    predicate: str
    arguments: tuple[Value, ...]
    reward: Weight
    at: int
    # Whether a property has named it, and no state has shown such a member yet. Then it has no arguments.
    awaited: bool = False


def _word(argument: Value) -> str:
    if isinstance(argument, int):
        return str(argument) if argument >= 0 else f"m{-argument}"
    if not isinstance(argument, Fraction):
        return str(argument)
    text = number_text(argument)
    if "/" in text and not magnitude_fault(argument):
        text = f"{float(argument):.12g}"
    return text.replace("-", "m").replace(".", "_").replace("+", "")


def label_name(predicate: str, arguments: tuple[Value, ...]) -> str:
    return "_".join([predicate, *map(_word, arguments)]).replace("'", "_p")


def may_be_called(family: Family, name: str) -> bool:
    words = [".+" if isinstance(a, Formula) else re.escape(_word(a)) for a in family.arguments]
    return bool(re.fullmatch("_".join([label_name(family.use.name, ()), *words]), name))


def reference(use: Use) -> Term:
    """The term `name(#0, #1, ...)`, whose arguments are local names that no model can write."""
    arguments = tuple(Expression("name", a.at, (), f"#{index}") for index, a in enumerate(use.arguments))
    return Term("reference", use.at, (), use.name, arguments)


class Shown(NamedTuple):
    """One piece of a family of bigraphs: a pattern, and the members with given values in its slots."""

    pattern: Bigraph
    members: Callable[[Values], list[dict[str, Concrete]]]


def pattern_family(scope: Scope, use: Use, binds_names: bool = False) -> tuple[Family, list[Shown]]:
    declaration = scope.bigraphs.get(use.name)
    use = with_every_argument(use, declaration.formals if isinstance(declaration, BigraphDeclaration) else ())
    family = Family(scope, use, binds_names)
    family.require_no_symbols("the argument of a predicate")

    def build(arguments: list[Value], sets: Locals) -> tuple[Bigraph, list[Formula]]:
        builder = Builder(scope)
        local = {f"#{index}": argument for index, argument in enumerate(arguments)}
        return build_pattern(scope, builder, reference(use), {**sets, **local}), list(builder.slots)

    def shown(fixed: Positions, pattern: Bigraph, slots: list[Formula]) -> Shown:
        family.require_shown(slots, "the bigraph")
        return Shown(
            pattern,
            lambda values: list(map(family.values, family.solve(list(zip(slots, values, strict=True)), fixed))),
        )

    return family, [shown(fixed, *built) for fixed, built in family.variants(build)]


class Labels:
    """The labels of a family with `_` are added as states show them."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._numbers: dict[tuple[str, tuple[Value, ...]], int] = {}
        self._rewards: dict[int, set[Weight]] = {}
        self._awaited: dict[str, int] = {}
        self._open: list[Family] = []
        self.labels: list[Label] = []
        self.predicates: list[Predicate] = []
        # For each name in `preds`, the positions of its pieces in `predicates`.
        self.pieces: dict[str, list[int]] = {}

    def add(self, use: Use) -> None:
        family, pieces = pattern_family(self._scope, use)
        reward = Fraction(0) if use.reward is None else self._scope.typed(use.reward, family.local, "float")
        for pattern, members in pieces:
            self.pieces.setdefault(use.name, []).append(len(self.predicates))
            self.predicates.append(Predicate(pattern, self._finder(family, reward, members)))
        if family.is_open:
            self._open.append(family)
            return
        listed_before = len(self.labels)
        for known in family.all_values():
            self._number(family, reward, known, listed_before)

    @property
    def may_grow(self) -> bool:
        return bool(self._open)

    def counts(self, occurrences: Callable[[int], dict[Values, int]]) -> dict[int, int]:
        """The count of each label that holds in a state, from the state's occurrences of each pattern."""
        return {
            label: count
            for pattern, predicate in enumerate(self.predicates)
            for values, count in occurrences(pattern).items()
            for label in predicate.labels(values)
        }

    def await_label(self, name: str) -> int | None:
        """A number for the label of this name, if a family with `_` could come to have it."""
        for family in self._open:
            use = family.use
            if may_be_called(family, name):
                self._awaited[name] = len(self.labels)
                self.labels.append(Label(name, use.name, (), Fraction(0), use.at, awaited=True))
                return self._awaited[name]
        return None

    def _number(self, family: Family, written: Value, known: dict[str, Concrete], listed_before: int) -> int:
        scope, use = self._scope, family.use
        arguments, at = family.arguments_for(known), (use.reward or use).at
        reward = reward_value(scope, family.value_of(written, known, at), at)
        name = label_name(use.name, arguments)
        number = self._numbers.get((use.name, arguments))
        if number is None:
            number = self._numbers[use.name, arguments] = self._awaited.pop(name, len(self.labels))
            self.labels[number : number + 1] = [Label(name, use.name, arguments, reward, use.at)]
            if len(self.labels) > MAX_EXPANSION:
                raise scope.source.error(use.at, f"the model has more than the limit of {MAX_EXPANSION:,} labels")
        elif self._add_reward(number, reward):
            scope.warn_once(use.at, f"the predicate {name} is listed again with another reward, and earns both")
        elif number < listed_before:
            scope.warn_once(use.at, f"the predicate {name} is listed again; it counts once")
        return number

    def _add_reward(self, number: int, reward: Weight) -> bool:
        """As in BigraphER, a predicate earns each of the distinct rewards that it is listed with."""
        label = self.labels[number]
        earlier = self._rewards.setdefault(number, {label.reward})
        if reward in earlier:
            return False
        earlier.add(reward)
        total = apply("+", label.reward, reward)
        self.labels[number] = label._replace(reward=reward_value(self._scope, total, label.at))
        return bool(reward and label.reward) or not self._open

    def _finder(
        self, family: Family, reward: Value, members: Callable[[Values], list[dict[str, Concrete]]]
    ) -> Callable[[Values], list[int]]:
        @remembered
        def labels(values: Values) -> list[int]:
            if family.is_open:
                return [self._number(family, reward, known, 0) for known in members(values)]
            return [self._numbers[family.use.name, family.arguments_for(known)] for known in members(values)]

        return labels
