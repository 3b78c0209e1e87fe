"""Runs independent jobs here, in local processes or on a cluster, with the same outcome everywhere."""

from __future__ import annotations

import queue
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from typing import Any, NamedTuple, TypeVar

from big2prism._base.child import NO_DEADLINE, Child, Deadline
from big2prism._base.errors import Error, InputError, LimitError, recorded_warnings, warn
from big2prism._base.source import describe

Result = TypeVar("Result")
Arguments = tuple[Any, ...]


class Outcome(NamedTuple):
    value: Any
    error: Exception | None
    warnings: list[str]


def run_jobs(
    function: Callable[..., Result],
    arguments: Sequence[Arguments],
    jobs: int = 1,
    scheduler: str | None = None,
    deadline: Deadline = NO_DEADLINE,
    progress: Callable[[int, int], None] | None = None,
) -> list[Result]:
    """Calls a module-level function with each tuple of arguments.

    Results and warnings come in the order of the jobs, and the error raised is that of the first job that has one.
    In this process the deadline is looked at between jobs only. `progress` hears how many are done, and of how many.
    """
    require_places(jobs, scheduler)
    if scheduler is not None:
        from big2prism._analysis.cluster import on_cluster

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
            if progress is not None:
                progress(len(results), len(arguments))
    return results


def require_places(jobs: int, scheduler: str | None) -> None:
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"the number of jobs must be a whole number above 0, not {jobs!r}")
    if scheduler is not None and jobs > 1:
        raise InputError("give a number of local jobs or a scheduler, not both")


def attempt(function: Callable[..., object], arguments: Arguments) -> Outcome:
    """Runs in a child, and keeps what the job raises and warns of until it is that job's turn to be heard."""
    value, error = None, None
    with recorded_warnings() as messages:
        try:
            value = function(*arguments)
        except (Error, MemoryError) as raised:
            error = raised
    return Outcome(value, error, messages)


def attempt_in(child: Child, function: Callable[..., object], arguments: Arguments) -> Outcome:
    try:
        outcome: Outcome = child.call(__name__, attempt.__name__, function, arguments)
    except Error as error:
        return Outcome(None, error, [])
    return outcome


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


def start_child(deadline: Deadline = NO_DEADLINE) -> Child:
    try:
        return Child("the process of a job", deadline)
    except (OSError, RuntimeError) as error:
        raise LimitError(f"cannot start another process ({describe(error)}); use fewer --jobs") from None
