"""The value of a property as a function of the symbolic weights."""

from __future__ import annotations

import builtins
import keyword
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import sympy
from sympy.printing.str import StrPrinter

from big2prism._base.errors import CheckerError, InputError, suggestion
from big2prism._base.limits import heavy_work, require_positive
from big2prism._base.source import printable
from big2prism._base.tables import html_table
from big2prism._checkers.storm.client import start_storm
from big2prism._checking.formulas import Formulas
from big2prism._jobs.child import Child, Deadline
from big2prism._language.symbolic import to_sympy
from big2prism._language.values import Concrete, Formula, value_text
from big2prism._markov.intervals import Box, point_box, require_positive_weights, sign_fault
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver, is_boolean
from big2prism._properties.collection import Properties
from big2prism._properties.syntax import Literal, Node, Operation, Query
from big2prism._synthesis.objective import UnsupportedError, objective_of
from big2prism._synthesis.quotient import quotient

_IN_STORM = "big2prism._synthesis.functions"
_INSTEAD = "use synth, or an experiment with check -c w=START:STEP:END"


@dataclass(frozen=True)
class ClosedForm:
    """A property's value in the initial state. It holds wherever all the model's weights are positive."""

    property: str
    function: sympy.Expr
    """In plain `sympy.Symbol`s with the names of the weights."""
    value: float | None = None
    """The value at the point that was given as `at`."""
    sensitivities: Mapping[str, float] | None = None
    """The derivative in each weight at that point."""

    def _lines(self, function: str) -> list[str]:
        lines = [f"{printable(self.property)} = {function}"]
        if self.value is not None:
            lines.append(f"  value at the point: {self.value:.10g}")
            lines += [f"  sensitivity to {name}: {slope:.10g}" for name, slope in (self.sensitivities or {}).items()]
        return lines

    def __str__(self) -> str:
        return "\n".join(self._lines(str(self.function)))

    def _repr_html_(self) -> str:
        rows = [["function", str(self.function)], *(line.strip().split(": ") for line in self._lines("")[1:])]
        return html_table(["", self.property], rows)


class _ParsablePrinter(StrPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name: str = symbol.name
        is_taken = keyword.iskeyword(name) or hasattr(sympy, name) or hasattr(builtins, name)
        return name if name.isidentifier() and not is_taken else f"Symbol({name!r})"


def parsable_text(function: sympy.Expr) -> str:
    """Text that sympy reads back as this function, even if a weight is called E, beta or lambda."""
    return str(_ParsablePrinter().doprint(function))


def solve(
    pipeline: Pipeline,
    properties: Properties,
    constants: Mapping[str, Concrete],
    at: Mapping[str, Fraction] | None,
    timeout: float | None,
) -> list[ClosedForm]:
    require_positive("the timeout", timeout)
    deadline = Deadline(timeout, f"closed forms grow quickly with the model, so {_INSTEAD}, or raise --timeout")
    pipeline = pipeline.for_properties(properties, constants)
    symbols, file = pipeline.definition.symbols, pipeline.input.source.name
    if not symbols:
        raise InputError("solve needs a symbolic weight; name one with --param w, or use check --exact", file)
    for name in sorted(at.keys() ^ set(symbols)) if at is not None else []:
        cause = f"gives no value for {name}" if name in symbols else f"names {name}, which is no symbolic weight"
        raise InputError(f"--at {cause}{'' if name in symbols else suggestion(name, symbols)}", file)
    resolver = Resolver(properties, pipeline, constants)
    resolved = [resolver.resolve(property_.formula) for property_ in properties.properties]
    with start_storm(deadline) as storm, heavy_work():
        storm.send(_IN_STORM, "prepare")
        chain = pipeline.explore_until(deadline)
        boxes: list[Box] = [pipeline.ranges, point_box(at)] if at else [pipeline.ranges]
        for box in boxes:
            require_positive_weights(chain, box)
        formulas = Formulas(Layout(chain))
        formulas.require_agreement(resolver)
        functions = [storm.call(_IN_STORM, "simplified", _function(storm, formulas, boxes, node)) for node in resolved]
    return [_at(p.text, function, symbols, at) for p, function in zip(properties.properties, functions, strict=True)]


def _function(storm: Child, formulas: Formulas, boxes: list[Box], node: Node) -> sympy.Expr:
    if is_boolean(node):
        raise node.place.error("this is true or false, and has no closed form; ask for the value with =?, or use synth")
    if isinstance(node, Literal) and isinstance(node.value, int | Fraction):
        return to_sympy(node.value)
    if isinstance(node, Operation) and node.op in ("+", "-", "*", "/", "neg"):
        first, *rest = [_function(storm, formulas, boxes, operand) for operand in node.operands]
        if node.op == "/" and rest[0] == 0:
            raise node.place.error("division by zero")
        if node.op in "*/":
            return first * rest[0] if node.op == "*" else first / rest[0]
        return -first if node.op == "neg" else first + sum(rest) if node.op == "+" else first - rest[0]
    try:
        if not isinstance(node, Query):
            raise UnsupportedError("this operation")
        objective, target = objective_of(formulas, node)
        model = quotient(formulas.layout.chain, target, node.reward)
        if any(len(rows) > 1 for rows in model.rows):
            raise UnsupportedError("an MDP's choices, as the best one may change with the weights")
    except UnsupportedError as obstacle:
        raise CheckerError(str(node.place.error(f"there is no closed form with {obstacle}; {_INSTEAD}"))) from None
    atoms = [to_sympy(atom) for atom in model.atoms]
    function = storm.call(_IN_STORM, "closed_form", model._replace(atoms=[]), atoms, objective, node.operator)
    if objective.op == "C" and function == sympy.oo and node.reward:
        for reward in node.reward.amounts():
            if not all(_is_positive(reward, box) for box in boxes):
                cause = f"this total is infinite if all rewards are positive, but {value_text(reward)} need not be"
                raise CheckerError(str(node.place.error(f"{cause}; {_INSTEAD}")))
    return 1 - function if objective.negated else function


def _is_positive(reward: Fraction | Formula, box: Box) -> bool:
    if isinstance(reward, Formula):
        return reward.variables <= box.keys() and sign_fault(reward, box) is None
    return reward > 0


def _at(text: str, function: sympy.Expr, symbols: list[str], at: Mapping[str, Fraction] | None) -> ClosedForm:
    if at is None:
        return ClosedForm(text, function)
    point = {sympy.Symbol(name): to_sympy(value) for name, value in at.items()}
    value = function.xreplace(point)
    if not value.is_extended_real:
        raise InputError(f"{printable(text)} has no value at this point, where it divides by zero")
    if math.isinf(value):
        return ClosedForm(text, function, float(value), {})
    slopes = {name: float(function.diff(sympy.Symbol(name)).xreplace(point)) for name in symbols}
    return ClosedForm(text, function, float(value), slopes)
