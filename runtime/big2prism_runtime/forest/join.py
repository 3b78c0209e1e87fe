"""Joins embeddings as a database joins rows: they must agree on the variables that they share.

A variable is a link of the pattern, or ~i for slot i.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.embedding import Embedding
from big2prism_runtime.forest.ports import Hub, LinkClass
from big2prism_runtime.forest.store import Store

Pairs = list[tuple[int, int]]

_FEW_COMPARISONS: Final = 600
_NO_POSITIONS: Final[list[int]] = []


class Layout:
    """The columns of a subpattern's embeddings: of `trees` for its nodes, and of `values` for its variables."""

    def __init__(self) -> None:
        self.nodes: Final[dict[int, int]] = {}
        self.variables: Final[dict[int, int]] = {}
        self.value_count = 0
        # For each hub, its loose ports and its other links, which may have no column.
        self.hubs: Final[dict[int, tuple[int, list[LinkClass]]]] = {}

    def bind(self, variable: int) -> int:
        """Adds a column of values, and returns the variable's first."""
        self.value_count += 1
        return self.variables.setdefault(variable, self.value_count - 1)

    def mentioned(self) -> set[int]:
        return {link for _, classes in self.hubs.values() for c in classes for link in c.links}.union(self.variables)

    def hub(self, node: int) -> Hub:
        loose, classes = self.hubs[node]
        return Hub(self.nodes[node], loose, classes, self.variables)


class Join:
    """Appends the columns of one layout to another's. If it `is_kept`, equal joins give one object."""

    def __init__(self, left: Layout, right: Layout, is_kept: bool) -> None:
        self._is_kept: Final = is_kept
        self.first_column: Final = len(left.nodes)
        # The columns (left, right) that must hold equal values.
        self.checks: Final[Pairs] = []
        for variable, column in right.variables.items():
            if variable in left.variables:
                self.checks.append((left.variables[variable], column))
            else:
                left.variables[variable] = left.value_count + column
        for node, column in right.nodes.items():
            left.nodes[node] = self.first_column + column
        left.value_count += right.value_count
        left.hubs.update(right.hubs)
        self._hubs: Final = [left.hub(node) for node in left.hubs]

    def of(self, store: Store, left: Embedding, right: Embedding) -> Embedding | None:
        """For partners. None if a hub lacks one of their links."""
        both = left.known_sum(right)
        if both is None:
            both = left.plus(right) if left.trees else right
            for hub in self._hubs:
                if hub.ports_left(both) is None:
                    return None
            if self._is_kept and left.trees:
                left.keep_sum(right, both)
                store.remembered += 3
        return both


class Partners:
    """Finds, among the right sides of a join, those that agree with a left side. About `asked` will ask."""

    def __init__(self, join: Join, rights: list[Embedding], asked: int) -> None:
        self.rights: Final = rights
        self._checks: Final = join.checks
        self._left_column = self._right_column = 0
        self._index: dict[int, list[int]] | None = None
        # A one-word Bloom filter of the values on the right.
        self._bloom = 0
        if join.checks:
            self._left_column, self._right_column = join.checks[0]
            for right in rights:
                self._bloom |= _bloom_bit(right.values[self._right_column])
            if asked > 1 and asked * len(rights) > _FEW_COMPARISONS:
                self._index = {}
                for position, right in enumerate(rights):
                    self._index.setdefault(right.values[self._right_column], []).append(position)

    def of(self, left: Embedding) -> list[int]:
        """Positions in `rights`."""
        rights = self.rights
        if not self._checks:
            return [position for position in range(len(rights))]  # noqa: C416 (compiled, it beats `list`)
        value, column = left.values[self._left_column], self._right_column
        if not self._bloom & _bloom_bit(value):
            return _NO_POSITIONS
        if self._index is None:
            found = [position for position, right in enumerate(rights) if right.values[column] == value]
        else:
            found = self._index.get(value, _NO_POSITIONS)
        return found if len(self._checks) == 1 else [p for p in found if agree(self._checks, left, rights[p])]


def _bloom_bit(value: int) -> int:
    return 1 << (value & 31)


def agree(checks: Pairs, left: Embedding, right: Embedding) -> bool:
    for ours, theirs in checks:  # noqa: SIM110 (a generator costs more than the comparisons)
        if left.values[ours] != right.values[theirs]:
            return False
    return True
