"""Compares exported files, as Storm loads them, with the model that was explored."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from big2prism._base.errors import CheckerError, MismatchError, warn
from big2prism._formats.commands import deadlock_label
from big2prism._formats.formats import BUILT_IN
from big2prism._formats.view import ModelView
from big2prism._formats.writer import Export
from big2prism._markov.weighted import evaluate_at

VERIFIABLE = ("explicit", "prism", "drn", "storm", "jani")

_TOLERANCE = 1e-12


class Files(NamedTuple):
    """Paths by suffix, for the model and for each reward structure."""

    model: dict[str, str]
    rewards: dict[str, dict[str, str]]


class ChoiceRecord(NamedTuple):
    action: str
    steps: dict[int, float]
    total: float
    rewards: dict[str, float]


class StateRecord(NamedTuple):
    labels: set[str]
    rewards: dict[str, float]
    choices: list[ChoiceRecord]


class Loaded(NamedTuple):
    kind: str
    size: int
    states: dict[int, StateRecord]


# Loads the files of a format, with these values for the parameters.
Reader = Callable[[str, Files, Mapping[str, Fraction]], Loaded]


def verify(export: Export, written: Mapping[Path, Path], read_back: Reader) -> None:
    """`written` says where the content of each file is now."""
    pipeline = export.pipeline
    if skipped := [name for name in export.formats if name not in VERIFIABLE] + ["templates"] * export.has_templates:
        warn(f"warning: Storm cannot read {' or '.join(skipped)}, so those files are not verified")
    # Two rational functions that agree at an unremarkable point are the same, in practice.
    point = {name: Fraction(3_571 + 613 * n, 10_007 + 997 * n) for n, name in enumerate(pipeline.definition.symbols)}
    expected = ModelView(
        evaluate_at(pipeline.chain, point) if point else pipeline.weighted, pipeline.names, "", export.rewards
    )
    written_model = ModelView(pipeline.weighted, pipeline.names, "", export.rewards)
    legal_point = {pipeline.names.parameters[name]: value for name, value in point.items()}
    for name in (name for name in export.formats if name in VERIFIABLE):
        exporter = BUILT_IN[name]
        files = Files(
            {suffix: str(written[export.path(suffix)]) for suffix in exporter.files},
            {
                reward.name: {suffix: str(written[export.path(suffix, number)]) for suffix in exporter.reward_files}
                for number, reward in enumerate(export.rewards)
            },
        )
        path = export.path(next(iter(exporter.files)))
        try:
            loaded = read_back(name, files, legal_point)
        except CheckerError as error:
            raise MismatchError(f"{path}: verification failed: the {name} files do not load. {error}") from None
        renamed = {"label": {"deadlock": deadlock_label(written_model) or "deadlock"}} if name == "prism" else {}
        renamed = written_model.variables if name == "jani" else renamed
        for difference in _differences(expected, loaded, renamed.get("label", {}), renamed.get("reward", {})):
            raise MismatchError(f"{path}: verification failed: {difference}")


def _differ(found: Mapping[Any, float], wanted: Mapping[Any, float]) -> bool:
    return not all(math.isclose(found.get(k, 0), wanted.get(k, 0), rel_tol=_TOLERANCE) for k in {*found, *wanted})


def _order(choice: ChoiceRecord) -> tuple[str, list[int]]:
    return choice.action, sorted(choice.steps)


def _differences(model: ModelView, loaded: Loaded, labels: dict[str, str], rewards: dict[str, str]) -> Iterator[str]:
    """The arguments `labels` and `rewards` give the names in the file, where they differ."""
    if loaded.kind != model.kind:
        yield f"it holds a {loaded.kind}, not a {model.kind}"
    if loaded.size != model.state_count or loaded.states.keys() != set(range(model.state_count)):
        yield f"it has {loaded.size} states, not {model.state_count}"
    names = [rewards.get(reward.name, reward.name) for reward in model.rewards]

    def by_name(texts: list[str]) -> dict[str, float]:
        return dict(zip(names, map(float, texts), strict=True))

    for state in model.states():
        found, where = loaded.states[state.number], f"state {state.number}"
        wanted_labels = {labels.get(label, label) for label in state.labels}
        if found.labels != wanted_labels:
            yield f"{where} has the labels {sorted(found.labels)}, not {sorted(wanted_labels)}"
        if _differ(found.rewards, by_name(state.rewards)):
            yield f"{where} has the rewards {found.rewards}, not {by_name(state.rewards)}"
        if len(found.choices) != len(state.choices):
            yield f"{where} has {len(found.choices)} choices, not {len(state.choices)}"
        wanted = [
            ChoiceRecord(
                c.action, {t: float(v) for t, v in c.transitions}, float(state.exit_rate or 1), by_name(c.rewards)
            )
            for c in state.choices
        ]
        for one, other in zip(sorted(found.choices, key=_order), sorted(wanted, key=_order), strict=True):
            if one.action != other.action:
                yield f"{where} has the action {one.action!r}, not {other.action!r}"
            if not math.isclose(one.total, other.total, rel_tol=1000 * _TOLERANCE):
                yield f"a row of {where} sums to {one.total}, not {other.total}"
            if _differ(one.steps, other.steps):
                yield f"{where} has the transitions {one.steps}, not {other.steps}"
            if _differ(one.rewards, other.rewards):
                yield f"a choice of {where} has the rewards {one.rewards}, not {other.rewards}"
