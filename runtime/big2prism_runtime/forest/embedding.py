"""What a search finds: embeddings of subpatterns, and hits, which say where a region's embedding lies."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.forest.tree import Change, Tree

_FEW_HITS: Final = 8


class Embedding:
    """The images of a subpattern's nodes, and the values of its variables, in the columns of its `Layout`.

    A value is a link of the state, or the code of an argument. The embedding stands for `weight` others,
    in which interchangeable siblings have traded images.
    """

    def __init__(self, trees: tuple[Tree, ...], values: tuple[int, ...], weight: int) -> None:
        self.trees: Final = trees
        self.values: Final = values
        self.weight: Final = weight
        self._sums: dict[Embedding, Embedding] | None = None
        self._weighted: Embedding | None = None

    def plus(self, other: Embedding) -> Embedding:
        return Embedding(self.trees + other.trees, self.values + other.values, self.weight * other.weight)

    def known_sum(self, other: Embedding) -> Embedding | None:
        return None if self._sums is None else self._sums.get(other)

    def keep_sum(self, other: Embedding, both: Embedding) -> None:
        """The next state that has both parts then finds the same object, and with it what a rule does there."""
        if self._sums is None:
            self._sums = {}
        self._sums[other] = both

    def weighted(self, factor: int) -> Embedding:
        if self._weighted is None or self._weighted.weight != self.weight * factor:
            self._weighted = Embedding(self.trees, self.values, self.weight * factor)
        return self._weighted


class Graft:
    """A changed tree, and the number of ways to make the change."""

    def __init__(self, ways: int, tree: Tree) -> None:
        self.ways: Final = ways
        self.tree: Final = tree


class Hit:
    """An embedding of one region, and the way down from `tree` to the parent of the region's nodes.

    A hit *in* a tree starts at that tree only if it is the parent, and otherwise at one of its children.
    """

    def __init__(self, tree: Tree, below: Hit | None, embedding: Embedding) -> None:
        self.tree: Final = tree
        self.below: Final = below
        self.embedding: Final = embedding
        self.grafts: dict[Change, Graft] | None = None

    def inner(self) -> Hit:
        """The same as a hit in `tree`."""
        return self if self.below is None else self.below


class Hits:
    """A region's hits in a tree, or the first `most`. Many fail in a join, so ways down are traced on demand."""

    def __init__(self, tree: Tree, here: list[Embedding], below: list[Hits], most: int) -> None:
        self._tree: Final = tree
        self._here: Final = here
        self._below: Final = below
        self._from_here: list[Hit] | None = None
        embeddings = here
        if len(below) == 1 and not here:
            embeddings = below[0].embeddings
        elif below:
            embeddings = here.copy()
            for inside in below:
                for embedding in inside.embeddings:
                    embeddings.append(embedding)  # noqa: PERF402 (compiled, it beats `extend` on short lists)
        self.embeddings: Final[list[Embedding]] = embeddings[:most] if 0 < most < len(embeddings) else embeddings

    def all(self) -> list[Hit]:
        hits = [Hit(self._tree, None, embedding) for embedding in self._here]
        for inside in self._below:
            hits.extend(inside._all_from_here())
        return hits if len(hits) == len(self.embeddings) else hits[: len(self.embeddings)]

    def at(self, position: int) -> Hit:
        """The hit of `embeddings[position]`."""
        if position < len(self._here):
            return Hit(self._tree, None, self._here[position])
        position -= len(self._here)
        for inside in self._below:
            if position < len(inside.embeddings):
                if len(inside.embeddings) <= _FEW_HITS:
                    return inside._all_from_here()[position]
                return inside._from_tree(inside.at(position))
            position -= len(inside.embeddings)
        raise IndexError(position)

    def _all_from_here(self) -> list[Hit]:
        if self._from_here is None:
            self._from_here = [self._from_tree(hit) for hit in self.all()]
        return self._from_here

    def _from_tree(self, hit: Hit) -> Hit:
        return hit if hit.tree is self._tree or self._tree.head.is_bundle else Hit(self._tree, hit, hit.embedding)


class Match:
    """An embedding of a whole pattern, with a hit for each region in the plan's order. They may still overlap."""

    def __init__(self, embedding: Embedding, hits: list[Hit]) -> None:
        self.embedding: Final = embedding
        self.hits: Final = hits
