"""Tells what a step has changed, for the trace of a state that is too large to print."""

from __future__ import annotations

from typing import NamedTuple

from big2prism_runtime.bigraph import Control
from big2prism_runtime.graph.nodes import GONE, REGION, Former, Node


class Change(NamedTuple):
    """A node that has come or gone, with the controls from the top down to it. A closed link is a number."""

    added: bool
    path: tuple[Control, ...]
    links: tuple[str | int, ...]


def changes(formerly: dict[Node, Former]) -> list[Change]:
    """A node that was moved, relabelled or plugged elsewhere has gone and come."""
    gone = [_change(False, node, formerly) for node, former in formerly.items() if former.sort is not GONE]
    return gone + [_change(True, node, {}) for node in formerly if node.sort is not GONE]


def _change(added: bool, node: Node, formerly: dict[Node, Former]) -> Change:
    seen = formerly.get(node) or Former(node)
    links = tuple([link.name or link.serial for link in seen.ports])
    path = [(seen.sort.name, seen.arguments)]
    while seen.parents and seen.parents[0].sort is not REGION:
        seen = formerly.get(seen.parents[0]) or Former(seen.parents[0])
        path.append((seen.sort.name, seen.arguments))
    return Change(added, tuple(reversed(path)), links)
