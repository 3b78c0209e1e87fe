"""Looks for instantaneous classes whose result depends on the order of application."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.engine import State, Step
from big2prism_runtime.priority import Priorities, Watcher
from big2prism_runtime.system import LimitError

# A probe takes another enabled step than settling did, and then settles as usual.
_SAMPLED_HEAD_START: Final = 40
_SAMPLED_SHARE: Final = 50
_SHORT_SETTLING: Final = 200
_THOROUGH_HEAD_START: Final = 50_000
_THOROUGH_FACTOR: Final = 5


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


class Prober(Watcher):
    """A thorough prober tries every choice within a generous budget; otherwise it takes samples."""

    def __init__(self, priorities: Priorities, thorough: bool) -> None:
        self._priorities: Final = priorities
        self._thorough: Final = thorough
        self._chances: Final[dict[int, int]] = {}
        self._pending: Final[list[tuple[State, int, Step]]] = []
        self._spent = 0
        # At most one for each priority class.
        self.divergences: Final[dict[int, Divergence]] = {}
        self.skipped = 0
        # The instances that settling has applied. Only a thorough prober keeps them.
        self.applied: Final[set[int]] = set()

    def before(self, state: State, rule: int, step: Step) -> None:
        if self._thorough:
            self.applied.add(step.instance.index)
        engine = self._priorities.engine
        priority = engine.class_of[rule]
        if priority in self.divergences:
            return
        if not engine.contested and engine.agenda(state).by_class[priority][-1] == rule:
            return
        # Samples thin out rule by rule, so a rule that is seldom contested still gets its turn.
        kind = 2 * rule + (1 if engine.contested else 0)
        chance = self._chances[kind] = self._chances.get(kind, 0) + 1
        if self._thorough or chance & (chance - 1) == 0:
            self._pending.append((state, rule, step))

    def _has_budget(self, length: int = 0) -> bool:
        """A probe takes about as many steps as the settling it repeats, so a long one must be affordable."""
        useful = self._priorities.work - self._spent
        if self._thorough:
            return self._spent < _THOROUGH_HEAD_START + useful * _THOROUGH_FACTOR
        return self._spent + max(0, length - _SHORT_SETTLING) < _SAMPLED_HEAD_START + useful // _SAMPLED_SHARE

    def settle(self, state: State) -> State:
        work = self._priorities.work
        settled = self._priorities.settle(state, self)
        if self._pending:
            length = self._priorities.work - work
            for before, rule, step in self._pending:
                if self._has_budget(length):
                    self._probe(before, rule, step, settled)
                else:
                    self.skipped += 1
            self._pending.clear()
        return settled

    def _probe(self, before: State, rule: int, step: Step, settled: State) -> None:
        priorities = self._priorities
        engine = priorities.engine
        priority = engine.class_of[rule]
        if priority in self.divergences:
            return
        others = {
            other.target: other.instance.index
            for rival in engine.agenda(before).by_class[priority]
            for other in engine.steps(before, rival)
            if other.target is not step.target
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
                self.divergences[priority] = Divergence(
                    step.instance.index, instance, start, usual, alternative, endless
                )
                return
