"""Wald's sequential test of whether a probability lies above or below a threshold."""

from __future__ import annotations

import math

from big2prism._base.errors import LimitError
from big2prism._properties.scalars import COMPARISONS
from big2prism._simulation.intervals import Interval
from big2prism._simulation.measures import Chance, Sample

INDIFFERENCE = 0.01


class SequentialTest:
    """If the probability is at most `low`, the likelihood of `high` over that of `low` is a supermartingale, so it
    ever reaches 1/risk with probability `risk` at most. The same holds the other way round. So the test may look
    after any runs it likes, and is wrong with probability `risk` at most, unless the truth lies between the two.
    """

    def __init__(self, chance: Chance, width: float, confidence: float) -> None:
        self._chance = chance
        threshold = chance.threshold
        # Near 0 or 1 the region shrinks, or it would swallow the question.
        margin = min(width / 2, (min(threshold, 1 - threshold) or 1) / 4)
        self.region: Interval = max(threshold - margin, 0.0), min(threshold + margin, 1.0)
        self._evidence = -math.log(1 - confidence)

    def _log_ratio(self, successes: int, runs: int) -> float:
        def log_likelihood(chance: float) -> float:
            pairs = ((successes, chance), (runs - successes, 1 - chance))
            return sum(count * (math.log(p) if p else -math.inf) for count, p in pairs if count)

        return log_likelihood(self.region[1]) - log_likelihood(self.region[0])

    def verdict(self, sample: Sample) -> bool | None:
        """None while more runs are needed. A run that met the cap counts against either answer."""
        chance, runs = self._chance, sample.moments.size
        below, above = (bool(COMPARISONS[chance.relation](end, chance.threshold)) for end in self.region)
        if below == above:
            return above
        fewest, most = (self._log_ratio(successes, runs) for successes in chance.successes(sample))
        if fewest >= self._evidence or most <= -self._evidence:
            return above if fewest >= self._evidence else below
        if fewest <= -self._evidence and most >= self._evidence:
            cause = f"{sample.undecided:,} of {runs:,} runs met the cap on steps, which leaves this open"
            raise LimitError(str(chance.place.error(f"{cause}; raise it with --max-steps, or bound the path")))
        return None
