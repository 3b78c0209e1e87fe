"""One run, step by step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from big2prism._base.errors import InputError, counted, warn
from big2prism._base.limits import heavy_work
from big2prism._base.source import printable
from big2prism._base.tables import html_table
from big2prism._language.instances import UNNAMED_ACTION
from big2prism._language.printer import term_text
from big2prism._markov.chain import engine_limits
from big2prism._markov.pipeline import Pipeline
from big2prism._simulation.walk import UNIFORM_CHOICES, Walk, chosen_seed, random_stream
from big2prism_runtime.bigraph import Bigraph

DEFAULT_LENGTH = 1000

_MOST_ROWS_SHOWN = 200


@dataclass(frozen=True)
class TraceStep:
    """A state of a trace, and the step that led to it. For the initial state, what describes the step is None."""

    number: int
    """The number of steps so far."""
    time: float | None
    """In a CTMC, the moment of the step."""
    action: str | None
    """In an MDP, the action chosen, by its exported name."""
    rule: str | None
    """The rule that fired, with its arguments."""
    value: float | None
    """The transition's probability or, in a CTMC, its rate, as in the exported model."""
    state: str
    """The state as a `.big` term."""
    labels: tuple[str, ...]
    """The predicates that hold in the state."""

    def __str__(self) -> str:
        parts = [self.rule or "initial state"]
        if self.action and self.action != self.rule:
            parts.append(f"action {self.action}")
        if self.value is not None:
            parts.append(f"{'probability' if self.time is None else 'rate'} {self.value:.6g}")
        moment = "" if self.time is None else f" at time {self.time:.6g}"
        labels = f"  [{', '.join(self.labels)}]" if self.labels else ""
        return f"{printable(f'{self.number}{moment}: ' + ', '.join(parts))}{labels}\n  {printable(self.state)}"


@dataclass(frozen=True)
class Trace:
    """One random run of a model."""

    kind: str
    """Which Markov model this is a run of: "dtmc", "ctmc" or "mdp"."""
    seed: int
    """Gives this trace again."""
    steps: tuple[TraceStep, ...]
    """The initial state, and then each step."""
    end: str
    """Why the run ended: "steps", "time" or "deadlock"."""

    def __str__(self) -> str:
        return "\n".join([heading(self.kind, self.seed), *map(str, self.steps), ending(self.end, len(self.steps) - 1)])

    def __repr__(self) -> str:
        return f"<trace with seed {self.seed}: {ending(self.end, len(self.steps) - 1)}>"

    def _repr_html_(self) -> str:
        extra = {"dtmc": [], "ctmc": ["time"], "mdp": ["action"]}[self.kind]
        header = ["step", *extra, "rule", "rate" if self.kind == "ctmc" else "probability", "state", "labels"]
        rows = [
            [_cell(getattr(step, name)) for name in ("number", *extra, "rule", "value", "state", "labels")]
            for step in self.steps[:_MOST_ROWS_SHOWN]
        ]
        cut = f"; the first {len(rows)} states are shown" if len(rows) < len(self.steps) else ""
        summary = f"{heading(self.kind, self.seed)}; {ending(self.end, len(self.steps) - 1)}{cut}"
        return f"{html_table(header, rows)}<p>{summary}</p>"


def _cell(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(value)
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def heading(kind: str, seed: int) -> str:
    return f"a run of the {kind.upper()} with seed {seed}" + f"; {UNIFORM_CHOICES}" * (kind == "mdp")


def ending(end: str, steps: int) -> str:
    where = {"steps": "the step limit", "time": "the time limit", "deadlock": "a deadlock"}[end]
    return f"reached {where} after {counted(steps, 'step')}"


class Event(NamedTuple):
    """A step as the walk knows it: `action` is as written, and `labels` are positions in the definition's.

    `state` costs as much as the state is large, and works only until the next event.
    """

    number: int
    time: float
    duration: float
    action: str
    rule: str
    value: Fraction
    state: Callable[[], Bigraph]
    labels: tuple[int, ...]


class Run:
    """Gives the events one at a time and keeps none. `end` is known once they are all out."""

    def __init__(self, pipeline: Pipeline, steps: int | None, time: float | None, seed: int | None) -> None:
        if steps is not None and not (hasattr(steps, "__index__") and steps >= 0):
            raise InputError(f"the number of steps must be a whole number, 0 or more, not {steps!r}")
        if time is not None and not (hasattr(time, "__float__") and 0 <= time < math.inf):
            raise InputError(f"the time must be a finite number, 0 or more, not {time!r}")
        pipeline.require_concrete("simulation")
        self.pipeline = pipeline
        self.kind = kind = pipeline.definition.markov_kind
        if time is not None and kind != "ctmc":
            cause = f"time passes in an sbrs only, so the time limit is ignored in this {pipeline.definition.kind}"
            warn(f"{pipeline.input.source.name}: warning: {cause}; limit the steps with -S")
            time = None
        if steps is None and time is None:
            steps, time = (None, DEFAULT_LENGTH) if kind == "ctmc" else (DEFAULT_LENGTH, None)
        self._most_steps = steps
        self._most_time = math.inf if time is None else float(time)
        self.seed = chosen_seed(seed)
        self.end = ""

    def events(self) -> Iterator[Event]:
        definition, limits = self.pipeline.definition, self.pipeline.limits
        draw = random_stream(self.seed, 0)
        with engine_limits(definition, limits) as bounds:
            walk = Walk(self.pipeline, bounds)
            stop = walk.start()
            event = Event(0, 0.0, 0.0, UNNAMED_ACTION, "", Fraction(0), partial(walk.bigraph, stop), stop.labels)
        while True:
            yield event
            if not stop.moves or event.number == self._most_steps:
                self.end = "steps" if stop.moves else "deadlock"
                return
            duration = stop.sojourn(draw) if walk.timed else 1.0
            if event.time + duration > self._most_time:
                self.end = "time"
                return
            with engine_limits(definition, limits):
                move = stop.pick(draw)
                value = walk.value(stop, move)
                stop = walk.follow(move)
                what = move.action, move.instance.text, value, partial(walk.bigraph, stop), stop.labels
            event = Event(event.number + 1, event.time + duration, duration, *what)

    def step(self, event: Event) -> TraceStep:
        names = self.pipeline.names
        with heavy_work():
            state = term_text(event.state(), self.pipeline.definition.scope.controls)
        return TraceStep(
            event.number,
            event.time if self.kind == "ctmc" else None,
            names.action(event.action) or None,
            event.rule or None,
            float(event.value) if event.number else None,
            state,
            tuple(names.labels[label] for label in event.labels),
        )


def simulate(pipeline: Pipeline, steps: int | None = None, time: float | None = None, seed: int | None = None) -> Trace:
    """Runs until a deadlock or either limit. With neither, that is 1,000 steps, or in a CTMC time 1,000."""
    run = Run(pipeline, steps, time, seed)
    taken = tuple(map(run.step, run.events()))
    return Trace(run.kind, run.seed, taken, run.end)
