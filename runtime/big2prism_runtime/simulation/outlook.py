"""What can be told of a system's states before any run."""

from __future__ import annotations

from collections import Counter
from typing import Final

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.graph.pattern import NO_SLOT, Pattern, Shape
from big2prism_runtime.system import Rule, System

_REGION: Final = ""
_UNKNOWN_CROWD: Final = 10.0


class Outlook:
    """The crowds are guesses from the initial state, and bear only on speed. `may_hold` is certain where it denies."""

    def __init__(self, system: System) -> None:
        self._system: Final = system
        self._holds: dict[str, set[str]] | None = None
        self._is_reshaped: Final = any([rule.reshaped for rule in system.rules])
        initial = system.initial
        names = [control[0] for control in initial.controls]
        degrees = initial.degrees()
        self._places: Final = _crowds(names, initial.parents)
        self._links: Final = Counter[str]()
        self._counts: Final = Counter(names)
        for node, ports in enumerate(initial.ports):
            if ports:
                self._links[names[node]] += max([degrees[link] for link in ports])

    def in_one_place(self, name: str, by_value: bool) -> float:
        return _UNKNOWN_CROWD if by_value or name not in self._counts else self._places[name] / self._counts[name]

    def on_one_link(self, name: str) -> float:
        return max(1.0, self._links[name] / self._counts[name] - 1) if name in self._counts else _UNKNOWN_CROWD

    def may_hold(self, above: Pattern, below: list[Shape]) -> bool:
        """Whether a site of the pattern can ever hold, at any depth, a node that one of these shapes admits."""
        stack = [shape.sort.name for shape in above.shapes if shape.has_site]
        if not stack or not below or self._is_reshaped:
            return bool(stack and below)
        if self._holds is None:
            self._holds = _nestings(self._system)
        found: set[str] = set()
        while stack:
            names = self._holds.get(stack.pop(), set()) - found
            found |= names
            stack.extend(names)
        return any([shape.sort.name in found for shape in below])


def _crowds(names: list[str], places: list[tuple[int, ...]]) -> dict[str, int]:
    """For each name, the sum over its nodes of the number of their namesakes in the same place."""
    crowds: dict[str, int] = {}
    for (name, _), count in Counter(zip(names, places, strict=True)).items():
        crowds[name] = crowds.get(name, 0) + count * count
    return crowds


def _name(bigraph: Bigraph, place: int) -> str:
    return bigraph.controls[place][0] if place >= 0 else _REGION


def _nestings(system: System) -> dict[str, set[str]]:
    """The names that may ever lie directly in each name."""
    holds: dict[str, set[str]] = {}
    for node, parents in enumerate(system.initial.parents):
        for parent in parents:
            holds.setdefault(_name(system.initial, parent), set()).add(_name(system.initial, node))
    while True:
        known = sum([len(names) for names in holds.values()])
        for rule in system.rules:
            _add_nestings(rule, holds)
        if sum([len(names) for names in holds.values()]) == known:
            return holds


def _add_nestings(rule: Rule, holds: dict[str, set[str]]) -> None:
    redex, reactum = rule.redex, rule.reactum
    tops = {parent: _name(redex, node) for node, parents in enumerate(redex.parents) for parent in parents}
    contents = [{control[0]} for control in reactum.controls]
    contents += [set(holds.get(_name(redex, redex.sites[origin][0]), ())) for origin in rule.origins]
    for names, parents in zip(contents, reactum.parents + reactum.sites, strict=True):
        for parent in parents:
            holders = [_name(reactum, parent)] if parent >= 0 else [n for n in holds if tops[parent] in holds[n]]
            for holder in holders:
                holds.setdefault(holder, set()).update(names)


def may_coincide(one: Pattern, mine: Shape, other: Pattern, theirs: Shape) -> bool:
    """Whether one node of a state can play both parts, in patterns that are matched in full."""
    if not _are_compatible(one, mine, other, theirs):
        return False
    if len(mine.around) != 1 or len(theirs.around) != 1 or mine.in_region or theirs.in_region:
        return True
    return may_coincide(one, one.shapes[mine.parents[0]], other, other.shapes[theirs.parents[0]])


def _are_compatible(one: Pattern, mine: Shape, other: Pattern, theirs: Shape) -> bool:
    if mine.sort is not theirs.sort:
        return False
    left, right = mine.arguments, theirs.arguments
    for position in range(len(left.slots)):
        if (
            left.slots[position] == right.slots[position] == NO_SLOT
            and left.written[position] != right.written[position]
        ):
            return False
    if mine.has_site:
        return theirs.has_site or _are_compatible(other, theirs, one, mine)
    if len(theirs.children) > len(mine.children) or (not theirs.has_site and len(theirs.children) < len(mine.children)):
        return False
    return all(
        any(_are_compatible(one, one.shapes[child], other, other.shapes[wanted]) for child in mine.children)
        for wanted in theirs.children
    )
