"""Confidence intervals. All but the usual one keep their confidence for any number of runs and any distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

Interval = tuple[float, float]

_BISECTIONS = 56
_MOST_DEGREES = 1000


class Moments(NamedTuple):
    """Of a sample. `spread` is the sum of the squared distances from the mean."""

    size: int = 0
    total: float = 0.0
    spread: float = 0.0
    least: float = math.inf
    most: float = -math.inf

    @classmethod
    def of(cls, values: list[float]) -> Moments:
        total = math.fsum(values)
        mean = total / len(values)
        return cls(len(values), total, math.fsum([(v - mean) ** 2 for v in values]), min(values), max(values))

    @classmethod
    def of_share(cls, ones: int, size: int) -> Moments:
        """Of ones and zeros."""
        return cls(size, ones, ones * (size - ones) / size, float(ones == size), float(ones > 0))

    @property
    def mean(self) -> float:
        return min(max(self.total / self.size, self.least), self.most)

    def joined(self, other: Moments) -> Moments:
        if not self.size:
            return other
        size = self.size + other.size
        spread = self.spread + other.spread + (self.mean - other.mean) ** 2 * self.size * other.size / size
        return Moments(size, self.total + other.total, spread, min(self.least, other.least), max(self.most, other.most))


def _last_rejected(rejected: Callable[[float], bool], low: float, high: float) -> float:
    """Bisects, and errs towards `low`."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if rejected(middle) else (low, middle)
    return low


def _binomial_tail(successes: int, runs: int, chance: float) -> float:
    """The probability of this many successes or more, for a chance of at most their share."""
    if chance >= 1:
        return 1.0
    ways = math.lgamma(runs + 1) - math.lgamma(successes + 1) - math.lgamma(runs - successes + 1)
    total = term = math.exp(ways + successes * math.log(chance) + (runs - successes) * math.log1p(-chance))
    for count in range(successes, runs):
        term *= (runs - count) / (count + 1) * chance / (1 - chance)
        total += term
        if term <= total * 1e-17:
            break
    return total


def probability_interval(successes: int, runs: int, confidence: float) -> Interval:
    """Clopper and Pearson's exact interval."""

    def lower(count: int) -> float:
        if not count:
            return 0.0
        return _last_rejected(
            lambda chance: _binomial_tail(count, runs, chance) <= (1 - confidence) / 2, 0, count / runs
        )

    return lower(successes), 1 - lower(runs - successes)


def _least_mean(size: int, mean: float, spread: float, risk: float) -> float:
    """A lower bound on the expectation of a variable that is never negative, wrong with probability `risk` at most.

    If m is the expectation, y = x/m - 1 has expectation 0 and is at least -1. So for a stake s in (0, 1) the product
    of 1 + s*y over the sample has expectation 1, as has its average over several stakes, and by Markov's inequality
    that average reaches 1/risk with probability `risk` at most. It falls as m rises, so each m for which it does
    reach 1/risk is a lower bound. As log(1 + s*y) >= s*y + (s + log(1 - s))*y^2, two moments are enough to tell.
    """
    if mean <= 0:
        return 0.0
    stakes = [0.99, 0.8] + [0.5**power for power in range(1, size.bit_length() // 2 + 4)]

    def rejected(share: float) -> bool:
        """Whether m can be ruled out, given as a share of the sample's mean."""
        excess = 1 / share - 1
        first, second = size * excess, spread / mean / mean / share**2 + size * excess**2
        logs = [stake * first + (stake + math.log1p(-stake)) * second for stake in stakes]
        best = max(logs)
        return best + math.log(math.fsum([math.exp(log - best) for log in logs]) / len(stakes)) >= -math.log(risk)

    return mean * _last_rejected(rejected, 0.0, 1.0)


def mean_interval(sample: Moments, least: float, most: float, confidence: float) -> Interval:
    """For a variable that never leaves [least, most]. An infinite end gives an infinite bound."""
    risk, mean = (1 - confidence) / 2, sample.mean
    low = least + _least_mean(sample.size, mean - least, sample.spread, risk) if least > -math.inf else least
    high = most - _least_mean(sample.size, most - mean, sample.spread, risk) if most < math.inf else most
    return min(low, mean), max(high, mean)


@cache
def student_quantile(degrees: int, confidence: float) -> float:
    """Student's t lies within plus or minus this, with that probability. The series is in t's angle."""
    degrees = min(degrees, _MOST_DEGREES)

    def covered(angle: float) -> float:
        term, total = math.cos(angle) if degrees % 2 else 1.0, 0.0
        for power in range(degrees % 2, degrees - 1, 2):
            total += term
            term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
        return (angle + math.sin(angle) * total) * 2 / math.pi if degrees % 2 else math.sin(angle) * total

    return math.sqrt(degrees) * math.tan(_last_rejected(lambda angle: covered(angle) < confidence, 0, math.pi / 2))


def usual_interval(sample: Moments, least: float, most: float, confidence: float) -> Interval | None:
    """From the standard error, and so approximate. One run gives none."""
    if sample.size < 2:
        return None
    error = math.sqrt(sample.spread / (sample.size - 1) / sample.size)
    margin = student_quantile(sample.size - 1, confidence) * error
    return min(max(sample.mean - margin, least), sample.mean), max(min(sample.mean + margin, most), sample.mean)
