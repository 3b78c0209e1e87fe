"""Finds the rules that never fire, and why."""

from __future__ import annotations

from contextlib import suppress
from copy import copy

from big2prism._base.errors import InputError, counted
from big2prism._language.definition import Definition
from big2prism._language.families import Family, is_any
from big2prism._language.instances import Binder
from big2prism._language.values import value_text
from big2prism._markov.chain import Chain, states_with_each
from big2prism._markov.exploration import explore_whole
from big2prism._markov.pipeline import Pipeline
from big2prism_runtime.bigraph import Values
from big2prism_runtime.system import Predicate, System


def entry_text(family: Family) -> str:
    arguments = ["_" if is_any(argument) else value_text(argument) for argument in family.arguments]
    return family.use.name + (f"({', '.join(arguments)})" if arguments else "")


def rules_never_fired(pipeline: Pipeline, chain: Chain) -> dict[str, str]:
    """The entries of the priority classes of which no instance fires, with the reason."""
    fired = {instance for firing in chain.space.firings for instance, _ in firing} | chain.prober.applied
    places = {chain.instances[instance].at for instance in fired}
    binders = chain.definition.binders
    busy = {entry_text(binder.family) for binder in binders if binder.family.use.at in places}
    idle: dict[str, list[Binder]] = {}
    for binder in binders:
        if (text := entry_text(binder.family)) not in busy:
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
    rule, definition = group[0].rule, chain.definition
    weighted = definition.kind != "brs"
    if all(binder.rule.is_ruled_out for binder in group):
        return "its test fails"
    if weighted and all(binder.rule.weight == 0 for binder in group):
        return "its weight is 0"
    if not states:
        # It may still occur on the way, in states that settling passes through.
        return "" if any(binder.instantaneous for binder in group) else "its left side occurs in no state"
    causes = ["a class of higher priority"]
    if definition.kind == "mbrs" and not definition.actions.mentions(rule.declaration.name):
        causes.append("an enabled action, which lets no time pass,")
    causes += ["a condition"] if rule.declaration.guards else []
    causes += ["a test"] if any(binder.rule.tests for binder in group) else []
    causes += ["a weight of 0"] if weighted and rule.declaration.formals else []
    return (
        f"its left side occurs in {counted(len(states), 'state')}, first in state {states[0]}, "
        f"but {' or '.join(causes)} holds it back"
    )
