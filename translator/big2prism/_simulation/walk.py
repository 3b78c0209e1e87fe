"""The source of steps for small states. It lists all steps of a state once, and remembers them for the next visit."""

from __future__ import annotations

import gc
import math
import sys
from bisect import bisect
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import cast

from big2prism._language.instances import UNNAMED_ACTION, RuleInstance
from big2prism._simulation.source import Draw, Fired, Reading, Source, as_float
from big2prism._simulation.stage import Stage
from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.engine import Engine, State, Step
from big2prism_runtime.explore import Numbering
from big2prism_runtime.priority import make_engine
from big2prism_runtime.system import Limits

# Work is counted, never timed, so that it is the same on every machine. Its unit is about a microsecond.
_WORK_OF_A_STEP_LISTED = 30
_WORK_OF_A_NODE_MADE = 6
_MOST_WORK_REMEMBERED = 15_000_000


class Move:
    """A step as part of one choice. A step whose rule is in two actions is two moves.

    `gains` has the meters that it changes, each with the level of the state and the amount of the step.
    """

    __slots__ = ("action", "gains", "instance", "step", "target")

    def __init__(self, step: Step, instance: RuleInstance, action: str) -> None:
        self.step = step
        self.instance = instance
        self.action = action
        self.gains: tuple[tuple[int, float, float], ...] = ()
        self.target: Stop | None = None

    def weight(self) -> Fraction:
        return cast(Fraction, self.instance.weight) * Fraction(self.step.ways, self.step.shares)


class Lottery:
    """Draws a choice uniformly, and then one of its moves by weight. `total` is the weight of the last choice."""

    __slots__ = ("moves", "thresholds", "total")

    def __init__(self, choices: list[list[Move]]) -> None:
        self.moves = [move for choice in choices for move in choice]
        self.total = 0.0
        chances: list[float] = []
        for choice in choices:
            weights = [as_float(move.instance.weight) * (move.step.ways / move.step.shares) for move in choice]
            self.total = math.fsum(weights)
            if self.total == math.inf:
                raise OverflowError
            chances += [weight / self.total / len(choices) for weight in weights]
        # Without the last sum, so that no rounding can leave a draw without a move.
        self.thresholds = list(accumulate(chances[:-1]))


class Stop(Lottery):
    """A state that a run has reached. It lasts `stay`, or with a `rate` a random time. A deadlock has no moves."""

    __slots__ = ("choices", "decided", "labels", "metered", "rate", "readings", "shown", "state", "stay", "truths")

    def __init__(self, state: State, choices: list[list[Move]], timed: bool) -> None:
        super().__init__(choices)
        self.state = state
        self.choices = choices
        self.rate = self.total if timed and choices and not choices[0][0].instance.actions else 0.0
        self.stay = math.inf if not choices else 0.0 if timed else 1.0
        self.truths = 0
        self.metered: list[float] = []
        self.readings: dict[Callable[[Source], object], object] = {}
        self.labels: tuple[int, ...] | None = None
        self.shown: dict[int, dict[Values, int]] = {}
        # What a strategy leaves to chance: a file's by the number of steps, and a function's by ~choice.
        self.decided: dict[int, Lottery] = {}


