"""How many occurrences a match stands for."""

from __future__ import annotations

from fractions import Fraction
from math import comb
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.forest.automorphisms import Automorphisms
from big2prism_runtime.forest.embedding import Embedding, Hit, Match
from big2prism_runtime.forest.filter import Filter
from big2prism_runtime.forest.graft import edits_at, graft, ways_to_take
from big2prism_runtime.forest.index import Index
from big2prism_runtime.forest.match import Matcher, Orbits, taken
from big2prism_runtime.forest.plan import Plan
from big2prism_runtime.forest.ports import arrangements
from big2prism_runtime.forest.tree import LOOSE, Change, Tree
from big2prism_runtime.orbits import ways_to_enter
from big2prism_runtime.symmetry import Symmetries


class _Doubled:
    """`links` closed links of the redex with the same ports, which an open name could trade places with."""

    def __init__(self, ports_by_column: dict[int, int], degree: int, links: int) -> None:
        self._ports: Final = list(ports_by_column.items())
        self._degree: Final = degree
        self._links: Final = links

    def maps(self, index: Index, trees: tuple[Tree, ...], state: Tree) -> int:
        """Where the state has more links with just those ports, each choice is an occurrence."""
        fitting = [
            link
            for link in set(trees[self._ports[0][0]].head.ports)
            if index.degree(state, link) == self._degree
            and all([trees[column].head.ports.count(link) == ports for column, ports in self._ports])
        ]
        return comb(len(fitting), self._links)


class Counting:
    """An occurrence is a map of the nodes and closed links. Matches that differ in their open names share one."""

    def __init__(self, plan: Plan) -> None:
        self._plan: Final = plan
        pattern, columns = plan.pattern, plan.layout.nodes
        self._parents: Final = [column for node, column in columns.items() if plan.nodes[node].kids.bound]
        self._has_loose_choices: Final = any([0 < plan.nodes[n].loose < len(pattern.ports[n]) for n in columns])
        self._has_link_choices: Final = _has_link_choices(plan)
        self._doubled: Final[list[_Doubled]] = []
        alike: dict[tuple[int, ...], list[int]] = {}
        for link, degree in enumerate(plan.degrees):
            if degree > 1 and link not in plan.open:
                nodes = [node for node, ports in enumerate(pattern.ports) for port in ports if port == link]
                if all([not plan.open.isdisjoint(pattern.ports[node]) for node in nodes]):
                    alike.setdefault(tuple(nodes), []).append(link)
        for ends, links in alike.items():
            ports = {columns[node]: ends.count(node) for node in ends if node in columns}
            self._doubled.append(_Doubled(ports, len(ends), len(links)))
        # Whether, in a state without orbits, `of_embedding` and the ways to graft are all there is to count.
        self.is_simple: Final = not self._has_link_choices and not self._doubled

    def of_embedding(self, embedding: Embedding) -> int:
        """The factor that is the same in every state."""
        return embedding.weight * self._link_orders(embedding) * self._inside(embedding.trees)

    def in_state(self, matcher: Matcher, state: Tree, match: Match) -> int:
        """The other factor, but for the ways to graft. It is 0 if another match stands for this one."""
        ways = 1 if matcher.orbits is None else self._in_orbits(matcher.orbits, state, match)
        for doubled in self._doubled:
            ways *= doubled.maps(matcher.index, match.embedding.trees, state)
        return ways

    def _link_orders(self, embedding: Embedding) -> int:
        orders = 1
        for columns in self._plan.link_classes:
            orders *= arrangements([embedding.values[column] for column in columns])
        return orders

    def _inside(self, trees: tuple[Tree, ...]) -> int:
        """The choices among identical children below the redex's top level, and among loose ports."""
        plan = self._plan
        if not self._has_loose_choices and not any([trees[column].has_repeats() for column in self._parents]):
            return 1
        columns = plan.layout.nodes
        ways: dict[int, int] = {}
        for index in sorted(columns, reverse=True):
            node = plan.nodes[index]
            parent = trees[columns[index]]
            used: dict[Tree, int] = {}
            count = comb(parent.head.ports.count(LOOSE), node.loose) if node.loose else 1
            for member in node.kids.bound:
                kid = trees[columns[member.node.index]]
                count *= ways_to_take(parent.count_of(kid) - used.get(kid, 0), member.copies)
                count *= pow(ways[member.node.index], member.copies)
                used[kid] = used.get(kid, 0) + member.copies
            ways[index] = count
        total = 1
        for region in plan.regions:
            for member in region.kids.bound:
                total *= pow(ways[member.node.index], member.copies)
        return total

    def link_choices(self, found: list[Match]) -> list[int] | None:
        """For each match, how many have its nodes and differ only in their links. None if no others can."""
        if not self._has_link_choices:
            return None
        images = [_image(match) for match in found]
        tally: dict[tuple[Tree | None, ...], int] = {}
        for position, image in enumerate(images):
            tally[image] = tally.get(image, 0) + self._link_orders(found[position].embedding)
        return [tally[image] for image in images]

    def _in_orbits(self, orbits: Orbits, state: Tree, match: Match) -> int:
        parents = self._plan.pattern.parents
        visits: list[tuple[Tree, Tree]] = []
        for region, hit in zip(self._plan.regions, match.hits, strict=True):
            place = state
            while hit.tree is not place:
                visits.append((place, hit.tree))
                place, hit = hit.tree, hit.inner()
            columns, trees = region.layout.nodes, hit.embedding.trees
            for node, column in columns.items():
                parent = parents[node][0]
                visits.append((place if parent < 0 else trees[columns[parent]], trees[column]))
        ways = 1
        entered: dict[int, int] = {}
        for place, kid in visits:
            if place in orbits and kid in orbits[place]:
                ways *= ways_to_enter(orbits[place][kid], entered)
        return ways


