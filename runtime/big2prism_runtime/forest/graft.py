"""Puts changes into a tree at the places that hits point to, and counts the ways to do so."""

from __future__ import annotations

from math import perm
from typing import Final

from big2prism_runtime.forest.match import Hit
from big2prism_runtime.forest.tree import Delta, Store, Tree


class Change:
    """What one region of a rule does to the children of its parent."""

    def __init__(self, taken: Delta, added: Delta) -> None:
        self.taken: Final = taken
        net: dict[Tree, int] = {}
        for kid, count in taken:
            net[kid] = net.get(kid, 0) - count
        for kid, count in added:
            net[kid] = net.get(kid, 0) + count
        self.delta: Final[Delta] = [(kid, count) for kid, count in net.items() if count]


Edits = list[tuple[Hit, Change]]


def ways_to_take(available: int, count: int) -> int:
    """Identical siblings are one tree with a count, so choosing among them is arithmetic."""
    if available < count:
        return 0
    return available if count == 1 else perm(available, count)


def graft(store: Store, tree: Tree, edits: Edits) -> list[tuple[int, Tree]]:
    """Each possible result with its number of ways. There is none if the regions overlap."""
    ways = 1
    delta: Delta = []
    used: list[tuple[Tree, int]] = []
    groups: dict[Tree, Edits] | None = None
    for hit, change in edits:
        below = hit.below
        if below is None:
            for kid, count in change.taken:
                ways *= ways_to_take(_spare(tree, kid, used), count)
                used.append((kid, count))
            delta.extend(change.delta)
        elif groups is None:
            groups = {below.tree: [(below, change)]}
        else:
            groups.setdefault(below.tree, []).append((below, change))
    if ways == 0:
        return []
    if groups is None:
        return [(ways, store.edit(tree, delta) if delta else tree)]
    options = [(ways, delta)]
    for kid, group in groups.items():
        spread = _spread(store, kid, group, _spare(tree, kid, used))
        options = [(so_far * more, changes + further) for so_far, changes in options for more, further in spread]
    return [(count, store.edit(tree, changes) if changes else tree) for count, changes in options]


def _spare(tree: Tree, kid: Tree, used: Delta) -> int:
    spare = tree.count_of(kid)
    for other, count in used:
        if other is kid:
            spare -= count
    return spare


def _in_one_copy(store: Store, kid: Tree, group: Edits, spare: int) -> list[tuple[int, Delta]]:
    results: list[tuple[int, Delta]] = []
    for ways, changed in graft(store, kid, group):
        results.append((ways * spare, [] if changed is kid else [(kid, -1), (changed, 1)]))
    return results


def _spread(store: Store, kid: Tree, group: Edits, spare: int) -> list[tuple[int, Delta]]:
    """Regions that lead into identical siblings may be in the same one or in different ones."""
    if spare <= 0:
        return []
    if spare == 1 or len(group) == 1:
        return _in_one_copy(store, kid, group, spare)
    results: list[tuple[int, Delta]] = []
    for chosen in range(1 << (len(group) - 1)):
        together = group[:1] + [edit for index, edit in enumerate(group[1:]) if chosen >> index & 1]
        others = [edit for index, edit in enumerate(group[1:]) if not chosen >> index & 1]
        here = _in_one_copy(store, kid, together, spare)
        if here and others:
            rest = _spread(store, kid, others, spare - 1)
            here = [(ways * more, delta + further) for ways, delta in here for more, further in rest]
        results.extend(here)
    return results
