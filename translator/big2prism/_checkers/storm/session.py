"""Holds a model in Storm, and answers questions on it."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import stormpy

from big2prism._base.errors import CheckerError
from big2prism._checkers.questions import Answer, Question, Rewards
from big2prism._checkers.storm.building import StormObject, bit_vector, concrete_builder, rational
from big2prism._markov.sparse import Mask, Numbers, Structure, Vector

_PRECISION = Fraction(1, 10**9)
_LIFT = 1e-9
_NOISE_IN_LIFT = 1e-5

# For exact and for rounded arithmetic, the model that was loaded last.
_models: dict[bool, StormObject] = {}
# The exact one, and its rewards, as they came.
_matrix: list[tuple[Structure, Numbers]] = []
_rewards: dict[str, Rewards] = {}
# Storm cannot replace a reward structure, so each gets a name of its own there.
_reward_names: dict[tuple[bool, str], str] = {}
_serial_numbers = itertools.count()


def set_up() -> None:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    # Exact values come as text, and may have thousands of digits.
    sys.set_int_max_str_digits(0)


def load(structure: Structure, entries: Numbers, exact: bool) -> None:
    _models.pop(exact, None)
    _models[exact] = concrete_builder(exact).model(structure, entries, {})
    if exact:
        _matrix[:] = [(structure, entries)]


def answer(question: Question, rewards: Rewards | None) -> Answer:
    """`rewards` are needed unless the last question on this model with that reward's name had the same."""
    model = _models[question.exact]
    if question.exact and question.reward and rewards:
        _rewards[question.reward] = rewards
    earned = _rewards.get(question.reward or "")
    for name, mask in question.labels.items():
        if not model.labeling.contains_label(name):
            model.labeling.add_label(name)
        model.labeling.set_states(name, bit_vector(mask))
    if question.reward:
        if rewards:
            name = _reward_names[question.exact, question.reward] = f"r{next(_serial_numbers)}"
            model.add_reward_model(name, concrete_builder(question.exact).reward(*rewards))
        question = question._replace(reward=_reward_names[question.exact, question.reward])
    if question.exact and model.is_nondeterministic_model and question.is_long_run:
        from big2prism._checkers.storm.long_run import exact_long_run

        values = exact_long_run(*_matrix[0], question, earned, _chain_solver)
        return Answer(values if question.everywhere else values[:1])
    if question.exact:
        return _check(model, question, stormpy.environments.exact())
    environment = stormpy.environments.sound()
    environment.solver().native().precision = environment.solver().min_max().precision = rational(_PRECISION)
    if model.is_nondeterministic_model and question.is_long_run:
        return _long_run(model, question, environment)
    if question.is_long_run:
        # The default, optimistic iteration, can stall where many states have one value.
        environment.solver().native().method = stormpy.environments.NativeLinearEquationSolverMethod.INTERVAL_ITERATION
    return _check(model, question, environment)


def _chain_solver(chain: Structure, entries: Numbers) -> Callable[[str, Mask, Vector], Vector]:
    builder = concrete_builder(True)
    model = builder.model(chain, entries, {"goal": np.zeros(chain.size, dtype=bool)})
    nothing = Numbers([0], np.zeros(chain.size, dtype=np.int64))

    def solve(body: str, goal: Mask, by_state: Vector) -> Vector:
        name = f"r{next(_serial_numbers)}"
        model.labeling.set_states("goal", bit_vector(goal))
        model.add_reward_model(name, builder.reward(Numbers.each(by_state), nothing))
        question = Question("R", "", body, {}, name, exact=True, everywhere=True)
        return _check(model, question, stormpy.environments.exact()).values

    return solve


def _long_run(model: StormObject, question: Question, environment: StormObject) -> Answer:
    """On an MDP, Storm's default method may never end if the value is the greatest reward, and interval iteration
    may never end if it is 0. So this uses the latter, with every reward lifted a little.
    """
    if question.reward:
        reward = model.get_reward_model(question.reward)
        by_state, by_choice = np.array(reward.state_rewards), reward.state_action_rewards
    else:
        by_state, by_choice = question.labels[question.body.strip('"')].astype(float), [0.0] * model.nr_choices
    lift, name = _LIFT * (by_state.max() + max(by_choice) or 1), f"_lifted{next(_serial_numbers)}"
    model.add_reward_model(name, stormpy.models.SparseRewardModel[float]((by_state + lift).tolist(), by_choice))
    environment.solver().min_max().method = stormpy.environments.MinMaxMethod.INTERVAL_ITERATION
    values, strategy, _ = _check(model, question._replace(operator="R", reward=name, body="S"), environment)
    return Answer(np.where(values - lift > _NOISE_IN_LIFT * lift, values - lift, 0), strategy)


def _exact_value(value: Any) -> Fraction | float:
    return math.inf if isinstance(value, float) or "inf" in str(value) else Fraction(str(value))


def _check(model: StormObject, question: Question, environment: StormObject) -> Answer:
    result = stormpy.model_checking(
        model,
        stormpy.parse_property(question.text("LRA")),
        only_initial_states=not (question.everywhere or question.strategy),
        extract_scheduler=question.strategy,
        environment=environment,
    )
    if result is None:
        raise CheckerError("Storm cannot answer this kind of property on this kind of model")
    values = result.get_value_vector() if question.everywhere else [result.get_value(0)]
    vector = (
        np.array(list(map(_exact_value, values)), dtype=object) if question.exact else np.array(values, dtype=float)
    )
    if not question.strategy or not result.has_scheduler():
        return Answer(vector)
    scheduler = result.get_scheduler()
    choices = [scheduler.get_choice(state) for state in range(model.nr_states)]
    return Answer(vector, [choice.get_deterministic_choice() if choice.defined else 0 for choice in choices])
