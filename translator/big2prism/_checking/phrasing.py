"""Phrases a query so that both checkers parse it and neither loses digits."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

import numpy as np

from big2prism._checkers.questions import Question, Span
from big2prism._checking.formulas import Formulas
from big2prism._markov.graph import Until
from big2prism._markov.sparse import Mask
from big2prism._properties.paths import as_until, is_next, is_timed
from big2prism._properties.syntax import Node, Operation, Query, Temporal, is_path

OPPOSITE = {"min": "max", "max": "min", "": ""}


class Phrasing:
    """If `complemented`, the query's value is 1 minus the answer to `question`."""

    def __init__(self, formulas: Formulas, query: Query) -> None:
        self._formulas = formulas
        self._continuous = formulas.layout.chain.kind == "ctmc"
        self._labels: dict[str, Mask] = {}
        self._span: Span | None = None
        self.complemented = False
        # Storm takes no lower bound on steps without an upper one, so the wait is left to the caller.
        self.delay: Until | None = None
        body = query.body
        if query.operator == "S":
            text = self._label(formulas.mask(body))
        elif query.operator == "R":
            assert isinstance(body, Temporal)
            text = self._reward(body)
        elif (until := formulas.until(body)) is None:
            text = self._path(body)
        elif is_next(body):
            text = f"X {self._label(until.goal ^ until.negated)}"
        else:
            text = self._until(self._positive(until))
        direction = OPPOSITE[query.direction] if self.complemented else query.direction
        bounded = is_timed(body) and self.delay is None
        self.question = Question(
            query.operator, direction, text, self._labels, query.reward_name, bounded=bounded, span=self._span
        )

    def _label(self, mask: Mask) -> str:
        name = f"a{len(self._labels)}"
        self._labels[name] = mask
        return f'"{name}"'

    def _moment(self, bound: float) -> str:
        return format(Decimal(repr(float(bound))), "f") if self._continuous else str(int(bound))

    def _reward(self, body: Temporal) -> str:
        if body.op == "F":
            return f"F {self._label(self._formulas.mask(body.operands[0]))}"
        upper = body.bounds()[1]
        if body.op == "C" and upper == 0:
            return f"F {self._label(np.ones(self._formulas.graph.size, dtype=bool))}"
        self._span = None if upper is None else Span(body.op, Fraction(0), upper)
        return body.op if upper is None else f"{body.op}{'=' if body.op == 'I' else '<='}{self._moment(float(upper))}"

    def _positive(self, until: Until) -> Until:
        """Subtracting from 1 would lose the digits of a small probability, so it is the last resort."""
        if not until.negated:
            return until
        if not until.lower and until.upper is None and self._formulas.layout.chain.kind != "mdp":
            safe = self._formulas.graph.unable_to_reach(until.goal, until.through)
            return Until(~until.goal, safe, 0, None, False)
        if not until.lower and until.upper is not None and np.all(until.through):
            return Until(~until.goal, ~until.goal, until.upper, until.upper, False)
        self.complemented = True
        return until

    def _until(self, until: Until) -> str:
        if until.lower and until.upper is None:
            self.delay, until = until, until._replace(lower=0)
        if until.upper == 0:
            # Storm refuses a time bound of 0.
            until = until._replace(through=np.zeros_like(until.goal), upper=None)
        if self._continuous and until.lower and until.lower == until.upper:
            # No jump falls on the very moment. Storm also counts paths that left `through` for the goal before it.
            until = until._replace(goal=until.goal & until.through)
        if self._continuous and until.lower:
            hopeful = until.through & ~self._formulas.graph.unable_to_reach(until.goal, until.through)
            # Storm fails if there is no state to wait in.
            until = until if hopeful.any() else Until(hopeful, hopeful, 0, None, False)
        lower = self._moment(until.lower)
        if until.upper is None:
            bounds = f">={lower}" if until.lower else ""
        else:
            upper = self._moment(until.upper)
            self._span = Span("U", Fraction(lower), Fraction(upper), until.through, until.goal)
            bounds = f"[{lower},{upper}]" if until.lower else f"<={upper}"
        return f"{self._label(until.through)} U{bounds} {self._label(until.goal)}"

    def _path(self, path: Node) -> str:
        if not is_path(path):
            return self._label(self._formulas.mask(path))
        assert isinstance(path, Temporal | Operation)
        if isinstance(path, Temporal) and path.op not in ("X", "U"):
            until, negated = as_until(path)
            return f"!({self._path(until)})" if negated else self._path(until)
        parts = [f"({self._path(operand)})" for operand in path.operands]
        left, right = parts[0], parts[-1]
        spellings = {
            "=>": f"(!{left}) | {right}",
            "<=>": f"({left} & {right}) | ((!{left}) & (!{right}))",
        }
        return spellings.get(path.op) or (f"{path.op} {left}" if len(parts) == 1 else f" {path.op} ".join(parts))
