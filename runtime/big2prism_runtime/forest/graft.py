"""Puts changes into a tree at the places that hits point to, and counts the ways to do so."""

from __future__ import annotations

from math import perm
from typing import Final

from big2prism_runtime.forest.embedding import Graft, Hit
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import Change, Delta, Tree


class Edit:
    def __init__(self, hit: Hit, change: Change) -> None:
        self.hit: Final = hit
        self.change: Final = change


def edits_at(hits: list[Hit], changes: list[Change]) -> list[Edit]:
    return [Edit(hit, changes[index]) for index, hit in enumerate(hits)]


def ways_to_take(available: int, count: int) -> int:
    """Identical siblings are one tree with a count, so choosing among them is arithmetic."""
    if available < count:
        return 0
    return available if count == 1 else perm(available, count)


def graft_one(store: Store, tree: Tree, hit: Hit, change: Change) -> Graft:
    kid = hit.tree
    if kid is tree:
        ways = 1
        if tree.has_repeats():
            for taken, count in change.taken:
                ways *= ways_to_take(tree.count_of(taken), count)
        return Graft(ways, store.edit(tree, change.delta))
    inside = _grafted_child(store, hit, change)
    return Graft(inside.ways * tree.count_of(kid), store.swap(tree, kid, inside.tree))


def _grafted_child(store: Store, hit: Hit, change: Change) -> Graft:
    """The hit is remembered with its subtree, so the next state that has the subtree gets this for free."""
    grafts = hit.grafts
    if grafts is None:
        grafts = hit.grafts = {}
    result = grafts.get(change)
    if result is None:
        result = grafts[change] = graft_one(store, hit.tree, hit.inner(), change)
        store.remembered += 2
    return result


def graft(store: Store, tree: Tree, edits: list[Edit]) -> list[Graft]:
    """Each possible result. There is none if the regions overlap."""
    if len(edits) == 1:
        return [graft_one(store, tree, edits[0].hit, edits[0].change)]
    ways = 1
    delta: Delta = []
    used: Delta = []
    groups: list[list[Edit]] = []
    for edit in edits:
        if edit.hit.tree is tree:
            for kid, count in edit.change.taken:
                ways *= ways_to_take(_spare(tree, kid, used), count)
                used.append((kid, count))
            delta.extend(edit.change.delta)
        else:
            _add_to_group(groups, edit)
    crowded: list[list[tuple[int, Delta]]] = []
    for group in groups:
        kid = group[0].hit.tree
        spare = _spare(tree, kid, used)
        if spare <= 0:
            return []
        if len(group) > 1:
            crowded.append(_spread(store, kid, group, spare))
            continue
        inside = _grafted_child(store, group[0].hit, group[0].change)
        ways *= inside.ways * spare
        if inside.tree is not kid:
            delta.append((kid, -1))
            delta.append((inside.tree, 1))
    if ways == 0:
        return []
    if not crowded:
        return [Graft(ways, store.edit(tree, delta))]
    options = [(ways, delta)]
    for spread in crowded:
        options = [(so_far * more, changes + further) for so_far, changes in options for more, further in spread]
    return [Graft(count, store.edit(tree, changes)) for count, changes in options]


def _spare(tree: Tree, kid: Tree, used: Delta) -> int:
    spare = tree.count_of(kid)
    for other, count in used:
        if other is kid:
            spare -= count
    return spare


def _add_to_group(groups: list[list[Edit]], edit: Edit) -> None:
    """The edits of a group lead into the same child."""
    for group in groups:
        if group[0].hit.tree is edit.hit.tree:
            group.append(edit)
            return
    groups.append([edit])


def _in_one_copy(store: Store, kid: Tree, group: list[Edit], spare: int) -> list[tuple[int, Delta]]:
    results: list[tuple[int, Delta]] = []
    for inside in graft(store, kid, [Edit(edit.hit.inner(), edit.change) for edit in group]):
        results.append((inside.ways * spare, [] if inside.tree is kid else [(kid, -1), (inside.tree, 1)]))
    return results


def _spread(store: Store, kid: Tree, group: list[Edit], spare: int) -> list[tuple[int, Delta]]:
    """Regions that lead into identical siblings may be in the same one or in different ones."""
    if spare == 1 or len(group) == 1:
        return _in_one_copy(store, kid, group, spare)
    results: list[tuple[int, Delta]] = []
    for chosen in range(1 << (len(group) - 1)):
        store.tick()
        together = group[:1] + [edit for index, edit in enumerate(group[1:]) if chosen >> index & 1]
        others = [edit for index, edit in enumerate(group[1:]) if not chosen >> index & 1]
        here = _in_one_copy(store, kid, together, spare)
        if here and others:
            rest = _spread(store, kid, others, spare - 1)
            here = [(ways * more, delta + further) for ways, delta in here for more, further in rest]
        results.extend(here)
    return results
