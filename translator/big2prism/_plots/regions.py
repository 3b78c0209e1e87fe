"""Draws the regions of one or two weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from big2prism._base.errors import InputError
from big2prism._base.output import AnyPath
from big2prism._plots.figures import image

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Box = Mapping[str, tuple[float, float]]
# Blue and orange stay apart for colour-blind readers.
_COLOURS = {"holds": "#4c9fd5", "fails": "#f0a35e", "unknown": "#4d4d4d"}


def require_drawable(weights: int) -> None:
    if weights > 2:
        raise InputError(f"a plot shows one or two weights, and here there are {weights}")


def plot_regions(
    title: str, regions: Sequence[tuple[Box, str]], point: Mapping[str, float] | None, path: AnyPath
) -> bytes:
    """Each region is a box with its verdict."""
    names = list(regions[0][0])
    require_drawable(len(names))
    flat = len(names) == 1

    def draw(figure: Figure) -> None:
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path

        axes = figure.subplots()
        for verdict, colour in _COLOURS.items():
            sides = [[*box.values(), (0, 1)][:2] for box, found in regions if found == verdict]
            # One path for all boxes of a verdict leaves no seams between them.
            outlines = [Path([(a, c), (b, c), (b, d), (a, d), (a, c)], closed=True) for (a, b), (c, d) in sides]
            if outlines:
                axes.add_patch(
                    PathPatch(Path.make_compound_path(*outlines), fc=colour, lw=0, label=verdict, snap=False)
                )
        if point:
            axes.plot(*[*point.values(), 0.5][:2], "ko", markerfacecolor="white", label="checked point")
        axes.margins(0)
        axes.set(xlabel=names[0], ylabel="" if flat else names[1])
        axes.set_title(title, fontsize="medium")
        if flat:
            axes.set_yticks([])
        figure.legend(loc="outside lower center", ncols=4, frameon=False)

    return image(path, (7.0, 2.1) if flat else (6.4, 5.6), draw)
