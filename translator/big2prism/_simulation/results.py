"""Estimates, and their tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from big2prism._base.errors import counted
from big2prism._base.output import AnyPath, Output
from big2prism._base.source import printable
from big2prism._base.tables import csv_text, html_table, text_table
from big2prism._checking.results import constant_text, value_text
from big2prism._plots.curves import Mark, plot_experiment
from big2prism._simulation.stage import CHOICES, FOLLOWED


def choices_note(choices: str) -> str:
    if choices == FOLLOWED:
        return CHOICES[choices]
    return f"choices are resolved at random ({CHOICES[choices]}), so this is neither a minimum nor a maximum"


@dataclass(frozen=True)
class Estimate:
    """The mean of a property over random runs, with an interval around it; or the answer of a sequential test."""

    property: str
    """The formula as written."""
    name: str | None
    """Its name in a property file."""
    value: float | bool
    """The mean over the runs. For a property with a threshold, whether it holds."""
    interval: tuple[float, float]
    """Intervals made in this way hold the true value with probability `confidence` or more. An end may be infinite."""
    confidence: float
    approximate: bool
    """Whether that promise is only approximate, which is so where nothing bounds the reward of a run."""
    runs: int
    seed: int
    """Gives this estimate again."""
    choices: str | None
    """How the model's choices were made, if it has any: "uniform", "occurrences" or "strategy"."""
    constants: Mapping[str, int | Fraction | float | str] = field(default_factory=dict, hash=False)
    approximate_interval: tuple[float, float] | None = None
    """For a reward, the usual interval from the standard error. It is narrower, and promises nothing."""
    capped: int = 0
    """The runs that met the cap on steps undecided. `interval` allows for however they might have gone on."""
    indifference: tuple[float, float] | None = None
    """A test is right with probability `confidence` or more, unless the true probability lies between these."""
    _cap: int = field(default=0, repr=False, compare=False)

    def _title(self) -> str:
        return printable(self.property if self.name is None else f'"{self.name}": {self.property}')

    def _cells(self) -> list[str]:
        """The value and each interval, with enough digits to tell the ends apart."""
        intervals = [self.interval, *([self.approximate_interval] if self.approximate_interval else [])]
        ratio = max(max(-low, high) / (high - low) if 0 < high - low < math.inf else 1 for low, high in intervals)
        digits = min(max(6, 3 + int(math.log10(ratio))), 17)
        return [value_text(self.value, digits), *(f"[{low:.{digits}g}, {high:.{digits}g}]" for low, high in intervals)]

    def _level(self) -> str:
        return f"{self.confidence * 100:.10g}%"

    def _notes(self, alone: bool = True) -> list[str]:
        notes = [choices_note(self.choices)] if self.choices else []
        if self.indifference:
            low, high = self.indifference
            region = (
                f"in ({low:g}, {high:g})"
                if alone
                else f"within {(high - low) / (1 if low == 0 or high == 1 else 2):.6g} of its threshold"
            )
            risk = f"{100 - self.confidence * 100:.6g}%"
            notes.append(f"the test errs with a chance of {risk} at most, unless the truth is {region}")
        if self.approximate:
            notes.append("nothing bounds what a run could earn, so even the wider interval is approximate")
        return notes

    def _cap_note(self, capped: str) -> str:
        return f"{capped} met the cap of {self._cap:,} steps, which widens the interval; raise it with --max-steps"

    def __str__(self) -> str:
        value, interval, *usual = self._cells()
        basis = f"{self._level()} confidence, {counted(self.runs, 'run')}, seed {self.seed}"
        answer = f"{value}, with a probability" if self.indifference else f"about {value},"
        lines = [f"{self._title()} is {answer} within {interval} ({basis})"]
        lines += [f"approximate interval, from the standard error: {cell}" for cell in usual]
        return "\n  ".join(lines + self._notes() + [self._cap_note(counted(self.capped, "run"))] * bool(self.capped))

    def _repr_html_(self) -> str:
        return Estimates([self], 1, (), ())._repr_html_()


