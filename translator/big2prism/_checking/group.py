"""Checks those points of an experiment that can share one exploration."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import InputError, LimitError
from big2prism._base.limits import heavy_work
from big2prism._checkers.questions import Engine
from big2prism._checking.decisions.decider import Decider, admit
from big2prism._checking.partial.exploring import explore_for
from big2prism._checking.partial.obstacles import require_bounds
from big2prism._checking.points import Point, with_symbols
from big2prism._checking.request import Request
from big2prism._checking.results import Result
from big2prism._markov.chain import Chain
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver
from big2prism._markov.weighted import Weighted, evaluate_at, weigh
from big2prism._properties.syntax import Multi, Node

# By the number of the point, a result for each property.
Rows = dict[int, list[Result]]
_Formulas = dict[int, list[Node]]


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
        self._layout: Layout | None = None

    def _at(self, point: Point) -> Pipeline:
        known = self._pipeline.input.constants
        return self._pipeline.with_constants(
            {name: point[name] for name in self._varied if known.get(name) != point[name]}
        )

    def run(self) -> LimitError | None:
        """Returns why some intervals are wider than was asked, if they are."""
        request, start = self._request, next(iter(self._points))
        first = self._at(self._points[start])
        # A faulty property should not wait for the exploration.
        formulas = self._resolved(first, [start])[start]
        whole = any([admit(request, first, formula) for formula in formulas])
        # In a POMDP and in multi, the precision is that of a method that needs all states.
        narrows = (
            request.precision and not first.definition.observation and not any(isinstance(f, Multi) for f in formulas)
        )
        for formula in formulas if narrows else ():
            require_bounds(request, first, formula)
        settings: dict[tuple[object, ...], list[int]] = {}
        for number, point in self._points.items():
            settings.setdefault(tuple(point[name] for name in self._weights), []).append(number)
        shared = with_symbols(first, self._weights) if self._weights else None
        chain = self._explored_symbolically(shared, whole) if shared and not narrows else None
        shortfalls = []
        try:
            for numbers in settings.values():
                point = self._points[numbers[0]]
                own = first if numbers[0] == start else self._at(point)
                values = {name: point[name] for name in self._weights}
                if narrows:
                    shortfalls.append(self._narrow_somehow(shared, values, own, numbers))
                elif shared and chain and (model := weigh(chain, values)):
                    shortfalls.append(self._check(shared, model, self._resolved(shared, numbers)))
                else:
                    rows = self._resolved(own, numbers)
                    shortfalls.append(self._check(own, evaluate_at(self._explored(own, rows, whole), {}), rows))
        except OverflowError:
            raise InputError("a value is too large for a double; --exact gives it") from None
        return next(filter(None, shortfalls), None)

    def _resolver(self, pipeline: Pipeline, point: Point) -> Resolver:
        # A symbol has the type that the model declares, so that only ints divide as ints.
        types = pipeline.definition.scope.symbols
        typed = {n: int(point[n]) if types[n] == "int" else Fraction(point[n]) for n in self._weights if n in types}
        return Resolver(
            self._request.properties, pipeline, point | typed, self._request.follow is not None, decisions=True
        )

    def _resolved(self, pipeline: Pipeline, numbers: Iterable[int]) -> _Formulas:
        properties = self._request.properties.properties
        resolvers = ((number, self._resolver(pipeline, self._points[number])) for number in numbers)
        return {number: [resolver.resolve(p.formula) for p in properties] for number, resolver in resolvers}

    def _explored(self, pipeline: Pipeline, rows: _Formulas, whole: bool) -> Chain:
        if whole or self._resolver(pipeline, self._points[next(iter(rows))]).redefined_labels():
            return pipeline.explore_until(self._engine.deadline)
        with heavy_work():
            return explore_for(pipeline, _all(rows), self._request.trace, self._engine.deadline)

    def _explored_symbolically(self, shared: Pipeline, whole: bool) -> Chain | None:
        # What fails with symbols may work with values: a weight of 0 can make an infinite model finite.
        with suppress(InputError, LimitError):
            return self._explored(shared, self._resolved(shared, self._points), whole)
        self._engine.deadline.remaining()
        return None

    def _report(self, rows: _Formulas, result: Callable[[Node, Result], Result]) -> None:
        properties = self._request.properties.properties
        for number, row in rows.items():
            blanks = [Result(p.text, self._points[number], math.nan, p.name) for p in properties]
            self._record({number: list(map(result, row, blanks))})

    def _check(self, pipeline: Pipeline, model: Weighted, rows: _Formulas) -> LimitError | None:
        if self._layout is None or self._layout.chain is not model.chain:
            self._layout = Layout(model.chain)
        checker = Decider(self._layout, model, self._engine, self._request, pipeline)
        with heavy_work():
            checker.require_agreement(self._resolver(pipeline, self._points[next(iter(rows))]))
            checker.prepare(_all(rows))
            self._report(rows, checker.result)
        return checker.shortfall

    def _narrow_somehow(
        self, shared: Pipeline | None, values: Point, own: Pipeline, numbers: list[int]
    ) -> LimitError | None:
        from big2prism._checking.partial.narrowing import Narrowing, UnfitWeightsError

        def narrow(pipeline: Pipeline, point: Point) -> LimitError | None:
            assert self._request.precision
            rows = self._resolved(pipeline, numbers)
            narrowing = Narrowing(pipeline, point, _all(rows), self._engine, self._request.precision)
            return narrowing.run(lambda: self._report(rows, narrowing.result))

        if shared:
            with suppress(UnfitWeightsError, InputError):
                return narrow(shared, values)
        return narrow(own, {})


def _all(rows: _Formulas) -> list[Node]:
    return [formula for row in rows.values() for formula in row]
