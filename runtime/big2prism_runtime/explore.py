"""Builds the state space. It holds no weights: only which instances fired, and how often."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from fractions import Fraction
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.confluence import Prober
from big2prism_runtime.engine import Engine, State, Step
from big2prism_runtime.priority import Priorities
from big2prism_runtime.system import LimitError, Limits

# The instances that lead from one state to another, each with its number of occurrences.
Firing = tuple[tuple[int, Fraction], ...]

_STATES_PER_REPORT: Final = 256


class StateSpace:
    """State 0 is initial. State s has the successors `targets[starts[s]:starts[s + 1]]`, reached
    by the firings numbered in `shapes[shape_of[s]]`, and the labels `label_sets[labels_of[s]]`.
    A deadlock has the empty shape, and itself as its one successor.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine: Final = engine
        self.states: Final[list[State]] = []
        self.starts: Final = array("q", [0])
        self.targets: Final = array("i")
        self.shape_of: Final = array("i")
        self.labels_of: Final = array("i")
        self.firings: Final[list[Firing]] = []
        self.shapes: list[tuple[int, ...]] = []
        self.label_sets: list[tuple[int, ...]] = []

    def bigraph(self, state: int) -> Bigraph:
        return self._engine.bigraph(self.states[state])

    def occurrences(self, state: int, pattern: int) -> dict[Values, int]:
        return self._engine.occurrences(self.states[state], pattern)


class _Firings:
    """Numbers firings, so that adding two up is a look-up."""

    def __init__(self, firings: list[Firing]) -> None:
        self._firings: Final = firings
        self._numbers: Final[dict[Firing, int]] = {}
        self._singles: Final[dict[object, int]] = {}
        self._sums: Final[dict[int, int]] = {}

    def _number(self, firing: Firing) -> int:
        number = self._numbers.setdefault(firing, len(self._firings))
        if number == len(self._firings):
            self._firings.append(firing)
        return number

    def of(self, step: Step) -> int:
        index = step.instance.index
        key: object = index if step.ways == step.shares else (index, step.ways, step.shares)
        number = self._singles.get(key)
        if number is None:
            number = self._singles[key] = self._number(((index, Fraction(step.ways, step.shares)),))
        return number

    def sum(self, one: int, other: int) -> int:
        key = one << 30 | other
        number = self._sums.get(key)
        if number is None:
            counts = dict(self._firings[one])
            for instance, count in self._firings[other]:
                counts[instance] = counts.get(instance, Fraction(0)) + count
            number = self._sums[key] = self._number(tuple(sorted(counts.items())))
        return number


class Explorer:
    """Breadth first, so the first way found to a state is a shortest one."""

    def __init__(self, engine: Engine, limits: Limits, thorough: bool) -> None:
        self._engine: Final = engine
        self._most_states: Final = limits.states
        self._priorities: Final = Priorities(engine, limits)
        self._numbers: Final[dict[object, int]] = {}
        self.prober: Final = Prober(self._priorities, thorough)
        self.space: Final = StateSpace(engine)

    def _number(self, state: State) -> int:
        settled = self.prober.settle(state)
        if settled.number < 0:
            states = self.space.states
            key = self._engine.key(settled)
            settled.number = len(states) if key is settled else self._numbers.setdefault(key, len(states))
            if settled.number == len(states):
                if len(states) == self._most_states:
                    raise LimitError("states", [])
                states.append(settled)
        state.number = settled.number
        return state.number

    def run(self, report: Callable[[int, int], None]) -> StateSpace:
        """`report` hears now and then how many states are expanded and how many are known."""
        space = self.space
        firings = _Firings(space.firings)
        shapes: dict[tuple[int, ...], int] = {}
        label_sets: dict[tuple[int, ...], int] = {}
        try:
            self._expand_all(report, firings, shapes, label_sets)
        finally:
            space.shapes, space.label_sets = list(shapes), list(label_sets)
        return space

    def _expand_all(
        self,
        report: Callable[[int, int], None],
        firings: _Firings,
        shapes: dict[tuple[int, ...], int],
        label_sets: dict[tuple[int, ...], int],
    ) -> None:
        space, engine = self.space, self._engine
        self._number(engine.initial())
        expanded = 0
        while expanded < len(space.states):
            state = space.states[expanded]
            row: dict[int, int] = {}
            for step in self._priorities.steps(state):
                target = step.target.number
                if target < 0:
                    target = self._number(step.target)
                firing = firings.of(step)
                row[target] = firings.sum(row[target], firing) if target in row else firing
            # Ordering by firing lets many states share a shape.
            entries = sorted([firing << 31 | target for target, firing in row.items()])
            space.targets.extend([entry & 0x7FFFFFFF for entry in entries] or [expanded])
            space.starts.append(len(space.targets))
            space.shape_of.append(shapes.setdefault(tuple([entry >> 31 for entry in entries]), len(shapes)))
            space.labels_of.append(label_sets.setdefault(engine.labels(state), len(label_sets)))
            expanded += 1
            engine.tidy(space.states)
            if expanded % _STATES_PER_REPORT == 0:
                report(expanded, len(space.states))
