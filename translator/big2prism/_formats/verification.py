"""Compares exported files, as Storm loads them, with the model that was explored."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from big2prism._base import terminal
from big2prism._base.errors import CheckerError, MismatchError, warn
from big2prism._formats.commands import Program
from big2prism._formats.prism_files import read_prism_files
from big2prism._formats.records import ChoiceRecord, Files, Loaded
from big2prism._formats.view import ModelView
from big2prism._formats.writer import Export
from big2prism._markov.weighted import evaluate_at

VERIFIABLE = ("explicit", "prism", "drn", "storm", "jani", "umb")

_TOLERANCE = 1e-12

# Loads the files of a format, with these values for the parameters.
Reader = Callable[[str, Files, Mapping[str, Fraction]], Loaded]


class _Spellings(NamedTuple):
    """Where a file's names differ: its name for each label and reward, and what each of its actions stands for."""

    labels: Mapping[str, str]
    rewards: Mapping[str, str]
    actions: Mapping[str, str]


def _spellings(name: str, model: ModelView) -> _Spellings:
    if name == "jani":
        return _Spellings(model.variables["label"], model.variables["reward"], {})
    if name == "prism":
        program = Program(model)
        actions = {extra: slot.action for slot, extra in program.extra_actions.items()}
        return _Spellings({"deadlock": program.deadlock_label or "deadlock"}, {}, actions)
    return _Spellings({}, {}, {})


def verify(export: Export, drafts: Mapping[str, Files], read_back: Reader) -> None:
    pipeline = export.pipeline
    if skipped := [name for name in export.formats if name not in VERIFIABLE] + ["templates"] * export.has_templates:
        warn(f"warning: Storm cannot read {' or '.join(skipped)}, so those files are not verified")
    # Two rational functions that agree at an unremarkable point are the same, in practice.
    point = {name: Fraction(3_571 + 613 * n, 10_007 + 997 * n) for n, name in enumerate(pipeline.definition.symbols)}
    expected = (
        ModelView(evaluate_at(pipeline.chain, point), pipeline.names, "", export.rewards) if point else export.model
    )
    legal_point = {pipeline.names.parameters[name]: value for name, value in point.items()}
    for name in (name for name in export.formats if name in VERIFIABLE):
        path = export.main_path(name)
        terminal.status.show(f"verifying {path}")
        try:
            files = drafts[name]
            loaded = read_prism_files(files) if name == "explicit" else read_back(name, files, legal_point)
        except (CheckerError, ValueError, LookupError) as error:
            raise MismatchError(f"{path}: verification failed: the {name} files do not load. {error}") from None
        for difference in _differences(expected, loaded, _spellings(name, export.model)):
            raise MismatchError(f"{path}: verification failed: {difference}")


def _differ(found: Mapping[Any, float], wanted: Mapping[Any, float]) -> bool:
    return not all(math.isclose(found.get(k, 0), wanted.get(k, 0), rel_tol=_TOLERANCE) for k in {*found, *wanted})


def _order(choice: ChoiceRecord) -> tuple[str, list[int], list[float]]:
    return choice.action, sorted(choice.steps), [choice.rewards[name] for name in sorted(choice.rewards)]


def _differences(model: ModelView, loaded: Loaded, spellings: _Spellings) -> Iterator[str]:
    labels, rewards, actions = spellings
    if loaded.kind != model.kind:
        yield f"it holds a {loaded.kind}, not a {model.kind}"
    if loaded.size != model.state_count or loaded.states.keys() != set(range(model.state_count)):
        yield f"it has {loaded.size} states, not {model.state_count}"
    names = [rewards.get(reward.name, reward.name) for reward in model.rewards]

    def by_name(texts: list[str]) -> dict[str, float]:
        return dict(zip(names, map(float, texts), strict=True))

    # A reader may number the observations anew.
    first_alike: dict[int, int] = {}
    first_found_alike: dict[int | None, int] = {}
    for number, observation in enumerate(model.observations):
        alike = first_alike.setdefault(observation, number)
        if (found_alike := first_found_alike.setdefault(loaded.states[number].observation, number)) != alike:
            yield f"the first state that looks like state {number} is {found_alike}, not {alike}"
    for state in model.states():
        found, where = loaded.states[state.number], f"state {state.number}"
        wanted_labels = {labels.get(label, label) for label in state.labels}
        if found.labels != wanted_labels:
            yield f"{where} has the labels {sorted(found.labels)}, not {sorted(wanted_labels)}"
        if _differ(found.rewards, by_name(state.rewards)):
            yield f"{where} has the rewards {found.rewards}, not {by_name(state.rewards)}"
        if found.timed != bool(state.exit_rate):
            yield f"in {where} time {'passes' if found.timed else 'does not pass'}"
        if len(found.choices) != len(state.choices):
            yield f"{where} has {len(found.choices)} choices, not {len(state.choices)}"
        wanted = [
            ChoiceRecord(
                c.action, {t: float(v) for t, v in c.transitions}, float(state.exit_rate or 1), by_name(c.rewards)
            )
            for c in state.choices
        ]
        # A reader may leave out a reward that is 0 everywhere.
        choices = [
            c._replace(action=actions.get(c.action, c.action), rewards=dict.fromkeys(names, 0.0) | c.rewards)
            for c in found.choices
        ]
        for one, other in zip(sorted(choices, key=_order), sorted(wanted, key=_order), strict=True):
            if one.action != other.action:
                yield f"{where} has the action {one.action!r}, not {other.action!r}"
            if not math.isclose(one.total, other.total, rel_tol=1000 * _TOLERANCE):
                yield f"a row of {where} sums to {one.total}, not {other.total}"
            if _differ(one.steps, other.steps):
                yield f"{where} has the transitions {one.steps}, not {other.steps}"
            if _differ(one.rewards, other.rewards):
                yield f"a choice of {where} has the rewards {one.rewards}, not {other.rewards}"
