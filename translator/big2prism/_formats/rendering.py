"""Streams a Jinja template, and turns its faults into messages."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from big2prism._base.errors import InputError
from big2prism._base.source import read_source
from big2prism._base.version import __version__
from big2prism._formats.formats import own_template

_OPTIONS: dict[str, Any] = {
    "trim_blocks": True,
    "lstrip_blocks": True,
    "keep_trailing_newline": True,
    "undefined": jinja2.StrictUndefined,
}


class _Compiled(jinja2.FileSystemBytecodeCache):
    """Keeps our compiled templates beside Python's own compiled files, where that can be written."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if not sys.dont_write_bytecode:
            with suppress(OSError):
                super().dump_bytecode(bucket)


@cache
def _own(name: str) -> jinja2.Template:
    loader = jinja2.FunctionLoader(lambda other: own_template(other.removesuffix(".j2")).read_text("utf-8"))
    escaping = name.endswith((".html", ".svg"))
    # Jinja notices a change in a template or in Python, but not in itself or in these options.
    pattern = f"%s.{__version__}.{jinja2.__version__}.{escaping:d}.jinja"
    compiled = _Compiled(str(own_template(name).with_name("__pycache__")), pattern)
    environment = jinja2.Environment(loader=loader, bytecode_cache=compiled, autoescape=escaping, **_OPTIONS)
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
        cause = str(error).replace("big2prism._formats.view.", "") or type(error).__name__
        return InputError(cause, str(self._path), lines[-1] if lines else None)
