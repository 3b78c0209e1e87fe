"""Decides whether a property holds on all of a box: by proof where there is a method, and else by samples."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from big2prism._markov.intervals import Box, centre, corners
from big2prism._properties.scalars import COMPARISONS, CONNECTIVES, compute
from big2prism._properties.syntax import Literal, Node, Operation, Query
from big2prism._synthesis.objective import UnsupportedError, depends_on_weights
from big2prism._synthesis.problem import Problem

HOLDS, FAILS, UNKNOWN = "holds", "fails", "unknown"
# Unknown as well, and cutting the box will not help: its values are the threshold, to within rounding.
TIED = "tied"

Judge = Callable[[Box], str]

_FEWEST_SAMPLED_BOXES = 64


def _verdict(truth: object) -> str:
    return HOLDS if truth else FAILS


def proving_judge(problem: Problem, formula: Node, symbols: set[str]) -> Judge:
    """Adds the symbols that matter to `symbols`. Raises UnsupportedError if there is no sound method."""
    if not depends_on_weights(formula) or _follows_from_graph(problem, formula):
        verdict = _verdict(problem.check(formula, centre(problem.box)))
        return lambda box: verdict
    if isinstance(formula, Operation) and formula.op in CONNECTIVES:
        return _combined(formula, [proving_judge(problem, operand, symbols) for operand in formula.operands])
    if not isinstance(formula, Query) or not isinstance(formula.threshold, Literal):
        raise UnsupportedError("arithmetic or filters over queries")
    bounds = problem.bounds(formula)
    if not bounds.symbols:
        verdict = _verdict(problem.check(formula, centre(problem.box)))
        return lambda box: verdict
    symbols |= bounds.symbols
    threshold, compare = formula.threshold.value, COMPARISONS[formula.relation]
    worst_is_upper = "<" in formula.relation

    def judge(box: Box) -> str:
        worst = bounds.bound(box, worst_is_upper)
        if compare(worst, threshold):
            return HOLDS
        best = bounds.bound(box, not worst_is_upper)
        if not compare(best, threshold):
            return FAILS
        return TIED if abs(worst - best) <= 4 * bounds.slack * abs(float(threshold)) + 1e-290 else UNKNOWN

    return judge


def _follows_from_graph(problem: Problem, formula: Node) -> bool:
    """With positive weights, whether a probability is 0 or 1 is the same for all of them."""
    if not isinstance(formula, Query) or not isinstance(formula.threshold, Literal) or depends_on_weights(formula.body):
        return False
    return formula.threshold.value in ((0, 1) if formula.operator != "R" else ())


def _combined(formula: Operation, parts: list[Judge]) -> Judge:
    def judge(box: Box) -> str:
        verdicts = [part(box) for part in parts]
        # Each connective of two operands is settled if it is at all four guesses; & and | of more are monotone.
        guesses = [(False, False), (True, True), (False, True), (True, False)]
        outcomes = {
            compute(formula, *(guess[n % 2] if v in (UNKNOWN, TIED) else v == HOLDS for n, v in enumerate(verdicts)))
            for guess in guesses
        }
        return _verdict(outcomes.pop()) if len(outcomes) == 1 else UNKNOWN if UNKNOWN in verdicts else TIED

    return judge


def share(box: Box, whole: Box) -> Fraction:
    part = Fraction(1)
    for name, (low, high) in whole.items():
        part *= (box[name][1] - box[name][0]) / (high - low)
    return part


def sampling_judge(problem: Problem) -> Judge:
    @cache
    def sample(*values: Fraction) -> str:
        return _verdict(problem.check(problem.formula, dict(zip(problem.box, values, strict=True))))

    def judge(box: Box) -> str:
        if share(box, problem.box) * _FEWEST_SAMPLED_BOXES > 1:
            return UNKNOWN
        first = sample(*centre(box).values())
        return first if all(sample(*corner.values()) == first for corner in corners(box)) else UNKNOWN

    return judge
