"""Writes all the pictures of a model, and its page."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from big2prism._base.errors import warn
from big2prism._base.limits import heavy_work
from big2prism._base.output import AnyPath, Output, require_writable
from big2prism._drawing import graphviz, page, transitions
from big2prism._drawing.excerpt import Excerpt
from big2prism._drawing.picture import Picture, render_all
from big2prism._drawing.pictures import bigraph_pictures, excerpt_picture, initial_picture, rule_pictures
from big2prism._markov.pipeline import Pipeline

FORMATS = ("svg", "dot")
_LONGEST_NAME = 80


def draw(
    pipeline: Pipeline,
    directory: AnyPath | None,
    html: AnyPath | None = None,
    formats: Sequence[str] | None = None,
    states: int | None = None,
    advice: page.Advice | None = None,
    report: Callable[[int], None] = lambda state: None,
) -> list[Path]:
    """Writes all files or none. Without a `directory` there is only the page.

    `states` bounds the transition system and the stepper, in place of their own bounds. `report` hears which
    state is being drawn for the page.
    """
    if not graphviz.is_installed():
        if directory is not None and formats is None:
            formats = ["dot"]
            warn(f"warning: {graphviz.MISSING}, so the pictures are written as DOT")
        if html is not None:
            warn(f"warning: {graphviz.MISSING}, so the page shows terms in place of pictures")
    inputs = pipeline.definition.source.paths
    first = None if directory is None else Path(directory, f"{pipeline.stem}.initial.{(formats or FORMATS)[0]}")
    require_writable([first, html], inputs)
    excerpt = Excerpt(pipeline, states or (transitions if html is None else page).DEFAULT_STATES)
    with Output(inputs) as output:
        if directory is not None:
            pictures = _named_pictures(pipeline, excerpt_picture(pipeline, lambda: excerpt, states))
            for suffix in dict.fromkeys(formats or ["svg"]):
                texts = render_all(pictures.values()) if suffix == "svg" else (p.dot for p in pictures.values())
                for name, text in zip(pictures, texts, strict=True):
                    output.write(Path(directory, f"{pipeline.stem}.{name}.{suffix}"), text)
        if html is not None:
            with heavy_work():
                output.write(html, page.render_page(pipeline, excerpt, states, advice, report))
    return output.paths


def _named_pictures(pipeline: Pipeline, transition_system: Picture) -> dict[str, Picture]:
    """The names differ even on a file system that ignores case."""
    named = {"initial": initial_picture(pipeline), "transitions": transition_system}
    taken: dict[str, int] = {}
    for kind, pictures in (("big", bigraph_pictures(pipeline)), ("rule", rule_pictures(pipeline))):
        for written, picture in pictures.items():
            name = f"{kind}.{written[:_LONGEST_NAME]}".replace("'", "_p")
            count = taken[name.lower()] = taken.get(name.lower(), 0) + 1
            named[name if count == 1 else f"{name}-{count}"] = picture
    return named
