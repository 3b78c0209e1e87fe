"""Makes runs, and hands each from one source of steps to the other. Counted work decides when, so a seed decides all.

Remembering a state costs far more than an event of the incremental simulator, and makes later visits almost free. So
the walk may spend on new states a head start, what it has saved, and a share of what the simulator has spent.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from big2prism._base.errors import LimitError, warn
from big2prism._base.terminal import status
from big2prism._markov.chain import engine_limits
from big2prism._simulation.incremental import Incremental
from big2prism._simulation.source import Draw, Source
from big2prism._simulation.stage import UNIFORM, Stage, is_large
from big2prism._simulation.walk import Walk
from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.system import Limits

# In the walk's unit of work.
HEAD_START = 500_000
_WORK_OF_A_REWRITE = 12
_WORK_FOR_EACH_REDEX_NODE = 3
_NODES_ENTERED_PER_REWRITE = 4
_WORK_OF_A_RUN = 8
_WORK_WORTH_A_RETURN = 100_000
_WORK_BETWEEN_LOOKS = 100
_SHARE_FOR_LEARNING = 8

_STEPS_BETWEEN_PAUSES = 2_000
_EVENTS_BETWEEN_COLLECTIONS = 200_000
_EVENTS_PER_NODE = 4


@contextmanager
def running(stage: Stage) -> Iterator[Limits]:
    """A runner is used within this, which explains the limits that it meets."""
    try:
        with engine_limits(stage.definition, stage.pipeline.limits) as limits:
            yield limits
    except OverflowError:
        cause = "weights times occurrences add up to more than 1e308, which is too much to simulate"
        raise LimitError(f"{stage.definition.source.name}: {cause}") from None


class Runner:
    """`source` has the present state of the run. It may be another one after each call."""

    source: Source
    stepper: Source

    def __init__(self, stage: Stage, limits: Limits, draw: Draw, head_start: float = HEAD_START) -> None:
        self.stage, self._limits, self._draw, self._head_start = stage, limits, draw, head_start
        self.walk = None if stage.starts_large else Walk(stage, limits, draw, self._affords)
        self.incremental: Incremental | None = None
        # The runs that other runners make before this one's, and those of all, for the progress line.
        self.progress = 0, 1
        self.runs = 0
        self._events_dropped = 0
        self._size_seen, self._spent_seen = len(stage.initial.controls), 0
        self._warned = False
        # The simulator keeps the matches of all rules up to date, so its cost grows with their size.
        redex_nodes = sum(len(rule.redex.controls) for rule in stage.definition.system.rules)
        self._rewrite_work = _WORK_OF_A_REWRITE + _WORK_FOR_EACH_REDEX_NODE * redex_nodes
        self._nodes_entered = self._collected_at = 0

    def _event_work(self) -> int:
        return self._rewrite_work * self.walk.rewrites // self.walk.followed if self.walk else self._rewrite_work

    def _events(self) -> int:
        return self._events_dropped + (self.incremental.served if self.incremental else 0)

    def work(self) -> int:
        """Grows roughly as the time spent does, leaving out what the walk has spent on new states."""
        return self.runs * _WORK_OF_A_RUN + self._events() * self._event_work() + (self.walk.served if self.walk else 0)

    def _entering_work(self, size: int) -> int:
        return size * self._rewrite_work // _NODES_ENTERED_PER_REWRITE

    def _credit(self) -> float:
        assert self.walk is not None
        saved = self.runs * self._entering_work(len(self.stage.initial.controls))
        saved += (self.walk.served + self._events() // _SHARE_FOR_LEARNING) * self._event_work()
        return self._head_start + saved - self.walk.spent

    def _affords(self, size: int, state: Callable[[], Bigraph]) -> bool:
        assert self.walk is not None
        self._show_progress()
        # A look costs as much as the state is large, so it waits until the size or the work makes it worthwhile.
        looks = size > 2 * self._size_seen or self.walk.spent > self._spent_seen + _WORK_BETWEEN_LOOKS * size
        large = looks and is_large(size, state)
        if looks and (not large or self.stage.needs_successors):
            self._size_seen, self._spent_seen = size, self.walk.spent
        if not self.stage.needs_successors:
            return not large and (self.stage.traced or self._credit() > 0)
        if large and self.stage.choices == UNIFORM and not self._warned:
            self._warned = True
            warn(
                f"{self.stage.definition.source.name}: warning: a brs chooses among all successors of a state, which "
                "gets slow as it grows; a pbrs with weights of 1 does not"
            )
        return True

    def start(self) -> Source:
        self.runs += 1
        self._pause, self._moment = _STEPS_BETWEEN_PAUSES, (-1.0, 0)
        if self.runs > 1 and (self.source is not self.walk or not self.runs % _STEPS_BETWEEN_PAUSES):
            self._nodes_entered += self.source.size()
            self._pause_for_chores()
        self.source = source = self.walk or self._simulator()
        source.time, source.steps, source.earned = 0.0, 0, [0.0] * len(source.watch.meters)
        source.enter(self.stage.initial)
        return source

    def advance(self, horizon: float, most_steps: int, alarms: int) -> bool:
        """As `Source.advance`. `stepper` is the source that made the steps."""
        source, pause = self.source, self._pause
        if source.steps == pause:
            self._review(horizon)
            source, pause = self.source, self._pause
        self.stepper = source
        arrived = source.advance(horizon, most_steps if most_steps < pause else pause, alarms)
        if source is self.walk and self.walk.stuck is not None:
            self._hand_over(self._simulator(), self.walk.stuck)
        return arrived

    def _simulator(self) -> Incremental:
        if self.incremental is not None and self.incremental.is_cluttered:
            self._events_dropped, self.incremental = self._events(), None
        if self.incremental is None:
            self.incremental = Incremental(self.stage, self._limits, self._draw)
        return self.incremental

    def _hand_over(self, successor: Source, state: Bigraph) -> None:
        successor.time, successor.steps, successor.earned = self.source.time, self.source.steps, self.source.earned
        self.source = successor
        successor.enter(state)

    def _review(self, horizon: float) -> None:
        source = self.source
        self._pause += _STEPS_BETWEEN_PAUSES
        self._pause_for_chores()
        if source.time != self._moment[0]:
            self._moment = source.time, source.steps
        elif source.steps - self._moment[1] >= self._limits.settling and horizon < float("inf"):
            raise LimitError(
                f"{self.stage.definition.source.name}: at time {source.time:g} a run took more than the limit of "
                f"{self._limits.settling} steps while no time passed; if it does go on, raise it with --max-settling"
            )
        if source is self.walk:
            return
        toll = 2 * self._entering_work(source.size())
        if self.walk and self._credit() > _WORK_WORTH_A_RETURN + toll:
            self._head_start -= toll
            state = source.bigraph()
            if not is_large(source.size(), lambda: state):
                self._hand_over(self.walk, state)
                return
        if (simulator := self._simulator()) is not source:
            self._hand_over(simulator, source.bigraph())

    def _pause_for_chores(self) -> None:
        """The collector is off, and the simulator's nodes refer to each other."""
        self._show_progress()
        churn = self._events() + _EVENTS_PER_NODE * self._nodes_entered
        if (
            self.incremental
            and churn - self._collected_at >= _EVENTS_BETWEEN_COLLECTIONS + _EVENTS_PER_NODE * self.source.size()
        ):
            self._collected_at = churn
            gc.collect()

    def _show_progress(self) -> None:
        before, runs = self.progress
        where = f"step {self.source.steps:,}" + f", time {self.source.time:.4g}" * self.stage.timed
        status.show(f"simulating: {f'run {before + self.runs:,} of {runs:,}, ' * (runs > 1)}{where}")
