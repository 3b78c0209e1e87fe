"""Plans an experiment: its points, and which of them can share one exploration."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_POINTS
from big2prism._language.values import Concrete
from big2prism._markov.constants import Constant, constant_value
from big2prism._markov.pipeline import Pipeline

Point = dict[str, Concrete]


def series_of(constants: Mapping[str, Constant | Iterable[Constant]]) -> dict[str, list[Concrete]]:
    series = {}
    for name, given in constants.items():
        is_one = isinstance(given, str) or getattr(given, "ndim", None) == 0
        items = given if isinstance(given, Iterable) and not is_one else [given]
        values = [constant_value(name, item) for item in itertools.islice(items, MAX_POINTS + 1)]
        if not values:
            raise InputError(f"there are no values for {name}")
        if any(isinstance(value, Fraction) for value in values):
            values = [Fraction(value) if isinstance(value, int) else value for value in values]
        series[name] = values
    if math.prod(map(len, series.values())) > MAX_POINTS:
        raise InputError(f"this experiment has more than the limit of {MAX_POINTS:,} points")
    return series


def points_of(series: Mapping[str, list[Concrete]]) -> list[Point]:
    return [dict(zip(series, values, strict=True)) for values in itertools.product(*series.values())]


def with_symbols(pipeline: Pipeline, symbols: Mapping[str, str]) -> Pipeline:
    """The model with these constants, of these types, turned into symbols."""
    model_input = pipeline.input
    constants = {name: value for name, value in model_input.constants.items() if name not in symbols}
    return pipeline.with_input(model_input._replace(constants=constants, symbolic={**model_input.symbolic, **symbols}))


def mere_weights(pipeline: Pipeline, series: Mapping[str, list[Concrete]]) -> dict[str, str]:
    """Those of the constants that decide no structure, with their types."""
    weights = {}
    for name, values in series.items():
        numbers = [value for value in values if isinstance(value, int | Fraction)]
        if len(numbers) == len(values):
            type_ = "int" if isinstance(values[0], int) else "float"
            try:
                with warnings.catch_warnings(action="ignore"):
                    definition = with_symbols(pipeline, {name: type_}).definition
            except InputError:
                continue
            # A fraction for an int is an error, which loading the model with that value reports.
            fits = definition.scope.symbols.get(name) == "float" or all(value % 1 == 0 for value in numbers)
            if name in definition.symbols and fits:
                weights[name] = type_
    return weights
