"""Looks for instantaneous classes whose result depends on the order of application."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.engine import Engine, State, Step
from big2prism_runtime.priority import Priorities, Watcher, make_engine
from big2prism_runtime.simulation.live import LiveEngine
from big2prism_runtime.system import LimitError, Limits, System

# A probe takes another enabled step than settling did, and then settles as usual.
_SAMPLED_HEAD_START: Final = 40
_SAMPLED_SHARE: Final = 50
_SHORT_SETTLING: Final = 200
_THOROUGH_HEAD_START: Final = 50_000
_THOROUGH_FACTOR: Final = 5
# A state that is changed in place has to be copied for each sample.
_MOST_NODES_COPIED: Final = 50_000
_LARGEST_SAMPLED_IN_A_RUN: Final = 400


class Divergence:
    """From `before`, applying instance `taken` settles to `usual`, and `other` to `alternative`.

    If `endless`, settling after `other` met a limit, and `alternative` is where it began.
    """

    def __init__(
        self, taken: int, other: int, before: Bigraph, usual: Bigraph, alternative: Bigraph, endless: bool
    ) -> None:
        self.taken: Final = taken
        self.other: Final = other
        self.before: Final = before
        self.usual: Final = usual
        self.alternative: Final = alternative
        self.endless: Final = endless


class Sample:
    """A step of settling that had rivals. `target` is where it led, if that is known."""

    def __init__(self, before: State, rule: int, instance: int, target: State | None) -> None:
        self.before: Final = before
        self.rule: Final = rule
        self.instance: Final = instance
        self.target: Final = target


class Prober(Watcher):
    """A thorough prober tries every choice within a generous budget; otherwise it takes samples."""

    def __init__(self, priorities: Priorities, thorough: bool) -> None:
        self.priorities: Final = priorities
        self._thorough: Final = thorough
        self._chances: Final[dict[int, int]] = {}
        self._pending: Final[list[Sample]] = []
        self._spent = 0
        self._nodes_copied = 0
        # At most one for each priority class.
        self.divergences: Final[dict[int, Divergence]] = {}
        self.skipped = 0
        # The instances that settling has applied. Only a thorough prober keeps them.
        self.applied: Final[set[int]] = set()

    def before(self, engine: Engine, state: State, rule: int, step: Step) -> None:
        if self._thorough:
            self.applied.add(step.instance.index)
        priority = engine.class_of[rule]
        if priority in self.divergences:
            return
        if not engine.contested and engine.agenda(state).by_class[priority][-1] == rule:
            return
        # Samples thin out rule by rule, so a rule that is seldom contested still gets its turn.
        kind = 2 * rule + (1 if engine.contested else 0)
        chance = self._chances[kind] = self._chances.get(kind, 0) + 1
        if not self._thorough and chance & (chance - 1):
            return
        own = self.priorities.engine
        if engine is own:
            self._pending.append(Sample(state, rule, step.instance.index, step.target))
        elif self._nodes_copied + state.size <= _MOST_NODES_COPIED * (_THOROUGH_FACTOR if self._thorough else 1):
            self._nodes_copied += state.size
            self._pending.append(Sample(own.state_of(engine.bigraph(state)), rule, step.instance.index, None))
        else:
            self.skipped += 1

    def _has_budget(self, length: int = 0) -> bool:
        """A probe takes about as many steps as the settling it repeats, so a long one must be affordable."""
        useful = self.priorities.work - self._spent
        if self._thorough:
            return self._spent < _THOROUGH_HEAD_START + useful * _THOROUGH_FACTOR
        return self._spent + max(0, length - _SHORT_SETTLING) < _SAMPLED_HEAD_START + useful // _SAMPLED_SHARE

    def settle(self, state: State) -> State:
        work = self.priorities.work
        settled = self.priorities.settle(state, self)
        if self._pending:
            self._probe_pending(settled, self.priorities.work - work)
        return settled

    def settle_live(self, live: Priorities, state: State) -> State:
        """Settles a state that is changed in place. The probes are made on copies."""
        work = live.work
        settled = live.settle(state, self)
        self.priorities.work += live.work - work
        if self._pending:
            self._probe_pending(self.priorities.engine.state_of(live.engine.bigraph(settled)), live.work - work)
        return settled

    def initial(self) -> State:
        """The initial state, settled in the order in which it was written."""
        priorities = self.priorities
        engine = priorities.engine
        if not any([priority.instantaneous for priority in engine.system.classes]):
            return engine.initial()
        live = _for_settling(engine.system, priorities.limits, priorities.report)
        return engine.state_of(live.engine.bigraph(self.settle_live(live, live.engine.initial())))

    def _probe_pending(self, settled: State, length: int) -> None:
        for sample in self._pending:
            if self._has_budget(length):
                self._probe(sample, settled)
            else:
                self.skipped += 1
        self._pending.clear()

    def _probe(self, sample: Sample, settled: State) -> None:
        before, rule = sample.before, sample.rule
        priorities = self.priorities
        engine = priorities.engine
        priority = engine.class_of[rule]
        if priority in self.divergences:
            return
        others = {
            other.target: other.instance.index
            for rival in engine.agenda(before).by_class[priority]
            for other in engine.steps(before, rival)
            if other.target is not sample.target
        }
        for target, instance in others.items():
            if not self._has_budget():
                self.skipped += 1
                return
            work = priorities.work
            priorities.work += 1
            endless = False
            try:
                outcome = priorities.settle(target, None, priority)
            except LimitError:
                outcome, endless = target, True
            self._spent += priorities.work - work
            if endless or (outcome is not settled and engine.key(outcome) != engine.key(settled)):
                start, usual, alternative = [engine.bigraph(state) for state in (before, settled, outcome)]
                self.divergences[priority] = Divergence(sample.instance, instance, start, usual, alternative, endless)
                return


def _for_settling(system: System, limits: Limits, report: Callable[[int], None] | None) -> Priorities:
    """Weights play no part in settling, and nor do the classes below the last instantaneous one."""
    classes = max([number + 1 for number, priority in enumerate(system.classes) if priority.instantaneous])
    live = Priorities(LiveEngine(system, classes, lambda instance: 1.0, lambda instance: ()), limits)
    live.report = report
    return live


class LiveSettling:
    """Settles the state of a run. While that is small enough for a probe, it looks for dependence on order."""

    def __init__(self, live: Priorities) -> None:
        self._live: Final = live
        self._prober: Prober | None = None

    def settle(self, state: State) -> State:
        live = self._live
        if state.size > _LARGEST_SAMPLED_IN_A_RUN or not live.any_instantaneous:
            return live.settle(state)
        if self._prober is None:
            self._prober = Prober(Priorities(make_engine(live.engine.system, False), live.limits), False)
        return self._prober.settle_live(live, state)

    def divergences(self) -> list[Divergence]:
        return [] if self._prober is None else list(self._prober.divergences.values())


def settled_initial(system: System, limits: Limits, report: Callable[[int], None]) -> tuple[Bigraph, list[Divergence]]:
    """The state in which runs begin, as exploring has it."""
    if not any([priority.instantaneous for priority in system.classes]):
        return system.initial, []
    live = _for_settling(system, limits, report)
    settling = LiveSettling(live)
    return live.engine.bigraph(settling.settle(live.engine.initial())), settling.divergences()
