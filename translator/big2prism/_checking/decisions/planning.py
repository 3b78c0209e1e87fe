"""Finds the optimal strategy of one query."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from big2prism._checking.decisions.following import choices_by_step, stages
from big2prism._checking.decisions.jumps import Jumps
from big2prism._checking.decisions.long_run import long_run_optimum
from big2prism._checking.decisions.process import TIE, Process
from big2prism._checking.decisions.setting import Setting, body_op, without_delay
from big2prism._checking.decisions.totals import optimum
from big2prism._checking.results import Value, value_text
from big2prism._markov.names import Names
from big2prism._markov.policy import Plan
from big2prism._markov.sparse import Indices, Vector
from big2prism._markov.strategy import Row, Strategy
from big2prism._properties.paths import has_budget, is_next, is_timed, simple_path
from big2prism._properties.syntax import Multi, Node, Query

# Storm's iteration for the long run may never end, however small the model. Ours ends, but its matrices fill up.
_MOST_STATES_TO_FACTORISE = 5_000


class Optimal(NamedTuple):
    """`values[s][i]` is the value of state s at the step from which `plan` has it take its i-th choice."""

    plan: Plan
    values: list[list[Value]]
    by_steps: bool


def strategy_fault(formula: Node, model_kind: str) -> str | None:
    """Why no table by state and steps left holds the optimal strategy."""
    if isinstance(formula, Multi):
        return "a trade-off may need a strategy that draws lots"
    if not isinstance(formula, Query) or not formula.direction:
        return "a strategy needs an MDP, and a property like Pmax=? [ ... ] or Rmin=? [ ... ]"
    memory = {
        "all that was seen": model_kind == "pomdp",
        "the reward earned so far": has_budget(formula.body),
        "the time left": model_kind == "ma" and (is_timed(formula.body) or is_next(formula.body)),
        "the path so far": simple_path(formula.body) is None if body_op(formula) == "P" else len(body_op(formula)) > 1,
    }
    causes = (f"the best action depends on {what}" for what, needed in memory.items() if needed)
    return next((f"{cause}, so there is no one action for each state" for cause in causes), None)


def optimal(setting: Setting, query: Query, with_storm: bool) -> Optimal:
    if is_timed(query.body) or is_next(query.body):
        return _by_steps_left(setting, query, with_storm)
    checker = setting.checker
    values = checker.measured(query, checker.all_states)
    choices = _constant_choices(setting, query, values, with_storm) - setting.process.firsts
    return Optimal(Plan.constant(choices.tolist()), [[value] for value in values.tolist()], False)


def _constant_choices(setting: Setting, query: Query, values: Vector, with_storm: bool) -> Indices:
    process, op, maximise = setting.process, body_op(query), query.direction == "max"
    only_ours = isinstance(setting.model, Jumps) or setting.checker.exact or not with_storm
    if op == "S" and (only_ours or process.size <= _MOST_STATES_TO_FACTORISE):
        return long_run_optimum(process, setting.gains(query), setting.durations, maximise).choices
    if with_storm and op != "C" and not (values == np.inf).any():
        return np.asarray(process.firsts + setting.checker.strategy(query))
    until = setting.until(query)
    if until is None:
        return optimum(process, setting.gains(query), maximise, ~process.everywhere).choices
    moving = until.through & ~until.goal
    gains = setting.gains(query) if op == "F" else process.matrix @ until.goal.astype(float)
    halted = process.halted(~moving)
    return optimum(halted, gains * moving[process.state_of], maximise != until.negated, moving & (op == "F")).choices


def _by_steps_left(setting: Setting, query: Query, with_storm: bool) -> Optimal:
    """Goes back from the last step. A state keeps its choice while that is as good as any."""
    process, staged, sign = setting.process, stages(setting, query), 1 if query.direction == "max" else -1
    values, steps = staged.final, staged.steps
    endless = staged.until is not None and staged.until.upper is None
    choices = _constant_choices(setting, without_delay(query), values, with_storm) if endless else process.firsts
    changes: defaultdict[int, list[tuple[int, int, float]]] = defaultdict(list)

    def note(states: Indices, step: int) -> None:
        numbers = (choices - process.firsts)[states].tolist()
        for state, number, value in zip(states.tolist(), numbers, values[states].tolist(), strict=True):
            changes[state].append((step, number, value))

    for step in reversed(range(steps)):
        process.tick(f"the strategy for {steps - step:,} of {steps:,} steps")
        ahead = staged.gains + process.matrix @ values
        best = process.best(sign * ahead)
        better = sign * (ahead[best] - ahead[choices]) > TIE * np.abs(ahead[best])
        if endless or step < steps - 1:
            note(np.flatnonzero(better), step + 1)
        choices = np.where(better, best, choices)
        values = staged.settled(ahead[choices], step)
    note(np.arange(process.size), 0)
    columns = [list(zip(*reversed(changes[state]), strict=True)) for state in range(process.size)]
    starts, numbers, found = ([list(column[part]) for column in columns] for part in range(3))
    return Optimal(Plan(starts, numbers, max(steps - 1 + endless, 0)), found, True)


def _reached(process: Process, plan: Plan) -> list[list[bool]]:
    """For each part of each state's plan, whether a run can be there while it holds."""
    firsts = np.cumsum([0, *map(len, plan.steps)])
    reached, here = np.zeros(firsts[-1], dtype=bool), np.arange(process.size) == 0
    for step, (parts, choices) in enumerate(choices_by_step(process, plan, plan.horizon + 1)):
        taken = np.zeros(len(process.state_of))
        if step == plan.horizon:
            here = process.reachable(choices, here)
        reached[(firsts[:-1] + parts)[here]] = True
        taken[choices[here]] = 1
        here = taken @ process.matrix > 0
    return [part.tolist() for part in np.split(reached, firsts[1:-1])]


def as_strategy(setting: Setting, found: Optimal, names: Names) -> Strategy:
    chain, plan, rows = setting.layout.chain, found.plan, []
    total, exact = plan.horizon + 1, setting.checker.exact
    for state, reached in enumerate(_reached(setting.process, plan)):
        term, starts = chain.term(state), plan.steps[state]
        parts = zip(starts, [*starts[1:], total], plan.choices[state], found.values[state], reached, strict=True)
        for start, end, choice, value, is_reached in parts:
            action = names.action(chain.choices(state)[choice].action)
            text = value_text(value if exact else float(value), 10)
            span = (total - start, total - end + 1) if found.by_steps else (0, 0)
            rows.append(Row(state, choice, action, term, text, is_reached, *span))
    return Strategy.of(rows)
