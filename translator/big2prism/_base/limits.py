"""The limits on input and on work. docs/limits.md states them for users."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism_runtime.system import MAX_DEPTH as MAX_DEPTH

MAX_FILE_BYTES = 10_000_000
MAX_INCLUDES = 1_000
MAX_TABLE_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_TERM_SIZE = 2_000_000
MAX_MODEL_SIZE = 6_000_000
MAX_ROUNDS = 5_000_000
MAX_CALL_DEPTH = 2_000
MAX_RECURSIVE_CALLS = 200_000
MAX_PATTERN_SIZE = 2_000
MAX_RANGE = 10**9
MAX_EXPANSION = 100_000
MAX_DIGITS = 1_000
MAX_FORMULA_SIZE = 2_000
MAX_FORMULA_DEPTH = 200
MAX_MONOMIALS = 100_000
MAX_MAGNITUDE = 10**100
MAX_POINTS = 100_000

_RECURSION = 40 * MAX_DEPTH


class Limits(NamedTuple):
    """The limits that a user can raise."""

    states: int = 2_000_000
    """States in the state space."""
    settling: int = 100_000
    """Instantaneous steps in a row."""
    nodes: int = 1_000_000
    """Nodes in one state."""


DEFAULT_LIMITS = Limits()


def require_positive(name: str, value: float | None) -> None:
    if value is not None and not value > 0:
        raise InputError(f"{name} must be positive, not {value}")


@contextmanager
def heavy_work() -> Iterator[None]:
    """Allow for terms nested to the limit, and spare millions of acyclic objects the collector."""
    recursion, collecting = sys.getrecursionlimit(), gc.isenabled()
    sys.setrecursionlimit(max(recursion, _RECURSION))
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(recursion)
        if collecting:
            gc.enable()
