"""The public face of a model. Each method imports what it needs, which keeps start-up short."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from big2prism._base.errors import InputError
from big2prism._base.limits import DEFAULT_LIMITS, Limits, heavy_work, require_positive
from big2prism._base.output import AnyPath, Output
from big2prism._base.source import Source, read_source
from big2prism._markov.settings import Constant, Number, Parameters, constant_values, finite_number, make_setup
from big2prism._markov.setup import Setup
from big2prism._state_space import StateSpace

if TYPE_CHECKING:
    from big2prism._analysis.checking.results import Results
    from big2prism._analysis.synthesis.closed_form import ClosedForm
    from big2prism._analysis.synthesis.problem import Problem
    from big2prism._analysis.synthesis.results import Optimum, Synthesis

SOLVE_TIMEOUT = 30.0
COVERAGE = 0.99
PRECISION = 0.001


def load(
    path: AnyPath,
    constants: Mapping[str, Constant] | None = None,
    *,
    parameters: Parameters | None = None,
    symmetry: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Model:
    """Reads a `.big` file.

    `constants` supply or override the model's. `parameters` names the weights to keep symbolic, or maps each
    to its range `(low, high)`. With `symmetry`, open names are interchangeable.
    """
    return _loaded(make_setup(read_source(path), constants, parameters, symmetry, limits))


def loads(
    text: str,
    constants: Mapping[str, Constant] | None = None,
    *,
    parameters: Parameters | None = None,
    symmetry: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Model:
    """Like `load`, for a model given as text. Its files are named `model.*`."""
    return _loaded(make_setup(Source(text, "<text>"), constants, parameters, symmetry, limits))


def _loaded(setup: Setup) -> Model:
    setup.require_known_constants()
    return Model(setup)


def _listed(items: AnyPath | Sequence[AnyPath]) -> list[str]:
    return [os.fspath(item) for item in ([items] if isinstance(items, str | os.PathLike) else items)]


class Model:
    """A model from `load` or `loads`. It is explored when first needed, and once only."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    def __repr__(self) -> str:
        return f"<{self.kind.upper()} model {self._setup.recipe.source.name}>"

    @property
    def kind(self) -> str:
        """Which Markov model this becomes: "dtmc", "ctmc" or "mdp"."""
        return self._setup.definition.markov_kind

    @property
    def parameters(self) -> list[str]:
        """The names of the symbolic weights."""
        return list(self._setup.definition.symbols)

    def explore(self) -> StateSpace:
        """Builds the state space."""
        return StateSpace(self._setup)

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
        from big2prism._export.writer import Export

        chosen = None if formats is None else _listed(formats)
        export = Export(self._setup, directory, chosen, _listed(rewards), _listed(templates))
        with Output(export.inputs) as output:
            drafts = export.write(output)
            if verify:
                from big2prism._analysis.verification import verify as compare

                compare(export, drafts)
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
    ) -> Results:
        """Evaluates formulas, or the property files at these paths.

        `constants` belong to the model or to the properties. One with several values makes an experiment over every
        combination; points that need their own exploration go to `jobs` processes, or to Dask's `scheduler`.
        `engine` is "storm" or "prism". `trace` and `strategy` fill those fields of each result.
        """
        from big2prism._analysis.checking.experiment import Request, check
        from big2prism._analysis.properties.collection import Properties

        request = Request(Properties(properties), exact, engine, trace, strategy)
        return check(self._setup, request, constants or {}, timeout, jobs, scheduler)

    def to_stormpy(self, *, exact: bool = False, rewards: str | Sequence[str] = ()) -> Any:
        """The model as one of stormpy's sparse models, with its labels, actions and rewards.

        Its numbers are doubles, or with `exact` fractions, or rational functions if it is parametric.
        """
        from big2prism._analysis.storm.client import require_stormpy
        from big2prism._markov.rewards import carried_rewards

        require_stormpy()
        from big2prism._analysis.storm.handover import stormpy_model

        setup = self._setup
        return stormpy_model(setup, carried_rewards(setup.definition, setup.names, _listed(rewards)), exact)

    def solve(
        self,
        properties: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        at: Mapping[str, Number] | None = None,
        timeout: float | None = SOLVE_TIMEOUT,
    ) -> list[ClosedForm]:
        """Each property as a function of the symbolic weights; with `at`, also its value and derivatives there."""
        from big2prism._analysis.properties.collection import Properties
        from big2prism._analysis.synthesis.closed_form import solve

        point = None if at is None else {name: finite_number(name, value) for name, value in at.items()}
        return solve(self._setup, Properties(properties), constant_values(constants), point, timeout)

    def synth(
        self,
        property: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        coverage: float = COVERAGE,
        timeout: float | None = None,
    ) -> Synthesis:
        """Where in the ranges of the weights a property with a bound holds, until `coverage` of them is settled."""
        from big2prism._analysis.synthesis.regions import synthesise

        if not 0 < coverage < 1:
            raise InputError(f"the coverage is a share above 0 and below 1, like 0.99, and not {coverage:g}")
        with closing(self._problem(property, constants, timeout, boolean=True)) as problem, heavy_work():
            return synthesise(problem, float(coverage))

    def minimize(
        self,
        property: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        precision: float = PRECISION,
        timeout: float | None = None,
    ) -> Optimum:
        """The weights, within their ranges, that give a `=?` property its least value, to a relative `precision`."""
        return self._optimum(False, property, constants, precision, timeout)

    def maximize(
        self,
        property: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None = None,
        *,
        precision: float = PRECISION,
        timeout: float | None = None,
    ) -> Optimum:
        """Like `minimize`, for the greatest value."""
        return self._optimum(True, property, constants, precision, timeout)

    def _optimum(
        self,
        maximize: bool,
        items: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None,
        precision: float,
        timeout: float | None,
    ) -> Optimum:
        from big2prism._analysis.synthesis.optimum import optimise

        require_positive("the precision", precision)
        with closing(self._problem(items, constants, timeout, boolean=False)) as problem, heavy_work():
            return optimise(problem, maximize, precision)

    def _problem(
        self,
        items: AnyPath | Sequence[AnyPath],
        constants: Mapping[str, Constant] | None,
        timeout: float | None,
        boolean: bool,
    ) -> Problem:
        from big2prism._analysis.properties.collection import Properties
        from big2prism._analysis.synthesis.problem import Problem

        return Problem(self._setup, Properties(items), constant_values(constants), timeout, boolean)
