"""Turns bigraph models into Markov models, checks them, and synthesises their weights.

The names in `__all__` are the whole public interface.
"""

from __future__ import annotations

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from big2prism._base.errors import (
        CheckerError,
        Error,
        InputError,
        LimitError,
        MismatchError,
        ModelWarning,
        OutputError,
    )
    from big2prism._base.limits import Limits
    from big2prism._export.formats import Exporter
    from big2prism._model import Model, load, loads
    from big2prism._state_space import StateSpace

__version__ = "0.1.0"

__all__ = [
    "CheckerError",
    "Error",
    "Exporter",
    "InputError",
    "LimitError",
    "Limits",
    "MismatchError",
    "Model",
    "ModelWarning",
    "OutputError",
    "StateSpace",
    "load",
    "loads",
]

# Each name is imported on first use, so that a command or a child process loads only what it needs.
_HOMES = {
    "_base.errors": "CheckerError Error InputError LimitError MismatchError ModelWarning OutputError",
    "_base.limits": "Limits",
    "_export.formats": "Exporter",
    "_model": "Model load loads",
    "_state_space": "StateSpace",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(_import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
