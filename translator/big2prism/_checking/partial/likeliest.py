"""Expands the states through which most of a query's open probability leaves.

All here is a guide to where to look. No bound relies on it.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammainc

from big2prism._checking.partial.bounding import Bounding
from big2prism._checking.partial.exploring import Probe
from big2prism._markov.exploration import Exploration
from big2prism._markov.sparse import Vector, owners
from big2prism._properties.paths import is_next, simple_path
from big2prism._properties.syntax import Query, Temporal

_MOST_STEPS = 3_000
_STEPS_PER_TICK = 16
# The flow is followed until what is still on its way is this share of what has arrived.
_NEGLIGIBLE = 1e-3
_LEAST_CHANCE = 1e-200
# What a choice gets that is not among the best, so that none is left out for ever.
_SHARE_OF_A_WORSE_CHOICE = 1e-3
# The share of a time bound that is taken to be left in a state of the edge.
_SHARE_OF_TIME_LEFT = 0.25


class Likeliest:
    def __init__(self, exploration: Exploration, bounding: Bounding, query: Query) -> None:
        self._exploration = exploration
        self._bounding = bounding
        self._checker = bounding.checker
        self._query = query
        self._need = bounding.needs[query]
        self._edge = bounding.edges[self._need]
        simple = None if query.operator == "R" else simple_path(query.body)
        path = simple.core if simple else query.body
        assert isinstance(path, Temporal)
        lower, upper = path.bounds()
        self._lower, self._upper = float(lower), math.inf if upper is None else float(upper)
        self._is_timed = self._checker.layout.chain.kind == "ctmc" and 0 < self._upper < math.inf and not is_next(path)
        self._spreads: dict[int, list[tuple[int, float]]] = {}

    def _shares(self, weights: Vector) -> Vector:
        """How often each choice is taken. The choices that promise most leave the most open."""
        _, choice_starts, entry_starts, targets = self._checker.layout.structure
        low, high, _ = self._bounding.sides[self._query]
        promise = low if low and low.direction == "min" else high
        states, shares = owners(choice_starts), np.ones(len(entry_starts) - 1)
        if promise and promise.direction and promise.operator == "P":
            values = self._checker.measured(promise, self._checker.all_states).astype(float)
            means = np.add.reduceat(weights * values[targets], entry_starts[:-1])
            best = (np.minimum if promise.direction == "min" else np.maximum).reduceat(means, choice_starts[:-1])
            shares = np.where(np.isclose(means, best[states], rtol=1e-6, atol=0), 1, _SHARE_OF_A_WORSE_CHOICE)
        normalised: Vector = shares / np.add.reduceat(shares, choice_starts[:-1])[states]
        return normalised

    def _arrivals(self) -> Vector:
        """About how likely each state of the edge is to be met."""
        checker, size = self._checker, self._checker.graph.size
        _, choice_starts, entry_starts, targets = checker.layout.structure
        weights, sources = checker.layout.entries(checker.model).floats(), owners(entry_starts[choice_starts])
        weights = weights * self._shares(weights)[owners(entry_starts)] * (sources != targets)
        flow = csr_array((weights, (targets, sources)), (size, size))
        waiting = checker.mask(self._need.through) & ~self._edge.open
        going_on = waiting & ~checker.mask(self._need.goal)
        exits = np.bincount(sources, weights, size)
        pace = exits[waiting].max(initial=0) if checker.layout.chain.kind == "ctmc" else 1
        in_time = 0 < pace * self._upper < _MOST_STEPS
        # Where the bound is far, or there is none, only the jumps count.
        paces = np.full(size, pace) if in_time else np.where(exits > 0, exits, 1)
        staying = np.where(exits > 0, 1 - exits / paces, 0)
        chances, arrived = (checker.all_states == 0).astype(float), np.zeros(size)
        for step in range(_MOST_STEPS + int(self._edge.depths[self._edge.open].max())):
            is_due = (
                gammainc(step, pace * self._upper)
                if in_time and self._is_timed and step
                else float(step <= self._upper or self._is_timed)
            )
            arrived += is_due * chances * self._edge.open
            chances *= waiting if step < self._lower * pace else going_on
            if step % _STEPS_PER_TICK == 0:
                checker.engine.watch.tick("looking for the likeliest states")
                if is_due * chances.sum() <= _NEGLIGIBLE * arrived.sum():
                    break
            chances = flow @ (chances / paces) + staying * chances
        return arrived

    def _spread(self, shape: int) -> list[tuple[int, float]]:
        """For each position among the successors, about how likely it is to be reached in time."""
        if shape not in self._spreads:
            model, choices = self._checker.model, self._exploration.choices(shape)
            instances, weighed = model.chain.instances, model.chain.definition.kind != "brs"
            lateness = 1 / (_SHARE_OF_TIME_LEFT * self._upper) if self._is_timed else 0
            spread = self._spreads[shape] = []
            for choice in choices:
                weights = [
                    sum(abs(float(model.value(instances[i].weight) * count)) if weighed else 1 for i, count in firing)
                    for firing in choice.firings
                ]
                total = (sum(weights) + lateness) * len(choices) or 1
                spread += [
                    (position, weight / total) for position, weight in zip(choice.positions, weights, strict=True)
                ]
        return self._spreads[shape]

    def expansions(self) -> Iterator[float]:
        """Visits one state for each item, which is about the share of the open probability that is left."""
        exploration, probe = self._exploration, Probe(self._exploration, self._need)
        states = np.flatnonzero(self._edge.open)
        chances = dict(zip(states.tolist(), np.maximum(self._arrivals()[states], _LEAST_CHANCE).tolist(), strict=True))
        depths = dict(zip(chances, self._edge.depths[states].tolist(), strict=True))
        left = whole = sum(chances.values())
        queue = sorted((-chance, state) for state, chance in chances.items())
        while queue:
            state = heapq.heappop(queue)[1]
            if (chance := chances.pop(state, None)) is None:
                continue
            left -= chance
            # A goal that may come too early is expanded, however far it is.
            if probe.goes_on(state, 0):
                shape, successors = exploration.expand(state)
                depth = depths[state] + 1
                for position, share in self._spread(shape) if depth < self._need.depth else ():
                    if not exploration.is_expanded(target := successors[position]):
                        chances[target] = chances.get(target, 0) + chance * share
                        depths[target] = min(depths.get(target, depth), depth)
                        left += chance * share
                        heapq.heappush(queue, (-chances[target], target))
            yield left / whole
