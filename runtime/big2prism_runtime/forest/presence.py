"""Whether a predicate or a condition occurs, without listing its occurrences."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.forest.automorphisms import Automorphisms
from big2prism_runtime.forest.embedding import Embedding, Hit, Hits
from big2prism_runtime.forest.filter import Filter, Test
from big2prism_runtime.forest.index import Index
from big2prism_runtime.forest.join import Partners
from big2prism_runtime.forest.match import Matcher, taken
from big2prism_runtime.forest.plan import Member, Plan, Region
from big2prism_runtime.forest.ports import completions
from big2prism_runtime.forest.tree import Tree


class _Placed:
    def __init__(self, region: Region, hit: Hit) -> None:
        self.region: Final = region
        self.hit: Final = hit


class Presence:
    def __init__(self, pattern: Bigraph, tests: Filter) -> None:
        self.plan: Final = Plan(pattern, Automorphisms(pattern), tests, True)
        plan, regions = self.plan, self.plan.regions
        self.filter_decides: Final = len(regions) <= 1 and all([region.kids.filter_decides for region in regions])
        if len(regions) == 1 and not (plan.slots or plan.closed or plan.hubs):
            regions[0].enough = 1
        demand: dict[Test, int] = {}
        only_leaves = True
        for region in regions:
            for member in region.kids.free:
                demand[member.node.test] = demand.get(member.node.test, 0) + member.copies
            only_leaves = only_leaves and region.kids.width == 1 and region.kids.filter_decides
            only_leaves = only_leaves and all([test.exact and not test.kids for test in region.kids.tests])
        # Kinds of node that several regions ask for, and how many of each.
        self._demand: Final = [(test, count) for test, count in demand.items() if count > 1 and len(regions) > 1]
        # For each closed link that joins regions, its degree and the nodes on it.
        self._bridges: Final[list[tuple[int, list[Test]]]] = []
        for variable in plan.layout.variables:
            if (
                variable >= 0
                and variable not in plan.open
                and sum([variable in r.layout.variables for r in regions]) > 1
            ):
                on_it = [node.test for node in plan.nodes.values() if variable in pattern.ports[node.index]]
                self._bridges.append((plan.degrees[variable], on_it))
        # Like leaves cannot lie inside one another, so having enough of them is all there is to it.
        self._census_decides: Final = only_leaves and len(demand) == 1 and bool(self._demand)

    def values(self, matcher: Matcher, where: Tree, state: Tree) -> list[Values]:
        """The distinct values of the slots with which the pattern occurs in a part of the state.

        That part must pass the tests of the plan.
        """
        plan = self.plan
        if self.filter_decides:
            return [()]
        if len(plan.regions) == 1:
            found: dict[Values, None] = {}
            for embedding in matcher.hits(plan.regions[0], where).embeddings:
                if _can_be_completed(matcher, plan, embedding, state):
                    if not plan.slots:
                        return [()]
                    found[plan.slot_values(embedding)] = None
            return list(found)
        if not self._has_the_parts(matcher.index, where, state):
            return []
        if self._census_decides:
            return [()]
        return _Search(matcher.ignoring_orbits(), plan, where, state).run()

    def _has_the_parts(self, index: Index, where: Tree, state: Tree) -> bool:
        """Whether there are enough nodes of each kind, and links that could join them. Predicates share the work."""
        for test, count in self._demand:
            if index.census(test, where).count < count:
                return False
        for degree, tests in self._bridges:
            links = index.degrees(state).may_be(degree)
            for test in tests:
                links &= index.census(test, where).links
                if not links:
                    return False
        return True


def _can_be_completed(matcher: Matcher, plan: Plan, embedding: Embedding, state: Tree) -> bool:
    if not plan.hubs:
        return matcher.closed_links_fit(plan.closed, embedding, state)
    return any([matcher.closed_links_fit(plan.closed, whole, state) for whole in completions(plan.hubs, embedding)])


class _Search:
    """Depth first through the regions. It stops as soon as nothing new can come."""

    def __init__(self, matcher: Matcher, plan: Plan, where: Tree, state: Tree) -> None:
        self._matcher: Final = matcher
        self._plan: Final = plan
        self._where: Final = where
        self._state: Final = state
        self._hits: Final[list[Hits]] = matcher.hits_in_wide(plan, where) if where.has_wide() else []
        self._partners: Final[list[Partners]] = []
        self._found: Final[list[Values]] = []
        self._seen: set[Values] | None = None

    def run(self) -> list[Values]:
        self._extend(Embedding((), (), 1), [], 0)
        return self._found

    def _partners_at(self, depth: int) -> Partners:
        if depth == len(self._partners):
            if depth == len(self._hits):
                self._hits.append(self._matcher.hits(self._plan.regions[depth], self._where))
            asked = len(self._hits[depth - 1].embeddings) if depth else 1
            self._partners.append(Partners(self._plan.joins[depth], self._hits[depth].embeddings, asked))
        return self._partners[depth]

    def _extend(self, left: Embedding, placed: list[_Placed], previous: int) -> bool:
        """Returns whether the search is over."""
        plan, matcher = self._plan, self._matcher
        matcher.store.tick()
        depth = len(placed)
        region = plan.regions[depth]
        is_last = depth + 1 == len(plan.regions)
        partners = self._partners_at(depth)
        # Like regions without variables have the same hits, which they can take in order.
        first = previous if region.repeats_previous and not region.layout.nodes else 0
        for position in partners.of(left):
            right = partners.rights[position]
            if position < first or not matcher.closed_links_fit(region.closed, right, self._state):
                continue
            if self._want_one_node(left, right):
                continue
            both = plan.joins[depth].of(matcher.store, left, right)
            if both is None or not (self._is_new(both) if is_last else self._partners_at(depth + 1).of(both)):
                continue
            more = placed + [_Placed(region, self._hits[depth].at(position))]
            if _apart(matcher, self._where, more) and (
                self._note(both) if is_last else self._extend(both, more, position)
            ):
                return True
        return False

    def _want_one_node(self, left: Embedding, right: Embedding) -> bool:
        """The commonest way to overlap, which shows without the ways down."""
        if not (left.trees and right.trees and left.trees[0] is right.trees[0]):
            return False
        return self._matcher.index.is_only_copy(left.trees[0], self._state)

    def _is_new(self, embedding: Embedding) -> bool:
        if self._seen is not None and self._plan.slot_values(embedding) in self._seen:
            return False
        return not self._plan.hubs or _can_be_completed(self._matcher, self._plan, embedding, self._state)

    def _note(self, embedding: Embedding) -> bool:
        self._found.append(self._plan.slot_values(embedding))
        if self._seen is None:
            self._seen = set()
        self._seen.add(self._found[-1])
        return not self._plan.slots


def _apart(matcher: Matcher, tree: Tree, placed: list[_Placed]) -> bool:
    """Whether the regions, all in one copy of the tree, can keep out of each other's nodes."""
    if len(placed) == 1:
        return True
    used: dict[Tree, int] = {}
    free: list[Member] = []
    groups: dict[Tree, list[_Placed]] = {}
    for each in placed:
        region, hit = each.region, each.hit
        if hit.tree is tree:
            taken(region.kids, hit.embedding, used)
            free.extend(region.kids.free)
        else:
            groups.setdefault(hit.tree, []).append(_Placed(region, hit.inner()))
    for kid, count in used.items():
        if count > tree.count_of(kid):
            return False
    for kid, group in groups.items():
        spare = min(tree.count_of(kid) - used.get(kid, 0), len(group))
        copies = spare if not free and spare == len(group) else 1
        while copies <= spare and not _fit_in_copies(matcher, kid, group, [], copies):
            copies += 1
        if copies > spare:
            return False
        used[kid] = used.get(kid, 0) + copies
    return not free or matcher.has_room(tree, free, used)


def _fit_in_copies(
    matcher: Matcher, tree: Tree, group: list[_Placed], blocks: list[list[_Placed]], copies: int
) -> bool:
    if not blocks and copies == 1:
        return _apart(matcher, tree, group)
    if len(blocks) + len(group) <= copies or not group:
        return True
    for index, block in enumerate(blocks):
        fuller = block + group[:1]
        others = blocks[:index] + [fuller] + blocks[index + 1 :]
        if _apart(matcher, tree, fuller) and _fit_in_copies(matcher, tree, group[1:], others, copies):
            return True
    return len(blocks) < copies and _fit_in_copies(matcher, tree, group[1:], blocks + [group[:1]], copies)
