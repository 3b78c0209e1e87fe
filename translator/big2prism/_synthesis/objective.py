"""A query in the plain form that the symbolic analyses work on."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._checking.formulas import Formulas, is_next, is_timed
from big2prism._checking.phrasing import OPPOSITE
from big2prism._markov.sparse import Mask
from big2prism._properties.syntax import Node, Query, Temporal, children


class UnsupportedError(Exception):
    """There is no symbolic method. The argument names what the property has that stands in the way."""


class Objective(NamedTuple):
    """`op` is U for the probability of an until, or F, C, I or S for a reward; S may instead count `goal` states.

    The bounds count steps. If `negated`, the query's value is 1 minus this one's.
    """

    op: str
    direction: str
    lower: int = 0
    upper: int | None = None
    negated: bool = False


class Target(NamedTuple):
    """What happens after a `final` state does not matter."""

    through: Mask
    goal: Mask
    final: Mask


def depends_on_weights(node: Node) -> bool:
    return (isinstance(node, Query) and node.operator not in "EA") or any(map(depends_on_weights, children(node)))


def objective_of(formulas: Formulas, query: Query) -> tuple[Objective, Target]:
    body = query.body
    if depends_on_weights(body):
        raise UnsupportedError("a query inside another")
    if formulas.layout.chain.kind == "ctmc" and is_timed(body):
        raise UnsupportedError("a time bound")
    everywhere = np.ones(formulas.graph.size, dtype=bool)
    if query.operator == "S":
        return Objective("S", query.direction), Target(everywhere, formulas.mask(body), ~everywhere)
    if query.operator == "R":
        assert isinstance(body, Temporal)
        goal = formulas.mask(body.operands[0]) if body.op == "F" else ~everywhere
        return Objective(body.op, query.direction, 0, _steps(body.bounds()[1])), Target(everywhere, goal, goal)
    until = formulas.until(body)
    if until is None:
        raise UnsupportedError("several temporal operators")
    direction = OPPOSITE[query.direction] if until.negated else query.direction
    objective = Objective("U", direction, int(until.lower), _steps(until.upper), until.negated)
    if until.lower or is_next(body):
        return objective, Target(until.through, until.goal, ~until.through)
    hopeful = ~formulas.graph.unable_to_reach(until.goal, until.through) & ~until.goal
    return objective, Target(hopeful, until.goal, ~hopeful)


def _steps(bound: Fraction | float | None) -> int | None:
    return None if bound is None else int(bound)
