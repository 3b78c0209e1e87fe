"""Turns each kind of query into a total reward, whose equations have one solution whatever the weights are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from big2prism._markov.graph import NEVER, POSSIBLY, Graph, Mode
from big2prism._markov.sparse import Indices, Mask, Structure, owners, starts_of
from big2prism._synthesis.objective import Objective
from big2prism._synthesis.quotient import Quotient
from big2prism._synthesis.sums import ONE, OUT, STOP, Row, Rows, Sum, added, scaled


class Equations(NamedTuple):
    """`rows` is None if the value is infinite. That holds only where all of `assumed` are positive."""

    rows: Rows | None
    assumed: list[Sum]


def _resting(state: int, timed: bool) -> list[Row]:
    """Keeps the value 0. In continuous time it does so by a loop, which adds no rate."""
    return [Row(((state, ONE),)) if timed else STOP]


def delay_rows(model: Quotient, objective: Objective) -> Rows:
    return [
        [Row(row.steps) for row in rows] if through else _resting(state, objective.timed)
        for state, (rows, through) in enumerate(zip(model.rows, model.through.tolist(), strict=True))
    ]


def clock(model: Quotient, row: Row) -> Sum:
    """What the row would earn if the reward were time."""
    return ONE if model.kind == "ctmc" else row.total()


def earning_rows(model: Quotient, objective: Objective) -> Rows:
    """An until earns 1 on entering the goal, which leaves out the 1 of a state that is there already."""
    goal, live = model.goal.tolist(), (model.through & ~model.goal).tolist()
    if objective.op == "I":
        return [[STOP._replace(earned=reward)] for reward in model.rewards]
    if objective.op == "S":
        return [[Row(r.steps, clock(model, r) if goal[s] else ()) for r in rows] for s, rows in enumerate(model.rows)]

    def stopped(row: Row) -> Row:
        earned = added(weight for target, weight in row.steps if goal[target]) if objective.op == "U" else row.earned
        return Row(tuple((target if live[target] else OUT, weight) for target, weight in row.steps), earned)

    timed = objective.timed and objective.horizon is not None
    return [list(map(stopped, rows)) if live[s] else _resting(s, timed) for s, rows in enumerate(model.rows)]


def _graph(rows: Rows) -> Graph:
    """With two more states: the last is OUT, and a row that earns leads to the one before as well."""
    size = len(rows) + 2
    targets = [[t % size for t, _ in row.steps] + [size - 2] * bool(row.earned) for own in rows for row in own]
    targets += [[size - 2], [size - 1]]
    flat = np.array([target for row in targets for target in row], dtype=np.int64)
    return Graph(Structure("mdp", starts_of([*map(len, rows), 1, 1]), starts_of(list(map(len, targets))), flat))


def _end_components(rows: Rows) -> tuple[Indices, Mask]:
    """For each state the first of its end component, or itself; and the rows that stay in one without earning."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    _, row_starts, entry_starts, targets = structure = _graph(rows).structure
    row_of = owners(entry_starts)
    sources = owners(row_starts)[row_of]
    inside = np.ones(row_starts[-1], dtype=bool)
    while True:
        kept = inside[row_of]
        edges = coo_matrix((np.ones(kept.sum()), (sources[kept], targets[kept])), (structure.size,) * 2)
        parts = connected_components(edges, connection="strong")[1]
        staying = inside & np.logical_and.reduceat(parts[sources] == parts[targets], entry_starts[:-1])
        if np.array_equal(staying, inside):
            return np.unique(parts, return_index=True)[1][parts][:-2], inside[:-2]
        inside = staying


def _collapsed(rows: Rows, leaders: list[int], inside: Mask) -> Rows:
    """The first state of an end component gets all the rows that leave it, perhaps none."""
    collapsed: Rows = [[] if leader == state else [Row(((leader, ONE),))] for state, leader in enumerate(leaders)]
    places, stays = [*leaders, OUT], iter(inside.tolist())
    for leader, own in zip(leaders, rows, strict=True):
        collapsed[leader] += [Row(tuple((places[t], w) for t, w in r.steps), r.earned) for r in own if not next(stays)]
    return collapsed


def _nearest_first(rows: Rows, goal: Mask) -> Rows:
    """Policy iteration starts from the first row of each state, so that one makes headway."""
    if all(len(own) == 1 for own in rows):
        return rows
    graph = _graph(rows)
    distances = graph.distances(np.ones_like(goal), goal, POSSIBLY)[graph.structure.targets]
    nearest = iter(np.minimum.reduceat(distances, graph.structure.entry_starts[:-1]).tolist())
    return [[row for _, _, row in sorted((next(nearest), n, row) for n, row in enumerate(own))] for own in rows]


def total_equations(rows: Rows, objective: Objective) -> Equations:
    """Afterwards every scheduler stops, or else earns without end and so is of no use in minimising."""
    least, everywhere = objective.direction == "min", np.ones(len(rows) + 2, dtype=bool)
    earning, out = np.arange(len(everywhere)) == len(rows), np.arange(len(everywhere)) > len(rows)
    if objective.op != "F":
        idle = _graph(rows).distances(everywhere, earning, Mode(least, False)) == NEVER
        rows = [[STOP] if is_idle else own for own, is_idle in zip(rows, idle.tolist(), strict=False)]
    if least == (objective.op == "F") and any(len(own) > 1 for own in rows):
        leaders, inside = _end_components(rows)
        rows = [own or [Row(((s, ONE),))] for s, own in enumerate(_collapsed(rows, leaders.tolist(), inside))]
    if objective.op in ("U", "I"):
        return Equations(rows if least else _nearest_first(rows, earning), [])
    finite = _graph([[Row(row.steps) for row in own] for own in rows]).almost_surely(everywhere, out, not least)
    is_finite = finite.tolist()
    doubtful = objective.op == "C" and not finite[:-2].all()
    assumed = list({row.earned for own in rows for row in own if row.earned}) if doubtful else []
    kept = [[row for row in own if all(is_finite[target] for target, _ in row.steps)] for own in rows]
    rows = [own if is_finite[state] else [STOP] for state, own in enumerate(kept)]
    return Equations(_nearest_first(rows, out) if finite[0] else None, assumed)


def long_run_equations(model: Quotient, rows: Rows) -> Rows:
    """A run ends by settling in an end component, for its gain.

    Each state of one has a second unknown, its bias. That of the first state is 0, and the gain takes its place.
    """
    plain = [[Row(row.steps) for row in own] for own in rows]
    firsts, inside = _end_components(plain)
    leaders, stays = firsts.tolist(), iter(inside.tolist())
    members = {state: kept for state, own in enumerate(rows) if (kept := [row for row in own if next(stays)])}
    unknown = {state: len(rows) + number for number, state in enumerate(members)}
    equations = _collapsed(plain, leaders, inside)
    for state, own in members.items():
        leader, balances = leaders[state], []
        for row in own:
            gain = unknown[leader], scaled(clock(model, row), -1)
            if state == leader:
                balances.append(Row((), row.earned, (*((unknown[t], w) for t, w in row.steps if t != leader), gain)))
            else:
                steps = tuple((OUT if t == leader else unknown[t], w) for t, w in row.steps)
                balances.append(Row(steps, row.earned, (gain,)))
        equations.append(balances)
        if state == leader:
            equations[state].append(Row(((unknown[state], ONE),)))
    return equations
