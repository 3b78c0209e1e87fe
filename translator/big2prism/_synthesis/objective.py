"""A query in the plain form that the symbolic analyses work on."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._base.errors import CheckerError
from big2prism._checking.formulas import Formulas
from big2prism._checking.ltl.unfolding import unfolded
from big2prism._checking.phrasing import OPPOSITE
from big2prism._language.definition import Definition
from big2prism._markov.chain import Chain
from big2prism._markov.sparse import Mask
from big2prism._properties.paths import is_timed, simple_path
from big2prism._properties.syntax import Node, Query, Temporal, descendants


class UnsupportedError(Exception):
    """There is no symbolic method. The argument names what the property has that stands in the way."""


class Objective(NamedTuple):
    """`op` is U for the probability of an until, S for the share of the `goal` states, or F, C, I or LRA for a reward.

    It is measured after a `delay`, and for as long as the `horizon`. These are times if `timed`, and else steps.
    If `negated`, the query's value is 1 minus this one's.
    """

    op: str
    direction: str
    delay: Fraction = Fraction(0)
    horizon: Fraction | None = None
    timed: bool = False
    negated: bool = False

    @property
    def is_long_run(self) -> bool:
        return self.op in ("S", "LRA")


class Target(NamedTuple):
    """What happens after a `final` state does not matter."""

    through: Mask
    goal: Mask
    final: Mask


def require_supported(definition: Definition, command: str) -> None:
    if definition.markov_kind == "ma" or definition.observation is not None:
        kind = "a Markov automaton" if definition.markov_kind == "ma" else "a POMDP"
        cause = f"{command} cannot handle {kind}; use an experiment, check -c w=START:STEP:END"
        raise CheckerError(f"{definition.source.name}: {cause}")


def depends_on_weights(node: Node) -> bool:
    return any(isinstance(part, Query) and part.operator not in "EA" for part in descendants(node))


def objective_of(formulas: Formulas, query: Query) -> tuple[Objective, Chain, Target]:
    """With the chain that the target speaks of."""
    if depends_on_weights(query.body):
        raise UnsupportedError("a query inside another")
    formulas, query = unfolded(formulas, query)
    objective, target = _simple_objective(formulas, query)
    return objective, formulas.layout.chain, target


def _simple_objective(formulas: Formulas, query: Query) -> tuple[Objective, Target]:
    body = query.body
    timed = formulas.layout.chain.kind == "ctmc" and is_timed(body)
    everywhere = np.ones(formulas.graph.size, dtype=bool)
    if query.operator == "S":
        return Objective("S", query.direction), Target(everywhere, formulas.mask(body), ~everywhere)
    if query.operator == "R":
        assert isinstance(body, Temporal)
        goal = formulas.mask(body.operands[0]) if body.op == "F" else ~everywhere
        delay, horizon = (body.bounds()[0], None) if body.op == "I" else body.bounds()
        op = "LRA" if body.op == "S" else body.op
        return Objective(op, query.direction, delay, horizon, timed), Target(everywhere, goal, goal)
    until, path = formulas.until(body), simple_path(body)
    if until is None or path is None:
        raise UnsupportedError("several temporal operators combined like this")
    lower, upper = (Fraction(1), Fraction(1)) if path.core.op == "X" else path.core.bounds()
    direction = OPPOSITE[query.direction] if until.negated else query.direction
    objective = Objective("U", direction, lower, None if upper is None else upper - lower, timed, until.negated)
    if lower:
        return objective, Target(until.through, until.goal, ~until.through)
    hopeful = ~formulas.graph.unable_to_reach(until.goal, until.through) & ~until.goal
    return objective, Target(hopeful, until.goal, ~hopeful)
