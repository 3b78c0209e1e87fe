"""What the chooser of a POMDP sees of a state."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator

from big2prism._base.errors import counted
from big2prism._language import syntax
from big2prism._language.instances import remembered
from big2prism._language.predicates import pattern_family
from big2prism._language.scope import Scope
from big2prism_runtime.bigraph import Bigraph, Control, Values


class Observer:
    """Sees one region, or which of some bigraphs occur. Those are added to `patterns`."""

    def __init__(self, scope: Scope, written: syntax.Observation, regions: int, patterns: list[Bigraph]) -> None:
        self.at = written.at
        self._region: int | None = None
        if written.region is not None:
            region = scope.known(written.region, {}, "int", "which region is observed")
            if not isinstance(region, int) or not 0 <= region < regions:
                cause = f"there is no region {region}: a state has {counted(regions, 'region')}, numbered from 0"
                raise scope.source.error(written.region.at, cause)
            self._region = region
        pieces = [piece for use in written.patterns for piece in pattern_family(scope, use)[1]]
        self._members = {number: remembered(piece.members) for number, piece in enumerate(pieces, len(patterns))}
        patterns += [piece.pattern for piece in pieces]

    def sights(
        self, bigraph: Callable[[int], Bigraph], occurrences: Callable[[int, int], dict[Values, int]], states: int
    ) -> Iterator[Hashable]:
        """For each state, something that is equal exactly where states look alike."""
        from big2prism_runtime.symmetry import Palette, state_key

        palette: Palette = {}
        keys: dict[Hashable, Hashable] = {}
        for state in range(states):
            if self._region is None:
                yield frozenset(
                    (pattern, values)
                    for pattern, members in self._members.items()
                    for values in occurrences(state, pattern)
                    if members(values)
                )
                continue
            seen = _region_alone(bigraph(state), self._region)
            tables = tuple(seen.controls), tuple(seen.parents), tuple(seen.ports)
            if tables not in keys:
                keys[tables] = state_key(seen, palette, False)
            yield keys[tables]


def _region_alone(state: Bigraph, region: int) -> Bigraph:
    """Every link is closed in it, so nothing tells whether a link goes on outside."""
    places, links = {~region: ~0}, dict[int, int]()
    controls: list[Control] = []
    parents, ports = [], []
    for node, control in enumerate(state.controls):
        if inside := tuple(places[parent] for parent in state.parents[node] if parent in places):
            places[node] = len(controls)
            controls.append(control)
            parents.append(inside)
            ports.append(tuple(links.setdefault(link, len(links)) for link in state.ports[node]))
    return Bigraph(1, controls, parents, ports, [], len(links), {}, {})
