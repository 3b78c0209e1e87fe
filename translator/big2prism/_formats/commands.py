"""The commands and reward items of a file in the PRISM language."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from big2prism._formats.conditions import decision_tree, state_test
from big2prism._formats.view import ModelView, RewardView
from big2prism._markov.names import STATE_VARIABLE, legal_names

# A command per state is readable, but checkers try every guard in every state.
_MOST_STATES_SPELLED_OUT = 1_000
_MOST_REWARD_ITEMS = 24

_Rows = list[tuple[int, list[tuple[int, str]]]]


class Command(NamedTuple):
    action: str
    guard: str
    updates: Iterator[tuple[str, str]]


def deadlock_label(model: ModelView) -> str | None:
    """The name of our own label for deadlocks, if they need their loops written out.

    Left without a command, a state gets its loop and the label "deadlock" from the checker, and PRISM lets no model
    define that label. But Storm drops the reward of such a state.
    """
    deadlocks = set(model.deadlocks)
    if not any(state in deadlocks for reward in model.rewards for state, _ in reward.states("fraction")):
        return None
    return legal_names(["deadlocked"], model.label_names)[0]


def prism_commands(model: ModelView) -> Iterator[Command]:
    with_loops = deadlock_label(model) is not None
    merged: dict[tuple[str, int], _Rows] = {}
    for state in model.states("prism"):
        seen: Counter[str] = Counter()
        for choice in state.choices if with_loops or not state.deadlock else []:
            if model.state_count <= _MOST_STATES_SPELLED_OUT:
                updates = ((value, str(target)) for target, value in choice.transitions)
                yield Command(choice.action, state_test([state.number]), updates)
            else:
                merged.setdefault((choice.action, seen[choice.action]), []).append((state.number, choice.transitions))
                seen[choice.action] += 1
    for (action, _), rows in sorted(merged.items()):
        yield Command(action, state_test(state for state, _ in rows), _merged_updates(rows))


def _merged_updates(rows: _Rows) -> Iterator[tuple[str, str]]:
    """Update k is the k-th transition of every state, or has the value 0 where there are fewer."""
    for k in range(max(len(row) for _, row in rows)):
        values = decision_tree((state, row[k][1] if k < len(row) else "0") for state, row in rows)
        yield values, decision_tree((state, str(row[k][0])) for state, row in rows if k < len(row))


def prism_rewards(model: ModelView, reward: RewardView) -> list[tuple[str | None, str, str]]:
    """Each item's action (None for states), guard and value."""
    earned = dict(reward.states("prism"))
    by_value: dict[str, list[int]] = {}
    for state, value in earned.items():
        by_value.setdefault(value, []).append(state)
    items: list[tuple[str | None, str, str]]
    if len(by_value) <= _MOST_REWARD_ITEMS:
        items = [(None, state_test(states), value) for value, states in by_value.items()]
    else:
        items = [(None, "true", decision_tree((state, earned.get(state, "0")) for state in range(model.state_count)))]
    alive = f"!({state_test(model.deadlocks)})" if model.deadlocks else "true"
    items += [(action, "true" if action else alive, value) for action, value in reward.actions("prism")]
    return items or [(None, f"{STATE_VARIABLE}=0", "0")]
