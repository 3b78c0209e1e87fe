"""Shrinks a chain for one query, by merging states that behave alike whatever the weights are."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._language.instances import Weight
from big2prism._language.rewards import Reward
from big2prism._language.values import Formula
from big2prism._markov.chain import DEADLOCK, Chain, Choice
from big2prism._markov.sparse import Mask
from big2prism._synthesis.objective import Target

# A sum of atoms, each by its number and with a factor. Atom 0 is the number 1.
Sum = tuple[tuple[int, Fraction], ...]

_ONE: Sum = ((0, Fraction(1)),)
_MOST_REFINEMENT_WORK = 30_000_000


class Row(NamedTuple):
    """A choice, with the weight (not yet a probability) that leads to each target."""

    steps: tuple[tuple[int, Sum], ...]
    reward: Sum


class Quotient(NamedTuple):
    """State 0 is initial. An atom is a symbolic weight or reward without its constant factor."""

    kind: str
    atoms: list[Weight]
    rows: list[list[Row]]
    rewards: list[Sum]
    through: Mask
    goal: Mask


def _without_factor(weight: Weight) -> tuple[Weight, Fraction]:
    factor = Fraction(1)
    while isinstance(weight, Formula) and (weight.op == "*" or (weight.op == "/" and weight.type == "float")):
        left, right = weight.operands
        if weight.op == "*" and isinstance(right, Formula):
            left, right = right, left
        if not isinstance(left, Formula) or not isinstance(right, int | Fraction) or right <= 0:
            break
        weight, factor = left, factor * right if weight.op == "*" else factor / right
    return (weight, factor) if isinstance(weight, Formula) else (Fraction(1), weight)


def _added(terms: Iterable[tuple[int, Fraction]]) -> Sum:
    factors: dict[int, Fraction] = {}
    for atom, factor in terms:
        factors[atom] = factors[atom] + factor if atom in factors else factor
    return tuple(sorted(term for term in factors.items() if term[1]))


class _Shapes:
    """The rows of each shape of the chain, with positions for targets. The last shape is a plain loop."""

    def __init__(self, chain: Chain, reward: Reward | None) -> None:
        self._chain = chain
        self.atoms: dict[Weight, int] = {Fraction(1): 0}
        self._terms: dict[Weight, tuple[int, Fraction]] = {}
        reward = reward or Reward("", Fraction(0), {}, {})
        self.rows = [
            [
                self._row(c, Fraction(0) if choices is DEADLOCK else reward.by_action.get(c.action, Fraction(0)))
                for c in choices
            ]
            for choices in (*chain.shapes, DEADLOCK)
        ]
        self.rewards = [
            _added(map(self._term, [reward.everywhere, *(reward.by_label.get(n, Fraction(0)) for n in labels)]))
            for labels in chain.label_sets
        ]

    def _term(self, weight: Weight) -> tuple[int, Fraction]:
        if weight not in self._terms:
            atom, factor = _without_factor(weight)
            self._terms[weight] = self.atoms.setdefault(atom, len(self.atoms)), factor
        return self._terms[weight]

    def _row(self, choice: Choice, reward: Weight) -> Row:
        instances = self._chain.instances
        sums = [
            _added(
                (atom, factor * count)
                for fired, count in firing
                for atom, factor in [self._term(instances[fired].weight)]
            )
            for firing in choice.firings
        ]
        steps = zip(choice.positions, (weight or _ONE for weight in sums), strict=True)
        return Row(tuple(steps), _added([self._term(reward)]))


def _blocks(
    shapes: _Shapes, shape_of: list[int], successors: list[list[int]], first: list[object], normalised: bool
) -> list[int]:
    """The coarsest refinement of `first` in which the states of a block have the same weights into each block."""
    scale = math.lcm(*(f.denominator for rows in shapes.rows for row in rows for _, sum_ in row.steps for _, f in sum_))
    kinds: dict[Sum, int] = {}
    whole_rows = [
        [
            (
                kinds.setdefault(row.reward, len(kinds)),
                [(p, a, int(f * scale)) for p, sum_ in row.steps for a, f in sum_],
            )
            for row in rows
        ]
        for rows in shapes.rows
    ]
    width = len(shapes.atoms)

    def signature(state: int) -> object:
        choices, targets = [], successors[state]
        for reward, terms in whole_rows[shape_of[state]]:
            totals: dict[int, int] = {}
            for position, atom, factor in terms:
                key = blocks[targets[position]] * width + atom
                totals[key] = totals.get(key, 0) + factor
            common = math.gcd(*totals.values()) if normalised else 1
            choices.append((reward, frozenset([(key, total // common) for key, total in totals.items()])))
        return blocks[state], frozenset(choices)

    signatures, count = first, 0
    for _ in range(1 + _MOST_REFINEMENT_WORK // (3 * len(first) + sum(map(len, successors)))):
        numbers: dict[object, int] = {}
        blocks = [numbers.setdefault(found, len(numbers)) for found in signatures]
        if len(numbers) in (count, len(blocks)):
            return blocks
        signatures, count = [signature(state) for state in range(len(blocks))], len(numbers)
    return list(range(len(first)))


def quotient(chain: Chain, target: Target, reward: Reward | None) -> Quotient:
    shapes = _Shapes(chain, reward)
    final = target.final.tolist()
    states, numbers, successors = [0], {0: 0}, []
    for state in states:
        targets = [state] if final[state] else chain.successors(state)
        for successor in targets:
            if numbers.setdefault(successor, len(states)) == len(states):
                states.append(successor)
        successors.append([numbers[successor] for successor in targets])
    shape_of = [-1 if final[state] else chain.shape_of[state] for state in states]
    rewards = [() if final[state] else shapes.rewards[chain.labels_of[state]] for state in states]
    through, goal = target.through[states], target.goal[states]
    first: list[object] = list(zip(through.tolist(), goal.tolist(), rewards, strict=True))
    blocks = _blocks(shapes, shape_of, successors, first, chain.kind != "ctmc")
    leaders = np.unique(blocks, return_index=True)[1].tolist()

    def merged(row: Row, state: int) -> Row:
        terms: dict[int, list[tuple[int, Fraction]]] = {}
        for position, weight in row.steps:
            terms.setdefault(blocks[successors[state][position]], []).extend(weight)
        is_certain = len(terms) == 1 and chain.kind != "ctmc"
        return Row(tuple((block, _ONE if is_certain else _added(terms[block])) for block in sorted(terms)), row.reward)

    rows = [list({merged(row, state): None for row in shapes.rows[shape_of[state]]}) for state in leaders]
    return Quotient(
        chain.kind, list(shapes.atoms), rows, [rewards[s] for s in leaders], through[leaders], goal[leaders]
    )
