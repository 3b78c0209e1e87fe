"""The registry of export formats: ours, and those that other packages add."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import big2prism_templates
from big2prism._base.errors import InputError, suggestion

ENTRY_POINT = "big2prism.exporters"


class Exporter(NamedTuple):
    """An export format. A package adds one by naming it in the entry point group `big2prism.exporters`."""

    files: Mapping[str, str | os.PathLike[str]]
    """The path of the Jinja template for each file name suffix, like `{".csv": path}`."""
    reward_files: Mapping[str, str | os.PathLike[str]] = MappingProxyType({})
    """The same, for files that are written once for each reward structure."""
    parametric: bool = False
    """Whether the format can hold symbolic weights."""


def own_template(name: str) -> Path:
    return Path(big2prism_templates.__file__).with_name(f"{name}.j2")


def _templates(stem: str, *suffixes: str) -> dict[str, Path]:
    return {suffix: own_template(stem + suffix) for suffix in suffixes}


BUILT_IN = {
    "explicit": Exporter(_templates("explicit", ".tra", ".lab"), _templates("explicit", ".srew", ".trew")),
    "prism": Exporter(_templates("model", ".prism"), parametric=True),
    "drn": Exporter(_templates("model", ".drn"), parametric=True),
    "storm": Exporter(
        _templates("explicit", ".storm.tra", ".storm.lab", ".storm.chlab"),
        _templates("explicit", ".storm.srew", ".storm.trew"),
    ),
    "jani": Exporter(_templates("model", ".jani"), parametric=True),
    "states": Exporter(_templates("model", ".states"), parametric=True),
}


def find_exporter(name: str) -> Exporter:
    if name in BUILT_IN:
        return BUILT_IN[name]
    from importlib.metadata import entry_points

    plugins = {entry.name: entry for entry in entry_points(group=ENTRY_POINT)}
    if name not in plugins:
        known = [*BUILT_IN, *sorted(plugins)]
        raise InputError(f"unknown format {name}{suggestion(name, known) or '; there are ' + ', '.join(known)}")
    try:
        exporter = plugins[name].load()
    except Exception as error:
        raise InputError(f"the plugin for the format {name} does not load: {type(error).__name__}: {error}") from None
    if not isinstance(exporter, Exporter):
        raise InputError(f"the plugin for the format {name}, {plugins[name].value}, is not a big2prism.Exporter")
    return exporter


def template_exporter(template: str | os.PathLike[str]) -> Exporter:
    """`table.csv.j2` writes `MODEL.table.csv`."""
    name = Path(template).name
    for ending in (".j2", ".jinja2", ".jinja"):
        name = name.removesuffix(ending)
    return Exporter({f".{name}": template}, parametric=True)
