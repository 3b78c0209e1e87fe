"""The clock, and all that a run may ask of its state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, cast

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.confluence import Divergence, LiveSettling
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.priority import Priorities
from big2prism_runtime.simulation import ordinary
from big2prism_runtime.simulation.census import Census, Changes, Labelling, Tally
from big2prism_runtime.simulation.circuit import Draw
from big2prism_runtime.simulation.journal import Change, changes
from big2prism_runtime.simulation.live import LiveEngine
from big2prism_runtime.simulation.ordinary import OrdinaryRule
from big2prism_runtime.simulation.rules import Offer
from big2prism_runtime.system import Limits, System

NO_ACTION: Final = ordinary.NO_ACTION
ANY_ACTION: Final = ordinary.ANY_ACTION

_STEPS_BETWEEN_INTERRUPTS: Final = 256


def _no_draw() -> float:
    raise AssertionError("a run begins with `start`")


class Simulator:
    """Instances are known by their index. If it is `timed`, the weight of an instance without actions is a rate,
    and an action takes no time. Otherwise each step takes one unit.
    """

    def __init__(
        self,
        system: System,
        limits: Limits,
        timed: bool,
        weight_of: Callable[[int], float],
        actions_of: Callable[[int], tuple[int, ...]],
    ) -> None:
        self._system: Final = system
        self._most_nodes: Final = limits.nodes
        self._timed: Final = timed
        self.engine: Final = LiveEngine(system, len(system.classes), weight_of, actions_of)
        self._world: Final = self.engine.world
        self._graph: Final = self._world.graph
        self._settling: Final = LiveSettling(Priorities(self.engine, limits))
        self._draw: Draw = _no_draw
        self._changes: Final = Changes()
        self._counted: Final[dict[Bigraph, Census]] = {}
        self._predicates: Final[dict[int, Census]] = {}
        self._holding: Final[dict[int, int]] = {}
        self._tallies: Final[list[Tally]] = []
        self.time = 0.0
        self.steps = 0
        # The instance and the action of the last step.
        self.instance = -1
        self.action = NO_ACTION
        # While this is a list, it is given what each step changes.
        self.journal: list[Change] | None = None

    @property
    def on_slow(self) -> Callable[[str, str], None] | None:
        """Hears once of each rule whose cost is out of all proportion to the changes, and why. A pattern is ""."""
        return self._world.on_slow

    @on_slow.setter
    def on_slow(self, hear: Callable[[str, str], None] | None) -> None:
        self._world.on_slow = hear

    @property
    def divergences(self) -> list[Divergence]:
        return self._settling.divergences()

    def start(self, draw: Draw, state: Bigraph) -> None:
        self._draw = draw
        self.time, self.steps = 0.0, 0
        self._changes.count += 1
        self._settling.settle(self.engine.state_of(state))

    def step(self, horizon: float, action: int) -> bool:
        """False, and nothing happens, if there is no step or it would end after the horizon."""
        for level in self.engine.ordinary:
            offer = level.draw(action, self._draw)
            if offer is not None:
                stay = 1.0 if not self._timed else level.waited if offer.urn.action == NO_ACTION else 0.0
                if self.time + stay > horizon:
                    return False
                self.time += stay
                self._fire(offer)
                return True
            if action != ANY_ACTION and level.is_enabled():
                break
        return False

    def advance(self, horizon: float, most_steps: int) -> None:
        while self.steps < most_steps and self.step(horizon, ANY_ACTION):
            if self.steps % _STEPS_BETWEEN_INTERRUPTS == 0:
                allow_interrupt()

    def _fire(self, offer: Offer) -> None:
        graph = self._graph
        if self.journal is not None:
            graph.formerly = {}
        self.steps += 1
        self.instance, self.action = cast(OrdinaryRule, offer.rule).fire(self._draw).index, offer.urn.action
        self._world.update()
        if self.engine.stirring or graph.size > self._most_nodes:
            self._settling.settle(self.engine.present())
        if self.journal is not None and graph.formerly is not None:
            self.journal.extend(changes(graph.formerly))
            graph.formerly = None

    def enabled_actions(self) -> list[int]:
        for level in self.engine.ordinary:
            actions = level.enabled_actions()
            if actions:
                return [action for action in actions if action != NO_ACTION]
        return []

    def deadlocked(self) -> bool:
        return not any(level.is_enabled() for level in self.engine.ordinary)

    @property
    def size(self) -> int:
        return self._graph.size

    @property
    def fingerprint(self) -> int:
        """The same for equal states, within one process."""
        return self._graph.fingerprint()

    def bigraph(self) -> Bigraph:
        return self.engine.bigraph(self.engine.present())

    @property
    def changes(self) -> int:
        """Grows whenever something that is watched may have changed."""
        return self._changes.count

    def watch_predicate(self, predicate: int) -> None:
        if predicate not in self._predicates:
            watched = self._system.predicates[predicate]
            census = self._predicates[predicate] = Census(self._world, watched.pattern, False, self._changes)
            census.listen(Labelling(watched.labels, self._holding))

    def watch_pattern(self, pattern: int) -> Census:
        bigraph = self._system.patterns[pattern]
        if bigraph not in self._counted:
            self._counted[bigraph] = Census(self._world, bigraph, True, self._changes)
        return self._counted[bigraph]

    def watch_tally(self, pattern: int, amount_of: Callable[[Values], float], each: bool) -> int:
        """The number by which to ask for it."""
        census = self.watch_pattern(pattern)
        self._tallies.append(Tally(census, amount_of, each))
        census.listen(self._tallies[-1])
        return len(self._tallies) - 1

    def holds(self, label: int) -> bool:
        """Of a label of a watched predicate."""
        for census in self._predicates.values():
            census.update()
        return label in self._holding

    def labels(self) -> list[int]:
        """Those of the watched predicates that hold, ascending."""
        for census in self._predicates.values():
            census.update()
        return sorted(self._holding)

    def occurrences(self, pattern: int) -> dict[Values, int]:
        census = self.watch_pattern(pattern)
        census.update()
        return census.counts.copy()

    def tally(self, number: int) -> float:
        return self._tallies[number].total()
