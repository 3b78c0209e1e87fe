"""The public face of a drawing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from big2prism._base.errors import InputError
from big2prism._base.output import AnyPath, Output
from big2prism._drawing import graphviz

_CHARACTERS_PER_RUN = 2_000_000


class Picture:
    """A drawing of a bigraph, a rule or a transition system. It is made when first needed, and Jupyter shows it."""

    def __init__(self, title: str, make_dot: Callable[[], str]) -> None:
        self._title = title
        self._make_dot = make_dot
        self._svg: str | None = None

    def __repr__(self) -> str:
        return f"<picture of {self._title}>"

    @cached_property
    def dot(self) -> str:
        """The picture in Graphviz's DOT language. This does not need Graphviz."""
        return self._make_dot()

    def svg(self) -> str:
        """The picture as SVG. Raises `CheckerError` if Graphviz is missing or fails."""
        if self._svg is None:
            (self._svg,) = graphviz.to_svg([self.dot])
        return self._svg

    def save(self, path: AnyPath) -> Path:
        """Writes the picture to a file whose name ends in `.svg` or `.dot`, and returns its path."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".svg", ".dot"):
            raise InputError("a picture is saved as .svg or .dot", str(path))
        with Output() as output:
            output.write(path, self.svg() if suffix == ".svg" else self.dot)
        return Path(path)

    def _repr_svg_(self) -> str | None:
        return self.svg() if graphviz.is_installed() else None

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        if svg := self._repr_svg_():
            return {"image/svg+xml": svg, "text/plain": repr(self)}
        return {"text/plain": f"{self!r}: {graphviz.MISSING}; the picture's .dot has it as text"}


def render_all(pictures: Iterable[Picture]) -> Iterator[str]:
    """The SVG of each picture, from few runs of Graphviz. Only one run's pictures are held at a time."""
    batch: list[str] = []
    size = 0
    for picture in pictures:
        batch.append(picture.dot)
        size += len(picture.dot)
        if size > _CHARACTERS_PER_RUN:
            yield from graphviz.to_svg(batch)
            batch, size = [], 0
    if batch:
        yield from graphviz.to_svg(batch)
