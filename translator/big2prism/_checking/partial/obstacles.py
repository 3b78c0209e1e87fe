"""What has no bounds on a part of a model, and why."""

from __future__ import annotations

from big2prism._base.errors import InputError
from big2prism._checking.partial.intervals import OPERATORS
from big2prism._checking.partial.needs import is_local
from big2prism._checking.request import Request
from big2prism._markov.pipeline import Pipeline
from big2prism._properties.paths import has_budget, simple_path
from big2prism._properties.syntax import SATISFIED, Node, Operation, Query, Temporal

_WITHOUT = "leave out --precision"


def require_bounds(request: Request, pipeline: Pipeline, formula: Node) -> None:
    """Raises the reason why the formula has no bounds on a part of the model, if there is one."""
    rivals = {"--exact": request.exact, "--trace": request.trace, "--strategy": request.strategy}
    rivals |= {
        "--follow": request.follow is not None,
        "--engine prism, whose error has no bound": request.engine != "storm",
    }
    for flag in filter(rivals.get, rivals):
        raise InputError(f"--precision does not go with {flag}")
    if pipeline.definition.markov_kind == "ma":
        raise InputError(f"there are no bounds on a part of a Markov automaton; {_WITHOUT}")
    for declaration in request.properties.labels.values():
        if declaration.name in pipeline.names.label_numbers:
            cause = f'the model has the label "{declaration.name}" itself, and to compare the two takes all states'
            raise declaration.place.error(f"{cause}; delete this one, or {_WITHOUT}")
    _require_operands(formula)


def _require_operands(formula: Node) -> None:
    if is_local(formula):
        return
    if isinstance(formula, Operation) and formula.op in OPERATORS:
        for operand in formula.operands:
            _require_operands(operand)
    elif obstacle := _obstacle(formula):
        raise formula.place.error(f"there are no bounds on a part of the model for {obstacle}; {_WITHOUT}")


def _obstacle(node: Node) -> str | None:
    if isinstance(node, Operation):
        return f"{node.op} of a query"
    if not isinstance(node, Query):
        return "a filter or x, which speak of all states"
    body = node.body
    if node.operator == "S" or (isinstance(body, Temporal) and body.op == "S"):
        return "the long run, which any unexplored state may decide"
    if has_budget(body):
        return "a bound on a reward"
    if node.operator != "R":
        simple = simple_path(body)
        body = simple.core if simple else body
    if not isinstance(body, Temporal) or body.op == SATISFIED or not all(map(is_local, body.operands)):
        return "a path with several temporal operators, or with a query, a filter or x in it"
    return None
