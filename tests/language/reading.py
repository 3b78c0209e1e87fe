"""Reads model text for the tests of the language."""

import warnings
from fractions import Fraction
from pathlib import Path

import pytest

from big2prism import InputError
from big2prism._base.limits import DEFAULT_LIMITS
from big2prism._base.source import Source
from big2prism._language.definition import Definition, ModelInput
from big2prism._markov.pipeline import Pipeline

MODELS = Path(__file__).parent / "models"

CONTROLS = (
    "ctrl Box = 0; ctrl Hub = 1; atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; "
    "atomic ctrl L = 1; atomic ctrl M = 2; atomic fun ctrl N(n) = 0; atomic fun ctrl P(a, b) = 0;\n"
)


def model(declarations="", rules="", kind="sbrs", sets="", start="A", more=""):
    """The declarations are on line 2, the initial state on line 3, and the system on line 4."""
    system = f"begin {kind} {sets} init s; rules = [{rules}]; {more} end"
    return f"{CONTROLS}{declarations}\nbig s = {start};\n{system}\n"


def model_input(text, **constants):
    return ModelInput(Source(text, "m.big"), constants, {})


def define(text, **constants):
    with warnings.catch_warnings(action="ignore"):
        return Definition(model_input(text, **constants))


def explored(text, **constants):
    pipeline = Pipeline(model_input(text, **constants), DEFAULT_LIMITS)
    with warnings.catch_warnings(action="ignore"):
        assert pipeline.weighted.rows and pipeline.names
    return pipeline


def row(pipeline, state=0):
    """For each action of the state, the value of the step to each successor's term."""
    chain = pipeline.chain
    targets, values = chain.successors(state), pipeline.weighted.rows[chain.shape_of[state]]
    return {
        choice.action: {chain.term(targets[at]): value for at, value in zip(choice.positions, found, strict=True)}
        for choice, found in zip(chain.choices(state), values, strict=True)
    }


def steps(text, **constants):
    """The initial state's successors in a DTMC or CTMC. A deadlock has none."""
    pipeline = explored(text, **constants)
    return {} if 0 in pipeline.chain.deadlocks else row(pipeline)[""]


def start_of(text, **constants):
    return explored(text, **constants).chain.term(0)


def value_of(expression, type_="float"):
    value = define(model(f"{type_} v = {expression};")).scope.constants["v"]
    assert isinstance(value, {"float": Fraction | float, "int": int, "string": str}[type_])
    return value


def error_of(text, **constants):
    with pytest.raises(InputError) as caught:
        explored(text, **constants)
    return caught.value


def warnings_of(text):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert Pipeline(model_input(text), DEFAULT_LIMITS).chain.size
    return [str(warning.message) for warning in caught]
