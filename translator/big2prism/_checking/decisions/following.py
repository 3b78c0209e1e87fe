"""A model under a given strategy."""

from __future__ import annotations

import copy
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from big2prism._base.errors import LimitError, warn
from big2prism._checking.decisions.process import Process
from big2prism._checking.decisions.setting import Setting, body_op, without_delay
from big2prism._markov.chain import DEADLOCK, Choice, numbered
from big2prism._markov.graph import Until
from big2prism._markov.policy import Plan
from big2prism._markov.sparse import Indices, Vector
from big2prism._markov.weighted import Weighted
from big2prism._properties.syntax import Query, Temporal

_STATES_PER_TICK = 4096


def followed(setting: Setting, plan: Plan) -> Weighted:
    """The states that the plan reaches, each with its one choice, and with a copy for each step that it counts."""
    chain = setting.layout.chain
    pairs, numbers, taken = [(0, 0)], {(0, 0): 0}, []
    rows: list[list[int]] = []
    for state, spent in pairs:
        if not len(rows) % _STATES_PER_TICK:
            setting.engine.watch.tick(f"{len(pairs):,} states under the strategy")
        if len(pairs) > setting.most_states:
            raise LimitError(
                f"with the steps that the strategy counts, the model has more than the limit of {setting.most_states} "
                "states; raise it with --max-states"
            )
        number, successors, later = plan.choice(state, spent), chain.successors(state), min(spent + 1, plan.horizon)
        taken.append((chain.shape_of[state], number))
        rows.append([])
        for position in chain.choices(state)[number].positions:
            pair = successors[position], later
            rows[-1].append(numbers.setdefault(pair, len(pairs)))
            if rows[-1][-1] == len(pairs):
                pairs.append(pair)
    if chain.observations:
        sights = [(chain.observations[state], spent) for state, spent in pairs]
        if len(set(zip(sights, (number for _, number in taken), strict=True))) > len(set(sights)):
            cause = "this strategy acts differently in states that look alike, so it may use more than the chooser sees"
            warn(f"{chain.definition.source.name}: warning: {cause}")
    induced = chain.copies([state for state, _ in pairs], rows)
    kept, shape_of = numbered(taken)
    induced.shape_of = array("i", shape_of)
    induced.shapes = [
        DEADLOCK if chain.shapes[shape] is DEADLOCK else (_alone(chain.shapes[shape][number]),)
        for shape, number in kept
    ]
    induced.kind = "dtmc"
    # With no choice left, it does not matter what the chooser sees.
    induced.definition = copy.copy(chain.definition)
    induced.definition.observation = None
    return setting.model.on(induced)


def _alone(choice: Choice) -> Choice:
    return choice._replace(positions=tuple(range(len(choice.positions))))


def choices_by_step(process: Process, plan: Plan, steps: int) -> Iterator[tuple[Indices, Indices]]:
    """At each step, which part of its plan each state is in, and the number of its choice among all."""
    changes: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for state, (starts, numbers) in enumerate(zip(plan.steps, plan.choices, strict=True)):
        for start, number in zip(starts, numbers, strict=True):
            changes[start].append((state, number))
    parts, choices = np.full(process.size, -1), process.firsts.copy()
    for step in range(steps):
        process.tick(f"step {step:,} of {steps:,} under the strategy")
        if step in changes:
            states, chosen = np.array(changes[step]).T
            parts[states] += 1
            choices[states] = process.firsts[states] + chosen
        yield parts, choices


class Stages(NamedTuple):
    """A query as the value of `steps` steps with these `gains`, after which the states have the values `final`."""

    steps: int
    gains: Vector
    final: Vector
    until: Until | None

    def settled(self, values: Vector, step: int) -> Vector:
        """With the states in which the formula is decided at this step."""
        if self.until is None:
            return values
        through, goal, lower, _, negated = self.until
        return np.where(goal & (step >= lower), not negated, np.where(through, values, negated))


def stages(setting: Setting, query: Query) -> Stages:
    process, until = setting.process, setting.until(query)
    nothing = np.zeros(len(process.state_of))
    if until is None:
        assert isinstance(query.body, Temporal)
        steps, gains = int(query.body.bounds()[1] or 0), setting.gains(query)
        if body_op(query) == "I":
            return Stages(steps, nothing, gains[process.firsts], None)
        return Stages(steps, gains, np.zeros(process.size), None)
    if until.upper is None:
        final = setting.checker.measured(without_delay(query), setting.checker.all_states)
        return Stages(int(until.lower), nothing, final.astype(float), until)
    return Stages(int(until.upper), nothing, (until.goal ^ until.negated).astype(float), until)


def bounded_value(setting: Setting, query: Query, plan: Plan) -> float:
    """That of a query with a last step. Going forwards, the states need no copy for each step."""
    process, staged = setting.process, stages(setting, query)
    chances, value, zeros = np.eye(1, process.size)[0], 0.0, np.zeros(process.size)
    for step, (_, choices) in enumerate(choices_by_step(process, plan, staged.steps)):
        decided = staged.settled(zeros, step)
        value += chances @ decided
        taken = np.zeros(len(staged.gains))
        taken[choices] = chances * (staged.settled(zeros + 1, step) - decided)
        value += taken @ staged.gains
        chances = taken @ process.matrix
    return float(value + chances @ staged.final)
