"""Gives labels, actions and parameters names that every checker accepts, the same in every file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from big2prism._base.errors import warn
from big2prism._base.source import printable
from big2prism._language.definition import Definition
from big2prism._language.instances import UNNAMED_ACTION
from big2prism._language.values import call_text

STATE_VARIABLE = "x"
BUILT_IN_LABELS = ("init", "deadlock")

_EXTREMES = ("min", "max", "minmin", "minmax", "maxmin", "maxmax")
KEYWORDS = frozenset(
    (
        "A C E F G I P R S U W X array bool clock const ctmc double dtmc endinit endinvariant endmodule "
        "endobservables endrewards endsystem false filter formula func global init int invariant label mdp module "
        "nondeterministic observable observables of pomdp popta prob probabilistic pta rate rewards stochastic "
        "system true ctmdp ma smg floor ceil player endplayer atLeastOneOf atMostOneOf exactlyOneOf"
    ).split()
    + [prefix + extreme for prefix in ("", "P", "R") for extreme in _EXTREMES]
)
# Functions of the checkers' expression languages, and the name of the module that we write.
_NOT_FOR_PARAMETERS = (STATE_VARIABLE, *BUILT_IN_LABELS, "pow", "mod", "log", "round", "sin", "cos", "bigraph")
_MOST_REPORTED = 5


def legal_names(names: list[str], reserved: Iterable[str] = ()) -> list[str]:
    """Distinct identifiers for the names. A name that is fine as it is has the first claim on itself."""
    taken = {*KEYWORDS, *reserved}
    spelled = [re.sub(r"[^A-Za-z0-9_]|^(?=\d)", "_", name.replace("'", "_p")) for name in names]
    kept = set()
    for position, name in enumerate(names):
        if name == spelled[position] and name not in taken:
            taken.add(name)
            kept.add(position)
    suffixes: dict[str, int] = {}
    for position, stem in enumerate(spelled):
        while position not in kept and spelled[position] in taken:
            suffixes[stem] = suffixes.get(stem, 0) + 1
            spelled[position] = f"{stem}_{suffixes[stem] if suffixes[stem] > 1 else ''}"
        taken.add(spelled[position])
    return spelled


class Renaming(NamedTuple):
    what: str
    written: str
    legal: str


def report(renamings: list[Renaming], file: str, reason: str) -> None:
    if renamings:
        shown = [f"the {what} {written} is called {legal}" for what, written, legal in renamings[:_MOST_REPORTED]]
        more = f", and so on for {len(renamings) - len(shown)} more" if len(renamings) > len(shown) else ""
        warn(f"{file}: warning: {reason}, {printable('; '.join(shown))}{more}")


class _Spelling:
    """The legal names of the labels and actions that are known at one time."""

    def __init__(self, definition: Definition, parameters: dict[str, str]) -> None:
        written = [label.name for label in definition.labels]
        self.labels = legal_names(written, BUILT_IN_LABELS)
        actions = list(definition.actions.rewards)
        if definition.kind == "brs":
            actions = list({binder.family.use.name: None for binder in definition.binders if not binder.instantaneous})
        self.actions = dict(zip(actions, legal_names(actions), strict=True))
        self.renamed = [
            *(
                Renaming("label of", call_text(label.predicate, label.arguments), legal)
                for label, legal in zip(definition.labels, self.labels, strict=True)
                if label.name != legal
            ),
            *(Renaming("action", name, legal) for name, legal in self.actions.items() if name != legal),
            *(Renaming("parameter", name, legal) for name, legal in parameters.items() if name != legal),
        ]
        # Properties may use either name, but a legal name always means the label that has it.
        self.label_numbers = {name: number for number, name in reversed(list(enumerate(written)))}
        self.label_numbers.update({name: number for number, name in enumerate(self.labels)})
        for name in BUILT_IN_LABELS:
            self.label_numbers.pop(name, None)
        self.written_actions = {name: name for name in actions} | {legal: name for name, legal in self.actions.items()}


class Names:
    """Keeps up with the labels and actions that exploring adds."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        symbols = definition.symbols
        # Storm ends a command at these letters, even within a name.
        spelled = [symbol.replace("endmodule", "end_module") for symbol in symbols]
        self.parameters = dict(zip(symbols, legal_names(spelled, _NOT_FOR_PARAMETERS), strict=True))
        self._rewards: dict[tuple[str, str], str] = {}
        self._counts = -1, -1
        self._reported: set[Renaming] = set()
        self._current()

    def _current(self) -> _Spelling:
        definition = self._definition
        counts = len(definition.labels), len(definition.actions.rewards)
        if counts != self._counts:
            self._counts, self._spelling = counts, _Spelling(definition, self.parameters)
            new = [renaming for renaming in self._spelling.renamed if renaming not in self._reported]
            self._reported.update(new)
            report(new, definition.source.name, "as checkers need distinct identifiers that are not keywords")
        return self._spelling

    @property
    def labels(self) -> list[str]:
        return self._current().labels

    @property
    def actions(self) -> dict[str, str]:
        return self._current().actions

    @property
    def renamed(self) -> list[Renaming]:
        return self._current().renamed

    @property
    def label_numbers(self) -> dict[str, int]:
        return self._current().label_numbers

    @property
    def written_actions(self) -> dict[str, str]:
        return self._current().written_actions

    def label_number(self, name: str) -> int | None:
        """Also for a label that a family with `_` may yet come to have."""
        number = self.label_numbers.get(name)
        return self._definition.predicates.await_label(name) if number is None else number

    def action(self, written: str) -> str:
        return UNNAMED_ACTION if written == UNNAMED_ACTION else self.actions[written]

    def reward(self, kind: str, name: str, wanted: str) -> str:
        """The legal name of a reward structure, which no other has."""
        if (kind, name) not in self._rewards:
            self._rewards[kind, name] = legal_names([wanted], self._rewards.values())[0]
        return self._rewards[kind, name]
