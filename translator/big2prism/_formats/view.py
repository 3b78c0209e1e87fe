"""What a template is given. docs/formats.md describes it, and it is part of the public interface."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._formats.formats import file_kind
from big2prism._formats.spelled import Entry, Spelled, each_transition, transition_lines
from big2prism._language.rewards import Reward
from big2prism._markov.chain import DEADLOCK
from big2prism._markov.names import BUILT_IN_LABELS, STATE_VARIABLE, Names, Renaming, legal_names, report
from big2prism._markov.rewards import named_reward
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
        self._styles: dict[str, Spelled] = {}
        self.name = name
        self.kind = file_kind(chain.definition)
        self.has_choices = self.kind not in ("dtmc", "ctmc")
        self.parameters = [names.parameters[parameter] for parameter in model.parameters]
        self.actions = list(names.actions.values())
        self.state_count = chain.size
        self.choice_count = chain.choice_count
        self.transition_count = chain.transition_count
        self.deadlocks = chain.deadlocks
        self.observations = list(chain.observations or ())
        self.observation_count = max(self.observations, default=-1) + 1
        self.label_names = [*BUILT_IN_LABELS, *names.labels]
        self.rewards = [RewardView(self, reward, number) for number, reward in enumerate(rewards)]

    def _spelled(self, style: str) -> Spelled:
        if style not in self._styles:
            self._styles[style] = Spelled(self._model, self._names, style)
        return self._styles[style]

    @cached_property
    def labels(self) -> list[Label]:
        states = [[0], self.deadlocks, *self._chain.states_by_label]
        # Asking for a reward can add a label that holds nowhere.
        return [Label(name, where) for name, where in zip(self.label_names, states, strict=False)]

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
        return each_transition(self._chain, self._spelled(style).entries())

    def _lines(self, pattern: str) -> Iterator[str]:
        return transition_lines(self._chain, self._spelled("decimal").entries(), pattern)

    def states(self, style: str = "decimal", rates: bool = True) -> Iterator[State]:
        chain, spelled = self._chain, self._spelled(style)
        rows, spell = spelled.rows if rates else spelled.jumps, spelled.spell
        rewards = [spelled.reward(reward._reward) for reward in self.rewards]
        earned = [([*map(spell, reward.by_state)], reward.state_picks) for reward in rewards]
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
            amounts = [texts[picks[state]] for texts, picks in earned]
            yield State(state, chain.shapes[shape] is DEADLOCK, labels, amounts, spelled.exit_rates[shape], choices)

    def reward(self, name: str) -> RewardView:
        return RewardView(self, named_reward(self._chain.definition, self._names, name), None)

    def term(self, state: int) -> str:
        return self._chain.term(state)

    @cached_property
    def variables(self) -> dict[str, dict[str, str]]:
        """Names for formats in which labels, rewards and parameters share one namespace."""
        named = [("label", name) for name in self.label_names[len(BUILT_IN_LABELS) :]]
        named += [("reward", reward.name) for reward in self.rewards]
        legal = legal_names([name for _, name in named], [STATE_VARIABLE, *BUILT_IN_LABELS, *self.parameters])
        every = [Renaming(what, name, new) for (what, name), new in zip(named, legal, strict=True)]
        renamed = [renaming for renaming in every if renaming.written != renaming.legal]
        report(
            renamed, self._chain.definition.source.name, "where labels, rewards and parameters are all variables (JANI)"
        )
        return {kind: {name: new for what, name, new in every if what == kind} for kind in ("label", "reward")}


class RewardView:
    def __init__(self, model: ModelView, reward: Reward, number: int | None) -> None:
        self._model = model
        self._chain = model._chain
        self._reward = reward
        self._values = model._spelled("fraction").reward(reward)
        self.number = number
        self.name = reward.name

    @property
    def state_count(self) -> int:
        earns = [bool(value) for value in self._values.by_state]
        return sum(map(earns.__getitem__, self._values.state_picks))

    @property
    def transition_count(self) -> int:
        shapes = zip(self._chain.states_by_shape, self._earning("fraction"), strict=True)
        return sum(count * len(entries) for count, entries in shapes)

    def states(self, style: str = "decimal") -> Iterator[tuple[int, str]]:
        spelled = self._model._spelled(style)
        values = spelled.reward(self._reward)
        texts = [spelled.spell(value) if value else "" for value in values.by_state]
        for state, pick in enumerate(values.state_picks if any(texts) else ()):
            if texts[pick]:
                yield state, texts[pick]

    def _earning(self, style: str) -> list[list[Entry]]:
        if not self._reward.by_rule and not any(map(any, self._values.by_shape)):
            return [[] for _ in self._chain.shapes]
        spelled = self._model._spelled(style)
        nothing = spelled.spell(spelled.model.zero)
        return [[entry for entry in entries if entry.value != nothing] for entries in spelled.entries(self._reward)]

    def transitions(self, style: str = "decimal") -> Iterator[tuple[int, int, int, str]]:
        return (transition[:4] for transition in each_transition(self._chain, self._earning(style)))

    def _lines(self, pattern: str, zeros: bool = False) -> Iterator[str]:
        entries = self._model._spelled("decimal").entries(self._reward) if zeros else self._earning("decimal")
        return transition_lines(self._chain, entries, pattern)

    def actions(self, style: str = "decimal") -> list[tuple[str, str]]:
        spelled = self._model._spelled(style)
        earning: dict[str, Exact] = {}
        for choices, values in zip(self._chain.shapes, spelled.reward(self._reward).by_shape, strict=True):
            for choice, value in zip(choices, values, strict=True) if choices is not DEADLOCK else ():
                if earning.setdefault(self._model._names.action(choice.action), value) != value:
                    raise InputError(f"what an action earns of {self.name} depends on the state; use transitions()")
        return sorted((action, spelled.spell(value)) for action, value in earning.items() if value)
