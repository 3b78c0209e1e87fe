"""What a property measures on a run, and what a sample of runs then says about it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

from big2prism._language.definition import Definition
from big2prism._language.rewards import Amounts, Reward
from big2prism._properties.paths import negation, simple_path
from big2prism._properties.syntax import Filter, Literal, Node, Query, StateNumber, Temporal, descendants, is_path
from big2prism._simulation.intervals import Interval, Moments, mean_interval, probability_interval, usual_interval
from big2prism._simulation.schedule import MISSED, UNDECIDED, Records, Schedule
from big2prism._simulation.source import as_float
from big2prism._simulation.stage import CHOICES, UNIFORM, Stage

_NEEDS_CHECK = "check answers this"


class Sample(NamedTuple):
    """In `moments`, a run that is `undecided` at the cap counts as it stood then, and an `endless` earner as 0."""

    moments: Moments = Moments()
    undecided: int = 0
    endless: int = 0

    def joined(self, other: Sample) -> Sample:
        return Sample(
            self.moments.joined(other.moments), self.undecided + other.undecided, self.endless + other.endless
        )


class Finding(NamedTuple):
    value: float
    interval: Interval
    approximate: bool = False
    approximate_interval: Interval | None = None

    @property
    def width(self) -> float:
        low, high = self.interval
        return 0.0 if low == high else high - low


class Measure(ABC):
    @abstractmethod
    def sample(self, records: Records) -> Sample: ...

    @abstractmethod
    def finding(self, sample: Sample, confidence: float) -> Finding: ...

    def foreseen(self, sample: Sample, runs: int, confidence: float) -> float:
        """The width of the interval after that many runs, if they went like these."""
        size, total, spread, least, most = sample.moments
        moments = Moments(runs, total * runs / size, spread * runs / size, least, most)
        return self.finding(sample._replace(moments=moments), confidence).width


class Chance(Measure):
    """The probability of a path formula, which is to be compared with `threshold` if there is a `relation`."""

    def __init__(self, query: Query, stage: Stage, schedule: Schedule) -> None:
        path = simple_path(query.body)
        if path is None:
            raise query.body.place.error("sim estimates a single X, F, G, U, W or R, and this formula has several")
        self.place, self.relation = query.place, query.relation
        self.threshold = float(query.threshold.value) if isinstance(query.threshold, Literal) else math.nan
        core, self._negated = path
        self._goal = stage.watch.condition(core.operands[-1])
        self._pursuit = None
        if core.op == "X":
            schedule.wants_second = True
            return
        lower, upper = core.bounds()
        self._upper = math.inf if upper is None else float(upper)
        always = core.operands[0] == Literal(core.place, True)
        ruin = 0 if always else stage.watch.condition(negation(core.operands[0]))
        self._pursuit = schedule.pursue(self._goal, ruin, float(lower), self._upper)

    def sample(self, records: Records) -> Sample:
        if self._pursuit is None:
            hits, undecided = sum([1 for truths in records.seconds if truths & self._goal]), 0
        else:
            ends, upper = records.ends[self._pursuit], self._upper
            hits, undecided = sum([1 for end in ends if 0 <= end <= upper and end != MISSED]), ends.count(UNDECIDED)
        return Sample(Moments.of_share(records.runs - hits if self._negated else hits, records.runs), undecided)

    def successes(self, sample: Sample) -> tuple[int, int]:
        """The fewest and the most, however the undecided runs would have ended."""
        fewest = max(round(sample.moments.total) - sample.undecided * self._negated, 0)
        return fewest, min(fewest + sample.undecided, sample.moments.size)

    def finding(self, sample: Sample, confidence: float) -> Finding:
        (fewest, most), runs = self.successes(sample), sample.moments.size
        low, high = probability_interval(fewest, runs, confidence)
        if most > fewest:
            high = probability_interval(most, runs, confidence)[1]
        return Finding(sample.moments.mean, (low, high))

    def foreseen(self, sample: Sample, runs: int, confidence: float) -> float:
        """By Wilson's formula, for a probability that lies a little nearer to a half than the sample says."""
        size, rarer = sample.moments.size, min(sample.moments.mean, 1 - sample.moments.mean)
        chance = min(rarer + math.sqrt(rarer / size) + 1 / size, 0.5)
        quantile = NormalDist().inv_cdf((1 - confidence) / 2)
        error = math.sqrt(chance * (1 - chance) / runs + (quantile / runs / 2) ** 2)
        return -2 * quantile * error + 2 / runs + sample.undecided / size


