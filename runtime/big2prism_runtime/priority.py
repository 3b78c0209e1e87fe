"""Priority classes: settling a state, and finding its steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from big2prism_runtime.engine import Engine, State, Step
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.system import MAX_DEPTH, LimitError, Limits, System

ANY_CLASS: Final = -1

_STEPS_BEFORE_SUSPICION: Final = 200
# A step in a large state counts as several, so that the limit on settling bounds its time and memory too.
_EFFORT_PER_STEP: Final = 50
_STEPS_PER_REPORT: Final = 2048


def make_engine(system: System, symmetry: bool) -> Engine:
    if system.is_forest():
        from big2prism_runtime.forest.engine import ForestEngine

        return ForestEngine(system, symmetry)
    from big2prism_runtime.graph.engine import GraphEngine

    return GraphEngine(system, symmetry)


class Watcher:
    def before(self, engine: Engine, state: State, rule: int, step: Step) -> None:
        """Called with each instantaneous step that is about to be taken."""


class Priorities:
    def __init__(self, engine: Engine, limits: Limits) -> None:
        self.engine: Final = engine
        self.limits: Final = limits
        self._instantaneous: Final = [priority.instantaneous for priority in engine.system.classes]
        self.any_instantaneous: Final = any(self._instantaneous)
        self._entries: Final = [rule.entry for rule in engine.system.rules]
        # The number of instantaneous steps taken so far, and the rule of the last one found.
        self.work = 0
        self.rule = -1
        # Hears now and then how many steps a long settling has taken.
        self.report: Callable[[int], None] | None = None

    def steps(self, state: State) -> list[Step]:
        """The steps of the first enabled ordinary class of a settled state."""
        steps: list[Step] = []
        for rules in self.engine.agenda(state).ordinary:
            for rule in rules:
                steps.extend(self.engine.steps(state, rule))
            if steps:
                break
        return steps

    def settle(self, state: State, watcher: Watcher | None = None, current: int = ANY_CLASS) -> State:
        if state.size > self.limits.nodes or state.depth > MAX_DEPTH:
            raise self._too_large(state, set())
        if not self.any_instantaneous:
            return state
        step = self.next_step(state, current)
        if step is None:
            return state
        engine, limits = self.engine, self.limits
        most_effort = engine.effort() + limits.settling * _EFFORT_PER_STEP
        taken = 0
        recent: set[int] = set()
        landmark, landmark_class = state, ANY_CLASS
        landmark_key: object = None
        while step is not None:
            allow_interrupt()
            rule = self.rule
            if watcher is not None:
                watcher.before(engine, state, rule, step)
            state, current = engine.take(step), engine.class_of[rule]
            recent.add(rule)
            taken += 1
            self.work += 1
            if state.size > limits.nodes or state.depth > MAX_DEPTH:
                raise self._too_large(state, recent)
            if taken > limits.settling:
                raise LimitError("settling", self._names(recent))
            # Brent's cycle detection: compare with a landmark that moves at each power of two.
            if taken > _STEPS_BEFORE_SUSPICION:
                if engine.effort() > most_effort:
                    raise LimitError("settling", self._names(recent))
                if taken & (taken - 1) == 0:
                    landmark, landmark_key, landmark_class, recent = state, engine.key(state), current, {rule}
                elif taken & 15 == 0 and current == landmark_class and state.size == landmark.size:  # noqa: SIM102
                    if engine.key(state) == landmark_key:
                        raise LimitError("cycle", self._names(recent))
                if taken % _STEPS_PER_REPORT == 0 and self.report is not None:
                    self.report(taken)
            step = self.next_step(state, current)
        return state

    def next_step(self, state: State, current: int) -> Step | None:
        """The next instantaneous step. A class that has begun runs until none of its rules is enabled."""
        agenda = self.engine.agenda(state)
        if current in agenda.by_class:
            step = self._first_enabled(state, agenda.by_class[current])
            if step is not None:
                return step
        for priority in agenda.settling:
            if not self._instantaneous[priority]:
                if self.engine.is_enabled(state, agenda.by_class[priority]):
                    return None
            elif priority != current:
                step = self._first_enabled(state, agenda.by_class[priority])
                if step is not None:
                    return step
        return None

    def _first_enabled(self, state: State, rules: list[int]) -> Step | None:
        best: Step | None = None
        contested = False
        for rule in rules:
            if best is not None and self._entries[rule] != self._entries[self.rule]:
                break
            step = self.engine.first_step(state, rule)
            if step is not None:
                contested = best is not None or self.engine.contested
                if best is None or step.instance.order < best.instance.order:
                    best, self.rule = step, rule
        self.engine.contested = contested
        return best

    def _too_large(self, state: State, rules: set[int]) -> LimitError:
        return LimitError("nodes" if state.size > self.limits.nodes else "depth", self._names(rules))

    def _names(self, rules: set[int]) -> list[str]:
        return list(dict.fromkeys([self.engine.system.rules[rule].name for rule in sorted(rules)]))
