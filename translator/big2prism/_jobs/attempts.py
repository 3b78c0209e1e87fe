"""One job, done in a child process."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from big2prism._base.errors import Error, LimitError, recorded_warnings
from big2prism._base.source import describe
from big2prism._jobs.child import NO_DEADLINE, Child, Deadline

Arguments = tuple[Any, ...]


class Outcome(NamedTuple):
    value: Any
    error: Exception | None
    warnings: list[str]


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


def start_child(deadline: Deadline = NO_DEADLINE) -> Child:
    try:
        return Child("the process of a job", deadline)
    except (OSError, RuntimeError) as error:
        raise LimitError(f"cannot start another process ({describe(error)}); use fewer --jobs") from None