class Earning(Measure):
    """The reward of the state at a moment, or all that is earned until a moment or a goal."""

    def __init__(self, reward: Reward, body: Temporal, stage: Stage, schedule: Schedule) -> None:
        self._instant = body.op == "I"
        self._place = stage.watch.gauge(reward) if self._instant else stage.watch.meter(reward)
        self._pursuit, self._end = None, math.inf
        if body.op == "F":
            self._pursuit = schedule.pursue(stage.watch.condition(body.operands[0]), 0, 0.0, math.inf)
        else:
            self._end = float(body.bounds()[1] or 0)
            schedule.moments.add(self._end)
        self._certain = self._end == 0 and stage.kind != "ma"
        (least, low_step), (most, high_step) = (_utmost(reward, sign, stage.definition) for sign in (-1, 1))
        self._extremes = 0.0 - self._most(least, low_step, stage.timed), self._most(most, high_step, stage.timed)
        if body.op == "F":
            # A run that misses the goal earns without end.
            self._extremes = self._extremes[0], math.inf

    def _most(self, state: float, step: float, timed: bool) -> float:
        """Of a run, given the most of a state and of a step. Nothing bounds the number of steps in a given time."""
        if self._instant:
            return state
        if self._pursuit is not None:
            return math.inf if state > 0 or step else 0.0
        return math.inf if timed and step else self._end and (state + step) * self._end

    def sample(self, records: Records) -> Sample:
        place = self._place
        if self._pursuit is None:
            readings = (records.levels if self._instant else records.earned)[self._end]
            return Sample(Moments.of([reading[place] for reading in readings]))
        ends, earned = records.ends[self._pursuit], records.earned_by[self._pursuit]
        values = [0.0 if end == MISSED else meters[place] for end, meters in zip(ends, earned, strict=True)]
        return Sample(Moments.of(values), ends.count(UNDECIDED), ends.count(MISSED))

    def finding(self, sample: Sample, confidence: float) -> Finding:
        moments, (least, most) = sample.moments, self._extremes
        if sample.endless or self._certain:
            value = math.inf if sample.endless else moments.mean
            return Finding(value, (value, value), False, (value, value))
        approximate = math.inf in (-least, most)
        if sample.undecided:
            # Those runs might have earned anything more, or never have reached the goal.
            low = mean_interval(moments, least, math.inf, confidence)[0] if least == 0 else -math.inf
            return Finding(moments.mean, (low, math.inf))
        # No finite interval is sound for an unbounded reward. If the runs differ, twice their reach stands in.
        if approximate and moments.most > moments.least:
            reach = max(moments.most, 0) - min(moments.least, 0)
            least = min(moments.least - reach * (moments.least < 0), 0.0) if least == -math.inf else least
            most = moments.most + reach if most == math.inf else most
        interval = mean_interval(moments, least, most, confidence)
        return Finding(moments.mean, interval, approximate, usual_interval(moments, least, most, confidence))


def _utmost(reward: Reward, sign: int, definition: Definition) -> tuple[float, float]:
    """The most that a state, and that a step, could earn of the reward times `sign`.

    Counts have no bound, and a member of a family with `_` may yet be found that earns anything.
    """
    if reward.unit and sign < 0:
        return -as_float(reward.everywhere), 0.0

    def of_parts(*kinds: str) -> float:
        parts = [part for part in reward.parts if part.kind in kinds]
        amounts = [sign * float(part.amount) if isinstance(part.amount, Fraction) else math.inf for part in parts]
        return sum(a if part.single else math.inf for a, part in zip(amounts, parts, strict=True) if a > 0)

    of_labels = [sign * as_float(amount) for amount in reward.by_label.values()]
    state = math.fsum([amount for amount in of_labels if amount > 0]) + of_parts("while", "each")
    step = max([0.0, *(sign * as_float(amount) for amount in reward.by_action.values())])
    may_grow = isinstance(reward.by_label, Amounts) and definition.predicates.may_grow
    if (reward.unit and reward.tallies) or (may_grow and any(use.reward for use in definition.syntax.predicates)):
        state = math.inf
    if isinstance(reward.by_action, Amounts) and definition.actions.may_grow:
        step = 1.0 if reward.unit else of_parts("action") if reward.parts else math.inf
    step += 1.0 if reward.unit and reward.by_rule else of_parts("rule")
    return state + sign * as_float(reward.everywhere), step


def measure_of(written: Node, resolved: Node, stage: Stage, schedule: Schedule) -> Measure:
    """Raises an InputError that says why, if runs cannot estimate the property."""
    if not isinstance(resolved, Query) or resolved.operator not in "PR":
        raise written.place.error(f"sim estimates P=? [ ] and R=? [ ] only; {_NEEDS_CHECK}")
    operator, body = resolved.operator, resolved.body
    if resolved.relation and operator == "R":
        raise resolved.place.error("runs cannot decide a threshold on a reward; ask for R=? and read the interval")
    if resolved.direction and stage.policy is None:
        asked = "decide a threshold for every strategy" if resolved.relation else f"find {operator}{resolved.direction}"
        raise resolved.place.error(
            f"runs cannot {asked}, but check can; {operator}=? estimates the value under uniformly random choices "
            f"({CHOICES[UNIFORM]}), and --follow gives a strategy"
        )
    for node in descendants(body):
        if isinstance(node, StateNumber):
            raise node.place.error(f"states have no numbers without the state space, so use labels; {_NEEDS_CHECK}")
        if isinstance(node, Query | Filter):
            raise node.place.error(f"one run cannot answer a query within a query; {_NEEDS_CHECK}")
        if isinstance(node, Temporal) and node.op == "W" and node.lower is not None:
            raise node.place.error("sim estimates W with an upper bound only")
    if operator == "P":
        return Chance(resolved, stage, schedule)
    assert isinstance(body, Temporal) and resolved.reward is not None
    ends = body.op == "F" or (body.op in ("C", "I") and body.upper is not None)
    if not ends or any(map(is_path, body.operands)):
        raise body.place.error(f"a run has to end, so sim estimates the rewards C<=k, I=k and F only; {_NEEDS_CHECK}")
    return Earning(resolved.reward, body, stage, schedule)
