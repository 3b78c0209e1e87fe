"""The reward structures that a model offers, by name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction

from big2prism._base.errors import InputError, suggestion
from big2prism._language.definition import Definition
from big2prism._language.instances import UNNAMED_ACTION, Weight, remembered
from big2prism._language.rewards import ZERO, Amounts, Reward, Tally, firing_fault
from big2prism._markov.names import Names
from big2prism_runtime.bigraph import Values

DECLARED = "declared"
_BUILT_IN = (DECLARED, "steps", "time")
_KINDS = ("builtin", "rewards", "predicate", "action", "rule", "count")
_ONE = Fraction(1)


def declared_reward(definition: Definition) -> Reward:
    labels, actions = definition.labels, definition.actions.rewards
    by_label = Amounts(lambda: range(len(labels)), lambda number: labels[number].reward)
    return Reward(DECLARED, ZERO, by_label, Amounts(actions.keys, lambda action: actions.get(action, ZERO)))


def carried_rewards(definition: Definition, names: Names, texts: Iterable[str]) -> list[Reward]:
    """The model's own rewards, and then each of the named ones once."""
    own = [None, *(f"rewards:{name}" for name in definition.structures)]
    rewards = [named_reward(definition, names, text) for text in (*own, *texts)]
    return list({reward.name: reward for reward in rewards}.values())


def named_reward(definition: Definition, names: Names, text: str | None) -> Reward:
    """None is the model's first reward. Raises an InputError without a place if the name is unknown or ambiguous."""
    if text is None:
        only_named = definition.structures and not definition.has_rewards_in_lists
        text = f"rewards:{next(iter(definition.structures))}" if only_named else f"builtin:{DECLARED}"
    kind, _, name = text.partition(":")
    if kind not in _KINDS or not name:
        kind, name = "", text
    if kind == "count":
        return _count(definition, names, name)
    meanings = _meanings(definition, names, name)
    if not kind and meanings:
        # A model's own structure comes before all else, and a rule after all else.
        rivals = ["rewards"] if "rewards" in meanings else [other for other in meanings if other != "rule"] or ["rule"]
        if len(rivals) > 1:
            spellings = " or ".join(f'"{meaning}:{name}"' for meaning in rivals)
            raise InputError(f'the reward "{name}" has several meanings here; write {spellings}')
        kind = rivals[0]
    if kind not in meanings:
        rules = [binder.family.use.name for binder in definition.binders]
        near = suggestion(name, [*_BUILT_IN, *definition.structures, *names.labels, *names.actions, *rules])
        advice = "; name a structure of the model, a predicate, an action, a rule, steps, time or declared"
        raise InputError(f'unknown reward "{text}"{near or advice}')
    if kind == "rule" and (fault := firing_fault(name, definition.binders)):
        raise InputError(fault)
    reward = meanings[kind]._replace(unit=kind != "rewards" and (kind, name) != ("builtin", DECLARED))
    alone = meanings.keys() - {"rule"} == {kind}
    keeps_name = alone or kind == "rewards" or (kind == "builtin" and "rewards" not in meanings)
    return reward._replace(name=names.reward(kind, reward.name, reward.name if keeps_name else f"{kind}_{reward.name}"))


def _meanings(definition: Definition, names: Names, name: str) -> dict[str, Reward]:
    meanings = {}
    if name in definition.structures:
        meanings["rewards"] = definition.structures[name]
    if name == DECLARED:
        meanings["builtin"] = declared_reward(definition)
    elif name == "steps":
        meanings["builtin"] = Reward(name, ZERO, {}, Amounts(lambda: [*names.actions, UNNAMED_ACTION], lambda _: _ONE))
    elif name == "time":
        meanings["builtin"] = Reward(name, _ONE, {}, {})
    calls = definition.actions.calls
    if (action := names.written_actions.get(name)) is not None:
        meanings["action"] = Reward(names.actions[action], ZERO, {}, {action: _ONE})
    elif name in definition.actions.arities:
        of_family = Amounts(calls.keys, lambda member: Fraction(member in calls and calls[member].name == name))
        meanings["action"] = Reward(name, ZERO, {}, of_family)
    elif not meanings and name not in names.label_numbers and definition.actions.may_come(name):
        meanings["action"] = Reward(name, ZERO, {}, Amounts(calls.keys, lambda member: Fraction(member == name)))
    if any(binder.family.use.name == name for binder in definition.binders):
        meanings["rule"] = Reward(name, ZERO, {}, {}, by_rule=lambda instance: _ONE if instance.name == name else ZERO)
    if (label := names.label_numbers.get(name) if meanings else names.label_number(name)) is not None:
        meanings = {"predicate": Reward(names.labels[label], ZERO, {label: _ONE}, {}), **meanings}
    return {kind: meanings[kind] for kind in _KINDS if kind in meanings}


def _count(definition: Definition, names: Names, name: str) -> Reward:
    """The occurrences of one label's bigraph, or of all members of a family in `preds`."""
    predicates = definition.predicates
    family = next((written for written in predicates.pieces if name in (written, written.replace("'", "_p"))), None)
    only = None if family else names.label_number(name)
    if only is not None:
        family = definition.labels[only].predicate
    if family is None:
        advice = f"; list {name} in preds to count it" if name in definition.scope.bigraphs else ""
        near = advice or suggestion(name, [*predicates.pieces, *names.labels]) or "; name one that is in preds"
        raise InputError(f'there is no predicate "{name}" to count{near}')
    # A member that is listed twice is counted by the first pattern to show it.
    counters: dict[int, int] = {}

    def members(pattern: int) -> Callable[[Values], Weight]:
        @remembered
        def amount(values: Values) -> Weight:
            labels = {label for label in predicates.predicates[pattern].labels(values) if only in (None, label)}
            return Fraction(sum(counters.setdefault(label, pattern) == pattern for label in labels))

        return amount

    tallies = tuple(Tally(pattern, members(pattern), True) for pattern in predicates.pieces[family])
    return Reward(names.reward("count", name, f"count_{name}"), ZERO, {}, {}, tallies, unit=True)


def counts_in(definition: Definition, names: Names, occurrences: Callable[[int], dict[Values, int]]) -> dict[str, int]:
    """The count of every label in a state, and of every family by its bare name."""
    found = definition.predicates.counts(occurrences)
    counts = dict.fromkeys(names.labels, 0) | {names.labels[label]: count for label, count in found.items()}
    families = dict.fromkeys(definition.predicates.pieces, 0)
    for label, count in found.items():
        families[definition.labels[label].predicate] += count
    plain = {label.predicate for label in definition.labels if not label.arguments and not label.awaited}
    return counts | {name: count for name, count in families.items() if name not in plain and name not in counts}
