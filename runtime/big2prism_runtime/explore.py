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
from big2prism_runtime.system import Instance, LimitError, Limits

# The instances that lead from one state to another, each with its number of occurrences.
Firing = tuple[tuple[int, Fraction], ...]

_STATES_PER_REPORT: Final = 256
_UNKNOWN: Final = -1
_TARGET_BITS: Final = 31


class Numbering:
    """Settles states and numbers them in the order in which they are met."""

    def __init__(self, engine: Engine, limits: Limits, thorough: bool) -> None:
        self._engine: Final = engine
        self._most_states: Final = limits.states
        self._numbers: Final[dict[object, int]] = {}
        self.priorities: Final = Priorities(engine, limits)
        self.prober: Final = Prober(self.priorities, thorough)
        self.states: Final[list[State]] = []

    def number(self, state: State) -> int:
        """The number of the state that this one settles to."""
        if state.number < 0:
            settled = self.prober.settle(state)
            if settled.number < 0:
                settled.number = self._look_up(settled)
            state.number = settled.number
        return state.number

    def _look_up(self, state: State) -> int:
        key = self._engine.key(state)
        number = None if key is state else self._numbers.get(key)
        if number is None:
            number = len(self.states)
            if number == self._most_states:
                raise LimitError("states", [])
            self.states.append(state)
            if key is not state:
                self._numbers[key] = number
        return number


class StateSpace:
    """State 0 is initial. State s has the successors `targets[starts[s]:starts[s + 1]]`, reached
    by the firings numbered in `shapes[shape_of[s]]`, and the labels `label_sets[labels_of[s]]`.
    A deadlock has the empty shape, and itself as its one successor. So has a state on the `frontier`,
    whose steps are not known.
    """

    def __init__(self, engine: Engine, states: list[State]) -> None:
        self._engine: Final = engine
        self.states: Final = states
        self.starts: Final = array("q", [0])
        self.targets: Final = array("i")
        self.shape_of: Final = array("i")
        self.labels_of: Final = array("i")
        self.firings: Final[list[Firing]] = []
        self.shapes: Final[list[tuple[int, ...]]] = []
        self.label_sets: Final[list[tuple[int, ...]]] = []
        self.frontier: Final[list[int]] = []

    def successors(self, state: int) -> list[int]:
        return self.targets[self.starts[state] : self.starts[state + 1]].tolist()

    def add_row(self, shape: int, targets: list[int], labels: int) -> None:
        self.targets.fromlist(targets)
        self.starts.append(len(self.targets))
        self.shape_of.append(shape)
        self.labels_of.append(labels)

    def bigraph(self, state: int) -> Bigraph:
        return self._engine.bigraph(self.states[state])

    def occurrences(self, state: int, pattern: int) -> dict[Values, int]:
        return self._engine.occurrences(self.states[state], pattern)


class _Table:
    """Keeps each distinct tuple once, in `rows`."""

    def __init__(self, rows: list[tuple[int, ...]]) -> None:
        self._rows: Final = rows
        self._numbers: Final = {row: number for number, row in enumerate(rows)}

    def number(self, row: tuple[int, ...]) -> int:
        number = self._numbers.get(row)
        if number is None:
            number = self._numbers[row] = len(self._rows)
            self._rows.append(row)
        return number


class _Firings:
    """Numbers firings, so that adding two up is a look-up."""

    def __init__(self, firings: list[Firing]) -> None:
        self._firings: Final = firings
        self._numbers: Final[dict[Firing, int]] = {}
        self._once: Final[dict[Instance, int]] = {}
        self._several: Final[dict[tuple[Instance, int, int], int]] = {}
        self._sums: Final[list[dict[int, int]]] = []

    def _number(self, firing: Firing) -> int:
        number = self._numbers.setdefault(firing, len(self._firings))
        if number == len(self._firings):
            self._firings.append(firing)
            self._sums.append({})
        return number

    def of(self, step: Step) -> int:
        instance = step.instance
        is_once = step.ways == step.shares
        number = self._once.get(instance) if is_once else self._several.get((instance, step.ways, step.shares))
        if number is None:
            number = self._number(((instance.index, Fraction(step.ways, step.shares)),))
            if is_once:
                self._once[instance] = number
            else:
                self._several[instance, step.ways, step.shares] = number
        return number

    def sum(self, one: int, other: int) -> int:
        number = self._sums[one].get(other)
        if number is None:
            counts = dict(self._firings[one])
            for instance, count in self._firings[other]:
                counts[instance] = counts.get(instance, Fraction(0)) + count
            number = self._sums[one][other] = self._number(tuple(sorted(counts.items())))
        return number


