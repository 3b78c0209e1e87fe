"""Makes matplotlib figures without touching a screen or the user's settings."""

from __future__ import annotations

import io
import os
import textwrap
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from big2prism._base.errors import InputError
from big2prism._base.output import AnyPath
from big2prism._base.source import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without a date, the same results give the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "big2prism", "svg.fonttype": "none"}


def image_format(path: AnyPath) -> str:
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in _METADATA:
        raise InputError("the name of a plot ends in .png, .svg or .pdf", os.fspath(path))
    return suffix


def wrapped(text: str, width: int = 48) -> str:
    return textwrap.fill(printable(text), width, max_lines=4, placeholder=" ...")


def image(path: AnyPath, size: tuple[float, float], draw: Callable[[Figure], None]) -> bytes:
    kind = image_format(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    data = io.BytesIO()
    with rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(data, format=kind, dpi=130, metadata=_METADATA[kind])
    return data.getvalue()
