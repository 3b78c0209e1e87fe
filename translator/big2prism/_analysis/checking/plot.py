"""Plots the results of an experiment."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from big2prism._analysis.checking.results import Result, constant_text
from big2prism._analysis.figures import image, wrapped
from big2prism._base.output import AnyPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PLOTTED = 1e300
_MOST_PANELS = 6
_MOST_MARKERS = 30
_MOST_LEGEND_ENTRIES = 24


def _title(result: Result) -> str:
    return result.name or result.property


def _height(result: Result) -> float:
    return float(result.value) if -_MOST_PLOTTED < result.value < _MOST_PLOTTED else math.nan


def plot_results(columns: list[list[Result]], varied: list[str], path: AnyPath) -> bytes:
    """Each column has one property's results. The constant with the most values goes along the x axis."""
    if not varied:
        results = [column[0] for column in columns]
        return image(path, (7.5, min(1.5 + 0.3 * len(results), 40)), lambda figure: _bars(figure.subplots(), results))
    along = max(reversed(varied), key=lambda name: len({result.constants[name] for result in columns[0]}))
    panels = [[column] for column in columns] if len(columns) <= _MOST_PANELS else [columns]
    across = min(len(panels), 2)
    down = math.ceil(len(panels) / across)

    def draw(figure: Figure) -> None:
        for number, panel in enumerate(panels, 1):
            _lines(figure.add_subplot(down, across, number), panel, along, [name for name in varied if name != along])

    return image(path, (7.0 if across == 1 else 12.0, 4.2 * down), draw)


def _bars(axes: Axes, results: list[Result]) -> None:
    axes.barh(range(len(results)), [_height(result) for result in results])
    titles = [wrapped(_title(r), 60) + " (too large to draw)" * math.isnan(_height(r)) for r in results]
    axes.set_yticks(range(len(results)), titles)
    axes.invert_yaxis()
    axes.set(xlabel="value", ylabel="property")


def _lines(axes: Axes, columns: list[list[Result]], along: str, others: list[str]) -> None:
    lines: dict[str, list[Result]] = {}
    for column in columns:
        for result in column:
            settings = [f"{name} = {constant_text(result.constants[name])}" for name in others]
            lines.setdefault(", ".join([_title(result)] * (len(columns) > 1) + settings), []).append(result)
    for label, results in lines.items():
        places = [result.constants[along] for result in results]
        heights = [_height(result) for result in results]
        marker = "o" if len(results) <= _MOST_MARKERS else ""
        if any(isinstance(place, str) for place in places):
            axes.plot(list(map(constant_text, places)), heights, "o", label=wrapped(label))
        else:
            points = sorted(zip(map(float, places), heights, strict=True))
            axes.plot(*zip(*points, strict=True), marker=marker, markersize=4, label=wrapped(label))
    axes.set(xlabel=along, ylabel=wrapped(_title(columns[0][0])) if len(columns) == 1 else "value")
    axes.grid(alpha=0.3)
    if any(math.isnan(_height(result)) for column in columns for result in column):
        axes.set_title("values too large to draw are left out", fontsize="small")
    if 1 < len(lines) <= _MOST_LEGEND_ENTRIES:
        axes.legend(fontsize="small")
