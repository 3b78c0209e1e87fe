"""Bipartite matching with capacities, by augmenting paths."""

from __future__ import annotations

from big2prism_runtime.forest.tree import Tree


def can_serve(demands: list[int], suited: list[list[Tree]], spare: dict[Tree, int]) -> bool:
    """Whether each member can have as many copies of trees that suit it as it demands. It uses `spare` up."""
    holders: dict[Tree, list[int]] = {}
    for member, demand in enumerate(demands):
        for _ in range(demand):
            if not _augment(member, suited, spare, holders, set()):
                return False
    return True


def _augment(
    member: int, suited: list[list[Tree]], spare: dict[Tree, int], holders: dict[Tree, list[int]], seen: set[int]
) -> bool:
    seen.add(member)
    for kid in suited[member]:
        if spare[kid] > 0:
            spare[kid] -= 1
            holders.setdefault(kid, []).append(member)
            return True
    for kid in suited[member]:
        for position, holder in enumerate(holders[kid]):
            if holder not in seen and _augment(holder, suited, spare, holders, seen):
                holders[kid][position] = member
                return True
    return False
