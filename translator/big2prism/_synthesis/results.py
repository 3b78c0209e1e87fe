"""The results of synthesis, in words and tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from big2prism._base.output import AnyPath, Output
from big2prism._base.source import printable
from big2prism._base.tables import html_table
from big2prism._plots.figures import wrapped
from big2prism._plots.regions import plot_regions

_MOST_ROWS = 40


def floats(point: Mapping[str, Fraction]) -> dict[str, float]:
    return {name: float(value) for name, value in point.items()}


def _point_text(point: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.12g}" for name, value in point.items())


def _rounded(value: float, up: bool, digits: int) -> str:
    if not math.isfinite(value):
        return str(value)
    return f"{float(Context(digits, ROUND_CEILING if up else ROUND_FLOOR).plus(Decimal(repr(value)))):.{digits}g}"


def _side_text(side: tuple[float, float], verdict: str) -> str:
    """Rounded so that what it claims stays true."""
    low, high = side
    digits = min(17, max(7, 4 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low)))) if high > low else 17)
    inwards = verdict != "unknown"
    return f"[{_rounded(low, inwards, digits)}, {_rounded(high, not inwards, digits)}]"


@dataclass(frozen=True)
class Region:
    """A box of weights, each with its `(low, high)`, and "holds", "fails" or "unknown"."""

    box: Mapping[str, tuple[float, float]]
    verdict: str


@dataclass(frozen=True)
class Synthesis:
    """Where a property holds. The regions cover the whole box without overlapping."""

    property: str
    regions: tuple[Region, ...]
    coverage: float
    """The share of the box that is settled."""
    sampled: bool
    """Whether the verdicts rest on samples, and not on proof."""
    point: Mapping[str, float] | None
    """Weights for which a concrete check found the property true, if it holds anywhere."""
    value: float | None
    """The probability or reward at that point."""

    def _share(self, verdict: str) -> float:
        volumes = [(math.prod(high - low for low, high in r.box.values()), r.verdict) for r in self.regions]
        return sum(volume for volume, found in volumes if found == verdict) / sum(volume for volume, _ in volumes)

    def _where(self, verdict: str) -> str:
        boxes = [region.box for region in self.regions if region.verdict == verdict]
        if len(boxes) > 4 or (len(boxes[0]) > 1 and len(self.regions) > 1):
            return f"on {self._share(verdict):.1%} of the range"
        sides = [f"{name} in {' or '.join(_side_text(box[name], verdict) for box in boxes)}" for name in boxes[0]]
        return f"for {' and '.join(sides)}"

    def __str__(self) -> str:
        verbs = {"holds": "holds", "fails": "fails", "unknown": "is unknown"}
        found = {region.verdict for region in self.regions}
        *others, last = [f"{verb} {self._where(verdict)}" for verdict, verb in verbs.items() if verdict in found]
        method = "by samples only, not proved" if self.sampled else "by proof"
        lines = [
            f"{printable(self.property)} {', '.join(others) + ' and ' if others else ''}{last}.",
            f"{math.floor(self.coverage * 1000 + 1e-9) / 10:g}% of the range is settled, {method}.",
        ]
        if self.point:
            value = "" if self.value is None else f", with the value {self.value:.10g}"
            lines.append(f"Checked at {_point_text(self.point)}: it holds{value}.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = [[*(_side_text(side, r.verdict) for side in r.box.values()), r.verdict] for r in self.regions]
        shown = f"The first {_MOST_ROWS} of {len(rows)} regions:" if len(rows) > _MOST_ROWS else ""
        summary = html_table(["result"], [[line] for line in (*str(self).splitlines(), shown) if line])
        return summary + html_table([*self.regions[0].box, "verdict"], rows[:_MOST_ROWS])

    def _plot(self, path: AnyPath) -> bytes:
        title = wrapped(self.property, 70) + "\nsampled, not proved" * self.sampled
        return plot_regions(title, [(region.box, region.verdict) for region in self.regions], self.point, path)

    def save_plot(self, path: AnyPath) -> None:
        """Draws the regions of one or two weights, as .png, .svg or .pdf."""
        with Output() as output:
            output.write(path, self._plot(path))


@dataclass(frozen=True)
class Optimum:
    """The best weights that were found, and the value that a concrete check gives there."""

    property: str
    maximize: bool
    point: Mapping[str, float]
    value: float
    gap: float | None
    """No weights in the box do better by more than this. None if the result rests on samples, not on proof."""

    def __str__(self) -> str:
        best, better = ("greatest", "more") if self.maximize else ("least", "less")
        claim = "This is the best sample; it is not proved to be near the optimum."
        if self.gap is not None:
            claim = f"No weights in the range give {better} by over {_rounded(self.gap, True, 3)}."
        found = f"The {best} value found for {printable(self.property)} is {self.value:.10g}"
        return f"{found}, at {_point_text(self.point)}.\n{claim}"

    def _repr_html_(self) -> str:
        gap = "not proved" if self.gap is None else _rounded(self.gap, True, 3)
        row = [*(f"{value:.12g}" for value in self.point.values()), f"{self.value:.10g}", gap]
        return html_table([*self.point, self.property, "greatest gap to the optimum"], [row])
