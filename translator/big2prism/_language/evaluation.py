"""Works out the values of expressions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping

from big2prism._base.errors import InputError
from big2prism._base.source import Source
from big2prism._language.syntax import Expression
from big2prism._language.values import (
    CHOICES,
    COMPARISONS,
    BadValueError,
    Concrete,
    Formula,
    Value,
    apply,
    chosen,
    converted,
    fault,
    holds,
    symbols_in,
    type_of,
    undecided,
)

Locals = Mapping[str, Value]


class SetDecidesStructureError(Exception):
    """The family cannot be built in one piece: it needs the values of these sets."""

    def __init__(self, variables: frozenset[str]) -> None:
        self.variables = variables


class _NoValueError(Exception):
    """Becomes an InputError, unless it is in an operand that may never be chosen."""

    def __init__(self, at: int, cause: str) -> None:
        self.at, self.cause = at, cause


class Evaluator(ABC):
    def __init__(self, source: Source) -> None:
        self.source = source
        self._warned: set[int] = set()

    @abstractmethod
    def _look_up(self, name: str, at: int, local: Locals) -> Value: ...

    def warn_once(self, at: int, cause: str) -> None:
        """For places that are evaluated many times."""
        if at not in self._warned:
            self._warned.add(at)
            self.source.warn(at, cause)

    def structural(self, at: int, value: Formula, what: str) -> InputError:
        name = symbols_in(value)[0]
        cause = (
            f"the symbol {name} would decide {what}, and so the structure of the model; "
            f"only weights and rewards can be symbolic, so give it a value with -c {name}=..."
        )
        return self.source.error(at, cause)

    def evaluate(self, expression: Expression, local: Locals) -> Value:
        try:
            return self._value(expression, local)
        except _NoValueError as error:
            raise self.source.error(error.at, error.cause) from None

    def test(self, expression: Expression, local: Locals) -> bool | Formula:
        """A formula depends on sets alone, and is 1 or 0 once their values are substituted."""
        value = self.evaluate(expression, local)
        self._require_no_symbols(expression.at, value)
        try:
            if not isinstance(value, Formula):
                return holds(value)
            return value if value.op in COMPARISONS or value.op == "not" else undecided("?", value, 1, 0)
        except BadValueError as error:
            raise self.source.error(expression.at, str(error)) from None

    def decides(self, test: Expression, local: Locals) -> bool:
        """For a test on which the shape of a term depends."""
        outcome = self.test(test, local)
        if isinstance(outcome, Formula):
            raise SetDecidesStructureError(outcome.variables)
        return outcome

    def decided(self, expression: Expression, local: Locals, what: str, type_: str = "") -> Concrete:
        """For a value on which the shape of a term depends."""
        value = self.typed(expression, local, type_) if type_ else self.evaluate(expression, local)
        if not isinstance(value, Formula):
            return value
        if symbols_in(value):
            raise self.structural(expression.at, value, what)
        raise SetDecidesStructureError(value.variables)

    def _require_no_symbols(self, at: int, tested: Value) -> None:
        if isinstance(tested, Formula) and symbols_in(tested):
            raise self.structural(at, tested, "a test")

    def _value(self, expression: Expression, local: Locals) -> Value:
        op = expression.op
        if op == "name":
            return self._look_up(str(expression.value), expression.at, local)
        if op == "literal":
            return expression.value
        if op == "free":
            raise self.source.error(expression.at, "_ cannot stand here; give a value or a set")
        try:
            if op in CHOICES:
                return self._choice(expression, local)
            operands = [self._value(operand, local) for operand in expression.operands]
            result = apply(op, *operands)
        except BadValueError as error:
            raise _NoValueError(expression.at, str(error)) from None
        if op in COMPARISONS or op == "not":
            self._require_no_symbols(expression.at, result)
        elif op == "/" and type_of(result) != "float":
            self._warn_of_truncation(expression.at, operands, result)
        return result

    def _choice(self, expression: Expression, local: Locals) -> Value:
        op, operands = expression.op, expression.operands
        test = self._value(operands[0], local)
        if not isinstance(test, Formula):
            return self._value(operands[position], local) if (position := chosen(op, test)) else test
        self._require_no_symbols(operands[0].at, test)
        others: list[Value] = []
        for operand in operands[1:]:
            try:
                others.append(self._value(operand, local))
            except _NoValueError as error:
                others.append(fault(error.cause))
        return undecided(op, test, *others)

    def _warn_of_truncation(self, at: int, operands: list[Value], result: Value) -> None:
        if type_of(result) == "any":
            outcome = "drops the remainder where both sides turn out to be whole numbers"
        elif isinstance(result, Formula):
            outcome = "drops any remainder"
        elif apply("*", result, operands[1]) != operands[0]:
            outcome = f"makes {operands[0]} / {operands[1]} equal {result}"
        else:
            return
        self.warn_once(at, f"integer division {outcome}; write one side as a float, like 2.0, to keep the fraction")

    def typed(self, expression: Expression, local: Locals, type_: str) -> Value:
        try:
            return converted(self.evaluate(expression, local), type_)
        except BadValueError as error:
            raise self.source.error(expression.at, str(error)) from None

    def known(self, expression: Expression, local: Locals, type_: str, what: str) -> Concrete:
        value = self.typed(expression, local, type_)
        if isinstance(value, Formula):
            raise self.structural(expression.at, value, what)
        return value
