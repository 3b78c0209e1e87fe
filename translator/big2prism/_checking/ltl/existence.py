"""Finds the states in which some path satisfies a formula."""

from __future__ import annotations

import numpy as np

from big2prism._checking.ltl.product import Product
from big2prism._checking.ltl.tableau import Move, Tableau
from big2prism._markov.chain import Chain
from big2prism._markov.graph import NEVER, POSSIBLY, SURELY, Graph
from big2prism._markov.sparse import Mask, Structure, starts_of


def some_path(chain: Chain, tableau: Tableau) -> Mask:
    product = Product[Move](chain, tableau.letters, lambda move, letter: tableau.moves(move.later, letter))
    firsts = len(product.enter(Move(tableau.start), range(chain.size)))
    rows = list(product.rows())
    # A graph has no empty rows, so a pair that cannot go on gets a loop, and is not alive.
    alive = np.array([bool(row) for row in rows], dtype=bool)
    rows = [row or [pair] for pair, row in enumerate(rows)]
    found = np.zeros(chain.size, dtype=bool)
    if rows:
        targets = np.array([target for row in rows for target in row], dtype=np.int64)
        structure = Structure("dtmc", starts_of([1] * len(rows)), starts_of(list(map(len, rows))), targets)
        kept = [np.array([until not in move.postponed for move in product.memories]) for until in tableau.untils]
        fair = _visiting_for_ever(Graph(structure), alive, kept)
        found[np.array(product.origins[:firsts])[fair[:firsts]]] = True
    return found


def _visiting_for_ever(graph: Graph, alive: Mask, sets: list[Mask]) -> Mask:
    """Where a path starts that stays alive and visits each set again and again, by Emerson and Lei's fixed point."""
    while True:
        fewer: Mask = graph.distances(alive, ~alive, SURELY) == NEVER
        for states in sets:
            fewer = graph.distances(fewer, fewer & states, POSSIBLY) < NEVER
        if np.array_equal(fewer, alive):
            return alive
        alive = fewer
