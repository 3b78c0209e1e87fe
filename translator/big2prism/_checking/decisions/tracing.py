"""Paths under the optimal strategy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from big2prism._checking.decisions.objectives import Objective, product_for
from big2prism._checking.decisions.planning import Optimal
from big2prism._checking.decisions.process import Process
from big2prism._checking.decisions.setting import Setting
from big2prism._checking.decisions.totals import optimum
from big2prism._checking.decisions.watchers import Settled
from big2prism._checking.results import Witness
from big2prism._checking.witness import likeliest_path, target_of, witness
from big2prism._markov.names import Names
from big2prism._properties.syntax import Query

_MOST_STEPS_SHOWN = 30


class _Moment(NamedTuple):
    state: int
    spent: int


def _steps(process: Process, choice: int) -> Iterator[tuple[float, int]]:
    process.tick("looking for a trace")
    row = slice(*process.structure.entry_starts[choice : choice + 2])
    return zip(process.matrix.data[row].tolist(), process.structure.targets[row].tolist(), strict=True)


def _heading(negated: bool, chance: float) -> str:
    target = "a violation" if negated else "the target"
    return f"a most likely path to {target} under the optimal strategy, with probability {chance:.6g}"


def optimal_witness(setting: Setting, query: Query, found: Optimal, names: Names) -> Witness:
    """Where no path leads to a target, it shows how the strategy starts."""
    process, plan, until = setting.process, found.plan, target_of(setting.checker, query)
    counted = int(max(plan.horizon, until.lower, until.upper or 0)) if until else plan.horizon

    def onward(moment: _Moment) -> list[tuple[float, _Moment]]:
        steps = _steps(process, process.firsts[moment.state] + plan.choice(*moment))
        return [(chance, _Moment(target, min(moment.spent + 1, counted))) for chance, target in steps]

    likeliest = None
    if until and (query.operator != "P" or found.values[0][0] != until.negated):
        hopeful = until.through & ~process.graph.unable_to_reach(until.goal, until.through)
        likeliest = likeliest_path(
            _Moment(0, 0),
            lambda moment: onward(moment) if hopeful[moment.state] and moment.spent != until.upper else [],
            lambda moment: until.goal[moment.state] and moment.spent >= until.lower,
        )
    if until and likeliest:
        path, heading = likeliest[0], _heading(until.negated, likeliest[1])
    else:
        path = [_Moment(0, 0)]
        most = min(plan.horizon + 1, _MOST_STEPS_SHOWN) if found.by_steps else _MOST_STEPS_SHOWN
        while len(path) <= most and (found.by_steps or path[-1] not in path[:-1]):
            path.append(max(onward(path[-1]), key=lambda step: step[0])[1])
        missed = f", which never reaches {'a violation' if until.negated else 'the target'}" if until else ""
        heading = f"the first steps of the optimal strategy{missed}, each with its likeliest outcome"
    taken = [plan.choice(*moment) for moment in path]
    return witness(setting.layout.chain, names, heading, [moment.state for moment in path], taken)


def budget_witness(setting: Setting, query: Query, names: Names) -> Witness:
    """The optimal strategy knows what has been earned, so the path is found in the product."""
    objective = Objective(setting, query, query.direction == "max", clocked=True)
    product = product_for(setting, [objective])
    process, won = product.process, product.settled(0, Settled.WON)
    choices = optimum(process, objective.gains(product, 0), objective.maximise, ~process.everywhere).choices
    likeliest = likeliest_path(0, lambda pair: _steps(process, choices[pair]), lambda pair: won[pair])
    if likeliest is None:
        return Witness("no trace: under the optimal strategy, no path gets there within the bounds", ())
    pairs, chance = likeliest
    states, taken = product.origins[pairs].tolist(), product.numbers[choices[pairs]].tolist()
    return witness(setting.layout.chain, names, _heading(objective.complemented, chance), states, taken)
