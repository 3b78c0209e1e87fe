"""Reads PRISM's explicit files, as strictly as PRISM does. Storm has no reader for them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from big2prism._formats.records import ChoiceRecord, Files, Loaded, StateRecord, mean_reward

# For each state and choice, the value for each target.
_Rows = dict[tuple[int, int], dict[int, float]]


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _table(paths: Mapping[str, str], suffix: str) -> tuple[str, list[int], list[list[str]]]:
    """The comments, the counts, and the rows."""
    with open(paths[suffix]) as file:
        lines = file.read().splitlines()
    counts, *rows = [line.split(" ") for line in lines if not line.startswith("#")]
    announced, found = int(counts[:3][-1]), sum(row[0] != "-" for row in rows)
    _require(announced == found, f"the {suffix} file announces {announced} rows, and has {found}")
    return "\n".join(line for line in lines if line.startswith("#")), [int(count) for count in counts], rows


def _by_choice(rows: list[list[str]], has_choices: bool) -> _Rows:
    choices: _Rows = {}
    for row in rows:
        source, choice, target, value = row[:4] if has_choices else (row[0], "0", row[1], row[2])
        steps = choices.setdefault((int(source), int(choice)), {})
        steps[int(target)] = steps.get(int(target), 0) + float(value)
    _require(list(choices) == sorted(choices), "the rows are not in the order of their states")
    return choices


def _labels(path: str, size: int) -> list[set[str]]:
    with open(path) as file:
        header, *lines = file.read().splitlines()
    names = dict(re.findall(r'(\d+)="(\w+)"', header))
    labels = [set[str]() for _ in range(size)]
    for line in lines:
        state, numbers = line.split(":")
        labels[int(state)].update(names[number] for number in numbers.split())
    return labels


def _rewards(
    name: str, paths: Mapping[str, str], choices: _Rows, size: int, has_choices: bool
) -> tuple[dict[int, float], dict[tuple[int, int], float]]:
    """Those of the states, and those of the choices."""
    tables = [_table(paths, suffix) for suffix in (".srew", ".trew")]
    _require(
        all(f'"{name}"' in header and counts[0] == size for header, counts, _ in tables), "a reward header is wrong"
    )
    paid = _by_choice(tables[1][2], has_choices)
    for key, amounts in paid.items():
        even = amounts.keys() == choices[key].keys() and len(set(amounts.values())) == 1
        _require(even or not has_choices, "the transitions of a choice earn different rewards")
    earned = {int(state): float(value) for state, value in tables[0][2]}
    return earned, {key: mean_reward(choices[key], amounts) for key, amounts in paid.items()}


def _observations(rows: list[list[str]], count: int) -> dict[int, int]:
    """Takes them out of the rows, of which the first has that of the initial state."""
    seen = {(int(row[2]), int(row.pop(4))) for row in rows}
    _require(rows.pop(0) == ["-", "-", "0", "-"], "the initial state has no observation")
    _require(len(dict(seen)) == len(seen), "a state has two observations")
    _require({observation for _, observation in seen} == set(range(count)), "the count of observations is wrong")
    return dict(seen)


def read_prism_files(files: Files) -> Loaded:
    """Raises a ValueError or a LookupError on a fault."""
    header, counts, rows = _table(files.model, ".tra")
    stated = re.match(r"# Transitions \((DTMC|CTMC|MDP|POMDP)\)", header)
    _require(stated, "the type of the model is not stated")
    kind, size = stated[1].lower() if stated else "", counts[0]
    _require(size > 1 or ".sta" in files.model, "a single state needs a states file")
    has_choices = kind.endswith("mdp")
    observations = _observations(rows, counts[3]) if kind == "pomdp" else {}
    choices = _by_choice(rows, has_choices)
    _require(len(choices) == counts[has_choices], "the counts are wrong")
    named = {((int(row[0]), int(row[1])), " ".join(row[4:])) for row in rows if has_choices}
    _require(len(named) in (0, len(choices)), "a choice has two actions")
    actions, labels = dict(named), _labels(files.model[".lab"], size)
    rewards = {name: _rewards(name, paths, choices, size, has_choices) for name, paths in files.rewards.items()}
    states = {}
    for state in range(size):
        earned = {name: by_state.get(state, 0.0) for name, (by_state, _) in rewards.items()}
        states[state] = StateRecord(labels[state], earned, [], kind == "ctmc", observations.get(state))
    for key, steps in choices.items():
        paid = {name: by_choice.get(key, 0.0) for name, (_, by_choice) in rewards.items()}
        states[key[0]].choices.append(ChoiceRecord(actions.get(key, ""), steps, sum(steps.values()), paid))
    return Loaded(kind, size, states)
