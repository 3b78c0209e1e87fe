"""Sound bounds on a query's value over many boxes of weights at once.

Plain bounds let every state pick its own weights, so they are too wide in proportion to the size of a box. Planar
bounds follow each state's value by a plane, and bound only its error that way, which falls with the square of the size.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from big2prism._checking.formulas import Formulas
from big2prism._jobs.child import Deadline
from big2prism._language.values import symbols_in
from big2prism._markov.intervals import Box
from big2prism._markov.sparse import Indices, Mask, Vector
from big2prism._properties.syntax import Query
from big2prism._synthesis.boxes import BOTH, PLAIN, PLANAR, Boxes, sides_of
from big2prism._synthesis.enclosures import ROUNDING, Enclosure, enclose
from big2prism._synthesis.equations import Equations, delay_rows, earning_rows, long_run_equations, total_equations
from big2prism._synthesis.lifting import Form, Lifted, System, sums_matrix, times
from big2prism._synthesis.objective import objective_of
from big2prism._synthesis.quotient import quotient
from big2prism._synthesis.steps import Steps, Time
from big2prism._synthesis.totals import Totals

# Arrays of about this many numbers stay in the processor's cache, and still make Python's share of the time small.
_NUMBERS_PER_BATCH = 100_000
_LARGEST_BATCH = 2_048
# Only planar bounds show which side to cut.
_CUTS_WITH_THE_SAME_PULLS = 5


class Estimate(NamedTuple):
    """No value in a box is below `low` or above `high`. `slopes` are those at its centre, or 0 if not needed."""

    low: Vector
    high: Vector
    boxes: Boxes
    slopes: Vector


class Bounds:
    """Raises UnsupportedError if there is no sound method. It holds only numbers, so it can go to other processes."""

    def __init__(self, formulas: Formulas, query: Query, ranges: Box, deadline: Deadline) -> None:
        objective, chain, target = objective_of(formulas, query)
        model = quotient(chain, target, query.reward, deadline)
        earning, waiting = earning_rows(model, objective), delay_rows(model, objective) if objective.delay else []
        if objective.horizon is not None:
            rows, assumed = Equations(earning, [])
        elif objective.is_long_run:
            rows, assumed = Equations(long_run_equations(model, earning), [])
        else:
            rows, assumed = total_equations(earning, objective)
        all_rows = [row for own in (*(rows or []), *waiting) for row in own]
        weights = list({weight for row in all_rows for _, weight in row.steps})
        others = {terms for row in all_rows for _, terms in ((0, row.earned), *row.more)}
        atoms = sorted({0} | {atom for terms in (*weights, *others, *assumed) for atom, _ in terms})
        places = {atom: place for place, atom in enumerate(atoms)}
        self._objective, self._ranges = objective, ranges
        self._atoms = [model.atoms.formulas[atom] for atom in atoms]
        self._weights, self._assumed = sums_matrix(weights, places), sums_matrix(assumed, places)
        self._turn = -1 if objective.negated else 1
        self._through, self._goal = model.through, model.goal
        stepwise = not objective.timed
        self._earning = System(rows, places, stepwise and objective.horizon is not None) if rows else None
        self._waiting = System(waiting, places, stepwise) if waiting else None
        self._totals = None
        if self._earning and objective.horizon is None:
            self._totals = Totals(self._earning, objective.direction, objective.is_long_run)
        # A derivative is a total too, but it has no bound if a policy can go round for ever.
        is_endless = objective.direction == "min" and objective.op != "U"
        self._derives = not (assumed or waiting or objective.is_long_run or is_endless)
        is_signed = objective.op == "I" or (objective.op == "C" and objective.horizon is not None)
        self._limits = -np.inf if is_signed else 0.0, np.inf if query.operator == "R" else 1.0
        used = {name for atom in self._atoms for name in symbols_in(atom)}
        self.symbols: Mask = np.array([name in used for name in ranges])
        terms = max((len(system.row_of_term) for system in (self._earning, self._waiting) if system), default=0)
        self.batch = min(max(_NUMBERS_PER_BATCH // ((terms + len(atoms)) * (1 + len(ranges))), 1), _LARGEST_BATCH)

    def extreme(self, boxes: Boxes, sign: int, deadline: Deadline) -> Vector:
        """Plain bounds: upper ones for the sign 1, and lower ones for -1."""
        with np.errstate(all="ignore"):
            atoms, usable = self._enclosed(boxes)
            side, bound = self._turn * sign, np.full(boxes.size, np.inf)
            if not self._earning:
                bound *= side
            elif usable.any():
                bound[usable] = self._form(atoms.of_boxes(usable), side, deadline).errors[0, 0]
            return self._finished(bound, atoms, sign)

    def blur(self, boxes: Boxes, deadline: Deadline) -> Vector:
        """How far apart rounding keeps the bounds of a single point, the centre."""
        high, low = (self.extreme(boxes.centres(), sign, deadline) for sign in (1, -1))
        return np.subtract(high, low, out=np.zeros(boxes.size), where=high > low)

    def estimate(self, boxes: Boxes, is_enough: Callable[[Vector, Vector], Mask], deadline: Deadline) -> Estimate:
        """Takes more trouble over a box until its bounds are enough. The boxes come back with what was learnt."""
        boxes = boxes.for_query(0)
        low, high = np.repeat(np.array(self._limits)[:, None], boxes.size, axis=1)
        estimate = Estimate(low, high, boxes, np.zeros_like(boxes.low))
        methods = np.where(boxes.signs.all(axis=(1, 2)), PLAIN, boxes.methods[:, 0])
        if self.symbols.sum() > 1:
            methods[(methods == PLAIN) & (boxes.depths() % _CUTS_WITH_THE_SAME_PULLS == 0)] = BOTH
        boxes.methods[methods == PLANAR] = BOTH
        for sign, bound in ((1, high), (-1, low)):
            if (plain := (methods != PLANAR) & ~is_enough(low, high)).any():
                bound[plain] = self.extreme(boxes.only(plain).face(sign), sign, deadline)
        with np.errstate(all="ignore"):
            atoms, usable = self._enclosed(boxes)
            open_ = np.flatnonzero(usable & ~is_enough(low, high) & np.isin(methods, (BOTH, PLANAR)))
            if self._earning and len(open_):
                atoms = atoms.of_boxes(open_)
                form = self._form(atoms, 0, deadline)
                self._narrow(estimate, open_, atoms, form)
                # Where the error of the plane outweighs a slope, there is little hope of proving its sign.
                hopeful = (abs(form.plane[0, 1:]) > form.errors[0].sum(axis=0)).T & (boxes.signs[open_, 0] == 0)
                which, symbols = np.nonzero(hopeful & ~is_enough(low, high)[open_, None])
                if self._totals and self._derives and len(which):
                    guesses = np.sign(form.plane[0, 1 + symbols, which])
                    form = Form(form.plane[..., which], form.errors[..., which], form.signs)
                    proved = self._totals.is_monotone(atoms.of_boxes(which), form, symbols, guesses, deadline)
                    boxes.signs[open_[which], 0, symbols] = self._turn * guesses * proved
        return estimate

    def _narrow(self, estimate: Estimate, which: Indices, atoms: Enclosure, form: Form) -> None:
        low, high, boxes, slopes = estimate
        centre, rises = self._turn * form.plane[0, 0], self._turn * form.plane[0, 1:]
        above, below = (form.errors + (4 + len(rises)) * ROUNDING * form.magnitude())[0, :: self._turn]
        reach = abs(rises).sum(axis=0)
        least, most = (
            self._finished(reach - centre + below, atoms, -1),
            self._finished(reach + centre + above, atoms, 1),
        )
        is_tighter, error = most - least < (high - low)[which], above + below
        is_clear = error < np.where(is_tighter, 4 * reach, reach / 4)
        boxes.methods[which, 0] = np.where(is_clear, np.where(is_tighter, PLANAR, PLAIN), BOTH)
        low[which], high[which] = np.maximum(low[which], least), np.minimum(high[which], most)
        slopes[which] = np.nan_to_num(rises.T)
        boxes.pulls[which, 0] = self._pulls(form, (boxes.high - boxes.low)[which], (high - low)[which])

    def _pulls(self, form: Form, lengths: Vector, widths: Vector) -> Vector:
        """A side is charged with its slope, and with the rest of the width as far as it moves the states' values."""
        slopes, influence = (
            np.nan_to_num(np.where(lengths > 0, part.T / lengths, 0), posinf=0)
            for part in (abs(form.plane[0, 1:]), abs(form.plane[:, 1:]).mean(axis=0))
        )
        shares = self.symbols * (0.05 + np.nan_to_num(influence / influence.max(axis=1, keepdims=True)))
        explained = np.nan_to_num(2 * (slopes * lengths).sum(axis=1) / widths, posinf=1).clip(0, 0.99)[:, None]
        by_slope, by_share = (np.nan_to_num(p / (p * lengths).sum(axis=1, keepdims=True)) for p in (slopes, shares))
        pulls: Vector = explained * by_slope + (1 - explained) * by_share
        return pulls

    def _enclosed(self, boxes: Boxes) -> tuple[Enclosure, Mask]:
        """A box may be too large for the enclosures to show that the weights are positive."""
        atoms = enclose(self._atoms, sides_of(boxes, self._ranges))
        return atoms, np.isfinite(atoms.radius).all(axis=0) & _are_positive(self._weights, atoms)

    def _finished(self, bound: Vector, atoms: Enclosure, sign: int) -> Vector:
        """From upper bounds on the sign times the value, less the 1 of a negation, to bounds on the value."""
        bound = np.where(np.isnan(bound), np.inf, bound)
        if self._objective.negated:
            bound = np.nextafter(bound + sign, np.inf)
        if sign < 0:
            bound = np.where(_are_positive(self._assumed, atoms), bound, np.inf)
        return np.asarray(np.clip(sign * bound, *self._limits))

    def _form(self, atoms: Enclosure, sign: int, deadline: Deadline) -> Form:
        """A plain form for one sign, or with 0 a planar one."""
        assert self._earning
        objective, (_, symbols, count) = self._objective, atoms.slopes.shape
        size = len(self._goal) if self._waiting else 1
        if self._totals:
            form = self._totals.plain(atoms, sign, deadline) if sign else self._totals.planar(atoms, deadline)
        else:
            signs, width = ((sign,), 0) if sign else ((1, -1), 1 + symbols)
            form = Form(
                np.zeros((len(self._goal), width, count)), np.zeros((len(self._goal), len(signs), count)), signs
            )
            if objective.horizon and objective.timed:
                form = Time(Lifted(self._earning, atoms), objective.horizon, deadline).back(form, size)
            elif objective.horizon:
                form = Steps(Lifted(self._earning, atoms), objective.direction, deadline).back(form, objective.horizon)
        if objective.op == "U":
            form = form.plus(self._goal[: len(form.errors)])
        if not self._waiting:
            return form
        if not objective.timed:
            return Steps(Lifted(self._waiting, atoms), objective.direction, deadline).back(form, objective.delay)
        # No jump falls on the very end of the delay, so a goal counts only if the run may wait in it.
        plane, errors = (np.where(self._through[:, None, None], part, 0) for part in (form.plane, form.errors))
        return Time(Lifted(self._waiting, atoms), objective.delay, deadline).back(Form(plane, errors, form.signs), 1)


def _are_positive(sums: csr_array, atoms: Enclosure) -> Mask:
    least = times(sums, atoms.middle) - times(abs(sums), atoms.radius + 1e-14 * abs(atoms.middle))
    return np.asarray((least > 0).all(axis=0))
