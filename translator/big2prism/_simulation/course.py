"""The count of every predicate in the course of some runs."""

from __future__ import annotations

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from big2prism._base.errors import InputError, counted
from big2prism._base.limits import MAX_POINTS
from big2prism._base.output import AnyPath, Output
from big2prism._base.tables import csv_text, text_table
from big2prism._language.predicates import label_name
from big2prism._language.values import Value
from big2prism._markov.names import BUILT_IN_LABELS, legal_names
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.policy import Policy
from big2prism._markov.strategy import Followed
from big2prism._plots.curves import Curve, Panel, plot_panels
from big2prism._simulation.batches import Sampler, Study, require_confidence, require_count
from big2prism._simulation.intervals import student_quantile
from big2prism._simulation.results import choices_note
from big2prism._simulation.runner import Runner
from big2prism._simulation.source import Source
from big2prism._simulation.stage import Stage, chosen_seed, input_files, policy_of
from big2prism._simulation.trace import run_limits

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Series = NDArray[np.float64]

TIME_POINTS = 201
STEP_POINTS = 1001

_MOST_MEMBERS_PLOTTED = 10


@dataclass(frozen=True, eq=False)
class Course:
    """How often each predicate occurs as time or steps go by. A notebook shows it as a plot.

    The mappings have an array as long as `times` for each label, and for the bare name of each family.
    """

    axis: str
    """What `times` measures: "time" or "steps"."""
    times: Series
    counts: Mapping[str, Series]
    """The mean over the runs."""
    deviation: Mapping[str, Series]
    """The standard deviation of the runs, which is 0 for one run."""
    low: Mapping[str, Series]
    high: Mapping[str, Series]
    """With `low`, the band: the approximate interval of the mean at each point. One run gives it no width."""
    confidence: float
    runs: int
    seed: int
    """Gives this course again."""
    choices: str | None
    """How the model's choices were made, if it has any: "uniform", "occurrences" or "strategy"."""
    _plotted: Mapping[str, str] = field(default_factory=dict)
    _inputs: Sequence[AnyPath | None] = ()

    def __getitem__(self, name: str) -> Series:
        return self.counts[name]

    def _table(self, digits: int) -> tuple[list[str], Iterator[list[str]]]:
        kinds = {"": self.counts} | (
            {" low": self.low, " high": self.high, " sd": self.deviation} if self.runs > 1 else {}
        )
        header = [self.axis, *(name + kind for name in self.counts for kind in kinds)]
        columns = [arrays[name].tolist() for name in self.counts for arrays in kinds.values()]
        rows = zip(self.times.tolist(), *columns, strict=True)
        return header, (
            [f"{row[0]:.15g}", *(f"{cell:.{15 if cell % 1 == 0 else digits}g}" for cell in row[1:])] for row in rows
        )

    def _basis(self) -> str:
        band = f", with the approximate {self.confidence * 100:.10g}% interval of that mean"
        return f"the mean of {self.runs:,} runs{band}" if self.runs > 1 else "one run"

    def _summary(self) -> str:
        return f"{self._basis()}; seed {self.seed}" + (f"\n{choices_note(self.choices)}" if self.choices else "")

    def __str__(self) -> str:
        return f"{text_table(*self._table(6))}\n{self._summary()}"

    def __repr__(self) -> str:
        return (
            f"<course of {counted(len(self.counts), 'count')} from {counted(self.runs, 'run')} with seed {self.seed}>"
        )

    def _plot(self, path: AnyPath) -> bytes:
        def curve(name: str, label: str) -> Curve:
            bands = list(zip(self.low[name].tolist(), self.high[name].tolist(), strict=True)) if self.runs > 1 else []
            return Curve(label, self.times.tolist(), self.counts[name].tolist(), bands)

        curves = [curve(name, label) for name, label in self._plotted.items()]
        title = f"count of {curves[0].label}" if len(curves) == 1 else "count"
        return plot_panels([Panel(self.axis, title, curves, self._basis())], path)

    def _repr_png_(self) -> bytes:
        return self._plot("course.png")

    def save(self, *, csv: AnyPath | None = None, plot: AnyPath | None = None) -> None:
        """Writes the table, a plot (.png, .svg or .pdf), or both: all of them or none."""
        with Output(self._inputs) as output:
            if csv is not None:
                output.write(csv, csv_text(*self._table(10)))
            if plot is not None:
                output.write(plot, self._plot(plot))


class Counted(NamedTuple):
    """A member of a family in `preds`, or without `arguments`, all of them. Processes may number labels differently."""

    predicate: str
    arguments: tuple[Value, ...] | None


class Sums(NamedTuple):
    """For each point, the sums over the runs of a count and of its square."""

    counts: list[int]
    squares: list[int]


