"""The incremental simulator against the naive oracle, after every event. BIG2PRISM_EXAMPLES makes a long run of it."""

import math
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given

from big2prism_runtime.simulation import listing
from big2prism_runtime.simulation.candidates import FAILURES, Visitor
from big2prism_runtime.simulation.simulator import ANY_ACTION
from big2prism_runtime.symmetry import Symmetries
from big2prism_runtime.system import LimitError
from runtime.naive import States, occurrences
from runtime.naive_system import Oracle, instances
from runtime.random_models import MOST_NODES
from runtime.simulating import Simulation
from runtime.test_oracle import as_far_as_the_oracle_gets, generated, seeded, seeds

EVENTS = 8


class Matches(Visitor):
    """Adds up the occurrences that an offer stands for, by instance and by the nodes that they take."""

    def __init__(self, offer, run, found):
        self.offer, self.run, self.found = offer, run, found

    def visit(self):
        rule, index = self.offer.rule, self.offer.rule.index
        share = index.share()
        instance = share and rule.instance_at_hand(self.offer)
        if instance and rule.failed_test(instance.values) is None:
            rate = self.offer.rate if index.carries_values else 1 / Symmetries(rule.rule.redex).of(instance)
            assert share <= 1 and rate <= self.offer.rate
            made = self.run.instances[instance.index]
            nodes = frozenset(node.serial for node in index.nodes)
            self.found[(made.name, made.arguments), nodes] += share * index.orders_of_likes * rate
        return False


def kept_matches(run):
    """Those that a draw can reach: an offer that is asleep is in no urn."""
    found = Counter()
    for offer in run.offers():
        assert offer.weight == offer.rate * offer.top.total
        # This search is no waste, and must not be broken off as one.
        wasted, offer.rule.wasted = offer.rule.wasted, -(10**9)
        offer.rule.index.search(offer.top, Matches(offer, run, found))
        offer.rule.wasted = wasted
    return found


def naive_matches(model, state):
    found = Counter()
    for rule in instances([rule for instantaneous, rules in model.classes if not instantaneous for rule in rules]):
        for ways in occurrences(rule.redex, state, rule.conditions):
            found[rule.name, frozenset(ways[0][0].image.values())] += 1
    return found


def follow(model, text, seed):
    """The number of events that were compared. Small states never need another index, so it is asked for."""
    run = Simulation(text, seed, limits=(9, 30, MOST_NODES + 1), weight=1.0)
    possible = Oracle(model).settlings(model.initial)
    for event in range(EVENTS):
        state, oracle = run.naive_state(), Oracle(model)
        assert States(possible).like(state)
        assert kept_matches(run) == pytest.approx(naive_matches(model, state))
        assert run.labels() == oracle.labels(state)
        assert run.counts() == oracle.counts(state)
        steps = oracle.steps(state)
        for rule in [rule for level in run.simulator.engine.ordinary for rule in level.rules]:
            if event == seed % 5:
                rule.spend(1000, FAILURES)
            if event == seed % 3:
                rule.affords(100)
        if event % 2:
            assert run.simulator.deadlocked() == (not steps)
        assert run.simulator.step(math.inf, ANY_ACTION) == bool(steps)
        if not steps:
            return event
        possible = [end for rule, result, _ in steps if rule == run.fired() for end in oracle.settlings(result)]
    return EVENTS


@pytest.mark.parametrize(
    "features", ["", "instantaneous", "sharing", "inner_names", "sharing instantaneous inner_names"]
)
@seeded
@given(seed=seeds)
@as_far_as_the_oracle_gets
def test_the_matches_kept_are_those_of_the_naive_matcher(features, seed):
    with suppress(LimitError), pytest.MonkeyPatch.context() as patch:
        if seed % 4 == 3:
            patch.setattr(listing, "_MOST_ROWS", 0)
        follow(*generated(seed, **dict.fromkeys(features.split(), True)), seed)
