"""Runs a plan on a tree. What is found in a subtree is remembered for the next state that has it."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.bipartite import can_serve
from big2prism_runtime.forest.embedding import Embedding, Hits, Match
from big2prism_runtime.forest.index import Index
from big2prism_runtime.forest.join import Layout, Pairs, Partners, agree
from big2prism_runtime.forest.plan import Bound, Member, Node, Plan, Region, Siblings
from big2prism_runtime.forest.ports import arrangements, assignments, completions, free_ports
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import LOOSE, Tree
from big2prism_runtime.orbits import InOrbit, ways_to_enter

# For each tree of a state that has an orbit in or below it, the orbits that its children lie in.
Orbits = dict[Tree, dict[Tree, list[InOrbit]]]

# The values that variables can have, as far as other parts of the pattern have shown.
Domains = dict[int, set[int]]

_NONE: Final[list[Embedding]] = []


class _Partial:
    """An embedding of the first regions, and the position of each among its region's hits."""

    def __init__(self, embedding: Embedding, positions: list[int]) -> None:
        self.embedding: Final = embedding
        self.positions: Final = positions

    def whole(self, hits: list[Hits]) -> Match:
        taken = [hits[region].at(position) for region, position in enumerate(self.positions)]
        return Match(self.embedding, taken)


