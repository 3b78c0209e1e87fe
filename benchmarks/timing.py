"""Times whole processes."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from typing import NamedTuple

_MOST_RUNS = 9
_ENOUGH_SECONDS = 5
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class BenchmarkError(Exception):
    pass


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def _run_once(command: Sequence[str], clock: str) -> Timing:
    # An installed program has its byte code cached.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        except OSError as error:
            raise BenchmarkError(f"cannot run {command[0]}: {error.strerror}") from None
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise BenchmarkError(f"{' '.join(command)} failed:\n{errors.read().strip()[-2000:]}")
        seconds = elapsed if clock == "wall" else usage.ru_utime + usage.ru_stime
        return Timing(seconds, usage.ru_maxrss * _BYTES_PER_RSS_UNIT / 1e6, output.read())


def timed(command: Sequence[str], clock: str) -> Timing:
    """The median run. A short command is run up to nine times, and a long one once."""
    runs = [_run_once(command, clock)]
    while len(runs) < _MOST_RUNS and (sum(run.seconds for run in runs) < _ENOUGH_SECONDS or len(runs) % 2 == 0):
        runs.append(_run_once(command, clock))
    return sorted(runs)[len(runs) // 2]
