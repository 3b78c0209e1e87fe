"""The predicates of a model, and the labels that their members get."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.limits import MAX_EXPANSION
from big2prism._language.bigraphs import Builder
from big2prism._language.families import Family, Positions
from big2prism._language.instances import Weight, magnitude_fault, reward_value
from big2prism._language.rules import build_pattern
from big2prism._language.scope import Locals, Scope
from big2prism._language.syntax import Expression, Term, Use
from big2prism._language.values import Formula, Value, apply, number_text
from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.system import Predicate


class Label(NamedTuple):
    """`name` is what BigraphER calls it. Two labels may have one name, and a name may be illegal in a checker."""

    name: str
    predicate: str
    arguments: tuple[Value, ...]
    reward: Weight
    at: int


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


def reference(use: Use) -> Term:
    """The term `name(#0, #1, ...)`, whose arguments are local names that no model can write."""
    arguments = tuple(Expression("name", a.at, (), f"#{index}") for index, a in enumerate(use.arguments))
    return Term("reference", use.at, (), use.name, arguments)


class Labels:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._numbers: dict[tuple[str, tuple[Value, ...]], int] = {}
        self._rewards: dict[int, set[Weight]] = {}
        self.labels: list[Label] = []
        self.predicates: list[Predicate] = []

    def add(self, use: Use) -> None:
        scope = self._scope
        family = Family(scope, use)
        family.require_no_symbols("the argument of a predicate")

        def build(arguments: list[Value], sets: Locals) -> tuple[Bigraph, list[Formula]]:
            builder = Builder(scope)
            local = {f"#{index}": argument for index, argument in enumerate(arguments)}
            return build_pattern(scope, builder, reference(use), {**sets, **local}), list(builder.slots)

        for fixed, (pattern, slots) in family.variants(build):
            self.predicates.append(Predicate(pattern, self._finder(family, fixed, slots)))
        self._add_labels(family)

    def _add_labels(self, family: Family) -> None:
        scope, use = self._scope, family.use
        written = None if use.reward is None else scope.typed(use.reward, family.local, "float")
        listed_before = len(self.labels)
        reward: Weight = Fraction(0)
        for known in family.all_values():
            arguments = family.arguments_for(known)
            if use.reward is not None and written is not None:
                reward = reward_value(scope, family.value_of(written, known, use.reward.at), use.reward.at)
            number = self._numbers.setdefault((use.name, arguments), len(self.labels))
            name = label_name(use.name, arguments)
            if number == len(self.labels):
                self.labels.append(Label(name, use.name, arguments, reward, use.at))
            elif self._add_reward(number, reward):
                scope.warn_once(use.at, f"the predicate {name} is listed again with another reward, and earns both")
            elif number < listed_before:
                scope.warn_once(use.at, f"the predicate {name} is listed again; it counts once")
        if len(self.labels) > MAX_EXPANSION:
            raise scope.source.error(use.at, f"the model has more than the limit of {MAX_EXPANSION:,} labels")

    def _add_reward(self, number: int, reward: Weight) -> bool:
        """As in BigraphER, a predicate earns each of the distinct rewards that it is listed with."""
        label = self.labels[number]
        earlier = self._rewards.setdefault(number, {label.reward})
        if reward in earlier:
            return False
        earlier.add(reward)
        total = apply("+", label.reward, reward)
        self.labels[number] = label._replace(reward=reward_value(self._scope, total, label.at))
        return True

    def _finder(self, family: Family, fixed: Positions, slots: list[Formula]) -> Callable[[Values], list[int]]:
        found: dict[Values, list[int]] = {}

        def labels(values: Values) -> list[int]:
            if values not in found:
                members = family.solve(list(zip(slots, values, strict=True)), fixed)
                found[values] = [
                    self._numbers[family.use.name, family.arguments_for(family.values(m))] for m in members
                ]
            return found[values]

        return labels
