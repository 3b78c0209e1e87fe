"""Matching in bigraphs with sharing, by backtracking."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Slot
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.twins import Seat, ways_to_enter


class Target:
    """A ground bigraph, or a part of one, indexed for matching."""

    def __init__(self, bigraph: Bigraph, degrees: list[int]) -> None:
        self.bigraph: Final = bigraph
        self.degrees: Final = degrees
        self.open: Final = set(bigraph.outer.values())
        self.children: Final = bigraph.children()
        self.by_name: Final[dict[str, list[int]]] = {}
        self.by_link: Final[dict[int, list[int]]] = {}
        self._seats: list[list[Seat]] | None = None
        for node, control in enumerate(bigraph.controls):
            self.by_name.setdefault(control[0], []).append(node)
            for link in dict.fromkeys(bigraph.ports[node]):
                self.by_link.setdefault(link, []).append(node)

    def seats(self) -> list[list[Seat]]:
        """For each node, the twins that it is or lies in: siblings that differ at most in links with one port."""
        if self._seats is None:
            bigraph = self.bigraph
            size = len(bigraph.controls)
            kinds: dict[object, int] = {}
            kind_of = [0] * size
            alike: dict[object, list[int]] = {}
            for node in range(size - 1, -1, -1):
                links = [-1 if self.degrees[k] == 1 and k not in self.open else k for k in bigraph.ports[node]]
                inside = [kind_of[c] if len(bigraph.parents[c]) == 1 else ~c for c in self.children[node]]
                kind = (bigraph.controls[node], tuple(sorted(links)), tuple(sorted(inside)))
                kind_of[node] = kinds.setdefault(kind, len(kinds))
                alike.setdefault((kind_of[node], bigraph.parents[node]), []).append(node)
            seats: list[list[Seat]] = [[] for _ in range(size)]
            for twins in alike.values():
                if len(twins) > 1:
                    for position, node in enumerate(reversed(twins)):
                        seats[node].append((twins[0], position, len(twins)))
            for node, parents in enumerate(bigraph.parents):
                if len(parents) == 1 and parents[0] >= 0 and seats[parents[0]]:
                    seats[node] = seats[parents[0]] + seats[node]
            self._seats = seats
        return self._seats

    def descendants(self, nodes: list[int]) -> set[int]:
        """These nodes and all below them."""
        found = set(nodes)
        stack = list(found)
        while stack:
            for child in self.children[stack.pop()]:
                if child not in found:
                    found.add(child)
                    stack.append(child)
        return found


class Embedding:
    """A map of the pattern's nodes, and the parts into which it cuts the target. It stands for `ways` maps."""

    def __init__(self, nodes: list[int], values: dict[int, object], ways: int) -> None:
        self.ways = ways
        self.nodes: Final = nodes
        self.values: Final = values
        self.region_parents: list[list[int]] = []
        self.site_children: list[list[int]] = []
        self.parameter: set[int] = set()
        self.link_choices: list[dict[int, int]] = []


