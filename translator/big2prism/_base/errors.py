"""The exceptions and the warning that big2prism raises."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Error(Exception):
    """The base of all errors that big2prism raises on purpose. Its text is meant for the user."""


class InputError(Error):
    """A model, property, template or option is at fault.

    `file`, `line` and `column` are None where the fault has no place in a text.
    """

    def __init__(
        self, cause: str, file: str | None = None, line: int | None = None, column: int | None = None, excerpt: str = ""
    ) -> None:
        super().__init__(cause, file, line, column, excerpt)
        self.cause = cause
        self.file = file
        self.line = line
        self.column = column
        self._excerpt = excerpt

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)
        return (f"{place}: {self.cause}" if place else self.cause) + self._excerpt


class LimitError(Error):
    """The work would pass a limit on size or time."""


class CheckerError(Error):
    """Storm, PRISM, Graphviz or a cluster is missing, failed, or cannot answer this question."""


class OutputError(Error):
    """A file could not be written. Earlier files are as they were."""


class MismatchError(Error):
    """What was read back or recomputed differs from what was expected."""


class ModelWarning(UserWarning):
    """The input is valid, but may not mean what its author intended."""


def warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=2)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Holds back all warnings. Once the block has ended, the list has the messages of ours."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
        yield messages
    messages += [str(warning.message) for warning in caught or [] if warning.category is ModelWarning]


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a sentence that offers the near names, if there are any."""
    from difflib import get_close_matches

    names = list(known)
    near = [other for other in names if other.lower() == name.lower()] or get_close_matches(name, names, 3, 0.65)
    return f"; did you mean {' or '.join(near)}?" if near else ""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
