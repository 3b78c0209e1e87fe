"""Jobs for the tests. They live in a module that child processes and workers can import."""

import os
import signal
import time
from pathlib import Path

from big2prism._base.errors import InputError, warn
from big2prism._jobs.child import Child


def square(number):
    return number * number, os.getpid()


def grumble(number, pause, fails):
    time.sleep(pause)
    warn(f"warning {number}")
    if fails:
        raise InputError(f"fault {number}", "m.big", number, 2)


def crash():
    os.kill(os.getpid(), signal.SIGSEGV)


def ask_own_child(number):
    with Child("a helper") as child:
        return child.call("math", "isqrt", number)


def wait_for_gate(folder, number):
    """Leaves its process number and its parent's in the folder, and waits until the folder has a file `gate`."""
    Path(folder, f"{os.getpid()}.{os.getppid()}.started").touch()
    while not Path(folder, "gate").exists():
        time.sleep(0.02)
    return number