class _Row:
    """Collects the transitions out of one state."""

    def __init__(self, firings: _Firings) -> None:
        self._firings: Final = firings
        self._firing_to: Final[dict[int, int]] = {}

    def add(self, step: Step, target: int) -> None:
        firing = self._firings.of(step)
        earlier = self._firing_to.get(target)
        self._firing_to[target] = firing if earlier is None else self._firings.sum(earlier, firing)

    def in_order(self) -> tuple[tuple[int, ...], list[int]]:
        """The firings and the targets, by ascending firing and then target. So many states share a shape."""
        # Numbers sort much faster than pairs.
        pairs = [firing << _TARGET_BITS | target for target, firing in self._firing_to.items()]
        pairs.sort()
        return tuple([pair >> _TARGET_BITS for pair in pairs]), [pair & ((1 << _TARGET_BITS) - 1) for pair in pairs]


class Explorer:
    """Expands states in any order. A `LimitError` leaves the state unexpanded, and all that is known intact."""

    def __init__(self, engine: Engine, limits: Limits, thorough: bool) -> None:
        self._engine: Final = engine
        self._numbering: Final = Numbering(engine, limits, thorough)
        self.prober: Final = self._numbering.prober
        self.states: Final = self._numbering.states
        # A row for each expanded state, in the order of expansion. Only breadth first is row s that of state s.
        self.space: Final = StateSpace(engine, self.states)
        self._row_of: Final = array("i")
        self._is_breadth_first = True
        self._firings: Final = _Firings(self.space.firings)
        self._shapes: Final = _Table(self.space.shapes)
        self._label_sets: Final = _Table(self.space.label_sets)
        self._frontier_labels: Final[dict[int, int]] = {}
        self._next = 0

    @property
    def known(self) -> int:
        return len(self.states)

    @property
    def expanded(self) -> int:
        return len(self.space.shape_of)

    def start(self) -> None:
        """Settles the initial state, which may meet a limit. From then on, state 0 is known."""
        if not self.states:
            self._numbering.number(self.prober.initial())

    def _row(self, state: int) -> int:
        if self._is_breadth_first:
            return state if state < len(self.space.shape_of) else _UNKNOWN
        return self._row_of[state] if state < len(self._row_of) else _UNKNOWN

    def is_expanded(self, state: int) -> bool:
        return self._row(state) != _UNKNOWN

    def labels(self, state: int) -> tuple[int, ...]:
        """Of any known state."""
        return self.space.label_sets[self._label_set(state)]

    def _label_set(self, state: int) -> int:
        if self.is_expanded(state):
            return self.space.labels_of[self._row(state)]
        if state not in self._frontier_labels:
            self._frontier_labels[state] = self._label_sets.number(self._engine.labels(self.states[state]))
        return self._frontier_labels[state]

    def expand(self, state: int) -> tuple[int, list[int]]:
        """The state's shape, a position in `space.shapes`, and its successors. Only the first call does work."""
        if not self.is_expanded(state):
            self._expand(state)
        row = self._row(state)
        return self.space.shape_of[row], self.space.successors(row)

    def _expand(self, number: int) -> None:
        state, row = self.states[number], _Row(self._firings)
        for step in self._numbering.priorities.steps(state):
            row.add(step, self._numbering.number(step.target))
        labels = self._frontier_labels.pop(number, _UNKNOWN) if self._frontier_labels else _UNKNOWN
        if labels == _UNKNOWN:
            labels = self._label_sets.number(self._engine.labels(state))
        firings, targets = row.in_order()
        self._note_next_row(number)
        self.space.add_row(self._shapes.number(firings), targets or [number], labels)
        self._engine.tidy(self.states)

    def _note_next_row(self, state: int) -> None:
        row = len(self.space.shape_of)
        if self._is_breadth_first:
            if state == row:
                return
            self._is_breadth_first = False
            self._row_of.extend(range(row))
        self._row_of.extend([_UNKNOWN] * (state + 1 - len(self._row_of)))
        self._row_of[state] = row

    def run(self, report: Callable[[int, int], None], until: int | None = None) -> None:
        """Expands all states by their numbers, or those below `until`. A later call goes on from there.

        Without `expand` this is breadth first, so the first way found to a state is a shortest one.
        `report` hears now and then how many states are expanded and how many are known, and may raise an error.
        """
        self.start()
        while self._next < len(self.states) and (until is None or self._next < until):
            if not self.is_expanded(self._next):
                self._expand(self._next)
            self._next += 1
            if self._next % _STATES_PER_REPORT == 0:
                report(self.expanded, self.known)

    def snapshot(self) -> StateSpace:
        """All known states by their numbers. Further exploring does not change it."""
        rows = self.space
        if self._is_breadth_first and 0 < self.expanded == self.known:
            return rows
        space = StateSpace(self._engine, self.states.copy())
        space.firings.extend(rows.firings)
        space.shapes.extend(rows.shapes)
        no_steps = _Table(space.shapes).number(()) if self.expanded < self.known else _UNKNOWN
        for state in range(self.known):
            row = self._row(state)
            if row == _UNKNOWN:
                space.frontier.append(state)
                space.add_row(no_steps, [state], self._label_set(state))
            else:
                space.add_row(rows.shape_of[row], rows.successors(row), rows.labels_of[row])
        space.label_sets.extend(rows.label_sets)
        return space
