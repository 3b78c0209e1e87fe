"""A state space or a trace as BigraphER's files show it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from big2prism._formats.conditions import runs_of
from big2prism._formats.numbers import speller
from big2prism._formats.view import ModelView
from big2prism._markov.chain import states_with_each
from big2prism._markov.names import BUILT_IN_LABELS
from big2prism._markov.names import STATE_VARIABLE as X
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.rewards import declared_reward

# Source, choice, target, value and action.
Row = tuple[int, int, int, str, str]

# PRISM overflows its stack on a long flat list.
_MOST_FLAT_TERMS = 2_000
_SHORTEST_RANGE = 128

decimal = speller("decimal", [])


def label_test(states: Sequence[int]) -> str:
    """True in exactly these states, which must ascend. Short labels are flat lists, from which scripts read states.

    In a property, PRISM's default engine pays for each `<` with a pass over all states, and next to nothing for `=`.
    So the decision trees that suit a model's labels would be slow here, and only long runs of states become ranges.
    """
    terms: list[str] = []
    for first, last in runs_of(states):
        if len(states) > _MOST_FLAT_TERMS and last - first + 1 >= _SHORTEST_RANGE:
            terms.append(f"({X} >= {first} & {X} <= {last})")
        else:
            terms += [f"{X} = {state}" for state in range(first, last + 1)]
    if len(terms) > _MOST_FLAT_TERMS:
        while len(terms) > 2:
            terms = [f"({' | '.join(terms[first : first + 2])})" for first in range(0, len(terms), 2)]
    return " | ".join(terms) or "false"


@dataclass(frozen=True)
class Graph:
    """A deadlock has no row. PRISM then adds its loop, and only then gives it the label "deadlock"."""

    pipeline: Pipeline
    states: int
    choices: int
    transitions: int
    rows: Callable[[], Iterable[Row]]
    states_by_label: Sequence[Sequence[int]]
    state_rewards: list[tuple[int, str]]

    @property
    def system(self) -> str:
        return self.pipeline.definition.kind.replace("abrs", "nbrs")

    @property
    def needs_header(self) -> bool:
        """PRISM tells the other types from the rows, but takes a CTMC with small rates for a DTMC."""
        return self.pipeline.definition.markov_kind == "ctmc"

    @property
    def has_choices(self) -> bool:
        return self.pipeline.definition.markov_kind == "mdp"

    def label_tests(self) -> Iterator[tuple[str, str]]:
        for name, states in sorted(zip(self.pipeline.names.labels, self.states_by_label, strict=True)):
            yield name, label_test(states)

    def _action_rewards(self) -> dict[str, str]:
        earning = declared_reward(self.pipeline.definition).by_action
        return {self.pipeline.names.action(action): decimal(value) for action, value in earning.items()}

    def rewarded_rows(self) -> Iterator[tuple[int, int, int, str]]:
        rewards = self._action_rewards()
        for source, choice, target, _, action in self.rows() if rewards else ():
            if action in rewards:
                yield source, choice, target, rewards[action]

    def rewarded_count(self) -> int:
        return sum(1 for _ in self.rewarded_rows())

    def edges(self) -> Iterator[list[tuple[str, object]]]:
        """The fields of each transition in JSON. Actions are identifiers by now, and need no escapes."""
        rewards, system = self._action_rewards(), self.system
        latest, reached = 0, set[int]()
        for source, _, target, value, action in self.rows():
            edge: list[tuple[str, object]] = [("source", source), ("target", target)]
            if system == "nbrs":
                edge += [("action", f'"{action}"'), ("reward", rewards.get(action, 0))]
            if system != "brs":
                yield [*edge, ("rate" if system == "sbrs" else "probability", value)]
                continue
            if source != latest:
                latest, reached = source, set()
            if target not in reached:
                reached.add(target)
                yield edge


def explored_graph(pipeline: Pipeline) -> Graph:
    model = ModelView(pipeline.weighted, pipeline.names, pipeline.stem, [declared_reward(pipeline.definition)])
    dead = set(model.deadlocks)
    return Graph(
        pipeline,
        model.state_count,
        model.choice_count - len(dead),
        model.transition_count - len(dead),
        lambda: (row for row in model.transitions() if row[0] not in dead),
        [label.states for label in model.labels[len(BUILT_IN_LABELS) :]],
        list(model.rewards[0].states()),
    )


def trace_graph(pipeline: Pipeline, steps: Sequence[tuple[float, str]], labels: Sequence[tuple[int, ...]]) -> Graph:
    """A chain in which state i is the one after i steps, given each step's duration and action and each state's labels.

    A step has probability 1, which is its duration. In a CTMC the duration stands in place of a rate, as in BigraphER.
    """
    rewards = declared_reward(pipeline.definition).by_label
    states_by_label = states_with_each(len(pipeline.definition.labels), labels)
    state_rewards = []
    for state, holding in enumerate(labels):
        if earned := sum([reward for label in holding if isinstance(reward := rewards.get(label), Fraction)]):
            state_rewards.append((state, decimal(earned)))

    def rows() -> Iterator[Row]:
        for state, (duration, action) in enumerate(steps):
            yield state, 0, state + 1, decimal(Fraction(duration)), pipeline.names.action(action)

    return Graph(pipeline, len(labels), len(steps), len(steps), rows, states_by_label, state_rewards)
