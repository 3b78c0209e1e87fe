"""Bounds on one step of a DTMC or MDP. Its value is a ratio of linear functions of the atoms, so a corner is worst."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from big2prism._markov.sparse import Vector, owners, starts_of
from big2prism._synthesis.enclosures import TINY
from big2prism._synthesis.lifting import Earning, Lifted, times

# With more atoms in a row, searching for the worst corner is quicker than trying all.
_MOST_ATOMS_TO_TRY = 2


class CornerSearch:
    """From a guess at a row's greatest value, what the row leaves over bounds the rest."""

    def __init__(self, lifted: Lifted) -> None:
        self._lifted = lifted
        self._totals = times(lifted.system.adding, lifted.middle * lifted.system.totals)

    def bound(self, values: Vector, earning: Earning, maximise: bool) -> Vector:
        lifted, system = self._lifted, self._lifted.system
        coefficients, extra = lifted.coefficients(values, earning), 0 if earning.extra is None else earning.extra
        guess = (times(system.adding, lifted.middle * coefficients) + extra) / self._totals
        corner = lifted.corner(coefficients - system.totals * guess[system.row_of_term])
        guess = (times(system.adding, corner * coefficients) + extra) / times(system.adding, corner * system.totals)
        own = system.totals * guess[system.row_of_term]
        left = lifted.greatest(coefficients - own, earning) + lifted.noise(values, earning, own)
        return system.best(guess + left / np.where(left > 0, *lifted.totals), maximise)


class AllCorners:
    """One matrix has the probabilities of every corner of every box. Bit n of a corner sets the nth atom of a row."""

    def __init__(self, lifted: Lifted, ranks: Vector) -> None:
        system, count = lifted.system, lifted.middle.shape[1]
        ends = 2 * (np.arange(2 ** (ranks.max() + 1)) >> np.maximum(ranks, 0)[:, None] & 1) - 1
        atoms = lifted.middle[:, None] + ends[:, :, None] * lifted.radius[:, None]
        sizes = (abs(lifted.middle) + lifted.radius)[:, None]
        entries, magnitudes = system.factors.tocoo(), system.magnitudes.tocoo()
        steps, slots = np.unique(system.row_of_term[entries.row] * system.size + entries.col, return_inverse=True)
        rows, targets = np.divmod(steps, system.size)
        shape = len(steps), len(ranks)
        weights = times(csr_array((entries.data, (slots, entries.row)), shape), atoms)
        totals = times(system.adding, atoms * system.totals[:, None])
        # Rounding grows where the terms of a weight cancel, as in 1 - p.
        cancelling = (times(csr_array((magnitudes.data, (slots, entries.row)), shape), sizes) / weights).max(initial=1)
        cancelling += (times(system.adding, sizes * abs(system.totals[:, None])) / totals).max()
        self._system, self._rounding = system, 2 * system.rounding * cancelling
        self._totals = np.ascontiguousarray(totals.swapaxes(0, 1))
        earned = times(system.adding, atoms * system.earned[:, None]).swapaxes(0, 1)
        noise = system.rounding * times(system.adding, sizes * abs(system.earned[:, None])).swapaxes(0, 1)
        self._earned = {sign: np.ascontiguousarray((sign * earned + noise) / self._totals) for sign in (1, -1)}
        self._ranges = {sign: (earned.min(), earned.max()) for sign, earned in self._earned.items()}
        places = np.arange(self._totals.size).reshape(self._totals.shape).swapaxes(0, 1)[rows]
        columns = np.broadcast_to(targets[:, None, None] * count + np.arange(count), places.shape)
        chances = (weights / totals[rows]).ravel(), (places.ravel().astype("i"), columns.ravel().astype("i"))
        self._chances = csr_array(chances, (self._totals.size, system.size * count))

    def bound(self, values: Vector, earning: Earning, maximise: bool) -> Vector:
        if earning.extra is None:
            earned, (least, most) = self._earned[earning.scale], self._ranges[earning.scale]
        else:
            earned = earning.extra / self._totals
            least, most = earned.min(), earned.max()
        by_corner = (self._chances @ values.ravel()).reshape(earned.shape)
        by_corner += earned
        bound = self._system.best(by_corner.max(axis=0), maximise)
        # Errors are relative to the result, but for what cancels between parts of either sign.
        cancelled = min(max(values.max(), 0) + max(most, 0), max(-values.min(), 0) + max(-least, 0))
        return np.asarray(bound + self._rounding * abs(bound) + (2 * self._rounding * cancelled + TINY))


def corners_of(lifted: Lifted) -> AllCorners | CornerSearch:
    system = lifted.system
    varying = np.flatnonzero(system.atom_of_term)
    starts = starts_of(np.bincount(system.row_of_term[varying]))
    ranks = np.full(len(system.atom_of_term), -1)
    ranks[varying] = np.arange(len(varying)) - starts[owners(starts)]
    return AllCorners(lifted, ranks) if ranks.max() < _MOST_ATOMS_TO_TRY else CornerSearch(lifted)
