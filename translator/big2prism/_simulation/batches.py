"""Cuts runs into batches, which may go to other processes. The batches depend on the seed, and not on the machines."""

from __future__ import annotations

import gc
import os
import pickle
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from typing import Generic, TypeVar, cast

from big2prism._base.errors import InputError
from big2prism._base.terminal import status
from big2prism._jobs.pool import require_places, run_jobs
from big2prism._simulation.runner import HEAD_START, Runner, running
from big2prism._simulation.stage import Stage, random_stream

Summary = TypeVar("Summary")

# The first batch is as long as the others. It ends after about a second's work, and if it can, only once the states
# that each batch has to learn anew are a small part of that. It cannot if twice the runs learn nearly twice as much.
_WORK_OF_FIRST_BATCH = 2_000_000
_WORK_FOR_EACH_LEARNT = 4
_MOST_WORK_LEARNT = 15_000_000
_GROWTH_WITHOUT_END = 1.7
_MOST_BATCHES = 64


def require_count(what: str, number: int | None, least: int = 1) -> None:
    if number is not None and not (hasattr(number, "__index__") and number >= least):
        raise InputError(f"the number of {what} must be a whole number, {least} or more, not {number!r}")


def require_confidence(confidence: float) -> None:
    if not (hasattr(confidence, "__float__") and 0 < confidence < 1):
        raise InputError(f"the confidence must lie between 0 and 1, like 0.95, not {confidence!r}")


class Study(ABC, Generic[Summary]):
    """What to find out from runs."""

    stage: Stage

    @abstractmethod
    def summarise(self, runner: Runner, runs: Iterator[int]) -> Summary:
        """Makes one run for each item."""

    @abstractmethod
    def joined(self, one: Summary, other: Summary) -> Summary: ...


class Sampler(Generic[Summary]):
    """`prepare` travels to other processes, and makes the study again there.

    `name` sets the runs apart from those of another sampler with this seed.
    """

    def __init__(
        self,
        study: Study[Summary],
        prepare: Callable[[], Study[Summary]],
        seed: int,
        jobs: int,
        scheduler: str | None,
        name: str = "",
    ) -> None:
        require_places(jobs, scheduler)
        self._study, self._seed, self._jobs, self._scheduler = study, seed, jobs, scheduler
        self._name, self._parcel = name, None
        if jobs > 1 or scheduler is not None:
            if study.stage.policy and not study.stage.policy.needs_state:
                raise InputError("a strategy that is a function runs in this process, so it takes no jobs or scheduler")
            self._parcel = pickle.dumps((prepare, os.urandom(8)))
        self._runner: Runner | None = None
        self._rounds = 0

    def sample(self, runs: int) -> Summary:
        """Each call makes new runs."""
        study, name, summaries = self._study, self._name, []
        self._rounds += 1
        done, size, head_start = 0, 1, 0
        if not study.stage.starts_large:
            with running(study.stage) as limits:
                runner = self._runner or Runner(study.stage, limits, random_stream(self._seed, f"{name}first"))
                self._runner, before = runner, runner.runs
                summaries.append(study.summarise(runner, _first_batch(runner, runs)))
            done = size = runner.runs - before
            head_start = HEAD_START if runner.incremental is None else 0
        count = min(-(-(runs - done) // size), _MOST_BATCHES)
        sizes = [(runs - done + batch) // count for batch in range(count)]
        firsts = [done + sum(sizes[:batch]) for batch in range(count + 1)]
        here = self._parcel is None or (count == 1 and self._scheduler is None)
        batches = [
            (study if here else self._parcel, self._seed, f"{name}{self._rounds}/{batch}", head_start, span, runs)
            for batch, span in enumerate(map(range, firsts, firsts[1:]))
        ]
        summaries += run_jobs(
            cast(Callable[..., Summary], run_batch),
            batches,
            self._jobs,
            self._scheduler,
            progress=lambda finished, _: status.show(f"simulating: {firsts[finished]:,} of {runs:,} runs done"),
        )
        return reduce(study.joined, summaries)


def _first_batch(runner: Runner, runs: int) -> Iterator[int]:
    walk = runner.walk
    assert walk is not None
    work, spent, learnt_by_half = runner.work(), walk.spent, 0
    runner.progress = -runner.runs, runs
    for run in range(runs):
        yield run
        # Looking costs as much as a short run.
        if runner.incremental or run < 64 or run % 64 == 63:
            learnt, used = walk.spent - spent, runner.work() - work
            if learnt > _MOST_WORK_LEARNT or used >= max(_WORK_OF_FIRST_BATCH, _WORK_FOR_EACH_LEARNT * learnt):
                return
            if not run & (run + 1):
                if learnt > max(_WORK_OF_FIRST_BATCH, _GROWTH_WITHOUT_END * learnt_by_half):
                    return
                learnt_by_half = learnt


@lru_cache(maxsize=1)
def _unpacked(parcel: bytes) -> Study[object]:
    """A process reads the model for its first job only. The caller has given the warnings."""
    with warnings.catch_warnings(action="ignore"):
        study: Study[object] = pickle.loads(parcel)[0]()
    return study


def run_batch(study: Study[object] | bytes, seed: int, stream: str, head_start: int, span: range, runs: int) -> object:
    if isinstance(study, bytes):
        study = _unpacked(study)
    with running(study.stage) as limits:
        runner = Runner(study.stage, limits, random_stream(seed, stream), head_start)
        runner.progress = span.start, runs
        summary = study.summarise(runner, iter(span))
        # A runner is a tangle of cycles, and may be as large as the state.
        del runner
        gc.collect(0)
    return summary
