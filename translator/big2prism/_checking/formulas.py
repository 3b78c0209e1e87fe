"""Evaluates formulas over states, as far as that needs no weights."""

from __future__ import annotations

import operator
from fractions import Fraction
from functools import reduce
from typing import Any, cast

import numpy as np

from big2prism._base.errors import counted
from big2prism._checking.ltl.existence import some_path
from big2prism._checking.ltl.tableau import Tableau
from big2prism._markov.graph import POSSIBLY, SURELY, Graph, Until
from big2prism._markov.layout import Layout
from big2prism._markov.resolver import Resolver, is_boolean
from big2prism._markov.sparse import Indices, Mask, Vector
from big2prism._properties.paths import has_budget, negation, simple_path
from big2prism._properties.scalars import COMPARISONS, compute
from big2prism._properties.syntax import (
    DEADLOCK,
    INIT,
    Count,
    Filter,
    Label,
    Literal,
    Node,
    Operation,
    Query,
    StateNumber,
    States,
)

_CONNECTIVES = {"&": operator.and_, "|": operator.or_, "=>": operator.le, "<=>": operator.eq}


class Formulas:
    """Numbers are kept as Python objects, so that fractions stay exact."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.graph = Graph(layout.structure)
        self.all_states = np.arange(self.graph.size, dtype=np.int64)
        self._labels: dict[int, Mask] = {INIT: layout.mask([0]), DEADLOCK: layout.mask(layout.chain.deadlocks)}
        self._counts: dict[str, Vector] = {}

    def mask(self, node: Node) -> Mask:
        return self.values(node, self.all_states).astype(bool)

    def values(self, node: Node, states: Indices) -> Vector:
        if isinstance(node, Literal):
            return np.full(len(states), node.value, dtype=bool if isinstance(node.value, bool) else object)
        if isinstance(node, StateNumber):
            return states.astype(object)
        if isinstance(node, Label):
            if node.number not in self._labels:
                self._labels[node.number] = self.layout.label(node.number)
            return self._labels[node.number][states]
        if isinstance(node, States):
            return self.layout.mask(list(node.numbers))[states]
        if isinstance(node, Count):
            return self._count(node)[states]
        if isinstance(node, Operation):
            return self._operation(node, states)
        if isinstance(node, Filter):
            return self.values(Literal(node.place, self._filter(node)), states)
        assert isinstance(node, Query)
        return self._quantified(node)[states] if node.operator in "EA" else self.measured(node, states)

    def _count(self, node: Count) -> Vector:
        assert node.reward
        if node.name not in self._counts:
            counts, picks = self.layout.chain.tallied(node.reward)
            whole: Vector = np.array([int(cast(Fraction, count)) for count in counts], dtype=np.object_)
            self._counts[node.name] = whole[np.array(picks)]
        return self._counts[node.name]

    def measured(self, query: Query, states: Indices) -> Vector:
        raise query.place.error(f"a nested {query.operator} depends on the weights, so only check can evaluate it")

    def require_agreement(self, resolver: Resolver) -> None:
        """A label file from another tool or another run numbers the states differently."""
        for declaration, agreement in resolver.redefined_labels():
            if not self.mask(agreement).all():
                raise declaration.place.error(
                    f'the model has the label "{declaration.name}" itself, and it holds in other states than this '
                    "says; if this comes from an earlier export, its state numbers are stale, so delete it"
                )

    def _operation(self, node: Operation, states: Indices) -> Vector:
        op, (first, *rest) = node.op, node.operands
        if op == "?":
            condition = self.values(first, states)
            result = np.empty(len(states), dtype=bool if is_boolean(node) else object)
            for branch, where in zip(rest, (condition, ~condition), strict=True):
                if where.any():
                    result[where] = self.values(branch, states[where])
            return result
        if op == "!":
            return ~self.values(first, states)
        if op in _CONNECTIVES:
            return reduce(_CONNECTIVES[op], (self.values(operand, states) for operand in node.operands))
        if op in COMPARISONS:
            return self.compared(node, states)
        columns = [self.values(operand, states).tolist() for operand in node.operands]
        return np.array([compute(node, *row) for row in zip(*columns, strict=True)], dtype=object)

    def compared(self, node: Operation, states: Indices) -> Vector:
        left, right = node.operands
        if isinstance(left, StateNumber) and isinstance(right, Literal) and isinstance(right.value, int):
            return np.asarray(COMPARISONS[node.op](states, max(-1, min(right.value, self.graph.size))))
        return np.asarray(COMPARISONS[node.op](self.values(left, states), self.values(right, states)), dtype=bool)

    def _filter(self, node: Filter) -> Any:
        states = np.flatnonzero(self.mask(node.states))
        if (node.op == "state" and len(states) != 1) or (node.op in ("min", "max", "avg", "first") and not len(states)):
            raise node.place.error(f"this filter matches {counted(len(states), 'state')}, so it has no value")
        values = self.values(node.body, states).tolist() if len(states) else []
        if node.op in ("first", "state"):
            return values[0]
        if node.op == "avg":
            return compute(Operation(node.place, "/", ()), sum(values), len(values))
        combine: Any = {"min": min, "max": max, "sum": sum, "count": sum, "forall": all, "exists": any}[node.op]
        return combine(values)

    def until(self, path: Node) -> Until | None:
        """The path formula as an until or its negation, if it has one temporal operator."""
        if has_budget(path):
            raise path.place.error("a bound on a reward can only stand directly in a P query")
        simple = simple_path(path)
        if simple is None:
            return None
        core, masks = simple.core, [self.mask(operand) for operand in simple.core.operands]
        if core.op == "X":
            return Until(np.ones_like(masks[0]), masks[0], 1, 1, simple.negated)
        lower, upper = core.bounds()
        return Until(masks[0], masks[1], float(lower), None if upper is None else float(upper), simple.negated)

    def _quantified(self, query: Query) -> Mask:
        until = self.until(query.body)
        if until is None and query.operator == "A":
            return ~some_path(self.layout.chain, Tableau(negation(query.body), self.mask))
        if until is None:
            return some_path(self.layout.chain, Tableau(query.body, self.mask))
        return self.graph.holds(until, SURELY if query.operator == "A" else POSSIBLY)
