"""Reads PRISM's explicit files, as strictly as PRISM does. Storm has no reader for them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from big2prism._markov.sparse import Mask, Numbers, Structure, starts_of

_Rows = dict[tuple[int, int], dict[int, float]]


class PrismFiles(NamedTuple):
    structure: Structure
    entries: Numbers
    labels: dict[str, Mask]
    actions: dict[str, Mask]
    rewards: dict[str, tuple[Numbers, Numbers]]


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _table(path: str, what: str) -> tuple[str, list[int], list[list[str]]]:
    """The comments, the counts, and the rows."""
    with open(path) as file:
        lines = file.read().splitlines()
    counts, *rows = [line.split(" ") for line in lines if not line.startswith("#")]
    _require(int(counts[-1]) == len(rows), f"the {what} file announces {counts[-1]} rows, and has {len(rows)}")
    return "\n".join(line for line in lines if line.startswith("#")), [int(count) for count in counts], rows


def _by_choice(rows: list[list[str]], has_choices: bool) -> _Rows:
    choices: _Rows = {}
    for row in rows:
        source, choice, target, value = row[:4] if has_choices else (row[0], "0", row[1], row[2])
        steps = choices.setdefault((int(source), int(choice)), {})
        steps[int(target)] = steps.get(int(target), 0) + float(value)
    _require(list(choices) == sorted(choices), "the rows are not in the order of their states")
    return choices


def _labels(path: str, size: int) -> dict[str, Mask]:
    with open(path) as file:
        header, *lines = file.read().splitlines()
    names = dict(re.findall(r'(\d+)="(\w+)"', header))
    labels = {name: np.zeros(size, dtype=bool) for name in names.values()}
    for line in lines:
        state, numbers = line.split(":")
        for number in numbers.split():
            labels[names[number]][int(state)] = True
    return labels


def _rewards(
    name: str, paths: Mapping[str, str], choices: _Rows, size: int, has_choices: bool
) -> tuple[Numbers, Numbers]:
    tables = [_table(paths[suffix], suffix) for suffix in (".srew", ".trew")]
    _require(
        all(f'"{name}"' in header and counts[0] == size for header, counts, _ in tables), "a reward header is wrong"
    )
    earned = {int(state): float(value) for state, value in tables[0][2]}
    paid = _by_choice(tables[1][2], has_choices)
    for key, steps in paid.items():
        _require(steps.keys() == choices[key].keys() and len(set(steps.values())) == 1, "a transition reward is wrong")
    by_choice = [max(paid[key].values()) if key in paid else 0.0 for key in choices]
    return Numbers.each([earned.get(state, 0.0) for state in range(size)]), Numbers.each(by_choice)


def read_prism_files(paths: Mapping[str, str], reward_paths: Mapping[str, Mapping[str, str]]) -> PrismFiles:
    header, counts, rows = _table(paths[".tra"], ".tra")
    stated = re.match(r"# Transitions \((DTMC|CTMC|MDP)\)", header)
    _require(stated, "the type of the model is not stated")
    kind, size = stated[1].lower() if stated else "", counts[0]
    choices = _by_choice(rows, kind == "mdp")
    per_state = np.bincount([state for state, _ in choices], minlength=size)
    _require(len(per_state) == size and per_state.all() and len(choices) == counts[-2], "the counts are wrong")
    steps = [step for row in choices.values() for step in sorted(row.items())]
    targets = np.array([target for target, _ in steps], dtype=np.int64)
    _require(targets.min() >= 0 and targets.max() < size, "a transition leads to no state")
    named = {(int(row[0]), int(row[1]), " ".join(row[4:])) for row in rows} if kind == "mdp" else set()
    _require(len(named) in (0, len(choices)), "a choice has two actions")
    taken = np.array([action for _, _, action in sorted(named)])
    return PrismFiles(
        Structure(kind, starts_of(per_state), starts_of([len(row) for row in choices.values()]), targets),
        Numbers.each([value for _, value in steps]),
        _labels(paths[".lab"], size),
        {str(action): taken == action for action in set(taken) if action},
        {name: _rewards(name, files, choices, size, kind == "mdp") for name, files in reward_paths.items()},
    )
