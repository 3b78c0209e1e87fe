"""Finds the case studies and reads their data. A study is a folder with an `expected.toml`."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import big2prism_casestudies
from big2prism._base.errors import InputError, suggestion
from big2prism._base.source import printable, read_source
from big2prism._regression.check import Check, flattened
from big2prism._regression.fronts import WeightedFront
from big2prism._regression.plots import Plot
from big2prism._regression.structure import SameChain, Size
from big2prism._regression.symbolic import ClosedForm, Threshold
from big2prism._regression.values import Trend, Values

FOLDER = Path(big2prism_casestudies.__file__).parent

_DATA_FILE = "expected.toml"
_KINDS: dict[str, type[Check]] = {
    "size": Size,
    "same_chain": SameChain,
    "values": Values,
    "front": WeightedFront,
    "trend": Trend,
    "closed_form": ClosedForm,
    "threshold": Threshold,
}


class Study(NamedTuple):
    """`origins` says where the expected values come from, under the short names that the checks use."""

    folder: Path
    title: str
    origins: Mapping[str, str]
    checks: list[Check]
    plots: list[Plot]

    @property
    def name(self) -> str:
        return self.folder.name


def find_studies(names: Sequence[str]) -> list[Study]:
    """All of them if there are no names."""
    known = sorted(path.parent.name for path in FOLDER.glob(f"*/{_DATA_FILE}"))
    if not known:
        raise InputError("there are no case studies here; reinstall big2prism", str(FOLDER))
    for name in names:
        if name not in known:
            near = suggestion(name, known) or f"; there are {', '.join(known)}"
            raise InputError(f"there is no case study {printable(name)}{near}")
    return [_read(FOLDER / name / _DATA_FILE) for name in dict.fromkeys(names or known)]


def _read(path: Path) -> Study:
    try:
        return _study(path.parent, **tomllib.loads(read_source(path).text))
    except (tomllib.TOMLDecodeError, TypeError, ValueError) as error:
        raise InputError(f"the data is faulty: {error}", str(path)) from None


def _study(
    folder: Path, title: str, origins: Mapping[str, str], check: Sequence[Any], plot: Sequence[Any] = ()
) -> Study:
    checks = [one for table in check for one in _checks(folder, **table)]
    if not checks:
        raise ValueError("there is no check")
    for one in checks:
        if one.origin not in origins:
            raise ValueError(f"{one.origin} is not among the origins")
    return Study(folder, title, origins, checks, [_plot(folder, **table) for table in plot])


def _checks(folder: Path, kind: str, model: str | list[str], **fields: Any) -> list[Check]:
    """A table that names several models is a check of each."""
    if kind not in _KINDS:
        raise ValueError(f"there is no kind of check {kind}{suggestion(kind, _KINDS)}")
    return [_KINDS[kind](model=folder / name, **fields) for name in flattened(model)]


def _plot(folder: Path, model: str, **fields: Any) -> Plot:
    return Plot(model=folder / model, **fields)
