"""Checks on the chain itself, which need no model checker."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from big2prism._loading import load
from big2prism._regression.check import Check, Figure, Finding
from big2prism._regression.isomorphism import are_isomorphic


@dataclass(frozen=True, kw_only=True)
class Size(Check):
    expected: Mapping[str, int]

    def run(self) -> Finding:
        space = load(self.model, self.constants).explore()
        counts = {
            "states": space.states,
            "choices": space.choices,
            "transitions": space.transitions,
            "transitions_before_loops": space.transitions - len(space.deadlocks),
            "deadlocks": len(space.deadlocks),
        }
        if not self.expected or not self.expected.keys() <= counts.keys():
            raise self.fault(f"must expect some of {', '.join(counts)}")
        return Finding(
            [
                Figure(name.replace("_", " "), count, counts[name], count == counts[name])
                for name, count in self.expected.items()
            ]
        )


@dataclass(frozen=True, kw_only=True)
class SameChain(Check):
    """The two models differ only in the numbers of their states, for all values of the `parameters`."""

    other: str
    parameters: Sequence[str] = ()

    def run(self) -> Finding:
        one, other = (
            load(path, self.constants, parameters=self.parameters)._pipeline.weighted
            for path in (self.model, self.model.parent / self.other)
        )
        same = are_isomorphic(one, other)
        return Finding([Figure(f"chain of {self.other}", "the same", "the same" if same else "different", same)])
