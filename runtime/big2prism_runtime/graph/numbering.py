"""States are numbered in the order in which steps reach them, and users' files hold those numbers.

So the order of steps does not follow the search, which is free to change. Each state keeps its nodes in a row, and a
rule's matches come in the order of the nodes that they take.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.graph.nodes import Node, descendants

_CONTEXT: Final = 0
_REACTUM: Final = 1
_PARAMETER: Final = 2
_COPIES: Final = 3


def comparing_order(redex: Bigraph) -> list[int]:
    """The redex's nodes as matches are compared by them: next is the first that touches an earlier one."""
    children = redex.children()
    order: list[int] = []
    near: set[int] = set()
    waiting = list(range(len(redex.controls)))
    while waiting:
        node = next((n for n in waiting if n in near), waiting[0])
        waiting.remove(node)
        order.append(node)
        near.update(redex.parents[node], children[node])
        near.update([n for n in waiting if not set(redex.ports[n]).isdisjoint(redex.ports[node])])
    return order


def serials_after(nodes: list[Node], serials: list[int], matched: list[Node], reactum: list[Node]) -> tuple[int, ...]:
    """For the nodes of a successor, which had these serials there. The graph is as it was before the step."""
    made = {node: position for position, node in enumerate(reactum)}
    below = descendants(matched)
    keys: list[int] = []
    for position, node in enumerate(nodes):
        part = _REACTUM if node in made else _PARAMETER if node in below else _CONTEXT if node.serial else _COPIES
        keys.append(part << 40 | made.get(node, serials[position]))
    ranks = {key: rank + 1 for rank, key in enumerate(sorted(keys))}
    return tuple([ranks[key] for key in keys])
