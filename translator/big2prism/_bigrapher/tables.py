"""A bigraph as BigraphER's txt and json files show it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from big2prism._language.values import value_text
from big2prism_runtime.bigraph import Bigraph


class Node(NamedTuple):
    name: str
    text: str
    parameters: list[dict[str, object]]
    arity: int


class Link(NamedTuple):
    """`ports` has the number of ports of each node that is on the link."""

    inner: list[str]
    outer: list[str]
    ports: Counter[int]


def _parameter(value: object) -> tuple[str, object]:
    if isinstance(value, int):
        return "ctrl_int", value
    if isinstance(value, Fraction) and abs(value) < 10**300:
        return "ctrl_float", float(value)
    # A string keeps its quotes, as in BigraphER. So the formula in a family's declaration can be told from it.
    return "ctrl_string", value_text(value)


def _node(name: str, arguments: tuple[object, ...], arity: int) -> Node:
    parameters = [_parameter(argument) for argument in arguments]
    text = f"{name}({','.join(str(value) for _, value in parameters)})" if parameters else name
    return Node(name, text, [{kind: value} for kind, value in parameters], arity)


class Tables:
    """`nestings` has the pairs of parent and child: "rn" for a region and a node, "ns" for a node and a site..."""

    def __init__(self, bigraph: Bigraph) -> None:
        self.regions, self.sites = bigraph.regions, len(bigraph.sites)
        self.nodes = [
            _node(*control, len(ports)) for control, ports in zip(bigraph.controls, bigraph.ports, strict=True)
        ]
        self.nestings: dict[str, list[tuple[int, int]]] = {part: [] for part in ("rn", "rs", "nn", "ns")}
        for kind, children in (("n", bigraph.parents), ("s", bigraph.sites)):
            for child, parents in enumerate(children):
                for parent in parents:
                    self.nestings[("r" if parent < 0 else "n") + kind].append((max(parent, ~parent), child))
        for pairs in self.nestings.values():
            pairs.sort()
        links = [Link([], [], Counter()) for _ in range(bigraph.links)]
        for name, link in sorted(bigraph.inner.items()):
            links[link].inner.append(name)
        for name, link in sorted(bigraph.outer.items()):
            links[link].outer.append(name)
        for node, ports in enumerate(bigraph.ports):
            for link in ports:
                links[link].ports[node] += 1
        self.links = sorted(filter(any, links), key=lambda link: (link.inner, link.outer, list(link.ports.items())))

    def matrix(self) -> Iterator[str]:
        """A row for each region and node, with a 1 for each node and site directly inside it."""
        size = len(self.nodes)
        inside: list[list[int]] = [[] for _ in range(self.regions + size)]
        for part, pairs in self.nestings.items():
            for parent, child in pairs:
                inside[parent + self.regions * (part[0] == "n")].append(child + size * (part[1] == "s"))
        for children in inside if size + self.sites else ():
            row = ["0"] * (size + self.sites)
            for child in children:
                row[child] = "1"
            yield "".join(row)
