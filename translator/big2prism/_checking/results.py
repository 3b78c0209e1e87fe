"""The results of checking, and their tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import zip_longest
from typing import overload

from big2prism._base.errors import InputError, counted
from big2prism._base.output import AnyPath, Output
from big2prism._base.source import printable
from big2prism._base.tables import csv_text, html_table, text_table
from big2prism._checking.front import Front
from big2prism._language.values import Concrete, number_text
from big2prism._markov.strategy import Strategy
from big2prism._plots.curves import Mark, plot_experiment
from big2prism._plots.fronts import plot_fronts

DIGITS = 10
_MOST_PLOTTED = 1e300

Value = bool | int | float | Fraction


def value_text(value: Value, digits: int | None = None) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.{digits}g}" if digits else repr(value)
    from decimal import Decimal

    # Python refuses to print very long ints directly.
    whole = f"{Decimal(value.numerator):f}"
    return whole if value.denominator == 1 else f"{whole}/{Decimal(value.denominator):f}"


def constant_text(value: Concrete) -> str:
    return number_text(value) if isinstance(value, int | Fraction) else str(value)


def json_value(value: Value | str) -> object:
    """JSON has neither fractions nor infinity, so those are strings. What is unknown is null."""
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value_text(value) if isinstance(value, Fraction) else value


def json_constants(constants: Mapping[str, Concrete]) -> dict[str, object]:
    def plain(value: Concrete) -> Value | str:
        return value if not isinstance(value, Fraction) else int(value) if value.denominator == 1 else float(value)

    return {name: json_value(plain(value)) for name, value in constants.items()}


@dataclass(frozen=True)
class Witness:
    """A path through the model. It has no steps if there is none, and `description` then says why."""

    description: str
    steps: tuple[tuple[str, int, str], ...]
    """The rules that fired, the number of the state that they led to, and its term. The first has no rules."""
    actions: tuple[str, ...] = ()
    """The action of each step, if any step has one."""

    def __str__(self) -> str:
        lines = [self.description + ":" * bool(self.steps)]
        for (rules, state, term), action in zip_longest(self.steps, self.actions):
            lines += [f"    -- {f'{action}: ' if action else ''}{rules} -->"] * bool(rules) + [f"  {state}: {term}"]
        return "\n".join(map(printable, lines))


@dataclass(frozen=True)
class Result:
    """The value of one property, in the initial state, for one setting of the constants."""

    property: str
    constants: Mapping[str, int | Fraction | float | str]
    value: bool | int | float | Fraction
    name: str | None = None
    """The name that a property file gives it."""
    trace: Witness | None = None
    strategy: tuple[tuple[int, int, str, str], ...] | None = field(default=None, repr=False)
    """For each state: its number, the number of the optimal choice, its action, and the state's term. If the choice
    depends on the steps left, it is that for the first step. `save` and `follow=` use the whole strategy."""
    interval: tuple[float, float] | None = None
    """If the value is not known exactly, bounds that are proved to hold it. `value` is then their middle, or
    the verdict on a threshold. In the results of an unfinished check, it is NaN if they give neither."""
    front: Front | None = None
    """The answer to a `multi` with several optima. `value` is then NaN, as it is if no strategy meets the bounds."""
    _digits: int = field(default=DIGITS, repr=False, compare=False)


def interval_text(interval: tuple[float, float]) -> str:
    """Rounded outwards, to a few more digits than the ends share."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

    low, high = interval
    shared = math.log10(max(abs(low), abs(high)) / (high - low)) if 0 < high - low < math.inf else DIGITS
    digits = min(max(math.ceil(shared), 1) + 3, DIGITS)
    ends = (Context(digits, way).plus(Decimal(end)) for end, way in ((low, ROUND_FLOOR), (high, ROUND_CEILING)))
    return f"[{', '.join(value_text(float(end), digits) for end in ends)}]"


def is_infeasible(result: Result) -> bool:
    return result.value != result.value and not result.interval and not result.front


def _cell(result: Result) -> str:
    return "infeasible" if is_infeasible(result) else value_text(result.value)


def _shown(result: Result) -> str:
    """A number that is only known to lie in an interval is shown as that interval."""
    if result.front:
        return f"a Pareto front with {counted(len(result.front.points), 'corner')}"
    if is_infeasible(result):
        return "infeasible: no strategy meets the bounds"
    text = value_text(result.value, result._digits) if result.value == result.value else "unknown"
    if result.interval is None:
        return text
    interval = interval_text(result.interval)
    if result.value != result.value:
        return f"unknown, but the value lies in {interval}"
    return f"{text}, as the value lies in {interval}" if isinstance(result.value, bool) else interval


