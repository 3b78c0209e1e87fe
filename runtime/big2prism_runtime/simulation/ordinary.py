"""An ordinary priority class in a running simulation: whether it is enabled, and a draw among its occurrences."""

from __future__ import annotations

from collections.abc import Callable
from math import log
from typing import Final, cast

from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.simulation.circuit import Draw, Sum
from big2prism_runtime.simulation.rules import LiveRule, Offer, raise_fault
from big2prism_runtime.simulation.urn import Urn
from big2prism_runtime.simulation.world import World
from big2prism_runtime.symmetry import Symmetries
from big2prism_runtime.system import Instance, Rule

NO_ACTION: Final = -1
ANY_ACTION: Final = -2

_MISSES_BETWEEN_INTERRUPTS: Final = 256


class Terms:
    """An instance's weight for each map of the redex's nodes, and its actions."""

    def __init__(self, rate: float, actions: tuple[int, ...]) -> None:
        self.rate: Final = rate
        self.actions: Final = list(actions) or [NO_ACTION]


class OrdinaryRule(LiveRule):
    def __init__(self, world: World, rule: Rule, level: OrdinaryClass) -> None:
        self._level: Final = level
        self._symmetries: Final = Symmetries(rule.redex)
        self._terms: Final[dict[Instance, Terms]] = {}
        super().__init__(world, rule, False)

    def offer(self, top: Sum, instance: Instance) -> None:
        level, terms = self._level, self._terms.get(instance)
        if terms is None:
            rate = level.weight_of(instance.index) / self._symmetries.of(instance)
            terms = self._terms[instance] = Terms(rate, level.actions_of(instance.index))
        for action in terms.actions:
            self.open(Offer(self, top, instance, terms.rate, level.urn(action)))


class OrdinaryClass:
    """There is an urn for each action. After a draw, the candidate at hand of the offer's rule is the match."""

    def __init__(
        self,
        world: World,
        rules: list[Rule],
        weight_of: Callable[[int], float],
        actions_of: Callable[[int], tuple[int, ...]],
    ) -> None:
        self.weight_of: Final = weight_of
        self.actions_of: Final = actions_of
        self._urns: dict[int, Urn] = {}
        self.filled: list[Urn] = []
        self.faults = Urn(NO_ACTION, [])
        # How long the last draw has waited, if weights are rates.
        self.waited = 0.0
        self.rules: Final = [OrdinaryRule(world, rule, self) for rule in rules]

    def clear(self) -> None:
        self._urns, self.filled, self.faults = {}, [], Urn(NO_ACTION, [])
        for rule in self.rules:
            rule.faults = self.faults

    def urn(self, action: int) -> Urn:
        urn = self._urns.get(action)
        if urn is None:
            urn = self._urns[action] = Urn(action, self.filled)
        return urn

    def is_enabled(self) -> bool:
        raise_fault(self.faults)
        while self.filled:
            if _has_match(self.filled[-1]):
                return True
        return False

    def enabled_actions(self) -> list[int]:
        raise_fault(self.faults)
        return [urn.action for urn in self.filled.copy() if _has_match(urn)]

    def draw(self, action: int, draw: Draw) -> Offer | None:
        """An action is drawn uniformly from those that are enabled, unless one is given. None if none is."""
        if self.faults.shelves:
            raise_fault(self.faults)
        if action != ANY_ACTION:
            return self._draw_from(self.urn(action), draw)
        filled = self.filled
        while filled:
            offer = self._draw_from(filled[0 if len(filled) == 1 else int(draw() * len(filled))], draw)
            if offer is not None:
                return offer
        return None

    def _draw_from(self, urn: Urn, draw: Draw) -> Offer | None:
        """Time passes at the rate of the bound, also for a draw that comes to nothing. That makes it exact."""
        waited, misses = 0.0, 0
        bound = urn.bound()
        while bound:
            waited -= log(1.0 - draw()) / bound
            ball = urn.at(draw() * bound)
            if ball is not None:
                offer = cast(Offer, ball)
                if offer.rule.accepts(offer, cast(Instance, offer.instance), draw):
                    self.waited = waited
                    return offer
                bound = urn.bound()
                misses += 1
                if misses % _MISSES_BETWEEN_INTERRUPTS == 0:
                    allow_interrupt()
        return None


def _has_match(urn: Urn) -> bool:
    while urn.shelves:
        offer = cast(Offer, urn.any_ball())
        if offer.rule.has_match(offer):
            return True
    return False
