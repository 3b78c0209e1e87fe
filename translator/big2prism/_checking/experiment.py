"""Checks properties at every point of an experiment, exploring as seldom as it can."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import closing

from big2prism._base.errors import InputError
from big2prism._base.limits import require_positive
from big2prism._base.output import AnyPath
from big2prism._checkers.questions import Engine
from big2prism._checking.group import Group, Request
from big2prism._checking.points import Point, mere_weights, points_of, series_of
from big2prism._checking.results import Result, Results
from big2prism._jobs.child import NO_DEADLINE, Deadline
from big2prism._jobs.pool import run_jobs
from big2prism._markov.constants import Constant
from big2prism._markov.pipeline import Pipeline

ENGINES = ("storm", "prism")


def check(
    pipeline: Pipeline,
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
    first = pipeline.for_properties(request.properties, points[0])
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
            outcomes = [Group(*arguments[:4], engine).run(arguments[4]) for arguments in work]
    else:
        outcomes = run_jobs(_job, work, jobs, scheduler, deadline)
    rows = dict(zip((n for group in groups.values() for n in group), (r for rs in outcomes for r in rs), strict=True))
    results = [rows[n][column] for column in range(len(request.properties.properties)) for n in range(len(points))]
    inputs: list[AnyPath | None] = [source.path for source in (pipeline.input.source, *request.properties.sources)]
    return Results(results, len(points), inputs)


def open_engine(name: str, deadline: Deadline) -> Engine:
    if name == "prism":
        from big2prism._checkers.prism import PrismEngine

        return PrismEngine(deadline)
    from big2prism._checkers.storm.engine import StormEngine

    return StormEngine(deadline)


def _job(
    pipeline: Pipeline, request: Request, varied: list[str], weights: dict[str, str], points: list[Point]
) -> list[list[Result]]:
    with closing(open_engine(request.engine, NO_DEADLINE)) as engine:
        return Group(pipeline, request, varied, weights, engine).run(points)
