"""A rule in a running simulation: what it offers, and the exact test of a candidate."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.conditions import Test
from big2prism_runtime.graph.nodes import Link, Node
from big2prism_runtime.graph.pattern import Pattern, link_roles
from big2prism_runtime.graph.rewrite import Rewriter
from big2prism_runtime.simulation.candidates import FAILURES, Index, Visitor
from big2prism_runtime.simulation.circuit import Draw, Sum
from big2prism_runtime.simulation.outlook import may_coincide
from big2prism_runtime.simulation.tables import Reader
from big2prism_runtime.simulation.urn import Ball, Urn
from big2prism_runtime.simulation.world import Doubts, World
from big2prism_runtime.system import Instance, Rule

_LONG_SEARCH: Final = 32


class Offer(Ball):
    """The candidates in one sum, for one instance. While it is known that all fail, it is asleep and weighs nothing.

    An offer without an instance stands for values that no instance could be made for.
    """

    __slots__ = ("instance", "misses", "rate", "rule", "top", "urn")

    def __init__(self, rule: LiveRule, top: Sum, instance: Instance | None, rate: float, urn: Urn) -> None:
        super().__init__()
        self.rule: Final = rule
        self.top: Final = top
        self.instance: Final = instance
        self.rate: Final = rate
        self.urn: Final = urn
        self.misses = 0

    def refresh(self) -> None:
        self.misses = 0
        if self.posts is not None:
            self.leave_posts()
        self.weigh(self.rate * self.top.total)

    def weigh(self, weight: float) -> None:
        self.urn.reweigh(self, weight)

    def withdraw(self) -> None:
        self.scale = 0
        self.leave_posts()
        self.weigh(0.0)


class Trial(Visitor):
    """Tests the candidates of an offer, and gathers what could undo each failure."""

    def __init__(self, offer: Offer) -> None:
        self._offer: Final = offer
        self.doubts: Final = Doubts()
        self.nodes: list[Node] = []
        self.links: list[Link] = []
        self.fails_everywhere = False

    def visit(self) -> bool:
        rule, instance = self._offer.rule, self._offer.instance
        index, doubts = rule.index, self.doubts
        if not index.share():
            doubts.nodes.extend(index.nodes)
            doubts.anything |= bool(index.pattern.reaching)
            return False
        failed = None if instance is None else rule.failed_test(instance.values)
        if failed is None:
            self.nodes, self.links = index.nodes.copy(), index.links.copy()
            return True
        pattern = failed.matcher.pattern
        doubts.anything |= bool(pattern.reaching)
        if failed.in_context and failed.negated:
            doubts.nodes.extend(failed.last.nodes)
        elif failed.in_context:
            doubts.sorts.extend(pattern.needs)
            doubts.anything |= bool(pattern.tops) or not pattern.is_tree
        self.fails_everywhere = rule.fails_everywhere(failed)
        if self.fails_everywhere:
            doubts.sorts.extend([] if failed.negated else pattern.needs)
        else:
            doubts.nodes.extend(index.nodes)
        return self.fails_everywhere


class LiveRule(Reader):
    """`faults` holds the offers without an instance. The error stands only if one of them has a match."""

    def __init__(self, world: World, rule: Rule, ranked: bool) -> None:
        self.rule: Final = rule
        self.world: Final = world
        pattern = Pattern(world.graph, rule.redex)
        self.tests: Final = [Test(world.graph, pattern, condition) for condition in rule.conditions]
        self._aloof: Final = [test for test in self.tests if self._is_aloof(test, pattern)]
        self.index: Final = Index(pattern, world.outlook, self, ranked, True, len(self._aloof) < len(self.tests))
        if self.index.depends_on_surroundings:
            self.index.make_granular()
        self.rewriter: Final = Rewriter(world.graph, rule)
        roles = link_roles(rule)
        # The bundles whose links the rule tells apart.
        self.shuffled: Final = [b.links for b in pattern.bundles if len({roles.get(link) for link in b.links}) > 1]
        self.faults = Urn(0, [])
        world.add(self.index)

    def _is_aloof(self, test: Test, redex: Pattern) -> bool:
        """Whether it is about nodes that no match can have or hold, and so comes out the same for all."""
        theirs = test.matcher.pattern
        if not test.in_context or theirs.reaching or self.world.outlook.may_hold(redex, theirs.shapes):
            return False
        return not any([may_coincide(redex, one, theirs, other) for one in redex.shapes for other in theirs.shapes])

    def fails_everywhere(self, failed: Test) -> bool:
        return failed in self._aloof or not (failed.negated or failed.matcher.is_plausible())

    def spend(self, work: int, cause: str) -> None:
        self.world.spend(self.rule.name, work, cause)

    def read(self, top: Sum) -> None:
        try:
            instances = self.rule.instances(self.index.values_of(top))
        except Exception:
            self.open(Offer(self, top, None, 1.0, self.faults))
            return
        for instance in instances:
            self.offer(top, instance)

    def offer(self, top: Sum, instance: Instance) -> None:
        raise NotImplementedError

    def open(self, offer: Offer) -> None:
        offer.top.hold(offer)
        offer.refresh()

    def failed_test(self, values: Values) -> Test | None:
        for test in self.tests:
            holds = test.holds(self.index.nodes, values)
            if test.last.tries > _LONG_SEARCH:
                self.spend(test.last.tries, "a condition of it takes a long search")
            if not holds:
                return test
        return None

    def has_match(self, offer: Offer) -> bool:
        """If not, the offer is put to sleep."""
        if self.index.is_exact and not self.tests:
            return True
        trial = Trial(offer)
        if self.index.search(offer.top, trial) and not trial.fails_everywhere:
            return True
        self.set_aside(offer, trial.doubts)
        return False

    def set_aside(self, offer: Offer, doubts: Doubts) -> None:
        offer.weigh(0.0)
        self.world.watch(offer, doubts)
        self.spend(4, FAILURES)

    def accepts(self, offer: Offer, instance: Instance, draw: Draw) -> bool:
        """Picks a candidate. When the misses have cost as much as a search would, it is made."""
        index = self.index
        failed: Test | None = None
        if index.pick(offer.top, draw):
            share = 1.0 if index.is_exact else index.share()
            if share == 1.0 or (share and draw() < share):
                failed = self.failed_test(instance.values) if self.tests else None
                if failed is None:
                    return True
        offer.misses += 1
        self.spend(4, FAILURES)
        if 4 * offer.misses >= offer.top.total or (failed is not None and self.fails_everywhere(failed)):
            offer.misses = 0
            self.has_match(offer)
        return False

    def shuffle(self, links: list[Link], draw: Draw) -> None:
        for bundle in self.shuffled:
            for position in range(1, len(bundle)):
                one, other = bundle[position], bundle[int(draw() * (position + 1))]
                links[one], links[other] = links[other], links[one]


def raise_fault(faults: Urn) -> None:
    """Raises the error of making an instance, if one that could not be made has a match."""
    while faults.shelves:
        offer = faults.any_ball()
        assert isinstance(offer, Offer)
        rule = offer.rule
        if rule.has_match(offer):
            rule.rule.instances(rule.index.values_of(offer.top))
            raise AssertionError("an instance that could not be made has been made")
