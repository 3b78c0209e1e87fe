"""Looks for errors and likely mistakes in a model, in its text and in its state space."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from big2prism._base.errors import Error, InputError, LimitError, recorded_warnings
from big2prism._base.limits import heavy_work
from big2prism._language.definition import Definition
from big2prism._language.predicates import pattern_family
from big2prism._language.values import call_text
from big2prism._markov.chain import DEADLOCK, Chain, states_with_each
from big2prism._markov.exploration import explore_whole
from big2prism._markov.names import Names
from big2prism._markov.pipeline import Pipeline
from big2prism._validation.contrast import comparable_text
from big2prism._validation.earnings import itemised, warn_of_idle_items
from big2prism._validation.idle import entry_text, rules_never_fired
from big2prism._validation.lint import (
    warn_of_faulty_instances,
    warn_of_idle_actions,
    warn_of_misspelt_arguments,
    warn_of_unused,
)
from big2prism._validation.results import Deadlock, LookAlikes, OrderDependence, Validation

_MOST_DEADLOCKS = 1_000
_MOST_GROUPS = 100
_MOST_TERMS = 10


class Message(NamedTuple):
    """An error or a warning, taken apart."""

    file: str
    line: int | None
    column: int | None
    message: str


def validate(pipeline: Pipeline, explore: bool) -> Validation:
    """Raises nothing for a faulty model, and issues no warning: both are in the result."""
    found: list[InputError] = []
    limits: list[Error] = []
    result = Validation((), ())
    with recorded_warnings() as messages, heavy_work():
        try:
            definition = _read(pipeline, found)
            if explore and not found:
                result = _explored(pipeline, definition)
        except InputError as error:
            found.append(error)
        except LimitError as error:
            limits.append(error)
    files = pipeline.input.source.names

    def place(message: object) -> tuple[int, int, int]:
        """The files that the model reads come before it."""
        file, line, column, _ = split_message(str(message), files)
        return (files.index(file) - 1) % len(files), line or 0, column or 0

    errors = (*sorted(found, key=place), *limits)
    return replace(result, errors=errors, warnings=tuple(sorted(dict.fromkeys(messages), key=place)))


def split_message(message: str, files: Sequence[str]) -> Message:
    """One that names none of the files belongs to the first."""
    parts = re.match(rf"(?:({'|'.join(map(re.escape, files))}):(?:(\d+):(\d+):)? )?(?:warning: )?(.*)", message)
    assert parts is not None
    line, column = (int(parts[2]), int(parts[3])) if parts[2] else (None, None)
    return Message(parts[1] or files[0], line, column, parts[4])


def _read(pipeline: Pipeline, errors: list[InputError]) -> Definition:
    definition = Definition(pipeline.input, errors)
    # A statement that could not be read may be what uses a name.
    if not definition.syntax.faulty:
        warn_of_unused(definition)
    if not errors:
        definition.warn_of_spare_constants()
        warn_of_idle_actions(definition)
        warn_of_misspelt_arguments(definition)
        warn_of_faulty_instances(definition)
        Names(definition)
    return definition


def _explored(pipeline: Pipeline, definition: Definition) -> Validation:
    chain = explore_whole(itemised(definition), pipeline.limits, pipeline.symmetry, thorough=True)
    chain.warn_of_order_dependence()
    chain.warn_of_timeless_cycle()
    warn_of_idle_items(chain)
    observations = chain.observations
    return Validation(
        (),
        (),
        states=chain.size,
        rules_never_fired=rules_never_fired(pipeline, chain),
        predicates_never_held=_predicates_never_held(chain),
        deadlock_count=len(chain.deadlocks),
        deadlocks=_deadlocks(chain),
        order_dependences=_order_dependences(chain),
        untried_choices=chain.prober.skipped,
        observations=None if observations is None else max(observations) + 1,
        look_alikes=() if observations is None else _look_alikes(chain, observations),
    )


def _predicates_never_held(chain: Chain) -> tuple[str, ...]:
    definition = chain.definition
    held = {label for labels in chain.label_sets for label in labels}
    never = [call_text(label.predicate, label.arguments) for n, label in enumerate(definition.labels) if n not in held]
    # A family with `_` has labels only for the members that were seen.
    seen = [definition.labels[number] for number in held]
    for use in definition.syntax.predicates if definition.predicates.may_grow else ():
        family = pattern_family(definition.scope, use)[0]
        if family.is_open and not any(it.predicate == use.name and family.members_with(it.arguments) for it in seen):
            never.append(entry_text(family))
    return tuple(never)


def _look_alikes(chain: Chain, observations: Sequence[int]) -> tuple[LookAlikes, ...]:
    kinds = states_with_each(max(observations) + 1, zip(observations, strict=True))
    groups = [states for states in kinds if len(states) > 1]
    if not groups and (observer := chain.definition.observation):
        chain.definition.source.warn(observer.at, "no two states look alike, so observe hides nothing from the chooser")
    return tuple(
        LookAlikes(
            tuple(states),
            tuple(map(chain.term, states[:_MOST_TERMS])),
            () if chain.choices(states[0]) is DEADLOCK else tuple(choice.action for choice in chain.choices(states[0])),
        )
        for states in groups[:_MOST_GROUPS]
    )


def _deadlocks(chain: Chain) -> tuple[Deadlock, ...]:
    """States are numbered breadth first, so the lowest predecessor of each lies on a shortest path."""
    nearest = chain.deadlocks[:_MOST_DEADLOCKS]
    arrivals: dict[int, tuple[int, int]] = {}
    for state in range(max(nearest, default=0)):
        for position, target in enumerate(chain.successors(state)):
            arrivals.setdefault(target, (state, position))
    texts: dict[int, str] = {}

    def path(state: int) -> tuple[str, ...]:
        steps = []
        while state:
            state, position = arrivals[state]
            firing = chain.space.shapes[chain.shape_of[state]][position]
            if firing not in texts:
                texts[firing] = chain.rules_text(chain.space.firings[firing])
            steps.append(texts[firing])
        return tuple(reversed(steps))

    return tuple(Deadlock(state, chain.term(state), path(state)) for state in nearest)


def _order_dependences(chain: Chain) -> tuple[OrderDependence, ...]:
    text = partial(comparable_text, controls=chain.definition.scope.controls)
    return tuple(
        OrderDependence(
            (chain.instances[found.taken].text, chain.instances[found.other].text),
            text(found.before),
            (text(found.usual), None if found.endless else text(found.alternative)),
        )
        for _, found in sorted(chain.prober.divergences.items())
    )
