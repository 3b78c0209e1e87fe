"""Starts the process in which Storm runs."""

from __future__ import annotations

import sys
from importlib.util import find_spec

from big2prism._base.child import Child, Deadline
from big2prism._base.errors import CheckerError

SESSION = "big2prism._analysis.storm.session"


def has_stormpy() -> bool:
    return sys.modules["stormpy"] is not None if "stormpy" in sys.modules else find_spec("stormpy") is not None


def require_stormpy() -> None:
    if not has_stormpy():
        raise CheckerError(
            "this needs Storm, but the package stormpy is not installed; it has wheels for Linux (glibc 2.34+) and "
            "macOS 15+. Translating works without it, and so does check --engine prism"
        )


def start_storm(deadline: Deadline) -> Child:
    """Storm loads while the caller goes on."""
    require_stormpy()
    child = Child("Storm", deadline)
    child.send(SESSION, "set_up")
    return child
