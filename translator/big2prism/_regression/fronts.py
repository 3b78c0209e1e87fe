"""Checks on Pareto fronts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from big2prism._loading import load
from big2prism._regression.check import Check, Figure, Finding
from big2prism._regression.values import TOLERANCE


@dataclass(frozen=True, kw_only=True)
class WeightedFront(Check):
    """`expected` has the least weighted sum of the objectives for each row of `weights`. The best corner may be
    worse by the front's error, but never better.
    """

    property: str
    weights: Sequence[Sequence[float]]
    expected: Sequence[float]
    precision: float | None = None
    plot: str | None = None

    def run(self) -> Finding:
        results = load(self.model).check(self.property, self.constants, precision=self.precision)
        front, figures = results[0].front, []
        if front is None or any(len(weights) != len(front.objectives) for weights in self.weights):
            raise self.fault("needs a property with a front, and a weight for each of its objectives")
        for expected, weights in self.paired(list(self.expected), self.weights):
            least = min(sum(w * value for w, value in zip(weights, point, strict=True)) for point in front.points)
            error = sum(abs(w) * error for w, error in zip(weights, front.error, strict=True))
            rounding = TOLERANCE * abs(expected)
            name = f"least sum with the weights {', '.join(map(str, weights))}"
            figures.append(Figure(name, expected, least, -rounding <= least - expected <= error + rounding))
        return Finding(figures, {self.plot: lambda path: results.save(plot=path)} if self.plot else {})
