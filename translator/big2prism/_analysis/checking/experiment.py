"""Checks properties at every point of an experiment, exploring as seldom as it can."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from fractions import Fraction
from typing import NamedTuple

from big2prism._analysis.checking.checker import Checker
from big2prism._analysis.checking.points import Point, mere_weights, points_of, series_of, with_symbols
from big2prism._analysis.checking.questions import Engine
from big2prism._analysis.checking.results import Result, Results, Value
from big2prism._analysis.checking.strategy import optimal_choices, require_strategy
from big2prism._analysis.checking.witness import find_witness
from big2prism._analysis.jobs import run_jobs
from big2prism._analysis.properties.collection import Properties
from big2prism._analysis.properties.constants import apply_constants
from big2prism._analysis.properties.resolver import Resolver
from big2prism._base.child import Deadline
from big2prism._base.errors import InputError, LimitError
from big2prism._base.limits import heavy_work, require_positive
from big2prism._base.output import AnyPath
from big2prism._markov.layout import Layout
from big2prism._markov.settings import Constant
from big2prism._markov.setup import Setup
from big2prism._markov.weighted import Weighted, typed_point, weigh

ENGINES = ("storm", "prism")


class Request(NamedTuple):
    properties: Properties
    exact: bool = False
    engine: str = "storm"
    trace: bool = False
    strategy: bool = False


def check(
    setup: Setup,
    request: Request,
    constants: Mapping[str, Constant | Iterable[Constant]],
    timeout: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Results:
    require_positive("the timeout", timeout)
    if request.engine not in ENGINES:
        raise InputError(f"unknown engine {request.engine}; there are {' and '.join(ENGINES)}")
    deadline = Deadline(timeout)
    series = series_of(constants)
    points = points_of(series)
    if request.strategy and (len(points) > 1 or len(request.properties.properties) > 1 or request.engine != "storm"):
        raise InputError("a strategy needs one property, one value for each constant, and Storm as the engine")
    first = apply_constants(setup, request.properties, points[0])
    first.require_concrete("check")
    varied = {
        name: values for name, values in series.items() if len(values) > 1 and name in first.definition.scope.used
    }
    weights = mere_weights(first, varied)
    groups: dict[tuple[object, ...], list[int]] = {}
    for number, point in enumerate(points):
        groups.setdefault(tuple(point[name] for name in varied if name not in weights), []).append(number)
    work = [(first, request, list(varied), weights, [points[number] for number in group]) for group in groups.values()]
    if jobs == 1 and scheduler is None:
        with closing(open_engine(request.engine, deadline)) as engine:
            outcomes = [_Group(*arguments[:4], engine, deadline).run(arguments[4]) for arguments in work]
    else:
        outcomes = run_jobs(_job, work, jobs, scheduler, deadline)
    rows = dict(zip((n for group in groups.values() for n in group), (r for rs in outcomes for r in rs), strict=True))
    results = [rows[n][column] for column in range(len(request.properties.properties)) for n in range(len(points))]
    inputs: list[AnyPath | None] = [source.path for source in (setup.recipe.source, *request.properties.sources)]
    return Results(results, len(points), inputs)


def open_engine(name: str, deadline: Deadline) -> Engine:
    if name == "prism":
        from big2prism._analysis.checking.prism_engine import PrismEngine

        return PrismEngine(deadline)
    from big2prism._analysis.checking.storm_engine import StormEngine

    return StormEngine(deadline)


def _job(
    setup: Setup, request: Request, varied: list[str], weights: dict[str, str], points: list[Point]
) -> list[list[Result]]:
    deadline = Deadline(None)
    with closing(open_engine(request.engine, deadline)) as engine:
        return _Group(setup, request, varied, weights, engine, deadline).run(points)


class _Group:
    """Points that agree on the structure of the model. `varied` names the model's constants that change at all."""

    def __init__(
        self,
        setup: Setup,
        request: Request,
        varied: list[str],
        weights: dict[str, str],
        engine: Engine,
        deadline: Deadline,
    ) -> None:
        self._setup = setup
        self._request = request
        self._varied = varied
        self._weights = weights
        self._engine = engine
        self._deadline = deadline
        self._layout: Layout | None = None

    def _at(self, point: Point) -> Setup:
        known = self._setup.recipe.constants
        return self._setup.with_constants(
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
            setup = shared
            model = weigh(shared.chain, {name: point[name] for name in self._weights}) if shared else None
            if setup is None or model is None:
                setup = first if point is points[0] else self._at(point)
                setup.explore_until(self._deadline)
                model = setup.weighted
            rows.update(zip(numbers, self._check(setup, model, [points[number] for number in numbers]), strict=True))
        return [rows[number] for number in range(len(points))]

    def _explored_symbolically(self, first: Setup) -> Setup | None:
        shared = with_symbols(first, self._weights)
        # What fails with symbols may work with values: a weight of 0 can make an infinite model finite.
        with suppress(InputError, LimitError):
            shared.explore_until(self._deadline)
            return shared
        self._deadline.remaining()
        return None

    def _check(self, setup: Setup, model: Weighted, points: Sequence[Point]) -> list[list[Result]]:
        request, properties = self._request, self._request.properties.properties
        if self._layout is None or self._layout.chain is not model.chain:
            self._layout = Layout(model.chain)
        checker = Checker(self._layout, model, self._engine, request.exact)
        resolvers = [
            Resolver(request.properties, setup, {**p, **typed_point(model.chain, {n: p[n] for n in self._weights})})
            for p in points
        ]
        formulas = [resolver.resolve(property_.formula) for resolver in resolvers for property_ in properties]
        with heavy_work():
            checker.require_agreement(resolvers[0])
            values = checker.initial_values(formulas)
            results = [
                Result(
                    property_.text,
                    point,
                    _plain(value, request.exact),
                    property_.name,
                    find_witness(checker, formula) if request.trace else None,
                    optimal_choices(checker, setup.names, formula) if request.strategy else None,
                    7 if checker.is_rough(formula) else 10,
                )
                for (point, property_), formula, value in zip(
                    [(point, property_) for point in points for property_ in properties], formulas, values, strict=True
                )
            ]
        return [results[start : start + len(properties)] for start in range(0, len(results), len(properties))]


def _plain(value: Value, exact: bool) -> Value:
    return float(value) if isinstance(value, Fraction) and not exact else value
