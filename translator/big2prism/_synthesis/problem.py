"""One property over a box of weights: what synthesis and optimisation share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from big2prism._base.errors import InputError, warn
from big2prism._base.limits import require_positive
from big2prism._checkers.storm.client import start_storm
from big2prism._checkers.storm.engine import StormEngine
from big2prism._checking.checker import Checker
from big2prism._checking.formulas import Formulas
from big2prism._jobs.child import Child, Deadline
from big2prism._language.values import Concrete, Formula, Value, value_text
from big2prism._markov.intervals import Box, point_text, require_positive_weights, sign_fault
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver, is_boolean
from big2prism._markov.weighted import weigh
from big2prism._properties.collection import Properties
from big2prism._properties.syntax import Node, Query, Scalar, Temporal, children
from big2prism._synthesis.bounds import Bounds

MOST_BOXES = 50_000


def _divides_ints(value: Value) -> bool:
    if not isinstance(value, Formula) or value.size == 1:
        return False
    return (value.op == "/" and value.type == "int") or any(map(_divides_ints, value.operands))


def _queries(node: Node) -> Iterator[Query]:
    if isinstance(node, Query):
        yield node
    for child in children(node):
        yield from _queries(child)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The decimal with the fewest digits in the middle half of the interval."""
    middle, reach = (low + high) / 2, (high - low) / 4
    unit = Fraction(10) ** (math.ceil(math.log10(reach)) + 1)
    while abs(round(middle / unit) * unit - middle) > reach:
        unit /= 10
    return round(middle / unit) * unit


class Problem:
    """Holds Storm's processes until it is closed."""

    def __init__(
        self,
        pipeline: Pipeline,
        properties: Properties,
        constants: Mapping[str, Concrete],
        timeout: float | None,
        boolean: bool,
    ) -> None:
        require_positive("the timeout", timeout)
        self.deadline = Deadline(timeout)
        self.property = properties.only("synth")
        pipeline = pipeline.for_properties(properties, constants)
        self.box: Box = _whole_box(pipeline)
        resolver = Resolver(properties, pipeline, constants)
        self.formula = formula = resolver.resolve(self.property.formula)
        if is_boolean(formula) != boolean:
            advice = "give it a bound, like P<=0.1 [ ... ], or use --minimize or --maximize"
            if not boolean:
                advice = "to minimise or maximise, ask for its value with =?"
            raise formula.place.error(f"this property is {'a number' if boolean else 'true or false'}; {advice}")
        self._chain = pipeline.explore_until(self.deadline)
        self._require_sound_box()
        self.formulas = Formulas(Layout(self._chain))
        self.formulas.require_agreement(resolver)
        self._bounding: Child | None = None
        self._engine = StormEngine(self.deadline)

    def _require_sound_box(self) -> None:
        chain = self._chain
        require_positive_weights(chain, self.box)
        values = [instance.weight for instance in chain.instances]
        for query in _queries(self.formula):
            rewards = query.reward.amounts() if query.reward else []
            values += rewards
            for reward in rewards if isinstance(query.body, Temporal) and query.body.upper is None else []:
                fault = (
                    sign_fault(reward, self.box, True) if isinstance(reward, Formula) else reward < 0 and "is negative"
                )
                if fault:
                    raise query.place.error(f"the reward {value_text(reward)} {fault}, and needs C<=k or I=k for that")
        for value in filter(_divides_ints, values):
            cause = f"{value_text(value)} divides whole numbers, but synth varies weights smoothly; declare them float"
            raise InputError(cause, chain.definition.source.name)

    def close(self) -> None:
        self._engine.close()
        if self._bounding:
            self._bounding.close()

    def _storm(self) -> Child:
        self._bounding = self._bounding or start_storm(self.deadline)
        return self._bounding

    def bounds(self, query: Query) -> Bounds:
        return Bounds(self.formulas, query, self._storm, self.deadline)

    def sides(self, symbols: set[str]) -> Box:
        """The part of the box that is worth cutting."""
        return {name: side for name, side in self.box.items() if name in symbols} or self.box

    def check(self, formula: Node, point: Mapping[str, Fraction]) -> Scalar:
        """What `check` gives at the point."""
        model = weigh(self._chain, point)
        if model is None:
            raise InputError(f"at {point_text(point)}, a weight or reward has no value within the limits")
        return Checker(self.formulas.layout, model, self._engine, exact=False).initial_values([formula])[0]

    def warn_of_sampling(self, obstacle: object) -> None:
        warn(f"warning: there is no sound method for a property with {obstacle}, so the result is sampled, not proved")


def _whole_box(pipeline: Pipeline) -> Box:
    symbols, file = pipeline.definition.symbols, pipeline.input.source.name
    if not symbols:
        raise InputError("synth needs a weight to vary; name one with --param w=LOW:HIGH", file)
    for name in symbols:
        if name not in pipeline.ranges:
            raise InputError(
                f"synth needs a range for {name}, --param {name}=LOW:HIGH, or a value, -c {name}=...", file
            )
    return {name: side for name, side in pipeline.ranges.items() if name in symbols}
