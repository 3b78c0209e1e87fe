"""Keeps the rule that a closed link is loose exactly when it has one port."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.index import ports_on
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import LOOSE, Delta, Tree


class Namer:
    """Hands out closed links that a state does not use."""

    def __init__(self, store: Store, used: int) -> None:
        self._used = used
        self._first: Final = store.first_closed
        self.was_used = False

    def fresh(self) -> int:
        self.was_used = True
        taken = self._used >> self._first
        link = self._first + (taken ^ (taken + 1)).bit_length() - 1
        self._used |= 1 << link
        return link


def with_named_links(store: Store, trees: Delta, namer: Namer) -> Delta:
    """The trees with a link of its own for each loose port, so that copies can share it."""
    named: Delta = []
    for tree, count in trees:
        if not tree.links & 1:
            named.append((tree, count))
            continue
        head = tree.head
        for _ in range(count):
            ports = tuple(sorted([namer.fresh() if link == LOOSE else link for link in head.ports]))
            kids = with_named_links(store, tree.children(), namer)
            named.append((store.make(store.head(head.name, head.arguments, ports), kids), 1))
    return named


def tidy_links(store: Store, state: Tree, suspects: list[int]) -> Tree:
    """Loosen those of the links that have only one port left."""
    single = 0
    for link in suspects:
        if ports_on(state, link, 1 << link) == 1:
            single |= 1 << link
    return _loosened(store, state, single) if single else state


def _loosened(store: Store, tree: Tree, single: int) -> Tree:
    head = tree.head
    if head.links & single:
        ports = tuple(sorted([LOOSE if single >> link & 1 else link for link in head.ports]))
        head = store.head(head.name, head.arguments, ports)
    delta: Delta = []
    for kid, _ in tree.children_on(single):
        delta.append((kid, -1))
        delta.append((_loosened(store, kid, single), 1))
    return store.rehead(head, tree, delta)
