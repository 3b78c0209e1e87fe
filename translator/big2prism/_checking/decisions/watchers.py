"""Automata that follow a run, and remember what a property needs of its past."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from enum import Enum
from fractions import Fraction
from typing import NamedTuple, Protocol

from big2prism._checking.ltl.tableau import Duties, Tableau
from big2prism._language.rewards import Reward
from big2prism._markov.graph import Until
from big2prism._properties.syntax import Budget, Literal

Amounts = tuple[Fraction, ...]

_MEETS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt}


class Settled(Enum):
    """A watcher has WON for the one state in which its formula comes true. From then on, or if it fails, it is DONE."""

    WON = 0
    DONE = 1


class Spent(NamedTuple):
    steps: int
    amounts: Amounts


class _Run(NamedTuple):
    """A state of the tableau, and the number of the until that it must see fulfilled next."""

    duties: Duties
    awaited: int


class Runs(NamedTuple):
    """All the runs of the tableau, or once `committed`, those from one of them. `proven` have fulfilled every until
    since all last had, and the moment at which all have is a `flash`.
    """

    runs: frozenset[_Run]
    committed: bool = False
    proven: frozenset[_Run] = frozenset()
    flash: bool = False


Memory = Settled | Spent | Runs


class Watcher(Protocol):
    """States with the same letter look alike to it. A step tells it what was earned of each of its `rewards`."""

    letters: Sequence[int]
    rewards: Sequence[Reward]

    def first(self, letter: int) -> Memory: ...

    def after(self, memory: Memory, earned: Amounts, letter: int) -> Memory: ...

    def options(self, memory: Memory) -> list[Memory]:
        """What the chooser may turn the memory into, along with an action."""


class Reach:
    """Watches an until, with its bounds on steps and on rewards."""

    def __init__(self, until: Until, budgets: Sequence[Budget] = ()) -> None:
        self.letters: Sequence[int] = (until.through + 2 * until.goal).tolist()
        self.rewards: Sequence[Reward] = [budget.reward for budget in budgets if budget.reward]
        self._until = until
        self._bounds = [(b.relation, Fraction(b.amount.value)) for b in budgets if isinstance(b.amount, Literal)]

    def first(self, letter: int) -> Memory:
        return self._arrive(0, (Fraction(0),) * len(self._bounds), letter)

    def after(self, memory: Memory, earned: Amounts, letter: int) -> Memory:
        assert isinstance(memory, Spent)
        return self._arrive(memory.steps + 1, tuple(map(operator.add, memory.amounts, earned)), letter)

    def options(self, memory: Memory) -> list[Memory]:
        return [memory]

    def _arrive(self, steps: int, amounts: Amounts, letter: int) -> Memory:
        until, kept, all_met = self._until, [], True
        for amount, (relation, bound) in zip(amounts, self._bounds, strict=True):
            met = _MEETS[relation](amount, bound)
            if relation[0] == "<" and not met:
                return Settled.DONE
            all_met &= met
            # Amounts past a lower bound are all as good.
            kept.append(bound + 1 if relation[0] == ">" and met else amount)
        if letter & 2 and all_met and steps >= until.lower:
            return Settled.WON
        if not letter & 1 or steps == until.upper:
            return Settled.DONE
        return Spent(min(steps, int(until.lower)) if until.upper is None else steps, tuple(kept))


class Recurrence:
    """Watches any path formula, by Courcoubetis and Yannakakis's construction. The chooser may commit to one run of
    the tableau at any time, and the formula holds if flashes then never cease. So it serves only to maximise.
    """

    def __init__(self, tableau: Tableau) -> None:
        self.letters: Sequence[int] = tableau.letters
        self.rewards: Sequence[Reward] = ()
        self._tableau = tableau

    def first(self, letter: int) -> Memory:
        return self.after(Runs(frozenset([_Run(self._tableau.start, 0)])), (), letter)

    def after(self, memory: Memory, earned: Amounts, letter: int) -> Memory:
        assert isinstance(memory, Runs)
        untils, runs, proven = self._tableau.untils, set(), set()
        for run in memory.runs:
            for move in self._tableau.moves(run.duties, letter):
                if not move.later:
                    return Settled.WON
                awaited = next((n for n in range(run.awaited, len(untils)) if untils[n] in move.postponed), None)
                runs.add(following := _Run(move.later, awaited or 0))
                if memory.committed and (awaited is None or run in memory.proven):
                    proven.add(following)
        if not runs:
            return Settled.DONE
        flash = proven == runs
        return Runs(frozenset(runs), memory.committed, frozenset(() if flash else proven), flash)

    def options(self, memory: Memory) -> list[Memory]:
        assert isinstance(memory, Runs)
        return [memory, *(() if memory.committed else (Runs(frozenset([run]), True) for run in memory.runs))]
