"""Writes a set of files whole or not at all."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType

from big2prism._base.errors import OutputError
from big2prism._base.source import describe

AnyPath = str | os.PathLike[str]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds back Ctrl-C and termination until the end of the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda caught, _: held.append(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held[:1]:
            signal.raise_signal(caught)


def _same_file(one: AnyPath, other: AnyPath) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return False


class Output:
    """A context in which files are written under other names. They take their places together when it ends well.

    `inputs` are the files that must not be overwritten.
    """

    def __init__(self, inputs: Iterable[AnyPath | None] = ()) -> None:
        self.paths: list[Path] = []
        self._inputs = [path for path in inputs if path is not None]
        self._drafts: dict[Path, Path | None] = {}
        self._new_folders: list[Path] = []
        self._token = os.urandom(4).hex()

    def __enter__(self) -> Output:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        with uninterrupted():
            try:
                if kind is None:
                    self._commit()
            finally:
                self._clean_up()

    def write(self, path: AnyPath, content: bytes | str | Iterable[str]) -> Path:
        """Returns the draft, which can be read until the context ends."""
        path = Path(path)
        try:
            draft = self._draft(path)
            if isinstance(content, bytes):
                draft.write_bytes(content)
            else:
                with open(draft, "w", encoding="utf-8", errors="replace", newline="") as stream:
                    stream.writelines([content] if isinstance(content, str) else content)
        except OSError as error:
            raise OutputError(f"{path}: cannot write the file: {describe(error)}") from None
        self.paths.append(path)
        return draft

    def remove(self, path: Path) -> None:
        if not any(_same_file(path, other) for other in self._inputs):
            self._drafts.setdefault(Path(os.path.realpath(path.parent), path.name), None)

    def _draft(self, path: Path) -> Path:
        if any(_same_file(path, other) for other in self._inputs):
            raise OutputError(f"{path}: this is an input, and will not be overwritten")
        if path.is_dir():
            raise OutputError(f"{path}: cannot write the file: a folder has that name")
        # A device or a pipe, like /dev/stdout, is written to and never replaced.
        if path.exists() and not path.is_file():
            return path
        place = Path(os.path.realpath(path))
        if self._drafts.get(place):
            raise OutputError(f"{path}: two of the outputs have this name")
        if place.exists() and not os.access(place, os.W_OK):
            raise OutputError(f"{path}: cannot write the file: it is read-only")
        for folder in reversed([folder for folder in place.parents if not folder.exists()]):
            folder.mkdir(exist_ok=True)
            self._new_folders.append(folder)
        draft = self._drafts[place] = place.with_name(f".big2prism-{self._token}-{len(self._drafts)}.new")
        return draft

    def _commit(self) -> None:
        moves: list[tuple[Path, Path]] = []
        replaced = []
        for number, (place, draft) in enumerate(self._drafts.items()):
            if os.path.lexists(place):
                replaced.append(place.with_name(f".big2prism-{self._token}-{number}.old"))
                moves.append((place, replaced[-1]))
                if draft:
                    with suppress(OSError):
                        draft.chmod(place.stat().st_mode & 0o777)
            if draft:
                moves.append((draft, place))
        for done, (origin, destination) in enumerate(moves):
            try:
                os.replace(origin, destination)
            except OSError as error:
                for back, forth in reversed(moves[:done]):
                    with suppress(OSError):
                        os.replace(forth, back)
                place = origin if origin in self._drafts else destination
                raise OutputError(f"{place}: cannot write the file: {describe(error)}") from None
        for old in replaced:
            with suppress(OSError):
                old.unlink()
        self._new_folders.clear()

    def _clean_up(self) -> None:
        for draft in filter(None, self._drafts.values()):
            with suppress(OSError):
                draft.unlink()
        for folder in reversed(self._new_folders):
            with suppress(OSError):
                folder.rmdir()


def require_writable(paths: Iterable[AnyPath | None], inputs: Iterable[AnyPath | None] = ()) -> None:
    """Raises now what writing these files would raise after the work. Leaves nothing behind."""
    output = Output(inputs)
    try:
        for path in paths:
            if path is not None and (os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)):
                output.write(path, b"")
    finally:
        with uninterrupted():
            output._clean_up()
