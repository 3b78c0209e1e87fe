"""Makes rule instances as the engine finds them matching, with their weights and actions."""

from __future__ import annotations

import warnings
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import suggestion
from big2prism._base.limits import MAX_MAGNITUDE
from big2prism._language.bigraphs import require_arguments
from big2prism._language.families import Family, Positions
from big2prism._language.rules import BuiltRule
from big2prism._language.scope import Scope
from big2prism._language.syntax import Action, Use
from big2prism._language.values import (
    BadValueError,
    Formula,
    Value,
    call_text,
    normalised,
    substitute,
    symbols_in,
    value_text,
)
from big2prism_runtime.bigraph import Values
from big2prism_runtime.system import Instance

Weight = Fraction | Formula

UNNAMED_ACTION = ""

_ONE = Fraction(1)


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
    return f"{'an' if kind in ('sbrs', 'abrs') else 'a'} {kind}"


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


class Actions:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.rewards: dict[str, Weight] = {}
        self._members: dict[str, list[tuple[str, Family | None]]] = {}

    def declare(self, action: Action) -> None:
        scope, written = self._scope, action.reward
        reward = Fraction(0) if written is None else reward_value(scope, scope.typed(written, {}, "float"), written.at)
        if action.name in self.rewards:
            if self.rewards[action.name] != reward:
                raise scope.source.error(action.at, f"the action {action.name} is declared again with another reward")
            scope.source.warn(action.at, f"the action {action.name} is declared again, and has the rules of both")
        self.rewards[action.name] = reward

    def add_member(self, action: Action, use: Use) -> None:
        scope = self._scope
        rule = scope.rules.get(use.name)
        if rule is None:
            near = suggestion(use.name, scope.rules)
            scope.source.warn(use.at, f"the action {action.name} names the undeclared rule {use.name}{near}")
            return
        if action.is_block and rule.at != use.at:
            return  # A later declaration has replaced the block's.
        family = None
        if use.arguments:
            require_arguments(scope, use.name, use.at, rule.formals, len(use.arguments))
            family = Family(scope, use)
            family.require_no_symbols("which rules are in an action")
        self._members.setdefault(use.name, []).append((action.name, family))

    def mentions(self, rule: str) -> bool:
        return rule in self._members

    def picks_instances_of(self, rule: str) -> bool:
        return any(family is not None for _, family in self._members.get(rule, []))

    def of(self, rule: str, arguments: tuple[Value, ...]) -> tuple[str, ...]:
        return tuple(
            {
                action: None
                for action, family in self._members.get(rule, [])
                if family is None or family.solve(list(zip(family.arguments, arguments, strict=True)), {})
            }
        )


class Catalogue:
    """All instances made so far. The engine knows them by their position in `instances`."""

    def __init__(self, scope: Scope, kind: str, actions: Actions) -> None:
        self.scope = scope
        self.instances: list[RuleInstance] = []
        self._kind = kind
        self._actions = actions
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
        if self._kind == "abrs" and not instantaneous:
            actions = self._actions.of(name, arguments) or (UNNAMED_ACTION,)
            if actions == (UNNAMED_ACTION,):
                self.warn_of_no_action(name, call_text(name, arguments), at)
        self.instances.append(RuleInstance(name, arguments, weight, actions, instantaneous, at))
        return len(self.instances) - 1

    def warn_of_no_action(self, name: str, text: str, at: int) -> None:
        if name not in self._outside_actions:
            self._outside_actions.add(name)
            self.scope.source.warn(at, f"the rule {text} is in no action; all such rules form one unnamed action")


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
        self, catalogue: Catalogue, family: Family, fixed: Positions, rule: BuiltRule, instantaneous: bool
    ) -> None:
        self._catalogue = catalogue
        self.family = family
        self.fixed = fixed
        self.rule = rule
        self.instantaneous = instantaneous
        self._shown = [formula for formula, _ in rule.slots[: rule.redex.slot_count()]]
        self._made: dict[Values, list[Instance]] = {}

    def __call__(self, values: Values) -> list[Instance]:
        made = self._made.get(values)
        if made is None:
            made = self._made[values] = [found for member in self.members(values) if (found := self._instance(member))]
        return made

    def members(self, values: Values) -> list[Positions]:
        return self.family.solve(list(zip(self._shown, values, strict=True)), self.fixed)

    def describe(self, member: Positions) -> tuple[tuple[Value, ...], Weight, Values]:
        """The member's arguments, weight and slot values. Raises if one of them is faulty."""
        family, rule = self.family, self.rule
        known = family.values(member)
        arguments = family.arguments_for(known)
        written, value = rule.declaration.weight, rule.weight
        if written is not None and value is not None:
            value = family.value_of(value, known, written.at)
        weight = self._catalogue.weight(rule, value, self.instantaneous, arguments)
        slots = [family.value_of(formula, known, at) for formula, at in rule.slots] if weight else []
        return arguments, weight, tuple([s if isinstance(s, Formula) else normalised(s) for s in slots])

    def _instance(self, member: Positions) -> Instance | None:
        arguments, weight, slots = self.describe(member)
        if not weight:
            return None
        use = self.family.use
        index = self._catalogue.add(use.name, arguments, weight, self.instantaneous, use.at)
        return Instance(index, self.family.order(member), slots)
