"""Checks properties at every point of an experiment, exploring as seldom as it can."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import NamedTuple

from big2prism._base.errors import InputError, LimitError
from big2prism._base.limits import require_positive
from big2prism._base.output import AnyPath
from big2prism._base.terminal import status
from big2prism._checkers.questions import Engine
from big2prism._checking.group import Group, Plan, Rows
from big2prism._checking.points import mere_weights, points_of, series_of
from big2prism._checking.request import Request
from big2prism._checking.results import Results
from big2prism._jobs.child import Deadline
from big2prism._jobs.pool import run_jobs
from big2prism._markov.constants import Constant
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.strategy import files_of

ENGINES = ("storm", "prism")
# A job that runs out of time still has intervals to hand in.
_SECONDS_OF_GRACE = 5.0


class UnfinishedError(LimitError):
    """A limit came first. `results` has the points that were checked, and the intervals that were reached."""

    results: Results


class _Outcome(NamedTuple):
    """Of a job. A limit may have stopped it, or only left some intervals too wide."""

    rows: Rows
    limit: LimitError | None
    was_stopped: bool


class Experiment:
    def __init__(
        self, pipeline: Pipeline, request: Request, constants: Mapping[str, Constant | Iterable[Constant]]
    ) -> None:
        require_positive("the precision", request.precision)
        if request.engine not in ENGINES:
            raise InputError(f"unknown engine {request.engine}; there are {' and '.join(ENGINES)}")
        series = series_of(constants)
        self._points = points = points_of(series)
        self._request = request
        if request.strategy and len(points) * len(request.properties.properties) > 1:
            raise InputError("a strategy needs one property, and one value for each constant")
        first = pipeline.for_properties(request.properties, points[0])
        first.require_concrete("check")
        used = first.definition.scope.used
        varied = {name: values for name, values in series.items() if len(values) > 1 and name in used}
        first.definition.read_tables_ahead(varied)
        weights = mere_weights(first, varied)
        plans: dict[tuple[object, ...], Plan] = {}
        for number, point in enumerate(points):
            structure = tuple(point[name] for name in varied if name not in weights)
            plans.setdefault(structure, Plan(first, request, list(varied), weights, {})).points[number] = point
        self._plans = list(plans.values())
        self._rows: Rows = {}
        self.inputs: list[AnyPath | None] = [*first.definition.source.paths, *files_of(request.follow)]
        self.inputs += [source.path for source in request.properties.sources]

    @property
    def has_every_row(self) -> bool:
        return len(self._rows) == len(self._points)

    def results(self) -> Results | None:
        """Of the points that have been checked so far, if any have."""
        numbers, columns = sorted(self._rows), range(len(self._request.properties.properties))
        results = [self._rows[number][column] for column in columns for number in numbers]
        first = self._points[0]
        varied = [name for name in first if any(point[name] != first[name] for point in self._points)]
        return Results(results, len(numbers), self.inputs, varied) if results else None

    def run(self, timeout: float | None = None, jobs: int = 1, scheduler: str | None = None) -> None:
        """If it raises, what was found until then is kept."""
        require_positive("the timeout", timeout)
        if scheduler is None and (jobs == 1 or (len(self._plans) == 1 and isinstance(jobs, int) and jobs > 1)):
            with closing(open_engine(self._request.engine, Deadline(timeout))) as engine:
                shortfalls = [self._run_here(plan, engine) for plan in self._plans]
        else:
            shortfalls = self._run_elsewhere(timeout, jobs, scheduler)
        for shortfall in filter(None, shortfalls):
            raise shortfall

    @property
    def _progress(self) -> str:
        return f"checking, with {len(self._rows):,} of {len(self._points):,} points done"

    def _take(self, rows: Rows) -> None:
        self._rows.update(rows)
        status.show(self._progress)

    def _run_here(self, plan: Plan, engine: Engine) -> LimitError | None:
        def record(rows: Rows) -> None:
            self._take(rows)
            if len(self._points) > 1:
                engine.watch.task = self._progress

        return Group(plan, engine, record).run()

    def _run_elsewhere(self, timeout: float | None, jobs: int, scheduler: str | None) -> list[LimitError | None]:
        def record(outcome: _Outcome) -> None:
            self._take(outcome.rows)
            if outcome.limit and outcome.was_stopped and self._request.precision is None:
                raise outcome.limit

        deadline = Deadline(timeout, shift=_SECONDS_OF_GRACE)
        work = [(plan, timeout, time.time()) for plan in self._plans]
        return [outcome.limit for outcome in run_jobs(_job, work, jobs, scheduler, deadline, finished=record)]


def check(
    pipeline: Pipeline,
    request: Request,
    constants: Mapping[str, Constant | Iterable[Constant]],
    timeout: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Results:
    experiment = Experiment(pipeline, request, constants)
    try:
        experiment.run(timeout, jobs, scheduler)
    except LimitError as error:
        if (so_far := experiment.results()) is None:
            raise
        unfinished = UnfinishedError(f"{error}\n{so_far}")
        unfinished.results = so_far
        raise unfinished from None
    results = experiment.results()
    assert results is not None
    return results


def open_engine(name: str, deadline: Deadline) -> Engine:
    if name == "prism":
        from big2prism._checkers.prism import PrismEngine

        return PrismEngine(deadline)
    from big2prism._checkers.storm.engine import StormEngine

    return StormEngine(deadline)


def _job(plan: Plan, timeout: float | None, started: float) -> _Outcome:
    rows: Rows = {}
    deadline = Deadline(timeout, shift=min(started - time.time(), 0))
    with closing(open_engine(plan.request.engine, deadline)) as engine:
        try:
            return _Outcome(rows, Group(plan, engine, rows.update).run(), False)
        except LimitError as error:
            return _Outcome(rows, error, True)
