"""Splits a path formula into what it asks of this state and what it leaves to the next."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from big2prism._markov.sparse import Mask
from big2prism._properties.paths import as_until, negation
from big2prism._properties.syntax import Node, Operation, Temporal, is_path

_MOST_MOVES = 2_000

# Numbers of subformulas, all of which must hold.
Duties = frozenset[int]


class Move(NamedTuple):
    """One way to satisfy some formulas. A path may not leave the same until `postponed` for ever."""

    later: Duties = frozenset()
    postponed: Duties = frozenset()


class _Part(NamedTuple):
    """A subformula with its negations pushed inwards. `op` is & | X U or R, or "" for the atom `operands[0]`."""

    op: str
    operands: tuple[int, ...]


class Tableau:
    """States in which the same state formulas hold have the same letter."""

    def __init__(self, path: Node, mask: Callable[[Node], Mask]) -> None:
        self._place = path.place
        self._mask = mask
        self._atoms: list[Mask] = []
        self._parts: list[_Part] = []
        self._numbers: dict[tuple[Node, bool], int] = {}
        self._moves: dict[tuple[int, int], list[Move]] = {}
        self.start: Duties = frozenset([self._number(path, True)])
        self._truths, letters = np.unique(np.array(self._atoms).T, axis=0, return_inverse=True)
        self.letters: list[int] = letters.ravel().tolist()
        self.untils = [number for number, part in enumerate(self._parts) if part.op == "U"]

    def _number(self, node: Node, positive: bool) -> int:
        if (node, positive) not in self._numbers:
            self._parts.append(self._part(node, positive))
            self._numbers[node, positive] = len(self._parts) - 1
        return self._numbers[node, positive]

    def _part(self, node: Node, positive: bool) -> _Part:
        if not is_path(node):
            self._atoms.append(self._mask(node) == positive)
            return _Part("", (len(self._atoms) - 1,))
        assert isinstance(node, Operation | Temporal)
        op, operands = node.op, node.operands
        if isinstance(node, Temporal) and op != "X":
            until, negated = as_until(node)
            op, operands, positive = "U", until.operands, positive != negated
        elif op == "!":
            op, positive = "&", not positive
        elif op == "=>":
            op, operands = "|", (negation(operands[0]), operands[1])
        elif op == "<=>":
            op, operands = "&", tuple(Operation(node.place, "=>", pair) for pair in (operands, operands[::-1]))
        if not positive:
            op = {"&": "|", "|": "&", "U": "R", "X": "X"}[op]
        return _Part(op, tuple(self._number(operand, positive) for operand in operands))

    def moves(self, duties: Iterable[int], letter: int) -> list[Move]:
        return reduce(self._both, (self._moves_of(duty, letter) for duty in duties), [Move()])

    def _moves_of(self, number: int, letter: int) -> list[Move]:
        if (number, letter) not in self._moves:
            self._moves[number, letter] = self._expand(number, letter)
        return self._moves[number, letter]

    def _expand(self, number: int, letter: int) -> list[Move]:
        op, operands = self._parts[number]
        if not op:
            return [Move()] if self._truths[letter, operands[0]] else []
        if op == "X":
            return [Move(frozenset(operands))]
        if op == "&":
            return self.moves(operands, letter)
        options, itself = [self._moves_of(operand, letter) for operand in operands], frozenset([number])
        if op == "U":
            options[0] = self._both(options[0], [Move(itself, itself)])
        elif op == "R":
            options = [self._both(options[1], [*options[0], Move(itself)])]
        return self.easiest([move for option in options for move in option])

    def _both(self, ones: list[Move], others: list[Move]) -> list[Move]:
        return self.easiest([Move(a.later | b.later, a.postponed | b.postponed) for a in ones for b in others])

    def easiest(self, moves: list[Move]) -> list[Move]:
        """Without those that ask all that another does."""
        if len(moves) > _MOST_MOVES:
            raise self._place.error(f"this formula can go on in more than the limit of {_MOST_MOVES:,} ways at once")
        kept: list[Move] = []
        for move in sorted(moves, key=lambda move: len(move.later) + len(move.postponed)):
            if not any(other.later <= move.later and other.postponed <= move.postponed for other in kept):
                kept.append(move)
        return kept
