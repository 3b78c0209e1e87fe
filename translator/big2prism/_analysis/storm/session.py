"""Holds a model in Storm, and answers questions on it."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
import stormpy

from big2prism._analysis.checking.questions import Answer, Question
from big2prism._analysis.storm.building import StormObject, bit_vector, concrete_builder
from big2prism._base.errors import CheckerError
from big2prism._markov.sparse import Numbers, Structure

_PRECISION = "0.000000001"

# For exact and for rounded arithmetic, the model that was loaded last.
_models: dict[bool, StormObject] = {}


def set_up() -> None:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)


def load(structure: Structure, entries: Numbers, exact: bool) -> None:
    _models.pop(exact, None)
    _models[exact] = concrete_builder(exact).model(structure, entries, {})


def _environment(exact: bool) -> StormObject:
    if exact:
        return stormpy.environments.exact()
    environment = stormpy.environments.sound()
    environment.solver().native().precision = stormpy.Rational(_PRECISION)
    environment.solver().min_max().precision = stormpy.Rational(_PRECISION)
    return environment


def _exact_value(value: Any) -> Fraction | float:
    return math.inf if isinstance(value, float) or "inf" in str(value) else Fraction(str(value))


def answer(question: Question, rewards: tuple[Numbers, Numbers] | None) -> Answer:
    exact = question.exact
    model = _models[exact]
    for name, mask in question.labels.items():
        if not model.labeling.contains_label(name):
            model.labeling.add_label(name)
        model.labeling.set_states(name, bit_vector(mask))
    if question.reward and rewards and not model.has_reward_model(question.reward):
        model.add_reward_model(question.reward, concrete_builder(exact).reward(*rewards))
    result = stormpy.model_checking(
        model,
        stormpy.parse_property(question.text("LRA")),
        only_initial_states=not (question.everywhere or question.strategy),
        extract_scheduler=question.strategy,
        environment=_environment(exact),
    )
    if result is None:
        raise CheckerError("Storm cannot answer this kind of property on this kind of model")
    values = result.get_value_vector() if question.everywhere else [result.get_value(0)]
    vector = np.array([_exact_value(v) for v in values], dtype=object) if exact else np.array(values, dtype=float)
    if not question.strategy or not result.has_scheduler():
        return Answer(vector)
    scheduler = result.get_scheduler()
    choices = [scheduler.get_choice(state) for state in range(model.nr_states)]
    return Answer(vector, [choice.get_deterministic_choice() if choice.defined else 0 for choice in choices])
