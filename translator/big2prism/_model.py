"""The public face of a model. Each method imports what it needs, which keeps start-up short."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from big2prism._base.errors import InputError
from big2prism._base.limits import require_positive
from big2prism._base.output import AnyPath, Output
from big2prism._markov.constants import Constant, Number, constant_values, finite_number
from big2prism._markov.pipeline import Pipeline
from big2prism._state_space import StateSpace

if TYPE_CHECKING:
    from big2prism._checking.results import Results
    from big2prism._drawing.picture import Picture
    from big2prism._formats.writer import Export
    from big2prism._markov.strategy import Followed
    from big2prism._simulation.course import Course
    from big2prism._simulation.results import Estimates
    from big2prism._simulation.trace import Trace
    from big2prism._synthesis.closed_form import ClosedForm
    from big2prism._synthesis.problem import Request
    from big2prism._synthesis.results import Optimum, Synthesis

SOLVE_TIMEOUT = 30.0
COVERAGE = 0.99
PRECISION = 0.001


def _listed(items: AnyPath | Sequence[AnyPath]) -> list[str]:
    return [os.fspath(item) for item in ([items] if isinstance(items, str | os.PathLike) else items)]


class Model:
    """A model from `load` or `loads`. It is explored when needed, as far as needed, and keeps what it has found."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline

    def __repr__(self) -> str:
        return f"<{self.kind.upper()} model {self._pipeline.input.source.name}>"

    @property
    def kind(self) -> str:
        """Which Markov model this becomes: "dtmc", "ctmc", "mdp", "pomdp" or "ma", a Markov automaton."""
        return self._pipeline.definition.model_kind

    @property
    def parameters(self) -> list[str]:
        """The names of the symbolic weights."""
        return list(self._pipeline.definition.symbols)

    def explore(self) -> StateSpace:
        """Builds the state space."""
        return StateSpace(self._pipeline)

    def export(
        self,
        directory: AnyPath = ".",
        formats: str | Sequence[str] | None = None,
        *,
        rewards: str | Sequence[str] = (),
        templates: AnyPath | Sequence[AnyPath] = (),
        verify: bool = False,
    ) -> list[Path]:
        """Writes the model's files, all or none, and returns their paths.

        The default formats are "explicit" and "prism", or "prism" and "drn" for a parametric model. `rewards` names
        structures to carry beside the declared one. `verify` reads the files back through Storm and compares.
        """
        from big2prism._formats.writer import Export

        chosen = None if formats is None else _listed(formats)
        return self._write(Export(self._pipeline, directory, chosen, _listed(rewards), _listed(templates)), verify)

    @staticmethod
    def _write(export: Export, verify: bool) -> list[Path]:
        with Output(export.inputs) as output:
            drafts = export.write(output)
            if verify:
                from big2prism._checkers.storm.client import READING, start_storm
                from big2prism._formats.verification import verify as compare

                with start_storm() as storm:
                    compare(export, drafts, partial(storm.call, READING, "read_back"))
        return output.paths

    def check(
        self,
        properties: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant | Iterable[Constant]] | None = None,
        *,
        exact: bool = False,
        engine: str = "storm",
        trace: bool = False,
        strategy: bool = False,
        timeout: float | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        precision: float | None = None,
        follow: Followed | None = None,
    ) -> Results:
        """Evaluates formulas, or the property files at these paths.

        `constants` belong to the model or to the properties. One with several values makes an experiment over every
        combination; points that need their own exploration go to `jobs` processes, or to Dask's `scheduler`.
        `engine` is "storm" or "prism". `trace` and `strategy` fill those fields of each result.
        With `precision`, only the likeliest states are explored, until each result's `interval` is that narrow.
        `follow` fixes the choices: a strategy file, a result's `strategy`, or a function `(labels, counts, actions)`.
        """
        from big2prism._checking.experiment import check
        from big2prism._checking.request import Request
        from big2prism._markov.strategy import loaded
        from big2prism._properties.collection import Properties

        followed = None if follow is None else loaded(follow)
        request = Request(Properties(properties), exact, engine, trace, strategy, precision, followed)
        return check(self._pipeline, request, constants or {}, timeout, jobs, scheduler)

    def to_stormpy(self, *, exact: bool = False, rewards: str | Sequence[str] = ()) -> Any:
        """The model as one of stormpy's sparse models, with its labels, actions and rewards.

        Its numbers are doubles, or with `exact` fractions, or rational functions if it is parametric.
        """
        from big2prism._checkers.storm.client import require_stormpy
        from big2prism._markov.rewards import carried_rewards

        require_stormpy()
        from big2prism._checkers.storm.handover import stormpy_model

        pipeline = self._pipeline
        return stormpy_model(pipeline, carried_rewards(pipeline.definition, pipeline.names, _listed(rewards)), exact)

    def solve(
        self,
        properties: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        at: Mapping[str, Number] | None = None,
        timeout: float | None = SOLVE_TIMEOUT,
    ) -> list[ClosedForm]:
        """Each property as a function of the symbolic weights; with `at`, also its value and derivatives there."""
        from big2prism._properties.collection import Properties
        from big2prism._synthesis.solving import solve

        point = None if at is None else {name: finite_number(name, value) for name, value in at.items()}
        return solve(self._pipeline, Properties(properties), constant_values(constants), point, timeout)

    def synth(
        self,
        property: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        coverage: float = COVERAGE,
        timeout: float | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> Synthesis:
        """Where in the ranges of the weights a property with a bound holds, until `coverage` of them is settled."""
        from big2prism._synthesis.regions import synthesise

        return synthesise(self._request(property, constants, timeout, jobs, scheduler), coverage)

    def minimize(
        self,
        property: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        precision: float = PRECISION,
        timeout: float | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> Optimum:
        """The weights, within their ranges, that give a `=?` property its least value, to a relative `precision`."""
        from big2prism._synthesis.optimum import optimise

        return optimise(self._request(property, constants, timeout, jobs, scheduler), False, precision)

    def maximize(
        self,
        property: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        precision: float = PRECISION,
        timeout: float | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> Optimum:
        """Like `minimize`, for the greatest value."""
        from big2prism._synthesis.optimum import optimise

        return optimise(self._request(property, constants, timeout, jobs, scheduler), True, precision)

    def simulate(
        self,
        steps: int | None = None,
        *,
        time: float | None = None,
        seed: int | None = None,
        follow: Followed | None = None,
    ) -> Trace:
        """One random run, of at most so many steps and, where time passes, so much time. No state space is built.

        Choices are made at random, or as `follow` says: a strategy, or a function of the labels, counts and actions.
        """
        from big2prism._simulation.trace import simulate

        return simulate(self._pipeline, steps, time, seed, follow)

    def course(
        self,
        steps: int | None = None,
        *,
        time: float | None = None,
        runs: int = 1,
        seed: int | None = None,
        confidence: float = 0.95,
        points: int | None = None,
        follow: Followed | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> Course:
        """The count of every predicate at even `points` up to so many steps or so much time, as the mean of `runs`."""
        from big2prism._simulation.course import course

        return course(self._pipeline, steps, time, runs, seed, confidence, points, follow, jobs, scheduler)

    def estimate(
        self,
        properties: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant | Iterable[Constant]] | None = None,
        *,
        runs: int | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        precision: float | None = None,
        max_steps: int | None = None,
        follow: Followed | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> Estimates:
        """Estimates properties from random runs: 1,000, or enough to make each interval as narrow as `precision`.

        A threshold is decided by a sequential test. A run of an unbounded property is given up after `max_steps`.
        """
        from big2prism._simulation.estimate import estimate

        return estimate(
            self._pipeline, properties, runs, seed, confidence, constants, jobs, scheduler, precision, max_steps, follow
        )

    @property
    def bigraphs(self) -> dict[str, Picture]:
        """A picture of each declared bigraph, by its name."""
        from big2prism._drawing.pictures import bigraph_pictures

        return bigraph_pictures(self._pipeline)

    @property
    def rules(self) -> dict[str, Picture]:
        """A picture of each rule, by its name."""
        from big2prism._drawing.pictures import rule_pictures

        return rule_pictures(self._pipeline)

    def state_picture(self, state: int = 0) -> Picture:
        """A picture of the state with this number. The model is explored only that far."""
        from big2prism._drawing.pictures import state_picture

        return state_picture(self._pipeline, state)

    def transition_picture(self, states: int | None = None) -> Picture:
        """A picture of the transition system: its first `states` states, or as many as stay readable."""
        from big2prism._drawing.pictures import transition_picture

        require_positive("the number of states", states)
        return transition_picture(self._pipeline, states)

    def draw(
        self,
        directory: AnyPath | None = ".",
        *,
        html: AnyPath | None = None,
        states: int | None = None,
        property: AnyPath | None = None,
    ) -> list[Path]:
        """Writes all pictures to `directory` unless it is None, and a page with a stepper to `html`.

        The stepper shows the value and the best action in each state for `property`, an optimum.
        """
        from big2prism._drawing.files import draw
        from big2prism._drawing.page import Advice

        require_positive("the number of states", states)
        advice = None
        if property is not None:
            from big2prism._checking.decisions.advice import advise
            from big2prism._properties.collection import Properties

            if html is None:
                raise InputError("only the stepper shows optimal actions, so give html too")
            advice = Advice(*advise(self._pipeline, Properties(property), {}))
        return draw(self._pipeline, directory, html, None, states, advice)

    def _request(
        self,
        items: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None,
        timeout: float | None,
        jobs: int,
        scheduler: str | None,
    ) -> Request:
        from big2prism._properties.collection import Properties
        from big2prism._synthesis.problem import Request

        return Request(self._pipeline, Properties(items), constant_values(constants), timeout, jobs, scheduler)
