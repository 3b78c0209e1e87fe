"""Finds siblings that are copies of one another, so that one can be drawn for all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from big2prism_runtime.bigraph import Bigraph

_FEWEST_COPIES = 4


class Copies(NamedTuple):
    """`times` copies of the `members`. Each copy has its `own_links` to itself, and shares all others."""

    members: list[int]
    times: int
    own_links: frozenset[int]


class Places:
    """The place graph, with the sites numbered after the nodes. It never folds things that differ."""

    def __init__(self, bigraph: Bigraph) -> None:
        self.parents = bigraph.parents + bigraph.sites
        self.ports = bigraph.ports + [()] * len(bigraph.sites)
        self.children: dict[int, list[int]] = {place: [] for place in range(-bigraph.regions, len(self.parents))}
        for place, parents in enumerate(self.parents):
            for parent in parents:
                self.children[parent].append(place)
        self._degrees = bigraph.degrees()
        self._named = {*bigraph.outer.values(), *bigraph.inner.values()}
        # Places have one shape if they are alike but for their links. Sites and shared nodes are like no other.
        self._shapes = [0] * len(self.parents)
        numbers: dict[object, int] = {}
        for place in reversed(range(len(self.parents))):
            key: object = place
            if place < len(bigraph.controls) and not self.is_shared(place):
                key = bigraph.controls[place], *sorted(self._shapes[child] for child in self.children[place])
            self._shapes[place] = numbers.setdefault(key, len(numbers))

    def is_shared(self, place: int) -> bool:
        """Whether it has several parents, or none."""
        return len(self.parents[place]) != 1

    def below(self, places: list[int]) -> Iterator[int]:
        """The places and all that only they hold, in an order that depends on shapes as far as it can."""
        pending = sorted(places, key=self._shapes.__getitem__)
        while pending:
            yield (place := pending.pop())
            own = [child for child in self.children[place] if not self.is_shared(child)]
            pending += sorted(own, key=self._shapes.__getitem__)

    def fold(self, siblings: list[int]) -> list[int | Copies]:
        """Copies stand where the first of them stood."""
        counts = Counter(self._shapes[sibling] for sibling in siblings)
        common = [sibling for sibling in siblings if counts[self._shapes[sibling]] >= _FEWEST_COPIES]
        result: dict[int, int | Copies] = {sibling: sibling for sibling in siblings}
        if common:
            self._fold_groups([group for group in self._linked_groups(common) if len(group) > 1], result)
            self._fold_groups([[sibling] for sibling in common if result.get(sibling) == sibling], result)
        return list(result.values())

    def _fold_groups(self, groups: list[list[int]], result: dict[int, int | Copies]) -> None:
        alike: dict[object, list[list[int]]] = {}
        for group in groups:
            alike.setdefault(self._key(group), []).append(group)
        for first, *others in alike.values():
            if len(others) + 1 >= _FEWEST_COPIES:
                result[first[0]] = Copies(first, len(others) + 1, self._own_links(first))
                for member in first[1:] + [member for group in others for member in group]:
                    del result[member]

    def _own_links(self, places: list[int]) -> frozenset[int]:
        ports = Counter(link for place in self.below(places) for link in self.ports[place])
        return frozenset(link for link, count in ports.items() if count == self._degrees[link]) - self._named

    def _key(self, group: list[int]) -> object:
        own = self._own_links(group)
        numbers: dict[int, int] = {}

        def links(place: int) -> list[int]:
            return sorted(
                ~numbers.setdefault(link, len(numbers)) if link in own else link for link in self.ports[place]
            )

        return tuple((self._shapes[place], *links(place)) for place in self.below(group))

    def _linked_groups(self, siblings: list[int]) -> Iterator[list[int]]:
        """The siblings that hang together by closed links which reach nothing else."""
        own = self._own_links(siblings)
        links = {s: [link for place in self.below([s]) for link in self.ports[place] if link in own] for s in siblings}
        holders: dict[int, list[int]] = {}
        for sibling in siblings:
            for link in links[sibling]:
                holders.setdefault(link, []).append(sibling)
        seen: set[int] = set()
        for sibling in siblings:
            group, pending = [], [sibling]
            while pending:
                if (member := pending.pop()) not in seen:
                    seen.add(member)
                    group.append(member)
                    pending += [other for link in links[member] for other in holders.pop(link, [])]
            yield sorted(group)
