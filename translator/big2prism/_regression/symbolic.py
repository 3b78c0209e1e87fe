"""Checks on closed forms and on synthesised regions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from big2prism._loading import load
from big2prism._regression.check import Check, Figure, Finding, Point, point_text, points

Box = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class ClosedForm(Check):
    """`expected` is a quotient of polynomials in the `parameters`, in any arrangement."""

    property: str
    parameters: Sequence[str]
    expected: str

    def run(self) -> Finding:
        from big2prism._regression.functions import are_equal

        (form,) = load(self.model, self.constants, parameters=self.parameters).solve(self.property)
        agrees = are_equal(form.function, self.expected)
        return Finding([Figure(self.property, self.expected, str(form.function), agrees)])


@dataclass(frozen=True, kw_only=True)
class Threshold(Check):
    """The property `holds` "above" or "below" a value of one parameter, and fails on the other side.

    Any other parameters take the values in `at`, and `expected` has the threshold for each combination of those.
    """

    property: str
    parameters: Mapping[str, Sequence[float]]
    holds: str
    expected: object
    at: Mapping[str, Any] = field(default_factory=dict)
    coverage: float = 0.99
    plot: str | None = None

    def run(self) -> Finding:
        free = [name for name in self.parameters if name not in self.at]
        if len(free) != 1 or self.holds not in ("above", "below"):
            raise self.fault('must hold "above" or "below" a value of the one parameter that "at" leaves out')
        lines = self.paired(self.expected, points(self.at))
        ranges = {name: (low, high) for name, (low, high) in self.parameters.items()}
        synthesis = load(self.model, self.constants, parameters=ranges).synth(self.property, coverage=self.coverage)
        boxes: dict[str, list[Box]] = {"holds": [], "fails": [], "unknown": []}
        for region in synthesis.regions:
            boxes[region.verdict].append({name: (float(low), float(high)) for name, (low, high) in region.box.items()})
        lower, upper = (boxes["fails"], boxes["holds"]) if self.holds == "above" else (boxes["holds"], boxes["fails"])
        figures = [self._bracket(free[0], point, threshold, lower, upper) for threshold, point in lines]
        settled = 0.0 if synthesis.sampled else sum(map(_volume, lower + upper)) / _volume(ranges)
        enough = round(settled, 9) >= self.coverage
        figures.append(Figure("share of the range that is proved", f"{self.coverage:g} or more", settled, enough))
        return Finding(figures, {self.plot: synthesis.save_plot} if self.plot else {})

    def _bracket(self, name: str, point: Point, threshold: float, lower: list[Box], upper: list[Box]) -> Figure:
        """On the line through the point, there are boxes of both verdicts, and all lie on their side."""
        low = max((box[name][1] for box in lower if _meets(box, point)), default=math.nan)
        high = min((box[name][0] for box in upper if _meets(box, point)), default=math.nan)
        obtained = f"{low:.6g} to {high:.6g}" if low <= high else "no such threshold"
        where = f" at {point_text(point)}" if point else ""
        return Figure(
            f"{self.property} holds {self.holds} {name}{where}", threshold, obtained, low <= threshold <= high
        )


def _meets(box: Box, point: Point) -> bool:
    return all(box[name][0] <= value <= box[name][1] for name, value in point.items())


def _volume(box: Box) -> float:
    return math.prod(high - low for low, high in box.values())
