"""Picks the questions that differ only in a bound, and answers them in one pass where that is sooner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from big2prism._checkers.questions import Answer, Question, Rewards, Span, Watch
from big2prism._checkers.transient import Transient
from big2prism._markov.sparse import Numbers, Structure

# Rough costs, in units of what Storm takes for one entry of the matrix in one step.
_OUR_COST_PER_ENTRY = 1
_OUR_COST_PER_STEP = 6_000
_OUR_COST_TO_START = 50_000_000
_STORMS_COST_PER_STEP = 50


class _Series(NamedTuple):
    """What its questions have in common. `length` is that of an until with a lower bound."""

    op: str
    direction: str
    reward: str | None
    everywhere: bool
    length: Fraction | None
    sets: tuple[bytes, ...]


def shared_answers(
    structure: Structure,
    entries: Numbers,
    questions: Sequence[Question],
    rewards: Mapping[str | None, Rewards],
    watch: Watch,
) -> dict[int, Answer]:
    """By the position of the question. The others are left to Storm."""
    members: dict[_Series, dict[int, Span]] = {}
    for number, question in enumerate(questions):
        if (span := question.span) and not question.exact and not question.strategy:
            length = span.upper - span.lower if span.lower else None
            sets = tuple(np.packbits(mask).tobytes() for mask in (span.through, span.goal) if mask is not None)
            series = _Series(span.op, question.direction, question.reward, question.everywhere, length, sets)
            members.setdefault(series, {})[number] = span
    answers: dict[int, Answer] = {}
    for series, spans in members.items():
        transient = Transient(structure, entries.floats(), series.direction, watch)
        must = any(questions[n].guaranteed for n in spans) or (series.op == "I" and transient.continuous)
        if must or _is_sooner(transient, list(spans.values())):
            bounds = [float(span.lower or span.upper) for span in spans.values()]
            if series.op == "U":
                rows = transient.until(next(iter(spans.values())), bounds, series.everywhere)
            else:
                recurrence = transient.earning(series.op, *(part.floats() for part in rewards[series.reward]))
                rows = transient.values(recurrence, bounds, series.everywhere)
            answers.update((n, Answer(row, error=transient.error)) for n, row in zip(spans, rows, strict=True))
    return answers


def _is_sooner(transient: Transient, spans: list[Span]) -> bool:
    """Storm takes a CTMC's steps at the pace of its loops too, such as that of a deadlock."""
    ends, size = [float(span.upper) for span in spans], len(transient.weights)
    our_pace, storms_pace = (transient.exits.max(), transient.totals.max()) if transient.continuous else (1, 1)
    ours = _OUR_COST_TO_START + our_pace * max(ends) * (_OUR_COST_PER_ENTRY * size + _OUR_COST_PER_STEP)
    return bool(ours < storms_pace * sum(ends) * (size + _STORMS_COST_PER_STEP))