class Matcher:
    """It may leave out embeddings with a value outside `domains`, or that enter `orbits` out of turn."""

    def __init__(
        self, store: Store, index: Index, orbits: Orbits | None, domains: Domains | None = None, in_turn: bool = True
    ) -> None:
        self.store: Final = store
        self.index: Final = index
        self.orbits: Final = orbits
        self._domains: Final = domains
        self._in_turn: Final = in_turn

    def ignoring_orbits(self) -> Matcher:
        return self if self.orbits is None else Matcher(self.store, self.index, None)

    def _for_later_regions(self, plan: Plan) -> Matcher:
        """Whose turn it is depends on the earlier regions, so `Counting` decides that. See also `_avoids`."""
        if self.orbits is not None and plan.has_interchangeable_siblings:
            return Matcher(self.store, self.index, self.orbits, None, False)
        return self.ignoring_orbits()

    def matches(self, plan: Plan, state: Tree) -> list[Match]:
        if len(plan.regions) == 1:
            found = [Match(hit.embedding, [hit]) for hit in self.hits(plan.regions[0], state).all()]
        else:
            found = self._joined_regions(plan, state)
        if plan.hubs:
            found = [Match(whole, match.hits) for match in found for whole in completions(plan.hubs, match.embedding)]
        if plan.closed:
            return [match for match in found if self.closed_links_fit(plan.closed, match.embedding, state)]
        return found

    def closed_links_fit(self, closed: Pairs, embedding: Embedding, state: Tree) -> bool:
        """A closed link of the pattern must be closed in the state, with no further ports."""
        for column, degree in closed:  # noqa: SIM110 (a generator costs more than the comparisons)
            if self.index.degree(state, embedding.values[column]) != degree:
                return False
        return True

    def _joined_regions(self, plan: Plan, state: Tree) -> list[Match]:
        hits = self.hits_in_wide(plan, state) if state.has_wide() else [self.hits(plan.regions[0], state)]
        found = [_Partial(embedding, [position]) for position, embedding in enumerate(hits[0].embeddings)]
        for depth in range(1, len(plan.regions)):
            if not found:
                return []
            if depth == len(hits):
                hits.append(self._for_later_regions(plan).hits(plan.regions[depth], state))
            join = plan.joins[depth]
            partners = Partners(join, hits[depth].embeddings, len(found))
            longer: list[_Partial] = []
            for partial in found:
                self.store.tick()
                for position in partners.of(partial.embedding):
                    both = join.of(self.store, partial.embedding, partners.rights[position])
                    if both is not None:
                        longer.append(_Partial(both, partial.positions + [position]))
            found = longer
        return [each.whole(hits) for each in found]

    def hits_in_wide(self, plan: Plan, state: Tree) -> list[Hits]:
        """For each region. The rarest is searched first, and its values lead to the others."""
        sizes = [min([self.index.census(test, state).size for test in r.kids.tests]) for r in plan.regions]
        domains: Domains = {}
        hits: dict[int, Hits] = {}
        for position in _rarest_first([region.layout for region in plan.regions], sizes):
            region = plan.regions[position]
            matcher = self if position == 0 else self._for_later_regions(plan)
            hits[position] = matcher._within(domains, region.layout).hits(region, state)
            _narrow(domains, region.layout, hits[position].embeddings)
        return [hits[position] for position in range(len(hits))]

    def _options_in_wide(self, members: list[Bound], tree: Tree) -> dict[int, list[Embedding]]:
        """Likewise for siblings."""
        sizes = [self.index.census(member.node.test, tree).size for member in members]
        domains = (self._domains or {}).copy()
        options: dict[int, list[Embedding]] = {}
        for position in _rarest_first([member.node.layout for member in members], sizes):
            member = members[position]
            options[position] = self._within(domains, member.node.layout)._options(member, tree, [])
            _narrow(domains, member.node.layout, options[position])
        return options

    def _within(self, domains: Domains, layout: Layout) -> Matcher:
        relevant = {variable: domains[variable] for variable in layout.variables if variable in domains}
        return Matcher(self.store, self.index, self.orbits, relevant or None, self._in_turn)

    def _finds_all(self, tree: Tree) -> bool:
        """Only then may what is found in the tree be remembered."""
        return (self.orbits is None or tree not in self.orbits) and (self._domains is None or not tree.has_wide())

    def _kids(self, tree: Tree, layout: Layout) -> tuple[Tree, ...]:
        """Where to look for a subpattern. There are bundles among them only if all in them is to be found."""
        if not tree.is_wide or self._finds_all(tree):
            return tree.kids
        known = [values for variable, values in (self._domains or {}).items() if variable in layout.variables]
        if known:
            return tuple(self.index.children_with(tree, min(known, key=len)))
        return tuple([child for child, _ in tree.children()])

    def hits(self, region: Region, tree: Tree) -> Hits:
        """With the tree's own root as a possible parent."""
        test = region.test
        here = self._with_children(region.kids, tree, None) if tree.verdict.is_parent(test) else _NONE
        count = len(here)
        below: list[Hits] = []
        for kid in self._kids(tree, region.layout):
            if kid.verdict.contains(test):
                if 0 < region.enough <= count:
                    break
                remembers = self._finds_all(kid) and not kid.head.is_region
                inside = self._remembered_hits(region, kid) if remembers else self.hits(region, kid)
                if inside.embeddings:
                    below.append(inside)
                    count += len(inside.embeddings)
        return Hits(tree, here, below, region.enough)

    def _remembered_hits(self, region: Region, tree: Tree) -> Hits:
        hits = region.found.get(tree)
        if hits is None:
            hits = self.hits(region, tree)
            self.store.remember(region.found, tree, hits, 2 + len(hits.embeddings) // 2)
        return hits

    def embeddings(self, node: Node, tree: Tree) -> list[Embedding]:
        """Those of a subpattern at the root of a tree that passed its test."""
        if not self._finds_all(tree):
            return self._embeddings(node, tree)
        found = node.found.get(tree)
        if found is None:
            found = self._embeddings(node, tree)
            self.store.remember(node.found, tree, found, len(found))
        return found

    def _embeddings(self, node: Node, tree: Tree) -> list[Embedding]:
        head = tree.head
        trees: tuple[Tree, ...] = (tree,)
        codes: tuple[int, ...] = tuple([head.codes[position] for position in node.captures])
        if len(head.ports) == 1 and node.links:
            fits = head.ports[0] != LOOSE or node.links[0].may_be_loose
            found = [Embedding(trees, head.ports + codes, 1)] if fits else _NONE
        elif node.links:
            found = [Embedding(trees, ls + codes, 1) for ls in assignments(node.links, free_ports(head, node.loose))]
        else:
            found = [Embedding(trees, codes, 1)]
        if node.checks:
            found = [embedding for embedding in found if agree(node.checks, embedding, embedding)]
        return self._with_children(node.kids, tree, found) if found and not node.kids.filter_decides else found

    def _options(self, member: Bound, parent: Tree, options: list[Embedding]) -> list[Embedding]:
        node = member.node
        test = node.test
        for kid in self._kids(parent, node.layout):
            if kid.verdict.fits(test):
                if kid.head.is_bundle:
                    self._options(member, kid, options)
                elif member.copies == 1 or parent.count_of(kid) >= member.copies:
                    for embedding in self.embeddings(node, kid):
                        options.append(embedding)  # noqa: PERF402 (compiled, it beats `extend` on short lists)
        return options

    def _with_children(self, kids: Siblings, parent: Tree, found: list[Embedding] | None) -> list[Embedding]:
        """Extends the embeddings of a node, or None for a region, to its children."""
        orbits = None if self.orbits is None else self.orbits.get(parent)
        narrowed = self._options_in_wide(kids.bound, parent) if len(kids.bound) > 1 and parent.has_wide() else None
        for position, member in enumerate(kids.bound):
            options = self._options(member, parent, []) if narrowed is None else narrowed[position]
            by_rank = not orbits or _avoids(member, orbits)
            if by_rank and member.later > 1 and narrowed is None:
                options = _leaving_room(options, member.later, parent)
            found = options if found is None else self._extended(found, member, options, parent, by_rank)
            if orbits and self._in_turn:
                found = [embedding for embedding in found if _is_in_turn(orbits, kids, embedding)]
            if not found:
                return found
        if found is None:
            found = [Embedding((), (), 1)]
        if kids.classes:
            classes = [members for members in kids.classes if not orbits or _avoids(members[0], orbits)]
            return [_weighted(embedding, classes) for embedding in found] if classes else found
        if kids.free and not kids.filter_decides:
            return [each for each in found if self.has_room(parent, kids.free, taken(kids, each, {}))]
        return found

    def _extended(
        self, found: list[Embedding], member: Bound, options: list[Embedding], parent: Tree, by_rank: bool
    ) -> list[Embedding]:
        partners = Partners(member.join, options, len(found))
        longer: list[Embedding] = []
        for left in found:
            self.store.tick()
            for position in partners.of(left):
                right = options[position]
                if not member.rivals or _is_left(member, parent, left, right.trees[0], by_rank):
                    both = member.join.of(self.store, left, right)
                    if both is not None:
                        longer.append(both)
        return longer

    def has_room(self, parent: Tree, members: list[Member], used: dict[Tree, int]) -> bool:
        """Whether the children that are not used can serve all these members at once."""
        demands = [member.copies for member in members]
        suited: list[list[Tree]] = []
        for member in members:
            trees: list[Tree] = []
            if self.ignoring_orbits()._gather(member.node, parent, used, sum(demands), trees) < member.copies:
                return False
            suited.append(trees)
        if len(members) == 1:
            return True
        spare = {kid: parent.count_of(kid) - used.get(kid, 0) for trees in suited for kid in trees}
        return can_serve(demands, suited, spare)

    def _gather(self, node: Node, parent: Tree, used: dict[Tree, int], enough: int, trees: list[Tree]) -> int:
        """Lists children that suit the node until there are enough copies of them, and counts those."""
        supply = 0
        for index, kid in enumerate(parent.kids):
            if supply < enough and kid.verdict.fits(node.test):
                if parent.is_wide:
                    supply += self._gather(node, kid, used, enough - supply, trees)
                    continue
                spare = parent.counts[index] - used.get(kid, 0) if used else parent.counts[index]
                if spare > 0 and (node.filter_decides or self.embeddings(node, kid)):
                    trees.append(kid)
                    supply += spare
        return supply


def taken(kids: Siblings, embedding: Embedding, used: dict[Tree, int]) -> dict[Tree, int]:
    """Adds the children that the bound members take to `used`."""
    for member in kids.bound:
        kid = embedding.trees[member.column]
        used[kid] = used.get(kid, 0) + member.copies
    return used


def _is_left(member: Bound, parent: Tree, earlier: Embedding, kid: Tree, by_rank: bool) -> bool:
    previous = member.previous
    if by_rank and previous is not None and earlier.trees[previous.column].rank > kid.rank:
        return False
    used = 0
    for rival in member.rivals:
        if earlier.trees[rival.column] is kid:
            used += rival.copies
    return used == 0 or used + member.copies <= parent.count_of(kid)


def _avoids(member: Bound, orbits: dict[Tree, list[InOrbit]]) -> bool:
    """Entering an orbit in turn and taking trees by rank each save work, but together they would lose matches."""
    return not any([kid.verdict.fits(member.node.test) for kid in orbits])


def _leaving_room(options: list[Embedding], later: int, parent: Tree) -> list[Embedding]:
    """The options that leave trees of no lower rank for so many interchangeable siblings."""
    last: Tree | None = None
    for position in range(len(options) - 1, -1, -1):
        kid = options[position].trees[0]
        if kid is not last:
            last = kid
            later -= parent.count_of(kid)
            if later < 0:
                return options[: position + 1]
    return _NONE


def _weighted(embedding: Embedding, classes: list[list[Bound]]) -> Embedding:
    orders = 1
    for members in classes:
        orders *= arrangements([embedding.trees[member.column].rank for member in members])
    return embedding if orders == 1 else embedding.weighted(orders)


def _is_in_turn(orbits: dict[Tree, list[InOrbit]], kids: Siblings, embedding: Embedding) -> bool:
    entered: dict[int, int] = {}
    for member in kids.bound:
        if member.column < len(embedding.trees):
            parts = orbits.get(embedding.trees[member.column])
            if parts is not None and not ways_to_enter(parts, entered):
                return False
    return True


def _rarest_first(layouts: list[Layout], sizes: list[int]) -> list[int]:
    """An order of the subpatterns in which each shares a variable with an earlier one, if any does."""
    waiting = sorted(range(len(layouts)), key=lambda position: sizes[position])
    order: list[int] = []
    known: set[int] = set()
    while waiting:
        linked = [position for position in waiting if not known.isdisjoint(layouts[position].variables)]
        order.append((linked or waiting)[0])
        waiting.remove(order[-1])
        known.update(layouts[order[-1]].variables)
    return order


def _narrow(domains: Domains, layout: Layout, embeddings: list[Embedding]) -> None:
    for variable, column in layout.variables.items():
        values = {embedding.values[column] for embedding in embeddings}
        domains[variable] = values & domains[variable] if variable in domains else values
