"""Calls functions in a child process, which may crash or hang without taking this one along."""

from __future__ import annotations

import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from types import TracebackType
from typing import IO, Any, Self

from big2prism._base.errors import CheckerError, Error, LimitError, recorded_warnings, warn

# A plain interpreter, because multiprocessing would run the user's script again.
_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[1:]; from big2prism._jobs.child import serve; serve()"

# How a call ended, its value or error, and its warnings. In a queue, None says that the child is gone.
_Reply = tuple[str, Any, list[str]]


class Deadline:
    def __init__(self, seconds: float | None, advice: str = "raise it with --timeout", shift: float = 0) -> None:
        """`shift` moves the end by so many seconds, and leaves the message as it is."""
        self._end = None if seconds is None else time.monotonic() + seconds + shift
        self._cause = f"there was no answer within the time limit of {seconds or 0:g} s; {advice}"

    def remaining(self) -> float | None:
        """Raises when the time is up."""
        if self._end is None:
            return None
        left = self._end - time.monotonic()
        if left <= 0:
            raise self.error()
        return min(left, threading.TIMEOUT_MAX)

    def error(self) -> LimitError:
        return LimitError(self._cause)


NO_DEADLINE = Deadline(None)


def die_with_parent() -> None:
    """Has Linux kill this process when its parent goes, even in the middle of native code."""
    if sys.platform == "linux":
        import ctypes

        set_parent_death_signal = 1
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


class Child:
    """Starts at once, and lives until it is closed. `title` is what messages call it."""

    def __init__(self, title: str, deadline: Deadline = NO_DEADLINE) -> None:
        self._title = title
        self.deadline = deadline
        self._process = subprocess.Popen(
            [sys.executable, "-c", _BOOTSTRAP, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[_Reply | None] = queue.SimpleQueue()
        self._heard: list[_Reply | None] = []
        self._sent = 0
        threading.Thread(target=self._exchange, daemon=True).start()
        # Linux ties the signal to the thread that made the child, and only the main one lasts.
        if threading.current_thread() is threading.main_thread():
            self.send(__name__, "die_with_parent")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._requests.put(None)

    def _exchange(self) -> None:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None and replies is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError), requests, replies:
            while (request := self._requests.get()) is not None:
                requests.write(request)
                requests.flush()
                self._replies.put(pickle.load(replies))
        self._replies.put(None)

    def send(self, module: str, function: str, *arguments: object) -> None:
        """Starts a call without waiting. If it fails, the next `result` raises its error."""
        self._requests.put(pickle.dumps((module, function, arguments), pickle.HIGHEST_PROTOCOL))
        self._sent += 1

    def call(self, module: str, function: str, *arguments: object) -> Any:
        """The function is named, so that this process need not import it."""
        self.send(module, function, *arguments)
        return self.result()

    def is_alive(self) -> bool:
        return self._process.poll() is None and None not in self._heard

    def wait(self, seconds: float | None) -> bool:
        """Whether all calls have ended, or the child has, within that time."""
        end = None if seconds is None else time.monotonic() + seconds
        while len(self._heard) < self._sent and None not in self._heard:
            limits = [self.deadline.remaining(), None if end is None else max(end - time.monotonic(), 0)]
            try:
                self._heard.append(self._replies.get(timeout=min((t for t in limits if t is not None), default=None)))
            except queue.Empty:
                if end is not None and time.monotonic() >= end:
                    return False
        return True

    def result(self) -> Any:
        """Waits for the last call that was sent, and returns what it returned."""
        self.wait(None)
        if None in self._heard:
            raise CheckerError(f"{self._title} {self._cause_of_death()}")
        replies, self._heard, self._sent = [reply for reply in self._heard if reply], [], 0
        for outcome, value, messages in replies:
            for message in messages:
                warn(message)
            if outcome != "returned":
                raise value if outcome == "raised" else CheckerError(f"{self._title} failed: {value}")
        return replies[-1][1]

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        status = self._process.returncode or 0
        if status >= 0:
            return f"stopped without an answer (exit code {status})"
        return "was killed, perhaps for lack of memory" if status == -9 else f"crashed ({signal.strsignal(-status)})"


def serve() -> None:
    replies: IO[bytes] = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with suppress(EOFError):
        while True:
            module, function, arguments = pickle.load(sys.stdin.buffer)
            reply: tuple[str, object]
            with recorded_warnings() as messages:
                try:
                    reply = "returned", getattr(importlib.import_module(module), function)(*arguments)
                except Error as error:
                    reply = "raised", error
                except Exception as error:
                    reply = "failed", " ".join(str(error).split())[:500] or type(error).__name__
            pickle.dump((*reply, messages), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
