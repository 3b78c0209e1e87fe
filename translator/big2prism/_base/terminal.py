"""Messages, progress and JSON. Standard output carries results only."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from big2prism._base.errors import ModelWarning

_SECONDS_BEFORE_PROGRESS = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2


class _StatusLine:
    """Any long work may say here how far it is. Only a command on a terminal shows it."""

    def __init__(self) -> None:
        self.enabled = False
        self._width = 0
        self._next_update = time.monotonic() + _SECONDS_BEFORE_PROGRESS

    def show(self, text: str) -> None:
        if self.enabled and time.monotonic() >= self._next_update:
            self._next_update = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            print(f"\r{text:<{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(text)

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


status = _StatusLine()


def show_exploration(expanded: int, known: int) -> None:
    status.show(f"exploring: {known:,} states found, {known - expanded:,} to expand")


def tell(message: str) -> None:
    """A message for the user, on standard error."""
    status.clear()
    print(message, file=sys.stderr)


def show(result: object) -> None:
    status.clear()
    print(result)


def show_json(value: object) -> None:
    import json

    show(json.dumps(value, allow_nan=False))


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Prints each of our warnings once, as it comes."""
    seen = set()

    def show_warning(message: Warning | str, category: type[Warning], *rest: object, **more: object) -> None:
        if issubclass(category, ModelWarning) and str(message) not in seen:
            seen.add(str(message))
            tell(str(message))

    with warnings.catch_warnings(action="always", category=ModelWarning):
        warnings.showwarning = show_warning
        yield
