"""A state space or a trace as BigraphER's files show it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from big2prism._formats.conditions import runs_of
from big2prism._formats.numbers import speller
from big2prism._formats.spelled import Entry, each_transition, transition_line, transition_lines
from big2prism._formats.view import ModelView
from big2prism._markov.chain import DEADLOCK, Chain, states_with_each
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


class Rows(NamedTuple):
    """`lines` gives the text of `each`, in a pattern of `transition_line`."""

    total: int
    each: Callable[[], Iterable[Row]]
    lines: Callable[[str], Iterable[str]]


def _listed(rows: list[Row]) -> Rows:
    return Rows(len(rows), lambda: rows, lambda pattern: (transition_line(pattern, *row) for row in rows))


def _by_shape(chain: Chain, entries: list[list[Entry]]) -> Rows:
    live = [[] if choices is DEADLOCK else shape for choices, shape in zip(chain.shapes, entries, strict=True)]
    total = sum(count * len(shape) for count, shape in zip(chain.states_by_shape, live, strict=True))
    return Rows(total, partial(each_transition, chain, live), partial(transition_lines, chain, live))


@dataclass(frozen=True)
class Graph:
    """A deadlock has no row. PRISM then adds its loop, and only then gives it the label "deadlock"."""

    pipeline: Pipeline
    states: int
    choices: int
    transitions: Rows
    states_by_label: Sequence[Sequence[int]]
    state_rewards: list[tuple[int, str]]
    transition_rewards: Rows
    observations: Sequence[int] = ()
    # The model's reward structures that a trace cannot show.
    missing_rewards: Sequence[str] = ()

    @property
    def system(self) -> str:
        return self.pipeline.definition.kind.replace("abrs", "nbrs")

    @property
    def needs_header(self) -> bool:
        """PRISM tells the other types from the rows, but takes a CTMC with small rates for a DTMC."""
        return self.pipeline.definition.markov_kind == "ctmc"

    @property
    def has_choices(self) -> bool:
        return self.pipeline.definition.markov_kind in ("mdp", "ma")

    def label_tests(self) -> Iterator[tuple[str, str]]:
        for name, states in sorted(zip(self.pipeline.names.labels, self.states_by_label, strict=True)):
            yield name, label_test(states)

    def edges(self) -> Iterator[list[tuple[str, object]]]:
        """The fields of each transition in JSON. Actions are identifiers by now, and need no escapes."""
        system = self.system
        paid = self.transition_rewards.each() if self.has_choices else ()
        rewards = {(source, choice): value for source, choice, _, value, _ in paid}
        latest, reached = 0, set[int]()
        for source, choice, target, value, action in self.transitions.each():
            edge: list[tuple[str, object]] = [("source", source), ("target", target)]
            timed = system == "sbrs" or (system == "mbrs" and not action)
            if system in ("nbrs", "mbrs") and not timed:
                edge += [("action", f'"{action}"'), ("reward", rewards.get((source, choice), 0))]
            if system != "brs":
                yield [*edge, ("rate" if timed else "probability", value)]
                continue
            if source != latest:
                latest, reached = source, set()
            if target not in reached:
                reached.add(target)
                yield edge


def explored_graph(pipeline: Pipeline, model: ModelView) -> Graph:
    """With the model's first reward."""
    chain = pipeline.chain
    return Graph(
        pipeline,
        chain.size,
        chain.choice_count - len(chain.deadlocks),
        _by_shape(chain, model._spelled("decimal").entries()),
        chain.states_by_label,
        list(model.rewards[0].states()),
        _by_shape(chain, model.rewards[0]._earning("decimal")),
        model.observations,
    )


def trace_graph(pipeline: Pipeline, steps: Sequence[tuple[float, str]], labels: Sequence[tuple[int, ...]]) -> Graph:
    """A chain in which state i is the one after i steps, given each step's duration and action and each state's labels.

    A step has probability 1, which is its duration. In a CTMC the duration stands in place of a rate, as in BigraphER.
    """
    reward = declared_reward(pipeline.definition)
    state_rewards = []
    for state, holding in enumerate(labels):
        if earned := sum([amount for label in holding if isinstance(amount := reward.by_label.get(label), Fraction)]):
            state_rewards.append((state, decimal(earned)))
    rows, paid = [], []
    for state, (duration, action) in enumerate(steps):
        rows.append((state, 0, state + 1, decimal(Fraction(duration)), pipeline.names.action(action)))
        if action in reward.by_action:
            paid.append((state, 0, state + 1, decimal(reward.by_action[action]), ""))
    holders = states_with_each(len(pipeline.definition.labels), labels)
    missing = list(pipeline.definition.structures)
    return Graph(pipeline, len(labels), len(steps), _listed(rows), holders, state_rewards, _listed(paid), (), missing)
