"""An ordinary priority class in a running simulation: whether it is enabled, and a draw among its occurrences."""

from __future__ import annotations

from collections.abc import Callable
from math import log
from typing import Final, cast

from big2prism_runtime.bigraph import Slot
from big2prism_runtime.graph.conditions import Test
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.simulation.candidates import FAILURES
from big2prism_runtime.simulation.circuit import Draw, Sum
from big2prism_runtime.simulation.rules import LiveRule, Offer, Terms, raise_fault
from big2prism_runtime.simulation.urn import Urn
from big2prism_runtime.simulation.world import World
from big2prism_runtime.symmetry import Symmetries
from big2prism_runtime.system import Instance, Rule

NO_ACTION: Final = -1
ANY_ACTION: Final = -2

_MISSES_BETWEEN_INTERRUPTS: Final = 256


class OrdinaryRule(LiveRule):
    def __init__(self, world: World, rule: Rule, level: OrdinaryClass) -> None:
        self._level: Final = level
        self._symmetries: Final = Symmetries(rule.redex)
        self._terms: Final[dict[Instance, Terms]] = {}
        # The instance of the last candidate that was accepted.
        self.instance: Instance | None = None
        super().__init__(world, rule, False)

    def _terms_of(self, instance: Instance) -> Terms:
        terms = self._terms.get(instance)
        if terms is None:
            weight, actions = self._level.weight_of(instance.index), list(self._level.actions_of(instance.index))
            terms = self._terms[instance] = Terms(weight, self._symmetries.of(instance), actions or [NO_ACTION])
        return terms

    def offer(self, top: Sum, instance: Instance) -> None:
        terms = self._terms_of(instance)
        if not self.index.carries_values:
            # With all values different, a redex has the fewest symmetries.
            different = tuple([Slot(slot) for slot in range(self.index.pattern.slot_count)])
            terms = Terms(terms.weight, self._symmetries.of_values(different), terms.actions)
        for action in terms.actions:
            self.open(Offer(self, top, instance, terms, self._level.urn(action)))

    def accepts(self, offer: Offer, draw: Draw) -> bool:
        """Picks a candidate. When the misses have cost as much as a search would, that is made."""
        index = self.index
        failed: Test | None = None
        share = 0.0 if not index.pick(offer.top, draw) else float(index.share()) if index.has_shares else 1.0
        instance = self.instance = self.instance_at_hand(offer) if share else None
        if instance is not None:
            if not index.carries_values:
                share *= offer.terms.symmetries / self._terms_of(instance).symmetries
            if share >= 1.0 or draw() < share:
                failed = self.failed_test(instance.values) if self.tests else None
                if failed is None:
                    return True
        offer.misses += 1
        self.spend(4, FAILURES)
        if self.is_impatient():
            self.replan()
        elif 4 * offer.misses >= offer.top.total or (failed is not None and self.fails_everywhere(failed)):
            offer.misses = 0
            self.has_match(offer)
        return False

    def fire(self, draw: Draw) -> Instance:
        """Rewrites the candidate that was accepted last. Links in one bundle are dealt out at random."""
        instance, links = cast(Instance, self.instance), self.index.links
        for bundle in self.shuffled:
            for position in range(1, len(bundle)):
                one, other = bundle[position], bundle[int(draw() * (position + 1))]
                links[one], links[other] = links[other], links[one]
        self.rewriter.edit(instance).apply(self.index.nodes, links, instance.values)
        return instance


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
                if cast(OrdinaryRule, offer.rule).accepts(offer, draw):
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
