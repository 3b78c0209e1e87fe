"""An instantaneous rule in a running simulation. Of its first enabled instance it takes what was written first."""

from __future__ import annotations

from bisect import bisect_left
from typing import Final

from big2prism_runtime.engine import State, Step
from big2prism_runtime.graph.nodes import Link, Node
from big2prism_runtime.simulation.circuit import Serials, Sum, first_of
from big2prism_runtime.simulation.rules import NO_TERMS, LiveRule, Offer, Trial, raise_fault
from big2prism_runtime.simulation.urn import Urn
from big2prism_runtime.simulation.world import World
from big2prism_runtime.system import Instance, Rule

Rank = tuple[int, Serials]


class LiveStep(Step):
    """It is not made until it is taken, so its target is still the state before it."""

    def __init__(self, rule: LiveRule, instance: Instance, nodes: list[Node], links: list[Link], state: State) -> None:
        super().__init__(instance, 1, 1, state)
        self.rule: Final = rule
        self.nodes: Final = nodes
        self.links: Final = links


class RankedOffer(Offer):
    """While it weighs anything, it stands in its rule's queue."""

    __slots__ = ("_order", "_queued_in", "rank")

    def __init__(self, rule: InstantRule, top: Sum, instance: Instance) -> None:
        super().__init__(rule, top, instance, NO_TERMS, rule.faults)
        self._queued_in: Final = rule
        self._order: Final = instance.order
        self.rank: Rank = (0, ())

    def refresh(self) -> None:
        self.leave_posts()
        self.hide()
        if self.top.total:
            rule = self._queued_in
            self.weight, self.rank = 1.0, (self._order, first_of(self.top.members[0]))
            rule.queue.insert(bisect_left(rule.queue, self.rank, key=_rank_of), self)
            rule.stirring[rule.number] = None

    def hide(self) -> None:
        if self.weight:
            queue, self.weight = self._queued_in.queue, 0.0
            del queue[queue.index(self, bisect_left(queue, self.rank, key=_rank_of))]


def _rank_of(offer: RankedOffer) -> Rank:
    return offer.rank


class InstantRule(LiveRule):
    """It puts its `number` into `stirring` whenever it may have become enabled."""

    def __init__(self, world: World, rule: Rule, number: int, stirring: dict[int, None]) -> None:
        self.number: Final = number
        self.stirring: Final = stirring
        self.queue: list[RankedOffer] = []
        self.has_had_faults = False
        super().__init__(world, rule, True)

    def clear(self) -> None:
        self.queue, self.faults = [], Urn(0, [])
        super().clear()

    def offer(self, top: Sum, instance: Instance) -> None:
        self.open(RankedOffer(self, top, instance))

    def open(self, offer: Offer) -> None:
        super().open(offer)
        if offer.instance is None:
            self.has_had_faults = True
            self.stirring[self.number] = None

    def is_contested(self) -> bool:
        """Whether there may be another way to apply it than the first."""
        return len(self.queue) > 1 or self.queue[0].top.total > 1 or bool(self.shuffled)

    def first_step(self, state: State) -> LiveStep | None:
        raise_fault(self.faults)
        queue, step = self.queue, None
        best: Rank | None = None
        position = 0
        while position < len(queue) and (best is None or queue[position].rank < best):
            offer = queue[position]
            trial = Trial(offer)
            first = self.index.search_first(offer.top, trial, None if best is None else best[1])
            if self.is_impatient():
                self.replan()
                return self.first_step(state)
            if first is not None and trial.instance is not None:
                best, step = (offer.rank[0], first), LiveStep(self, trial.instance, trial.nodes, trial.links, state)
            elif best is None or trial.is_done:
                self.set_aside(offer, trial.doubts)
                continue
            position += 1
        return step
