"""The optimal action in each state of an MDP."""

from __future__ import annotations

from big2prism._checking.checker import Checker
from big2prism._checking.formulas import is_next, is_timed
from big2prism._markov.names import Names
from big2prism._properties.syntax import Node, Query, Temporal, is_path


def require_strategy(formula: Node) -> Query:
    if not isinstance(formula, Query) or not formula.direction:
        raise formula.place.error("a strategy needs an MDP, and a property like Pmax=? [ ... ] or Rmin=? [ ... ]")
    body = formula.body
    if is_timed(body) or is_next(body):
        raise body.place.error("the best action depends on the steps left, so there is no one action for each state")
    if isinstance(body, Temporal) and body.op == "C":
        raise body.place.error("Storm gives no strategy for a total reward; name a target, as in [ F ... ]")
    if formula.operator == "P" and (not isinstance(body, Temporal) or any(map(is_path, body.operands))):
        raise body.place.error("the best action depends on the path so far, so there is no one action for each state")
    return formula


def optimal_choices(checker: Checker, names: Names, formula: Node) -> tuple[tuple[int, int, str, str], ...]:
    chain = checker.layout.chain
    return tuple(
        (state, choice, names.action(chain.choices(state)[choice].action), chain.term(state))
        for state, choice in enumerate(checker.strategy(require_strategy(formula)))
    )
