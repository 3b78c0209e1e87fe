"""Checks on the values of properties."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from big2prism._checking.results import interval_text
from big2prism._loading import load
from big2prism._regression.check import Check, Figure, Finding, flattened, point_text, points

TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Values(Check):
    """`expected` has the value of each property for each point in turn, within the relative `tolerance`.
    A result with an interval must hold it instead, and be no wider than `precision`.
    """

    property: str | list[str]
    expected: object
    tolerance: float = TOLERANCE
    round_to_digits: int | None = None
    precision: float | None = None

    def run(self) -> Finding:
        formulas, settings = list(flattened(self.property)), points(self.constants)
        if self.round_to_digits is None:
            by_formula = load(self.model).check(formulas, self.constants, precision=self.precision)
            results = [result for first in range(len(settings)) for result in by_formula[first :: len(settings)]]
        else:
            from big2prism._regression.rounding import check_rounded

            results = check_rounded(self.model, formulas, settings, self.round_to_digits)
        figures = []
        for expected, result in self.paired(self.expected, results):
            name = " at ".join(filter(None, [result.property, point_text(result.constants)]))
            value = float(result.value)
            agrees = math.isclose(value, expected, rel_tol=self.tolerance)
            if result.interval:
                (low, high), slack = result.interval, self.tolerance * abs(expected)
                agrees = low - slack <= expected <= high + slack and high - low <= (self.precision or slack)
            figures.append(Figure(name, expected, interval_text(result.interval) if result.interval else value, agrees))
        return Finding(figures)


def _rises(values: Sequence[float], margin: float) -> bool:
    return all(after - before > margin for before, after in pairwise(values))


def _falls(values: Sequence[float], margin: float) -> bool:
    return _rises(values[::-1], margin)


def _falls_ever_less(values: Sequence[float], margin: float) -> bool:
    drops = [before - after for before, after in pairwise(values)]
    return len(drops) > 1 and _falls(values, margin) and _falls(drops, 2 * margin)


_TRENDS: dict[str, Callable[[Sequence[float], float], bool]] = {
    "rises": _rises,
    "falls": _falls,
    "falls ever less": _falls_ever_less,
}


@dataclass(frozen=True, kw_only=True)
class Trend(Check):
    """How the value changes along the sweep. A change that the checker's error could explain does not count."""

    property: str
    expected: str

    def run(self) -> Finding:
        if self.expected not in _TRENDS or len(points(self.constants)) < 2:
            raise self.fault(f"needs a sweep, and must expect one of: {', '.join(_TRENDS)}")
        values = [float(result.value) for result in load(self.model).check(self.property, self.constants)]
        agrees = _TRENDS[self.expected](values, 2 * TOLERANCE * max(map(abs, values)))
        name = f"{self.property} at {point_text(self.constants)}"
        return Finding([Figure(name, self.expected, ", ".join(f"{value:.4g}" for value in values), agrees)])
