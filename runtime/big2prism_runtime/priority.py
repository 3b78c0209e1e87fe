"""Priority classes: settling a state, and finding its steps."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.engine import Engine, State, Step
from big2prism_runtime.system import MAX_DEPTH, LimitError, Limits, System

ANY_CLASS: Final = -1

_STEPS_BEFORE_SUSPICION: Final = 200


def make_engine(system: System, symmetry: bool) -> Engine:
    if system.is_forest():
        from big2prism_runtime.forest.engine import ForestEngine

        return ForestEngine(system, symmetry)
    from big2prism_runtime.dag.engine import DagEngine

    return DagEngine(system, symmetry)


class Watcher:
    def before(self, state: State, rule: int, step: Step) -> None:
        """Called with each instantaneous step that is about to be taken."""


class Priorities:
    def __init__(self, engine: Engine, limits: Limits) -> None:
        self.engine: Final = engine
        self._limits: Final = limits
        self._instantaneous: Final = [priority.instantaneous for priority in engine.system.classes]
        self._any_instantaneous: Final = any(self._instantaneous)
        self._entries: Final = [rule.entry for rule in engine.system.rules]
        # The number of instantaneous steps taken so far, and the rule of the last one found.
        self.work = 0
        self.rule = -1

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
        self._check_size(state, set())
        if not self._any_instantaneous:
            return state
        taken = 0
        recent: set[int] = set()
        landmark: tuple[object, int] | None = None
        while True:
            step = self.next_step(state, current)
            if step is None:
                return state
            rule = self.rule
            if watcher is not None:
                watcher.before(state, rule, step)
            state, current = step.target, self.engine.class_of[rule]
            recent.add(rule)
            taken += 1
            self.work += 1
            self._check_size(state, recent)
            if taken > self._limits.settling:
                raise LimitError("settling", self._names(recent))
            # Brent's cycle detection: compare with a landmark that moves at each power of two.
            if taken > _STEPS_BEFORE_SUSPICION:
                if taken & (taken - 1) == 0:
                    landmark, recent = (self.engine.key(state), current), {rule}
                elif taken & 15 == 0 and landmark == (self.engine.key(state), current):
                    raise LimitError("cycle", self._names(recent))

    def next_step(self, state: State, current: int) -> Step | None:
        """The next instantaneous step. A class that has begun runs until none of its rules is enabled."""
        agenda = self.engine.agenda(state)
        if current in agenda.by_class:
            step = self._first_enabled(state, agenda.by_class[current])
            if step is not None:
                return step
        for priority in agenda.settling:
            if priority != current:
                step = self._first_enabled(state, agenda.by_class[priority])
                if step is not None:
                    return step if self._instantaneous[priority] else None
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

    def _check_size(self, state: State, rules: set[int]) -> None:
        if state.size > self._limits.nodes:
            raise LimitError("nodes", self._names(rules))
        if state.depth > MAX_DEPTH:
            raise LimitError("depth", self._names(rules))

    def _names(self, rules: set[int]) -> list[str]:
        return list(dict.fromkeys([self.engine.system.rules[rule].name for rule in sorted(rules)]))
