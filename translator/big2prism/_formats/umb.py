"""Writes UMB, the binary format that PRISM and Storm share: a compressed tar of an index and little-endian arrays."""

from __future__ import annotations

import gzip
import io
import json
import tarfile
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from big2prism._base.version import __version__
from big2prism._formats.spelled import exit_rates, jump_probabilities, transition_rewards
from big2prism._formats.view import ModelView
from big2prism._markov.layout import Layout
from big2prism._markov.names import STATE_VARIABLE
from big2prism._markov.sparse import Mask, Numbers, starts_of

_DOUBLE = {"type": "double", "size": 64}
_TIME = {"ctmc": "stochastic", "ma": "urgent-stochastic"}


def _packed(values: ArrayLike, type_: str = "<u8") -> bytes:
    return np.asarray(values, dtype=type_).tobytes()


def _doubles(numbers: Numbers) -> bytes:
    return _packed(numbers.floats(), "<f8")


def _bits(mask: Mask) -> bytes:
    return np.packbits(mask, bitorder="little").tobytes().ljust((len(mask) + 63) // 64 * 8, b"\0")


def _numbered(names: list[str], fields: Mapping[str, object]) -> dict[str, object]:
    """An identifier may have no capitals, so the name is an alias."""
    return {str(number): {"alias": name, **fields} for number, name in enumerate(names)}


class _Archive:
    def __init__(self, model: ModelView) -> None:
        self._model = model
        self._layout = Layout(model._chain)
        self._actions = ["", *model.actions] if model.has_choices else []
        # In a chain PRISM ignores the rewards of choices, and in an MDP those of branches.
        self._earners = "choices" if model.has_choices else "branches"

    def _index(self) -> dict[str, object]:
        model = self._model
        system = {
            "time": _TIME.get(model.kind, "discrete"),
            "#players": int(model.has_choices),
            "#states": model.state_count,
            "#initial-states": 1,
            "#choices": model.choice_count,
            "#choice-actions": len(self._actions),
            "#branches": model.transition_count,
            "#branch-actions": 0,
            "#observations": model.observation_count,
            "branch-probability-type": _DOUBLE,
            **({"exit-rate-type": _DOUBLE} if model.kind in _TIME else {}),
            **({"observations-apply-to": "states"} if model.observations else {}),
        }
        labels = _numbered(model.label_names[1:], {"applies-to": ["states"], "type": {"type": "bool", "size": 1}})
        rewards = {
            str(number): {"alias": reward.name, "applies-to": list(self._earning(number)), "type": _DOUBLE}
            for number, reward in enumerate(model.rewards)
        }
        variables = [{"name": STATE_VARIABLE, "type": {"type": "uint", "size": 8}}]
        valuations = {"states": {"unique": True, "classes": [{"variables": variables}]}}
        return {
            "format-version": 1,
            "format-revision": 0,
            "file-data": {"tool": "big2prism", "tool-version": __version__},
            "transition-system": system,
            "annotations": {"aps": labels, "rewards": rewards},
            # PRISM's own variable for the state number would have a range of one value, which it rejects.
            **({"valuations": valuations} if model.state_count == 1 else {}),
        }

    def _earning(self, number: int) -> list[str]:
        """States are always listed, since PRISM rejects a reward that applies to nothing."""
        return ["states", self._earners] if self._model.rewards[number].transition_count else ["states"]

    def _transitions(self) -> Iterator[tuple[str, bytes]]:
        model, layout, structure = self._model, self._layout, self._layout.structure
        if model.has_choices:
            yield "state-to-choices", _packed(structure.choice_starts)
        yield "state-is-initial", _bits(layout.mask([0]))
        if model.kind in _TIME:
            rates = Numbers(exit_rates(model._model), np.array(model._chain.shape_of, dtype=np.int64))
            if model.kind == "ma":
                yield "state-is-markovian", _bits(rates.floats() > 0)
            yield "state-to-exit-rate", _doubles(rates)
        yield "choice-to-branches", _packed(structure.entry_starts)
        yield "branch-to-target", _packed(structure.targets)
        values = [value for rows in jump_probabilities(model._model) for row in rows for value in row]
        yield "branch-to-probability", _doubles(Numbers(values, layout.entry_picks))

    def _annotations(self) -> Iterator[tuple[str, bytes]]:
        model, layout = self._model, self._layout
        if self._actions:
            numbers = {action: number for number, action in enumerate(self._actions)}
            taken = [numbers[model._names.action(choice.action)] for shape in model._chain.shapes for choice in shape]
            yield "actions/choices/values", _packed(np.array(taken)[layout.choice_picks], "<u4")
            yield "actions/choices/string-mapping", _packed(starts_of([len(action) for action in self._actions]))
            yield "actions/choices/strings", "".join(self._actions).encode()
        if model.observations:
            yield "observations/states/values", _packed(model.observations)
        if model.state_count == 1:
            yield "valuations/states/valuations", b"\0"
        for number, label in enumerate(model.labels[1:]):
            yield f"annotations/aps/{number}/states/values", _bits(layout.mask(label.states))
        for number, reward in enumerate(model.rewards):
            amounts = dict(zip(("states", "choices"), layout.rewards(reward._values), strict=True))
            shapes = transition_rewards(model._model, reward._reward)
            amounts["branches"] = Numbers([v for rows in shapes for row in rows for v in row], layout.entry_picks)
            for earner in self._earning(number):
                yield f"annotations/rewards/{number}/{earner}/values", _doubles(amounts[earner])

    def members(self) -> Iterator[tuple[str, bytes]]:
        yield "index.json", json.dumps(self._index(), indent=1).encode()
        for arrays in (self._transitions(), self._annotations()):
            yield from ((f"{name}.bin", content) for name, content in arrays)


def umb_file(model: ModelView) -> bytes:
    file = io.BytesIO()
    # Without a date, the same model gives the same bytes.
    with (
        gzip.GzipFile(fileobj=file, mode="wb", compresslevel=1, mtime=0) as stream,
        tarfile.open(fileobj=stream, mode="w") as archive,
    ):
        for name, content in _Archive(model).members():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()
