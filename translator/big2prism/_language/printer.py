"""Writes a state as a term that parses back to that state."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count, groupby

from big2prism._language.syntax import ControlDeclaration
from big2prism._language.values import call_text
from big2prism_runtime.bigraph import Bigraph

_FEWEST_FOR_PAR = 4


def term_text(state: Bigraph, controls: Mapping[str, ControlDeclaration], keeps_order: bool = False) -> str:
    """Siblings are sorted by their text, unless they are to keep the order of their numbers."""
    printer = _Printer(state, controls)
    body = printer.forest(keeps_order) if state.is_forest() else printer.layers()
    idle = [name for name, link in state.outer.items() if not printer.degrees[link]]
    closed = [printer.names[link] for link in printer.closed if link not in printer.loose]
    if closed:
        body = f"{' '.join('/' + name for name in closed)} ({body})"
    return body + "".join(f" || {{{name}}}" for name in idle)


class _Printer:
    def __init__(self, state: Bigraph, controls: Mapping[str, ControlDeclaration]) -> None:
        self._state = state
        self._controls = controls
        self.degrees = state.degrees()
        open_links = set(state.outer.values())
        self.closed = [link for link in range(state.links) if link not in open_links and self.degrees[link]]
        # A link with one port is closed on the spot, so that like nodes read alike.
        self.loose = {link for link in self.closed if self.degrees[link] == 1} if state.is_forest() else set()
        self._spare = [
            name
            for n in range(len(state.outer) + max(map(len, state.ports), default=0))
            if (name := f"x{n}") not in state.outer
        ]
        fresh = (name for number in count() if (name := f"e{number}") not in state.outer)
        self.names = {link: next(fresh) for link in self.closed if link not in self.loose}
        self.names.update({link: name for name, link in state.outer.items()})

    def _node(self, node: int, inside: str | None) -> str:
        name, arguments = self._state.controls[node]
        ports = self._state.ports[node]
        loose = self._spare[: sum(link in self.loose for link in ports)]
        links = [self.names[link] for link in ports if link not in self.loose] + loose
        text = call_text(name, arguments) + (f"{{{','.join(links)}}}" if links else "")
        if inside is not None and not (self._controls[name].atomic and inside == "1"):
            text += f".{inside}"
        return "".join(f"/{link} " for link in loose) + text

    def forest(self, keeps_order: bool) -> str:
        children = self._state.children()
        texts: dict[int, str] = {}

        def contents(parent: int) -> tuple[str, bool]:
            parts = []
            siblings = [texts.pop(child) for child in children[parent]]
            for text, same in groupby(siblings if keeps_order else sorted(siblings)):
                copies = len(list(same))
                parts.extend([f"par({copies}, {text})"] if copies >= _FEWEST_FOR_PAR else [text] * copies)
            return " | ".join(parts) or "1", len(parts) > 1

        for node in reversed(range(len(self._state.controls))):
            text, several = contents(node)
            texts[node] = self._node(node, f"({text})" if several or text[0] == "/" else text)
        regions = [contents(~region) for region in range(self._state.regions)]
        return " || ".join(f"({text})" if several and len(regions) > 1 else text for text, several in regions) or "0"

    def layers(self) -> str:
        """Each layer of nodes is shared into the sites of those above. Sites pass through a layer as `id`."""
        state = self._state
        children = state.children()
        depths: list[int] = []
        for parents in state.parents:
            depths.append(1 + max((depths[p] for p in parents if p >= 0), default=0))
        layers = [
            list(nodes) for _, nodes in groupby(sorted(range(len(depths)), key=depths.__getitem__), depths.__getitem__)
        ]
        holders = [~region for region in range(state.regions)]
        steps = []
        for depth, nodes in enumerate(layers, 1):
            through = [h for h in holders if any(depths[child] > depth for child in children[h])]
            sites = [[holders.index(p) for p in state.parents[node]] for node in nodes] + [
                [holders.index(h)] for h in through
            ]
            placing = ", ".join(f"{{{','.join(map(str, sorted(site)))}}}" for site in sites)
            parts = [self._node(node, None if children[node] else "1") for node in nodes] + ["id"] * len(through)
            steps.append((f"([{placing}], {len(holders)})", " || ".join(parts)))
            holders = [node for node in nodes if children[node]] + through
        if not steps:
            return f"([], {state.regions})"
        body = steps[-1][1]
        for (placing, _), (_, above) in zip(reversed(steps[1:]), reversed(steps[:-1]), strict=True):
            body = f"share ({body}) by {placing} in ({above})"
        return f"share ({body}) by {steps[0][0]} in id({state.regions})"
