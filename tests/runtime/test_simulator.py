"""The incremental simulator against the naive oracle, after every event. BIG2PRISM_EXAMPLES makes a long run of it."""

import math
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import example, given

from big2prism_runtime.simulation import listing
from big2prism_runtime.simulation.candidates import FAILURES, Calling
from big2prism_runtime.simulation.simulator import ANY_ACTION
from big2prism_runtime.symmetry import Symmetries
from big2prism_runtime.system import LimitError
from runtime.naive import States, occurrences
from runtime.naive_system import Oracle, instances
from runtime.random_models import MOST_NODES
from runtime.simulating import Simulation
from runtime.test_oracle import as_far_as_the_oracle_gets, generated, seeded, seeds

EVENTS = 8
DRAWS = 300


class Matches:
    """Adds up the occurrences that an offer stands for, by instance and by the nodes that they take."""

    def __init__(self, offer, run, found):
        self.offer, self.run, self.found = offer, run, found

    def visit(self):
        rule, index = self.offer.rule, self.offer.rule.index
        share = index.share()
        instance = share and rule.instance_at_hand(self.offer)
        if instance and rule.failed_test(instance.values) is None:
            offered = self.offer.terms.symmetries
            symmetries = offered if index.carries_values else Symmetries(rule.rule.redex).of(instance)
            assert share <= 1 and symmetries >= offered
            made = self.run.instances[instance.index]
            nodes = frozenset(node.serial for node in index.nodes)
            self.found[(made.name, made.arguments), nodes] += float(share * index.orders_of_likes / symmetries)
        return False


def kept_matches(run):
    """Those that a draw can reach: an offer that is asleep is in no urn."""
    found = Counter()
    for offer in run.offers():
        assert offer.weight == offer.top.total / offer.terms.symmetries
        # This search is no waste, and must not be broken off as one.
        wasted, offer.rule.wasted = offer.rule.wasted, -(10**9)
        offer.rule.index.search(offer.top, Calling(Matches(offer, run, found).visit))
        offer.rule.wasted = wasted
    return found


def naive_matches(model, state):
    found = Counter()
    for rule in instances([rule for instantaneous, rules in model.classes if not instantaneous for rule in rules]):
        for ways in occurrences(rule.redex, state, rule.conditions):
            found[rule.name, frozenset(ways[0][0].image.values())] += 1
    return found


def assert_draws_fit(run, model, state):
    """A search and a draw go different ways through the sums. Each bound is five standard deviations."""
    expected = naive_matches(model, state)
    for level in run.simulator.engine.ordinary:
        names = {rule.name for rule in level.rules}
        weights = {match: count for match, count in expected.items() if match[0][0] in names}
        drawn, waited, total = Counter(), 0.0, sum(weights.values())
        for _ in range(DRAWS if total else 0):
            rule = level.draw(ANY_ACTION, run.random.random).rule
            made = run.instances[rule.instance.index]
            drawn[(made.name, made.arguments), frozenset(node.serial for node in rule.index.nodes)] += 1
            waited += level.waited
        assert set(drawn) <= set(weights)
        assert not total or abs(waited * total - DRAWS) < 5 * math.sqrt(DRAWS)
        for match, weight in weights.items():
            mean = DRAWS * weight / total
            assert abs(drawn[match] - mean) < 5 * math.sqrt(mean) + 3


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
        if event == 3:
            assert_draws_fit(run, model, state)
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
@example(seed=72952)  # Like nodes with different slots, in an index that leaves values out.
@as_far_as_the_oracle_gets
def test_the_matches_kept_are_those_of_the_naive_matcher(features, seed):
    with suppress(LimitError), pytest.MonkeyPatch.context() as patch:
        if seed % 4 == 3:
            patch.setattr(listing, "_MOST_ROWS", 0)
        follow(*generated(seed, **dict.fromkeys(features.split(), True)), seed)
