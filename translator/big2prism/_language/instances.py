"""Makes rule instances as the engine finds them matching, with their weights and actions."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_EXPANSION, MAX_MAGNITUDE
from big2prism._language.families import Family, Positions
from big2prism._language.rules import BuiltRule
from big2prism._language.scope import Scope
from big2prism._language.values import (
    BadValueError,
    Concrete,
    Formula,
    Value,
    call_text,
    normalised,
    substitute,
    symbols_in,
    value_text,
)
from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.system import Instance

Weight = Fraction | Formula

UNNAMED_ACTION = ""
KINDS_WITH_ACTIONS = ("abrs", "mbrs")

_ONE = Fraction(1)
# For functions of the values that states show, of which an endless run may meet ever more.
remembered = lru_cache(maxsize=MAX_EXPANSION)


class RuleInstance(NamedTuple):
    """`weight` is 1 where weights play no part, and `actions` is empty unless the system has actions."""

    name: str
    arguments: tuple[Value, ...]
    weight: Weight
    actions: tuple[str, ...]
    instantaneous: bool
    at: int

    @property
    def text(self) -> str:
        return call_text(self.name, self.arguments)


def with_article(kind: str) -> str:
    return f"{'an' if kind in ('sbrs', 'abrs', 'mbrs') else 'a'} {kind}"


def magnitude_fault(value: Fraction) -> str | None:
    above, below = abs(value.numerator), value.denominator
    if above and (above > below * MAX_MAGNITUDE or below > above * MAX_MAGNITUDE):
        return "outside the limits of 1e-100 and 1e100, within which the checkers' doubles are safe"
    return None


def reward_value(scope: Scope, value: Value, at: int) -> Weight:
    if not isinstance(value, Fraction | Formula):
        raise scope.source.error(at, "a reward must be a finite number")
    if isinstance(value, Fraction) and (fault := magnitude_fault(value)):
        raise scope.source.error(at, f"this reward is {fault}")
    return value


class Catalogue:
    """All instances made so far. The engine knows them by their position in `instances`."""

    def __init__(
        self, scope: Scope, kind: str, actions_of: Callable[[str, tuple[Value, ...]], tuple[str, ...]]
    ) -> None:
        self.scope = scope
        self.instances: list[RuleInstance] = []
        self._kind = kind
        self._actions_of = actions_of
        self._outside_actions: set[str] = set()

    def weight(
        self, rule: BuiltRule, value: Value | None, instantaneous: bool, arguments: tuple[Value, ...] = ()
    ) -> Weight:
        """The weight that the engine's counts are multiplied by. 0 disables the instance."""
        if self._kind == "brs" or (instantaneous and (value is None or isinstance(value, float))):
            return _ONE
        if isinstance(value, Formula):
            return Fraction(0) if _vanishes(value) else value
        if isinstance(value, Fraction) and value.numerator >= 0 and not magnitude_fault(value):
            if instantaneous and not value:
                cause = f"the weight 0 disables {rule.declaration.name}, even in an instantaneous class"
                self.scope.warn_once(rule.declaration.arrow_at, cause)
            return value
        declaration = rule.declaration
        text = call_text(declaration.name, arguments)
        if value is None:
            cause = f"{text} needs a weight, as in -[1.0]->, because this is {with_article(self._kind)}"
        elif not isinstance(value, Fraction):
            cause = f"{text} has the weight inf, which only a rule in an instantaneous class, ( ), may have"
        elif value < 0:
            cause = f"the weight of {text} is negative: {value_text(value)}"
        else:
            cause = f"the weight of {text} is {magnitude_fault(value)}"
        at = declaration.arrow_at if declaration.weight is None else declaration.weight.at
        raise self.scope.source.error(at, cause)

    def add(self, name: str, arguments: tuple[Value, ...], weight: Weight, instantaneous: bool, at: int) -> int:
        actions: tuple[str, ...] = ()
        if self._kind in KINDS_WITH_ACTIONS and not instantaneous:
            actions = self._actions_of(name, arguments)
            if not actions and self._kind == "abrs":
                actions = (UNNAMED_ACTION,)
                self.warn_of_no_action(name, call_text(name, arguments), at)
        self.instances.append(RuleInstance(name, arguments, weight, actions, instantaneous, at))
        return len(self.instances) - 1

    def warn_of_no_action(self, name: str, text: str, at: int) -> None:
        if name not in self._outside_actions:
            self._outside_actions.add(name)
            self.scope.warn_once(at, f"the rule {text} is in no action; all such rules form one unnamed action")


