"""One run, step by step."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from typing import NamedTuple, cast

from big2prism._base.errors import InputError, counted, warn
from big2prism._base.limits import heavy_work
from big2prism._base.source import printable
from big2prism._base.tables import html_table
from big2prism._language.instances import with_article
from big2prism._language.printer import term_text
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.strategy import Followed
from big2prism._simulation.batches import require_count
from big2prism._simulation.runner import Runner, running
from big2prism._simulation.source import Fired
from big2prism._simulation.stage import CHOICES, Stage, chosen_seed, policy_of, random_stream
from big2prism_runtime.bigraph import Bigraph

DEFAULT_LENGTH = 1000

_MOST_ROWS_SHOWN = 200
_MOST_NAMES_SHOWN = 12


class _Term:
    """A field that may be given a function in place of its text, which is then called when the field is first read."""

    def __get__(self, step: TraceStep | None, owner: type) -> str:
        if step is None:
            raise AttributeError("the field has no default")
        if callable(term := vars(step)["_term"]):
            term = vars(step)["_term"] = term()
        return cast(str, term)

    def __set__(self, step: TraceStep, term: str | Callable[[], str]) -> None:
        vars(step)["_term"] = term


@dataclass(frozen=True)
class TraceStep:
    """A state of a trace, and the step that led to it. For the initial state, what describes the step is None."""

    number: int
    """The number of steps so far."""
    time: float | None
    """In continuous time, the moment of the step."""
    action: str | None
    """In a model with choices, the action chosen, by its exported name."""
    rule: str | None
    """The rule that fired, with its arguments."""
    value: float | None
    """The transition's probability or, if time passed, its rate, as in the exported model. None in a large state."""
    state: _Term = _Term()
    """The state as a `.big` term. It is made when first read."""
    labels: tuple[str, ...]  # type: ignore[misc]
    """The predicates that hold in the state."""
    change: str | None = None
    """In a large state, the nodes that the step took away and those that it added; at first, what the state holds."""

    def __reduce__(self) -> tuple[type[TraceStep], tuple[object, ...]]:
        return TraceStep, astuple(self)

    def _shown(self) -> tuple[str, str]:
        """The state and its labels, or for a large state no more than one can read."""
        if self.change is None:
            return self.state, ", ".join(self.labels)
        return self.change, _abridged(self.labels)

    def __str__(self) -> str:
        parts = [self.rule or "initial state"]
        if self.action and self.action != self.rule:
            parts.append(f"action {self.action}")
        if self.value is not None:
            parts.append(f"{'probability' if self.time is None or self.action else 'rate'} {self.value:.6g}")
        moment = "" if self.time is None else f" at time {self.time:.6g}"
        state, labels = self._shown()
        title = f"{self.number}{moment}: {', '.join(parts)}" + f"  [{labels}]" * bool(labels)
        return f"{printable(title)}\n  {printable(state)}"


