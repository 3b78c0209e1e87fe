"""The parts of a file in the PRISM language."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

from big2prism._formats.conditions import decision_tree, state_test, tree_pieces
from big2prism._formats.view import ModelView, RewardView
from big2prism._markov.chain import DEADLOCK
from big2prism._markov.names import STATE_VARIABLE, legal_names

# A command per state is readable, but checkers try every guard in every state.
_MOST_STATES_SPELLED_OUT = 1_000
_MOST_REWARD_ITEMS = 24


class Slot(NamedTuple):
    """A state has at most one choice in each slot. Only in a brs does it have several with one action."""

    action: str
    repeat: int


class Update(NamedTuple):
    """Two expressions, each in pieces."""

    value: Iterator[str]
    target: Iterator[str]


class Command(NamedTuple):
    action: str
    timed: bool
    guard: str
    updates: Iterator[Update]


class RewardItem(NamedTuple):
    """The action is None for a reward of states."""

    action: str | None
    guard: str
    value: str


def _bracketed(value: str) -> str:
    """Storm takes an update that starts with these letters for the update `true`."""
    return f"({value})" if value.startswith("true") else value


def _guarded_values(states: Sequence[int], values: Sequence[str]) -> list[tuple[str, str]]:
    """Guards with values that give each of the states its value. They may say anything of other states."""
    different = dict.fromkeys(values)
    if len(different) == 1 or len(different) > _MOST_REWARD_ITEMS:
        return [("true", decision_tree(states, values))] if list(different) != ["0"] else []
    by_value: dict[str, list[int]] = {value: [] for value in different}
    for state, value in zip(states, values, strict=True):
        by_value[value].append(state)
    return [(state_test(where), value) for value, where in by_value.items() if value != "0"]


class Program:
    def __init__(self, model: ModelView) -> None:
        self._model = model
        self._spelled = model._spelled("prism")
        self._chain = self._spelled.chain

    @cached_property
    def deadlock_label(self) -> str | None:
        """The name of our own label for deadlocks, if they need their loops written out.

        Left without a command, a state gets its loop and the label "deadlock" from the checker, and PRISM lets no
        model define that label. But Storm drops the reward of such a state.
        """
        model = self._model
        rewards = [reward._values for reward in model.rewards]
        if not any(reward.by_state[reward.state_picks[state]] for reward in rewards for state in model.deadlocks):
            return None
        return legal_names(["deadlocked"], model.label_names)[0]

    @cached_property
    def _slots(self) -> list[dict[Slot, int]]:
        """For each shape, the number of its choice in each slot."""
        shapes = []
        for rows in self._spelled.rows:
            slots, seen = {}, Counter[str]()
            for number, row in enumerate(rows):
                slots[Slot(row.action, seen[row.action])] = number
                seen[row.action] += 1
            shapes.append(slots)
        return shapes

    @cached_property
    def _states(self) -> dict[Slot, Sequence[int]]:
        """Those that have a choice in each slot."""
        states = {slot: array("i") for slot in sorted({slot for slots in self._slots for slot in slots})}
        lists = [[states[slot] for slot in slots] for slots in self._slots]
        for state, shape in enumerate(self._chain.shape_of):
            for where in lists[shape]:
                where.append(state)
        return dict(states)

    @cached_property
    def extra_actions(self) -> dict[Slot, str]:
        """A reward goes by state and action. So choices that share both, and earn differently, need other actions."""
        uneven = {
            slot.action
            for reward in self._model.rewards
            for slots, values in zip(self._slots, reward._values.by_shape, strict=True)
            for slot, number in slots.items()
            if slot.repeat and values[number] != values[slots[Slot(slot.action, 0)]]
        }
        extra = [slot for slot in self._states if slot.repeat and slot.action in uneven]
        names = legal_names([f"{slot.action}_{slot.repeat + 1}" for slot in extra], self._model.actions)
        return dict(zip(extra, names, strict=True))

    def observable(self) -> tuple[str, str]:
        """Its name, which PRISM keeps among the labels and Storm among the constants, and its value."""
        model = self._model
        name = legal_names(["observation"], [*model.label_names, *model.parameters])[0]
        return name, decision_tree(range(self._chain.size), model.observations)

    def commands(self) -> Iterator[Command]:
        chain = self._chain
        silent = [choices is DEADLOCK and not self.deadlock_label for choices in chain.shapes]
        groups = (
            [(slot, [state]) for state, shape in enumerate(chain.shape_of) for slot in self._slots[shape]]
            if chain.size <= _MOST_STATES_SPELLED_OUT
            else self._states.items()
        )
        for slot, where in groups:
            if states := array("i", [state for state in where if not silent[chain.shape_of[state]]]):
                action, timed = self.extra_actions.get(slot, slot.action), chain.kind == "ma" and not slot.action
                yield Command(action, timed, state_test(states), self._updates(slot, states))

    def _updates(self, slot: Slot, states: Sequence[int]) -> Iterator[Update]:
        """Update k is the k-th transition of every state, or has the value 0 where there are fewer."""
        chain, rows = self._chain, self._spelled.rows
        shapes = [*map(chain.shape_of.__getitem__, states)]
        steps = {shape: rows[shape][self._slots[shape][slot]].steps for shape in set(shapes)}
        for k in range(max(map(len, steps.values()))):
            values = {shape: _bracketed(row[k][1]) if k < len(row) else "0" for shape, row in steps.items()}
            positions = {shape: row[k][0] for shape, row in steps.items() if k < len(row)}
            moving = array("i", compress(states, map(positions.__contains__, shapes)))
            yield Update(
                tree_pieces(states, map(values.__getitem__, shapes)),
                tree_pieces(moving, self._successors(moving, positions)),
            )

    def _successors(self, states: Sequence[int], positions: dict[int, int]) -> Iterator[int]:
        shape_of, starts, targets = self._chain.shape_of, self._chain.starts, self._chain.targets
        return (targets[starts[state] + positions[shape_of[state]]] for state in states)

    def reward_items(self, reward: RewardView) -> list[RewardItem]:
        chain, spell, values = self._chain, self._spelled.spell, self._spelled.reward(reward._reward)
        earned = [*map(spell, values.by_state)]
        by_state = _guarded_values(range(chain.size), [earned[pick] for pick in values.state_picks])
        items = [RewardItem(None, *item) for item in by_state]
        paid = [[*map(spell, amounts)] for amounts in values.by_shape]
        for slot, states in self._states.items() if any(map(any, values.by_shape)) else ():
            if not slot.repeat or slot in self.extra_actions:
                shapes = map(chain.shape_of.__getitem__, states)
                by_choice = _guarded_values(states, [paid[shape][self._slots[shape][slot]] for shape in shapes])
                items += [RewardItem(self.extra_actions.get(slot, slot.action), *item) for item in by_choice]
        return items or [RewardItem(None, f"{STATE_VARIABLE}=0", "0")]
