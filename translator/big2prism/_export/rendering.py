"""Streams a Jinja template, and turns its faults into messages."""

from __future__ import annotations

import os
import traceback
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from big2prism._base.errors import InputError
from big2prism._base.source import read_source
from big2prism._export.formats import own_template

_OPTIONS: dict[str, Any] = {
    "trim_blocks": True,
    "lstrip_blocks": True,
    "keep_trailing_newline": True,
    "undefined": jinja2.StrictUndefined,
}


@cache
def _own(name: str) -> jinja2.Template:
    loader = jinja2.FunctionLoader(lambda other: own_template(other.removesuffix(".j2")).read_text("utf-8"))
    environment = jinja2.Environment(loader=loader, autoescape=name.endswith((".html", ".svg")), **_OPTIONS)
    return environment.get_template(name)


def render_own(name: str, /, **context: object) -> Iterator[str]:
    """One of our templates, by its name without `.j2`. What goes into HTML or SVG is escaped."""
    return _own(name).generate(context)


class Template:
    """Loading finds syntax errors, so that they show before a long exploration."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._foreign: jinja2.Template | None = None
        if self._path != own_template(self._path.stem):
            from jinja2.sandbox import SandboxedEnvironment

            environment = SandboxedEnvironment(loader=jinja2.FunctionLoader(self._read), **_OPTIONS)
            try:
                self._foreign = environment.get_template(self._path.name)
            except (jinja2.TemplateError, RecursionError) as error:
                raise self._fault(error) from None

    def _read(self, name: str) -> tuple[str, str, None]:
        path = self._path.parent.joinpath(*jinja2.loaders.split_template_path(name))
        return read_source(path).text, str(path), None

    def render(self, **context: object) -> Iterator[str]:
        return (
            render_own(self._path.stem, **context) if self._foreign is None else self._guarded(self._foreign, context)
        )

    def _guarded(self, template: jinja2.Template, context: dict[str, object]) -> Iterator[str]:
        try:
            yield from template.generate(context)
        except Exception as error:
            raise self._fault(error) from None

    def _fault(self, error: Exception) -> InputError:
        if isinstance(error, jinja2.TemplateSyntaxError):
            return InputError(error.message or "syntax error", error.filename or str(self._path), error.lineno)
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(self._path)
        ]
        cause = str(error).replace("big2prism._export.view.", "") or type(error).__name__
        return InputError(cause, str(self._path), lines[-1] if lines else None)
