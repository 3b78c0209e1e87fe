"""Line charts and bar charts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from big2prism._base.output import AnyPath
from big2prism._plots.figures import image, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKERS = 30
_MOST_LEGEND_ENTRIES = 24


class Curve(NamedTuple):
    """Places that are words get no line between them. A height too large to draw is NaN."""

    label: str
    places: Sequence[float] | Sequence[str]
    heights: Sequence[float]


class Panel(NamedTuple):
    x_label: str
    y_label: str
    curves: Sequence[Curve]


def plot_bars(bars: Sequence[tuple[str, float]], path: AnyPath) -> bytes:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.barh(range(len(bars)), [height for _, height in bars])
        titles = [wrapped(title, 60) + " (too large to draw)" * math.isnan(height) for title, height in bars]
        axes.set_yticks(range(len(bars)), titles)
        axes.invert_yaxis()
        axes.set(xlabel="value", ylabel="property")

    return image(path, (7.5, min(1.5 + 0.3 * len(bars), 40)), draw)


def plot_panels(panels: Sequence[Panel], path: AnyPath) -> bytes:
    across = min(len(panels), 2)
    down = math.ceil(len(panels) / across)

    def draw(figure: Figure) -> None:
        for number, panel in enumerate(panels, 1):
            _draw_panel(figure.add_subplot(down, across, number), panel)

    return image(path, (7.0 if across == 1 else 12.0, 4.2 * down), draw)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for label, places, heights in panel.curves:
        style = "o" if isinstance(places[0], str) else "o-" if len(places) <= _MOST_MARKERS else "-"
        axes.plot(places, heights, style, markersize=4, label=wrapped(label))
    axes.set(xlabel=panel.x_label, ylabel=wrapped(panel.y_label))
    axes.grid(alpha=0.3)
    if any(math.isnan(height) for curve in panel.curves for height in curve.heights):
        axes.set_title("values too large to draw are left out", fontsize="small")
    if 1 < len(panel.curves) <= _MOST_LEGEND_ENTRIES:
        axes.legend(fontsize="small")
