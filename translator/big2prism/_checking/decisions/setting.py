"""What all the algorithms here need of a checker."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from big2prism._checkers.questions import Engine
from big2prism._checking.checker import Checker
from big2prism._checking.decisions.jumps import Jumps
from big2prism._checking.decisions.process import TIE, Process
from big2prism._markov.graph import Until
from big2prism._markov.layout import Layout
from big2prism._markov.sparse import Vector
from big2prism._markov.weighted import Weighted
from big2prism._properties.paths import negation, simple_path
from big2prism._properties.syntax import Node, Query, Temporal


def body_op(query: Query) -> str:
    """F, C, I or S for a reward or the long run, and P for a probability."""
    return query.body.op if query.operator == "R" and isinstance(query.body, Temporal) else query.operator


def without_delay(query: Query) -> Query:
    """A probability with one temporal operator, but with no lower bound."""
    simple = simple_path(query.body)
    assert simple
    core = replace(simple.core, lower=None)
    return replace(query, body=negation(core) if simple.negated else core)


class Setting:
    def __init__(self, checker: Checker, model: Weighted, most_states: int) -> None:
        self.checker = checker
        self.most_states = most_states
        self.layout: Layout = checker.layout
        self.model = model
        self.engine: Engine = checker.engine

    @cached_property
    def process(self) -> Process:
        return Process(self.layout.structure, self.layout.entries(self.model).floats(), self.engine.watch.tick)

    @cached_property
    def durations(self) -> Vector:
        """The mean time that each choice takes."""
        stays = self.model.stays if isinstance(self.model, Jumps) else np.ones(self.process.size)
        return stays[self.process.state_of]

    def until(self, query: Query) -> Until | None:
        """What a probability or a reward until a target waits for."""
        return self.checker.until(query.body) if body_op(query) in ("P", "F") else None

    def gains(self, query: Query) -> Vector:
        """What each choice adds to a reward or to the long run, with the share of its state."""
        state_of = self.process.state_of
        if query.reward is None:
            gains: Vector = self.checker.mask(query.body)[state_of] * self.durations
            return gains
        by_state, by_choice = (part.floats() for part in self.layout.rewards(self.model.reward(query.reward)))
        gains = by_state[state_of] + (0 if body_op(query) == "I" else by_choice)
        if isinstance(query.body, Temporal) and query.body.upper is None and min(by_state.min(), by_choice.min()) < 0:
            raise query.place.error("this reward can be negative, which checkers allow only with C<=k or I=k")
        return gains

    def warn_of_rare_events(self, asked: Node) -> None:
        if (least := self.process.matrix.data.min()) < 5 * TIE:
            asked.place.warn(f"a probability of {least:.1g} is lost in rounding, so a better strategy may be missed")

    def require_passing_time(self, query: Query) -> None:
        instant = self.durations == 0
        if instant.any() and self.process.end_components(instant)[1].any():
            raise query.place.error("this has no value, as a strategy can go on choosing for ever while no time passes")
