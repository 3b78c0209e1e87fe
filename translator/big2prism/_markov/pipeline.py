"""The stages of one model, from its text to its weighted chain. Each is worked out when first needed."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from big2prism._base.errors import InputError
from big2prism._base.limits import Limits, require_positive
from big2prism._base.source import Source
from big2prism._base.terminal import show_exploration
from big2prism._language.definition import Definition, ModelInput
from big2prism._language.syntax import ValueSet
from big2prism._language.values import Concrete
from big2prism._markov.chain import Chain
from big2prism._markov.constants import ModelConstant, Parameters, model_constants, symbol_ranges
from big2prism._markov.exploration import Exploration, explore_whole
from big2prism._markov.intervals import Interval, require_positive_weights
from big2prism._markov.names import Names
from big2prism._markov.weighted import Weighted, evaluate_at, weigh_symbolically

if TYPE_CHECKING:
    from big2prism._jobs.child import Deadline
    from big2prism._properties.collection import Properties


class Pipeline:
    """Cheap to make and to pickle: only its arguments travel. `ranges` has those of the symbols that have one."""

    def __init__(
        self,
        model_input: ModelInput,
        limits: Limits,
        symmetry: bool = False,
        ranges: Mapping[str, Interval] | None = None,
    ) -> None:
        self.input = model_input
        self.limits = limits
        self.symmetry = symmetry
        self.ranges = dict(ranges or {})
        self._chain: Chain | None = None

    def __reduce__(self) -> tuple[type[Pipeline], tuple[object, ...]]:
        return Pipeline, (self.input, self.limits, self.symmetry, self.ranges)

    def with_input(self, model_input: ModelInput) -> Pipeline:
        ranges = {name: bounds for name, bounds in self.ranges.items() if name not in model_input.constants}
        return Pipeline(model_input, self.limits, self.symmetry, ranges)

    def with_constants(self, constants: Mapping[str, ModelConstant] | None, replace_symbols: bool = False) -> Pipeline:
        """The one way in for constants from outside."""
        values = model_constants(constants)
        for name in () if replace_symbols else sorted(values.keys() & self.input.symbolic.keys()):
            raise InputError(f"{name} is given both as a constant and as a parameter")
        return self.with_input(self.input.with_constants(values)) if values else self

    def for_properties(self, properties: Properties, given: Mapping[str, Concrete]) -> Pipeline:
        """With those of the constants that the model uses. One that no property uses either is an error."""
        own = dict(given)
        if "definition" in vars(self):
            # The others could not change the model, so it need not be read again for them.
            scope = self.definition.scope
            own = {n: v for n, v in given.items() if n in scope.used or n in scope.constants or n in scope.sets}
        applied = self.with_constants(own, replace_symbols=True)
        definition, mentioned = applied.definition, properties.mentioned()
        for name in (*given, *self.input.constants, *self.input.symbolic):
            if name not in definition.scope.used and name not in mentioned:
                raise definition.no_such_constant(name, tuple(mentioned))
        sets = {d.name for d in definition.syntax.declarations if isinstance(d, ValueSet) and d.form != "value"}
        for declaration in definition.syntax.declarations:
            name = declaration.name
            if name in given and name in definition.scope.used and name in mentioned & {*properties.constants, *sets}:
                cause = f"{name} is a constant of the properties too, so its value changes both"
                definition.source.warn(declaration.at, f"{cause}; rename one to part them")
        return (
            applied if any(name in definition.scope.used for name in given) or "definition" not in vars(self) else self
        )

    @property
    def stem(self) -> str:
        """The name of the output files."""
        source = self.input.source
        return os.path.splitext(os.path.basename(source.name))[0] if source.path else "model"

    @cached_property
    def definition(self) -> Definition:
        return Definition(self.input)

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
            show_exploration(expanded, known)

        if self._chain is None:
            return self.adopt(explore_whole(self.definition, self.limits, self.symmetry, report))
        return self._chain

    def explorer(self) -> Exploration:
        """A new exploration, for a caller who needs only some of the states."""
        return Exploration(self.definition, self.limits, self.symmetry)

    @cached_property
    def exploration(self) -> Exploration:
        """One that later questions on this model go on with."""
        return self.explorer()

    def adopt(self, chain: Chain) -> Chain:
        """Keeps a chain that is whole, and numbered breadth first."""
        self._chain = chain
        chain.warn_of_order_dependence()
        chain.warn_of_timeless_cycle()
        return chain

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
            source = self.input.source
            raise source.error(declarations[-1], cause) if declarations else InputError(cause, source.name)


def make_pipeline(source: Source, parameters: Parameters | None, symmetry: bool, limits: Limits) -> Pipeline:
    for name, limit in limits._asdict().items():
        require_positive(f"the limit on {name}", limit)
    symbols = symbol_ranges(parameters)
    ranges = {name: bounds for name, bounds in symbols.items() if bounds}
    return Pipeline(ModelInput(source, {}, dict.fromkeys(symbols, "float")), limits, symmetry, ranges)
