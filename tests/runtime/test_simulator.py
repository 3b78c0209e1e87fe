"""The incremental simulator against the naive oracle, after every event. BIG2PRISM_EXAMPLES makes a long run of it."""

import math
from collections import Counter

import pytest
from hypothesis import given

from big2prism_runtime.simulation.candidates import Visitor
from big2prism_runtime.simulation.simulator import ANY_ACTION
from big2prism_runtime.system import LimitError
from runtime.naive import States, occurrences
from runtime.naive_system import Oracle, instances
from runtime.random_models import MOST_NODES
from runtime.simulating import Simulation
from runtime.test_oracle import as_far_as_the_oracle_gets, generated, seeded, seeds

EVENTS = 8


class Matches(Visitor):
    """Adds up the occurrences that an offer stands for, by instance and by the nodes that they take."""

    def __init__(self, offer, name, found):
        self.offer, self.name, self.found = offer, name, found

    def visit(self):
        offer, index = self.offer, self.offer.rule.index
        share = index.share()
        if share and offer.rule.failed_test(offer.instance.values) is None:
            nodes = frozenset(node.serial for node in index.nodes)
            self.found[self.name, nodes] += share * index.orders_of_likes * offer.rate
        return False


def kept_matches(run):
    """Those that a draw can reach: an offer that is asleep is in no urn."""
    found = Counter()
    for offer in run.offers():
        assert offer.weight == offer.rate * offer.top.total
        instance = run.instances[offer.instance.index]
        offer.rule.index.search(offer.top, Matches(offer, (instance.name, instance.arguments), found))
    return found


def naive_matches(model, state):
    found = Counter()
    for rule in instances([rule for instantaneous, rules in model.classes if not instantaneous for rule in rules]):
        for ways in occurrences(rule.redex, state, rule.conditions):
            found[rule.name, frozenset(ways[0][0].image.values())] += 1
    return found


def follow(model, text, seed):
    """The number of events that were compared."""
    run = Simulation(text, seed, limits=(9, 30, MOST_NODES + 1), weight=1.0)
    possible = Oracle(model).settlings(model.initial)
    for event in range(EVENTS):
        state, oracle = run.naive_state(), Oracle(model)
        assert States(possible).like(state)
        assert kept_matches(run) == pytest.approx(naive_matches(model, state))
        assert run.labels() == oracle.labels(state)
        assert run.counts() == oracle.counts(state)
        steps = oracle.steps(state)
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
    try:
        follow(*generated(seed, **dict.fromkeys(features.split(), True)), seed)
    except LimitError:
        return
