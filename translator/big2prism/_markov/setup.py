"""A model with its settings, and what has been worked out from it so far."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from big2prism._base.errors import InputError
from big2prism._base.limits import Limits
from big2prism._language.definition import Definition, Recipe
from big2prism._language.values import Concrete
from big2prism._markov.chain import Chain, Progress, explore_whole
from big2prism._markov.intervals import Interval, require_positive_weights
from big2prism._markov.names import Names
from big2prism._markov.weighted import Weighted, evaluate_at, weigh_symbolically

if TYPE_CHECKING:
    from big2prism._base.child import Deadline


class Setup:
    """Cheap to make and to pickle: only the settings travel. `ranges` has those of the symbols that have one."""

    def __init__(
        self,
        recipe: Recipe,
        limits: Limits,
        symmetry: bool = False,
        ranges: Mapping[str, Interval] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.recipe = recipe
        self.limits = limits
        self.symmetry = symmetry
        self.ranges = dict(ranges or {})
        self.progress = progress
        self._chain: Chain | None = None

    def __reduce__(self) -> tuple[type[Setup], tuple[object, ...]]:
        return Setup, (self.recipe, self.limits, self.symmetry, self.ranges)

    def with_recipe(self, recipe: Recipe) -> Setup:
        ranges = {name: bounds for name, bounds in self.ranges.items() if name not in recipe.constants}
        return Setup(recipe, self.limits, self.symmetry, ranges, self.progress)

    def with_constants(self, constants: Mapping[str, Concrete]) -> Setup:
        return self.with_recipe(self.recipe.with_constants(constants)) if constants else self

    @property
    def stem(self) -> str:
        """The name of the output files."""
        source = self.recipe.source
        return os.path.splitext(os.path.basename(source.name))[0] if source.path else "model"

    @cached_property
    def definition(self) -> Definition:
        return Definition(self.recipe)

    @cached_property
    def names(self) -> Names:
        return Names(self.definition)

    @property
    def chain(self) -> Chain:
        return self._chain or self.explore_until(None)

    @property
    def is_explored(self) -> bool:
        return self._chain is not None

    def explore_until(self, deadline: Deadline | None) -> Chain:
        def report(expanded: int, known: int) -> None:
            if deadline:
                deadline.remaining()
            if self.progress:
                self.progress(expanded, known)

        if self._chain is None:
            self._chain = explore_whole(self.definition, self.limits, self.symmetry, report)
            self._chain.warn_of_order_dependence()
        return self._chain

    @cached_property
    def weighted(self) -> Weighted:
        """Parametric if the model has symbols."""
        if self.definition.symbols:
            require_positive_weights(self.chain, self.ranges)
            return weigh_symbolically(self.chain)
        return evaluate_at(self.chain, {})

    def require_known_constants(self) -> None:
        for name in self.definition.unknown_constants():
            raise self.definition.no_such_constant(name)

    def require_concrete(self, purpose: str) -> None:
        for name in self.definition.symbols:
            cause = f"the weight {name} is symbolic, but {purpose} needs its value; give one with -c {name}=..."
            declarations = [d.at for d in self.definition.syntax.declarations if d.name == name]
            source = self.recipe.source
            raise source.error(declarations[-1], cause) if declarations else InputError(cause, source.name)