@dataclass(frozen=True)
class Trace:
    """One random run of a model."""

    kind: str
    """Which Markov model this is a run of: "dtmc", "ctmc", "mdp", "pomdp" or "ma"."""
    seed: int
    """Gives this trace again."""
    steps: tuple[TraceStep, ...]
    """The initial state, and then each step."""
    end: str
    """Why the run ended: "steps", "time" or "deadlock"."""
    choices: str | None = None
    """How the model's choices were made, if it has any: "uniform", "occurrences" or "strategy"."""

    def __str__(self) -> str:
        return "\n".join(
            [heading(self.kind, self.seed, self.choices), *map(str, self.steps), ending(self.end, len(self.steps) - 1)]
        )

    def __repr__(self) -> str:
        return f"<trace with seed {self.seed}: {ending(self.end, len(self.steps) - 1)}>"

    def _repr_html_(self) -> str:
        timed = self.kind in ("ctmc", "ma")
        extra = ["time"] * timed + ["action"] * (self.kind not in ("dtmc", "ctmc"))
        value = "rate or probability" if self.kind == "ma" else "rate" if timed else "probability"
        header = ["step", *extra, "rule", value, "state", "labels"]
        rows = [
            [*(_cell(getattr(step, name)) for name in ("number", *extra, "rule", "value")), *step._shown()]
            for step in self.steps[:_MOST_ROWS_SHOWN]
        ]
        cut = f"; the first {len(rows)} states are shown" if len(rows) < len(self.steps) else ""
        summary = f"{heading(self.kind, self.seed, self.choices)}; {ending(self.end, len(self.steps) - 1)}{cut}"
        return f"{html_table(header, rows)}<p>{summary}</p>"


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _abridged(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES_SHOWN
    return ", ".join(names[:_MOST_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)


def _contents(state: Bigraph) -> str:
    controls = Counter(name for name, _ in state.controls).most_common()
    return f"{len(state.controls):,} nodes: {_abridged([f'{count:,} {name}' for name, count in controls])}"


def heading(kind: str, seed: int, choices: str | None) -> str:
    model = "Markov automaton" if kind == "ma" else kind.upper()
    return f"a run of the {model} with seed {seed}" + (f"; {CHOICES[choices]}" if choices else "")


def ending(end: str, steps: int) -> str:
    where = {"steps": "the step limit", "time": "the time limit", "deadlock": "a deadlock"}[end]
    return f"reached {where} after {counted(steps, 'step')}"


def run_limits(stage: Stage, steps: int | None, time: float | None) -> tuple[int | None, float | None]:
    """With neither, that is 1,000 steps, or in continuous time that much time."""
    require_count("steps", steps, 0)
    if time is not None and not (hasattr(time, "__float__") and 0 <= time < math.inf):
        raise InputError(f"the time must be a finite number, 0 or more, not {time!r}")
    if time is not None and not stage.timed:
        cause = f"no time passes in {with_article(stage.definition.kind)}, so the time limit is ignored"
        warn(f"{stage.definition.source.name}: warning: {cause}; limit the steps with -S")
        time = None
    if steps is None and time is None:
        return (None, DEFAULT_LENGTH) if stage.timed else (DEFAULT_LENGTH, None)
    return steps and int(steps), time and float(time)


class Event(NamedTuple):
    """A state of a run, and unless it is the first, the step to it. `labels` are positions in the definition's.

    `state` costs as much as the state is large, and unless it is `lasting`, works only until the next event.
    """

    number: int
    time: float
    fired: Fired | None
    labels: tuple[int, ...]
    state: Callable[[], Bigraph]
    lasting: bool


class Run:
    """Gives the events one at a time and keeps none. `end` is known once they are all out."""

    def __init__(
        self, pipeline: Pipeline, steps: int | None, time: float | None, seed: int | None, follow: Followed | None
    ) -> None:
        self.pipeline = pipeline
        self.stage = Stage(pipeline, policy_of(pipeline, follow), traced=True)
        self.kind = pipeline.definition.model_kind
        self._most_steps, most_time = run_limits(self.stage, steps, time)
        self._most_time = math.inf if most_time is None else most_time
        self.seed = chosen_seed(seed)
        self.end = ""
        self._labels: tuple[tuple[int, ...], tuple[str, ...]] = (), ()

    def events(self) -> Iterator[Event]:
        with running(self.stage) as limits:
            runner = Runner(self.stage, limits, random_stream(self.seed, "0"))
            runner.start()
            event: Event | None = _event(runner, None)
        while event is not None:
            yield event
            with running(self.stage):
                event = self._next(runner, event.number)

    def _next(self, runner: Runner, steps: int) -> Event | None:
        if runner.source.is_deadlock():
            self.end = "deadlock"
        elif steps == self._most_steps:
            self.end = "steps"
        elif runner.advance(self._most_time, steps + 1, 0):
            self.end = "time"
        else:
            return _event(runner, runner.stepper.fired())
        return None

    def term(self, state: Callable[[], Bigraph]) -> str:
        with heavy_work():
            return term_text(state(), self.pipeline.definition.scope.controls)

    def step(self, event: Event, state: Callable[[], Bigraph] | None = None) -> TraceStep:
        """`state` stands in for the event's, where that does not last."""
        names, fired = self.pipeline.names, event.fired
        if event.labels != self._labels[0]:
            labels = names.labels
            self._labels = event.labels, tuple([labels[label] for label in event.labels])
        change = None if event.lasting else fired.change if fired and fired.change else _contents(event.state())
        return TraceStep(
            event.number,
            event.time if self.stage.timed else None,
            (names.action(fired.action) or None) if fired else None,
            fired.instance.text if fired else None,
            None if fired is None or fired.value is None else float(fired.value),
            partial(self.term, event.state if event.lasting or state is None else state),
            self._labels[1],
            change,
        )


def _event(runner: Runner, fired: Fired | None) -> Event:
    source = runner.source
    snapshot = source.snapshot()
    return Event(source.steps, source.time, fired, tuple(source.labels()), snapshot or source.bigraph, bool(snapshot))


class _Replay:
    """Gives the large states of a run that has ended, by making it again. Reading them in order makes it once."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._event: Event | None = None

    def state(self, number: int) -> Bigraph:
        event, self._event = self._event, None
        with warnings.catch_warnings(action="ignore"):
            if event is None or event.number > number:
                self._events = self._run.events()
                event = next(self._events)
            while event.number < number:
                event = next(self._events)
        self._event = event
        return event.state()


def simulate(
    pipeline: Pipeline,
    steps: int | None = None,
    time: float | None = None,
    seed: int | None = None,
    follow: Followed | None = None,
) -> Trace:
    """Runs until a deadlock or either limit."""
    run = Run(pipeline, steps, time, seed, follow)
    run.stage.decisions = {}
    replay = _Replay(run)
    taken = tuple(run.step(event, partial(replay.state, event.number)) for event in run.events())
    return Trace(run.kind, run.seed, taken, run.end, run.stage.choices)
