"""An MDP in doubles, and the linear algebra of one strategy on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from big2prism._base.errors import CheckerError
from big2prism._markov.graph import NEVER, POSSIBLY, Graph
from big2prism._markov.sparse import Indices, Mask, Structure, Vector, owners

# Hears what long work is doing, and raises once the time is up.
Tick = Callable[[str], None]

# In a policy, which has the number of a choice for each state, this ends the run.
STOP = -1
# One choice is better than another only by more than this share of the values that it adds up.
TIE = 1e-13

_MOST_REFINEMENTS = 30
_SETTLED = 1e-11
_NEGLIGIBLE = 1e-290


class Process:
    """Row c of `matrix` has the probabilities of choice c, which belongs to the state `state_of[c]`."""

    def __init__(self, structure: Structure, chances: Vector, tick: Tick) -> None:
        _, choice_starts, entry_starts, targets = self.structure = structure
        self.tick = tick
        self.size = structure.size
        self.firsts = choice_starts[:-1]
        self.state_of = owners(choice_starts)
        self.matrix = sparse.csr_array((chances, targets, entry_starts), shape=(len(self.state_of), self.size))
        self.everywhere = np.ones(self.size, dtype=bool)

    @staticmethod
    def of(matrix: sparse.csr_array, choice_starts: Indices, tick: Tick) -> Process:
        matrix.sum_duplicates()
        structure = Structure("mdp", choice_starts, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
        return Process(structure, matrix.data, tick)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.structure)

    def halted(self, states: Mask) -> Process:
        """With the same choices, but those of these states loop."""
        loops = states[self.state_of]
        where = np.flatnonzero(loops), self.state_of[loops]
        matrix = sparse.csr_array(self.matrix * ~loops[:, None]) + sparse.csr_array(
            (np.ones(loops.sum()), where), shape=self.matrix.shape
        )
        matrix.eliminate_zeros()
        return Process.of(matrix, self.structure.choice_starts, self.tick)

    def best(self, scores: Vector) -> Indices:
        """The first choice of each state with the highest score."""
        highest = np.maximum.reduceat(scores, self.firsts)
        candidates = np.flatnonzero(scores == highest[self.state_of])
        return candidates[np.searchsorted(candidates, self.firsts)]

    def having(self, choices: Mask) -> Mask:
        states: Mask = np.logical_or.reduceat(choices, self.firsts)
        return states

    def end_components(self, allowed: Mask) -> tuple[Indices, Mask]:
        """The largest sets in which the allowed choices can keep a run for ever: the number of each state's set,
        or -1, and the choices that stay inside.
        """
        choices, targets = owners(self.structure.entry_starts), self.structure.targets
        sources = self.state_of[choices]
        while True:
            self.tick("looking for cycles")
            kept = allowed[choices]
            edges = sparse.csr_array((np.ones(kept.sum()), (sources[kept], targets[kept])), shape=(self.size,) * 2)
            parts = connected_components(edges, connection="strong")[1]
            inside = allowed & np.logical_and.reduceat(parts[sources] == parts[targets], self.matrix.indptr[:-1])
            if np.array_equal(inside, allowed):
                return np.where(self.having(inside), parts, -1), inside
            allowed = inside

    def towards(self, goal: Mask, usable: Mask) -> Indices:
        """A policy that gets nearer to the goal by usable choices. It stops there, and where there is no way."""
        distances = self.graph.distances(self.everywhere, goal, POSSIBLY, usable)
        nearest = np.minimum.reduceat(distances[self.structure.targets], self.structure.entry_starts[:-1])
        nearer = usable & (nearest < distances[self.state_of])
        # A policy that mostly drifts away would take too long for doubles.
        policy = self.best(np.where(nearer, -(self.matrix @ np.minimum(distances, self.size)), -np.inf))
        return np.where(goal | (distances == NEVER), STOP, policy)

    def under(self, policy: Indices) -> sparse.csr_array:
        """The probabilities from state to state. A state that stops has none."""
        steps = sparse.csr_array(self.matrix[policy] * (policy != STOP)[:, None])
        steps.eliminate_zeros()
        return steps

    def reachable(self, policy: Indices, starts: Mask) -> Mask:
        steps = dijkstra(self.under(policy), indices=np.flatnonzero(starts), unweighted=True, min_only=True)
        reachable: Mask = np.isfinite(steps)
        return reachable

    def totals(self, policy: Indices, gains: Vector, at_stop: Vector) -> Vector:
        """What each state earns, in each column, under a policy that stops almost surely."""
        stops = policy == STOP
        # The last column is the probability of stopping. If it is not 1, rounding has spoilt the others too.
        earned = np.column_stack([np.where(stops[:, None], at_stop, gains[policy]), stops])
        steps = self.under(policy).tocoo()
        moves = steps.row != steps.col
        sources, targets, chances = steps.row[moves], steps.col[moves], steps.data[moves]
        leaving = sparse.csr_array((chances, (sources, np.arange(len(chances)))), shape=(self.size, len(chances)))
        # The chance of leaving is a sum, and not 1 minus that of staying, which would lose a rare event.
        system = sparse.diags_array(leaving.sum(axis=1) + stops) - sparse.csr_array(
            (chances, (sources, targets)), shape=steps.shape
        )
        try:
            # Without pivoting, a total that is 0 comes out as exactly 0.
            solver = splu(system.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:
            raise _too_rare() from None
        values: Vector = solver.solve(earned)
        allowed = _SETTLED * np.abs(solver.solve(np.abs(earned))) + _NEGLIGIBLE
        with np.errstate(all="ignore"):
            for _ in range(_MOST_REFINEMENTS):
                change = solver.solve(earned + leaving @ (values[targets] - values[sources]) - stops[:, None] * values)
                values += change
                if np.all(np.abs(change) < allowed) and np.all(np.abs(values[:, -1] - 1) < 10 * _SETTLED):
                    return values[:, :-1]
        raise _too_rare()

    def visits(self, policy: Indices, starts: Vector) -> Vector:
        """Roughly how often runs from these starts are in each state. An endless stay counts as a long one."""
        system = sparse.eye_array(self.size) * (1 + 1e-9) - self.under(policy).T
        visits: Vector = splu(system.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(starts)
        return visits


def _too_rare() -> CheckerError:
    return CheckerError("some strategy goes round a cycle so often before it leaves that doubles cannot follow it")
