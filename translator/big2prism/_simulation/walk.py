"""Puts the weights on the steps of each state that a run reaches, and draws one of them."""

from __future__ import annotations

import gc
import math
import os
import warnings
from bisect import bisect
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from random import Random
from typing import Any, cast

from big2prism._base.errors import InputError, LimitError
from big2prism._language.definition import Definition
from big2prism._language.instances import UNNAMED_ACTION, RuleInstance
from big2prism._markov.pipeline import Pipeline
from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.engine import Step
from big2prism_runtime.priority import make_engine
from big2prism_runtime.simulate import Unfolding
from big2prism_runtime.symmetry import Palette, state_key
from big2prism_runtime.system import Limits, System

UNIFORM_CHOICES = "in each state, every choice is equally likely"

_MOST_LOAD = 400_000
_WORK_OF_A_NEW_STATE = 300

Draw = Callable[[], float]


def chosen_seed(seed: int | None) -> int:
    if seed is None:
        return int.from_bytes(os.urandom(4)) >> 1
    if not hasattr(seed, "__index__"):
        raise InputError(f"the seed must be a whole number, not {seed!r}")
    return int(seed)


def random_stream(seed: int, stream: int) -> Draw:
    """Python keeps both the seeding from a text and `random` itself the same from version to version."""
    return Random(f"{seed}/{stream}").random


class Move:
    """A step as part of one choice. A step whose rule is in two actions is two moves."""

    __slots__ = ("action", "choice", "instance", "step", "target")

    def __init__(self, step: Step, instance: RuleInstance, action: str, choice: int) -> None:
        self.step = step
        self.instance = instance
        self.action = action
        self.choice = choice
        self.target: Stop | None = None

    def weight(self) -> Fraction:
        return cast(Fraction, self.instance.weight) * Fraction(self.step.ways, self.step.shares)


class Stop:
    """A state that a run has reached. A deadlock has no moves. `note` is free for whoever runs."""

    __slots__ = ("exit_rate", "labels", "moves", "note", "number", "thresholds")

    def __init__(self, number: int, labels: tuple[int, ...], choices: list[list[Move]]) -> None:
        self.number = number
        self.labels = labels
        self.moves = [move for choice in choices for move in choice]
        self.note: Any = None
        self.exit_rate = 0.0
        chances: list[float] = []
        for choice in choices:
            weights = [float(cast(Fraction, m.instance.weight)) * (m.step.ways / m.step.shares) for m in choice]
            self.exit_rate = math.fsum(weights)
            if self.exit_rate == math.inf:
                raise OverflowError
            chances += [weight / self.exit_rate / len(choices) for weight in weights]
        # Without the last sum, so that no rounding can leave a draw without a move.
        self.thresholds = list(accumulate(chances[:-1]))

    def pick(self, draw: Draw) -> Move:
        return self.moves[bisect(self.thresholds, draw())]

    def sojourn(self, draw: Draw) -> float:
        """The time until a CTMC's next step."""
        return -math.log(1.0 - draw()) / self.exit_rate


class Walk:
    """Remembers the states that it has reached. When they pile up, it starts afresh from the current one.

    It shares nothing with the pipeline or with other walks, since the order in which an engine lists steps may depend
    on what it has seen before, and a seed must always draw the same ones. Use it within `engine_limits`.
    """

    def __init__(self, pipeline: Pipeline, limits: Limits) -> None:
        self._pipeline = pipeline
        self._limits = limits
        self.timed = pipeline.definition.markov_kind == "ctmc"
        # Grows roughly as the time spent does, in steps between known states, and is the same on every machine.
        self.work = 0
        self._begin(None)
        self._initial = self._unfolding.bigraph(0)
        self._palette: Palette = {}

    def _begin(self, state: Bigraph | None) -> None:
        # The pipeline's own definition has given these warnings.
        with warnings.catch_warnings(action="ignore"):
            self._definition = Definition(self._pipeline.input)
        system = self._definition.system
        if state is not None:
            system = System(state, system.classes, system.predicates)
        self._from_initial = state is None
        self._stops: dict[int, Stop] = {}
        self._unfolding = Unfolding(make_engine(system, self._pipeline.symmetry), self._limits)
        self._heard = 0

    def _afresh(self, state: Bigraph | None) -> Stop:
        # The caller still holds a stop, from which all the others could be reached.
        for stop in self._stops.values():
            for move in stop.moves:
                move.target = None
        del self._stops, self._unfolding, self._definition
        gc.collect()
        self._begin(state)
        return self._stop(0)

    def start(self) -> Stop:
        return self._stop(0) if self._from_initial else self._afresh(None)

    def follow(self, move: Move) -> Stop:
        """Afterwards, earlier stops and moves mean nothing to this walk."""
        self.work += 1
        if move.target is None:
            number = self._unfolding.follow(move.step)
            if self._unfolding.load > _MOST_LOAD:
                self._warn_of_order_dependence()
                return self._afresh(self._unfolding.bigraph(number))
            move.target = self._stop(number)
        return move.target

    def _stop(self, number: int) -> Stop:
        stop = self._stops.get(number)
        if stop is None:
            self.work += _WORK_OF_A_NEW_STATE
            choices = self._choices(self._unfolding.steps(number))
            try:
                stop = self._stops[number] = Stop(number, self._unfolding.labels(number), choices)
            except OverflowError:
                cause = "weights times occurrences add up to more than 1e308, which is too much to simulate"
                raise LimitError(f"{self._definition.source.name}: {cause}") from None
        self._warn_of_order_dependence()
        return stop

    def _choices(self, steps: list[Step]) -> list[list[Move]]:
        instances, is_brs = self._definition.catalogue.instances, self._definition.kind == "brs"
        numbers: dict[object, int] = {}
        choices: list[list[Move]] = []
        for step in steps:
            instance = instances[step.instance.index]
            for action in (instance.name,) if is_brs else instance.actions or (UNNAMED_ACTION,):
                key = (instance.text, self._unfolding.follow(step)) if is_brs else action
                if numbers.setdefault(key, len(choices)) == len(choices):
                    choices.append([])
                choices[numbers[key]].append(Move(step, instance, action, numbers[key]))
        return choices

    def _warn_of_order_dependence(self) -> None:
        divergences = self._unfolding.prober.divergences
        if len(divergences) > self._heard:
            for divergence in list(divergences.values())[self._heard :]:
                self._definition.source.warn(
                    self._definition.catalogue.instances[divergence.taken].at,
                    "the result of this instantaneous class depends on the order of application, so a run may "
                    "differ from the exported model; validate --explore shows both outcomes",
                )
            self._heard = len(divergences)

    def value(self, stop: Stop, move: Move) -> Fraction:
        """The rate, or the probability within its choice, of the exported transition that the move is part of."""
        follow = self._unfolding.follow
        rivals = [other for other in stop.moves if other.choice == move.choice]
        target = follow(move.step)
        weight = sum([other.weight() for other in rivals if follow(other.step) == target], Fraction(0))
        return weight if self.timed else weight / sum([other.weight() for other in rivals])

    def bigraph(self, stop: Stop) -> Bigraph:
        return self._unfolding.bigraph(stop.number)

    def is_initial(self, stop: Stop) -> bool:
        if self._from_initial:
            return stop.number == 0
        if self._unfolding.size(stop.number) != len(self._initial.controls):
            return False
        fixed, state = not self._pipeline.symmetry, self.bigraph(stop)
        return set(state.controls) == set(self._initial.controls) and (
            state_key(state, self._palette, fixed) == state_key(self._initial, self._palette, fixed)
        )
