import math
import random

import pytest

from big2prism._simulation.intervals import Moments, mean_interval, probability_interval


def binomial(successes, runs, chance):
    return math.comb(runs, successes) * chance**successes * (1 - chance) ** (runs - successes)


@pytest.mark.parametrize("runs", [1, 10, 1000, 10**9])
def test_no_success_and_no_failure_still_give_an_interval(runs):
    edge = -math.expm1(math.log(0.025) / runs)
    assert probability_interval(0, runs, 0.95) == pytest.approx((0, edge), rel=1e-4)
    assert probability_interval(runs, runs, 0.95) == pytest.approx((1 - edge, 1), rel=1e-9)


@pytest.mark.parametrize(("successes", "runs", "confidence"), [(1, 10, 0.95), (37, 200, 0.99), (499, 500, 0.5)])
def test_each_end_leaves_half_the_risk_in_its_tail(successes, runs, confidence):
    low, high = probability_interval(successes, runs, confidence)
    assert sum(binomial(k, runs, low) for k in range(successes, runs + 1)) == pytest.approx((1 - confidence) / 2)
    assert sum(binomial(k, runs, high) for k in range(successes + 1)) == pytest.approx((1 - confidence) / 2)


@pytest.mark.parametrize("runs", [1, 5, 60])
def test_both_intervals_cover_every_chance_often_enough(runs):
    """Computed exactly, for a variable with two values. Rare ones are where the normal approximation fails."""
    shares = [probability_interval(k, runs, 0.9) for k in range(runs + 1)]
    means = [mean_interval(Moments.of([7.0] * k + [-3.0] * (runs - k)), -3, 7, 0.9) for k in range(runs + 1)]
    for chance in [0.001, 0.003, *(n / 101 for n in range(1, 101)), 0.999]:
        for intervals, truth in ((shares, chance), (means, 10 * chance - 3)):
            covered = [binomial(k, runs, chance) for k, (low, high) in enumerate(intervals) if low <= truth <= high]
            assert sum(covered) >= 0.9


def test_the_interval_of_a_mean_is_within_twice_the_normal_one():
    generator = random.Random(1)
    sample = Moments.of([generator.uniform(0, 10) for _ in range(10_000)])
    low, high = mean_interval(sample, 0, 10, 0.95)
    normal = 2 * 1.96 * math.sqrt(sample.spread) / sample.size
    assert low < 5 < high and normal < high - low < 2 * normal


def test_certain_and_unbounded_rewards():
    assert mean_interval(Moments.of([0.1] * 3), 0.1, 0.1, 0.95) == (0.1, 0.1)
    assert mean_interval(Moments.of([0.0] * 9), 0, math.inf, 0.95) == (0, math.inf)


def test_moments_of_parts_are_those_of_the_whole():
    values = [1e9 + n * n for n in range(30)]
    joined = Moments().joined(Moments.of(values[:7])).joined(Moments.of(values[7:]))
    assert joined == pytest.approx(Moments.of(values), rel=1e-9)
