"""The actions of a model, and which rule instances each holds."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import suggestion
from big2prism._base.limits import MAX_EXPANSION
from big2prism._language.bigraphs import require_arguments
from big2prism._language.families import Family, is_free, with_every_argument
from big2prism._language.instances import Weight, reward_value
from big2prism._language.predicates import label_name, may_be_called
from big2prism._language.scope import Scope
from big2prism._language.syntax import Action, Use
from big2prism._language.values import Concrete, Formula, Value, call_text


class Call(NamedTuple):
    """An action as it is declared, with the values of its arguments."""

    name: str
    arguments: tuple[Value, ...]


class _Membership(NamedTuple):
    """The family's arguments are the rule's, and then the action's. It is None if neither has any."""

    action: Action
    family: Family | None
    rule_arity: int


class Actions:
    """A member of a family of actions is named as a label is. Where `_` decides which, it is added when first met."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.rewards: dict[str, Weight] = {}
        self.calls: dict[str, Call] = {}
        # For each name that is declared, with or without arguments, how many it has.
        self.arities: dict[str, int] = {}
        self._open: list[Family] = []
        self._members: dict[str, list[_Membership]] = {}

    def declare(self, action: Action) -> None:
        scope = self._scope
        if self.arities.setdefault(action.name, len(action.arguments)) != len(action.arguments):
            raise scope.source.error(action.at, f"the action {action.name} is declared again with other arguments")
        family = Family(scope, Use(action.name, action.at, action.arguments), binds_names=True)
        family.require_no_symbols("the name of an action")
        if family.is_open:
            self._open.append(family)
            self._reward(action, family)
            return
        before = set(self.rewards) if action.arguments else self.rewards.keys() & {action.name}
        for known in family.all_values():
            if self._add(action, family, known, family.arguments_for(known)) in before:
                scope.warn_once(action.at, f"the action {action.name} is declared again, and has the rules of both")

    def _reward(self, action: Action, family: Family) -> Value:
        return Fraction(0) if action.reward is None else self._scope.typed(action.reward, family.local, "float")

    def _add(self, action: Action, family: Family, known: dict[str, Concrete], arguments: tuple[Value, ...]) -> str:
        scope, at = self._scope, (action.reward or action).at
        name = label_name(action.name, arguments) if arguments else action.name
        reward = reward_value(scope, family.value_of(self._reward(action, family), known, at), at)
        if (other := self.calls.setdefault(name, Call(action.name, arguments))) != (action.name, arguments):
            cause = f"the actions {call_text(*other)} and {call_text(action.name, arguments)} would both be {name}"
            raise scope.source.error(action.at, f"{cause}; rename one")
        if self.rewards.setdefault(name, reward) != reward:
            raise scope.source.error(action.at, f"the action {name} is declared again with another reward")
        return name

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
        if use.arguments or action.arguments:
            use = with_every_argument(use, rule.formals)
            require_arguments(scope, use.name, use.at, rule.formals, len(use.arguments))
            # Only a name among the action's own arguments is new; any other is a slip of the pen.
            family = Family(scope, use._replace(arguments=use.arguments + action.arguments), bool(action.arguments))
            family.require_no_symbols("which rules are in an action")
            self._require_bound(action, use, family)
        self._members.setdefault(use.name, []).append(_Membership(action, family, len(use.arguments)))

    def _require_bound(self, action: Action, use: Use, family: Family) -> None:
        of_action = {argument.value for argument in action.arguments if argument.op == "name"}
        of_rule = {argument.value: argument.at for argument in use.arguments if argument.op == "name"}
        for name in family.local.keys() - self._scope.sets.keys():
            if name not in of_action:
                raise self._scope.unknown("constant", name, of_rule[name], [*self._scope.constants, *self._scope.sets])
            if name not in of_rule:
                cause = f"{name} is no set, so it takes its value from each rule, but {use.name} is not given it"
                raise self._scope.source.error(use.at, cause)

    @property
    def may_grow(self) -> bool:
        return bool(self._open)

    def may_come(self, name: str) -> bool:
        """Whether a state could add an action of this name."""
        return any(may_be_called(family, name) for family in self._open)

    def mentions(self, rule: str) -> bool:
        return rule in self._members

    def picks_instances_of(self, rule: str) -> bool:
        return any(member.family is not None for member in self._members.get(rule, []))

    def foresee(self, entry: Family) -> None:
        """Adds the actions that a listed rule names without the help of a state, so properties know them at once."""
        for action, family, arity in self._members.get(entry.use.name, []):
            if family is None or not family.is_open or not action.arguments or entry.size > MAX_EXPANSION:
                continue
            naming = _variables(family.arguments[arity:])
            needed = [
                argument
                for argument, pattern in zip(entry.arguments, family.arguments, strict=False)
                if not _is_idle(pattern, naming)
            ]
            if not any(map(is_free, _variables(needed))):
                for known in entry.all_values(_variables(needed)):
                    self._names(_Membership(action, family, arity), entry.arguments_for(known))

    def _names(self, membership: _Membership, arguments: tuple[Value, ...]) -> list[str]:
        action, family, arity = membership
        if family is None:
            return [action.name]
        members = family.members_with(arguments)
        if not action.arguments:
            return [action.name] if members else []
        values = map(family.values, members)
        return [self._add(action, family, known, family.arguments_for(known)[arity:]) for known in values]

    def of(self, rule: str, arguments: tuple[Value, ...]) -> tuple[str, ...]:
        return tuple({name: None for member in self._members.get(rule, []) for name in self._names(member, arguments)})


def _variables(values: Iterable[Value]) -> set[str]:
    return {name for value in values if isinstance(value, Formula) for name in value.variables}


def _is_idle(pattern: Value, naming: set[str]) -> bool:
    """Whether any value will do for this argument, and lead to the same action."""
    names = _variables([pattern])
    return bool(names) and all(map(is_free, names)) and not names & naming
