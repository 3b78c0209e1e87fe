"""The public face of a model. Each method imports what it needs, which keeps start-up short."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from big2prism._base.limits import DEFAULT_LIMITS, Limits
from big2prism._base.output import AnyPath, Output
from big2prism._base.source import Source, read_source
from big2prism._markov.settings import Constant, Parameters, make_setup
from big2prism._markov.setup import Setup
from big2prism._state_space import StateSpace

if TYPE_CHECKING:
    from big2prism._analysis.checking.results import Results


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
            export.write(output)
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
