"""Turns a formula that some prefix of a path settles into a target, in a chain that remembers how far it is."""

from __future__ import annotations

from dataclasses import replace

from big2prism._checking.formulas import Formulas
from big2prism._checking.ltl.product import Product
from big2prism._checking.ltl.tableau import Duties, Move, Tableau
from big2prism._markov.layout import Layout
from big2prism._properties.paths import is_co_safe, is_timed, negation, simple_path
from big2prism._properties.syntax import SATISFIED, Node, Query, States, Temporal

# It is enough to meet one of these sets of duties.
_Options = frozenset[Duties]


def is_reward_until_path(query: Query) -> bool:
    return isinstance(query.body, Temporal) and query.body.op == SATISFIED


def unfolded(formulas: Formulas, query: Query, everywhere: bool = False) -> tuple[Formulas, Query]:
    """A query with one temporal operator and the same value, if there is one; or else the arguments themselves.

    The new chain has the shapes of the old. With `everywhere`, its first states stand for those of the old.
    """
    path, negated = query.body, False
    if is_reward_until_path(query):
        assert isinstance(path, Temporal)
        path = path.operands[0]
    elif query.operator != "P" or simple_path(path) or is_timed(path):
        return formulas, query
    elif not is_co_safe(path):
        path, negated = negation(path), True
        if not is_co_safe(path):
            return formulas, query
    chain, tableau = formulas.layout.chain, Tableau(path, formulas.mask)

    def step(options: _Options, letter: int) -> list[_Options]:
        moves = [Move(move.later) for duties in options for move in tableau.moves(duties, letter)]
        return [frozenset(move.later for move in tableau.easiest(moves))]

    product = Product[_Options](chain, tableau.letters, step)
    product.enter(frozenset([tableau.start]), range(chain.size if everywhere else 1))
    rows = list(product.rows())
    settled = frozenset(pair for pair, options in enumerate(product.memories) if frozenset() in options)
    body: Node = Temporal(path.place, "F", (States(path.place, settled),))
    unfolding = Formulas(Layout(chain.copies(product.origins, rows)))
    return unfolding, replace(query, body=negation(body) if negated else body)
