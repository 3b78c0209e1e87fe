"""Bounds the optimum of a POMDP from both sides, and explores beliefs until the bounds are close.

The optimistic side lets an unexplored belief split into explored ones whose mean it is. That tells the chooser more
than it can know, so no real strategy does better. The pessimistic side is the value of a real strategy.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, spatial

from big2prism._base.errors import CheckerError
from big2prism._checking.decisions.beliefs import Belief, BeliefSpace
from big2prism._checking.decisions.process import Process
from big2prism._checking.decisions.totals import Optimum, optimum
from big2prism._markov.sparse import Indices, Vector, starts_of

_FIRST_EXPANSIONS = 200
_MOST_NEIGHBOURS = 24
_NOISE = 1e-11
_LEAST_PRIORITY = 1e-12
# Stands for a value at which a run is cut off, and for an infinite one.
_END, _TRAP = -1, -2


class _Choice(NamedTuple):
    gain: float
    targets: list[int]
    chances: list[float]


def _cut_off(value: float) -> _Choice:
    return _Choice(value, [_END], [1]) if math.isfinite(value) else _Choice(0, [_TRAP], [1])


def _shares(belief: Vector, others: Vector) -> Vector:
    """How much of each of the others the belief holds, with as little left over as can be."""
    scale = np.maximum(belief, 1e-6)
    shares = np.zeros(len(others))
    with suppress(RuntimeError):
        shares = optimize.nnls((others / scale).T, belief / scale)[0]
    if not shares.any():
        shares[0] = 1
    fitted: Vector = shares / (shares @ others / belief).max()
    return fitted


class Search:
    def __init__(self, space: BeliefSpace, maximise: bool) -> None:
        self._space, self._maximise, self._sign = space, maximise, 1 if maximise else -1
        self._neighbours: dict[Belief, list[Belief]] = {}
        self._expanded = 0

    def rounds(self) -> Iterator[tuple[float, float]]:
        """The optimistic and the pessimistic value, each time with half as many beliefs again."""
        beliefs, priorities = self._space.beliefs, np.ones(1)
        while True:
            self._expand(priorities)
            self._find_neighbours()
            splits = {belief: self._split(belief) for belief in beliefs if not belief.edges}
            process, hoped = self._solve(splits)
            if splits:
                self._try(hoped.choices - process.firsts)
            sure = self._settle_for()
            yield float(hoped.values[0]), float(sure.values[0])
            if not splits:
                return
            self._try(sure.choices - process.firsts)
            with np.errstate(invalid="ignore"):
                gaps = np.nan_to_num(np.abs(hoped.values - sure.values), nan=0, posinf=1e9)
            priorities = gaps * process.visits(hoped.choices, np.eye(1, process.size)[0])

    def _expand(self, priorities: Vector) -> None:
        """Goes on past a belief along the actions that would be best if the state were seen."""
        space = self._space
        waiting = [(-max(priorities[b.number], _LEAST_PRIORITY), b.number) for b in space.beliefs if not b.edges]
        heapq.heapify(waiting)
        goal = self._expanded + max(_FIRST_EXPANSIONS, self._expanded // 2)
        while waiting and self._expanded < goal:
            priority, number = heapq.heappop(waiting)
            if (belief := space.beliefs[number]).edges:
                continue
            space.process.tick(f"{len(space.beliefs):,} beliefs")
            space.expand(belief)
            self._expanded += 1
            hopes = (self._sign * belief.support.informed @ belief.chances).tolist()
            for hope, edges in zip(hopes, belief.edges, strict=True):
                for chance, following in edges:
                    if not following.edges:
                        share = chance * (0.9 if hope == max(hopes) else 0.3)
                        heapq.heappush(waiting, (priority * share, following.number))

    def _find_neighbours(self) -> None:
        self._neighbours = {}
        for support in self._space.supports.values():
            known = [belief for belief in support.beliefs.values() if belief.edges]
            fresh = [belief for belief in support.beliefs.values() if not belief.edges]
            if known and fresh:
                self._space.process.tick(f"comparing {len(self._space.beliefs):,} beliefs")
                count = min(len(known), 4 * len(support.states), _MOST_NEIGHBOURS)
                tree = spatial.KDTree(np.sqrt([belief.chances for belief in known]))
                nearest = tree.query(np.sqrt([belief.chances for belief in fresh]), range(1, count + 1), eps=1)[1]
                self._neighbours |= {b: [known[n] for n in row] for b, row in zip(fresh, nearest.tolist(), strict=True)}

    def _split(self, belief: Belief) -> _Choice:
        """What the neighbours leave over goes to beliefs that are certain of one state."""
        support, neighbours = belief.support, self._neighbours.get(belief)
        if not neighbours:
            return _cut_off(self._sign * float((self._sign * support.informed @ belief.chances).max()))
        others = np.array([neighbour.chances for neighbour in neighbours])
        shares = _shares(belief.chances, others)
        left = belief.chances - shares @ others
        parts = [(neighbour, share) for neighbour, share in zip(neighbours, shares.tolist(), strict=True) if share]
        parts += [
            (self._space.certain(support.states[n]), left[n]) for n in np.flatnonzero(left > _NOISE * belief.chances)
        ]
        return _Choice(0, [part.number for part, _ in parts], [share for _, share in parts])

    def _solve(self, unexplored: dict[Belief, _Choice]) -> tuple[Process, Optimum]:
        beliefs = self._space.beliefs
        rows = [
            [
                _Choice(gain, [following.number for _, following in edges], [chance for chance, _ in edges])
                for gain, edges in zip(belief.gains, belief.edges, strict=True)
            ]
            or [unexplored[belief]]
            for belief in beliefs
        ] + [[_Choice(0, [end], [1])] for end in (_TRAP, _END)]
        choices = [choice for row in rows for choice in row]
        targets = np.array([target for choice in choices for target in choice.targets]) % len(rows)
        chances = np.array([chance for choice in choices for chance in choice.chances], dtype=float)
        entry_starts = starts_of([len(choice.targets) for choice in choices])
        matrix = sparse.csr_array((chances, targets, entry_starts), shape=(len(choices), len(rows)))
        process = Process.of(matrix, starts_of(list(map(len, rows))), self._space.process.tick)
        restless = np.array([*(belief.support.restless for belief in beliefs), True, False])
        return process, optimum(process, np.array([c.gain for c in choices], dtype=float), self._maximise, restless)

    def _settle_for(self) -> Optimum:
        """An unexplored belief goes on by the best strategy that is known for it or for a neighbour."""
        cut_offs = {}
        for belief in self._space.beliefs:
            if not belief.edges:
                if neighbours := self._neighbours.get(belief):
                    scores = self._sign * (np.array([other.reachable for other in neighbours]) @ belief.chances)
                    neighbours.insert(0, neighbours.pop(int(scores.argmax())))
                    self._offer(belief, neighbours[0].reachable)
                cut_offs[belief] = _cut_off(float(belief.reachable @ belief.chances))
        return self._solve(cut_offs)[1]

    def _offer(self, belief: Belief, values: Vector) -> None:
        if self._sign * (values @ belief.chances) > self._sign * (belief.reachable @ belief.chances):
            belief.reachable = values

    def _try(self, actions: Indices) -> None:
        """Evaluates the strategy with these actions that mistakes an unexplored belief for its first neighbour."""
        beliefs = self._space.beliefs
        starts = starts_of([len(b.chances) * (b not in self._neighbours) for b in beliefs])
        size = int(starts[-1]) + 2
        gains, restless = np.zeros(size), np.arange(size) == size + _TRAP
        ends = np.array([size + _TRAP, size + _END])
        rows, columns, chances = [ends], [ends], [np.ones(2)]
        for belief in beliefs:
            own = slice(*starts[belief.number : belief.number + 2])
            if belief.edges:
                action = actions[belief.number]
                gains[own], restless[own] = belief.support.gains[action], belief.support.restless
                for branch, (_, following) in zip(belief.support.branches[action], belief.edges[action], strict=True):
                    rows.append(own.start + branch.rows)
                    columns.append(starts[self._neighbours.get(following, [following])[0].number] + branch.columns)
                    chances.append(branch.chances)
            elif belief not in self._neighbours:
                finite = np.isfinite(belief.reachable)
                gains[own] = np.where(finite, belief.reachable, 0)
                rows.append(np.arange(own.start, own.stop))
                columns.append(ends[finite.astype(int)])
                chances.append(np.ones(len(finite)))
        entries = np.concatenate(chances), (np.concatenate(rows), np.concatenate(columns))
        chain = Process.of(sparse.csr_array(entries, shape=(size, size)), np.arange(size + 1), self._space.process.tick)
        try:
            values = optimum(chain, gains, False, restless).values
        except CheckerError:
            # It dawdles too long to be evaluated, and other strategies will do.
            return
        for belief in beliefs:
            if belief.edges:
                self._offer(belief, values[starts[belief.number] : starts[belief.number + 1]].copy())
