"""Reward structures, and those that a model declares by name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar, cast

from big2prism._base.errors import counted
from big2prism._language.actions import Actions
from big2prism._language.bigraphs import require_arguments
from big2prism._language.families import Family, is_any, with_every_argument
from big2prism._language.instances import Binder, RuleInstance, Weight, remembered, reward_value
from big2prism._language.predicates import pattern_family
from big2prism._language.scope import Scope
from big2prism._language.syntax import RewardStructure, Use
from big2prism._language.values import Concrete, Formula, Value, apply, call_text, symbols_in
from big2prism_runtime.bigraph import Bigraph, Values

Key = TypeVar("Key")
ZERO = Fraction(0)


class Tally(NamedTuple):
    """A number in each state, from the occurrences of `system.patterns[pattern]`.

    The members that show some values of the slots earn `amount(values)`: for `each` occurrence, or once if any.
    """

    pattern: int
    amount: Callable[[Values], Weight]
    each: bool


class Part(NamedTuple):
    """An item of a named structure, for bounding what states earn that are not explored.

    `amount` is a formula if it depends on a member or a symbol. If `single`, a state or step earns it at most once.
    """

    kind: str
    amount: Value
    single: bool


class Reward(NamedTuple):
    """A state earns `everywhere`, the values of its labels and its tallies. A choice earns the value of its action,
    and `by_rule` of the instance that fires. The loop of a deadlock is no step, and earns nothing.
    """

    name: str
    everywhere: Weight
    by_label: Mapping[int, Weight]
    by_action: Mapping[str, Weight]
    tallies: tuple[Tally, ...] = ()
    by_rule: Callable[[RuleInstance], Weight] | None = None
    # Whether it only counts: each occurrence, label, action or firing earns 1 or nothing.
    unit: bool = False
    parts: tuple[Part, ...] = ()

    def amounts(self) -> list[Weight]:
        """Those of the labels and the actions."""
        return [*self.by_label.values(), *self.by_action.values()]


class Amounts(Mapping[Key, Weight]):
    """The labels or actions that earn something. It keeps up with them as exploring finds more."""

    def __init__(self, keys: Callable[[], Iterable[Key]], amount: Callable[[Key], Weight]) -> None:
        self._keys = keys
        self._amount = amount

    def __getitem__(self, key: Key) -> Weight:
        if amount := self._amount(key):
            return amount
        raise KeyError(key)

    def __iter__(self) -> Iterator[Key]:
        return (key for key in self._keys() if self._amount(key))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def total(amounts: Iterable[Weight]) -> Weight:
    terms = [amount for amount in amounts if amount]
    repeats = Counter(term for term in terms if isinstance(term, Formula))
    formulas = [term if times == 1 else apply("*", term, Fraction(times)) for term, times in repeats.items()]
    number = sum((term for term in terms if isinstance(term, Fraction)), ZERO)
    parts = formulas + [number] * (bool(number) or not formulas)
    # In pairs, since a formula may be only so deep.
    while len(parts) > 1:
        parts = [apply("+", *parts[i : i + 2]) if i + 1 < len(parts) else parts[i] for i in range(0, len(parts), 2)]
    assert isinstance(parts[0], Fraction | Formula)
    return parts[0]


class _Item:
    """What the members of a family earn."""

    def __init__(self, scope: Scope, family: Family) -> None:
        self._scope = scope
        self.family = family
        written = family.use.reward
        self._at = (written or family.use).at
        self._amount = Fraction(1) if written is None else scope.typed(written, family.local, "float")
        if not isinstance(self._amount, Formula):
            reward_value(scope, self._amount, self._at)

    def part(self, kind: str) -> Part:
        family = self.family
        single = kind != "each" and family.size == 1 and not (kind == "while" and family.is_open)
        return Part(kind, self._amount, single)

    def earned(self, members: Iterable[dict[str, Concrete]]) -> Weight:
        """As in `preds`, an instance that several members name earns each distinct amount once."""
        family = self.family
        earnings = {(family.arguments_for(k), family.value_of(self._amount, k, self._at)): None for k in members}
        for arguments, times in Counter(arguments for arguments, _ in earnings).items():
            if times > 1:
                cause = f"{call_text(family.use.name, arguments)} is given several amounts here, and earns their sum"
                self._scope.warn_once(self._at, cause)
        return total(reward_value(self._scope, amount, self._at) for _, amount in earnings)

    def earned_by(self, name: str, arguments: tuple[Value, ...]) -> Weight:
        family = self.family
        return self.earned(map(family.values, family.members_with(arguments))) if name == family.use.name else ZERO


class Structures:
    """Builds named reward structures. The bigraphs that they count are added to `patterns`."""

    def __init__(self, scope: Scope, actions: Actions, binders: Sequence[Binder], patterns: list[Bigraph]) -> None:
        self._scope = scope
        self._actions = actions
        self._binders = binders
        self._patterns = patterns
        self.by_name: dict[str, Reward] = {}

    def add(self, structure: RewardStructure) -> None:
        name, items, calls = structure.name, structure.items, self._actions.calls
        if name in self.by_name or name == "declared":
            taken = "are declared twice" if name in self.by_name else "are those of preds and actions; rename these"
            raise self._scope.source.error(structure.at, f"the rewards called {name} {taken}")
        parts: list[Part] = []
        tallies = [t for i in items if i.kind in ("while", "each") for t in self._tallies(i.use, i.kind, parts)]
        rules = [self._rule_item(item.use) for item in items if item.kind == "rule"]
        actions = [self._action_item(item.use) for item in items if item.kind == "action"]

        @remembered
        def by_rule(instance: RuleInstance) -> Weight:
            return total(item.earned_by(instance.name, instance.arguments) for item in rules)

        @remembered
        def by_action(action: str) -> Weight:
            return total(item.earned_by(*calls[action]) for item in actions) if action in calls else ZERO

        parts += [item.part("rule") for item in rules] + [item.part("action") for item in actions]
        reward = Reward(name, ZERO, {}, Amounts(calls.keys, by_action), tuple(tallies), by_rule if rules else None)
        self.by_name[name] = reward._replace(parts=tuple(parts))

    def _tallies(self, use: Use, kind: str, parts: list[Part]) -> list[Tally]:
        family, pieces = pattern_family(self._scope, use, binds_names=True)
        item, first = _Item(self._scope, family), len(self._patterns)
        self._patterns += [piece.pattern for piece in pieces]
        parts.append(item.part(kind))

        def amount(members: Callable[[Values], list[dict[str, Concrete]]]) -> Callable[[Values], Weight]:
            return remembered(lambda values: item.earned(members(values)))

        return [Tally(number, amount(piece.members), kind == "each") for number, piece in enumerate(pieces, first)]

    def _rule_item(self, use: Use) -> _Item:
        scope = self._scope
        rule = scope.rules.get(use.name)
        if rule is None:
            raise scope.unknown("rule", use.name, use.at, scope.rules)
        use = with_every_argument(use, rule.formals)
        require_arguments(scope, use.name, use.at, rule.formals, len(use.arguments))
        if fault := firing_fault(use.name, self._binders):
            raise scope.source.error(use.at, fault)
        family = Family(scope, use, binds_names=True)
        family.require_no_symbols("which rules earn a reward")
        for entry in (binder.family for binder in self._binders if binder.family.use.name == use.name):
            for wanted, given in zip(family.arguments, entry.arguments, strict=True):
                if isinstance(given, Formula) and symbols_in(given) and not is_any(wanted):
                    raise scope.structural(use.at, given, "which rules earn a reward")
        return _Item(scope, family)

    def _action_item(self, use: Use) -> _Item:
        scope, arities = self._scope, self._actions.arities
        if not arities:
            raise scope.source.error(use.at, f"this system has no actions, but a rule earns with rule {use.name}[...]")
        if use.name not in arities:
            raise scope.unknown("action", use.name, use.at, arities)
        use = with_every_argument(use, [""] * arities[use.name])
        if len(use.arguments) != arities[use.name]:
            cause = f"the action {use.name} has {counted(arities[use.name], 'argument')}, but {len(use.arguments)} here"
            raise scope.source.error(use.at, cause)
        family = Family(scope, use, binds_names=True)
        family.require_no_symbols("which actions earn a reward")
        return _Item(scope, family)


def firing_fault(rule: str, binders: Iterable[Binder]) -> str | None:
    """Why the firings of the rule cannot earn a reward, if they cannot."""
    if any(binder.instantaneous and binder.family.use.name == rule for binder in binders):
        return (
            f"{rule} is in an instantaneous class, whose firings are no steps and earn nothing; "
            "reward the rule or the state that comes before it"
        )
    return None


def tally_amount(tally: Tally, occurrences: Mapping[Values, int]) -> Weight:
    """What a state earns in which the tally's pattern has these occurrences."""
    amounts = ((tally.amount(values), count if tally.each else 1) for values, count in occurrences.items())
    return total(
        cast(Weight, apply("*", amount, Fraction(count))) if count > 1 else amount for amount, count in amounts
    )
