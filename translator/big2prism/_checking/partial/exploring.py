"""Explores the states that some formulas need, and no others."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import cast

from big2prism._base.terminal import show_exploration
from big2prism._checking.partial.needs import Need, merged, need_of, operands_of, speaks_of_numbers
from big2prism._jobs.child import Deadline
from big2prism._language.rewards import tally_amount
from big2prism._markov import chain as chains
from big2prism._markov.chain import Chain
from big2prism._markov.exploration import Exploration
from big2prism._markov.pipeline import Pipeline
from big2prism._properties.scalars import compute
from big2prism._properties.syntax import DEADLOCK, INIT, Count, Label, Literal, Node, Operation, Scalar, descendants

STATES_PER_TICK = 32


class Probe:
    """Looks at single states, to see whether a need goes on from them."""

    def __init__(self, exploration: Exploration, need: Need) -> None:
        self._exploration = exploration
        self._need = need
        parts = {*descendants(need.through), *descendants(need.goal)}
        # The values of these are not among the labels of a state.
        self._others = [p for p in parts if isinstance(p, Count) or (isinstance(p, Label) and p.number < 0)]
        self._known: dict[tuple[tuple[int, ...], tuple[Scalar, ...]], tuple[bool, bool]] = {}

    def goes_on(self, state: int, depth: float) -> bool:
        others = tuple([self._other(part, state) for part in self._others])
        key = self._exploration.labels(state), others
        if key not in self._known:
            values = dict(zip(self._others, others, strict=True))
            through, goal = (bool(_value(node, key[0], values)) for node in (self._need.through, self._need.goal))
            self._known[key] = through, goal
        through, goal = self._known[key]
        return through and (not goal or depth < self._need.wait)

    def _other(self, part: Count | Label, state: int) -> Scalar:
        exploration = self._exploration
        if isinstance(part, Count):
            assert part.reward
            amounts = (tally_amount(t, exploration.occurrences(state, t.pattern)) for t in part.reward.tallies)
            return sum(int(cast(Fraction, amount)) for amount in amounts)
        if part.number == INIT:
            return state == 0
        assert part.number == DEADLOCK
        return exploration.choices(exploration.expand(state)[0]) is chains.DEADLOCK


def _value(node: Node, labels: tuple[int, ...], others: dict[Count | Label, Scalar]) -> Scalar:
    if isinstance(node, Literal):
        return node.value
    if isinstance(node, Count | Label):
        return node.number in labels if isinstance(node, Label) and node.number >= 0 else others[node]
    assert isinstance(node, Operation)
    if node.op == "?":
        return _value(node.operands[1 if _value(node.operands[0], labels, others) else 2], labels, others)
    return compute(node, *(_value(operand, labels, others) for operand in node.operands))


@contextmanager
def continuing(pipeline: Pipeline) -> Iterator[Exploration]:
    """The exploration that questions on this model share."""
    try:
        yield pipeline.exploration
    except (KeyboardInterrupt, MemoryError):
        # These may leave a state half expanded.
        vars(pipeline).pop("exploration", None)
        raise


def explore_for(pipeline: Pipeline, formulas: Sequence[Node], numbered: bool, deadline: Deadline) -> Chain:
    """A chain in whose initial state the formulas have their values. If `numbered`, or if they speak of the numbers
    of states, those are as in the whole chain.
    """
    continuous = pipeline.definition.markov_kind in ("ctmc", "ma")
    formulas = list(dict.fromkeys(formulas))
    wanted = merged({need_of(part, continuous): None for formula in formulas for part in operands_of(formula)})
    needs = list(dict.fromkeys(wanted.values()))
    if pipeline.is_explored or any(need.is_everything for need in needs):
        return pipeline.explore_until(deadline)
    numbered = numbered or any(map(speaks_of_numbers, formulas))
    with continuing(pipeline) as exploration:
        if numbered and exploration.expanded:
            exploration = pipeline.explorer()
        search = _Search(exploration, numbered, deadline)
        with exploration.running():
            for need in needs:
                search.meet(need)
        chain = exploration.chain()
    if search.is_in_order and not chain.frontier:
        return pipeline.adopt(chain)
    chain.warn_of_order_dependence()
    chain.warn_of_timeless_cycle()
    return chain


class _Search:
    """Breadth first. To keep the numbering, it expands all states with lower numbers before each that is needed."""

    def __init__(self, exploration: Exploration, numbered: bool, deadline: Deadline) -> None:
        self._exploration = exploration
        self._numbered = numbered
        self._deadline = deadline
        self._visits = 0
        self.is_in_order = not exploration.expanded

    def meet(self, need: Need) -> None:
        probe, sees_deadlocks = Probe(self._exploration, need), need.sees_deadlocks
        layer, seen, depth = [0], {0}, 0
        while layer and depth < need.depth:
            successors: set[int] = set()
            for state in layer:
                self._tick(need)
                if sees_deadlocks:
                    self._expand(state, need)
                if probe.goes_on(state, depth):
                    successors.update(self._expand(state, need))
            layer, depth = sorted(successors - seen), depth + 1
            seen.update(layer)

    def _expand(self, state: int, need: Need) -> list[int]:
        exploration = self._exploration
        while self._numbered and exploration.expanded < state:
            self._tick(need)
            exploration.expand(exploration.expanded)
        self.is_in_order = self.is_in_order and state <= exploration.expanded
        return exploration.expand(state)[1]

    def _tick(self, need: Need) -> None:
        self._visits += 1
        if self._visits % STATES_PER_TICK == 0:
            self._deadline.remaining()
            show_exploration(self._exploration.expanded, self._exploration.known)
            if need.depth == math.inf:
                self._exploration.watch_growth()