def _mark(result: Result) -> Mark:
    def plain(value: Value) -> float:
        return float(value) if -_MOST_PLOTTED < value < _MOST_PLOTTED else math.nan

    settings = {name: value if isinstance(value, str) else plain(value) for name, value in result.constants.items()}
    return Mark(
        _title(result), settings, plain(result.value), None if isinstance(result.value, bool) else result.interval
    )


def _title(result: Result) -> str:
    return result.name or result.property


class Results(Sequence[Result]):
    """The results of one `check`: for each property in turn, one for each point of the experiment."""

    def __init__(
        self, results: list[Result], points: int, inputs: Sequence[AnyPath | None], varied: Sequence[str] = ()
    ) -> None:
        self._results = results
        self._columns = [results[start : start + points] for start in range(0, len(results), points)]
        self._inputs = inputs
        first = self._columns[0]
        self._varied = [
            name for name in first[0].constants if name in varied or len({r.constants[name] for r in first}) > 1
        ]

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self._results[index]

    def _table(self, constants: list[str], rounded: bool) -> tuple[list[str], list[list[str]]]:
        """Unless it is rounded, the ends of intervals have columns of their own."""
        columns = [[name, *(constant_text(r.constants[name]) for r in self._columns[0])] for name in constants]
        for results in self._columns:
            title = _title(results[0])
            columns.append([title, *(_shown(r) if rounded else _cell(r) for r in results)])
            for end, name in enumerate(("low", "high")) if not rounded and any(r.interval for r in results) else ():
                columns.append([f"{title} {name}", *(repr(r.interval[end]) if r.interval else "" for r in results)])
        header, *rows = map(list, zip(*columns, strict=True))
        return header, rows

    def _listing(self) -> list[list[str]]:
        return [[f'"{r.name}": {r.property}' if r.name else r.property, _shown(r)] for r in self._results]

    def _label(self, result: Result) -> str:
        settings = [f"{name} = {constant_text(result.constants[name])}" for name in self._varied]
        return ", ".join([_title(result)] * (len(self._columns) > 1) + settings)

    def _fronts(self) -> list[tuple[Result, Front]]:
        """A file holds either fronts or plain values."""
        fronts = [(result, result.front) for result in self._results if result.front]
        if fronts and len(self._columns) > 1:
            raise InputError("a Pareto front needs a table or a plot of its own; check that property alone")
        return fronts

    def __str__(self) -> str:
        if self._varied:
            fronts = [f"\n{printable(self._label(r))}\n{r.front}" for r in self._results if r.front]
            return "\n".join([text_table(*self._table(self._varied, True)), *fronts])
        lines = zip(self._listing(), self._results, strict=True)
        return "\n".join(
            f"{printable(title)} = {value}" + f"\n{r.front}" * bool(r.front) for (title, value), r in lines
        )

    __repr__ = __str__

    def _repr_html_(self) -> str:
        table = self._table(self._varied, True) if self._varied else (["property", "value"], self._listing())
        return html_table(*table) + "".join(result.front._repr_html_() for result in self._results if result.front)

    def _csv(self) -> str:
        constants = list(self._results[0].constants)
        if not (fronts := self._fronts()):
            return csv_text(*self._table(constants, False))
        objectives = fronts[0][1].objectives
        rows = (
            [*(constant_text(result.constants[name]) for name in constants), *map(repr, (*point, *front.error))]
            for result, front in fronts
            for point in front.points
        )
        return csv_text([*constants, *objectives, *(f"{objective} error" for objective in objectives)], rows)

    def _strategy_csv(self) -> str:
        strategy = self._results[0].strategy
        if not isinstance(strategy, Strategy):
            raise InputError("these results have no strategy; check with strategy=True")
        return strategy.text()

    def _plot(self, path: AnyPath) -> bytes:
        if fronts := self._fronts():
            return plot_fronts(fronts[0][1].objectives, {self._label(r): front.points for r, front in fronts}, path)
        return plot_experiment([list(map(_mark, column)) for column in self._columns], path)

    def save(self, *, csv: AnyPath | None = None, plot: AnyPath | None = None, strategy: AnyPath | None = None) -> None:
        """Writes any of the table, a plot (.png, .svg or .pdf) and the strategy: all of them or none."""
        with Output(self._inputs) as output:
            if csv is not None:
                output.write(csv, self._csv())
            if plot is not None:
                output.write(plot, self._plot(plot))
            if strategy is not None:
                output.write(strategy, self._strategy_csv())
