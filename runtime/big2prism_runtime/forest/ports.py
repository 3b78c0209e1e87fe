"""Ports are unordered, so the links of a pattern node may lie on a node's ports in any order."""

from __future__ import annotations

from math import factorial
from typing import Final

from big2prism_runtime.forest.embedding import Embedding
from big2prism_runtime.forest.tree import LOOSE, Head


class LinkClass:
    """Interchangeable links, each with `ports` ports on a node. They take their values in ascending order only."""

    def __init__(self, links: list[int], ports: int, may_be_loose: bool) -> None:
        self.links: Final = links
        self.ports: Final = ports
        self.may_be_loose: Final = may_be_loose


def arrangements(items: list[int]) -> int:
    """In how many orders the items can be, where equal ones are next to each other."""
    ways: int = factorial(len(items))
    run = 1
    for index in range(1, len(items)):
        run = run + 1 if items[index] == items[index - 1] else 1
        ways //= run
    return ways


def free_ports(head: Head, loose: int) -> dict[int, int]:
    """The number of ports on each link, ascending, once so many loose ones are taken."""
    free: dict[int, int] = {}
    for link in head.ports[loose:]:
        free[link] = free.get(link, 0) + 1
    return free


def assignments(classes: list[LinkClass], free: dict[int, int]) -> list[tuple[int, ...]]:
    """Each way to put the links on free ports."""
    if not classes:
        return [()]
    first = classes[0]
    usable = [link for link in free if first.may_be_loose or link != LOOSE]
    found: list[tuple[int, ...]] = []
    for choice in _selections(usable, [free[link] // first.ports for link in usable], len(first.links)):
        left = free.copy()
        for link in choice:
            left[link] -= first.ports
        found.extend([choice + rest for rest in assignments(classes[1:], left)])
    return found


def _selections(links: list[int], supply: list[int], wanted: int) -> list[tuple[int, ...]]:
    """The multisets of so many links, in lexicographic order."""
    if wanted == 0:
        return [()]
    found: list[tuple[int, ...]] = []
    later = sum(supply)
    for index, link in enumerate(links):
        later -= supply[index]
        for taken in range(min(wanted, supply[index]), max(1, wanted - later) - 1, -1):
            rests = _selections(links[index + 1 :], supply[index + 1 :], wanted - taken)
            found.extend([tuple([link] * taken) + rest for rest in rests])
    return found


class Hub:
    """A pattern node with too many links to try their orders. Other nodes bind those they can, and it checks them.

    `column` is its own in an embedding, and `columns` has those of the links that are bound so far.
    """

    def __init__(self, column: int, loose: int, classes: list[LinkClass], columns: dict[int, int]) -> None:
        self._column: Final = column
        self._loose: Final = loose
        self._bound: Final = [(columns[link], c.ports) for c in classes for link in c.links if link in columns]
        # Interchangeable links lie on the same nodes, so they are bound together.
        self.unbound: Final = [c for c in classes if c.links[0] not in columns]

    def ports_left(self, embedding: Embedding) -> dict[int, int] | None:
        """None if the node lacks a port for a bound link."""
        free = free_ports(embedding.trees[self._column].head, self._loose)
        for column, ports in self._bound:
            link = embedding.values[column]
            if free.get(link, 0) < ports:
                return None
            free[link] -= ports
        return free


def completions(hubs: list[Hub], embedding: Embedding) -> list[Embedding]:
    """The embedding with values for the links that lie on hubs only."""
    found = [embedding]
    for hub in hubs:
        longer: list[Embedding] = []
        for known in found:
            free = hub.ports_left(known)
            if free is not None:
                for values in assignments(hub.unbound, free):
                    longer.append(Embedding(known.trees, known.values + values, known.weight))
        found = longer
    return found