class Estimates(list[Estimate]):
    """The results of one `estimate`: for each property in turn, one for each setting of the constants."""

    def __init__(
        self, estimates: Sequence[Estimate], properties: int, varied: Sequence[str], inputs: Sequence[AnyPath | None]
    ) -> None:
        super().__init__(estimates)
        points = len(estimates) // properties
        self._columns = [estimates[start : start + points] for start in range(0, len(estimates), points)]
        self._varied = varied
        self._inputs = inputs

    def _table(self, column: Sequence[Estimate]) -> tuple[list[str], list[list[str]]]:
        usual, capped = any(one.approximate_interval for one in column), any(one.capped for one in column)
        header = [*self._varied, "estimate", f"{column[0]._level()} interval", *["approximate"] * usual, "runs"]
        return header + ["capped"] * capped, [
            [
                *(constant_text(one.constants[name]) for name in self._varied),
                *(one._cells() + [""])[: 2 + usual],
                f"{one.runs:,}",
                *[f"{one.capped:,}"] * capped,
            ]
            for one in column
        ]

    def _notes(self) -> list[str]:
        notes = dict.fromkeys(note for one in self for note in one._notes(len(self) == 1))
        return [*notes, *[one._cap_note("some runs") for one in self if one.capped][:1], f"seed {self[0].seed}"]

    def __str__(self) -> str:
        if not self._varied:
            return "\n".join(map(str, self))
        tables = [f"{column[0]._title()}\n{text_table(*self._table(column))}\n" for column in self._columns]
        return "\n".join(tables + self._notes())

    def _repr_html_(self) -> str:
        header, rows = self._table(self)
        table = html_table(["property", *header], [[one._title(), *row] for one, row in zip(self, rows, strict=True)])
        return table + "".join(f"<p>{note}</p>" for note in self._notes())

    def _csv(self) -> str:
        first = self._columns[0]
        columns = [[name, *(constant_text(one.constants[name]) for one in first)] for name in first[0].constants]
        for column in self._columns:
            title = column[0].name or column[0].property
            columns.append([title, *(value_text(one.value) for one in column)])
            intervals: dict[str, list[tuple[float, float] | None]] = {
                "": [one.interval for one in column],
                "approximate ": [o.approximate_interval for o in column],
            }
            for kind, found in intervals.items():
                for end, side in enumerate(("low", "high")) if any(found) else ():
                    columns.append([f"{title} {kind}{side}", *(repr(ends[end]) if ends else "" for ends in found)])
            if any(one.capped for one in column):
                columns.append([f"{title} capped runs", *(str(one.capped) for one in column)])
        header, *rows = zip(*columns, strict=True)
        return csv_text(header, rows)

    def _plot(self, path: AnyPath) -> bytes:
        def mark(one: Estimate) -> Mark:
            settings = {name: v if isinstance(v, str) else float(v) for name, v in one.constants.items()}
            band = None if one.indifference else one.approximate_interval or one.interval
            return Mark(one.name or one.property, settings, float(one.value), band)

        note = (
            f"with {self[0]._level()} intervals" if not all(one.indifference for one in self) else "1 is true, 0 false"
        )
        note += ", which for rewards are approximate" * any(one.approximate_interval for one in self)
        note += "; some runs met the cap on steps" * any(one.capped for one in self)
        return plot_experiment([list(map(mark, column)) for column in self._columns], path, note)

    def save(self, *, csv: AnyPath | None = None, plot: AnyPath | None = None) -> None:
        """Writes the table, a plot (.png, .svg or .pdf), or both: all of them or none."""
        with Output(self._inputs) as output:
            if csv is not None:
                output.write(csv, self._csv())
            if plot is not None:
                output.write(plot, self._plot(plot))
