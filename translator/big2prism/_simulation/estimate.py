"""Estimates properties from many runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from big2prism._base.errors import InputError, counted
from big2prism._base.output import AnyPath
from big2prism._base.source import printable
from big2prism._base.tables import html_table
from big2prism._jobs.pool import require_places, run_jobs
from big2prism._markov.chain import engine_limits
from big2prism._markov.constants import Constant, constant_values
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver
from big2prism._properties.collection import Properties
from big2prism._properties.syntax import Property
from big2prism._simulation.intervals import Moments, mean_interval, probability_interval
from big2prism._simulation.measures import Earning, Measure, measure_of
from big2prism._simulation.walk import UNIFORM_CHOICES, Walk, chosen_seed, random_stream

# The first batch of a property ends after about a second's work, and its length is that of the others. So the
# batches depend on the seed and not on the machines, which is what makes the result the same everywhere.
_WORK_OF_FIRST_BATCH = 1_500_000
_MOST_BATCHES = 128
_VALUES_HELD = 10_000

UNIFORM_NOTE = (
    f"choices are resolved uniformly at random ({UNIFORM_CHOICES}), so this is neither a minimum nor a maximum"
)
APPROXIMATE_NOTE = "the interval is approximate, as nothing bounds the number of steps that earn this reward"


@dataclass(frozen=True)
class Estimate:
    """The mean of a property over random runs, with an interval around it."""

    property: str
    """The formula as written."""
    name: str | None
    """Its name in a property file."""
    value: float
    """The mean over the runs."""
    interval: tuple[float, float]
    """Intervals made in this way hold the true value with probability `confidence` or more. An end may be infinite."""
    confidence: float
    approximate: bool
    """Whether that promise is only approximate, which is so for the action rewards of a CTMC."""
    runs: int
    seed: int
    """Gives this estimate again."""
    choices: str | None
    """How an MDP's choices were resolved: "uniform". The value is then no minimum and no maximum."""

    def _cells(self) -> list[str]:
        low, high = self.interval
        # Enough digits to tell the ends apart.
        ratio = max(abs(low), abs(high)) / (high - low) if 0 < high - low < math.inf else 1
        digits = min(max(6, 3 + int(math.log10(ratio))), 17)
        label = self.property if self.name is None else f'"{self.name}": {self.property}'
        return [printable(label), f"{self.value:.{digits}g}", f"[{low:.{digits}g}, {high:.{digits}g}]"]

    def _notes(self) -> list[str]:
        return [UNIFORM_NOTE] * (self.choices is not None) + [APPROXIMATE_NOTE] * self.approximate

    def __str__(self) -> str:
        label, value, interval = self._cells()
        basis = f"{self.confidence * 100:.10g}% confidence, {counted(self.runs, 'run')}, seed {self.seed}"
        return "\n  ".join([f"{label} is about {value}, within {interval} ({basis})", *self._notes()])

    def _repr_html_(self) -> str:
        header = ["property", "estimate", f"{self.confidence * 100:.10g}% interval", "runs", "seed"]
        table = html_table(header, [[*self._cells(), f"{self.runs:,}", str(self.seed)]])
        return table + "".join(f"<p>{note}</p>" for note in self._notes())


def run_batch(
    pipeline: Pipeline, measure: Measure, seed: int, batch: int, runs: int, work: float = math.inf
) -> Moments:
    """Stops early, after a whole run, once it has done this much work."""
    draw = random_stream(seed, batch)
    moments, values = Moments(), []
    with engine_limits(pipeline.definition, pipeline.limits) as bounds:
        walk = Walk(pipeline, bounds)
        for run in range(1, runs + 1):
            values.append(measure.sample(walk, draw))
            last = run == runs or walk.work + run >= work
            if last or len(values) == _VALUES_HELD:
                moments, values = moments.joined(Moments.of(values)), []
            if last:
                break
    return moments


def estimate(
    pipeline: Pipeline,
    properties: AnyPath | Sequence[AnyPath],
    runs: int,
    seed: int | None = None,
    confidence: float = 0.95,
    constants: Mapping[str, Constant] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Estimate]:
    """Each property is a formula or the path of a property file, and gets `runs` runs of its own.

    `constants` are those of the properties or of the model. `progress` hears how many batches are done, of how many.
    """
    if not (hasattr(runs, "__index__") and runs > 0):
        raise InputError(f"the number of runs must be a whole number above 0, not {runs!r}")
    if not (hasattr(confidence, "__float__") and 0 < confidence < 1):
        raise InputError(f"the confidence must lie between 0 and 1, like 0.95, not {confidence!r}")
    require_places(jobs, scheduler)
    runs, seed, confidence = int(runs), chosen_seed(seed), float(confidence)
    collection = Properties(properties)
    given = constant_values(constants)
    pipeline = pipeline.for_properties(collection, given)
    pipeline.require_concrete("simulation")
    resolver = Resolver(collection, pipeline, {**pipeline.input.constants, **given}, any_scheduler=True)
    for declaration in [d for d in collection.labels.values() if d.name in pipeline.names.label_numbers][:1]:
        declaration.place.warn(f'sim takes "{declaration.name}", like every label that the model has, from the model')
    measures = [measure_of(p.formula, resolver.resolve(p.formula)) for p in collection.properties]
    firsts = [run_batch(pipeline, measure, seed, 0, runs, _WORK_OF_FIRST_BATCH) for measure in measures]
    batches = [
        (number, batch, size)
        for number, first in enumerate(firsts)
        for batch, size in enumerate(_batch_sizes(runs - first.size, first.size), 1)
    ]
    arguments = [(pipeline, measures[number], seed, batch, size) for number, batch, size in batches]
    samples = list(firsts)
    for (number, _, _), moments in zip(
        batches, run_jobs(run_batch, arguments, jobs, scheduler, progress=progress), strict=True
    ):
        samples[number] = samples[number].joined(moments)
    kind = pipeline.definition.markov_kind
    return [
        _estimate(property_, measure, sample, kind, seed, confidence)
        for property_, measure, sample in zip(collection.properties, measures, samples, strict=True)
    ]


def _batch_sizes(runs: int, wanted: int) -> list[int]:
    count = min(-(-runs // wanted), _MOST_BATCHES)
    return [(runs + batch) // count for batch in range(count)]


def _estimate(
    property_: Property, measure: Measure, sample: Moments, kind: str, seed: int, confidence: float
) -> Estimate:
    approximate = False
    if isinstance(measure, Earning):
        least, most = measure.extremes(kind == "ctmc")
        approximate = math.inf in (-least, most)
        # No finite interval is sound for an unbounded reward. If the runs differ, twice their reach stands in.
        if approximate and sample.most > sample.least:
            reach = max(sample.most, 0) - min(sample.least, 0)
            least = sample.least - reach if least == -math.inf else least
            most = sample.most + reach if most == math.inf else most
        interval = mean_interval(sample, least, most, confidence)
    else:
        interval = probability_interval(round(sample.total), sample.size, confidence)
    choices = "uniform" if kind == "mdp" else None
    return Estimate(
        property_.text, property_.name, sample.mean, interval, confidence, approximate, sample.size, seed, choices
    )
