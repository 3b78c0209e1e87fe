"""Runs a plan on a tree. What is found in a subtree is remembered with that subtree."""

from __future__ import annotations

from itertools import permutations
from typing import Final, cast

from big2prism_runtime.forest.plan import Family, Member, Node, Pairs, Plan, Region
from big2prism_runtime.forest.tree import LOOSE, Head, Store, Tree

Row = tuple[object, ...]


class Hit:
    """A match of one region: the way down from `tree` to the parent of the region's nodes."""

    def __init__(self, tree: Tree, below: Hit | None, row: Row) -> None:
        self.tree: Final = tree
        self.below: Final = below
        self.row: Final = row


class Match:
    """A hit for each region, in the plan's order. The regions may still overlap."""

    def __init__(self, row: Row, hits: list[Hit]) -> None:
        self.row: Final = row
        self.hits: Final = hits


def agree(checks: Pairs, row: Row, other: Row) -> bool:
    for ours, theirs in checks:  # noqa: SIM110 (a generator costs more than the comparisons)
        if row[ours] != other[theirs]:
            return False
    return True


def closed_links_fit(store: Store, plan: Plan, row: Row, state: Tree) -> bool:
    """A closed link of the pattern must be closed in the state, with no further ports."""
    degrees = store.degrees(state)
    for column, degree in plan.closed:  # noqa: SIM110
        if degrees.get(cast(int, row[column]), 0) != degree:
            return False
    return True


def matches(store: Store, plan: Plan, state: Tree) -> list[Match]:
    found: list[Match] = []
    for position, region in enumerate(plan.regions):
        hits = search(store, region, state)
        if position == 0:
            found = [Match(hit.row, [hit]) for hit in hits]
        else:
            found = _extended(found, region, hits)
        if not found:
            return found
    if plan.closed:
        return [match for match in found if closed_links_fit(store, plan, match.row, state)]
    return found


def by_column(hits: list[Hit], column: int) -> dict[object, list[Hit]]:
    index: dict[object, list[Hit]] = {}
    for hit in hits:
        value = hit.row[column]
        same = index.get(value)
        if same is None:
            index[value] = [hit]
        else:
            same.append(hit)
    return index


def _extended(found: list[Match], region: Region, hits: list[Hit]) -> list[Match]:
    checks = region.checks
    if not checks:
        return [Match(match.row + hit.row, match.hits + [hit]) for match in found for hit in hits]
    ours, theirs = checks[0]
    index = by_column(hits, theirs)
    extended: list[Match] = []
    for match in found:
        partners = index.get(match.row[ours])
        if partners is not None:
            for hit in partners:
                if len(checks) == 1 or agree(checks, match.row, hit.row):
                    extended.append(Match(match.row + hit.row, match.hits + [hit]))
    return extended


def search(store: Store, region: Region, tree: Tree) -> list[Hit]:
    """The hits of the region in the tree, with the tree's own root as a possible parent."""
    bit = region.bit
    hits: list[Hit] = []
    if tree.regions & bit:
        for row in _family_rows(store, region.family, tree, [()]):
            hits.append(Hit(tree, None, row))
    for kid in tree.kids:
        if kid.within & bit:
            memo = kid.memo
            known = None if memo is None else memo.get(region)
            if known is None:
                below = search(store, region, kid)
                store.remember(kid, region, below, len(below))
            else:
                below = cast(list[Hit], known)
            for hit in below:
                hits.append(Hit(tree, hit, hit.row))
    return hits


def node_rows(store: Store, node: Node, tree: Tree) -> list[Row]:
    """The matches of a subpattern at the root of a tree that passed the screen."""
    memo = tree.memo
    known = None if memo is None else memo.get(node)
    if known is not None:
        return cast(list[Row], known)
    head = tree.head
    captured: Row = tuple([head.arguments[position] for position in node.captures]) if node.captures else ()
    first: Row = (tree,)
    rows = [first + ports + captured for ports in _port_choices(node, head)] if node.joined else [first + captured]
    if node.checks:
        rows = [row for row in rows if agree(node.checks, row, row)]
    if rows and not node.family.screened:
        rows = _family_rows(store, node.family, tree, rows)
    store.remember(tree, node, rows, len(rows))
    return rows


def _port_choices(node: Node, head: Head) -> list[Row]:
    """Ports are unordered, so the pattern's links may lie on them in any order."""
    ports = head.ports[node.loose :]
    if len(ports) == 1:
        return [] if node.joined[0] and ports[0] == LOOSE else [ports]
    choices: list[Row] = []
    for choice in dict.fromkeys(permutations(ports, len(node.joined))):
        if not any([joined and link == LOOSE for joined, link in zip(node.joined, choice, strict=True)]):
            choices.append(choice)
    return choices


def _family_rows(store: Store, family: Family, tree: Tree, rows: list[Row]) -> list[Row]:
    for member in family.bound:
        bit = member.node.bit
        options: list[Row] = []
        for kid in tree.kids:
            if kid.fits & bit and (member.copies == 1 or tree.count_of(kid) >= member.copies):
                options.extend(node_rows(store, member.node, kid))
        if member.column == 0:
            rows = options
        else:
            rows = _joined(member, tree, rows, options)
        if not rows:
            return rows
    if family.free and not family.screened:
        return [row for row in rows if has_room(store, tree, family.free, taken(family, row, {}))]
    return rows


def _joined(member: Member, tree: Tree, rows: list[Row], options: list[Row]) -> list[Row]:
    checks = member.checks
    index: dict[object, list[Row]] | None = None
    if checks and len(rows) > 3:
        index = {}
        for option in options:
            index.setdefault(option[checks[0][1]], []).append(option)
    joined: list[Row] = []
    for row in rows:
        for option in options if index is None else index.get(row[checks[0][0]], []):
            if agree(checks, row, option) and (not member.rivals or _is_left(member, tree, row, option)):
                joined.append(row + option)
    return joined


def _is_left(member: Member, tree: Tree, row: Row, option: Row) -> bool:
    kid = cast(Tree, option[0])
    if member.twin_column >= 0 and cast(Tree, row[member.twin_column]).rank > kid.rank:
        return False
    used = 0
    for column, copies in member.rivals:
        if row[column] is kid:
            used += copies
    return used == 0 or used + member.copies <= tree.count_of(kid)


def taken(family: Family, row: Row, used: dict[Tree, int]) -> dict[Tree, int]:
    """Add the children that the family's bound members take in this row to `used`."""
    for member in family.bound:
        kid = cast(Tree, row[member.column])
        used[kid] = used.get(kid, 0) + member.copies
    return used


def has_room(store: Store, tree: Tree, members: list[Member], used: dict[Tree, int]) -> bool:
    """Whether the unused children can serve all these members at once: a bipartite matching."""
    spare = [tree.counts[index] - used.get(kid, 0) for index, kid in enumerate(tree.kids)]
    suited: list[list[int]] = []
    for member in members:
        node = member.node
        indices: list[int] = []
        supply = 0
        for index, kid in enumerate(tree.kids):
            if kid.fits & node.bit and spare[index] > 0 and (node.screened or node_rows(store, node, kid)):
                indices.append(index)
                supply += spare[index]
        if supply < member.copies:
            return False
        suited.append(indices)
    if len(members) == 1:
        return True
    holders: dict[int, list[int]] = {}
    for position, member in enumerate(members):
        for _ in range(member.copies):
            if not _augment(position, suited, spare, holders, set()):
                return False
    return True


def _augment(
    member: int, suited: list[list[int]], spare: list[int], holders: dict[int, list[int]], seen: set[int]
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
