"""Whether a predicate or a condition occurs, without listing its occurrences."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.forest.match import Hit, Row, Twins, agree, by_column, has_room, search, taken
from big2prism_runtime.forest.plan import Member, Plan, Region
from big2prism_runtime.forest.screen import Screen
from big2prism_runtime.forest.tree import Store, Tree
from big2prism_runtime.interrupts import allow_interrupt

Placed = list[tuple[Region, Hit]]


class Presence:
    def __init__(self, pattern: Bigraph, screen: Screen) -> None:
        self.plan: Final = Plan(pattern, screen, True)
        regions = self.plan.regions
        self.screened: Final = len(regions) <= 1 and all(region.family.screened for region in regions)
        if len(regions) == 1 and not self.plan.slots and not self.plan.closed:
            regions[0].enough = 1
        demand: dict[int, int] = {}
        only_leaves = True
        for region in regions:
            for member in region.family.bound + region.family.free:
                node = member.node
                demand[node.bit] = demand.get(node.bit, 0) + member.copies
                if region.family.width > 1 or not node.screened or node.has_site or node.family.width:
                    only_leaves = False
        # Kinds of node that several regions ask for, as (bit, how many).
        self._census: Final = [(bit, count) for bit, count in demand.items() if count > 1 and len(regions) > 1]
        # Like leaves cannot lie inside one another, so having enough of them is all there is to it.
        self._census_decides: Final = only_leaves and len(demand) == 1 and bool(self._census)

    def values(self, store: Store, where: Tree, state: Tree, twins: Twins | None = None) -> list[Values]:
        """The distinct values of the slots with which the pattern occurs in a part of the state."""
        plan = self.plan
        if where.within & plan.bits != plan.bits:
            return []
        if self.screened:
            return [()]
        if len(plan.regions) == 1:
            hits = _hits(store, plan.regions[0], where, state, twins)
            if not plan.slots:
                return [()] if hits else []
            return list(dict.fromkeys([tuple([hit.row[column] for _, column in plan.slots]) for hit in hits]))
        for bit, count in self._census:
            if _count(store, bit, where) < count:
                return []
        if self._census_decides:
            return [()]
        hunt = _Hunt(store, plan, where, state)
        hunt.extend((), [], 0)
        return list(hunt.found)


def _hits(store: Store, region: Region, where: Tree, state: Tree, twins: Twins | None) -> list[Hit]:
    """The hits whose closed links have the right number of ports in the state."""
    hits = search(store, region, where, twins)
    if hits and region.closed:
        degrees = store.degrees(state)
        for column, degree in region.closed:
            hits = [hit for hit in hits if degrees.get(hit.row[column], 0) == degree]
    return hits


def _count(store: Store, bit: int, tree: Tree) -> int:
    total: int | None = None if tree.memo is None else tree.memo.get(bit)
    if total is None:
        total = 0
        for index, kid in enumerate(tree.kids):
            inside = _count(store, bit, kid) if kid.kids else 0
            total += tree.counts[index] * (inside + 1 if kid.fits & bit else inside)
        store.remember(tree, bit, total, 0)
    return total


class _Hunt:
    """A depth-first search through the regions, which stops as soon as nothing new can come."""

    def __init__(self, store: Store, plan: Plan, where: Tree, state: Tree) -> None:
        self._store: Final = store
        self._plan: Final = plan
        self._where: Final = where
        self._state: Final = state
        self._hits: Final[list[list[Hit]]] = []
        self._indices: Final[list[dict[object, list[Hit]]]] = []
        self.found: Final[dict[Values, None]] = {}

    def _candidates(self, depth: int, row: Row) -> list[Hit]:
        region = self._plan.regions[depth]
        if depth == len(self._hits):
            hits = _hits(self._store, region, self._where, self._state, None)
            self._hits.append(hits)
            self._indices.append(by_column(hits, region.checks[0][1]) if region.checks else {})
        if region.checks:
            return self._indices[depth].get(row[region.checks[0][0]], [])
        return self._hits[depth]

    def extend(self, row: Row, placed: Placed, previous: int) -> bool:
        """Returns whether the search is over."""
        allow_interrupt()
        plan = self._plan
        depth = len(placed)
        region = plan.regions[depth]
        is_last = depth + 1 == len(plan.regions)
        hits = self._candidates(depth, row)
        # Like regions without variables have the same hits, which they can take in order.
        first = previous if region.repeats_previous and not region.layout.length else 0
        for position in range(first, len(hits)):
            hit = hits[position]
            if len(region.checks) > 1 and not agree(region.checks, row, hit.row):
                continue
            longer = row + hit.row
            if is_last:
                values = tuple([longer[column] for _, column in plan.slots])
                if values not in self.found and _apart(self._store, self._where, placed + [(region, hit)]):
                    self.found[values] = None
                    if not values:
                        return True
            elif self._candidates(depth + 1, longer):
                more = placed + [(region, hit)]
                if _apart(self._store, self._where, more) and self.extend(longer, more, position):
                    return True
        return False


def _apart(store: Store, tree: Tree, placed: Placed) -> bool:
    """Whether the regions, all in one copy of the tree, can keep out of each other's nodes."""
    if len(placed) == 1:
        return True
    used: dict[Tree, int] = {}
    free: list[Member] = []
    groups: dict[Tree, Placed] = {}
    for region, hit in placed:
        if hit.tree is tree:
            taken(region.family, hit.row, used)
            free.extend(region.family.free)
        else:
            groups.setdefault(hit.tree, []).append((region, hit.inner()))
    for kid, count in used.items():
        if count > tree.count_of(kid):
            return False
    for kid, group in groups.items():
        spare = min(tree.count_of(kid) - used.get(kid, 0), len(group))
        copies = spare if not free and spare == len(group) else 1
        while copies <= spare and not _fit_in_copies(store, kid, group, [], copies):
            copies += 1
        if copies > spare:
            return False
        used[kid] = used.get(kid, 0) + copies
    return not free or has_room(store, tree, free, used)


def _fit_in_copies(store: Store, tree: Tree, group: Placed, blocks: list[Placed], copies: int) -> bool:
    if not blocks and copies == 1:
        return _apart(store, tree, group)
    if len(blocks) + len(group) <= copies or not group:
        return True
    for index, block in enumerate(blocks):
        fuller = block + group[:1]
        others = blocks[:index] + [fuller] + blocks[index + 1 :]
        if _apart(store, tree, fuller) and _fit_in_copies(store, tree, group[1:], others, copies):
            return True
    return len(blocks) < copies and _fit_in_copies(store, tree, group[1:], blocks + [group[:1]], copies)
