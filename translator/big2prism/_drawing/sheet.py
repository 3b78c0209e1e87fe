"""Shapes at fixed positions, and the DOT that has Graphviz paint them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from big2prism._drawing.lettering import quoted, width
from big2prism._formats.rendering import render_own

TEXT_SIZES = {"heading": 14, "caption": 11, "weight": 13, "name": 12, "tag": 11, "title": 12, "times": 12, "index": 10}


class Shape(NamedTuple):
    """`style` names a look in the template. `hue` numbers the colour of a control, or of a link.

    Shapes that take turns in one place of the stepper have the same `cell`.
    """

    style: str
    centre: complex
    size: complex
    text: str = ""
    hue: int = 0
    cell: int = 0


class Curve(NamedTuple):
    """`path` has the points of a chain of cubic Bézier curves."""

    style: str
    path: tuple[complex, ...]
    hue: int = 0


def label(style: str, centre: complex, text: str, hue: int = 0) -> Shape:
    size = TEXT_SIZES[style]
    return Shape(style, centre, complex(width(text, size) + 5, size + 2), text, hue)


class Sheet:
    """Frames lie lowest, each above those before it; then come the curves, and the shapes on top."""

    def __init__(self, *shapes: Shape) -> None:
        self.frames: list[Shape] = []
        self.curves: list[Curve] = []
        self.shapes = list(shapes)

    def _extremes(self) -> Iterator[complex]:
        for shape in self.frames + self.shapes:
            yield from (shape.centre - shape.size / 2, shape.centre + shape.size / 2)
        for curve in self.curves:
            yield from curve.path

    def bounds(self) -> tuple[complex, complex]:
        """The top left and bottom right corners."""
        points = list(self._extremes()) or [0j]
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return complex(min(xs), min(ys)), complex(max(xs), max(ys))

    def add(self, other: Sheet, shift: complex = 0j) -> None:
        if not shift:
            self.frames += other.frames
            self.curves += other.curves
            self.shapes += other.shapes
            return
        self.frames += [frame._replace(centre=frame.centre + shift) for frame in other.frames]
        self.curves += [curve._replace(path=tuple(point + shift for point in curve.path)) for curve in other.curves]
        self.shapes += [shape._replace(centre=shape.centre + shift) for shape in other.shapes]

    def add_right(self, other: Sheet, gap: float) -> None:
        """Keeps the other's height."""
        self.add(other, self.bounds()[1].real + gap - other.bounds()[0].real)

    def add_below(self, other: Sheet, gap: float) -> None:
        """Lines up the left edges."""
        low, high = self.bounds()
        self.add(other, complex(low.real, high.imag + gap) - other.bounds()[0])

    def dot(self) -> str:
        low, high = self.bounds()

        def point(at: complex) -> str:
            return f"{at.real - low.real:.1f},{high.imag - at.imag:.1f}"

        far_corner = complex(high.real, low.imag)
        return "".join(render_own("bigraph.dot", sheet=self, far_corner=far_corner, point=point, quoted=quoted))


def merged(sheets: Sequence[Sheet]) -> tuple[Sheet, list[list[str]]]:
    """One sheet with all that is on any of them, and for each the classes that its parts have in the SVG of that."""
    frames: dict[Shape, int] = {}
    curves: dict[Curve, int] = {}
    shapes: dict[Shape, int] = {}
    parts = [
        [f"frame{frames.setdefault(frame, len(frames))}" for frame in sheet.frames]
        + [f"curve{curves.setdefault(curve, len(curves))}" for curve in sheet.curves]
        + [f"shape{shapes.setdefault(shape, len(shapes))}" for shape in sheet.shapes]
        for sheet in sheets
    ]
    whole = Sheet(*shapes)
    whole.frames, whole.curves = list(frames), list(curves)
    return whole, parts
