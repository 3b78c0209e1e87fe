"""Turns DOT into SVG with Graphviz, which is stopped if it hangs or this process is interrupted."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from big2prism._base.errors import CheckerError
from big2prism._base.source import describe, printable
from big2prism._jobs.child import die_with_parent
from big2prism._jobs.programs import finish

MISSING = "Graphviz is not installed (there is neither pygraphviz nor a dot on the PATH)"

_SECONDS_PER_RUN = 60.0
# Graphviz's comments, and its titles and ids, which would show as tooltips and clash within a page.
_CLUTTER = re.compile(r"<(?:!--[^>]*>|title>[^<]*</title>)\n?")
_GROUP_ID = re.compile(r'<g id="[^"]*"')


def _command() -> list[str] | None:
    if program := shutil.which("dot"):
        return [program, "-q", "-Tsvg"]
    return [sys.executable, "-P", str(Path(__file__).with_name("bundled.py"))] if find_spec("pygraphviz") else None


def is_installed() -> bool:
    return _command() is not None


def to_svg(graphs: Sequence[str]) -> list[str]:
    """All in one run. Each result is a bare `<svg>` element, which serves both as a file and inside a page."""
    drawn = [text[text.find("<svg") :] for text in _run(graphs).split("</svg>")[:-1]]
    if len(drawn) != len(graphs):
        raise CheckerError(f"Graphviz drew {len(drawn)} of {len(graphs)} pictures")
    return [_tidied(svg) + "</svg>\n" for svg in drawn]


def _tidied(svg: str) -> str:
    # SVG 1.1 has no colour "transparent", and some editors paint it black.
    return _GROUP_ID.sub("<g", _CLUTTER.sub("", svg)).replace(' stroke="transparent"', ' stroke="none"')


def _run(graphs: Sequence[str]) -> str:
    command = _command()
    if command is None:
        raise CheckerError(f"{MISSING}, so pictures are available only as DOT")
    # Python code between fork and exec is safe only where no other thread may hold a lock.
    alone = sys.platform == "linux" and threading.active_count() == 1
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=die_with_parent if alone else None,
        )
    except OSError as error:
        raise CheckerError(f"Graphviz ({command[0]}) does not start: {describe(error)}") from None
    try:
        output, complaints = finish(process, _SECONDS_PER_RUN, "".join(graphs).encode())
    except subprocess.TimeoutExpired:
        cause = f"Graphviz did not finish within {_SECONDS_PER_RUN:g} s; draw fewer states, or ask for DOT"
        raise CheckerError(cause) from None
    if process.returncode:
        said = printable(complaints.decode(errors="replace").strip())[:300]
        raise CheckerError(f"Graphviz failed: {said or f'exit code {process.returncode}'}")
    return output.decode(errors="replace").replace("\r\n", "\n")