class Pattern:
    def __init__(self, bigraph: Bigraph) -> None:
        self.bigraph: Final = bigraph
        self.degrees: Final = bigraph.degrees()
        self.open: Final = set(bigraph.outer.values())
        self.children: Final = bigraph.children()
        named = self.open.union(bigraph.inner.values())
        self.closed: Final = [link for link, degree in enumerate(self.degrees) if degree and link not in named]
        self.with_site: Final = {parent for parents in bigraph.sites for parent in parents}
        self.names: Final = {name for name, _ in bigraph.controls}
        self.order: Final = self._connected_order()

    def _connected_order(self) -> list[int]:
        bigraph = self.bigraph
        order: list[int] = []
        near: set[int] = set()
        waiting = list(range(len(bigraph.controls)))
        while waiting:
            node = next((n for n in waiting if n in near), waiting[0])
            waiting.remove(node)
            order.append(node)
            near.update(bigraph.parents[node], self.children[node])
            near.update([n for n in waiting if set(bigraph.ports[n]) & set(bigraph.ports[node])])
        return order

    def embeddings(self, target: Target) -> Iterator[Embedding]:
        if all([name in target.by_name for name in self.names]):
            yield from self._extend(target, {}, {}, [{}], {}, 1)

    def _extend(
        self,
        target: Target,
        image: dict[int, int],
        values: dict[int, object],
        choices: list[dict[int, int]],
        entered: dict[int, int],
        ways: int,
    ) -> Iterator[Embedding]:
        if len(image) == len(self.order):
            embedding = Embedding([image[node] for node in range(len(image))], values, ways)
            if self._cut(target, embedding):
                embedding.link_choices = [c for c in choices if self._closed_links_fit(target, embedding, c)]
                if embedding.link_choices:
                    # Each choice of links for the closed ones is an occurrence, and not only each choice of nodes.
                    embedding.ways *= len({frozenset([c[k] for k in self.closed]) for c in embedding.link_choices})
                    yield embedding
            return
        allow_interrupt()
        node = self.order[len(image)]
        seats = target.seats()
        for candidate in self._candidates(target, node, image):
            now_entered = dict(entered) if seats[candidate] else entered
            more = ways_to_enter(seats[candidate], now_entered)
            if more and self._place_fits(target, node, candidate, image):
                bound = self._bind(node, target.bigraph.controls[candidate][1], values)
                linked = [] if bound is None else self._link(node, target.bigraph.ports[candidate], choices)
                if bound is not None and linked:
                    yield from self._extend(target, {**image, node: candidate}, bound, linked, now_entered, ways * more)

    def _candidates(self, target: Target, node: int, image: dict[int, int]) -> list[int]:
        for parent in self.bigraph.parents[node]:
            if parent in image:
                return target.children[image[parent]]
        for child in self.children[node]:
            if child in image:
                return [parent for parent in target.bigraph.parents[image[child]] if parent >= 0]
        return target.by_name[self.bigraph.controls[node][0]]

    def _place_fits(self, target: Target, node: int, candidate: int, image: dict[int, int]) -> bool:
        ours, theirs = self.bigraph, target.bigraph
        if ours.controls[node][0] != theirs.controls[candidate][0]:
            return False
        width, wanted = len(target.children[candidate]), len(self.children[node])
        if width < wanted or (width > wanted and node not in self.with_site):
            return False
        for other, placed in image.items():
            if placed == candidate or (other in ours.parents[node]) != (placed in theirs.parents[candidate]):
                return False
            if (node in ours.parents[other]) != (candidate in theirs.parents[placed]):
                return False
        return True

    def _bind(self, node: int, actual: tuple[object, ...], values: dict[int, object]) -> dict[int, object] | None:
        arguments = self.bigraph.controls[node][1]
        if len(arguments) != len(actual):
            return None
        bound = dict(values)
        for argument, value in zip(arguments, actual, strict=True):
            if (bound.setdefault(argument.index, value) if isinstance(argument, Slot) else argument) != value:
                return None
        return bound

    def _link(self, node: int, ports: tuple[int, ...], choices: list[dict[int, int]]) -> list[dict[int, int]]:
        links = self.bigraph.ports[node]
        if len(links) != len(ports):
            return []
        extended: list[dict[int, int]] = []
        for choice in choices:
            for order in dict.fromkeys(permutations(ports)):
                longer = dict(choice)
                if all([longer.setdefault(link, port) == port for link, port in zip(links, order, strict=True)]):
                    extended.append(longer)
        return extended

    def _cut(self, target: Target, embedding: Embedding) -> bool:
        """Fill in the regions' parents and the sites' children, if the nodes allow any."""
        nodes = embedding.nodes
        matched = set(nodes)
        regions = [{nodes[child] for child in self.children[~r]} for r in range(self.bigraph.regions)]
        sites = [{nodes[parent] for parent in parents if parent >= 0} for parents in self.bigraph.sites]
        above: dict[int, set[int]] = {}
        below: dict[int, set[int]] = {}
        for node in nodes:
            for parent in target.bigraph.parents[node]:
                if parent not in matched:
                    above.setdefault(parent, set()).add(node)
            for child in target.children[node]:
                if child not in matched:
                    below.setdefault(child, set()).add(node)
        region_parents = _share_out(above, regions)
        if region_parents is None:
            return False
        # In a predicate a node and a region may share a site, whose children must then lie in both.
        for site, parents in zip(sites, self.bigraph.sites, strict=True):
            if site:
                site.update([holder for parent in parents if parent < 0 for holder in region_parents[~parent]])
        site_children = _share_out(below, sites, target.bigraph.parents)
        if site_children is None:
            return False
        embedding.region_parents, embedding.site_children = region_parents, site_children
        embedding.parameter = target.descendants(list(below))
        return embedding.parameter.isdisjoint(matched)

    def _closed_links_fit(self, target: Target, embedding: Embedding, choice: dict[int, int]) -> bool:
        images = list(choice.values())
        for link, image in choice.items():
            if link in self.open:
                continue
            if image in target.open or images.count(image) > 1:
                return False
            ports = self.degrees[link]
            if link in self.bigraph.inner.values():
                inside = [node for node in target.by_link[image] if node in embedding.parameter]
                ports += sum([target.bigraph.ports[node].count(image) for node in inside])
            if ports != target.degrees[image]:
                return False
        return True


def _share_out(
    neighbours: dict[int, set[int]], groups: list[set[int]], parents: list[tuple[int, ...]] | None = None
) -> list[list[int]] | None:
    """Each neighbour of the match must touch whole groups: all nodes of a region, or all parents of a site."""
    members: list[list[int]] = [[] for _ in groups]
    for neighbour, touched in neighbours.items():
        covered: set[int] = set()
        for index, group in enumerate(groups):
            if group and group <= (touched if parents is None else set(parents[neighbour])):
                members[index].append(neighbour)
                covered |= group
        if not covered >= touched:
            return None
    return members
