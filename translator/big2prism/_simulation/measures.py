"""What a property measures on one run.

Discrete time is continuous time in which each state lasts 1, so one loop serves both.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import cast

from big2prism._language.rewards import Reward
from big2prism._properties.scalars import compute
from big2prism._properties.syntax import (
    DEADLOCK,
    INIT,
    Filter,
    Label,
    Literal,
    Node,
    Operation,
    Query,
    Scalar,
    StateNumber,
    Temporal,
    children,
    is_path,
)
from big2prism._simulation.walk import UNIFORM_CHOICES, Draw, Stop, Walk

_NEEDS_CHECK = "check answers this"


def _evaluated(node: Node, walk: Walk, stop: Stop) -> Scalar:
    if isinstance(node, Literal):
        return node.value
    if isinstance(node, Label):
        if node.number == INIT:
            return walk.is_initial(stop)
        return not stop.moves if node.number == DEADLOCK else node.number in stop.labels
    assert isinstance(node, Operation)
    if node.op == "?":
        return _evaluated(node.operands[1 if _evaluated(node.operands[0], walk, stop) else 2], walk, stop)
    return compute(node, *[_evaluated(operand, walk, stop) for operand in node.operands])


class Measure(ABC):
    @abstractmethod
    def sample(self, walk: Walk, draw: Draw) -> float:
        """Makes a run. A walk serves one measure only, which keeps what it knows of a stop in its note."""


class Next(Measure):
    def __init__(self, operand: Node) -> None:
        self._operand = operand

    def sample(self, walk: Walk, draw: Draw) -> float:
        stop = walk.start()
        if stop.moves:
            stop = walk.follow(stop.pick(draw))
        if stop.note is None:
            stop.note = float(_evaluated(self._operand, walk, stop))
        return cast(float, stop.note)


class Until(Measure):
    def __init__(self, left: Node, right: Node, lower: Fraction, upper: Fraction) -> None:
        self._operands = left, right
        self._lower, self._upper = float(lower), float(upper)

    def sample(self, walk: Walk, draw: Draw) -> float:
        lower, upper, timed = self._lower, self._upper, walk.timed
        stop, now = walk.start(), 0.0
        while True:
            if stop.note is None:
                stop.note = [_evaluated(operand, walk, stop) for operand in self._operands]
            left, right = stop.note
            if right and now >= lower:
                return 1.0
            if not left:
                return 0.0
            if not stop.moves:
                return float(right)
            now += stop.sojourn(draw) if timed else 1.0
            if right and now > lower:
                return 1.0
            if now > upper:
                return 0.0
            stop = walk.follow(stop.pick(draw))


class Negated(Measure):
    def __init__(self, measure: Measure) -> None:
        self._measure = measure

    def sample(self, walk: Walk, draw: Draw) -> float:
        return 1.0 - self._measure.sample(walk, draw)


class Earning(Measure):
    """The reward of the state at a moment, or all that is earned until then."""

    def __init__(self, reward: Reward, end: Fraction, cumulative: bool) -> None:
        self._everywhere = float(cast(Fraction, reward.everywhere))
        self._by_label = {label: float(cast(Fraction, value)) for label, value in reward.by_label.items()}
        self._by_action = {action: float(cast(Fraction, value)) for action, value in reward.by_action.items()}
        self._end = float(end)
        self._cumulative = cumulative

    def extremes(self, timed: bool) -> tuple[float, float]:
        """No run earns less or more. Nothing bounds the number of steps that a CTMC takes in a given time."""

        def extreme(sign: int) -> float:
            state = sign * self._everywhere + math.fsum([max(sign * value, 0) for value in self._by_label.values()])
            if not self._cumulative:
                return sign * state
            action = max([0.0, *(sign * value for value in self._by_action.values())])
            return sign * (math.inf if timed and action and self._end else (state + action) * self._end)

        return extreme(-1) + 0.0, extreme(1) + 0.0

    def sample(self, walk: Walk, draw: Draw) -> float:
        end, timed, by_action = self._end, walk.timed, self._by_action
        stop, now, total = walk.start(), 0.0, 0.0
        while True:
            if stop.note is None:
                stop.note = self._everywhere + math.fsum([self._by_label.get(label, 0.0) for label in stop.labels])
            stay = math.inf if not stop.moves else stop.sojourn(draw) if timed else 1.0
            if now + stay > end:
                return cast(float, total + stop.note * (end - now) if self._cumulative else stop.note)
            now += stay
            move = stop.pick(draw)
            total += stop.note * stay + by_action.get(move.action, 0.0)
            stop = walk.follow(move)


def measure_of(written: Node, resolved: Node) -> Measure:
    """Raises an InputError that says why, if runs of finite length cannot estimate the property."""
    if not isinstance(resolved, Query) or resolved.operator not in "PR":
        raise written.place.error(f"sim estimates P=? [ ] and R=? [ ] only; {_NEEDS_CHECK}")
    operator, body = resolved.operator, resolved.body
    if resolved.relation:
        raise resolved.place.error(f"runs cannot decide a threshold; ask for {operator}=? and read the interval")
    if resolved.direction:
        raise resolved.place.error(
            f"runs cannot find {operator}{resolved.direction}, but check can; {operator}=? estimates the value "
            f"under uniformly random choices ({UNIFORM_CHOICES})"
        )
    if operator == "P":
        return _path_measure(body)
    assert isinstance(body, Temporal) and resolved.reward is not None
    end = body.bounds()[1]
    if body.op not in "CI" or end is None:
        raise body.place.error(f"a run has to end, so sim estimates the rewards C<=k and I=k only; {_NEEDS_CHECK}")
    return Earning(resolved.reward, end, body.op == "C")


def _path_measure(path: Node) -> Measure:
    place = path.place
    if isinstance(path, Operation) and path.op == "!":
        return Negated(_path_measure(path.operands[0]))
    if not isinstance(path, Temporal) or any(map(is_path, path.operands)):
        raise place.error("sim estimates a single X, F, G, U, W or R, and this formula has several")
    for operand in path.operands:
        _require_plain(operand)
    if path.op == "X":
        return Next(path.operands[0])
    lower, upper = path.bounds()
    if upper is None:
        raise place.error(
            f"a run has to end, so sim needs an upper bound, as in {path.op}<=100; {_NEEDS_CHECK} as it is"
        )
    if path.op == "W" and lower:
        raise place.error("sim estimates W with an upper bound only")
    left, right = Literal(place, True), path.operands[-1]
    if path.op in "FU":
        return Until(path.operands[0] if path.op == "U" else left, right, lower, upper)
    not_first, not_last = (Operation(place, "!", (operand,)) for operand in (path.operands[0], right))
    dual = {
        "G": (left, not_last),
        "R": (not_first, not_last),
        "W": (not_last, Operation(place, "&", (not_first, not_last))),
    }
    return Negated(Until(*dual[path.op], lower, upper))


def _require_plain(node: Node) -> None:
    if isinstance(node, StateNumber):
        raise node.place.error(f"states have no numbers without the state space, so use labels; {_NEEDS_CHECK}")
    if isinstance(node, Query | Filter):
        raise node.place.error(f"one run cannot answer a query within a query; {_NEEDS_CHECK}")
    for child in children(node):
        _require_plain(child)
