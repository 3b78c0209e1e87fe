"""The engines against the naive oracle. BIG2PRISM_EXAMPLES=5000 makes a long run of it."""

import os
from collections import Counter
from contextlib import suppress
from functools import wraps
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, given, note, settings
from hypothesis import strategies as st

from big2prism_runtime.graph.engine import GraphEngine
from big2prism_runtime.priority import make_engine
from runtime.exploring import Run, naive_state, strained_engine
from runtime.model_text import model_text
from runtime.naive import States, TooMuchWorkError
from runtime.naive_system import Oracle
from runtime.random_models import MOST_NODES, random_model

LIMITS = (30, 30, MOST_NODES + 1)
STATES_COMPARED = 10
seeds = st.integers(0, 2**32)
seeded = settings(
    max_examples=int(os.environ.get("BIG2PRISM_EXAMPLES", "25")),
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def generated(seed, **features):
    random = Random(seed)
    model = random_model(random, **features)
    text = model_text(model, random)
    note(text)
    return model, text


def as_far_as_the_oracle_gets(check):
    @wraps(check)
    def bounded(*arguments, **keywords):
        with suppress(TooMuchWorkError):
            check(*arguments, **keywords)

    return bounded


def compare(model, run, names_matter=True):
    oracle, states = Oracle(model), run.states()
    known = States(states, names_matter)
    assert not states or 0 in known.like(*oracle.settlings(model.initial))
    for number in range(min(run.expanded, STATES_COMPARED)):
        assert run.labels(number) == oracle.labels(states[number])
        compare_row(oracle, known, run.row(number), states[number])
    assert [known.like(state) for state in states] == [{number} for number in range(run.known)]


def compare_row(oracle, known, row, state):
    """Where settling has a choice the counts lie between two bounds, which meet everywhere else."""
    least, most, total = Counter(), Counter(), Counter()
    for rule, result, share in oracle.steps(state):
        targets = known.like(*oracle.settlings(result))
        assert targets, f"a successor by {rule} is missing"
        total[rule] += share
        for target in targets:
            most[rule, target] += share
            least[rule, target] += share * (len(targets) == 1)
    assert all(least[entry] <= row.get(entry, 0) <= most[entry] for entry in {*row, *most}), (row, least, most)
    assert {rule: sum(count for (name, _), count in row.items() if name == rule) for rule in total} == total


@pytest.mark.parametrize("instantaneous", [False, True])
@pytest.mark.parametrize(
    ("engine", "sharing"), [(make_engine, False), (strained_engine, False), (GraphEngine, False), (make_engine, True)]
)
@seeded
@given(seed=seeds)
@as_far_as_the_oracle_gets
def test_the_engine_agrees_with_the_oracle(engine, sharing, instantaneous, seed):
    model, text = generated(seed, sharing=sharing, instantaneous=instantaneous)
    compare(model, Run(text, engine, limits=LIMITS))


@pytest.mark.parametrize(
    ("engine", "sharing"), [(make_engine, False), (strained_engine, False), (GraphEngine, False), (make_engine, True)]
)
@seeded
@given(seed=seeds)
@as_far_as_the_oracle_gets
def test_counts_agree_with_the_oracle(engine, sharing, seed):
    model, text = generated(seed, sharing=sharing)
    run, oracle = Run(text, engine, limits=LIMITS), Oracle(model)
    for number, state in enumerate(run.states()[:STATES_COMPARED]):
        assert run.counts(number) == oracle.counts(state)


@pytest.mark.parametrize("sharing", [False, True])
@seeded
@given(seed=seeds)
@as_far_as_the_oracle_gets
def test_the_order_of_siblings_and_the_names_of_closed_links_do_not_matter(sharing, seed):
    model, text = generated(seed, sharing=sharing)
    one, other = Run(text, limits=LIMITS), Run(model_text(model, Random(seed + 1)), limits=LIMITS)
    assert bool(one.stopped) == bool(other.stopped)
    if not one.stopped:
        assert one.known == other.known
        assert one.chain(one.states()) == other.chain(one.states())


@pytest.mark.parametrize("sharing", [False, True])
@seeded
@given(seed=seeds)
@as_far_as_the_oracle_gets
def test_symmetry_lumps_exactly_the_states_that_differ_in_their_names(sharing, seed):
    model, text = generated(seed, sharing=sharing)
    plain, lumped = Run(text, limits=LIMITS), Run(text, symmetry=True, limits=LIMITS)
    if not plain.stopped:
        # Every state has the labels and the row of its lump, so no property can tell the chains apart.
        assert plain.chain(lumped.states(), False) == lumped.chain(lumped.states(), False)
    compare(model, lumped, names_matter=False)


@pytest.mark.parametrize("thorough", [False, True])
@seeded
@given(seed=seeds)
@as_far_as_the_oracle_gets
def test_a_class_is_only_accused_with_two_outcomes_that_are_real(thorough, seed):
    model, text = generated(seed, instantaneous=True)
    for priority, found in Run(text, thorough=thorough, limits=LIMITS).prober.divergences.items():
        outcomes = [naive_state(found.usual), naive_state(found.alternative)]
        if found.endless:
            continue
        assert not States(outcomes[:1]).like(outcomes[1])
        possible = Oracle(model).settlings(naive_state(found.before), any_rule=True, running=priority)
        assert States(outcomes).like(*possible) == {0, 1}


@pytest.mark.parametrize("sharing", [False, True])
@seeded
@given(seed=seeds)
@as_far_as_the_oracle_gets
def test_inner_names_agree_with_the_oracle(sharing, seed):
    model, text = generated(seed, sharing=sharing, inner_names=True)
    compare(model, Run(text, limits=LIMITS))


def test_the_random_models_are_lively():
    seen = Counter()
    for seed in range(80):
        random = Random(seed)
        model = random_model(random, sharing=seed % 4 == 0)
        run = Run(model_text(model, random), limits=LIMITS)
        entries = [entry for state in range(run.expanded) for entry in run.row(state).items()]
        names = {name for ((name, _), _), _ in entries}
        fired = [rule for _, rules in model.classes for rule in rules if rule.name in names]
        compared = False
        with suppress(TooMuchWorkError):
            compare(model, run)
            compared = True
        features = {
            "compared to the end": compared,
            "five states": run.expanded >= 5,
            "several occurrences": any(count > 1 for _, count in entries),
            "a fraction": any(count.denominator > 1 for _, count in entries),
            "a family": any(values for ((_, values), _), _ in entries),
            "a condition": any(rule.conditions for rule in fired),
            "several regions": any(rule.redex.regions > 1 for rule in fired),
            "a copy": any(len(set(rule.origins)) < len(rule.origins) for rule in fired),
            "a closed link": any(type(k) is int for rule in fired for n in rule.redex.nodes.values() for k in n.ports),
            "sharing": bool(fired) and not run.definition.system.is_forest(),
            "a label that varies": len(run.space.label_sets) > 1,
        }
        seen.update({feature: int(present) for feature, present in features.items()})
    assert min(seen.values()) >= 6, seen
    assert seen["compared to the end"] >= 55
