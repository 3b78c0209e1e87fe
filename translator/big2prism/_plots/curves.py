"""Line charts and bar charts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from big2prism._base.output import AnyPath
from big2prism._plots.figures import image, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKERS = 30
_MOST_LEGEND_ENTRIES = 24
_MOST_PANELS = 6
_MOST_PLOTTED = 1e300

Band = tuple[float, float]


class Mark(NamedTuple):
    """The value of one property at one setting of the constants, perhaps with an interval around it."""

    title: str
    settings: Mapping[str, float | str]
    height: float
    band: Band | None = None


class Curve(NamedTuple):
    """Places that are words get no line between them. A height too large to draw is NaN."""

    label: str
    places: Sequence[float] | Sequence[str]
    heights: Sequence[float]
    bands: Sequence[Band] = ()


class Panel(NamedTuple):
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    note: str = ""


def plot_experiment(columns: Sequence[Sequence[Mark]], path: AnyPath, note: str = "") -> bytes:
    """Each column has the marks of one property. The constant with the most values goes along the x axis."""
    spread = {name: len({mark.settings[name] for mark in columns[0]}) for name in columns[0][0].settings}
    varied = [name for name, values in spread.items() if values > 1]
    if not varied:
        return _plot_bars([mark for column in columns for mark in column], path, note)
    along = max(reversed(varied), key=spread.__getitem__)
    varied.remove(along)
    groups = [[column] for column in columns] if len(columns) <= _MOST_PANELS else [list(columns)]
    return plot_panels([_panel(group, along, varied)._replace(note=note) for group in groups], path)


def _text(setting: float | str) -> str:
    return setting if isinstance(setting, str) else f"{setting:.12g}"


def _drawable(height: float) -> float:
    return height if abs(height) < _MOST_PLOTTED else math.nan


def _panel(columns: Sequence[Sequence[Mark]], along: str, others: list[str]) -> Panel:
    lines: dict[str, list[Mark]] = {}
    for mark in (mark for column in columns for mark in column):
        settings = [f"{name} = {_text(mark.settings[name])}" for name in others]
        lines.setdefault(", ".join([mark.title] * (len(columns) > 1) + settings), []).append(mark)
    curves = [_curve(label, marks, along) for label, marks in lines.items()]
    return Panel(along, columns[0][0].title if len(columns) == 1 else "value", curves)


def _curve(label: str, marks: list[Mark], along: str) -> Curve:
    places: list[float] | list[str]
    if any(isinstance(mark.settings[along], str) for mark in marks):
        places = [_text(mark.settings[along]) for mark in marks]
    else:
        marks = sorted(marks, key=lambda mark: mark.settings[along])
        places = [float(mark.settings[along]) for mark in marks]
    bands = [_band(mark) for mark in marks] if any(mark.band for mark in marks) else []
    return Curve(label, places, [_drawable(mark.height) for mark in marks], bands)


def _band(mark: Mark) -> Band:
    low, high = mark.band or (mark.height, mark.height)
    return _drawable(low), _drawable(high)


def _plot_bars(marks: Sequence[Mark], path: AnyPath, note: str) -> bytes:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        heights = [_drawable(mark.height) for mark in marks]
        axes.barh(range(len(marks)), heights)
        for row, mark in enumerate(marks):
            if mark.band:
                axes.plot(_band(mark), [row, row], "k|-")
        titles = [wrapped(m.title, 60) + " (too large to draw)" * math.isnan(_drawable(m.height)) for m in marks]
        axes.set_yticks(range(len(marks)), titles)
        axes.invert_yaxis()
        axes.set(xlabel="value", ylabel="property")
        axes.set_title(wrapped(note, 60), fontsize="small")

    return image(path, (7.5, min(1.5 + 0.3 * len(marks), 40)), draw)


def plot_panels(panels: Sequence[Panel], path: AnyPath) -> bytes:
    across = min(len(panels), 2)
    down = math.ceil(len(panels) / across)

    def draw(figure: Figure) -> None:
        for number, panel in enumerate(panels, 1):
            _draw_panel(figure.add_subplot(down, across, number), panel)

    return image(path, (7.0 if across == 1 else 12.0, 4.2 * down), draw)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for label, places, heights, bands in panel.curves:
        style = "o" if isinstance(places[0], str) else "o-" if len(places) <= _MOST_MARKERS else "-"
        [line] = axes.plot(places, heights, style, markersize=4, label=wrapped(label))
        lows, highs = [low for low, _ in bands], [high for _, high in bands]
        if bands and style == "o":
            axes.vlines(places, lows, highs, color=line.get_color())
        elif bands:
            axes.fill_between(places, lows, highs, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set(xlabel=panel.x_label, ylabel=wrapped(panel.y_label))
    axes.grid(alpha=0.3)
    too_large = any(math.isnan(height) for curve in panel.curves for height in curve.heights)
    if notes := [panel.note] * bool(panel.note) + ["values too large to draw are left out"] * too_large:
        axes.set_title(wrapped("; ".join(notes), 90), fontsize="small")
    if 1 < len(panel.curves) <= _MOST_LEGEND_ENTRIES:
        # Given outright, as matplotlib would skip a label that starts with an underscore.
        axes.legend(axes.lines, [wrapped(curve.label) for curve in panel.curves], fontsize="small")
