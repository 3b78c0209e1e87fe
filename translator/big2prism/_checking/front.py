"""The answer to a `multi` with several optima."""

from __future__ import annotations

from dataclasses import dataclass

from big2prism._base.tables import html_table, text_table

DIGITS = 7


@dataclass(frozen=True)
class Front:
    """A Pareto front. Each point is reached by some strategy, and so is every mixture of the points."""

    objectives: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]
    """The corners, in ascending order. Each has a value for each objective."""
    error: tuple[float, ...]
    """For each objective: whatever a strategy reaches, some mixture of the points is at most this much worse."""

    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = [["", *(f"{value:.{DIGITS}g}" for value in point)] for point in self.points]
        # Two digits of an error are enough, as long as they are rounded up.
        errors = ["error", *(f"{error * 1.05:.2g}" for error in self.error)]
        return ["", *self.objectives], [*rows, errors]

    def __str__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())
