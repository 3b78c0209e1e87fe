"""Compares two Markov models up to the numbering of their states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable

from big2prism._markov.rewards import declared_reward
from big2prism._markov.weighted import Weighted


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


class _Graph:
    """States and choices are coloured nodes. An edge is listed at both ends, with opposite signs."""

    def __init__(self) -> None:
        self.colours: list[Hashable] = []
        self.edges: list[list[tuple[int, int]]] = []
        self._weights: dict[Hashable, int] = {}

    def _add_node(self, colour: Hashable) -> int:
        self.colours.append(colour)
        self.edges.append([])
        return len(self.colours) - 1

    def _add_edge(self, source: int, target: int, weight: Hashable) -> None:
        number = self._weights.setdefault(weight, len(self._weights) + 1)
        self.edges[source].append((number, target))
        self.edges[target].append((-number, source))

    def add_model(self, model: Weighted) -> None:
        chain, first = model.chain, len(self.colours)
        reward = model.reward(declared_reward(chain.definition))
        for state, label_set in enumerate(chain.labels_of):
            labels = frozenset(chain.definition.labels[label].name for label in chain.label_sets[label_set])
            self._add_node((chain.kind, state == 0, labels, reward.by_state[reward.state_picks[state]]))
        for state, shape in enumerate(chain.shape_of):
            successors = chain.successors(state)
            for choice, row, cost in zip(chain.shapes[shape], model.rows[shape], reward.by_shape[shape], strict=True):
                node = self._add_node((choice.action, cost))
                self._add_edge(first + state, node, None)
                for position, weight in zip(choice.positions, row, strict=True):
                    self._add_edge(node, first + successors[position], weight)

    def refined(self, colours: list[int]) -> list[int]:
        """Splits the colours until nodes of one colour have like neighbours."""
        while True:
            finer = _numbered(
                (colour, *sorted([(weight, colours[other]) for weight, other in edges]))
                for colour, edges in zip(colours, self.edges, strict=True)
            )
            if max(finer) == max(colours):
                return finer
            colours = finer


def are_isomorphic(one: Weighted, other: Weighted) -> bool:
    """Whether some pairing of the states keeps the initial state, labels, actions, rewards and exact weights."""
    graph = _Graph()
    graph.add_model(one)
    middle = len(graph.colours)
    graph.add_model(other)
    attempts = [_numbered(graph.colours)]
    while attempts:
        colours = graph.refined(attempts.pop())
        counts = Counter(colours[:middle])
        if counts != Counter(colours[middle:]):
            continue
        if len(counts) == middle:
            return True
        # Some nodes still look alike: try one of them against each possible partner.
        tied = next(node for node in range(middle) if counts[colours[node]] > 1)
        for partner in range(middle, len(colours)):
            if colours[partner] == colours[tied]:
                attempts.append([len(counts) if node in (tied, partner) else c for node, c in enumerate(colours)])
    return False
