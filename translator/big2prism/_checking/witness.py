"""Finds a path that shows why a property has its value."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from big2prism._checking.checker import Checker
from big2prism._checking.results import Witness
from big2prism._markov.chain import Chain
from big2prism._markov.graph import POSSIBLY, SURELY, Graph, Until
from big2prism._markov.names import Names
from big2prism._properties.paths import has_budget, is_next
from big2prism._properties.syntax import Node, Operation, Query, Temporal

Stop = TypeVar("Stop", bound=int | tuple[int, int])


def traced_query(formula: Node) -> Node:
    while isinstance(formula, Operation) and formula.op == "!":
        formula = formula.operands[0]
    return formula


def find_witness(checker: Checker, formula: Node, names: Names) -> Witness:
    formula = traced_query(formula)
    if isinstance(formula, Query) and has_budget(formula.body):
        return Witness("no trace: a bound on a reward has one only with Pmin or Pmax", ())
    until = target_of(checker, formula) if isinstance(formula, Query) else None
    if not isinstance(formula, Query) or until is None:
        return Witness("no trace: this property has no single target", ())
    graph, chain = checker.graph, checker.layout.chain
    # E asks for a path that satisfies the formula, and A for one that does not.
    must_avoid = formula.operator == ("E" if until.negated else "A")
    target = "a violation" if until.negated else "the target"
    until, in_time = until._replace(negated=False), " in time" * (until.upper is not None)
    if must_avoid and not graph.holds(until, SURELY)[0]:
        states = _avoiding_path(graph, until)
        ending = ", and goes round from its last state" if states[-1] in states[:-1] else ""
        return witness(chain, names, f"a path that never reaches {target}{in_time}{ending}", states)
    if not graph.holds(until, POSSIBLY)[0]:
        return Witness(f"no trace: no path reaches {target}{in_time}", ())
    if chain.kind != "mdp" and formula.operator not in "EA" and not until.lower:
        states, probability = _likeliest_in_chain(checker, until)
        if until.goal[states[-1]] and (until.upper is None or len(states) - 1 <= until.upper):
            return witness(chain, names, f"a most likely path to {target}, with probability {probability:.6g}", states)
    return witness(chain, names, f"a shortest path to {target}", _shortest_path(graph, until))


def target_of(checker: Checker, query: Query) -> Until | None:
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


def likeliest_path(
    start: Stop, onward: Callable[[Stop], Iterable[tuple[float, Stop]]], is_goal: Callable[[Stop], bool]
) -> tuple[list[Stop], float] | None:
    """The path to a goal, and its probability. `onward` gives that of each next place."""
    parents: dict[Stop, Stop] = {}
    waiting = [(0.0, start, start)]
    while waiting:
        cost, place, parent = heapq.heappop(waiting)
        if place in parents:
            continue
        parents[place] = parent
        if is_goal(place):
            path = [place]
            while path[-1] != start:
                path.append(parents[path[-1]])
            return path[::-1], math.exp(-cost)
        for chance, following in onward(place):
            if following not in parents:
                heapq.heappush(waiting, (cost - math.log(chance), following, place))
    return None


def _likeliest_in_chain(checker: Checker, until: Until) -> tuple[list[int], float]:
    _, _, entry_starts, targets = checker.layout.structure
    weights = checker.layout.entries(checker.model).floats()
    # An unexplored state lies past the bound, and so does a likelier path through it.
    ends = until.goal | (checker.layout.mask(checker.layout.chain.frontier) & until.through)
    useful = ~checker.graph.unable_to_reach(ends, until.through)

    def onward(state: int) -> Iterable[tuple[float, int]]:
        row = slice(entry_starts[state], entry_starts[state + 1])
        steps = zip((weights[row] / weights[row].sum()).tolist(), targets[row].tolist(), strict=True)
        return [(chance, target) for chance, target in steps if useful[target]]

    found = likeliest_path(0, onward, lambda state: ends[state])
    assert found
    return found
