"""Runs independent jobs here, in local processes or on a cluster, with the same outcome everywhere."""

from __future__ import annotations

import queue
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from typing import TypeVar

from big2prism._base.errors import InputError, warn
from big2prism._jobs.attempts import Arguments, Outcome, attempt_in, start_child
from big2prism._jobs.child import NO_DEADLINE, Child, Deadline

Result = TypeVar("Result")


def run_jobs(
    function: Callable[..., Result],
    arguments: Sequence[Arguments],
    jobs: int = 1,
    scheduler: str | None = None,
    deadline: Deadline = NO_DEADLINE,
    progress: Callable[[int, int], None] | None = None,
    finished: Callable[[Result], None] | None = None,
) -> list[Result]:
    """Calls a module-level function with each tuple of arguments.

    Results and warnings come in the order of the jobs, and the error raised is that of the first job that has one.
    In this process the deadline is looked at between jobs only. `progress` hears how many are done, and of how many,
    and `finished` hears each result.
    """
    require_places(jobs, scheduler)
    if scheduler is not None:
        from big2prism._jobs.cluster import on_cluster

        outcomes = on_cluster(function, arguments, scheduler, deadline)
    elif min(jobs, len(arguments)) > 1:
        outcomes = _in_children(function, arguments, min(jobs, len(arguments)), deadline)
    else:
        outcomes = _here(function, arguments, deadline)
    results = []
    with closing(outcomes):
        for outcome in outcomes:
            for message in outcome.warnings:
                warn(message)
            if outcome.error is not None:
                raise outcome.error
            results.append(outcome.value)
            if finished is not None:
                finished(outcome.value)
            if progress is not None:
                progress(len(results), len(arguments))
    return results


def require_places(jobs: int, scheduler: str | None) -> None:
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"the number of jobs must be a whole number above 0, not {jobs!r}")
    if scheduler is not None and jobs > 1:
        raise InputError("give a number of local jobs or a scheduler, not both")


def _here(
    function: Callable[..., object], arguments: Sequence[Arguments], deadline: Deadline
) -> Generator[Outcome, None, None]:
    for own in arguments:
        deadline.remaining()
        yield Outcome(function(*own), None, [])


def _in_children(
    function: Callable[..., object], arguments: Sequence[Arguments], count: int, deadline: Deadline
) -> Generator[Outcome, None, None]:
    from concurrent.futures import ThreadPoolExecutor

    idle: queue.SimpleQueue[Child] = queue.SimpleQueue()

    def run(own: Arguments) -> Outcome:
        child = idle.get()
        try:
            return attempt_in(child, function, own)
        finally:
            idle.put(child)

    # On the way out the waiting jobs are dropped, the children are killed, and only then are the threads awaited.
    with ThreadPoolExecutor(count) as threads, ExitStack() as stack:
        for _ in range(count):
            idle.put(stack.enter_context(start_child(deadline)))
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        yield from threads.map(run, arguments)
