"""A model's values as text. Each is spelled once, for all the states that have the same shape."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count, repeat
from operator import mul
from typing import NamedTuple

from big2prism._formats.numbers import as_written, speller
from big2prism._language.rewards import Reward
from big2prism._markov.chain import Chain
from big2prism._markov.names import Names
from big2prism._markov.weighted import Exact, RewardValues, Weighted

_STATES_PER_PIECE = 2_048
_SOURCE = "\0"


class Entry(NamedTuple):
    """A transition of each state of one shape. It leads to the state's successor number `position`."""

    choice: int
    position: int
    value: str
    action: str


class Row(NamedTuple):
    """A choice of each state of one shape, with the value for each position."""

    action: str
    steps: list[tuple[int, str]]


def exit_rates(model: Weighted) -> list[Exact]:
    """For each shape. It is 0 where no time passes."""
    has_time = model.chain.kind in ("ctmc", "ma")
    return [
        sum(rows[0], model.zero) if has_time and choices[0].timed else model.zero
        for choices, rows in zip(model.chain.shapes, model.rows, strict=True)
    ]


def jump_probabilities(model: Weighted) -> list[tuple[tuple[Exact, ...], ...]]:
    """The model's rows, with each rate divided by the exit rate."""
    return [
        (tuple(value / total for value in rows[0]),) if total else rows
        for rows, total in zip(model.rows, exit_rates(model), strict=True)
    ]


def transition_rewards(model: Weighted, reward: Reward) -> list[list[list[Exact]]]:
    """What each transition of each choice of each shape earns. Where there are choices, checkers take only the mean."""
    chain = model.chain

    def amounts(shape: int, number: int, mean: Exact) -> list[Exact]:
        positions = chain.shapes[shape][number].positions
        if not reward.by_rule or len(positions) == 1 or chain.kind not in ("dtmc", "ctmc"):
            return [mean] * len(positions)
        earned: dict[int, Exact] = dict.fromkeys(positions, model.zero)
        weights = earned.copy()
        for position, weight, amount in model.outcomes(reward, shape, number):
            earned[position] += weight * amount
            weights[position] += weight
        return [earned[position] / weights[position] for position in positions]

    return [
        [amounts(shape, number, mean) for number, mean in enumerate(means)]
        for shape, means in enumerate(model.reward(reward).by_shape)
    ]


class Spelled:
    def __init__(self, model: Weighted, names: Names, style: str) -> None:
        written = model.parameters if style in ("prism", "jani") else []
        self.spell = speller(style, [names.parameters[parameter] for parameter in model.parameters], written)
        self.model = as_written(model) if written else model
        self.chain = model.chain
        self._names = names
        self._rewards: dict[str, RewardValues] = {}

    def _rows(self, values: Sequence[Sequence[Sequence[Exact]]]) -> list[list[Row]]:
        return [
            [
                Row(self._names.action(choice.action), list(zip(choice.positions, map(self.spell, row), strict=True)))
                for choice, row in zip(choices, rows, strict=True)
            ]
            for choices, rows in zip(self.chain.shapes, values, strict=True)
        ]

    @cached_property
    def rows(self) -> list[list[Row]]:
        return self._rows(self.model.rows)

    @cached_property
    def jumps(self) -> list[list[Row]]:
        return self._rows(jump_probabilities(self.model))

    @cached_property
    def exit_rates(self) -> list[str]:
        return [self.spell(total) if total else "" for total in exit_rates(self.model)]

    def reward(self, reward: Reward) -> RewardValues:
        if reward.name not in self._rewards:
            self._rewards[reward.name] = self.model.reward(reward)
        return self._rewards[reward.name]

    def entries(self, reward: Reward | None = None) -> list[list[Entry]]:
        """For each shape, all transitions with their probabilities or rates, or else with what they earn."""
        shapes = self.rows if reward is None else self._rows(transition_rewards(self.model, reward))
        return [
            [Entry(number, *step, row.action) for number, row in enumerate(rows) for step in row.steps]
            for rows in shapes
        ]


def each_transition(chain: Chain, entries: Sequence[Sequence[Entry]]) -> Iterator[tuple[int, int, int, str, str]]:
    """The source, choice, target, value and action."""
    targets = chain.targets
    for state, (shape, start) in enumerate(zip(chain.shape_of, chain.starts, strict=False) if any(entries) else ()):
        for choice, position, value, action in entries[shape]:
            yield state, choice, targets[start + position], value, action


def transition_line(pattern: str, source: int | str, choice: int, target: int | str, value: str, action: str) -> str:
    return pattern.format(source=source, choice=choice, target=target, value=value, action=action).rstrip() + "\n"


def transition_lines(chain: Chain, entries: Sequence[Sequence[Entry]], pattern: str) -> Iterator[str]:
    """The `transition_line` of `each_transition`, many times faster than a loop in a template.

    A shape's lines are put together once, with gaps for the states. One `%` then fills in thousands of targets.
    """
    texts = [
        "".join([transition_line(pattern, _SOURCE, choice, "%d", value, action) for choice, _, value, action in shape])
        for shape in entries
    ]
    for first, targets in _targets_in_pieces(chain, [[entry.position for entry in shape] for shape in entries]):
        lines = map(texts.__getitem__, chain.shape_of[first : first + _STATES_PER_PIECE])
        yield "".join(map(str.replace, lines, repeat(_SOURCE), map(str, count(first)))) % tuple(targets)


def _targets_in_pieces(chain: Chain, positions: list[list[int]]) -> Iterator[tuple[int, Sequence[int]]]:
    """The first state of each piece, and its states' successors at the positions of their shapes."""
    starts, targets = chain.starts, chain.targets
    total = sum(map(mul, chain.states_by_shape, map(len, positions)))
    as_stored = total == len(targets) and all(shape == [*range(len(shape))] for shape in positions)
    for first in range(0, chain.size if total else 0, _STATES_PER_PIECE):
        end = min(first + _STATES_PER_PIECE, chain.size)
        if as_stored:
            yield first, targets[starts[first] : starts[end]]
        else:
            states = zip(chain.shape_of[first:end], starts[first:end], strict=True)
            yield first, [targets[start + position] for shape, start in states for position in positions[shape]]
