"""Compiles a pattern into a plan of joins. `match` and `presence` run the plans.

A node's embedding is joined with one for each of its children in turn, and a pattern's is the join of its regions'.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control, Slot, Values
from big2prism_runtime.forest.automorphisms import Automorphisms
from big2prism_runtime.forest.embedding import Embedding, Hits
from big2prism_runtime.forest.filter import Filter, Test
from big2prism_runtime.forest.join import Join, Layout, Pairs
from big2prism_runtime.forest.ports import Hub, LinkClass
from big2prism_runtime.forest.tree import Tree

_LINKED: Final = 1 << 20


class Member:
    """`copies` identical siblings of the pattern."""

    def __init__(self, node: Node) -> None:
        self.node: Final = node
        self.copies = 1


class Bound:
    """A member whose embedding is joined to that of the siblings before it."""

    def __init__(self, member: Member, join: Join, earlier: list[Bound]) -> None:
        self.node: Final = member.node
        self.copies: Final = member.copies
        self.join: Final = join
        self.column: Final = join.first_column
        # Earlier siblings that may take the same tree.
        self.rivals: Final = [other for other in earlier if other.node.name == member.node.name]
        # Interchangeable siblings take trees in the order of their ranks: the one before, and how many come after.
        self.previous: Bound | None = None
        self.later = 0


class Siblings:
    """The children of a pattern node or region.

    Where only presence matters, `free` holds those that share no variable with the rest of the
    pattern. They get no columns: it is enough that trees are left for them.
    """

    def __init__(self, bound: list[Bound], free: list[Member], classes: list[list[Bound]]) -> None:
        self.bound: Final = bound
        self.free: Final = free
        # The classes of interchangeable siblings whose orders must be counted.
        self.classes: Final = classes
        self.tests: Final = [each.node.test for each in bound] + [each.node.test for each in free]
        self.width: Final[int] = sum([each.copies for each in bound]) + sum([each.copies for each in free])
        names = {member.node.name for member in free if member.node.filter_decides}
        # Whether the filter's word on these children is final.
        self.filter_decides: Final[bool] = len(names) == self.width


class Node:
    def __init__(self, index: int, name: str, layout: Layout, kids: Siblings, test: Test) -> None:
        self.index: Final = index
        self.name: Final = name
        self.layout: Final = layout
        self.kids: Final = kids
        self.test: Final = test
        self.loose = 0
        # The links and the positions of the arguments whose values come first in its embeddings.
        self.links: list[LinkClass] = []
        self.captures: list[int] = []
        self.checks: Pairs = []
        self.filter_decides = False
        # Whether the values of its variables leave only one tree that it can match.
        self.is_determined = False
        self.needs_columns = False
        # The ports in this subpattern, by link; and a number that is equal for identical subpatterns.
        self.ports: dict[int, int] = {}
        self.likeness = -1
        self.found: Final[dict[Tree, list[Embedding]]] = {}


class Region:
    """With `enough`, a search may stop at so many hits."""

    def __init__(self, index: int, kids: Siblings, layout: Layout, test: Test, enough: int = 0) -> None:
        self.index: Final = index
        self.kids: Final = kids
        self.layout: Final = layout
        self.test: Final = test
        self.enough = enough
        self.repeats_previous = False
        # The closed links among its columns, as (column, degree).
        self.closed: Pairs = []
        self.found: Final[dict[Tree, Hits]] = {}


class Plan:
    """With `presence_only`, matches are not told apart, and cannot be rewritten."""

    def __init__(self, pattern: Bigraph, automorphisms: Automorphisms, tests: Filter, presence_only: bool) -> None:
        self.pattern: Final = pattern
        self.presence_only: Final = presence_only
        self.degrees: Final = pattern.degrees()
        self.open: Final = set(pattern.outer.values())
        self.nodes: Final[dict[int, Node]] = {}
        self.layout: Final = Layout()
        self.regions: Final[list[Region]] = []
        self.joins: Final[list[Join]] = []
        self.hubs: Final[list[Hub]] = []
        planner = _Planner(self, automorphisms, tests)
        planner.run()
        self.tests: Final = [region.test for region in self.regions]
        siblings = [node.kids for node in self.nodes.values()] + [region.kids for region in self.regions]
        self.has_interchangeable_siblings: Final[bool] = any([bool(each.classes) for each in siblings])
        self.closed: Final = self.closed_in(self.layout)
        # The columns of each class of several interchangeable links.
        self.link_classes: Final = [[self.layout.variables[k] for k in links] for links in planner.link_classes]
        places = {
            argument.index: (column, position)
            for node, column in reversed(self.layout.nodes.items())
            for position, argument in enumerate(pattern.controls[node][1])
            if isinstance(argument, Slot)
        }
        self.slots: Final = sorted(places)
        self._slot_places: Final = [places[slot] for slot in self.slots]

    def closed_in(self, layout: Layout) -> Pairs:
        return [(column, self.degrees[v]) for v, column in layout.variables.items() if v >= 0 and v not in self.open]

    def slot_values(self, embedding: Embedding) -> Values:
        return tuple([embedding.trees[column].head.arguments[position] for column, position in self._slot_places])


class _Planner:
    def __init__(self, plan: Plan, automorphisms: Automorphisms, tests: Filter) -> None:
        self._plan: Final = plan
        self._pattern: Final = plan.pattern
        self._automorphisms: Final = automorphisms
        self._filter: Final = tests
        self._children: Final = plan.pattern.children()
        self._with_site: Final = {parents[0] for parents in plan.pattern.sites}
        self._likenesses: Final[dict[tuple[Test, Control, tuple[int, ...], int, tuple[int, ...]], int]] = {}
        # The class of each link that needs a value, and the classes that have several links.
        self._class_of: Final[dict[int, list[int]]] = {}
        self.link_classes: Final[list[list[int]]] = []

    def run(self) -> None:
        plan = self._plan
        self._sort_links()
        for index in range(len(self._pattern.controls) - 1, -1, -1):
            plan.nodes[index] = self._node(index)
        self._join_regions()
        for index in plan.layout.hubs:
            hub = plan.layout.hub(index)
            plan.hubs.append(hub)
            for links in hub.unbound:
                for link in links.links:
                    plan.layout.bind(link)

    def _sort_links(self) -> None:
        plan = self._plan
        ends: dict[int, list[int]] = {}
        for node, ports in enumerate(self._pattern.ports):
            for link in ports:
                if plan.degrees[link] > 1 or (link in plan.open and not plan.presence_only):
                    ends.setdefault(link, []).append(node)
        parallel: dict[tuple[int, ...], list[int]] = {}
        for link in sorted(ends):
            parallel.setdefault(tuple(ends[link]), []).append(link)
        for links in parallel.values():
            for members in self._automorphisms.of_links(links) if len(links) > 1 else [links]:
                self._class_of.update(dict.fromkeys(members, members))
                if len(members) > 1 and not plan.presence_only:
                    self.link_classes.append(members)

    def _node(self, index: int) -> Node:
        plan = self._plan
        name, arguments = self._pattern.controls[index]
        ports = self._pattern.ports[index]
        has_site = index in self._with_site
        loose = len([link for link in ports if plan.degrees[link] == 1 and link not in plan.open])
        links = sorted([link for link in ports if link in self._class_of])
        classes = [
            LinkClass(self._class_of[link], ports.count(link), plan.degrees[link] == 1)
            for link in dict.fromkeys([self._class_of[link][0] for link in links])
        ]
        layout = Layout()
        layout.nodes[index] = 0
        if len(set(links)) > self._filter.thresholds.links:
            layout.hubs[index] = (loose, classes)
            classes = []
        for link in [link for each in classes for link in each.links]:
            layout.bind(link)
        slots = {position: ~slot.index for position, slot in enumerate(arguments) if isinstance(slot, Slot)}
        checks = [(layout.bind(variable), layout.value_count - 1) for variable in slots.values()]
        below = [plan.nodes[child] for child in self._children[index]]
        kids = self._siblings(below, layout, False)
        control = self._filter.control(name, arguments, len(ports), loose)
        node = Node(index, name, layout, kids, self._filter.test(control, kids.tests, kids.width, not has_site))
        node.loose, node.links, node.captures = loose, classes, list(slots)
        node.checks = [(first, column) for first, column in checks if first != column]
        for link in links:
            node.ports[link] = node.ports.get(link, 0) + 1
        for kid in below:
            for link, count in kid.ports.items():
                node.ports[link] = node.ports.get(link, 0) + count
        node.filter_decides = kids.filter_decides and not links and not slots
        node.is_determined = len(links) + loose == len(ports) and not (has_site or kids.free or layout.hubs)
        node.is_determined = node.is_determined and all([kid.is_determined for kid in below])
        node.needs_columns = bool(layout.hubs) or any(
            [v < 0 or v not in plan.open or node.ports[v] < plan.degrees[v] for v in layout.variables]
        )
        # In a redex each site is its own, since the reactum may treat them differently.
        site = index if has_site and not plan.presence_only else -1
        likeness = (node.test, (name, arguments), tuple(links), site, tuple(sorted([kid.likeness for kid in below])))
        node.likeness = self._likenesses.setdefault(likeness, len(self._likenesses))
        return node

    def _siblings(self, nodes: list[Node], layout: Layout, are_top: bool) -> Siblings:
        presence_only = self._plan.presence_only
        members: dict[int, Member] = {}
        for node in nodes:
            # Identical siblings have the same variables. Where those decide the tree, they all take it.
            is_free = presence_only and not node.needs_columns
            key = node.likeness if is_free or node.is_determined else ~node.index
            if key in members:
                members[key].copies += 1
            else:
                members[key] = Member(node)
        free = [m for m in members.values() if presence_only and not m.node.needs_columns]
        waiting = [m for m in members.values() if not presence_only or m.node.needs_columns]
        bound: list[Bound] = []
        while waiting:
            member = waiting.pop(_best_next([m.node.layout for m in waiting], layout))
            bound.append(Bound(member, Join(layout, member.node.layout, are_top and not presence_only), bound))
        classes = self._interchangeable(bound)
        return Siblings(bound, free, [] if presence_only else classes)

    def _interchangeable(self, bound: list[Bound]) -> list[list[Bound]]:
        alike: dict[Test, list[Bound]] = {}
        for member in bound:
            if member.copies == 1:
                alike.setdefault(member.node.test, []).append(member)
        classes: list[list[Bound]] = []
        for members in alike.values():
            if len(members) > 1:
                subtrees = [self._subtree(member.node.index) for member in members]
                classes += [[members[p] for p in ps] for ps in self._automorphisms.of_siblings(subtrees) if len(ps) > 1]
        for members in classes:
            for position, member in enumerate(members):
                member.previous = members[position - 1] if position else None
                member.later = len(members) - position - 1
        return classes

    def _subtree(self, root: int) -> list[int]:
        return [root] + [node for child in self._children[root] for node in self._subtree(child)]

    def _join_regions(self) -> None:
        plan = self._plan
        likeness: dict[Region, list[int]] = {}
        for index in range(self._pattern.regions):
            nodes = [plan.nodes[child] for child in self._children[~index]]
            if nodes:
                layout = Layout()
                kids = self._siblings(nodes, layout, True)
                region = Region(index, kids, layout, self._filter.test(None, kids.tests, kids.width, False))
                region.closed = plan.closed_in(layout)
                likeness[region] = sorted([node.likeness for node in nodes])
        waiting = sorted(likeness, key=lambda region: likeness[region])
        regions = plan.regions
        while waiting:
            if regions and plan.presence_only and likeness[waiting[0]] == likeness[regions[-1]]:
                region = waiting.pop(0)
            else:
                region = waiting.pop(_best_next([r.layout for r in waiting], plan.layout))
            region.repeats_previous = bool(regions) and likeness[region] == likeness[regions[-1]]
            plan.joins.append(Join(plan.layout, region.layout, not plan.presence_only))
            regions.append(region)


def _best_next(candidates: list[Layout], known: Layout) -> int:
    """Follow links from what is matched already; failing that, take the largest subpattern."""
    if len(candidates) == 1:
        return 0
    mentioned = known.mentioned()
    scores = [len(layout.nodes) + _LINKED * len(layout.mentioned() & mentioned) for layout in candidates]
    return scores.index(max(scores))
