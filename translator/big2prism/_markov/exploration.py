"""Runs the explorer, whole or state by state, and explains what stops it."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager

from big2prism._base.errors import warn
from big2prism._base.limits import Limits
from big2prism._base.terminal import show_exploration, status
from big2prism._language.definition import Definition
from big2prism._markov.chain import OTHER_WAYS, Chain, Choices, choices_among, engine_limits
from big2prism_runtime import system
from big2prism_runtime.bigraph import Values
from big2prism_runtime.explore import Explorer
from big2prism_runtime.priority import make_engine

# Hears how many states are expanded and how many are known.
Progress = Callable[[int, int], None]

_SECONDS_BEFORE_SUSPICION = 2.0
_LEAST_GROWTH = 4
_MOST_NAMED = 5


class Exploration:
    """State 0 is known from the start. Expanding states in the order of their numbers is breadth first.

    `expand`, `labels` and `occurrences` belong within `running`.
    """

    def __init__(
        self, definition: Definition, limits: Limits, symmetry: bool, thorough: bool = False, start: bool = True
    ) -> None:
        """Without `start`, only `run` settles the initial state, so a limit met there leaves an empty chain."""
        self._definition = definition
        self._limits = limits
        self._shapes: dict[int, Choices] = {}
        self._started = time.process_time()
        self._patience = _SECONDS_BEFORE_SUSPICION
        with self.running() as bounds:
            self._explorer = Explorer(make_engine(definition.system, symmetry), bounds, thorough)
            self._explorer.prober.priorities.report = lambda steps: status.show(f"settling: {steps:,} steps")
            if start:
                self._explorer.start()

    def running(self) -> AbstractContextManager[system.Limits]:
        return engine_limits(self._definition, self._limits)

    @property
    def known(self) -> int:
        return self._explorer.known

    @property
    def expanded(self) -> int:
        return self._explorer.expanded

    def is_expanded(self, state: int) -> bool:
        return self._explorer.is_expanded(state)

    def expand(self, state: int) -> tuple[int, list[int]]:
        """The number of the state's shape, and its successors. It may be asked again."""
        return self._explorer.expand(state)

    def choices(self, shape: int) -> Choices:
        if shape not in self._shapes:
            space = self._explorer.space
            self._shapes[shape] = choices_among(self._definition, [space.firings[f] for f in space.shapes[shape]])
        return self._shapes[shape]

    def labels(self, state: int) -> tuple[int, ...]:
        return self._explorer.labels(state)

    def occurrences(self, state: int, pattern: int) -> dict[Values, int]:
        return self._explorer.space.occurrences(state, pattern)

    def run(self, progress: Progress = show_exploration, until: int | None = None) -> None:
        """Expands all states, or the first so many."""

        def report(expanded: int, known: int) -> None:
            self.watch_growth()
            progress(expanded, known)

        with self.running():
            self._explorer.run(report, until)

    def chain(self) -> Chain:
        """What is known so far."""
        with self.running():
            return Chain(self._definition, self._explorer, self._explorer.snapshot())

    def watch_growth(self) -> None:
        """Warns, once, if the work is getting long and the largest state grew with each of the last three doublings."""
        if time.process_time() - self._started < self._patience:
            return
        self._patience *= 1.5
        space = self._explorer.space
        sizes = [state.size for state in space.states]
        records = [max(sizes[: 1 + (len(sizes) >> halvings)]) for halvings in (3, 2, 1, 0)]
        if len(set(records)) < len(records):
            return
        first, last = (Counter(name for name, _ in space.bigraph(s).controls) for s in (0, sizes.index(records[-1])))
        piling = [name for name, gain in (last - first).most_common(_MOST_NAMED) if gain >= _LEAST_GROWTH]
        if piling:
            self._patience = float("inf")
            counts = ", ".join(f"{name} from {first[name]:,} to {last[name]:,}" for name in piling)
            warn(
                f"{self._definition.source.name}: warning: states keep growing ({counts}), so there may be "
                f"infinitely many; if so, {OTHER_WAYS}"
            )


def explore_whole(
    definition: Definition,
    limits: Limits,
    symmetry: bool,
    progress: Progress = show_exploration,
    thorough: bool = False,
) -> Chain:
    exploration = Exploration(definition, limits, symmetry, thorough)
    exploration.run(progress)
    return exploration.chain()
