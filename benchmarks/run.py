"""Times big2prism beside BigraphER, Storm's builder and Maude, and holds the ratios against the targets.

Example: python benchmarks/run.py --bigrapher ~/bin/bigrapher --models virus.big rail.big
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from contestants import Contestants, Result
from exploring_peers import maude_model, prism_model
from scaling import SHAPES
from timing import BenchmarkError

_SLOW_FOR_THE_PEER = 10
_EXPLICIT = ("--format", "explicit")
_THREE_LINES = """\
atomic ctrl A = 0; atomic ctrl B = 0;
react flip = A -[1.0]-> B; big start = A;
begin pbrs init start; rules = [{flip}]; end
"""


class Check(NamedTuple):
    """A figure and its target, which is a floor or a ceiling."""

    name: str
    value: float
    bound: float
    is_floor: bool = False

    @property
    def is_met(self) -> bool:
        return self.value >= self.bound if self.is_floor else self.value <= self.bound


def _require_same_size(name: str, ours: Result, theirs: Result) -> None:
    if ours.states != theirs.states:
        raise BenchmarkError(f"{name}: {ours.states} states against {theirs.states}, so the times cannot be compared")


def _growth(name: str, small: Result, large: Result) -> Iterator[Check]:
    more = large.transitions / small.transitions
    yield Check(f"{name}: growth of time per transition", large.seconds / small.seconds / more, 1.5)
    yield Check(f"{name}: growth of memory per transition", large.megabytes / small.megabytes / more, 1.5)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print()


class Benchmark:
    """Everything else is timed once, however many builds of big2prism it is compared with."""

    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self._options = options
        self._contestants = contestants = Contestants(folder, options.clock)
        self._peer = cache(lambda model: contestants.bigrapher(options.bigrapher, model, self._ours(model).states))
        self._storm = cache(contestants.storm)
        self._maude = cache(lambda model: contestants.maude(options.maude, model))
        self._imports = cache(contestants.imports)
        self._command = ""
        self._results: dict[Path, Result] = {}
        self._rivals: dict[Path, dict[str, Result]] = {}

    def _ours(self, model: Path, options: Sequence[str] = _EXPLICIT) -> Result:
        """A model is timed once, with the options of the first call."""
        if model not in self._results:
            self._results[model] = self._contestants.big2prism(self._command, model, *options)
        return self._results[model]

    def _lead(self, model: Path, name: str, rival: Result) -> float:
        _require_same_size(model.name, self._ours(model), rival)
        self._rivals.setdefault(model, {})[name] = rival
        return rival.seconds / self._ours(model).seconds

    def _against_bigrapher(self) -> Iterator[Check]:
        leads = []
        for model in self._options.models:
            self._ours(model)
            if self._options.bigrapher:
                lead = self._lead(model, "BigraphER", self._peer(model))
                if self._peer(model).seconds >= _SLOW_FOR_THE_PEER:
                    leads.append(lead)
        if leads:
            name = f"lead on the {len(leads)} models that take BigraphER {_SLOW_FOR_THE_PEER} s"
            yield Check(f"{name}: geometric mean", geometric_mean(leads), 100, is_floor=True)
            yield Check(f"{name}: least", min(leads), 10, is_floor=True)

    def _grid(self, size: tuple[int, int], variant: str = "", *options: str) -> Path:
        text = (files("big2prism_casestudies") / "virus" / "grid.big").read_text(encoding="utf-8")
        model = self._contestants.written(f"virus-{size[0]}x{size[1]}{variant}.big", text)
        self._ours(model, ("-c", f"rows={size[0]},cols={size[1]}", *options))
        return model

    def _grids(self) -> Iterator[Check]:
        write = self._contestants.written
        size: tuple[int, int] = self._options.grids[1]
        small, large = [self._grid(each, "", *_EXPLICIT) for each in self._options.grids]
        yield from _growth(f"{small.stem} to {large.stem}", self._ours(small), self._ours(large))
        builds = [self._storm(write(f"virus-{kind}.prism", prism_model(*size, kind))) for kind in ("dtmc", "ctmc")]
        yield Check(f"{large.stem}: time over Storm's", 1 / self._lead(large, "Storm", min(builds)), 4)
        if self._options.maude:
            lead = self._lead(large, "Maude", self._maude(write("virus.maude", maude_model(*size))))
            yield Check(f"{large.stem}: lead over Maude", lead, 2, is_floor=True)
        self._grid(size, "-closed", "-c", "closed=1", *_EXPLICIT)
        default_formats = self._grid(size, "-default-formats")
        yield Check(f"{default_formats.stem}: megabytes", self._ours(default_formats).megabytes, 250)

    def _scaling(self) -> Iterator[Check]:
        for name, text_of in SHAPES.items():
            small, large = [
                self._ours(self._contestants.written(f"{name}-{size}.big", text_of(size)))
                for size in (self._options.size, 10 * self._options.size)
            ]
            yield Check(f"{name}, ten times the size: growth of time", large.seconds / small.seconds, 20)
            yield Check(f"{name}, ten times the size: growth of memory", large.megabytes / small.megabytes, 20)

    def _series(self) -> Iterator[Check]:
        small, medium, large = self._options.series
        yield from _growth(f"{medium.stem} to {large.stem}", self._ours(medium), self._ours(large))
        if self._options.bigrapher:
            peer, ours = self._peer(small), self._ours(large)
            lead = (peer.seconds / peer.states) / (ours.seconds / ours.states)
            yield Check(f"{large.stem}: lead per state over BigraphER on {small.stem}", lead, 100, is_floor=True)

    def _small_models(self) -> Iterator[Check]:
        write = self._contestants.written
        budding = files("big2prism_casestudies") / "budding"
        individual, counter = [
            self._ours(write(f"budding-{name}", (budding / name).read_text(encoding="utf-8")))
            for name in ("individual.big", "counter.big")
        ]
        _require_same_size("budding", individual, counter)
        yield Check("budding: individual nodes over counters", individual.seconds / counter.seconds, 3)
        three_lines = self._ours(write("three-lines.big", _THREE_LINES))
        yield Check("three lines: time over importing pyparsing and jinja2", three_lines.seconds / self._imports(), 3)

    def report(self, command: str) -> bool:
        """Prints the times and the ratios of one build, and tells whether it meets every target."""
        self._command, self._results, self._rivals = command, {}, {}
        checks = [*self._against_bigrapher(), *self._grids(), *self._scaling(), *self._small_models()]
        if self._options.series:
            checks.extend(self._series())
        rows: list[list[str]] = []
        for model, ours in self._results.items():
            row = [model.stem, f"{ours.states:,}", f"{ours.transitions:,}", f"{ours.seconds:.2f}"]
            row.append(f"{ours.megabytes:.0f}")
            beside = [
                [name, f"{rival.seconds:.2f}", f"{rival.megabytes:.0f}", _figure(rival.seconds / ours.seconds)]
                for name, rival in self._rivals.get(model, {}).items()
            ]
            rows.extend(row + columns for columns in beside or [[""] * 4])
        print(f"## {command}\n")
        _print_table(["model", "states", "transitions", "seconds", "MB", "rival", "seconds", "MB", "lead"], rows)
        _print_table(
            ["measure", "figure", "target", "verdict"],
            [
                [c.name, _figure(c.value), f"{'>=' if c.is_floor else '<='} {c.bound}", "met" if c.is_met else "MISSED"]
                for c in checks
            ],
        )
        return all(check.is_met for check in checks)


def _grid(text: str) -> tuple[int, int]:
    rows, columns = map(int, text.split("x"))
    return rows, columns


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    ours = [str(Path(sys.executable).with_name("big2prism"))]
    add("--big2prism", nargs="+", default=ours, metavar="PATH", help="the builds to time (default: this Python's)")
    add("--bigrapher", metavar="PATH", help="the bigrapher binary; without it, nothing is compared with BigraphER")
    add("--maude", default=shutil.which("maude"), metavar="PATH", help="the maude binary (default: that on the PATH)")
    add("--models", nargs="+", type=Path, default=[], metavar="FILE", help="models to give to both programs")
    add("--series", nargs=3, type=Path, metavar="FILE", help="a model in three sizes; BigraphER gets the smallest")
    add("--grids", nargs=2, type=_grid, default=[(3, 4), (4, 4)], metavar="RxC", help="virus grids (default: 3x4 4x4)")
    add("--size", type=int, default=2000, metavar="N", help="of the models that are timed at 1 and 10 times that")
    add("--clock", choices=("wall", "processor"), default="wall", help="processor time suits a busy machine")
    options = parser.parse_args()
    for model in [*options.models, *(options.series or [])]:
        if not model.is_file():
            parser.error(f"{model} is not a file")
    return options


def main() -> int:
    options = _options()
    try:
        print(f"Python {sys.version.split()[0]}, {options.clock} time")
        if options.bigrapher:
            version = subprocess.run([options.bigrapher, "--version"], capture_output=True, text=True, check=False)
            print(f"BigraphER {version.stdout.strip()}")
        if not options.maude:
            print("Maude is not on the PATH, so nothing is compared with it")
        print()
        with tempfile.TemporaryDirectory() as folder:
            benchmark = Benchmark(options, Path(folder))
            verdicts = [benchmark.report(command) for command in options.big2prism]
    except (BenchmarkError, OSError) as error:
        print(f"benchmark: {error}", file=sys.stderr)
        return 2
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
