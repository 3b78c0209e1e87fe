"""Runs a plan on a tree. What is found in a subtree is remembered with that subtree."""

from __future__ import annotations

from itertools import permutations
from typing import Any, Final

from big2prism_runtime.forest.plan import Family, Member, Node, Pairs, Plan, Region
from big2prism_runtime.forest.tree import LOOSE, Change, Head, Store, Tree
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.twins import Seat, ways_to_enter

Row = tuple[Any, ...]

# For each tree of a state that has twins in or below it, the seats of its children.
Twins = dict[Tree, dict[Tree, list[Seat]]]


class Hit:
    """A match of one region: the way down from `tree` to the parent of the region's nodes.

    A hit *in* a tree starts at that tree only if it is the parent, and otherwise at one of its children.
    """

    def __init__(self, tree: Tree, below: Hit | None, row: Row) -> None:
        self.tree: Final = tree
        self.below: Final = below
        self.row: Final = row
        self.results: dict[Change, tuple[int, Tree]] | None = None

    def inner(self) -> Hit:
        """The same match as a hit in `tree`."""
        return self if self.below is None else self.below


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
        if degrees.get(row[column], 0) != degree:
            return False
    return True


def matches(store: Store, plan: Plan, state: Tree, twins: Twins | None) -> list[Match]:
    """With twins, some of the matches that enter them out of turn are left out."""
    regions = plan.regions
    found: list[Match] = []
    for hit in search(store, regions[0], state, twins):
        found.append(Match(hit.row, [hit]))
    for position in range(1, len(regions)):
        if not found:
            return found
        found = _extended(found, regions[position], search(store, regions[position], state, None))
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
    extended: list[Match] = []
    index = by_column(hits, theirs) if len(found) > 1 else None
    for match in found:
        value = match.row[ours]
        partners = hits if index is None else index.get(value)
        if partners is not None:
            for hit in partners:
                if hit.row[theirs] == value and (len(checks) == 1 or agree(checks, match.row, hit.row)):
                    extended.append(Match(match.row + hit.row, match.hits + [hit]))
    return extended


def search(store: Store, region: Region, tree: Tree, twins: Twins | None) -> list[Hit]:
    """The hits of the region in the tree, with the tree's own root as a possible parent."""
    bit = region.bit
    hits: list[Hit] = []
    if tree.regions & bit:
        for row in _family_rows(store, region.family, tree, [()], twins):
            hits.append(Hit(tree, None, row))
    for kid in tree.kids:
        if kid.within & bit:
            if twins is not None and kid in twins:
                hits.extend(_hits_from(store, region, kid, twins))
                continue
            memo = kid.memo
            below: list[Hit] | None = None if memo is None else memo.get(region)
            if below is None:
                below = _hits_from(store, region, kid, None)
                store.remember(kid, region, below, len(below))
            hits.extend(below)
    return hits


def _hits_from(store: Store, region: Region, tree: Tree, twins: Twins | None) -> list[Hit]:
    hits = search(store, region, tree, twins)
    if region.enough:
        del hits[region.enough :]
    return [hit if hit.tree is tree else Hit(tree, hit, hit.row) for hit in hits]


def node_rows(store: Store, node: Node, tree: Tree) -> list[Row]:
    """The matches of a subpattern at the root of a tree that passed the screen."""
    memo = tree.memo
    rows: list[Row] | None = None if memo is None else memo.get(node)
    if rows is None:
        rows = _node_rows(store, node, tree, None)
        store.remember(tree, node, rows, len(rows))
    return rows


def _node_rows(store: Store, node: Node, tree: Tree, twins: Twins | None) -> list[Row]:
    head = tree.head
    captured: Row = tuple([head.arguments[position] for position in node.captures]) if node.captures else ()
    first: Row = (tree,)
    rows = [first + ports + captured for ports in _port_choices(node, head)] if node.joined else [first + captured]
    if node.checks:
        rows = [row for row in rows if agree(node.checks, row, row)]
    if rows and not node.family.screened:
        rows = _family_rows(store, node.family, tree, rows, twins)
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


def _family_rows(store: Store, family: Family, tree: Tree, rows: list[Row], twins: Twins | None) -> list[Row]:
    seats = None if twins is None else twins.get(tree)
    for member in family.bound:
        node = member.node
        bit = node.bit
        options: list[Row] = []
        for kid in tree.kids:
            if kid.fits & bit and (member.copies == 1 or tree.count_of(kid) >= member.copies):
                if twins is not None and kid in twins:
                    options.extend(_node_rows(store, node, kid, twins))
                    continue
                memo = kid.memo
                known: list[Row] | None = None if memo is None else memo.get(node)
                options.extend(node_rows(store, node, kid) if known is None else known)
        # Taking twins in turn and taking like siblings by rank each save work, but together they lose matches.
        rows = options if member.column == 0 else _joined(member, tree, rows, options, not seats)
        if seats:
            rows = [row for row in rows if _is_in_turn(seats, family, row)]
        if not rows:
            return rows
    if family.free and not family.screened:
        return [row for row in rows if has_room(store, tree, family.free, taken(family, row, {}))]
    return rows


def _is_in_turn(seats: dict[Tree, list[Seat]], family: Family, row: Row) -> bool:
    entered: dict[int, int] = {}
    for member in family.bound:
        if member.column < len(row) and not ways_to_enter(seats.get(row[member.column], []), entered):
            return False
    return True


def _joined(member: Member, tree: Tree, rows: list[Row], options: list[Row], by_rank: bool) -> list[Row]:
    checks = member.checks
    index: dict[object, list[Row]] | None = None
    if checks and len(rows) > 3:
        index = {}
        for option in options:
            index.setdefault(option[checks[0][1]], []).append(option)
    joined: list[Row] = []
    for row in rows:
        allow_interrupt()
        for option in options if index is None else index.get(row[checks[0][0]], []):
            if checks and not agree(checks, row, option):
                continue
            if not member.rivals or _is_left(member, tree, row, option[0], by_rank):
                joined.append(row + option)
    return joined


def _is_left(member: Member, tree: Tree, row: Row, kid: Tree, by_rank: bool) -> bool:
    if by_rank and member.like_column >= 0 and row[member.like_column].rank > kid.rank:
        return False
    used = 0
    for column, copies in member.rivals:
        if row[column] is kid:
            used += copies
    return used == 0 or used + member.copies <= tree.count_of(kid)


def taken(family: Family, row: Row, used: dict[Tree, int]) -> dict[Tree, int]:
    """Add the children that the family's bound members take in this row to `used`."""
    for member in family.bound:
        kid: Tree = row[member.column]
        used[kid] = used.get(kid, 0) + member.copies
    return used


def has_room(store: Store, tree: Tree, members: list[Member], used: dict[Tree, int]) -> bool:
    """Whether the unused children can serve all these members at once: a bipartite matching."""
    spare = (
        [tree.counts[index] - used.get(kid, 0) for index, kid in enumerate(tree.kids)] if used else list(tree.counts)
    )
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
