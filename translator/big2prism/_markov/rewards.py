"""The reward structures that a model offers, by name."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from big2prism._base.errors import InputError, suggestion
from big2prism._language.definition import Definition
from big2prism._language.instances import UNNAMED_ACTION
from big2prism._language.rewards import Reward
from big2prism._markov.names import Names

DECLARED = "declared"
_BUILT_IN = (DECLARED, "steps", "time")
_ONE = Fraction(1)


def declared_reward(definition: Definition) -> Reward:
    by_label = {number: label.reward for number, label in enumerate(definition.labels) if label.reward}
    by_action = {action: reward for action, reward in definition.actions.rewards.items() if reward}
    return Reward(DECLARED, Fraction(0), by_label, by_action)


def carried_rewards(definition: Definition, names: Names, texts: Iterable[str]) -> list[Reward]:
    """The declared reward, and then each of the named ones once."""
    rewards = [declared_reward(definition), *(named_reward(definition, names, text) for text in texts)]
    return list({reward.name: reward for reward in rewards}.values())


def named_reward(definition: Definition, names: Names, text: str | None) -> Reward:
    """None is the declared reward. Raises an InputError without a place if the name is unknown or ambiguous."""
    if text is None:
        return declared_reward(definition)
    kind, _, name = text.partition(":")
    if kind not in ("builtin", "predicate", "action") or not name:
        kind, name = "", text
    meanings = {}
    if name == DECLARED:
        meanings["builtin"] = declared_reward(definition)
    elif name == "steps":
        meanings["builtin"] = Reward(name, Fraction(0), {}, dict.fromkeys([*names.actions, UNNAMED_ACTION], _ONE))
    elif name == "time":
        meanings["builtin"] = Reward(name, _ONE, {}, {})
    if (label := names.label_numbers.get(name)) is not None:
        meanings["predicate"] = Reward(names.labels[label], Fraction(0), {label: _ONE}, {})
    if (action := names.written_actions.get(name)) is not None:
        meanings["action"] = Reward(names.actions[action], Fraction(0), {}, {action: _ONE})
    if kind in meanings:
        reward = meanings[kind]
        return reward if len(meanings) == 1 or kind == "builtin" else reward._replace(name=f"{kind}_{reward.name}")
    if kind or not meanings:
        near = suggestion(name, [*_BUILT_IN, *names.labels, *names.actions])
        raise InputError(f'unknown reward "{text}"{near or "; name a predicate, an action, steps, time or declared"}')
    if len(meanings) > 1:
        spellings = " or ".join(f'"{meaning}:{name}"' for meaning in meanings)
        raise InputError(f'the reward "{name}" has several meanings here; write {spellings}')
    return meanings.popitem()[1]
