"""Turns bigraph models into Markov models, checks them, and synthesises their weights.

The names in `__all__` are the whole public interface.
"""

from __future__ import annotations

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from big2prism._base.version import __version__ as __version__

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
    from big2prism._checking.front import Front
    from big2prism._checking.results import Result, Results, Witness
    from big2prism._drawing.picture import Picture
    from big2prism._formats.formats import Exporter
    from big2prism._loading import load, loads, validate
    from big2prism._model import Model
    from big2prism._simulation.course import Course
    from big2prism._simulation.results import Estimate, Estimates
    from big2prism._simulation.trace import Trace, TraceStep
    from big2prism._state_space import StateSpace
    from big2prism._synthesis.closed_form import ClosedForm
    from big2prism._synthesis.results import Optimum, Region, Synthesis
    from big2prism._validation.results import Validation

__all__ = [
    "CheckerError",
    "ClosedForm",
    "Course",
    "Error",
    "Estimate",
    "Estimates",
    "Exporter",
    "Front",
    "InputError",
    "LimitError",
    "Limits",
    "MismatchError",
    "Model",
    "ModelWarning",
    "Optimum",
    "OutputError",
    "Picture",
    "Region",
    "Result",
    "Results",
    "StateSpace",
    "Synthesis",
    "Trace",
    "TraceStep",
    "Validation",
    "Witness",
    "load",
    "loads",
    "validate",
]

# Each name is imported on first use, so that a command or a child process loads only what it needs.
_HOMES = {
    "_checking.front": "Front",
    "_checking.results": "Result Results Witness",
    "_simulation.course": "Course",
    "_simulation.results": "Estimate Estimates",
    "_simulation.trace": "Trace TraceStep",
    "_synthesis.closed_form": "ClosedForm",
    "_synthesis.results": "Optimum Region Synthesis",
    "_validation.results": "Validation",
    "_base.errors": "CheckerError Error InputError LimitError MismatchError ModelWarning OutputError",
    "_base.limits": "Limits",
    "_drawing.picture": "Picture",
    "_formats.formats": "Exporter",
    "_loading": "load loads validate",
    "_model": "Model",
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