def _vanishes(weight: Formula) -> bool:
    """Whether the weight is zero whatever its symbols are, like `w - w`."""
    if weight.size == 1 or weight.variables != set(symbols_in(weight)):
        return False
    # One value that is not zero settles it without sympy, which is slow to import.
    with suppress(BadValueError), warnings.catch_warnings(action="ignore"):
        if substitute(weight, {name: Fraction(17 + 2 * i, 13) for i, name in enumerate(symbols_in(weight))}) != 0:
            return False
    from big2prism._language.symbolic import is_identically_zero

    return is_identically_zero(weight)


class Binder:
    """Gives the engine the instances of one rule family whose redex shows the given values."""

    def __init__(
        self,
        catalogue: Catalogue,
        family: Family,
        fixed: Positions,
        rule: BuiltRule,
        instantaneous: bool,
        reactum_for: Callable[[dict[str, Concrete]], Bigraph],
    ) -> None:
        self._reactum_for = reactum_for
        self._catalogue = catalogue
        self.family = family
        self.fixed = fixed
        self.rule = rule
        self.instantaneous = instantaneous
        self._shown = [formula for formula, _ in rule.slots[: rule.redex.slot_count()]]
        family.require_shown(self._shown, "the left side")
        self._made: dict[Values, list[Instance]] = {}

    def __call__(self, values: Values) -> list[Instance]:
        made = self._made.get(values)
        if made is None:
            made = self._made[values] = [found for member in self.members(values) if (found := self._instance(member))]
        return made

    def afresh(self, catalogue: Catalogue) -> Binder:
        return Binder(catalogue, self.family, self.fixed, self.rule, self.instantaneous, self._reactum_for)

    def members(self, values: Values) -> list[Positions]:
        return self.family.solve(list(zip(self._shown, values, strict=True)), self.fixed)

    @property
    def has_like_members(self) -> bool:
        """Whether what a match shows names one member at most, and all have one weight."""
        return not isinstance(self.rule.weight, Formula) and self.family.is_told_by(self._shown, self.fixed)

    def completions(self, known: dict[int, object], most: int) -> list[Values] | None:
        """What the redex shows for each member that has these values in some slots; None if over `most`."""
        family, equations = self.family, [(self._shown[slot], value) for slot, value in known.items()]
        with suppress(InputError):
            if (known or family.size <= most) and len(members := family.solve(equations, self.fixed)) <= most:
                shown = [(formula, family.use.at) for formula in self._shown]
                return [self._slot_values(shown, family.values(member)) for member in members]
        return None

    def describe(self, member: Positions) -> tuple[tuple[Value, ...], Weight, Values]:
        """The member's arguments, weight and slot values. Raises if one is faulty. A failed test gives the weight 0."""
        family, rule = self.family, self.rule
        known = family.values(member)
        arguments = family.arguments_for(known)
        if not all(family.value_of(test, known, at) for test, at in rule.tests):
            return arguments, Fraction(0), ()
        written, value = rule.declaration.weight, rule.weight
        if written is not None and value is not None:
            value = family.value_of(value, known, written.at)
        weight = self._catalogue.weight(rule, value, self.instantaneous, arguments)
        return arguments, weight, self._slot_values(rule.slots, known) if weight else ()

    def _slot_values(self, slots: list[tuple[Formula, int]], known: dict[str, Concrete]) -> Values:
        values = [self.family.value_of(formula, known, at) for formula, at in slots]
        return tuple([value if isinstance(value, Formula) else normalised(value) for value in values])

    def _instance(self, member: Positions) -> Instance | None:
        arguments, weight, slots = self.describe(member)
        if not weight:
            return None
        use = self.family.use
        index = self._catalogue.add(use.name, arguments, weight, self.instantaneous, use.at)
        reactum = self._reactum_for(self.family.values(member)) if self.rule.reactum_waits else None
        return Instance(index, self.family.order(member), slots, reactum)
