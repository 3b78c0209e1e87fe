"""Looks for errors and likely mistakes in a model, in its text and in its state space."""

from __future__ import annotations

import re
from contextlib import suppress
from copy import copy
from dataclasses import replace

from big2prism._base.errors import Error, InputError, LimitError, counted, recorded_warnings
from big2prism._base.limits import heavy_work
from big2prism._language.definition import Definition
from big2prism._language.instances import Binder
from big2prism._language.printer import term_text
from big2prism._language.values import call_text
from big2prism._markov.chain import Chain, explore_whole, states_with_each
from big2prism._markov.names import Names
from big2prism._markov.pipeline import Pipeline
from big2prism._validation.lint import warn_of_faulty_instances, warn_of_idle_actions, warn_of_unused
from big2prism._validation.results import Deadlock, OrderDependence, Validation
from big2prism_runtime.bigraph import Values
from big2prism_runtime.system import Predicate, System

_MOST_DEADLOCKS = 1_000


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
    name = pipeline.input.source.name
    return replace(
        result,
        errors=(*sorted(found, key=lambda error: (error.line or 0, error.column or 0)), *limits),
        warnings=tuple(sorted(dict.fromkeys(messages), key=lambda message: split_message(message, name)[0] or (0, 0))),
    )


def split_message(message: str, file: str) -> tuple[tuple[int, int] | None, str]:
    """The line and column that an error or warning names, if any, and its bare cause."""
    parts = re.match(rf"(?:{re.escape(file)}:(?:(\d+):(\d+):)? )?(?:warning: )?(.*)", message)
    assert parts is not None
    return (int(parts[1]), int(parts[2])) if parts[1] else None, parts[3]


def _read(pipeline: Pipeline, errors: list[InputError]) -> Definition:
    definition = Definition(pipeline.input, errors)
    # A statement that could not be read may be what uses a name.
    if not definition.syntax.faulty:
        warn_of_unused(definition)
    if not errors:
        definition.warn_of_spare_constants()
        warn_of_idle_actions(definition)
        warn_of_faulty_instances(definition)
        Names(definition)
    return definition


def _explored(pipeline: Pipeline, definition: Definition) -> Validation:
    chain = explore_whole(definition, pipeline.limits, pipeline.symmetry, thorough=True)
    chain.warn_of_order_dependence()
    held = {label for labels in chain.label_sets for label in labels}
    return Validation(
        (),
        (),
        states=chain.size,
        rules_never_fired=_rules_never_fired(pipeline, chain),
        predicates_never_held=tuple(
            call_text(label.predicate, label.arguments)
            for number, label in enumerate(definition.labels)
            if number not in held
        ),
        deadlock_count=len(chain.deadlocks),
        deadlocks=_deadlocks(chain),
        order_dependences=_order_dependences(chain),
        untried_choices=chain.prober.skipped,
    )


def _entry_text(binder: Binder) -> str:
    return call_text(binder.family.use.name, tuple(binder.family.arguments))


def _rules_never_fired(pipeline: Pipeline, chain: Chain) -> dict[str, str]:
    """The entries of the priority classes of which no instance fires, with the reason."""
    fired = {instance for firing in chain.space.firings for instance, _ in firing} | chain.prober.applied
    places = {chain.instances[instance].at for instance in fired}
    binders = chain.definition.binders
    busy = {_entry_text(binder) for binder in binders if binder.family.use.at in places}
    idle: dict[str, list[Binder]] = {}
    for binder in binders:
        if (text := _entry_text(binder)) not in busy:
            idle.setdefault(text, []).append(binder)
    occurrences = _states_with_redex(pipeline, chain.definition, list(idle.values())) if idle else []
    return {
        text: _reason(chain, group, states) for (text, group), states in zip(idle.items(), occurrences, strict=True)
    }


def _states_with_redex(pipeline: Pipeline, definition: Definition, groups: list[list[Binder]]) -> list[list[int]]:
    """Explores once more, with each group's left sides as a predicate."""

    def predicate(number: int, binder: Binder) -> Predicate:
        def labels(values: Values) -> list[int]:
            with suppress(InputError):
                return [number] if binder.members(values) else []
            return []

        return Predicate(binder.rule.redex, labels)

    probe = copy(definition)
    predicates = [predicate(number, binder) for number, group in enumerate(groups) for binder in group]
    probe.system = System(definition.system.initial, definition.system.classes, predicates)
    chain = explore_whole(probe, pipeline.limits, pipeline.symmetry)
    return states_with_each(len(groups), chain.labels_by_state())


def _reason(chain: Chain, group: list[Binder], states: list[int]) -> str:
    rule = group[0].rule
    weighted = chain.definition.kind != "brs"
    if weighted and all(binder.rule.weight == 0 for binder in group):
        return "its weight is 0"
    if not states:
        # It may still occur on the way, in states that settling passes through.
        return "" if any(binder.instantaneous for binder in group) else "its left side occurs in no state"
    causes = ["a class of higher priority"]
    causes += ["a condition"] if rule.conditions else []
    causes += ["a weight of 0"] if weighted and rule.declaration.formals else []
    return (
        f"its left side occurs in {counted(len(states), 'state')}, first in state {states[0]}, "
        f"but {' or '.join(causes)} holds it back"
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
    controls = chain.definition.scope.controls
    return tuple(
        OrderDependence(
            (chain.instances[found.taken].text, chain.instances[found.other].text),
            term_text(found.before, controls),
            (term_text(found.usual, controls), None if found.endless else term_text(found.alternative, controls)),
        )
        for _, found in sorted(chain.prober.divergences.items())
    )
