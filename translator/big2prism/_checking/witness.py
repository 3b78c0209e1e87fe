"""Finds a path that shows why a property has its value."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from big2prism._checking.checker import Checker
from big2prism._checking.results import Witness
from big2prism._markov.chain import Chain
from big2prism._markov.graph import POSSIBLY, SURELY, Graph, Until
from big2prism._markov.names import Names
from big2prism._markov.sparse import Vector
from big2prism._properties.paths import has_budget, is_next
from big2prism._properties.syntax import Node, Operation, Query, Temporal


def traced_query(formula: Node) -> Node:
    while isinstance(formula, Operation) and formula.op == "!":
        formula = formula.operands[0]
    return formula


def find_witness(checker: Checker, formula: Node, names: Names, under: str = "") -> Witness:
    """`under` names the strategy that the checker's model follows."""
    formula = traced_query(formula)
    if isinstance(formula, Query) and has_budget(formula.body):
        return Witness("no trace: a bound on a reward has one only with Pmin or Pmax", ())
    until = _until(checker, formula) if isinstance(formula, Query) else None
    if not isinstance(formula, Query) or until is None:
        return Witness("no trace: this property has no single target", ())
    graph, chain, under = checker.graph, checker.layout.chain, under and f" {under}"
    # E asks for a path that satisfies the formula, and A for one that does not.
    must_avoid = formula.operator == ("E" if until.negated else "A")
    target = ("a violation" if until.negated else "the target") + under
    until, in_time = until._replace(negated=False), " in time" * (until.upper is not None)
    reachable = graph.holds(until, POSSIBLY)[0]
    if (must_avoid and not graph.holds(until, SURELY)[0]) or (under and not reachable):
        states = _avoiding_path(graph, until)
        ending = ", and goes round from its last state" if states[-1] in states[:-1] else ""
        return witness(chain, names, f"a path that never reaches {target}{in_time}{ending}", states)
    if not reachable:
        return Witness(f"no trace: no path reaches {target}{in_time}", ())
    if chain.kind != "mdp" and formula.operator not in "EA" and not until.lower:
        # An unexplored state lies past the bound, and so does a likelier path through it.
        ends = until._replace(goal=until.goal | (checker.layout.mask(chain.frontier) & until.through))
        states, probability = most_likely_path(graph, checker.layout.entries(checker.model).floats(), ends)
        if until.goal[states[-1]] and (until.upper is None or len(states) - 1 <= until.upper):
            return witness(chain, names, f"a most likely path to {target}, with probability {probability:.6g}", states)
    return witness(chain, names, f"a shortest path to {target}", _shortest_path(graph, until))


def _until(checker: Checker, query: Query) -> Until | None:
    body = query.body
    if query.operator == "S":
        body = Temporal(body.place, "F", (body,))
    elif query.operator == "R" and not (isinstance(body, Temporal) and body.op == "F"):
        return None
    until = checker.until(body)
    if (
        until
        and checker.layout.chain.definition.markov_kind in ("ctmc", "ma")
        and not is_next(body)
        and until.upper != 0
    ):
        # In continuous time, any path can be taken at any pace.
        return until._replace(lower=0, upper=None)
    return until


def witness(chain: Chain, names: Names, description: str, states: list[int], taken: Sequence[int] = ()) -> Witness:
    """`taken` has the number of the choice at each step. Without it, a step takes the first action that fits."""
    steps, actions = [("", 0, chain.term(0))], [""]
    for step, (source, target) in enumerate(pairwise(states)):
        position, choices = chain.successors(source).index(target), chain.choices(source)
        fitting = [choices[taken[step]]] if taken else [choice for choice in choices if position in choice.positions]
        # In a brs, the actions are the rules themselves.
        action = "" if chain.definition.kind == "brs" else names.action(fitting[0].action)
        firings = [choice.firings[choice.positions.index(position)] for choice in (fitting[:1] if action else fitting)]
        rules = chain.rules_text(tuple(fired for firing in firings for fired in firing))
        steps.append((rules or "(deadlock)", chain.origins[target] if chain.original else target, chain.term(target)))
        actions.append(action)
    return Witness(description, tuple(steps), tuple(actions) if any(actions) else ())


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


def most_likely_path(graph: Graph, weights: Vector, until: Until) -> tuple[list[int], float]:
    """Each state has one choice."""
    _, _, entry_starts, targets = graph.structure
    useful = ~graph.unable_to_reach(until.goal, until.through)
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
