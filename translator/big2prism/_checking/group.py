"""Checks those points of an experiment that can share one exploration."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from big2prism._base.errors import InputError, LimitError
from big2prism._base.limits import heavy_work
from big2prism._checkers.questions import Engine
from big2prism._checking.checker import Checker
from big2prism._checking.points import Point, with_symbols
from big2prism._checking.request import Request as Request
from big2prism._checking.results import Result
from big2prism._checking.strategy import optimal_choices, require_strategy
from big2prism._checking.witness import find_witness
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver
from big2prism._markov.weighted import Weighted, typed_point, weigh
from big2prism._properties.syntax import Node, Property

# By the number of the point, a result for each property.
Rows = dict[int, list[Result]]


class Plan(NamedTuple):
    """Points, by their numbers, that agree on the structure of the model. `varied` names the model's constants that
    change at all, and `weights` has the types of those that decide no structure.
    """

    pipeline: Pipeline
    request: Request
    varied: list[str]
    weights: dict[str, str]
    points: dict[int, Point]


class Group:
    """`record` hears of rows as soon as they are known, and again if they improve."""

    def __init__(self, plan: Plan, engine: Engine, record: Callable[[Rows], None]) -> None:
        self._pipeline, self._request, self._varied, self._weights, self._points = plan
        self._engine = engine
        self._record = record
        self._deadline = engine.deadline
        self._layout: Layout | None = None

    def _at(self, point: Point) -> Pipeline:
        known = self._pipeline.input.constants
        return self._pipeline.with_constants(
            {name: point[name] for name in self._varied if known.get(name) != point[name]}
        )

    def run(self) -> LimitError | None:
        points = self._points
        settings: dict[tuple[object, ...], list[int]] = {}
        for number, point in points.items():
            settings.setdefault(tuple(point[name] for name in self._weights), []).append(number)
        start = next(iter(points.values()))
        first = self._at(start)
        # A faulty property should not wait for the exploration.
        for property_ in self._request.properties.properties:
            formula = Resolver(self._request.properties, first, start).resolve(property_.formula)
            if self._request.strategy:
                require_strategy(formula)
        shared = self._explored_symbolically(first) if self._weights else None
        for numbers in settings.values():
            point = points[numbers[0]]
            pipeline = shared
            model = weigh(shared.chain, {name: point[name] for name in self._weights}) if shared else None
            if pipeline is None or model is None:
                pipeline = first if point is start else self._at(point)
                pipeline.explore_until(self._deadline)
                model = pipeline.weighted
            try:
                self._check(pipeline, model, numbers)
            except OverflowError:
                raise InputError("a value is too large for a double; --exact gives it") from None
        return None

    def _explored_symbolically(self, first: Pipeline) -> Pipeline | None:
        shared = with_symbols(first, self._weights)
        # What fails with symbols may work with values: a weight of 0 can make an infinite model finite.
        with suppress(InputError, LimitError):
            shared.explore_until(self._deadline)
            return shared
        self._deadline.remaining()
        return None

    def _check(self, pipeline: Pipeline, model: Weighted, numbers: list[int]) -> None:
        request, properties = self._request, self._request.properties.properties
        points = [self._points[number] for number in numbers]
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

        def result(point: Point, property_: Property, formula: Node) -> Result:
            return replace(
                checker.result(formula, Result(property_.text, point, math.nan, property_.name)),
                trace=find_witness(checker, formula) if request.trace else None,
                strategy=optimal_choices(checker, pipeline.names, formula) if request.strategy else None,
            )

        with heavy_work():
            checker.require_agreement(resolvers[0])
            checker.prepare([formula for row in formulas for formula in row])
            for number, point, row in zip(numbers, points, formulas, strict=True):
                self._record({number: [result(point, *pair) for pair in zip(properties, row, strict=True)]})
