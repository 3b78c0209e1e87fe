"""Estimates properties from many runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count, islice
from typing import NamedTuple

from big2prism._base.errors import InputError, counted
from big2prism._base.output import AnyPath
from big2prism._checking.points import Point, points_of, series_of
from big2prism._language.tables import Rows
from big2prism._markov.constants import Constant
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.policy import Policy
from big2prism._markov.resolver import Resolver
from big2prism._markov.strategy import Followed
from big2prism._properties.collection import Properties
from big2prism._simulation.batches import Sampler, Study, require_confidence, require_count
from big2prism._simulation.measures import Chance, Measure, Sample, measure_of
from big2prism._simulation.results import Estimate, Estimates
from big2prism._simulation.runner import Runner
from big2prism._simulation.schedule import Schedule
from big2prism._simulation.sequential import INDIFFERENCE, SequentialTest
from big2prism._simulation.stage import Stage, chosen_seed, input_files, policy_of

DEFAULT_RUNS = 1000
LEAST_CAP = 10_000
CAP_PER_NODE = 100

_VALUES_HELD = 20_000
_FIRST_RUNS_OF_A_TEST = 16
_PILOT_RUNS = 50
_MOST_RUNS_PLANNED = 10**10


class Question(NamedTuple):
    """One of the properties, at one setting of the constants."""

    position: int
    point: Point


class Options(NamedTuple):
    runs: int | None
    seed: int
    confidence: float
    precision: float | None
    max_steps: int | None
    policy: Policy | None
    jobs: int
    scheduler: str | None


class Survey(Study[list[Sample]]):
    """Questions about one model, which all come from the same runs."""

    def __init__(self, pipeline: Pipeline, properties: Properties, questions: list[Question], options: Options) -> None:
        self.stage = stage = Stage(pipeline, options.policy)
        self._schedule = Schedule()
        self.measures: list[Measure] = []
        given = {name: value for name, value in pipeline.input.constants.items() if not isinstance(value, Rows)}
        for position, point in questions:
            formula = properties.properties[position].formula
            resolver = Resolver(properties, pipeline, {**given, **point}, any_scheduler=True)
            self.measures.append(measure_of(formula, resolver.resolve(formula), stage, self._schedule))
        self._schedule.close(options.max_steps or max(LEAST_CAP, CAP_PER_NODE * len(stage.initial.controls)))
        self.cap = self._schedule.cap

    def summarise(self, runner: Runner, runs: Iterator[int]) -> list[Sample]:
        samples, held = [Sample()] * len(self.measures), 1 + _VALUES_HELD // (4 + len(self.measures))
        while (records := self._schedule.follow(runner, islice(runs, held))).runs:
            samples = self.joined(samples, [measure.sample(records) for measure in self.measures])
        return samples

    def joined(self, one: list[Sample], other: list[Sample]) -> list[Sample]:
        return [first.joined(second) for first, second in zip(one, other, strict=True)]


class _Inquiry:
    """Decides how many runs the questions about one model take, and answers them."""

    def __init__(self, pipeline: Pipeline, properties: Properties, questions: list[Question], options: Options) -> None:
        self._pipeline, self._properties, self._questions, self._options = pipeline, properties, questions, options
        self._survey, self._sampler = self._prepared(questions, "")
        self._tests = {
            number: SequentialTest(measure, options.precision or INDIFFERENCE, options.confidence)
            for number, measure in enumerate(self._survey.measures)
            if isinstance(measure, Chance) and measure.relation
        }
        self._estimated = [pair for pair in enumerate(self._survey.measures) if pair[0] not in self._tests]

    def _prepared(self, questions: list[Question], name: str) -> tuple[Survey, Sampler[list[Sample]]]:
        options = self._options
        prepare = partial(Survey, self._pipeline, self._properties, questions, options)
        survey = prepare()
        return survey, Sampler(survey, prepare, options.seed, options.jobs, options.scheduler, name)

    def answers(self) -> list[Estimate]:
        options, measures = self._options, self._survey.measures
        samples, confidence = [Sample()] * len(measures), options.confidence
        if self._estimated and options.precision is not None:
            samples, confidence = self._precise_samples(options.precision)
            # Those runs were kept for how they turned out, which a test cannot allow for.
            samples = [Sample() if number in self._tests else sample for number, sample in enumerate(samples)]
        elif self._estimated or options.runs:
            samples = self._sampler.sample(options.runs or DEFAULT_RUNS)
        tested = self._tested(samples)
        return [tested.get(n) or self._estimate(n, sample, confidence) for n, sample in enumerate(samples)]

    def _estimate(self, number: int, sample: Sample, confidence: float, verdict: bool | None = None) -> Estimate:
        position, point = self._questions[number]
        property_ = self._properties.properties[position]
        finding = self._survey.measures[number].finding(sample, confidence)
        return Estimate(
            property_.text,
            property_.name,
            finding.value if verdict is None else verdict,
            finding.interval,
            self._options.confidence,
            finding.approximate,
            sample.moments.size,
            self._options.seed,
            self._survey.stage.choices,
            point,
            finding.approximate_interval,
            sample.undecided,
            None if verdict is None else self._tests[number].region,
            self._survey.cap,
        )

    def _tested(self, samples: list[Sample]) -> dict[int, Estimate]:
        """Tests begin with the runs of the other questions, and take more until they are decided."""
        waiting, answers = {number: samples[number] for number in self._tests}, {}
        sampler, asked = self._sampler, list(range(len(samples)))
        for look in count(1):
            for number, sample in list(waiting.items()):
                if sample.moments.size and (verdict := self._tests[number].verdict(sample)) is not None:
                    # The looks share the interval's risk, since any of them may be the last.
                    confidence = 1 - (1 - self._options.confidence) / (look * (look + 1))
                    answers[number] = self._estimate(number, waiting.pop(number), confidence, verdict)
            if not waiting:
                break
            if len(asked) > len(self._tests):
                asked = list(waiting)
                sampler = self._prepared([self._questions[number] for number in asked], "tests")[1]
            runs = max(_FIRST_RUNS_OF_A_TEST, next(iter(waiting.values())).moments.size // 2)
            more = dict(zip(asked, sampler.sample(runs), strict=True))
            waiting = {number: sample.joined(more[number]) for number, sample in waiting.items()}
        return answers

    def _precise_samples(self, precision: float) -> tuple[list[Sample], float]:
        """Stopping as soon as an interval looks narrow would spoil its confidence. So pilots plan the number of runs,
        and each attempt makes new ones, with a share of the risk that leaves some for all attempts after it.
        """
        most = self._options.runs or _MOST_RUNS_PLANNED
        risk = 1 - self._options.confidence
        runs, share = min(_PILOT_RUNS, most), 0.9
        samples = self._sampler.sample(runs)
        while True:
            confidence = 1 - risk * share
            wanted, hopeless = self._planned(samples, confidence, 0.95 * precision)
            if min(wanted, most) > 40 * runs:
                runs *= 8
                samples = self._sampler.sample(runs)
                continue
            runs = min(max(wanted, runs, DEFAULT_RUNS * bool(hopeless)), most)
            samples = self._sampler.sample(runs)
            wide = {n for n, measure in self._estimated if measure.finding(samples[n], confidence).width > precision}
            hopeless &= self._planned(samples, confidence, precision)[1]
            if wide <= hopeless or runs == most:
                break
            share = min(share, 0.1) / 2
        for number in sorted(wide)[:1]:
            cause = "no number of runs is likely to get there" if number in hopeless else "that is the most allowed"
            self._properties.properties[self._questions[number].position].formula.place.warn(
                f"the interval is still wider than {precision:g} after {counted(runs, 'run')}, and {cause}"
            )
        return samples, confidence

    def _planned(self, samples: list[Sample], confidence: float, width: float) -> tuple[int, set[int]]:
        """The runs that should make the intervals that narrow, and the questions for which none would."""

        def wide(runs: int) -> set[int]:
            return {n for n, measure in self._estimated if measure.foreseen(samples[n], runs, confidence) > width}

        hopeless, low, high = wide(_MOST_RUNS_PLANNED), 1.0, float(_MOST_RUNS_PLANNED)
        while high > 1.03 * low:
            middle = (low * high) ** 0.5
            low, high = (low, middle) if wide(round(middle)) <= hopeless else (middle, high)
        return round(high), hopeless


def estimate(
    pipeline: Pipeline,
    properties: AnyPath | Sequence[AnyPath],
    runs: int | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    constants: Mapping[str, Constant | Iterable[Constant]] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    precision: float | None = None,
    max_steps: int | None = None,
    follow: Followed | None = None,
    before_work: Callable[[list[AnyPath | None]], None] | None = None,
    interrupted: Callable[[Estimates], None] | None = None,
) -> Estimates:
    """Each property is a formula or the path of a property file. `constants` are theirs or the model's.

    `before_work` hears which files have been read, and `interrupted` what was finished before Ctrl-C.
    """
    require_count("runs", runs)
    require_count("steps", max_steps)
    require_confidence(confidence)
    if precision is not None and not (hasattr(precision, "__float__") and 0 < precision < float("inf")):
        raise InputError(f"the precision must be a number above 0, not {precision!r}")
    options = Options(
        runs and int(runs), chosen_seed(seed), float(confidence), precision, max_steps, None, jobs, scheduler
    )
    collection, series = Properties(properties), series_of(constants or {})
    points, positions = points_of(series), range(len(collection.properties))
    found: dict[tuple[int, int], Estimate] = {}
    inputs: list[AnyPath | None] = [source.path for source in collection.sources]

    def finished() -> Estimates:
        varied = [name for name, values in series.items() if len(values) > 1]
        return Estimates([found[key] for key in sorted(found)], len(positions), varied, inputs)

    try:
        for model, numbers in _models(pipeline, collection, points):
            for label in [d for d in collection.labels.values() if d.name in model.names.label_numbers][:1]:
                label.place.warn(f'sim takes "{label.name}", like every label that the model has, from the model')
            inputs += input_files(model, follow)
            if before_work:
                before_work(inputs)
            keys = [(position, number) for position in positions for number in numbers]
            questions = [Question(position, points[number]) for position, number in keys]
            inquiry = _Inquiry(model, collection, questions, options._replace(policy=policy_of(model, follow)))
            found.update(zip(keys, inquiry.answers(), strict=True))
    except KeyboardInterrupt:
        if found and interrupted:
            interrupted(finished())
        raise
    return finished()


def _models(pipeline: Pipeline, properties: Properties, points: list[Point]) -> Iterator[tuple[Pipeline, list[int]]]:
    """Each model that the points make, with the numbers of those that differ only in constants that it does not use."""
    waiting = list(range(len(points)))
    while waiting:
        first = points[waiting[0]]
        model = pipeline.for_properties(properties, first)
        used = [name for name in first if name in model.definition.scope.used]
        alike = [number for number in waiting if all(points[number][name] == first[name] for name in used)]
        waiting = sorted(set(waiting) - set(alike))
        yield model, alike
