"""The optimal action and the value of every state, for the stepper."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._base.limits import heavy_work
from big2prism._checking.decisions.planning import optimal, strategy_fault
from big2prism._checking.decisions.solver import Solver
from big2prism._checking.experiment import open_engine
from big2prism._jobs.child import NO_DEADLINE
from big2prism._language.values import Concrete
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver
from big2prism._properties.collection import Properties
from big2prism._properties.syntax import Query


class Hint(NamedTuple):
    """`choice` is a position in `chain.choices(state)`. It is None in a state with only one."""

    value: float
    choice: int | None


def advise(pipeline: Pipeline, properties: Properties, given: Mapping[str, Concrete]) -> tuple[str, list[Hint]]:
    """The text of the one property, and a hint for each state. Under a step bound, all steps are still left."""
    if len(properties.properties) != 1:
        raise InputError("optimal actions are shown for one property")
    [asked] = properties.properties
    pipeline.require_concrete("a strategy")
    query = Resolver(properties, pipeline, given, decisions=True).resolve(asked.formula)
    if fault := strategy_fault(query, pipeline.definition.model_kind):
        raise query.place.error(fault)
    assert isinstance(query, Query)
    with closing(open_engine("storm", NO_DEADLINE)) as engine, heavy_work():
        chain = pipeline.chain
        solver = Solver(Layout(chain), pipeline.weighted, engine, False, pipeline.limits.states)
        plan, values, _ = optimal(solver.setting, query.without_threshold(), with_storm=True)
    return asked.text, [
        Hint(float(values[state][0]), plan.choice(state, 0) if len(chain.choices(state)) > 1 else None)
        for state in range(chain.size)
    ]
