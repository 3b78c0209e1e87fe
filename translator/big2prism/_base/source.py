"""Reads text as people save it, and points at places in it."""

from __future__ import annotations

import codecs
import os
import re
from bisect import bisect_right
from functools import cached_property
from typing import BinaryIO

from big2prism._base.errors import InputError, warn
from big2prism._base.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXCERPT_WIDTH = 120


class Source:
    def __init__(self, text: str, name: str, path: str | None = None) -> None:
        text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            from unicodedata import normalize

            text = normalize("NFC", text)
        if len(text) > MAX_FILE_BYTES:
            raise _too_large(name)
        self.text = text
        self.name = name
        self.path = path

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def error(self, offset: int, cause: str) -> InputError:
        line, column = self.position(offset)
        start = offset - column + 1
        end = self.text.find("\n", start)
        first = max(start, offset - _EXCERPT_WIDTH // 2) if column > _EXCERPT_WIDTH - 20 else start
        shown = self.text[first : len(self.text) if end < 0 else end][:_EXCERPT_WIDTH]
        excerpt = f"\n  {printable(shown)}\n  {' ' * (offset - first)}^"
        return InputError(printable(cause), self.name, line, column, excerpt)

    def place(self, offset: int) -> str:
        line, column = self.position(offset)
        return f"{self.name}:{line}:{column}"

    def warn(self, offset: int, cause: str) -> None:
        warn(f"{self.place(offset)}: warning: {printable(cause)}")


def printable(text: str) -> str:
    """The text on one line, without the control characters that would steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _too_large(name: str) -> InputError:
    return InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB", name)


def read_source(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    try:
        with open(name, "rb") as stream:
            return read_stream(stream, name, os.path.abspath(name))
    except FileNotFoundError:
        raise InputError("there is no such file", name) from None
    except (OSError, ValueError) as error:
        cause = "this is a folder, not a file" if os.path.isdir(name) else f"cannot read the file: {describe(error)}"
        raise InputError(cause, name) from None


def describe(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[:1].lower() + text[1:]


def read_stream(stream: BinaryIO, name: str, path: str | None = None) -> Source:
    data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise _too_large(name)
    text = _decode(data)
    if text is None or re.search("[\x00-\x08\x0e-\x19\x1c-\x1f]", text):
        raise InputError("this is not a text file", name)
    source = Source(text, name, path)
    if not source.text.strip():
        raise InputError("the file is empty", name)
    return source


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) * 4 > len(data):
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return data.removeprefix(codecs.BOM_UTF8).decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
