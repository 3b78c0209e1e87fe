"""Runs jobs on a Dask cluster. Only this module imports Dask."""

from __future__ import annotations

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from big2prism._base.errors import CheckerError, Error
from big2prism._base.source import describe, printable
from big2prism._base.version import __version__
from big2prism._jobs.attempts import Arguments, Outcome, attempt_in, start_child
from big2prism._jobs.child import Deadline, die_with_parent

_SECONDS_TO_CONNECT = 10.0
# Long enough for a nanny to restart the only worker.
_SECONDS_WITHOUT_WORKERS = 20.0
_SECONDS_BETWEEN_LOOKS = 0.25
_MOST_SUBMITTED = 2_000
_INSTALL = f"install big2prism {__version__} on every worker, from its clone or its wheel"


class _Job:
    """Unpickling it does the job.

    So the scheduler needs nothing of ours, and a worker without big2prism reports that instead of dying of it.
    """

    def __init__(self, function: Callable[..., object], arguments: Arguments) -> None:
        self._call = pickle.dumps((function, arguments))

    def __reduce__(self) -> tuple[Callable[[str, bytes], bytes], tuple[str, bytes]]:
        return work, (__version__, self._call)


def on_cluster(
    function: Callable[..., object], arguments: Sequence[Arguments], address: str, deadline: Deadline
) -> Generator[Outcome, None, None]:
    with _connected(address, deadline) as client:
        submitted: deque[Any] = deque()
        for own in arguments:
            submitted.append(client.submit(pickle.loads, pickle.dumps(_Job(function, own)), pure=False))
            if len(submitted) == _MOST_SUBMITTED:
                yield _outcome(client, submitted.popleft(), address, deadline)
        while submitted:
            yield _outcome(client, submitted.popleft(), address, deadline)


def _failure(address: str, cause: str) -> CheckerError:
    return CheckerError(printable(f"the Dask scheduler at {address} {cause}"))


@contextmanager
def _connected(address: str, deadline: Deadline) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise CheckerError("--scheduler needs Dask; install it with pip install 'dask[distributed]'") from None
    if not isinstance(address, str) or not address.strip():
        raise CheckerError("the address of a Dask scheduler looks like tcp://HOST:8786")
    # Dask would log tracebacks for the failures that we report in a line.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        patience = min(_SECONDS_TO_CONNECT, deadline.remaining() or _SECONDS_TO_CONNECT)
        try:
            client = Client(address, timeout=patience, set_as_default=False, name="big2prism")
        except Exception as error:
            deadline.remaining()
            raise _failure(address, f"cannot be reached: {describe(error)}") from None
        try:
            yield client
        except (Error, MemoryError):
            raise
        except (Exception, CancelledError) as error:
            raise _failure(address, _explanation(client, error)) from None
        finally:
            with suppress(Exception):
                client.close(timeout=2)
    finally:
        log.setLevel(level)


def _explanation(client: Any, error: BaseException) -> str:
    from distributed import KilledWorker

    if isinstance(error, KilledWorker):
        return "gave up on a job, because each worker that took it died, perhaps for lack of memory"
    if isinstance(error, OSError | CancelledError) or client.status != "running":
        return "was lost before the work was done"
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return f"could not run a job ({lines[0][:300]}); {_INSTALL}"


def _outcome(client: Any, future: Any, address: str, deadline: Deadline) -> Outcome:
    """Dask gives the jobs of a lost worker to the others, and would wait for ever if there are none."""
    last_seen = time.monotonic()
    while True:
        deadline.remaining()
        with suppress(TimeoutError):
            outcome: Outcome = pickle.loads(future.result(timeout=_SECONDS_BETWEEN_LOOKS))
            return outcome
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
            raise _failure(address, f"has no workers; start one with: dask worker {address}")


def work(version: str, job: bytes) -> bytes:
    """Runs in a thread of a worker, and does the job in a child process.

    So each thread has a core, warnings and a recursion limit to itself, and a job that nobody waits for can be stopped.
    """
    from distributed import get_worker

    if version != __version__:
        return pickle.dumps(Outcome(None, CheckerError(f"a worker has big2prism {__version__}; {_INSTALL}"), []))
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    with ThreadPoolExecutor(1) as thread, start_child() as child:
        # Safe outside the main thread, as this one outlasts the child.
        child.send(die_with_parent.__module__, die_with_parent.__name__)
        running = thread.submit(attempt_in, child, *pickle.loads(job))
        while not wait([running], _SECONDS_BETWEEN_LOOKS).done:
            if task is None or task.state == "cancelled":
                child.close()
        return pickle.dumps(running.result())
