"""One property over a box of weights: what synthesis and optimisation share."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from fractions import Fraction
from typing import NamedTuple, Self, TypeVar

from big2prism._base.errors import InputError, warn
from big2prism._base.limits import heavy_work, require_positive
from big2prism._checkers.storm.engine import StormEngine
from big2prism._checking.checker import Checker
from big2prism._checking.formulas import Formulas
from big2prism._jobs.child import NO_DEADLINE, Deadline
from big2prism._jobs.pool import require_places, run_jobs
from big2prism._language.values import Concrete, Formula, Value, value_text
from big2prism._markov.intervals import Box, point_text, require_positive_weights, sign_fault
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver, is_boolean
from big2prism._markov.weighted import weigh
from big2prism._properties.collection import Properties
from big2prism._properties.syntax import Node, Query, Scalar, Temporal, descendants
from big2prism._synthesis.bounds import Bounds
from big2prism._synthesis.boxes import Boxes
from big2prism._synthesis.objective import require_supported
from big2prism._synthesis.quotient import amounts

Result = TypeVar("Result")

# Starting processes takes a good part of this.
_SECONDS_WORTH_SPREADING = 1.5


class Request(NamedTuple):
    pipeline: Pipeline
    properties: Properties
    constants: Mapping[str, Concrete]
    timeout: float | None = None
    jobs: int = 1
    scheduler: str | None = None


def _divides_ints(value: Value) -> bool:
    if not isinstance(value, Formula) or value.size == 1:
        return False
    return (value.op == "/" and value.type == "int") or any(map(_divides_ints, value.operands))


class Problem:
    """Holds Storm's process until its `with` block ends."""

    def __init__(self, request: Request, boolean: bool) -> None:
        pipeline, properties, constants, timeout, self._jobs, self._scheduler = request
        require_positive("the timeout", timeout)
        require_places(self._jobs, self._scheduler)
        self.sampled = False
        self._seconds_per_box = 0.0
        self.deadline = Deadline(timeout)
        self.property = properties.only("synth")
        pipeline = pipeline.for_properties(properties, constants)
        require_supported(pipeline.definition, "synth")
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

    def __enter__(self) -> Self:
        self._held = ExitStack()
        self._engine = self._held.enter_context(closing(StormEngine(self.deadline)))
        self._held.enter_context(heavy_work())
        return self

    def __exit__(self, *error: object) -> None:
        self._held.close()

    def _require_sound_box(self) -> None:
        chain = self._chain
        require_positive_weights(chain, self.box)
        values = [instance.weight for instance in chain.instances]
        for query in (node for node in descendants(self.formula) if isinstance(node, Query)):
            rewards = amounts(chain, query.reward) if query.reward else []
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

    def bounds(self, query: Query) -> Bounds:
        return Bounds(self.formulas, query, self.box, self.deadline)

    def spread(
        self, work: Callable[[Boxes, Deadline], Result], batches: Sequence[Boxes], finished: Callable[[Result], None]
    ) -> None:
        """`finished` hears the same results in the same order, wherever the work is done."""
        start, count = time.monotonic(), sum(batch.size for batch in batches)
        jobs = min(self._jobs, len(batches)) if count * self._seconds_per_box > _SECONDS_WORTH_SPREADING else 1
        jobs, scheduler = (1, None) if self.sampled else (jobs, self._scheduler)
        is_here = jobs == 1 and scheduler is None
        arguments = [(batch, self.deadline if is_here else NO_DEADLINE) for batch in batches]
        run_jobs(work, arguments, jobs, scheduler, self.deadline, finished=finished)
        self._seconds_per_box = (time.monotonic() - start) * jobs / count

    def check(self, formula: Node, point: Mapping[str, Fraction]) -> Scalar:
        """What `check` gives at the point."""
        model = weigh(self._chain, point)
        if model is None:
            raise InputError(f"at {point_text(point)}, a weight or reward has no value within the limits")
        return Checker(self.formulas.layout, model, self._engine, exact=False).initial_values([formula])[0]

    def sample_because(self, obstacle: object) -> None:
        self.sampled = True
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
