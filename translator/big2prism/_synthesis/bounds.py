"""Sound bounds on a query's value over a box of weights."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from big2prism._checkers.questions import Answer, Question
from big2prism._checkers.storm.client import SESSION
from big2prism._checking.formulas import Formulas
from big2prism._jobs.child import Child, Deadline
from big2prism._markov.graph import POSSIBLY, Graph
from big2prism._markov.intervals import Box, centre, point_box
from big2prism._markov.sparse import Indices, Mask, Numbers, Structure, Vector, owners, starts_of
from big2prism._properties.syntax import Query
from big2prism._synthesis.backwards import Game
from big2prism._synthesis.corners import CornerModel, Corners
from big2prism._synthesis.objective import objective_of
from big2prism._synthesis.quotient import quotient

# Bounds are widened by this much, relatively: well over Storm's precision, and over the rounding of doubles.
_SLACK_OF_STORM = 1e-7
_SLACK_IN_THE_LONG_RUN = 1e-5
_SLACK_PER_STEP = 1e-14
# In the long run, part of Storm's error is absolute.
_ABSOLUTE_SHARE = 1e-8


class Bounds:
    """Raises UnsupportedError if there is no sound method. `storm` gives the process for unbounded queries."""

    def __init__(self, formulas: Formulas, query: Query, storm: Callable[[], Child], deadline: Deadline) -> None:
        self._objective, target = objective_of(formulas, query)
        self._query = query
        self._model = quotient(formulas.layout.chain, target, query.reward)
        self._corners = Corners(self._model, uniform=self._objective.op == "S")
        self._storm = storm
        self._game = Game(self._corners, self._objective.direction, deadline)
        self.symbols = self._corners.symbols
        self.slack = _SLACK_PER_STEP * (1000 + (self._objective.upper or self._objective.lower))
        if self._objective.upper is None:
            self.slack += _SLACK_IN_THE_LONG_RUN if self._objective.op == "S" else _SLACK_OF_STORM

    def bound(self, box: Box, upper: bool) -> float:
        """No value in the box is above the upper bound, or below the lower."""
        greatest = upper != self._objective.negated
        model = self._corners.at(box, greatest)
        if model is None:
            return math.inf if upper else -math.inf
        value = self._value(model, box, greatest)
        if math.isfinite(value):
            # Where rewards of both signs cancel, rounding errors do not shrink with the result.
            mixed = min(model.row_rewards.min(), model.state_rewards.min()) < 0 and self._objective.upper is not None
            largest = float(max(abs(model.row_rewards).max(), abs(model.state_rewards).max()))
            size = abs(value) + (largest * (1 + (self._objective.upper or 0)) if mixed else 0)
            if self._objective.op == "S":
                size += _ABSOLUTE_SHARE * (largest if self._query.reward else 1)
            value += (1 if greatest else -1) * (self.slack * size + 1e-300)
        if self._objective.negated:
            value = math.nextafter(1 - value, math.inf if upper else -math.inf)
        return value if self._query.operator == "R" else min(max(value, 0.0), 1.0)

    def _value(self, model: CornerModel, box: Box, greatest: bool) -> float:
        op, _, lower, upper, _ = self._objective
        through, goal = self._model.through, self._model.goal
        side = "max" if greatest else "min"
        play = partial(self._game.play, model.probabilities, side)
        if upper is None:
            values = self._unbounded(model, box, side)
        elif op == "U":
            values = play(goal.astype(float), upper - lower, through & ~goal, goal)
        elif op == "I":
            values = play(model.state_rewards, upper, through, goal)
        else:
            values = play(np.zeros(len(goal)), upper, through, goal, model.row_rewards)
        return float(play(values, lower, through, np.zeros_like(goal))[0])

    def _unbounded(self, model: CornerModel, box: Box, side: str) -> Vector:
        corners, direction = self._corners, self._objective.direction
        rows = np.ones(len(model.row_rewards), dtype=bool)
        # Against the scheduler's direction, any one scheduler gives a bound. The best at the centre gives a close one.
        if direction not in ("", side):
            middle = corners.at(point_box(centre(box)), side == "max") or model
            values, strategy = self._ask(middle, rows, direction, strategy=True)
            # Whether a reward is infinite depends only on where it is earned, and not on how much.
            if np.isinf(values[0]) and np.array_equal(model.row_rewards > 0, middle.row_rewards > 0):
                return values
            picks = (
                self._greedy(middle, values) if strategy is None else corners.structure.choice_starts[:-1] + strategy
            )
            rows = np.isin(corners.choice_of_row, corners.choice_of_row[picks])
        return self._ask(model, rows, side, strategy=False).values

    def _greedy(self, model: CornerModel, values: Vector) -> Indices:
        """For total rewards, where Storm gives no strategy: of each state's best rows, one that makes headway."""
        _, row_starts, entry_starts, targets = structure = self._corners.structure
        state_of = owners(row_starts)
        gains = model.row_rewards + np.add.reduceat(model.probabilities * values[targets], entry_starts[:-1])
        best = np.isclose(gains, values[state_of], rtol=_SLACK_OF_STORM, atol=0)
        earning = best & (model.row_rewards > 0)
        distances = Graph(structure).distances(
            values > 0, np.logical_or.reduceat(earning, row_starts[:-1]), POSSIBLY, best
        )
        nearest = np.minimum.reduceat(distances[targets], entry_starts[:-1])
        return np.lexsort((nearest, ~earning, ~best, state_of))[row_starts[:-1]]

    def _ask(self, model: CornerModel, rows: Mask, direction: str, strategy: bool) -> Answer:
        _, row_starts, entry_starts, targets = self._corners.structure
        entries = rows[owners(entry_starts)]
        kept: Indices = np.add.reduceat(rows.astype(np.int64), row_starts[:-1])
        structure = Structure("mdp", starts_of(kept), starts_of(np.diff(entry_starts)[rows]), targets[entries])
        operator, op = self._query.operator, self._objective.op
        body = '"goal"' if operator == "S" else {"U": '"through" U "goal"', "F": 'F "goal"'}.get(op, op)
        labels = {"through": self._model.through, "goal": self._model.goal}
        reward = self._query.reward_name
        question = Question(
            operator, direction, body, labels, reward, False, self._objective.lower > 0 or strategy, strategy
        )
        # The rewards are known not to be negative, though their enclosures may be.
        rewards = Numbers.each(np.zeros(structure.size)), Numbers.each(np.maximum(model.row_rewards[rows], 0))
        storm = self._storm()
        storm.send(SESSION, "load", structure, Numbers.each(model.probabilities[entries]), False)
        answer: Answer = storm.call(SESSION, "answer", question, rewards if reward else None)
        return answer
