"""Compiles a pattern into a plan of joins. `match` and `presence` run the plans.

A match is a flat tuple, a row. The row of a pattern node holds the tree it matched, the links
on its ports, the values of its slots, and then the rows of its children. The plan knows each
column. A variable is a link of the pattern, or ~i for slot i.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Slot
from big2prism_runtime.forest.screen import Screen

Pairs = list[tuple[int, int]]


class Layout:
    """The columns of a row."""

    def __init__(self) -> None:
        self.length = 0
        self.variables: Final[dict[int, int]] = {}
        self.nodes: Final[dict[int, int]] = {}

    def append(self, other: Layout) -> Pairs:
        """Add the other's columns. Returns the pairs (ours, theirs) that must hold equal values."""
        checks: Pairs = []
        for variable, column in other.variables.items():
            if variable in self.variables:
                checks.append((self.variables[variable], column))
            else:
                self.variables[variable] = self.length + column
        for node, column in other.nodes.items():
            self.nodes[node] = self.length + column
        self.length += other.length
        return checks


class Member:
    """`copies` identical siblings of the pattern, and how their row joins the row so far."""

    def __init__(self, node: Node, copies: int) -> None:
        self.node: Final = node
        self.copies = copies
        self.column = -1
        self.checks: Pairs = []
        # Earlier siblings that may take the same tree, as (column, copies).
        self.rivals: Pairs = []
        # An earlier sibling that can trade places with this one, so one order is enough.
        self.like_column = -1


class Family:
    """The children of a pattern node or region.

    Where only presence matters, `free` holds those that share no variable with the rest of the
    pattern. They get no columns: it is enough that trees are left for them.
    """

    def __init__(self, bound: list[Member], free: list[Member]) -> None:
        self.bound: Final = bound
        self.free: Final = free
        self.bits = 0
        self.width = 0
        names: set[str] = set()
        # Whether the screen's word on these children is final.
        self.screened = not bound
        for member in bound + free:
            self.bits |= member.node.bit
            self.width += member.copies
            if member.copies > 1 or member.node.name in names or not member.node.screened:
                self.screened = False
            names.add(member.node.name)


class Node:
    def __init__(self, index: int, name: str, has_site: bool) -> None:
        self.index: Final = index
        self.name: Final = name
        self.has_site: Final = has_site
        self.layout: Final = Layout()
        self.bit = 0
        self.loose = 0
        # For each port with a column, whether its link has other ports and so cannot be loose.
        self.joined: list[bool] = []
        self.captures: list[int] = []
        self.checks: Pairs = []
        self.family = Family([], [])
        self.screened = False
        # The ports in this subpattern, by link; and numbers that are equal for like subpatterns.
        self.ports: dict[int, int] = {}
        self.likeness = -1
        self.needs_columns = False


class Region:
    def __init__(self, index: int, family: Family, layout: Layout, bit: int) -> None:
        self.index: Final = index
        self.family: Final = family
        self.layout: Final = layout
        self.bit: Final = bit
        self.checks: Pairs = []
        self.repeats_previous = False
        # The closed links among its columns, as (column, degree).
        self.closed: Pairs = []
        # How many hits to keep for each subtree, where any few will do; otherwise 0.
        self.enough = 0


