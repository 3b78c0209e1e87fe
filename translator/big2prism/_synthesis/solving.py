"""Works out closed forms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

from big2prism._base.errors import CheckerError, InputError, LimitError, suggestion
from big2prism._base.limits import heavy_work, require_positive
from big2prism._base.source import printable
from big2prism._base.terminal import status
from big2prism._checking.formulas import Formulas
from big2prism._jobs.child import Child, Deadline
from big2prism._language.values import Concrete, Formula, Number, value_text
from big2prism._markov.intervals import Box, point_box, require_positive_weights, sign_fault
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver, is_boolean
from big2prism._properties.collection import Properties
from big2prism._properties.syntax import Literal, Node, Operation, Query
from big2prism._synthesis.elimination import Task
from big2prism._synthesis.equations import clock, delay_rows, earning_rows, total_equations
from big2prism._synthesis.objective import UnsupportedError, objective_of, require_supported
from big2prism._synthesis.quotient import amounts, quotient
from big2prism._synthesis.ratios import Product, packed, ratio_of

if TYPE_CHECKING:
    from big2prism._synthesis.closed_form import ClosedForm

_ELIMINATION, _RATIOS = "big2prism._synthesis.elimination", "big2prism._synthesis.ratios"
_INSTEAD = "use synth, or an experiment with check -c w=START:STEP:END"
_SECONDS_TO_FACTOR = 3.0

# A float is infinite.
_Function = Product | float


def solve(
    pipeline: Pipeline,
    properties: Properties,
    constants: Mapping[str, Concrete],
    at: Mapping[str, Fraction] | None,
    timeout: float | None,
) -> list[ClosedForm]:
    require_positive("the timeout", timeout)
    cause = "a closed form grows quickly with the number of weights, of cycles and of steps"
    deadline = Deadline(timeout, f"{cause}, so {_INSTEAD}, or raise --timeout")
    pipeline = pipeline.for_properties(properties, constants)
    require_supported(pipeline.definition, "solve")
    symbols, file = pipeline.definition.symbols, pipeline.input.source.name
    if not symbols:
        raise InputError("solve needs a symbolic weight; name one with --param w, or use check --exact", file)
    for name in sorted(at.keys() ^ set(symbols)) if at is not None else []:
        cause = f"gives no value for {name}" if name in symbols else f"names {name}, which is no symbolic weight"
        raise InputError(f"--at {cause}{'' if name in symbols else suggestion(name, symbols)}", file)
    resolver = Resolver(properties, pipeline, constants)
    resolved = [resolver.resolve(property_.formula) for property_ in properties.properties]
    texts = [property_.text for property_ in properties.properties]
    with Child("the algebra's process", deadline) as child, heavy_work():
        child.send(_ELIMINATION, "prepare")
        chain = pipeline.explore_until(deadline)
        boxes: list[Box] = [pipeline.ranges, point_box(at)] if at else [pipeline.ranges]
        for box in boxes:
            require_positive_weights(chain, box)
        formulas = Formulas(Layout(chain))
        formulas.require_agreement(resolver)
        solver = _Solver(child, formulas, boxes)
        functions = list(map(solver.function, resolved))
        values = [solver.at(text, function, at) if at else () for text, function in zip(texts, functions, strict=True)]
        functions = solver.tidied(functions)

    from big2prism._synthesis.closed_form import ClosedForm, expression

    return [
        ClosedForm(text, expression(function, solver.symbols), *value)
        for text, function, value in zip(texts, functions, values, strict=True)
    ]


class _Solver:
    def __init__(self, child: Child, formulas: Formulas, boxes: list[Box]) -> None:
        self._child, self._formulas, self._boxes = child, formulas, boxes
        self.symbols = sorted(formulas.layout.chain.definition.symbols)

    def _constant(self, number: Number) -> Product:
        return packed(ratio_of(number, self.symbols))

    def function(self, node: Node) -> _Function:
        if is_boolean(node):
            cause = "this is true or false, and has no closed form; ask for the value with =?, or use synth"
            raise node.place.error(cause)
        if isinstance(node, Literal) and isinstance(node.value, int | Fraction):
            return self._constant(node.value)
        try:
            if isinstance(node, Operation) and node.op in ("+", "-", "*", "/", "neg"):
                return self._operation(node)
            if not isinstance(node, Query):
                raise UnsupportedError("this operation")
            return self._query(node)
        except UnsupportedError as obstacle:
            raise CheckerError(str(node.place.error(f"there is no closed form with {obstacle}; {_INSTEAD}"))) from None

    def _operation(self, node: Operation) -> _Function:
        op, operands = node.op, list(map(self.function, node.operands))
        op, (one, other) = ("-", (self._constant(0), operands[0])) if op == "neg" else (op, operands)
        if op == "/" and other == self._constant(0):
            raise node.place.error("division by zero")
        if isinstance(one, float) or isinstance(other, float):
            left, right = (_sign(operand, 0 if op in "+-" else math.nan) for operand in (one, other))
            if op == "/" and not isinstance(one, float):
                return self._constant(0)
            value = {"+": left + right, "-": left - right, "*": left * right, "/": left / (right or math.nan)}[op]
            if math.isnan(value):
                raise UnsupportedError("this arithmetic on an infinite value")
            return value
        result: Product = self._child.call(_RATIOS, "combined", op, one, other)
        return result

    def _query(self, query: Query) -> _Function:
        from big2prism._language.symbolic import to_sympy

        objective, chain, target = objective_of(self._formulas, query)
        if objective.timed:
            raise UnsupportedError("a time bound")
        model = quotient(chain, target, query.reward, self._child.deadline)
        if any(len(rows) > 1 for rows in model.rows):
            raise UnsupportedError("an MDP's choices, as the best one may change with the weights")
        earning, waiting = earning_rows(model, objective), delay_rows(model, objective) if objective.delay else []
        if objective.horizon is None and not objective.is_long_run:
            solvable, assumed = total_equations(earning, objective)
            if solvable is None:
                return self._infinity(query, bool(assumed))
            earning = solvable
        rows, delays = [row for (row,) in earning], [row for (row,) in waiting]
        sums = [terms for row in (*rows, *delays) for _, terms in (*row.steps, (0, row.earned))]
        atoms = {atom: model.atoms.formulas[atom] for atom in sorted({0, *(a for terms in sums for a, _ in terms)})}
        for atom in atoms.values():
            to_sympy(atom)  # It refuses what is no quotient of polynomials.
        goal = model.goal.nonzero()[0].tolist() if objective.op == "U" else []
        horizon = None if objective.horizon is None else int(objective.horizon)
        clocks = [clock(model, row) for row in rows] if objective.is_long_run else None
        status.show(f"solving: {len(rows):,} states")
        task = Task(self.symbols, atoms, delays, int(objective.delay), goal, rows, horizon, clocks)
        function: Product = self._child.call(_ELIMINATION, "closed_form", task)
        return (
            self._child.call(_RATIOS, "combined", "-", self._constant(1), function) if objective.negated else function
        )

    def _infinity(self, query: Query, if_positive: bool) -> float:
        for reward in amounts(self._formulas.layout.chain, query.reward) if query.reward and if_positive else []:
            if reward and not all(_is_positive(reward, box) for box in self._boxes):
                cause = f"this total is infinite if all rewards are positive, but {value_text(reward)} need not be"
                raise CheckerError(str(query.place.error(f"{cause}; {_INSTEAD}")))
        return math.inf

    def at(self, text: str, function: _Function, point: Mapping[str, Fraction]) -> tuple[float, dict[str, float]]:
        if isinstance(function, float):
            return function, {}
        numbers = self._child.call(_RATIOS, "value_and_slopes", function, [point[name] for name in self.symbols])
        if not numbers:
            raise InputError(f"{printable(text)} has no value at this point, where it divides by zero")
        value, *slopes = map(_rounded, numbers)
        by_name = dict(zip(self.symbols, slopes, strict=True))
        names = self._formulas.layout.chain.definition.symbols
        return value, {name: by_name[name] for name in names} if all(map(math.isfinite, slopes)) else {}

    def tidied(self, functions: list[_Function]) -> list[_Function]:
        """Factored, as far as that is quick and there is time left."""
        tidy = list(functions)
        with suppress(LimitError, CheckerError):
            for number, function in enumerate(functions):
                if not isinstance(function, float):
                    self._child.send(_RATIOS, "factored", function)
                    if not self._child.wait(_SECONDS_TO_FACTOR):
                        break
                    tidy[number] = self._child.result()
        return tidy


def _sign(function: _Function, otherwise: float) -> float:
    """An infinite value, or the sign of a constant."""
    if isinstance(function, float):
        return function
    (above, _), (below, _) = function
    if any(map(any, (*above, *below))):
        return otherwise
    return (sum(above.values()) > 0) - (sum(above.values()) < 0)


def _rounded(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _is_positive(reward: Fraction | Formula, box: Box) -> bool:
    if isinstance(reward, Formula):
        return reward.variables <= box.keys() and sign_fault(reward, box) is None
    return reward > 0
