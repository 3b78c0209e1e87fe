"""Shapes at fixed positions, and the DOT that has Graphviz paint them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from big2prism._drawing.lettering import quoted, width
from big2prism._formats.rendering import render_own

# The four points of a cubic Bézier curve.
Path = tuple[complex, complex, complex, complex]

TEXT_SIZES = {"heading": 14, "caption": 11, "weight": 13, "name": 12, "tag": 11, "title": 12, "times": 12, "index": 10}


class Shape(NamedTuple):
    """`style` names a look in the template. `hue` numbers the colour of a control, or of a link."""

    style: str
    centre: complex
    size: complex
    text: str = ""
    hue: int = 0
    fingerprint: int = 0


class Curve(NamedTuple):
    style: str
    path: Path
    hue: int = 0


def label(style: str, centre: complex, text: str, hue: int = 0) -> Shape:
    size = TEXT_SIZES[style]
    return Shape(style, centre, complex(width(text, size) + 5, size + 2), text, hue)


def points_on(path: Path, count: int) -> list[complex]:
    """Points between the two ends."""
    start, first, second, end = path
    a, b, c = end - start + 3 * (first - second), 3 * (start - 2 * first + second), 3 * (first - start)
    return [((a * t + b) * t + c) * t + start for t in [(step + 0.5) / count for step in range(count)]]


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
            yield from (curve.path[0], *points_on(curve.path, 9), curve.path[3])

    def bounds(self) -> tuple[complex, complex]:
        """The top left and bottom right corners."""
        points = list(self._extremes()) or [0j]
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return complex(min(xs), min(ys)), complex(max(xs), max(ys))

    def add(self, other: Sheet, shift: complex) -> None:
        self.frames += [frame._replace(centre=frame.centre + shift) for frame in other.frames]
        self.shapes += [shape._replace(centre=shape.centre + shift) for shape in other.shapes]
        for style, (a, b, c, d), hue in other.curves:
            self.curves.append(Curve(style, (a + shift, b + shift, c + shift, d + shift), hue))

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
