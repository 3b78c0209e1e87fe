"""Puts changes into a tree at the places that hits point to, and counts the ways to do so."""

from __future__ import annotations

from math import perm

from big2prism_runtime.forest.match import Hit
from big2prism_runtime.forest.tree import Change, Delta, Store, Tree

Edits = list[tuple[Hit, Change]]


def ways_to_take(available: int, count: int) -> int:
    """Identical siblings are one tree with a count, so choosing among them is arithmetic."""
    if available < count:
        return 0
    return available if count == 1 else perm(available, count)


def graft_one(store: Store, tree: Tree, hit: Hit, change: Change) -> tuple[int, Tree]:
    """The number of ways to make one change in the tree, and the result."""
    kid = hit.tree
    if kid is tree:
        ways = 1
        if tree.width > len(tree.kids):
            for taken, count in change.taken:
                ways *= ways_to_take(tree.count_of(taken), count)
        return ways, store.edit(tree, change.delta) if change.delta else tree
    ways, changed = _grafted_child(store, hit, change)
    if tree.width > len(tree.kids):
        ways *= tree.count_of(kid)
    return ways, tree if changed is kid else store.swap(tree, kid, changed)


def _grafted_child(store: Store, hit: Hit, change: Change) -> tuple[int, Tree]:
    """The hit is remembered with its subtree, so the next state that has the subtree gets this for free."""
    results = hit.results
    if results is None:
        results = hit.results = {}
    result = results.get(change)
    if result is None:
        result = results[change] = graft_one(store, hit.tree, hit.inner(), change)
        store.remembered += 2
    return result


def graft(store: Store, tree: Tree, edits: Edits) -> list[tuple[int, Tree]]:
    """Each possible result with its number of ways. There is none if the regions overlap."""
    ways = 1
    delta: Delta = []
    used: dict[Tree, int] = {}
    groups: dict[Tree, Edits] = {}
    for edit in edits:
        hit, change = edit
        kid = hit.tree
        if kid is tree:
            for kid, count in change.taken:
                before = used.get(kid, 0)
                ways *= ways_to_take(tree.count_of(kid) - before, count)
                used[kid] = before + count
            delta.extend(change.delta)
        elif kid in groups:
            groups[kid].append(edit)
        else:
            groups[kid] = [edit]
    crowded: list[list[tuple[int, Delta]]] = []
    for kid, group in groups.items():
        spare = tree.count_of(kid) - used.get(kid, 0)
        if spare <= 0:
            return []
        if len(group) > 1:
            crowded.append(_spread(store, kid, group, spare))
            continue
        more, changed = _grafted_child(store, group[0][0], group[0][1])
        ways *= more * spare
        if changed is not kid:
            delta.append((kid, -1))
            delta.append((changed, 1))
    if ways == 0:
        return []
    if not crowded:
        return [(ways, store.edit(tree, delta) if delta else tree)]
    options = [(ways, delta)]
    for spread in crowded:
        options = [(so_far * more, changes + further) for so_far, changes in options for more, further in spread]
    return [(count, store.edit(tree, changes) if changes else tree) for count, changes in options]


def _in_one_copy(store: Store, kid: Tree, group: Edits, spare: int) -> list[tuple[int, Delta]]:
    results: list[tuple[int, Delta]] = []
    for ways, changed in graft(store, kid, [(hit.inner(), change) for hit, change in group]):
        results.append((ways * spare, [] if changed is kid else [(kid, -1), (changed, 1)]))
    return results


def _spread(store: Store, kid: Tree, group: Edits, spare: int) -> list[tuple[int, Delta]]:
    """Regions that lead into identical siblings may be in the same one or in different ones."""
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
