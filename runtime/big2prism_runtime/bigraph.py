"""Bigraphs as flat, immutable tables."""

from __future__ import annotations

from typing import Final


class Slot:
    """Stands in a control's arguments for a value that each instance of a family supplies."""

    def __init__(self, index: int) -> None:
        self.index: Final = index

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Slot) and other.index == self.index

    def __hash__(self) -> int:
        return self.index

    def __repr__(self) -> str:
        return f"Slot({self.index})"


Values = tuple[object, ...]
Control = tuple[str, Values]


def filled(arguments: Values, values: Values) -> Values:
    """The arguments with each slot replaced by its value."""
    return tuple([values[a.index] if isinstance(a, Slot) else a for a in arguments])


class Bigraph:
    """Nodes are numbered from 0, parents before children; region r is written ~r as a parent.

    Links are numbered from 0. Those in `outer` are open, and all others closed.
    """

    def __init__(
        self,
        regions: int,
        controls: list[Control],
        parents: list[tuple[int, ...]],
        ports: list[tuple[int, ...]],
        sites: list[tuple[int, ...]],
        links: int,
        outer: dict[str, int],
        inner: dict[str, int],
    ) -> None:
        self.regions: Final = regions
        self.controls: Final = controls
        self.parents: Final = parents
        self.ports: Final = ports
        self.sites: Final = sites
        self.links: Final = links
        self.outer: Final = outer
        self.inner: Final = inner

    def children(self) -> dict[int, list[int]]:
        """The nodes directly inside each node and each region."""
        inside: dict[int, list[int]] = {p: [] for p in range(-self.regions, len(self.controls))}
        for node, parents in enumerate(self.parents):
            for parent in parents:
                inside[parent].append(node)
        return inside

    def degrees(self) -> list[int]:
        """The number of ports on each link."""
        degrees = [0] * self.links
        for ports in self.ports:
            for link in ports:
                degrees[link] += 1
        return degrees

    def depth(self) -> int:
        """The number of nodes on the longest chain of nestings."""
        depths: list[int] = []
        for parents in self.parents:
            depths.append(1 + max([depths[p] for p in parents if p >= 0], default=0))
        return max(depths, default=0)

    def slot_count(self) -> int:
        """One more than the highest slot that a control holds."""
        count = 0
        for _, arguments in self.controls:
            for argument in arguments:
                if isinstance(argument, Slot):
                    count = max(count, argument.index + 1)
        return count

    def is_forest(self) -> bool:
        """Whether there is neither sharing nor an inner name."""
        return not self.inner and all(len(parents) == 1 for parents in self.parents + self.sites)

    def with_values(self, values: Values) -> Bigraph:
        """This bigraph with its slots filled."""
        controls = [(name, filled(arguments, values)) for name, arguments in self.controls]
        return Bigraph(self.regions, controls, self.parents, self.ports, self.sites, self.links, self.outer, self.inner)
