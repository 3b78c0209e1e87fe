"""Ports have no order, so a map of nodes leaves open which link of the pattern falls on which link of the state."""

from __future__ import annotations

from math import factorial
from typing import Final

from big2prism_runtime.graph.nodes import NO_LINK, Link, Node
from big2prism_runtime.interrupts import allow_interrupt


class Bundle:
    """Links of a pattern that can trade places. Each has `times[i]` ports on the node `ends[i]`.

    A bundle is given a set of links and not each order of them, so many ports cost no more than few.
    `degree` is 0 unless the links must fall on closed links with just so many ports.
    """

    def __init__(self, ends: list[int], times: list[int], degree: int) -> None:
        self.links: Final[list[int]] = []
        self.ends: Final = ends
        self.times: Final = times
        self.degree: Final = degree

    def orders(self, links: list[Link]) -> int:
        """The number of different orders of the links that it was given."""
        count, run = factorial(len(self.links)), 1
        for position in range(1, len(self.links)):
            run = run + 1 if links[self.links[position]] is links[self.links[position - 1]] else 1
            count //= run
        return count


def _sort(links: list[Link]) -> None:
    """By insertion, which compiled code does without any call."""
    for position in range(1, len(links)):
        link, hole = links[position], position
        while hole and links[hole - 1].serial > link.serial:
            links[hole] = links[hole - 1]
            hole -= 1
        links[hole] = link


class Dealer:
    """Deals the ports of some nodes out to bundles in every way. A deal has a link for each link of the pattern."""

    def __init__(self, bundles: list[Bundle], link_count: int) -> None:
        # Those with the fewest choices first. The last on a node takes what is left.
        self._bundles: Final = sorted(bundles, key=lambda b: (not b.degree, -sum(b.times), len(b.links)))
        self._link_count: Final = link_count
        last = {end: bundle for bundle in self._bundles for end in bundle.ends}
        self._takes_the_rest: Final = [b.times == [1] and not b.degree and last[b.ends[0]] is b for b in self._bundles]

    def deals(self, nodes: list[Node]) -> list[list[Link]]:
        found: list[list[Link]] = []
        self._deal(0, [node.ports.copy() for node in nodes], [NO_LINK] * self._link_count, found)
        return found

    def _deal(self, position: int, left: list[list[Link]], links: list[Link], found: list[list[Link]]) -> None:
        if position == len(self._bundles):
            found.append(links.copy())
            return
        bundle = self._bundles[position]
        if self._takes_the_rest[position]:
            rest = left[bundle.ends[0]].copy()
            _sort(rest)
            for index, link in enumerate(bundle.links):
                links[link] = rest[index]
            self._deal(position + 1, left, links, found)
            return
        offered = _offered(bundle, left)
        if len(offered) >= len(bundle.links):
            self._choose(position, offered, 0, 0, left, links, found)

    def _choose(
        self,
        position: int,
        offered: list[Link],
        first: int,
        taken: int,
        left: list[list[Link]],
        links: list[Link],
        found: list[list[Link]],
    ) -> None:
        bundle = self._bundles[position]
        if taken == len(bundle.links):
            self._deal(position + 1, left, links, found)
            return
        if taken == 1:
            allow_interrupt()
        for index in range(first, len(offered) - len(bundle.links) + taken + 1):
            link = offered[index]
            if index == first or link is not offered[index - 1]:
                links[bundle.links[taken]] = link
                for end in range(len(bundle.ends)):
                    for _ in range(bundle.times[end]):
                        left[bundle.ends[end]].remove(link)
                self._choose(position, offered, index + 1, taken + 1, left, links, found)
                for end in range(len(bundle.ends)):
                    for _ in range(bundle.times[end]):
                        left[bundle.ends[end]].append(link)


def _offered(bundle: Bundle, left: list[list[Link]]) -> list[Link]:
    """In a fixed order, and each link as often as the bundle could take it."""
    offered: list[Link] = []
    for link in left[bundle.ends[0]]:
        if not bundle.degree or (link.degree == bundle.degree and not link.is_open):
            wanted = offered.count(link) + 1
            for end in range(len(bundle.ends)):
                if left[bundle.ends[end]].count(link) < wanted * bundle.times[end]:
                    break
            else:
                offered.append(link)
    _sort(offered)
    return offered
