"""What a template is given. docs/formats.md describes it, and it is part of the public interface."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from big2prism._formats.numbers import speller
from big2prism._language.rewards import Reward
from big2prism._markov.chain import DEADLOCK
from big2prism._markov.names import BUILT_IN_LABELS, STATE_VARIABLE, Names, Renaming, legal_names, report
from big2prism._markov.weighted import Exact, Weighted


class Label(NamedTuple):
    name: str
    states: list[int]


class Choice(NamedTuple):
    number: int
    action: str
    rewards: list[str]
    transitions: list[tuple[int, str]]


class State(NamedTuple):
    number: int
    deadlock: bool
    labels: list[str]
    rewards: list[str]
    exit_rate: str
    choices: list[Choice]


class ModelView:
    def __init__(self, model: Weighted, names: Names, name: str, rewards: list[Reward]) -> None:
        self._model = model
        self._chain = chain = model.chain
        self._names = names
        self._spellers: dict[str, Callable[[Exact], str]] = {}
        self._reward_values = [model.reward(reward) for reward in rewards]
        self.name = name
        self.kind = chain.kind
        self.parameters = [names.parameters[parameter] for parameter in model.parameters]
        self.actions = list(names.actions.values())
        self.state_count = chain.size
        self.choice_count = chain.choice_count
        self.transition_count = chain.transition_count
        self.deadlocks = chain.deadlocks
        self.label_names = [*BUILT_IN_LABELS, *names.labels]
        self.rewards = [RewardView(self, number) for number in range(len(rewards))]

    def _speller(self, style: str) -> Callable[[Exact], str]:
        if style not in self._spellers:
            self._spellers[style] = speller(style, self.parameters)
        return self._spellers[style]

    def _rows(self, style: str) -> list[list[tuple[str, list[tuple[int, str]]]]]:
        """For each shape and choice, the action and each position with its value."""
        spell, action = self._speller(style), self._names.action
        return [
            [
                (action(choice.action), list(zip(choice.positions, map(spell, row), strict=True)))
                for choice, row in zip(choices, rows, strict=True)
            ]
            for choices, rows in zip(self._chain.shapes, self._model.rows, strict=True)
        ]

    @cached_property
    def labels(self) -> list[Label]:
        states = [[0], self.deadlocks, *self._chain.states_by_label]
        return [Label(name, where) for name, where in zip(self.label_names, states, strict=True)]

    def labelled_states(self) -> Iterator[tuple[int, list[int]]]:
        chain = self._chain
        numbers = [[label + len(BUILT_IN_LABELS) for label in labels] for labels in chain.label_sets]
        special = {0, *self.deadlocks}
        for state, label_set in enumerate(chain.labels_of):
            if state in special:
                yield state, [0] * (state == 0) + [1] * (chain.choices(state) is DEADLOCK) + numbers[label_set]
            elif numbers[label_set]:
                yield state, numbers[label_set]

    def transitions(self, style: str = "decimal") -> Iterator[tuple[int, int, int, str, str]]:
        chain = self._chain
        rows = [
            [(number, position, value, action) for number, (action, row) in enumerate(rows) for position, value in row]
            for rows in self._rows(style)
        ]
        targets = chain.targets
        for state, (shape, start) in enumerate(zip(chain.shape_of, chain.starts, strict=False)):
            for number, position, value, action in rows[shape]:
                yield state, number, targets[start + position], value, action

    def states(self, style: str = "decimal") -> Iterator[State]:
        chain, spell, rewards = self._chain, self._speller(style), self._reward_values
        rows = self._rows(style)
        exits = [spell(sum(row[0], self._model.zero)) if self.kind == "ctmc" else "" for row in self._model.rows]
        earned = [[spell(reward.by_label_set[n]) for reward in rewards] for n in range(len(chain.label_sets))]
        paid = [
            [[spell(reward.by_shape[shape][n]) for reward in rewards] for n in range(len(choices))]
            for shape, choices in enumerate(chain.shapes)
        ]
        labelled = dict(self.labelled_states())
        for state, shape in enumerate(chain.shape_of):
            successors = chain.successors(state)
            choices = [
                Choice(number, action, paid[shape][number], [(successors[position], value) for position, value in row])
                for number, (action, row) in enumerate(rows[shape])
            ]
            labels = [self.label_names[label] for label in labelled.get(state, ())]
            dead = chain.shapes[shape] is DEADLOCK
            yield State(state, dead, labels, earned[chain.labels_of[state]], exits[shape], choices)

    def term(self, state: int) -> str:
        return self._chain.term(state)

    @cached_property
    def variables(self) -> dict[str, dict[str, str]]:
        """Names for formats in which labels, rewards and parameters share one namespace."""
        named = [("label", name) for name in self._names.labels] + [("reward", reward.name) for reward in self.rewards]
        legal = legal_names([name for _, name in named], [STATE_VARIABLE, *BUILT_IN_LABELS, *self.parameters])
        every = [Renaming(what, name, new) for (what, name), new in zip(named, legal, strict=True)]
        renamed = [renaming for renaming in every if renaming.written != renaming.legal]
        report(
            renamed, self._chain.definition.source.name, "where labels, rewards and parameters are all variables (JANI)"
        )
        return {kind: {name: new for what, name, new in every if what == kind} for kind in ("label", "reward")}


class RewardView:
    def __init__(self, model: ModelView, number: int) -> None:
        self._model = model
        self._chain = model._chain
        self._values = model._reward_values[number]
        self.number = number
        self.name = self._values.name

    @property
    def state_count(self) -> int:
        earns = [bool(value) for value in self._values.by_label_set]
        return sum(map(earns.__getitem__, self._chain.labels_of))

    @property
    def transition_count(self) -> int:
        shapes = zip(self._chain.states_by_shape, self._chain.shapes, self._values.by_shape, strict=True)
        return sum(
            count * len(choice.positions)
            for count, choices, values in shapes
            for choice, value in zip(choices, values, strict=True)
            if value
        )

    def states(self, style: str = "decimal") -> Iterator[tuple[int, str]]:
        spell = self._model._speller(style)
        texts = [spell(value) if value else "" for value in self._values.by_label_set]
        for state, label_set in enumerate(self._chain.labels_of if any(texts) else ()):
            if texts[label_set]:
                yield state, texts[label_set]

    def transitions(self, style: str = "decimal") -> Iterator[tuple[int, int, int, str]]:
        spell, chain = self._model._speller(style), self._chain
        rows = [
            [
                (n, position, spell(value))
                for n, value in enumerate(values)
                if value
                for position in choices[n].positions
            ]
            for choices, values in zip(chain.shapes, self._values.by_shape, strict=True)
        ]
        for state, shape in enumerate(chain.shape_of if any(rows) else ()):
            for number, position, value in rows[shape]:
                yield state, number, chain.targets[chain.starts[state] + position], value

    def actions(self, style: str = "decimal") -> list[tuple[str, str]]:
        spell, action = self._model._speller(style), self._model._names.action
        earning = {
            choice.action: value
            for choices, values in zip(self._chain.shapes, self._values.by_shape, strict=True)
            for choice, value in zip(choices, values, strict=True)
            if value
        }
        return sorted((action(name), spell(value)) for name, value in earning.items())
