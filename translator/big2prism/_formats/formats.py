"""The registry of export formats: ours, and those that other packages add."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import big2prism_templates
from big2prism._base.errors import InputError, suggestion
from big2prism._language.definition import Definition

ENTRY_POINT = "big2prism.exporters"
KINDS = {"dtmc": "a DTMC", "ctmc": "a CTMC", "mdp": "an MDP", "pomdp": "a POMDP", "ma": "a Markov automaton"}
_PLAIN = ("dtmc", "ctmc", "mdp")


class Exporter(NamedTuple):
    """An export format. A package adds one by naming it in the entry point group `big2prism.exporters`."""

    files: Mapping[str, str | os.PathLike[str]]
    """The path of the Jinja template for each file name suffix, like `{".csv": path}`."""
    reward_files: Mapping[str, str | os.PathLike[str]] = MappingProxyType({})
    """The same, for files that are written once for each reward structure."""
    parametric: bool = False
    """Whether the format can hold symbolic weights."""
    kinds: Collection[str] = _PLAIN
    """The kinds of model that the format can hold. The others are "pomdp" and "ma"."""


def file_kind(definition: Definition) -> str:
    return definition.markov_kind if definition.observation is None else "pomdp"


def own_template(name: str) -> Path:
    return Path(big2prism_templates.__file__).with_name(f"{name}.j2")


def _templates(stem: str, *suffixes: str) -> dict[str, Path]:
    return {suffix: own_template(stem + suffix) for suffix in suffixes}


BUILT_IN = {
    "explicit": Exporter(
        _templates("explicit", ".tra", ".lab"), _templates("explicit", ".srew", ".trew"), kinds=(*_PLAIN, "pomdp")
    ),
    "prism": Exporter(_templates("model", ".prism"), parametric=True, kinds=KINDS),
    "drn": Exporter(_templates("model", ".drn"), parametric=True, kinds=KINDS),
    "storm": Exporter(
        _templates("explicit", ".storm.tra", ".storm.lab", ".storm.chlab"),
        _templates("explicit", ".storm.srew", ".storm.trew"),
    ),
    "jani": Exporter(_templates("model", ".jani"), parametric=True, kinds=(*_PLAIN, "ma")),
    # It is binary, so it has no template.
    "umb": Exporter({}, kinds=KINDS),
    "states": Exporter(_templates("model", ".states"), parametric=True, kinds=KINDS),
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


def require_fit(name: str, exporter: Exporter, definition: Definition) -> None:
    kind, symbols = file_kind(definition), definition.symbols
    *others, last = [
        other
        for other, known in BUILT_IN.items()
        if kind in known.kinds and (known.parametric or not symbols) and other != "states"
    ]
    start, advice = f"the format {name} cannot hold", f"use {', '.join(others)} or {last}"
    if kind not in exporter.kinds:
        raise InputError(f"{start} {KINDS[kind]}; {advice}", definition.source.name)
    if symbols and not exporter.parametric:
        advice += f", or give it a value with -c {symbols[0]}=..."
        raise InputError(f"{start} the symbolic weight {symbols[0]}; {advice}", definition.source.name)


def template_exporter(template: str | os.PathLike[str]) -> Exporter:
    """`table.csv.j2` writes `MODEL.table.csv`."""
    name = Path(template).name
    for ending in (".j2", ".jinja2", ".jinja"):
        name = name.removesuffix(ending)
    return Exporter({f".{name}": template}, parametric=True, kinds=KINDS)
