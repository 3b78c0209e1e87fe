"""Where a program starts: reading a model, or validating one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from big2prism._base.limits import DEFAULT_LIMITS, Limits
from big2prism._base.output import AnyPath
from big2prism._base.source import Source, read_source
from big2prism._markov.constants import ModelConstant, Parameters
from big2prism._markov.pipeline import Pipeline, make_pipeline
from big2prism._model import Model

if TYPE_CHECKING:
    from big2prism._validation.results import Validation


def load(
    path: AnyPath,
    constants: Mapping[str, ModelConstant] | None = None,
    *,
    parameters: Parameters | None = None,
    symmetry: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Model:
    """Reads a `.big` file.

    `constants` supply or override the model's; for a table, its file or its rows. `parameters` names the weights
    to keep symbolic, or maps each to its range `(low, high)`.
    With `symmetry`, open names are interchangeable.
    """
    return _loaded(make_pipeline(read_source(path), parameters, symmetry, limits).with_constants(constants))


def loads(
    text: str,
    constants: Mapping[str, ModelConstant] | None = None,
    *,
    parameters: Parameters | None = None,
    symmetry: bool = False,
    limits: Limits = DEFAULT_LIMITS,
    directory: AnyPath | None = None,
) -> Model:
    """Like `load`, for a model given as text. Its files are named `model.*`.

    Includes and tables are read only if there is a `directory`, and never from outside it.
    """
    source = Source(text, "<text>", directory=None if directory is None else os.fspath(directory))
    return _loaded(make_pipeline(source, parameters, symmetry, limits).with_constants(constants))


def _loaded(pipeline: Pipeline) -> Model:
    pipeline.require_known_constants()
    return Model(pipeline)


def validate(
    path: AnyPath,
    constants: Mapping[str, ModelConstant] | None = None,
    *,
    explore: bool = False,
    symmetry: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Validation:
    """Collects the errors and likely mistakes of a `.big` file, where `load` raises at the first error.

    With `explore`, also what only the state space shows, such as rules that never fire.
    """
    from big2prism._validation import findings

    return findings.validate(
        make_pipeline(read_source(path), None, symmetry, limits).with_constants(constants), explore
    )
