"""Finds a path that shows why a property has its value."""

from __future__ import annotations

import heapq
import math

import numpy as np

from big2prism._checking.checker import Checker
from big2prism._checking.formulas import is_next
from big2prism._checking.results import Witness
from big2prism._markov.chain import Chain
from big2prism._markov.graph import POSSIBLY, SURELY, Graph, Until
from big2prism._properties.syntax import Node, Operation, Query, Temporal


def find_witness(checker: Checker, formula: Node) -> Witness:
    while isinstance(formula, Operation) and formula.op == "!":
        formula = formula.operands[0]
    until = _until(checker, formula) if isinstance(formula, Query) else None
    if not isinstance(formula, Query) or until is None:
        return Witness("no trace: this property has no single target", ())
    graph, chain = checker.graph, checker.layout.chain
    # E asks for a path that satisfies the formula, and A for one that does not.
    must_avoid = formula.operator == ("E" if until.negated else "A")
    until, target = until._replace(negated=False), "a violation" if until.negated else "the target"
    if must_avoid and not graph.holds(until, SURELY)[0]:
        states = _avoiding_path(graph, until)
        ending = ", and goes round from its last state" if states[-1] in states[:-1] else ""
        return _witness(
            chain, f"a path that never reaches {target}{' in time' * (until.upper is not None)}{ending}", states
        )
    if not graph.holds(until, POSSIBLY)[0]:
        return Witness(f"no trace: no path reaches {target}{' in time' * (until.upper is not None)}", ())
    if chain.kind != "mdp" and formula.operator not in "EA" and not until.lower:
        states, probability = _most_likely_path(checker, until)
        if until.upper is None or len(states) - 1 <= until.upper:
            return _witness(chain, f"a most likely path to {target}, with probability {probability:.6g}", states)
    return _witness(chain, f"a shortest path to {target}", _shortest_path(graph, until))


def _until(checker: Checker, query: Query) -> Until | None:
    body = query.body
    if query.operator == "S":
        body = Temporal(body.place, "F", (body,))
    elif query.operator == "R" and not (isinstance(body, Temporal) and body.op == "F"):
        return None
    until = checker.until(body)
    if until and checker.layout.chain.kind == "ctmc" and not is_next(body) and until.upper != 0:
        # In continuous time, any path can be taken at any pace.
        return until._replace(lower=0, upper=None)
    return until


def _witness(chain: Chain, description: str, states: list[int]) -> Witness:
    steps = [("", 0, chain.term(0))]
    for source, target in zip(states, states[1:], strict=False):
        position = chain.successors(source).index(target)
        firings = [c.firings[c.positions.index(position)] for c in chain.choices(source) if position in c.positions]
        rules = chain.rules_text(tuple(fired for firing in firings for fired in firing))
        steps.append((rules or "(deadlock)", target, chain.term(target)))
    return Witness(description, tuple(steps))


def _shortest_path(graph: Graph, until: Until) -> list[int]:
    layers, distances = graph.layers(until, POSSIBLY), graph.distances(until.through, until.goal, POSSIBLY)
    states = [0]
    while (left := int(until.lower) - len(states)) >= 0 or distances[states[-1]]:
        options = graph.successors(states[-1])
        options = options[layers[min(left, len(layers) - 1)][options]] if left >= 0 else options
        states.append(int(options[np.argmin(distances[options])]))
    return states


def _avoiding_path(graph: Graph, until: Until) -> list[int]:
    layers, distances = graph.layers(until, SURELY), graph.distances(until.through, until.goal, SURELY)
    states, seen = [0], set()
    while until.through[states[-1]] and states[-1] not in seen and (until.upper is None or len(states) <= until.upper):
        left = int(until.lower) - len(states)
        options = graph.successors(states[-1])
        if left >= 0:
            options = options[~layers[min(left, len(layers) - 1)][options]]
        else:
            seen.add(states[-1])
        best = options[distances[options] == distances[options].max()].tolist()
        states.append(next((state for state in best if state in seen), best[0]))
    return states


def _most_likely_path(checker: Checker, until: Until) -> tuple[list[int], float]:
    _, _, entry_starts, targets = checker.layout.structure
    weights = checker.layout.entries(checker.model).floats()
    useful = ~checker.graph.unable_to_reach(until.goal, until.through)
    parents: dict[int, int] = {}
    waiting = [(0.0, 0, -1)]
    while True:
        cost, state, parent = heapq.heappop(waiting)
        if state in parents:
            continue
        parents[state] = parent
        if until.goal[state]:
            break
        row = slice(entry_starts[state], entry_starts[state + 1])
        total = weights[row].sum()
        for target, weight in zip(targets[row].tolist(), weights[row].tolist(), strict=True):
            if useful[target] and target not in parents:
                heapq.heappush(waiting, (cost - math.log(weight / total), target, state))
    states = [state]
    while parents[states[-1]] >= 0:
        states.append(parents[states[-1]])
    return states[::-1], math.exp(-cost)
