"""Writes states so that the texts of two of them agree up to a place where the states really differ."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby
from zlib import crc32

from big2prism._language.printer import term_text
from big2prism._language.syntax import ControlDeclaration
from big2prism._language.values import call_text
from big2prism_runtime.bigraph import Bigraph

_ROUNDS = 4
_LONGEST_OUTLINE = 300


def comparable_text(state: Bigraph, controls: Mapping[str, ControlDeclaration]) -> str:
    """No number of a node or link plays a part in the order of siblings, and links are named as they appear."""
    if not any(state.ports):
        return term_text(state, controls)
    return term_text(_Arranger(state).arranged(), controls, keeps_order=True)


class _Arranger:
    def __init__(self, state: Bigraph) -> None:
        self._state = state
        self._children = state.children()
        # The numbers that links and places get, in the order of the text.
        self._links = {state.outer[name]: number for number, name in enumerate(sorted(state.outer))}
        self._places = {~region: ~region for region in range(state.regions)}
        self._order: list[int] = []
        self._outlines = [""] * len(state.controls)
        for node in reversed(range(len(state.controls))):
            names = sorted(self._links[link] for link in state.ports[node] if link in self._links)
            inside = sorted(self._outlines[child] for child in self._children[node])
            self._outlines[node] = f"{call_text(*state.controls[node])} {names}({' '.join(inside)})"[:_LONGEST_OUTLINE]
        self._refine()

    def _refine(self) -> None:
        """Gives each node and link a colour for each round, which tells of ever wider surroundings."""
        state = self._state
        colours = [crc32(outline.encode()) for outline in self._outlines]
        self._node_colours: list[list[int]] = [[] for _ in colours]
        self._link_colours: list[list[int]] = [[] for _ in range(state.links)]
        for _ in range(_ROUNDS):
            ends: list[list[int]] = [[] for _ in range(state.links)]
            for node, ports in enumerate(state.ports):
                for link in ports:
                    ends[link].append(colours[node])
            for history, reached in zip(self._link_colours, ends, strict=True):
                history.append(hash(tuple(sorted(reached))))
            for node in reversed(range(len(colours))):
                links = sorted(self._link_colours[link][-1] for link in state.ports[node])
                colours[node] = hash((colours[node], *links, *sorted(colours[c] for c in self._children[node])))
            for node, parents in enumerate(state.parents):
                self._node_colours[node].append(colours[node])
                colours[node] = hash((colours[node], *sorted(p if p < 0 else colours[p] for p in parents)))

    def _named_links(self, top: int) -> list[int]:
        """The numbers that the links within a node have been given so far, followed by one above them all."""
        nodes, pending = {top}, [top]
        while pending:
            new = set(self._children[pending.pop()]) - nodes
            nodes |= new
            pending += new
        found = [self._links[link] for node in nodes for link in self._state.ports[node] if link in self._links]
        return [*sorted(found), self._state.links]

    def _visit_all(self, nodes: list[int]) -> None:
        for _, same in groupby(sorted(nodes, key=self._outlines.__getitem__), self._outlines.__getitem__):
            alike = list(same)
            if len(alike) > 1:
                alike.sort(key=lambda node: (self._named_links(node), self._node_colours[node]))
            for node in alike:
                self._visit(node)

    def _visit(self, node: int) -> None:
        """A shared node waits for the last of its parents."""
        if node not in self._places and all(parent in self._places for parent in self._state.parents[node]):
            self._places[node] = len(self._order)
            self._order.append(node)
            for link in sorted(self._state.ports[node], key=self._link_colours.__getitem__):
                self._links.setdefault(link, len(self._links))
            self._visit_all(self._children[node])

    def arranged(self) -> Bigraph:
        state, order, links = self._state, self._order, self._links
        for region in range(state.regions):
            self._visit_all(self._children[~region])
        self._visit_all([node for node, parents in enumerate(state.parents) if not parents])
        return Bigraph(
            state.regions,
            [state.controls[node] for node in order],
            [tuple(sorted(self._places[parent] for parent in state.parents[node])) for node in order],
            [tuple(sorted(links[link] for link in state.ports[node])) for node in order],
            [],
            len(links),
            {name: links[link] for name, link in state.outer.items()},
            {},
        )
