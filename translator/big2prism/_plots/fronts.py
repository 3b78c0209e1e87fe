"""Draws Pareto fronts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from big2prism._base.output import AnyPath
from big2prism._plots.figures import image, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_IN_A_ROW = 3


def plot_fronts(objectives: Sequence[str], fronts: Mapping[str, Sequence[Sequence[float]]], path: AnyPath) -> bytes:
    """`fronts` has the corners of each, by its label. More than two objectives get a panel for each pair."""
    pairs = list(combinations(range(len(objectives)), 2))
    columns, rows = min(len(pairs), _PANELS_IN_A_ROW), -(-len(pairs) // _PANELS_IN_A_ROW)

    def draw(figure: Figure) -> None:
        for panel, (across, up) in enumerate(pairs, 1):
            axes = figure.add_subplot(rows, columns, panel)
            for label, points in fronts.items():
                # Only in a plane do neighbouring corners span the front.
                style = "o-" if len(pairs) == 1 else "o"
                axes.plot([p[across] for p in points], [p[up] for p in points], style, ms=4, label=wrapped(label))
            axes.set(xlabel=wrapped(objectives[across]), ylabel=wrapped(objectives[up]))
            axes.grid(alpha=0.3)
            if panel == 1 and len(fronts) > 1:
                axes.legend(frameon=False)

    return image(path, (6.4, 4.4) if len(pairs) == 1 else (4.2 * columns, 3.8 * rows), draw)
