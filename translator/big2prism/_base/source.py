"""Reads text as people save it, and points at places in it."""

from __future__ import annotations

import codecs
import os
import re
from bisect import bisect_right
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from big2prism._base.errors import InputError, warn
from big2prism._base.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = (b"PK", b"\xd0\xcf", b"\x1f\x8b")
_EXCERPT_WIDTH = 120


class Source:
    """A text and the files that it names. These are kept once read, so they travel with it to other processes.

    Offsets past the end of the text lie in the files that it includes.
    Without a `path`, it may name files only if it has a `directory`, and then none outside that.
    """

    def __init__(
        self, text: str, name: str, path: str | None = None, directory: str | None = None, limit: int = MAX_FILE_BYTES
    ) -> None:
        text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            from unicodedata import normalize

            text = normalize("NFC", text)
        if len(text) > limit:
            raise _too_large(name, limit)
        self.text = text
        self.name = name
        self.path = path
        self.files = Files(directory)
        self._included: dict[int, Source] = {}

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    @property
    def paths(self) -> list[str | None]:
        """Its own, and those of the files that it has read."""
        return [self.path, *(file.path for file in self.files.read.values())]

    @property
    def names(self) -> list[str]:
        """What messages call the files of `paths`."""
        return [self.name, *(file.name for file in self.files.read.values())]

    def include(self, file: Source) -> int:
        """The offset at which the file's text starts."""
        free = len(self.text) + 1
        for start, known in self._included.items():
            if known is file:
                return start
            free = start + len(known.text) + 1
        self._included[free] = file
        return free

    def file_at(self, offset: int) -> tuple[Source, int]:
        """The file in which an offset lies, and the offset in that file's text."""
        start = max((start for start in self._included if start <= offset), default=0)
        return self._included.get(start, self), offset - start

    def text_from(self, offset: int, length: int) -> str:
        file, start = self.file_at(offset)
        return file.text[start : start + length]

    def position(self, offset: int) -> tuple[int, int]:
        file, offset = self.file_at(offset)
        line = bisect_right(file.line_starts, offset)
        return line, offset - file.line_starts[line - 1] + 1

    def line_text(self, offset: int, seen_from: int) -> str:
        """Such as `line 3`, with the file if that is another one."""
        file = self.file_at(offset)[0]
        return f"line {self.position(offset)[0]}" + ("" if file is self.file_at(seen_from)[0] else f" of {file.name}")

    def error(self, offset: int, cause: str) -> InputError:
        line, column = self.position(offset)
        file, offset = self.file_at(offset)
        start = offset - column + 1
        first = max(start, offset - _EXCERPT_WIDTH // 2) if column > _EXCERPT_WIDTH - 20 else start
        shown = file.text[first : first + _EXCERPT_WIDTH].partition("\n")[0]
        excerpt = f"\n  {printable(shown)}\n  {' ' * (offset - first)}^"
        return InputError(printable(cause), file.name, line, column, excerpt)

    def place(self, offset: int) -> str:
        line, column = self.position(offset)
        return f"{self.file_at(offset)[0].name}:{line}:{column}"

    def warn(self, offset: int, cause: str) -> None:
        warn(f"{self.place(offset)}: warning: {printable(cause)}")

    def named_file(self, path: str, at: int, limit: int = MAX_FILE_BYTES, from_outside: bool = False) -> Source:
        """The file that is named at this offset, relative to the file that names it.

        One named from outside the model is looked for in the working folder first.
        """
        namer = self.file_at(at)[0]
        try:
            return self.files.get(path, namer, limit, from_outside)
        except InputError as error:
            raise self.error(at, f"{error.file}: {error.cause}") from None


class Files:
    """Reads the files that a model names, each once."""

    def __init__(self, directory: str | None) -> None:
        self._confined_to = None if directory is None else os.path.realpath(directory)
        self._folder = self._confined_to
        self._is_at_home = True
        self.read: dict[tuple[str | None, str], Source] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_is_at_home": False}

    def allow_all(self) -> None:
        self._folder = os.path.abspath("")

    def get(self, path: str, namer: Source, limit: int, from_outside: bool) -> Source:
        key = (None if from_outside else namer.path or "", path)
        if from_outside and key in self.read and self._is_at_home:
            # A program may have written new rows to the same file.
            with suppress(InputError):
                if os.path.isfile(self.read[key].path or ""):
                    self.read[key] = self._load(path, namer, limit, from_outside)
        elif key not in self.read:
            file = self._load(path, namer, limit, from_outside)
            same = (known for known in self.read.values() if known.path == file.path and known.text == file.text)
            self.read[key] = next(same, file)
        return self.read[key]

    def _load(self, path: str, namer: Source, limit: int, from_outside: bool) -> Source:
        if self._folder is None:
            raise InputError("a model given as text reads no files, unless loads is given directory=", path)
        if not path or not path.isprintable():
            raise InputError("this is not the path of a file", f'"{path}"')
        candidates = [(os.path.join(self._folder, path), path)] if from_outside or not namer.path else []
        if namer.path:
            # Models are shared between systems, so a path from Windows has to work too.
            portable = path.replace("\\", "/")
            candidates += [
                (os.path.join(os.path.dirname(namer.path), written), os.path.join(os.path.dirname(namer.name), written))
                for written in (path, portable)
            ]
        found, name = next((pair for pair in candidates if os.path.lexists(pair[0])), candidates[0])
        found = os.path.realpath(found)
        if self._confined_to and not Path(found).is_relative_to(self._confined_to):
            raise InputError("this lies outside the directory that loads was given", name)
        if not from_outside and os.path.exists(found) and not os.path.isfile(found) and not os.path.isdir(found):
            raise InputError("this is a device or a pipe, not a file", name)
        return _read(found, name, found, limit)


def printable(text: str) -> str:
    """The text on one line, without the control characters that would steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _too_large(name: str, limit: int) -> InputError:
    return InputError(f"the file is larger than the limit of {limit // 10**6} MB", name)


def read_source(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    return _not_empty(_read(name, name, os.path.abspath(name), MAX_FILE_BYTES))


def read_stream(stream: BinaryIO, name: str, path: str | None = None) -> Source:
    return _not_empty(_source(stream, name, path, MAX_FILE_BYTES))


def _not_empty(source: Source) -> Source:
    if not source.text.strip():
        raise InputError("the file is empty", source.name)
    source.files.allow_all()
    return source


def _read(opened: str, name: str, path: str, limit: int) -> Source:
    try:
        with open(opened, "rb") as stream:
            return _source(stream, name, path, limit)
    except FileNotFoundError:
        raise InputError("there is no such file", name) from None
    except (OSError, ValueError) as error:
        cause = "this is a folder, not a file" if os.path.isdir(opened) else f"cannot read the file: {describe(error)}"
        raise InputError(cause, name) from None


def describe(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[:1].lower() + text[1:]


def _source(stream: BinaryIO, name: str, path: str | None, limit: int) -> Source:
    data = stream.read(limit + 1)
    if len(data) > limit:
        raise _too_large(name, limit)
    text = _decode(data)
    if text is None or re.search("[\x00-\x08\x0e-\x19\x1c-\x1f]", text):
        hint = (
            "; save a workbook as CSV, and unpack an archive"
            if data.startswith(_PACKED) and limit > MAX_FILE_BYTES
            else ""
        )
        raise InputError(f"this is not a text file{hint}", name)
    return Source(text, name, path, limit=limit)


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