class Tracker(Study[dict[Counted, Sums]]):
    """Notes the counts at each point, which is a time or else a number of steps."""

    def __init__(self, stage: Stage, points: Sequence[float], by_time: bool) -> None:
        self.stage = stage
        stage.watch.every_count = True
        self._size = len(points)
        self._stops = [(point, sys.maxsize) if by_time else (math.inf, int(point)) for point in points]

    def _counts(self, source: Source) -> list[tuple[int | str, int]]:
        """By the number of the label, and by the name of the family."""
        definition = self.stage.definition
        counts = definition.predicates.counts(source.occurrences)
        families: Counter[str] = Counter()
        for label, count in counts.items():
            if definition.labels[label].arguments:
                families[definition.labels[label].predicate] += count
        return [*counts.items(), *families.items()]

    def _zeros(self) -> Sums:
        return Sums([0] * self._size, [0] * self._size)

    def summarise(self, runner: Runner, runs: Iterator[int]) -> dict[Counted, Sums]:
        sums: defaultdict[int | str, Sums] = defaultdict(self._zeros)
        reading = self._counts
        for _ in runs:
            runner.start()
            for point, (horizon, steps) in enumerate(self._stops):
                while runner.source.steps < steps and not runner.advance(horizon, steps, 0):
                    pass
                for key, count in runner.source.remembered(reading):
                    counts, squares = sums[key]
                    counts[point] += count
                    squares[point] += count * count
        labels = self.stage.definition.labels
        return {
            Counted(key, None) if isinstance(key, str) else Counted(labels[key].predicate, labels[key].arguments): found
            for key, found in sums.items()
        }

    def joined(self, one: dict[Counted, Sums], other: dict[Counted, Sums]) -> dict[Counted, Sums]:
        for key, found in other.items():
            for total, more in zip(one.setdefault(key, self._zeros()), found, strict=True):
                total[:] = map(sum, zip(total, more, strict=True))
        return one

    def columns(self, sums: dict[Counted, Sums]) -> dict[Counted, Sums]:
        """In order, and with those that never occurred, except among the members of a family that may grow."""
        predicates = self.stage.definition.predicates
        listed = [Counted(label.predicate, label.arguments) for label in predicates.labels if not label.awaited]
        members = {*sums, *(key for key in listed if not (key.arguments and predicates.may_grow))}
        plain = {key.predicate for key in members if key.arguments == ()}
        families = {name: position for position, name in enumerate(predicates.pieces)}

        def order(key: Counted) -> tuple[int, list[tuple[bool, Value]]]:
            return families[key.predicate], [(isinstance(value, str), value) for value in key.arguments or ()]

        keys = members | {Counted(name, None) for name in families if name not in plain}
        return {key: sums.get(key) or self._zeros() for key in sorted(keys, key=order)}


def _tracker(pipeline: Pipeline, policy: Policy | None, points: Sequence[float], by_time: bool) -> Tracker:
    return Tracker(Stage(pipeline, policy), points, by_time)


def _points(steps: int | None, time: float | None, points: int | None) -> list[float]:
    require_count("points", points, 2)
    if points is not None and points > MAX_POINTS:
        raise InputError(f"a course has {MAX_POINTS:,} points at most")
    if steps is not None and time is not None:
        raise InputError("a course goes by time or by steps, so give one limit and not both")
    last = (points or (STEP_POINTS if time is None else TIME_POINTS)) - 1
    if time is None:
        return sorted({(steps or 0) * point // last for point in range(last + 1)})
    return sorted({time, *(time / last * point for point in range(last))})


def course(
    pipeline: Pipeline,
    steps: int | None = None,
    time: float | None = None,
    runs: int = 1,
    seed: int | None = None,
    confidence: float = 0.95,
    points: int | None = None,
    follow: Followed | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Course:
    import numpy as np

    require_count("runs", runs)
    require_confidence(confidence)
    if not pipeline.definition.predicates.pieces:
        raise InputError("there is nothing to count; list some bigraphs in preds", pipeline.input.source.name)
    stage, seed, runs = Stage(pipeline, policy_of(pipeline, follow)), chosen_seed(seed), int(runs)
    steps, time = run_limits(stage, steps, time)
    times = _points(steps, time, points)
    tracker = Tracker(stage, times, time is not None)
    prepare = partial(_tracker, pipeline, stage.policy, times, time is not None)
    columns = tracker.columns(Sampler(tracker, prepare, seed, jobs, scheduler).sample(runs))

    written = [label_name(key.predicate, key.arguments or ()) for key in columns]
    names = dict(zip(columns, legal_names(written, BUILT_IN_LABELS), strict=True))
    means, deviations = {}, {}
    try:
        for key, (counts, squares) in columns.items():
            means[names[key]] = np.array([count / runs for count in counts])
            spreads = [(runs * square - count**2) / runs for count, square in zip(counts, squares, strict=True)]
            deviations[names[key]] = np.sqrt(np.array(spreads) / max(runs - 1, 1))
    except OverflowError:
        raise InputError(f"the count of {names[key]} is too large for a double", pipeline.input.source.name) from None
    factor = student_quantile(max(runs - 1, 1), float(confidence)) / math.sqrt(runs)
    return Course(
        "steps" if time is None else "time",
        np.array(times, dtype=float),
        means,
        deviations,
        {name: np.maximum(mean - factor * deviations[name], 0) for name, mean in means.items()},
        {name: mean + factor * deviations[name] for name, mean in means.items()},
        float(confidence),
        runs,
        seed,
        stage.choices,
        _plotted(names),
        input_files(pipeline, follow),
    )


def _plotted(names: Mapping[Counted, str]) -> dict[str, str]:
    """The name and the caption of each curve. A family has its members drawn, or if they are many, their sum."""
    sizes = Counter(key.predicate for key in names if key.arguments is not None)
    return {
        name: name if key.arguments is not None else f"{name} (all {sizes[key.predicate]:,} members)"
        for key, name in names.items()
        if (key.arguments is None) != (0 < sizes[key.predicate] <= _MOST_MEMBERS_PLOTTED)
    }
