"""A rule in a running simulation: what it offers, and the exact test of a candidate."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.conditions import Test
from big2prism_runtime.graph.nodes import Link, Node
from big2prism_runtime.graph.pattern import Pattern, link_roles
from big2prism_runtime.graph.rewrite import Rewriter
from big2prism_runtime.simulation.adaptive import AdaptiveRule
from big2prism_runtime.simulation.candidates import FAILURES, Visitor
from big2prism_runtime.simulation.circuit import Sum
from big2prism_runtime.simulation.outlook import may_coincide
from big2prism_runtime.simulation.urn import Ball, Urn
from big2prism_runtime.simulation.world import Doubts, World
from big2prism_runtime.system import Instance, Rule

_LONG_SEARCH: Final = 32


class Terms:
    """An instance's weight, how many maps of its redex make one occurrence, and its actions."""

    def __init__(self, weight: float, symmetries: int, actions: list[int]) -> None:
        self.weight: Final = weight
        self.symmetries: Final = symmetries
        self.actions: Final = actions


NO_TERMS: Final = Terms(1.0, 1, [])


class Offer(Ball):
    """The candidates in one sum, for one instance. While it is known that all fail, it is asleep and weighs nothing.

    An offer without an instance stands for values that no instance could be made for.
    """

    __slots__ = ("instance", "misses", "rule", "terms", "top", "urn")

    def __init__(self, rule: LiveRule, top: Sum, instance: Instance | None, terms: Terms, urn: Urn) -> None:
        super().__init__()
        self.rule: Final = rule
        self.top: Final = top
        self.instance: Final = instance
        self.terms: Final = terms
        self.urn: Final = urn
        self.misses = 0

    def refresh(self) -> None:
        self.misses = 0
        if self.posts is not None:
            self.leave_posts()
        self.urn.reweigh(self, self.terms.weight * (self.top.total / self.terms.symmetries))

    def hide(self) -> None:
        self.urn.reweigh(self, 0.0)

    def withdraw(self) -> None:
        self.scale = 0
        if self.posts is not None:
            self.leave_posts()
        self.hide()


class Trial(Visitor):
    """Tests the candidates of an offer, and gathers what could undo each failure."""

    def __init__(self, offer: Offer) -> None:
        self._offer: Final = offer
        self.doubts: Final = Doubts()
        # The last candidate that passed.
        self.nodes: list[Node] = []
        self.links: list[Link] = []
        self.instance: Instance | None = None

    def visit(self) -> bool:
        offer, doubts = self._offer, self.doubts
        rule, index = offer.rule, offer.rule.index
        if not index.share():
            doubts.nodes.extend(index.nodes)
            doubts.anything |= bool(index.pattern.reaching)
            return False
        instance = rule.instance_at_hand(offer)
        failed = None if instance is None else rule.failed_test(instance.values)
        if failed is None:
            if instance is not None or offer.instance is None:
                self.nodes, self.links, self.instance = index.nodes.copy(), index.links.copy(), instance
                return True
            return False
        pattern = failed.matcher.pattern
        self.is_done = rule.fails_everywhere(failed)
        if not self.is_done:
            doubts.nodes.extend(index.nodes)
        if failed.negated and failed.in_context:
            doubts.nodes.extend(failed.last.nodes)
        elif failed.in_context or self.is_done:
            doubts.sorts.extend(pattern.needs)
            doubts.anything |= bool(pattern.tops) or not pattern.is_tree
        doubts.anything |= bool(pattern.reaching)
        return False


class LiveRule(AdaptiveRule):
    """`faults` holds the offers without an instance. The error stands only if one of them has a match."""

    def __init__(self, world: World, rule: Rule, ranked: bool) -> None:
        super().__init__(world, rule, ranked)
        pattern = self.index.pattern
        self.tests: Final = [Test(world.graph, pattern, condition) for condition in rule.conditions]
        self._aloof: Final = [test for test in self.tests if _is_aloof(test, pattern, world)]
        self.rewriter: Final = Rewriter(world.graph, rule)
        roles = link_roles(rule)
        # The bundles whose links the rule tells apart.
        self.shuffled: Final = [b.links for b in pattern.bundles if len({roles.get(link) for link in b.links}) > 1]
        self.faults = Urn(0, [])

    def read(self, top: Sum) -> None:
        if self.typical is not None and not self.index.carries_values:
            self.offer(top, self.typical)
            return
        try:
            instances = self.rule.instances(self.index.values_of(top))
        except Exception:
            self.open(Offer(self, top, None, NO_TERMS, self.faults))
            return
        for instance in instances:
            self.typical = instance
            self.offer(top, instance)

    def offer(self, top: Sum, instance: Instance) -> None:
        raise NotImplementedError

    def open(self, offer: Offer) -> None:
        offer.top.hold(offer)
        offer.refresh()

    def instance_at_hand(self, offer: Offer) -> Instance | None:
        """For the index's candidate, which is a match."""
        index = self.index
        if index.carries_values:
            return offer.instance
        instances = self.rule.instances(index.pattern.values(index.nodes) or ())
        return instances[0] if instances else None

    def failed_test(self, values: Values) -> Test | None:
        for test in self.tests:
            holds = test.holds(self.index.nodes, values)
            if test.last.tries > _LONG_SEARCH:
                self.spend(test.last.tries, "a condition of it takes a long search")
            if not holds:
                return test
        return None

    def fails_everywhere(self, failed: Test) -> bool:
        if failed in self._aloof and (self.index.carries_values or not failed.matcher.pattern.slot_count):
            return True
        return not (failed.negated or failed.matcher.is_plausible())

    def has_match(self, offer: Offer) -> bool:
        """If not, the offer is asleep or withdrawn afterwards."""
        if self.index.is_exact and self.index.carries_values and not self.tests:
            return True
        trial = Trial(offer)
        self.index.search(offer.top, trial)
        if trial.nodes:
            return True
        if self.is_impatient():
            self.replan()
        else:
            self.set_aside(offer, trial.doubts)
        return False

    def set_aside(self, offer: Offer, doubts: Doubts) -> None:
        offer.hide()
        self.world.watch(offer, doubts)
        self.spend(4, FAILURES)


def _is_aloof(test: Test, redex: Pattern, world: World) -> bool:
    """Whether it is about nodes that no match can have or hold, and so comes out the same for all."""
    theirs = test.matcher.pattern
    if not test.in_context or theirs.reaching or world.outlook.may_hold(redex, theirs.shapes):
        return False
    return not any([may_coincide(redex, one, theirs, other) for one in redex.shapes for other in theirs.shapes])


def raise_fault(faults: Urn) -> None:
    """Raises the error of making an instance, if one that could not be made has a match."""
    while faults.shelves:
        offer = faults.any_ball()
        assert isinstance(offer, Offer)
        rule = offer.rule
        if rule.has_match(offer):
            rule.rule.instances(rule.index.values_of(offer.top))
            raise AssertionError("an instance that could not be made has been made")
