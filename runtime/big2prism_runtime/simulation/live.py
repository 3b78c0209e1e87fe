"""One state that is changed in place, as an engine. So it settles by the same code as any other."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, cast

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.engine import Agenda, Engine, State, Step
from big2prism_runtime.simulation.instant import InstantRule, LiveStep
from big2prism_runtime.simulation.ordinary import OrdinaryClass
from big2prism_runtime.simulation.world import World
from big2prism_runtime.symmetry import Palette, state_key
from big2prism_runtime.system import MAX_DEPTH, LimitError, System

# In a larger state, settling that goes round in a circle is stopped by the limit on its steps.
_LARGEST_COMPARED: Final = 100


class LiveEngine(Engine):
    """It leaves out the classes from position `classes` on."""

    def __init__(
        self,
        system: System,
        classes: int,
        weight_of: Callable[[int], float],
        actions_of: Callable[[int], tuple[int, ...]],
    ) -> None:
        super().__init__(system)
        self.world: Final = World(system)
        self.ordinary: Final[list[OrdinaryClass]] = []
        # The instantaneous rules that may be enabled.
        self.stirring: Final[dict[int, None]] = {}
        self._instant: Final[dict[int, InstantRule]] = {}
        # An ordinary class is on each agenda by its first rule.
        self._levels: Final[dict[int, OrdinaryClass]] = {}
        self._palette: Final[Palette] = {}
        self._listed: list[int] = []
        number = 0
        for priority in system.classes[:classes]:
            if priority.instantaneous:
                for offset, rule in enumerate(priority.rules):
                    self._instant[number + offset] = InstantRule(self.world, rule, number + offset, self.stirring)
            elif priority.rules:
                self._levels[number] = OrdinaryClass(self.world, priority.rules, weight_of, actions_of)
                self.ordinary.append(self._levels[number])
            number += len(priority.rules)
        self._agenda = Agenda(system, list(self._levels), self.class_of)

    def state_of(self, bigraph: Bigraph) -> State:
        """It replaces the state that there was."""
        self.stirring.clear()
        for level in self.ordinary:
            level.clear()
        self.world.load(bigraph)
        return self.present()

    def present(self) -> State:
        return State(self.world.graph.size, 0)

    def agenda(self, state: State) -> Agenda:
        listed = [n for n in self.stirring if self._instant[n].queue or self._instant[n].has_had_faults]
        if len(listed) < len(self.stirring):
            self.stirring.clear()
            for number in listed:
                self.stirring[number] = None
        if listed != self._listed:
            self._listed, self._agenda = listed, Agenda(self.system, sorted([*listed, *self._levels]), self.class_of)
        return self._agenda

    def is_enabled(self, state: State, rules: list[int]) -> bool:
        return self._levels[rules[0]].is_enabled()

    def first_step(self, state: State, rule: int) -> Step | None:
        step = self._instant[rule].first_step(state)
        self.contested = step is not None and self._instant[rule].is_contested()
        return step

    def take(self, step: Step) -> State:
        live = cast(LiveStep, step)
        live.rule.rewriter.edit(step.instance).apply(live.nodes, live.links, step.instance.values)
        self.world.update()
        return self.present()

    def key(self, state: State) -> object:
        return state_key(self.bigraph(state), self._palette, True) if state.size <= _LARGEST_COMPARED else state

    def bigraph(self, state: State) -> Bigraph:
        bigraph = self.world.graph.bigraph()
        if state.size > MAX_DEPTH and bigraph.depth() > MAX_DEPTH:
            raise LimitError("depth", [])
        return bigraph

    def effort(self) -> int:
        return 0
