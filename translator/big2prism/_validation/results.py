"""What validating a model finds."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from os.path import commonprefix
from typing import NamedTuple

from big2prism._base.errors import Error, counted
from big2prism._base.source import printable

_DEADLOCKS_SHOWN = 10
_STEPS_SHOWN = 40
_NAMES_SHOWN = 10
_GROUPS_SHOWN = 10
_TERMS_SHOWN = 4
_TERM_WIDTH = 500
_CONTEXT = 55
_CONTROL = r"""(?<![\w'])[A-Z][\w']*(?:\((?:"[^"]*"|[^)"])*\))?"""
_CLOSURES = r"^(/e\d+ )+"


class Deadlock(NamedTuple):
    """`path` has the rules of each step of a shortest path from the initial state."""

    state: int
    term: str
    path: tuple[str, ...]


class OrderDependence(NamedTuple):
    """From the term `before`, applying `rules[i]` first settles to the term `outcomes[i]`. Exploring takes the first.

    The second outcome is None if settling then does not end within the limits.
    """

    rules: tuple[str, str]
    before: str
    outcomes: tuple[str, str | None]


class LookAlikes(NamedTuple):
    """States of a POMDP that the chooser cannot tell apart, the terms of the first 10, and their enabled actions."""

    states: tuple[int, ...]
    terms: tuple[str, ...]
    actions: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Validation:
    """The errors and warnings of a model and, if `states` is not None, what exploring it showed."""

    errors: tuple[Error, ...]
    warnings: tuple[str, ...]
    states: int | None = None
    rules_never_fired: Mapping[str, str] = field(default_factory=dict)
    """Each with the reason, or "" if that is not known."""
    predicates_never_held: tuple[str, ...] = ()
    deadlock_count: int = 0
    deadlocks: tuple[Deadlock, ...] = ()
    """The nearest 1,000."""
    order_dependences: tuple[OrderDependence, ...] = ()
    untried_choices: int = 0
    """At how many settling steps the search for order dependence had no budget left to try the other choices."""
    observations: int | None = None
    """In a POMDP, how many kinds of state the chooser can tell apart."""
    look_alikes: tuple[LookAlikes, ...] = ()
    """The nearest 100 of those kinds that have several states."""

    def __str__(self) -> str:
        return "\n".join([*map(str, self.errors), *self.warnings, findings_text(self)])

    def __repr__(self) -> str:
        return f"<Validation: {_tally(self)}>"


def _tally(result: Validation) -> str:
    return f"{counted(len(result.errors), 'error')}, {counted(len(result.warnings), 'warning')}"


def findings_text(result: Validation) -> str:
    """All but the errors and warnings themselves."""
    if result.states is None:
        return _tally(result)
    lines = [f"explored {counted(result.states, 'state')}"]
    for rule, reason in result.rules_never_fired.items():
        lines.append(f"the rule {rule} never fires{': ' * bool(reason)}{reason}")
    for predicate, same in groupby(result.predicates_never_held, lambda text: text.partition("(")[0]):
        members = list(same)
        if len(members) == 1:
            lines.append(f"the predicate {members[0]} never holds")
        else:
            lines.append(f"{len(members):,} members of the predicate {predicate} never hold: {_some(members)}")
    lines += _deadlock_lines(result)
    for dependence in result.order_dependences:
        lines += _dependence_lines(dependence)
    if result.untried_choices:
        steps = counted(result.untried_choices, "settling step")
        lines.append(f"the search for order dependence ran out of budget, and left choices untried at {steps}")
    if len(lines) == 1:
        lines.append("every rule fires, every predicate holds somewhere, and there is no deadlock")
    lines += _look_alike_lines(result)
    return "\n".join([*map(printable, lines), _tally(result)])


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def _shortened(term: str) -> str:
    return term if len(term) <= _TERM_WIDTH else f"{term[:_TERM_WIDTH]} ... (--json has the whole term)"


def _look_alike_lines(result: Validation) -> list[str]:
    if result.observations is None:
        return []
    lines = [f"the chooser sees {counted(result.observations, 'different observation')}"]
    for states, terms, actions in result.look_alikes[:_GROUPS_SHOWN]:
        enabled = f"the actions {_some([name or '(unnamed)' for name in actions])}" if actions else "no action"
        lines.append(f"states {_some(list(map(str, states)))} look alike, with {enabled}")
        lines += [f"  {state}: {_shortened(term)}" for state, term in zip(states, terms[:_TERMS_SHOWN], strict=False)]
    if len(result.look_alikes) > _GROUPS_SHOWN:
        lines.append(f"these are the nearest {_GROUPS_SHOWN} such groups; --json lists {len(result.look_alikes):,}")
    return lines


def _deadlock_lines(result: Validation) -> list[str]:
    lines = []
    for state, term, path in result.deadlocks[:_DEADLOCKS_SHOWN]:
        steps = [rules if (n := len(list(run))) == 1 else f"{rules} ({n:,} times)" for rules, run in groupby(path)]
        if len(steps) > _STEPS_SHOWN:
            steps[_STEPS_SHOWN // 2 : -_STEPS_SHOWN // 2] = ["... (--json has every step)"]
        way = f"after {counted(len(path), 'step')}: {' -> '.join(steps)}" if path else "from the start"
        lines += [f"state {state} is a deadlock, {way}", f"  {_shortened(term)}"]
    if result.deadlock_count > _DEADLOCKS_SHOWN:
        lines.append(
            f"these are the nearest {_DEADLOCKS_SHOWN} of {result.deadlock_count:,} deadlocks; "
            f"--json lists {len(result.deadlocks):,}"
        )
    return lines


def _dependence_lines(dependence: OrderDependence) -> list[str]:
    (taken, other), before, (usual, alternative) = dependence
    if taken == other:
        taken, other = f"one match of {taken}", f"another match of {taken}"
    lines = [
        "the result of an instantaneous class depends on the order of application:",
        f"  from: {before}",
        f"  {taken} first, as in exploring, gives: {usual}",
        f"  {other} first " + ("does not settle" if alternative is None else f"gives: {alternative}"),
    ]
    if alternative is not None:
        first, second = (set(re.findall(_CONTROL, term)) for term in (usual, alternative))
        for which, only in (("first", first - second), ("second", second - first)):
            lines += [f"  only the {which} has: {_some(sorted(only))}"] if only else []
        if len(usual) > 2 * _CONTEXT:
            usual, alternative = (re.sub(_CLOSURES, "", term) for term in (usual, alternative))
            split = len(commonprefix([usual, alternative]))
            around = slice(max(split - _CONTEXT, 0), split + _CONTEXT)
            lines += ["  their texts first differ here:", f"    {usual[around]}", f"    {alternative[around]}"]
    return lines
