"""What every kind of check has, and what it gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from big2prism._base.errors import InputError, counted

Item = TypeVar("Item")
Point = dict[str, float]
# For the name of each plot's file, a function that saves it.
Drawings = Mapping[str, Callable[[Path], object]]


class Figure(NamedTuple):
    """One comparison. `obtained` is text where a number would not say enough."""

    name: str
    expected: float | str
    obtained: float | str
    agrees: bool


class Finding(NamedTuple):
    figures: list[Figure]
    drawings: Drawings = {}


@dataclass(frozen=True, kw_only=True)
class Check(ABC):
    """The fields are the keys of a `[[check]]` table. A list among the `constants` is a sweep."""

    title: str
    model: Path
    origin: str
    constants: Mapping[str, Any] = field(default_factory=dict)
    slow: bool = False

    @abstractmethod
    def run(self) -> Finding: ...

    def fault(self, cause: str) -> InputError:
        return InputError(f'the check "{self.title}" {cause}', str(self.model))

    def paired(self, expected: object, items: Sequence[Item]) -> list[tuple[float, Item]]:
        """Gives each item its expected number, reading a table row by row."""
        numbers = list(flattened(expected))
        if len(numbers) != len(items) or not items:
            raise self.fault(f"gives {counted(len(items), 'value')}, but expects {len(numbers)}")
        return list(zip(numbers, items, strict=True))


def flattened(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for item in value:
            yield from flattened(item)
    else:
        yield value


def points(constants: Mapping[str, Any]) -> list[Point]:
    """Every combination of the values. The last constant varies fastest."""
    return [dict(zip(constants, values, strict=True)) for values in product(*map(flattened, constants.values()))]


def point_text(point: Mapping[str, Any]) -> str:
    def setting(name: str, values: Any) -> str:
        text = ", ".join(f"{float(value):.10g}" for value in flattened(values))
        return f"{name} in {{{text}}}" if isinstance(values, list) else f"{name}={text}"

    return ", ".join(setting(name, values) for name, values in point.items())