class Walk(Source):
    """`affords` says whether to list the steps of one more state. If not, the walk is `stuck` there.

    The order in which an engine lists steps may depend on what it has seen before, and a seed must always draw the
    same ones, so each walk has an engine of its own.
    """

    _engine: Engine
    _numbering: Numbering

    def __init__(self, stage: Stage, limits: Limits, draw: Draw, affords: Callable[[int, Callable[[], Bigraph]], bool]):
        super().__init__(stage.watch)
        self._stage = stage
        self._limits = Limits(sys.maxsize, limits.settling, limits.nodes)
        self._draw = draw
        self._affords = affords
        self.stuck: Bigraph | None = None
        # The work of listing steps, and the number of rewrites for each step taken to a new state.
        self.spent = 0
        self.rewrites = self.followed = 1
        self._stops: dict[int, Stop] = {}
        self._forget()

    def _forget(self) -> None:
        if self._stops:
            for stop in self._stops.values():
                for move in stop.moves:
                    move.target = None
            self._stops = {}
            del self._engine, self._numbering
            gc.collect()
        self._rules = self._stage.rules()
        self._engine = make_engine(self._rules.system, self._stage.pipeline.symmetry)
        self._numbering = Numbering(self._engine, self._limits, False)
        self._numbering.number(self._engine.state_of(self._stage.initial))
        self._spent_before, self._effort = self.spent, self._engine.effort()

    def enter(self, state: Bigraph) -> None:
        number = 0 if state is self._stage.initial else self._numbering.number(self._engine.state_of(state))
        self.stuck = None
        self._stop = stop = self._stops.get(number) or self._listed(number)
        self.truths = stop.truths

    def advance(self, horizon: float, most_steps: int, alarms: int) -> bool:
        if self.spent - self._spent_before > _MOST_WORK_REMEMBERED:
            state = self.bigraph()
            self._forget()
            self.enter(state)
        stop, now, steps, earned = self._stop, self.time, self.steps, self.earned
        draw, log, decides, arrived = self._draw, math.log, self._stage.policy is not None, False
        move, last = None, stop
        while steps < most_steps:
            stay = -log(1.0 - draw()) / stop.rate if stop.rate else stop.stay
            if now + stay > horizon or not stop.moves:
                for meter, level in enumerate(stop.metered):
                    earned[meter] += level and level * (horizon - now)
                now, arrived = horizon, True
                break
            lottery = self._decision(stop, steps) if decides and len(stop.choices) > 1 else stop
            move = lottery.moves[bisect(lottery.thresholds, draw())]
            for meter, level, amount in move.gains:
                earned[meter] += level * stay + amount
            now += stay
            steps += 1
            last = stop
            if move.target is None:
                break
            stop = move.target
            if stop.truths & alarms:
                break
        self.served += steps - self.steps
        self.time, self.steps, self._last = now, steps, (last, move)
        if move is not None and move.target is None:
            stop = self._reached(move) or stop
        self._stop, self.truths = stop, stop.truths
        return arrived

    def _decision(self, stop: Stop, steps: int) -> Lottery:
        policy = self._stage.policy
        assert policy is not None
        moment = min(steps, policy.horizon)
        if moment in stop.decided:
            return stop.decided[moment]
        self._stop = stop

        def successor(choice: int) -> Bigraph:
            return self._engine.bigraph(self._numbering.states[self._target(stop.choices[choice][0])])

        position = self._stage.choose(self, steps, [choice[0].action for choice in stop.choices], successor)
        # A function may be random, or keep a memory, so it is asked each time.
        key = moment if policy.needs_state else ~position
        if key not in stop.decided:
            stop.decided[key] = Lottery([stop.choices[position]])
        return stop.decided[key]

    def _target(self, move: Move) -> int:
        return self._numbering.number(move.step.target)

    def _reached(self, move: Move) -> Stop | None:
        """The stop that a move leads to, the first time that it is taken."""
        settling = self._numbering.priorities.work
        number = self._target(move)
        self.followed += 1
        self.rewrites += 1 + self._numbering.priorities.work - settling
        self._stage.warn_of_order(self._numbering.prober.divergences.values(), self._rules)
        if number not in self._stops:
            state = self._numbering.states[number]
            bigraph = partial(self._engine.bigraph, state)
            if not self._affords(state.size, bigraph):
                self.stuck = bigraph()
                return None
            self._listed(number)
        move.target = self._stops[number]
        return move.target

    def _listed(self, number: int) -> Stop:
        state = self._numbering.states[number]
        steps = self._numbering.priorities.steps(state)
        self._stop = stop = self._stops[number] = Stop(state, self._choices(steps), self._stage.timed)
        stop.truths = self.evaluate_truths()
        if self.watch.meters:
            stop.metered = [self.level(reward) for reward in self.watch.meters]
            for move in stop.moves:
                gains = enumerate(zip(stop.metered, self.watch.amounts(move.instance, move.action), strict=True))
                move.gains = tuple((meter, level, amount) for meter, (level, amount) in gains if level or amount)
        effort, self._effort = self._effort, self._engine.effort()
        self.spent += _WORK_OF_A_STEP_LISTED * (1 + len(steps)) + _WORK_OF_A_NODE_MADE * (self._effort - effort)
        return stop

    def _choices(self, steps: list[Step]) -> list[list[Move]]:
        instances, is_brs = self._rules.catalogue.instances, self._stage.is_brs
        choices: dict[tuple[str, int], list[Move]] = {}
        for step in steps:
            instance = instances[step.instance.index]
            for action in (instance.name,) if is_brs else instance.actions or (UNNAMED_ACTION,):
                move = Move(step, instance, action)
                choices.setdefault((instance.text, self._target(move)) if is_brs else (action, 0), []).append(move)
        return [choices[key] for key in sorted(choices)]

    def fired(self) -> Fired:
        stop, move = self._last
        assert move is not None
        rivals = next(choice for choice in stop.choices if move in choice)
        weight = sum([other.weight() for other in rivals if self._target(other) == self._target(move)], Fraction(0))
        value = weight if stop.rate else weight / sum([other.weight() for other in rivals])
        return Fired(move.instance, move.action, value, bool(stop.rate), None)

    def snapshot(self) -> Callable[[], Bigraph]:
        return partial(self._engine.bigraph, self._stop.state)

    def size(self) -> int:
        return self._stop.state.size

    def bigraph(self) -> Bigraph:
        return self._engine.bigraph(self._stop.state)

    def is_deadlock(self) -> bool:
        return not self._stop.moves

    def is_initial(self) -> bool:
        return self._stop.state is self._numbering.states[0]

    def labels(self) -> tuple[int, ...]:
        stop = self._stop
        if stop.labels is None:
            stop.labels = self._engine.labels(stop.state)
        return stop.labels

    def occurrences(self, pattern: int) -> dict[Values, int]:
        stop = self._stop
        if pattern not in stop.shown:
            stop.shown[pattern] = self._engine.occurrences(stop.state, pattern)
        return stop.shown[pattern]

    def remembered(self, reading: Callable[[Source], Reading]) -> Reading:
        readings = self._stop.readings
        if reading not in readings:
            readings[reading] = reading(self)
        return cast(Reading, readings[reading])

    def is_trapped(self, alarms: int, patience: int) -> bool:
        reached, waiting = {self._stop}, [self._stop]
        while waiting and len(reached) <= patience:
            for move in waiting.pop().moves:
                if move.target is None or move.target.truths & alarms:
                    return False
                if move.target not in reached:
                    reached.add(move.target)
                    waiting.append(move.target)
        return not waiting
