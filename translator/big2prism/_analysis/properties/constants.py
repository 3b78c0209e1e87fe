"""Shares the constants from outside between a model and its properties."""

from __future__ import annotations

import re
from collections.abc import Mapping

from big2prism._analysis.properties.collection import Properties
from big2prism._language.syntax import ValueSet
from big2prism._language.values import Concrete
from big2prism._markov.setup import Setup


def apply_constants(setup: Setup, properties: Properties, given: Mapping[str, Concrete]) -> Setup:
    """The model with those of the constants that it uses: `setup` itself if there are none.

    A constant that neither the model nor a property uses is an error.
    """
    words = set(re.findall(r"[A-Za-z][\w']*", setup.recipe.source.text))
    applied = setup.with_constants({name: value for name, value in given.items() if name in words})
    definition = applied.definition
    mentioned = properties.mentioned()
    for name in (*given, *setup.recipe.constants, *setup.recipe.symbolic):
        if name not in definition.scope.used and name not in mentioned:
            raise definition.no_such_constant(name, tuple(mentioned))
    sets = {d.name for d in definition.syntax.declarations if isinstance(d, ValueSet) and d.form != "value"}
    for declaration in definition.syntax.declarations:
        name = declaration.name
        if name in given and name in definition.scope.used and name in mentioned & {*properties.constants, *sets}:
            cause = f"{name} is a constant of the properties too, so its value changes both; rename one to part them"
            definition.source.warn(declaration.at, cause)
    return applied if any(name in definition.scope.used for name in given) else setup
