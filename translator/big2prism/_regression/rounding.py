"""Checks a model whose probabilities are cut short, as BigraphER exports them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from fractions import Fraction
from pathlib import Path

from big2prism._checking.checker import Checker
from big2prism._checking.experiment import open_engine
from big2prism._checking.results import Result
from big2prism._jobs.child import NO_DEADLINE
from big2prism._loading import load
from big2prism._markov.constants import constant_values
from big2prism._markov.layout import Layout
from big2prism._markov.resolver import Resolver
from big2prism._markov.weighted import Weighted
from big2prism._properties.collection import Properties
from big2prism._regression.check import Point


def _round(model: Weighted, digits: int) -> None:
    """The rows are not normalised again, so they may no longer add up to 1."""
    model.rows = [
        tuple(tuple(Fraction(f"{float(value):.{digits}g}") for value in row) for row in choices)
        for choices in model.rows
    ]


def check_rounded(path: Path, formulas: Sequence[str], points: Sequence[Point], digits: int) -> list[Result]:
    """For each point in turn, the result of each formula."""
    properties = Properties(formulas)
    unset = load(path)._pipeline
    checkers: dict[tuple[object, ...], Checker] = {}
    results = []
    with closing(open_engine("storm", NO_DEADLINE)) as engine:
        for point in points:
            exact = constant_values(point)
            pipeline = unset.for_properties(properties, exact)
            key = tuple(value for name, value in exact.items() if name in pipeline.definition.scope.used)
            if key not in checkers:
                _round(pipeline.weighted, digits)
                checkers[key] = Checker(Layout(pipeline.chain), pipeline.weighted, engine, exact=False)
            resolver = Resolver(properties, pipeline, exact)
            values = checkers[key].initial_values([resolver.resolve(p.formula) for p in properties.properties])
            results += [Result(p.text, exact, v) for p, v in zip(properties.properties, values, strict=True)]
    return results
