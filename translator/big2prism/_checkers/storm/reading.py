"""Loads exported files into Storm, and reports what it then holds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import stormpy

from big2prism._checkers.storm.building import StormObject
from big2prism._formats.records import ChoiceRecord, Files, Loaded, StateRecord, mean_reward
from big2prism._markov.names import STATE_VARIABLE

Point = Mapping[str, Fraction]


class _Built(NamedTuple):
    model: StormObject
    # Our number for each of Storm's states.
    numbers: list[int] | None = None


def _number_type(point: Point) -> type:
    number_type: type = stormpy.RationalFunction if point else float
    return number_type


def _from_description(description: StormObject, number_type: type) -> _Built:
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    options.set_build_choice_labels()
    options.set_build_state_valuations()
    model = stormpy.build_model[number_type](description, options=options)
    valuations = model.state_valuations
    variable = next(v for v in valuations.get_all_variables() if v.name == STATE_VARIABLE)
    return _Built(model, list(valuations.get_values_states(variable)))


def _from_jani(files: Files, point: Point) -> _Built:
    description = stormpy.parse_jani_model(files.model[".jani"])[0]
    if point:
        # Storm cannot say which state is which while the rewards are rational functions.
        values = ",".join(f"{name}={value}" for name, value in point.items())
        description = stormpy.instantiate_constants(description, values)[0]
    return _from_description(description, float)


def _from_drn(files: Files, point: Point) -> _Built:
    options = stormpy.io.DirectEncodingParserOptions()
    options.build_choice_labeling = True
    return _Built(stormpy.build_model_from_drn[_number_type(point)](files.model[".drn"], options=options))


def _from_storm_files(files: Files, point: Point) -> _Built:
    paths, model = files.model, None
    with open(paths[".storm.tra"]) as transitions:
        choices = paths[".storm.chlab"] if transitions.readline().strip() == "mdp" else None
    for name, rewards in files.rewards.items():
        built = stormpy.build_model_from_explicit(
            paths[".storm.tra"],
            paths[".storm.lab"],
            state_rewards=rewards[".storm.srew"],
            transition_rewards=rewards[".storm.trew"],
            choice_labeling=choices,
        )
        model = built if model is None else model
        model.add_reward_model(name, built.reward_models[""])
    return _Built(model)


_LOADERS: dict[str, Callable[[Files, Point], _Built]] = {
    "prism": lambda files, point: _from_description(
        stormpy.parse_prism_program(files.model[".prism"], prism_compatibility=True, simplify=False),
        _number_type(point),
    ),
    "jani": _from_jani,
    "drn": _from_drn,
    "storm": _from_storm_files,
    "umb": lambda files, point: _Built(stormpy.build_model_from_umb(files.model[".umb"])),
}


def read_back(format_: str, files: Files, point: Point) -> Loaded:
    """A parametric model is evaluated at the point."""
    model, numbers = _LOADERS[format_](files, point)
    numbers = numbers or list(range(model.nr_states))

    def number(value: StormObject) -> float:
        if isinstance(value, float):
            return value
        values = {v: stormpy.RationalFunctionCoefficient(str(point[v.name])) for v in value.gather_variables()}
        return float(Fraction(str(value.evaluate(values))))

    def row(matrix: StormObject, choice: int) -> dict[int, float]:
        return {numbers[entry.column]: number(entry.value) for entry in matrix.get_row(choice)}

    matrix, kind = model.transition_matrix, model.model_type.name.lower()
    rewards = {name: reward for name, reward in model.reward_models.items() if name}
    earned = {name: r.state_rewards for name, r in rewards.items() if r.has_state_rewards}
    by_choice = {name: r.state_action_rewards for name, r in rewards.items() if r.has_state_action_rewards}
    by_step = {name: r.transition_rewards for name, r in rewards.items() if r.has_transition_rewards}
    exit_rates = model.exit_rates if kind in ("ctmc", "ma") else []
    timed = set(model.markovian_states) if kind == "ma" else range(len(exit_rates))
    observations = model.observations if kind == "pomdp" else [None] * len(numbers)
    actions = model.choice_labeling if model.has_choice_labeling() else None
    states = {}
    for state, our_number in enumerate(numbers):
        choices = []
        for choice in range(matrix.get_row_group_start(state), matrix.get_row_group_end(state)):
            steps = row(matrix, choice)
            total = number(exit_rates[state]) if state in timed else sum(steps.values())
            if kind == "ma" and state in timed:
                steps = {target: probability * total for target, probability in steps.items()}
            paid = {name: number(amounts[choice]) for name, amounts in by_choice.items()}
            for name, amounts in by_step.items():
                paid[name] = paid.get(name, 0) + mean_reward(steps, row(amounts, choice))
            action = " ".join(sorted(actions.get_labels_of_choice(choice))) if actions else ""
            choices.append(ChoiceRecord(action, steps, total, paid))
        labels = set(model.labeling.get_labels_of_state(state))
        state_rewards = {name: number(amounts[state]) for name, amounts in earned.items()}
        states[our_number] = StateRecord(labels, state_rewards, choices, state in timed, observations[state])
    return Loaded(kind, model.nr_states, states)
