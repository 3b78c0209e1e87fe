"""Solves the linear equations of many boxes at once. No proof rests on how good a solution is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import lgmres, splu

from big2prism._jobs.child import Deadline
from big2prism._markov.sparse import Indices, Vector, starts_of
from big2prism._synthesis.lifting import System, times

# Past this many operations for each entry, iterating is tried before eliminating.
_MOST_FILL = 3_000
_MOST_RESTARTS = 30


def _order(size: int, sources: Indices, targets: Indices) -> tuple[Indices, float]:
    """An order of elimination, and about how many operations it takes.

    It goes from one strongly connected part to the next, in a narrow band. States with many neighbours come last.
    """
    is_hub = np.bincount(np.concatenate([sources, targets]), minlength=size) > 30 + 3 * size**0.5

    def graph(kept: Vector) -> csr_array:
        return csr_array((np.ones(kept.sum()), (sources[kept], targets[kept])), (size, size))

    parts = connected_components(graph(~is_hub[sources] & ~is_hub[targets]), connection="strong")[1]
    inside = parts[sources] == parts[targets]
    order = np.lexsort((np.argsort(reverse_cuthill_mckee(graph(inside))), parts, is_hub))
    ends, widths = np.argsort(order)[[sources[inside], targets[inside]]], np.zeros(size)
    np.maximum.at(widths, ends.max(axis=0), abs(ends[0] - ends[1]))
    return order, float((widths**2).sum() + size * is_hub.sum() ** 2)


class Pattern:
    """Where the terms of a system go in the matrix of one box."""

    def __init__(self, system: System) -> None:
        size, entries, states = system.size, system.factors.tocoo(), np.arange(system.size)
        sources = np.concatenate([states, system.state_of_row[system.row_of_term[entries.row]]])
        targets = np.concatenate([states, entries.col])
        self.order, work = _order(size, *np.divmod(np.unique(sources * size + targets), size))
        self.places = np.argsort(self.order)
        keys, slots = np.unique(self.places[sources] * size + self.places[targets], return_inverse=True)
        self.iterates = work > _MOST_FILL * len(keys)
        self._diagonal = slots[:size]
        self._starts, self._columns = starts_of(np.bincount(keys // size)), keys % size
        self._placing = csr_array((-entries.data, (slots[size:], entries.row)), (len(keys), entries.shape[0]))

    def transposed(self, terms: Vector, leak: float) -> csc_array:
        """One block for each box. Its columns are dominated by their diagonal, which makes that the pivot."""
        entries, boxes, size = times(self._placing, terms), np.arange(terms.shape[1])[:, None], len(self.order)
        diagonal = entries[self._diagonal]
        entries[self._diagonal] = np.where(diagonal == 0, leak, diagonal * (1 + leak))
        starts = np.append((self._starts[:-1] + len(entries) * boxes).ravel(), entries.size).astype(np.int32)
        columns = (self._columns + size * boxes).ravel().astype(np.int32)
        matrix = csc_array((entries.T.flatten(), columns, starts), (size * len(boxes),) * 2)
        matrix.eliminate_zeros()
        return matrix


class Solver:
    """Keeps its factors for as long as the terms stay the same. A `leak` from each state keeps a matrix regular."""

    def __init__(self, pattern: Pattern, leak: float, deadline: Deadline) -> None:
        self._pattern, self._leak, self._deadline = pattern, leak, deadline
        self._iterates = pattern.iterates
        self._terms: Vector = np.zeros((0, 0))
        self._solve: Callable[[Vector], Vector] = np.zeros_like

    def solve(self, terms: Vector, earned: Vector) -> Vector:
        """`terms` has the value of each term's atom, or 0 outside the chosen rows. `earned` has three axes."""
        pattern, (size, count, boxes) = self._pattern, earned.shape
        right = earned[pattern.order].transpose(2, 0, 1).reshape(boxes * size, count)
        solution = self._iterated(pattern.transposed(terms, self._leak).T, right, size) if self._iterates else None
        if solution is None:
            self._iterates = False
            if terms.shape != self._terms.shape or (abs(terms - self._terms) > 1e-14 * abs(terms)).any():
                self._terms, self._solve = terms, _factored(pattern.transposed(terms, self._leak))
            solution = self._solve(right)
        return np.ascontiguousarray(solution.reshape(boxes, size, count).transpose(1, 2, 0)[pattern.places])

    def _iterated(self, matrix: csr_array, right: Vector, size: int) -> Vector | None:
        solution = np.zeros_like(right)
        for first in range(0, len(right), size):
            box = slice(first, first + size)
            block = matrix[box, box]
            scales = 1 / block.diagonal()[:, None]
            block = csr_array(block * scales)
            for number, column in enumerate((right[box] * scales).T):
                unit = abs(column).max() or 1
                found, failed = lgmres(
                    block,
                    column / unit,
                    rtol=1e-9,
                    maxiter=_MOST_RESTARTS,
                    callback=lambda _: self._deadline.remaining(),
                )
                if failed:
                    return None
                solution[box, number] = found * unit
        return solution


def _factored(transposed: csc_array) -> Callable[[Vector], Vector]:
    try:
        factors = splu(transposed, "NATURAL", diag_pivot_thresh=1e-6, relax=1, options={"SymmetricMode": True})
    except RuntimeError:
        return lambda right: np.full_like(right, np.nan)
    return lambda right: factors.solve(right, "T")