class Plan:
    """With `presence_only`, matches are not told apart, and their rows cannot be rewritten."""

    def __init__(self, pattern: Bigraph, screen: Screen, presence_only: bool) -> None:
        self.pattern: Final = pattern
        self.presence_only: Final = presence_only
        self.degrees: Final = pattern.degrees()
        self.open: Final = set(pattern.outer.values())
        self._screen: Final = screen
        self._likenesses: Final[dict[object, int]] = {}
        self._children: Final = pattern.children()
        self._with_site: Final = {parents[0] for parents in pattern.sites}
        self.nodes: Final[dict[int, Node]] = {}
        for index in range(len(pattern.controls) - 1, -1, -1):
            self.nodes[index] = self._node(index)
        self.layout: Final = Layout()
        self.regions: Final = self._regions()
        self.bits = 0
        for region in self.regions:
            self.bits |= region.bit
        columns = self.layout.variables
        self.closed: Final = self._closed(self.layout)
        self.slots: Final = [(~v, columns[v]) for v in sorted(columns, reverse=True) if v < 0]

    def _closed(self, layout: Layout) -> Pairs:
        return [(column, self.degrees[v]) for v, column in layout.variables.items() if v >= 0 and v not in self.open]

    def _is_loose(self, link: int) -> bool:
        return self.degrees[link] == 1 and link not in self.open

    def _node(self, index: int) -> Node:
        name, arguments = self.pattern.controls[index]
        ports = self.pattern.ports[index]
        node = Node(index, name, index in self._with_site)
        node.loose = len([link for link in ports if self._is_loose(link)])
        links = [k for k in ports if self.degrees[k] > 1 or (k in self.open and not self.presence_only)]
        variables = sorted(links)
        node.joined = [self.degrees[link] > 1 for link in variables]
        for position, argument in enumerate(arguments):
            if isinstance(argument, Slot):
                node.captures.append(position)
                variables.append(~argument.index)
        layout = node.layout
        layout.nodes[index] = 0
        layout.length = 1 + len(variables)
        for offset, variable in enumerate(variables):
            if layout.variables.setdefault(variable, 1 + offset) != 1 + offset:
                node.checks.append((layout.variables[variable], 1 + offset))
        for link in links:
            node.ports[link] = node.ports.get(link, 0) + 1
        kids = [self.nodes[child] for child in self._children[index]]
        for kid in kids:
            for link, count in kid.ports.items():
                node.ports[link] = node.ports.get(link, 0) + count
        node.family = family = self._family(kids, layout)
        node.bit = self._screen.node(
            name, arguments, len(ports), node.loose, family.bits, family.width, not node.has_site
        )
        node.screened = family.screened and not variables
        node.needs_columns = any(
            v < 0 or v not in self.open or node.ports[v] < self.degrees[v] for v in layout.variables
        )
        # In a redex each site is its own, since the reactum may treat them differently.
        site = index if node.has_site and not self.presence_only else node.has_site - 2
        kinds = tuple(sorted([kid.likeness for kid in kids]))
        likeness = (name, arguments, len(ports), node.loose, tuple(variables), site, kinds)
        node.likeness = self._likenesses.setdefault(likeness, len(self._likenesses))
        return node

    def _family(self, kids: list[Node], layout: Layout) -> Family:
        members: dict[object, Member] = {}
        for kid in kids:
            is_free = self.presence_only and not kid.needs_columns
            # Like siblings have the same variables. Where those decide the tree, they all take it.
            key = kid.likeness if is_free or not self._is_undecided(kid) else kid
            if key in members:
                members[key].copies += 1
            else:
                members[key] = Member(kid, 1)
        free = [m for m in members.values() if self.presence_only and not m.node.needs_columns]
        waiting = [m for m in members.values() if not self.presence_only or m.node.needs_columns]
        bound: list[Member] = []
        while waiting:
            member = waiting.pop(_best_next([m.node.layout for m in waiting], layout))
            member.column = layout.length
            member.checks = layout.append(member.node.layout)
            for earlier in bound:
                if earlier.node.name == member.node.name:
                    member.rivals.append((earlier.column, earlier.copies))
                    if self.presence_only and earlier.node.likeness == member.node.likeness:
                        member.like_column = earlier.column
            bound.append(member)
        return Family(bound, free)

    def _is_undecided(self, node: Node) -> bool:
        """Whether different trees can match the subpattern with the same values of its variables."""
        ports = len(self.pattern.ports[node.index])
        if node.has_site or node.family.free or len(node.joined) + node.loose < ports:
            return True
        return any([self._is_undecided(member.node) for member in node.family.bound])

    def _regions(self) -> list[Region]:
        likeness: dict[Region, list[int]] = {}
        for index in range(self.pattern.regions):
            kids = [self.nodes[child] for child in self._children[~index]]
            if kids:
                layout = Layout()
                family = self._family(kids, layout)
                region = Region(index, family, layout, self._screen.region(family.bits, family.width))
                likeness[region] = sorted([kid.likeness for kid in kids])
        waiting = sorted(likeness, key=lambda region: likeness[region])
        regions: list[Region] = []
        while waiting:
            if regions and self.presence_only and likeness[waiting[0]] == likeness[regions[-1]]:
                region = waiting.pop(0)
            else:
                region = waiting.pop(_best_next([r.layout for r in waiting], self.layout))
            region.repeats_previous = bool(regions) and likeness[region] == likeness[regions[-1]]
            region.checks = self.layout.append(region.layout)
            region.closed = self._closed(region.layout)
            regions.append(region)
        return regions


def _best_next(candidates: list[Layout], known: Layout) -> int:
    """Follow links from what is matched already; failing that, take the largest subpattern."""
    best = 0
    best_score = -1
    for index, candidate in enumerate(candidates):
        score = len(candidate.nodes)
        for variable in candidate.variables:
            if variable in known.variables:
                score += 1 << 20
        if score > best_score:
            best, best_score = index, score
    return best
