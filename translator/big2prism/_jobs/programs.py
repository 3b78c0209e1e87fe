"""Waits for an outside program, and leaves none of it running."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from contextlib import suppress


def finish(process: subprocess.Popen[bytes], seconds: float | None, feed: bytes | None = None) -> tuple[bytes, bytes]:
    """Like `communicate`, for a process in a session of its own. A timeout or an interrupt kills it."""
    with process:
        try:
            return process.communicate(feed, seconds)
        finally:
            if process.returncode is None:
                if sys.platform != "win32":
                    # The whole group, because the command may be a script around the real program.
                    with suppress(OSError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.wait()
