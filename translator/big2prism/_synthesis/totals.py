"""Bounds on unbounded values, each with a certificate.

Values for which every row leaves less than 0, whatever the atoms are, lie above the solution. When minimising, one row
of each state is enough. Policy iteration looks for such values, and they count only once that test has passed.
"""

from __future__ import annotations

import numpy as np

from big2prism._jobs.child import Deadline
from big2prism._markov.sparse import Indices, Vector
from big2prism._synthesis.enclosures import Enclosure
from big2prism._synthesis.lifting import Earning, Form, Lifted, System, times
from big2prism._synthesis.linear import Pattern, Solver

_MOST_ROUNDS = 300
_MOST_ROUNDS_WITH_ONE_POLICY = 25
_ROUNDS_BETWEEN_SWITCHES = 6
_LEAK = 1e-15
# A policy may cut an end component into parts, whose equations have no common solution.
_LEAK_IN_THE_LONG_RUN = 1e-10


def _picked(by_row: Vector, picks: Indices) -> Vector:
    return by_row if len(by_row) == len(picks) else np.take_along_axis(by_row, picks, axis=0)


class Totals:
    """Under the first row of each state, a run must stop for sure, unless this is the `long_run`."""

    def __init__(self, system: System, direction: str, long_run: bool) -> None:
        self.system, self._direction = system, direction
        self._pattern = Pattern(system)
        self._long_run = long_run
        self._leak = _LEAK_IN_THE_LONG_RUN if long_run and system.has_choices else _LEAK
        # Only elimination without pivoting gets small values right beside large ones.
        self._errs_absolutely = long_run or self._pattern.iterates

    def _maximises(self, sign: int) -> bool:
        return not self.system.has_choices or (self._direction == "max") == (sign > 0)

    def plain(self, atoms: Enclosure, sign: int, deadline: Deadline) -> Form:
        bound = self._above(atoms, Earning(sign), self._maximises(sign), deadline)[0]
        return Form(np.zeros((len(bound), 0, bound.shape[1])), bound[:, None], (sign,))

    def planar(self, atoms: Enclosure, deadline: Deadline) -> Form:
        sign, lifted = -1 if self._direction == "min" else 1, Lifted(self.system, atoms)
        centre, picks = self._above(atoms.at_centre(), Earning(sign), True, deadline)
        plane = np.zeros((len(centre), 1 + atoms.slopes.shape[1], centre.shape[1]))
        plane[:, 0] = sign * np.nan_to_num(centre, posinf=0)
        earned = _picked(lifted.residual(plane).plane[:, 1:], picks[:, None])
        terms = self._chosen(atoms.centre[self.system.atom_of_term], picks)
        plane[:, 1:] = np.nan_to_num(
            Solver(self._pattern, self._leak, deadline).solve(terms, earned), posinf=0, neginf=0
        )
        residual = lifted.residual(plane)
        errors = [self._above(atoms, residual.earning(side), self._maximises(side), deadline)[0] for side in (1, -1)]
        return Form(plane, np.stack(errors, axis=1), (1, -1))

    def is_monotone(self, atoms: Enclosure, form: Form, symbols: Indices, signs: Vector, deadline: Deadline) -> Vector:
        """For each box, whether the initial value's derivative by its symbol has its sign all over it."""
        earning = Lifted(self.system, atoms).derivative(form, symbols, -signs)
        proved: Vector = self._above(atoms, earning, True, deadline)[0][0] <= 0
        return proved

    def _chosen(self, terms: Vector, picks: Indices) -> Vector:
        system, rows = self.system, self.system.row_of_term
        return terms * (picks[system.state_of_row[rows]] == rows[:, None]) if system.has_choices else terms

    def _above(self, atoms: Enclosure, earning: Earning, maximise: bool, deadline: Deadline) -> tuple[Vector, Indices]:
        """Upper bounds, which are infinite for a box without a certificate, and the rows that were picked."""
        system, count = self.system, atoms.middle.shape[1]
        # Runs that are too long for doubles still get a lower bound, if they are cut short at random.
        cut = 32 * system.rounding if earning.scale < 0 and not self._long_run else 0.0
        solver = Solver(self._pattern, cut or self._leak, deadline)
        bounds, policies = np.full((system.size, count), np.inf), np.repeat(system.row_starts[:-1, None], count, axis=1)
        lifted, boxes, values, picks = Lifted(system, atoms), np.arange(count), np.zeros_like(bounds), policies.copy()
        stale, margin = np.zeros(count, dtype=np.int64), np.full(count, np.inf)
        for round_ in range(_MOST_ROUNDS):
            deadline.remaining()
            coefficients, noise = lifted.coefficients(values, earning), lifted.noise(values, earning)
            if self._errs_absolutely:
                noise += system.rounding * lifted.totals[1] * abs(values).max(axis=0)
            left = lifted.greatest(coefficients, earning) + noise
            # Aiming below 0 leaves room for the rounding of the next round.
            aim = left + 2 * noise
            proved = ((left if maximise else _picked(left, picks)) < 0).all(axis=0)
            bounds[:, boxes[proved]], policies[:, boxes[proved]] = values[:, proved], picks[:, proved]
            stale += 1
            if system.has_choices and round_:
                best = system.best_rows(aim, maximise)
                if maximise:
                    switching = _picked(left, best) >= 0
                else:
                    # Only below values that are proved is the better policy sure to stop.
                    switching = _picked(aim + 2 * noise, best) < _picked(aim, picks)
                    switching &= proved | (stale > _ROUNDS_BETWEEN_SWITCHES)
                stale[(switching & (best != picks)).any(axis=0)] = 0
                picks = np.where(switching, best, picks)
            is_close, margin = margin <= 16 * noise.max(axis=0), noise.max(axis=0)
            done = (proved & is_close & (stale > 0)) | (stale > _MOST_ROUNDS_WITH_ONE_POLICY)
            going = ~done & np.isfinite(aim).all(axis=0)
            if not going.any():
                break
            terms, aim = self._chosen(lifted.corner(coefficients), picks), _picked(aim, picks)
            if cut:
                aim = aim - cut * values * _picked(times(system.adding, terms * system.totals), picks)
            if not going.all():
                state = (terms, aim, boxes, values, picks, stale, margin)
                terms, aim, boxes, values, picks, stale, margin = (part[..., going] for part in state)
                lifted = Lifted(system, atoms.of_boxes(boxes))
                earning = earning if earning.extra is None else earning._replace(extra=earning.extra[:, going])
            values = values + solver.solve(terms, aim[:, None])[:, 0]
        return bounds, policies
