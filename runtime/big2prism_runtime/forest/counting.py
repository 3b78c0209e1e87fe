"""How many occurrences a match stands for."""

from __future__ import annotations

from fractions import Fraction
from math import comb
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.forest.graft import graft, ways_to_take
from big2prism_runtime.forest.match import Hit, Match, Row, Twins, matches, taken
from big2prism_runtime.forest.plan import Plan
from big2prism_runtime.forest.screen import Screen
from big2prism_runtime.forest.tree import LOOSE, Store, Tree
from big2prism_runtime.symmetry import Symmetries
from big2prism_runtime.twins import ways_to_enter


class Counting:
    def __init__(self, plan: Plan) -> None:
        self._plan: Final = plan
        pattern, columns = plan.pattern, plan.layout.nodes
        self._parents: Final = [column for node, column in columns.items() if plan.nodes[node].family.bound]
        self._has_loose_choices: Final = any([plan.nodes[n].loose and plan.nodes[n].joined for n in columns])
        self.has_link_choices: Final = _has_link_choices(plan)
        # Closed links of the redex that an open name could trade places with: their ports by column, their
        # degree, and how many closed links have just those ports.
        self.doubled: Final[list[tuple[list[tuple[int, int]], int, int]]] = []
        alike: dict[tuple[int, ...], list[int]] = {}
        for link, degree in enumerate(plan.degrees):
            if degree > 1 and link not in plan.open:
                nodes = [node for node, ports in enumerate(pattern.ports) for port in ports if port == link]
                if all([not plan.open.isdisjoint(pattern.ports[node]) for node in nodes]):
                    alike.setdefault(tuple(nodes), []).append(link)
        for ends, links in alike.items():
            ports = [(columns[node], ends.count(node)) for node in set(ends) if node in columns]
            self.doubled.append((ports, len(ends), len(links)))

    def inside(self, row: Row) -> int:
        """The maps of the nodes below the redex's top level, and of its loose links, that the row stands for."""
        plan = self._plan
        if not self._has_loose_choices:
            for column in self._parents:
                tree: Tree = row[column]
                if tree.width > len(tree.kids):
                    break
            else:
                return 1
        columns = plan.layout.nodes
        ways: dict[int, int] = {}
        for index in sorted(columns, reverse=True):
            node = plan.nodes[index]
            parent: Tree = row[columns[index]]
            used: dict[Tree, int] = {}
            count = comb(parent.head.ports.count(LOOSE), node.loose) if node.loose else 1
            for member in node.family.bound:
                kid: Tree = row[columns[member.node.index]]
                count *= ways_to_take(parent.count_of(kid) - used.get(kid, 0), member.copies)
                count *= pow(ways[member.node.index], member.copies)
                used[kid] = used.get(kid, 0) + member.copies
            ways[index] = count
        total = 1
        for region in plan.regions:
            for member in region.family.bound:
                total *= pow(ways[member.node.index], member.copies)
        return total

    def closed_link_maps(self, store: Store, row: Row, state: Tree) -> int:
        """Where the state has several links with just the ports of a closed one, each choice is an occurrence."""
        degrees = store.degrees(state)
        ways = 1
        for ports, degree, wanted in self.doubled:
            fitting = [
                link
                for link in set(row[ports[0][0]].head.ports)
                if degrees.get(link, 0) == degree and all([row[c].head.ports.count(link) == n for c, n in ports])
            ]
            ways *= comb(len(fitting), wanted)
        return ways

    def link_choices(self, found: list[Match]) -> list[int]:
        """For each match, how many have its nodes and differ only in their links."""
        keys: list[Row] = []
        tally: dict[Row, int] = {}
        for match in found:
            parts: list[object] = [match.row[column] for column in self._plan.layout.nodes.values()]
            for hit in match.hits:
                below: Hit | None = hit
                while below is not None:
                    parts.append(below.tree)
                    below = below.below
                parts.append(None)
            keys.append(tuple(parts))
            tally[keys[-1]] = tally.get(keys[-1], 0) + 1
        return [tally[key] for key in keys]

    def among_twins(self, twins: Twins, state: Tree, match: Match) -> int:
        """The matches that this one stands for, or 0 if another stands for it."""
        parents = self._plan.pattern.parents
        visits: list[tuple[Tree, Tree]] = []
        for region, hit in zip(self._plan.regions, match.hits, strict=True):
            place = state
            while hit.tree is not place:
                visits.append((place, hit.tree))
                place, hit = hit.tree, hit.inner()
            columns = region.layout.nodes
            for node, column in columns.items():
                parent = parents[node][0]
                visits.append((place if parent < 0 else hit.row[columns[parent]], hit.row[column]))
        ways = 1
        entered: dict[int, int] = {}
        for place, kid in visits:
            if place in twins and kid in twins[place]:
                ways *= ways_to_enter(twins[place][kid], entered)
        return ways


class Counter:
    """Counts the occurrences of a pattern as those of a rule that changes nothing."""

    def __init__(self, pattern: Bigraph, screen: Screen) -> None:
        self._plan: Final = Plan(pattern, screen, False)
        self._counting: Final = Counting(self._plan)
        self._symmetries: Final = Symmetries(pattern)

    def occurrences(self, store: Store, state: Tree, twins: Twins | None) -> dict[Values, int]:
        plan, counting = self._plan, self._counting
        if not plan.regions:
            return {(): 1}
        found = matches(store, plan, state, twins)
        totals: dict[Values, Fraction] = {}
        for match, choices in zip(found, counting.link_choices(found), strict=True):
            ways = counting.inside(match.row) * counting.closed_link_maps(store, match.row, state)
            if twins is not None:
                ways *= counting.among_twins(twins, state, match)
            edits = []
            for region, hit in zip(plan.regions, match.hits, strict=True):
                kids = list(taken(region.family, hit.row, {}).items())
                edits.append((hit, store.change(kids, kids)))
            ways *= sum([placings for placings, _ in graft(store, state, edits)])
            if ways:
                values = tuple([match.row[column] for _, column in plan.slots])
                totals[values] = totals.get(values, 0) + Fraction(ways, choices)
        return {values: total // self._symmetries.of_values(values) for values, total in totals.items()}


def _has_link_choices(plan: Plan) -> bool:
    """Whether a map of the nodes can leave open which link a name stands for."""
    undecided = [{link for link in ports if link in plan.layout.variables} for ports in plan.pattern.ports]
    while True:
        decided = {link for links in undecided if len(links) == 1 for link in links}
        if not decided:
            return any(undecided)
        undecided = [links - decided for links in undecided]
