"""The operations that build bigraphs from parts: products, composition, nesting and wiring."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control


class MismatchError(Exception):
    """The parts do not fit together."""


class Part:
    """A bigraph under construction, seen by its interfaces. An operation consumes its parts."""

    def __init__(
        self, regions: list[list[int]], sites: list[int], outer: dict[str, int], inner: dict[str, int]
    ) -> None:
        self.regions = regions
        self.sites = sites
        self.outer = outer
        self.inner = inner


def _listed(names: set[str]) -> str:
    return ", ".join(sorted(names))


class Workbench:
    """Holds the places and links of all parts of one term, so that no operation copies them."""

    def __init__(self) -> None:
        # A place without a control is a site; once filled, it only hands its children on.
        self._controls: Final[list[Control | None]] = []
        self._ports: Final[list[list[int]]] = []
        self._children: Final[list[list[int]]] = []
        self._joined: Final[list[int]] = []

    def size(self) -> int:
        return len(self._controls)

    def _place(self, control: Control | None, ports: list[int], children: list[int]) -> int:
        self._controls.append(control)
        self._ports.append(ports)
        self._children.append(children)
        return len(self._controls) - 1

    def _link(self) -> int:
        self._joined.append(len(self._joined))
        return len(self._joined) - 1

    def _find(self, link: int) -> int:
        joined = self._joined
        while joined[link] != link:
            joined[link] = joined[joined[link]]
            link = joined[link]
        return link

    def _join(self, kept: int, other: int) -> None:
        self._joined[self._find(other)] = self._find(kept)

    def _add_names(self, names: dict[str, int], more: dict[str, int]) -> None:
        for name, link in more.items():
            known = names.setdefault(name, link)
            if known != link:
                self._join(known, link)

    def ion(self, control: Control, names: tuple[str, ...], with_site: bool) -> Part:
        outer: dict[str, int] = {}
        for name in names:
            if name not in outer:
                outer[name] = self._link()
        sites = [self._place(None, [], [])] if with_site else []
        node = self._place(control, [outer[name] for name in names], sites.copy())
        return Part([[node]], sites, outer, {})

    def placing(self, site_parents: list[list[int]], region_count: int) -> Part:
        regions: list[list[int]] = [[] for _ in range(region_count)]
        sites: list[int] = []
        for parents in site_parents:
            sites.append(self._place(None, [], []))
            for region in parents:
                regions[region].append(sites[-1])
        return Part(regions, sites, {}, {})

    def wiring(self, outer_name: str | None, inner_names: tuple[str, ...]) -> Part:
        link = self._link()
        return Part([], [], {} if outer_name is None else {outer_name: link}, dict.fromkeys(inner_names, link))

    def copy_of(self, bigraph: Bigraph) -> Part:
        links = [self._link() for _ in range(bigraph.links)]
        first = len(self._controls)
        for control, ports in zip(bigraph.controls, bigraph.ports, strict=True):
            self._place(control, [links[link] for link in ports], [])
        sites = [self._place(None, [], []) for _ in bigraph.sites]
        regions: list[list[int]] = [[] for _ in range(bigraph.regions)]
        for offset, parents in enumerate(bigraph.parents + bigraph.sites):
            for parent in parents:
                (regions[~parent] if parent < 0 else self._children[first + parent]).append(first + offset)
        outer = {name: links[link] for name, link in bigraph.outer.items()}
        return Part(regions, sites, outer, {name: links[link] for name, link in bigraph.inner.items()})

    def parallel(self, left: Part, right: Part) -> Part:
        left.regions.extend(right.regions)
        left.sites.extend(right.sites)
        self._add_names(left.outer, right.outer)
        self._add_names(left.inner, right.inner)
        return left

    def merge(self, left: Part, right: Part) -> Part:
        both = self.parallel(left, right)
        merged = both.regions[0] if both.regions else []
        for region in both.regions[1:]:
            merged.extend(region)
        both.regions = [merged]
        return both

    def tensor(self, left: Part, right: Part) -> Part:
        common = {name for name in right.outer if name in left.outer}
        common.update([name for name in right.inner if name in left.inner])
        if common:
            raise MismatchError(f"both sides of '+' use the name {_listed(common)}; '||' joins like names")
        return self.parallel(left, right)

    def nest(self, above: Part, below: Part) -> Part:
        """Composition in which the names of `below` that `above` does not take stay open."""
        if len(above.sites) != len(below.regions):
            raise MismatchError(f"{len(below.regions)} region(s) cannot fill {len(above.sites)} site(s)")
        for site, region in zip(above.sites, below.regions, strict=True):
            self._children[site] = region
        for name, link in above.inner.items():
            if name not in below.outer:
                raise MismatchError(f"the inner name {name} meets no outer name {name}")
            self._join(link, below.outer.pop(name))
        self._add_names(below.outer, above.outer)
        return Part(above.regions, below.sites, below.outer, below.inner)

    def compose(self, above: Part, below: Part) -> Part:
        unmet = set(below.outer) - set(above.inner)
        if unmet:
            raise MismatchError(f"the outer name {_listed(unmet)} meets no inner name in this composition")
        return self.nest(above, below)

    def rewire(self, body: Part, names: tuple[str, ...], new_name: str | None) -> Part:
        """Join the named links of the body, and close them or give them a new name."""
        link = self._link()
        for name in dict.fromkeys(names):
            self._join(link, body.outer.pop(name))
        if new_name is not None:
            self._add_names(body.outer, {new_name: link})
        return body

    def _reachable(self, part: Part, first: int) -> tuple[list[int], dict[int, list[int]]]:
        """The places from `first` on, parents first, and the places or regions around each."""
        around: dict[int, list[int]] = {place: [] for place in range(first, len(self._controls))}
        for index, region in enumerate(part.regions):
            for child in region:
                around[child].append(~index)
        for place in around:
            for child in self._children[place]:
                around[child].append(place)
        waiting = {place: len([p for p in parents if p >= 0]) for place, parents in around.items()}
        order = [place for place, count in waiting.items() if count == 0]
        position = 0
        while position < len(order):
            for child in self._children[order[position]]:
                waiting[child] -= 1
                if waiting[child] == 0:
                    order.append(child)
            position += 1
        return order, around

    def finish(self, part: Part, first: int = 0) -> Bigraph:
        """Take the part off the bench. It must consist of all places made since `first`."""
        order, around = self._reachable(part, first)
        numbers: dict[int, int] = {}

        def number(link: int) -> int:
            return numbers.setdefault(self._find(link), len(numbers))

        outer = {name: number(part.outer[name]) for name in sorted(part.outer)}
        controls: list[Control] = []
        parents: list[tuple[int, ...]] = []
        ports: list[tuple[int, ...]] = []
        stands_for: dict[int, tuple[int, ...]] = {~r: (~r,) for r in range(len(part.regions))}
        for place in order:
            holders = around[place]
            if len(holders) == 1:
                real = stands_for[holders[0]]
            else:
                real = tuple(sorted({p for holder in holders for p in stands_for[holder]}))
            control = self._controls[place]
            if control is None:
                stands_for[place] = real
            else:
                stands_for[place] = (len(controls),)
                controls.append(control)
                parents.append(real)
                ports.append(tuple([number(link) for link in self._ports[place]]))
        inner = {name: number(part.inner[name]) for name in sorted(part.inner)}
        sites = [stands_for[site] for site in part.sites]
        del self._controls[first:], self._ports[first:], self._children[first:]
        return Bigraph(len(part.regions), controls, parents, ports, sites, len(numbers), outer, inner)