class Counter:
    """Counts the occurrences of a pattern as those of a rule that changes nothing."""

    def __init__(self, pattern: Bigraph, tests: Filter) -> None:
        self._plan: Final = Plan(pattern, Automorphisms(pattern), tests, False)
        self._counting: Final = Counting(self._plan)
        self._symmetries: Final = Symmetries(pattern)

    def occurrences(self, matcher: Matcher, state: Tree) -> dict[Values, int]:
        plan, counting = self._plan, self._counting
        if not plan.regions:
            return {(): 1}
        found = matcher.matches(plan, state) if state.verdict.contains_all(plan.tests) else []
        choices = counting.link_choices(found)
        # By the values of the slots, and by the number of matches that share an occurrence.
        sums: dict[tuple[Values, int], int] = {}
        for position, match in enumerate(found):
            matcher.store.tick()
            ways = counting.in_state(matcher, state, match)
            if ways:
                ways *= counting.of_embedding(match.embedding) * self._placings(matcher, state, match)
            if ways:
                key = (plan.slot_values(match.embedding), 1 if choices is None else choices[position])
                sums[key] = sums.get(key, 0) + ways
        totals: dict[Values, int | Fraction] = {}
        for (values, shares), ways in sums.items():
            totals[values] = totals.get(values, 0) + (ways if shares == 1 else Fraction(ways, shares))
        return {values: total // self._symmetries.of_values(values) for values, total in totals.items()}

    def _placings(self, matcher: Matcher, state: Tree, match: Match) -> int:
        changes: list[Change] = []
        for index, region in enumerate(self._plan.regions):
            kids = list(taken(region.kids, match.hits[index].embedding, {}).items())
            changes.append(Change(kids, kids))
        return sum([result.ways for result in graft(matcher.store, state, edits_at(match.hits, changes))])


def _image(match: Match) -> tuple[Tree | None, ...]:
    """Tells where the nodes of the pattern lie."""
    trees: list[Tree | None] = list(match.embedding.trees)
    for hit in match.hits:
        below: Hit | None = hit
        while below is not None:
            trees.append(below.tree)
            below = below.below
        trees.append(None)
    return tuple(trees)


def _has_link_choices(plan: Plan) -> bool:
    """Whether a map of the nodes can leave open which link a name stands for."""
    undecided = [{link for link in ports if link in plan.layout.variables} for ports in plan.pattern.ports]
    while True:
        decided = {link for links in undecided if len(links) == 1 for link in links}
        if not decided:
            return any(undecided)
        undecided = [links - decided for links in undecided]
