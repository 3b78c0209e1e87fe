"""Checks those points of an experiment that can share one exploration."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import InputError, LimitError
from big2prism._base.limits import heavy_work
from big2prism._checkers.questions import Engine
from big2prism._checking.checker import Checker
from big2prism._checking.points import Point, with_symbols
from big2prism._checking.results import DIGITS, Result, Value
from big2prism._checking.strategy import optimal_choices, require_strategy
from big2prism._checking.witness import find_witness
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver
from big2prism._markov.weighted import Weighted, typed_point, weigh
from big2prism._properties.collection import Properties
from big2prism._properties.syntax import Node, Property

_ROUGH_DIGITS = 7


class Request(NamedTuple):
    properties: Properties
    exact: bool = False
    engine: str = "storm"
    trace: bool = False
    strategy: bool = False
    precision: float | None = None


class Group:
    """Points that agree on the structure of the model. `varied` names the model's constants that change at all."""

    def __init__(
        self,
        pipeline: Pipeline,
        request: Request,
        varied: list[str],
        weights: dict[str, str],
        engine: Engine,
    ) -> None:
        self._pipeline = pipeline
        self._request = request
        self._varied = varied
        self._weights = weights
        self._engine = engine
        self._deadline = engine.deadline
        self._layout: Layout | None = None

    def _at(self, point: Point) -> Pipeline:
        known = self._pipeline.input.constants
        return self._pipeline.with_constants(
            {name: point[name] for name in self._varied if known.get(name) != point[name]}
        )

    def run(self, points: list[Point]) -> list[list[Result]]:
        """The results of each point."""
        settings: dict[tuple[object, ...], list[int]] = {}
        for number, point in enumerate(points):
            settings.setdefault(tuple(point[name] for name in self._weights), []).append(number)
        first = self._at(points[0])
        # A faulty property should not wait for the exploration.
        for property_ in self._request.properties.properties:
            formula = Resolver(self._request.properties, first, points[0]).resolve(property_.formula)
            if self._request.strategy:
                require_strategy(formula)
        shared = self._explored_symbolically(first) if self._weights else None
        rows: dict[int, list[Result]] = {}
        for numbers in settings.values():
            point = points[numbers[0]]
            pipeline = shared
            model = weigh(shared.chain, {name: point[name] for name in self._weights}) if shared else None
            if pipeline is None or model is None:
                pipeline = first if point is points[0] else self._at(point)
                pipeline.explore_until(self._deadline)
                model = pipeline.weighted
            try:
                results = self._check(pipeline, model, [points[number] for number in numbers])
            except OverflowError:
                raise InputError("a value is too large for a double; --exact gives it") from None
            rows.update(zip(numbers, results, strict=True))
        return [rows[number] for number in range(len(points))]

    def _explored_symbolically(self, first: Pipeline) -> Pipeline | None:
        shared = with_symbols(first, self._weights)
        # What fails with symbols may work with values: a weight of 0 can make an infinite model finite.
        with suppress(InputError, LimitError):
            shared.explore_until(self._deadline)
            return shared
        self._deadline.remaining()
        return None

    def _check(self, pipeline: Pipeline, model: Weighted, points: Sequence[Point]) -> list[list[Result]]:
        request, properties = self._request, self._request.properties.properties
        if self._layout is None or self._layout.chain is not model.chain:
            self._layout = Layout(model.chain)
        checker = Checker(self._layout, model, self._engine, request.exact)
        resolvers = [
            Resolver(
                request.properties, pipeline, point | typed_point(model.chain, {n: point[n] for n in self._weights})
            )
            for point in points
        ]
        formulas = [[resolver.resolve(property_.formula) for property_ in properties] for resolver in resolvers]

        def result(point: Point, property_: Property, formula: Node, value: Value) -> Result:
            return Result(
                property_.text,
                point,
                float(value) if isinstance(value, Fraction) and not request.exact else value,
                property_.name,
                find_witness(checker, formula) if request.trace else None,
                optimal_choices(checker, pipeline.names, formula) if request.strategy else None,
                _digits=_ROUGH_DIGITS if checker.is_rough(formula) else DIGITS,
            )

        with heavy_work():
            checker.require_agreement(resolvers[0])
            values = iter(checker.initial_values([formula for row in formulas for formula in row]))
            return [
                [
                    result(point, property_, formula, next(values))
                    for property_, formula in zip(properties, row, strict=True)
                ]
                for point, row in zip(points, formulas, strict=True)
            ]
