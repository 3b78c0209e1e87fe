"""Starts the process in which Storm runs."""

from __future__ import annotations

import sys
from importlib.util import find_spec

from big2prism._base.errors import CheckerError
from big2prism._jobs.child import NO_DEADLINE, Child, Deadline

READING = "big2prism._checkers.storm.reading"
SESSION = "big2prism._checkers.storm.session"


def has_stormpy() -> bool:
    return sys.modules["stormpy"] is not None if "stormpy" in sys.modules else find_spec("stormpy") is not None


def require_stormpy() -> None:
    if not has_stormpy():
        raise CheckerError(
            "this needs Storm, but the package stormpy is not installed; it has wheels for Linux (glibc 2.34+) and "
            "macOS 15+. Translating works without it, and so does check --engine prism"
        )


def start_storm(deadline: Deadline = NO_DEADLINE) -> Child:
    """Storm loads while the caller goes on."""
    require_stormpy()
    child = Child("Storm", deadline)
    child.send(SESSION, "set_up")
    return child
