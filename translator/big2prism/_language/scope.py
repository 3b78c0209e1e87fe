"""The declared names of a model, and the values of expressions over them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from big2prism._base.errors import InputError, suggestion
from big2prism._base.source import Source
from big2prism._language import syntax
from big2prism._language.domains import Domain, make_domain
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
    value_text,
    variable,
)
from big2prism_runtime.bigraph import Bigraph

Locals = Mapping[str, Value]


class UnknownNameError(InputError):
    name = ""


class _NoValueError(Exception):
    """Becomes an InputError, unless it is in an operand that may never be chosen."""

    def __init__(self, at: int, cause: str) -> None:
        self.at, self.cause = at, cause


class Scope:
    """`given` overrides or supplies constants. `symbolic` names those to keep as symbols."""

    def __init__(self, source: Source, given: Mapping[str, Concrete], symbolic: Mapping[str, str]) -> None:
        self.source = source
        self._given: dict[str, Value] = {**given, **{n: variable("symbol", n, t) for n, t in symbolic.items()}}
        self.constants: dict[str, Value] = dict(self._given)
        self.sets: dict[str, Domain] = {}
        self.controls: dict[str, syntax.ControlDeclaration] = {}
        self.bigraphs: dict[str, Bigraph | syntax.BigraphDeclaration] = {}
        self.rules: dict[str, syntax.RuleDeclaration] = {}
        self.symbols: dict[str, str] = dict(symbolic)
        self.used: set[str] = set()
        # Where the declarations stand that have not been reached yet, by their kind and name.
        self.to_come: dict[tuple[str, str], int] = {}
        # Whether `0` is BigraphER's, which has a site without a parent, rather than nothing at all.
        self.zero_has_site = False
        # Links that were open in the body of a `par(0, ...)`.
        self.vanished_links: set[str] = set()
        # How much more all terms together may build, while that is limited.
        self.allowance: int | None = None
        self._warned: set[int] = set()

    def warn_once(self, at: int, cause: str) -> None:
        """For places that are evaluated many times."""
        if at not in self._warned:
            self._warned.add(at)
            self.source.warn(at, cause)

    def declare_constant(self, declaration: syntax.Constant | syntax.ValueSet) -> None:
        name, type_ = declaration.name, declaration.type
        self.sets.pop(name, None)
        if name in self._given:
            self.constants[name] = self._override(declaration)
        elif isinstance(declaration, syntax.ValueSet) and declaration.form != "value":
            values = [self.known(item, {}, type_, "the values of a set") for item in declaration.values]
            domain = make_domain(self.source, declaration, values, self.warn_once)
            if domain.size == 1:
                self.constants[name] = domain.at(0)
            else:
                self.sets[name] = domain
                self.constants.pop(name, None)
        elif written := declaration.values[0] if isinstance(declaration, syntax.ValueSet) else declaration.value:
            self.constants[name] = self.typed(written, {}, type_)
            if name not in self.used:
                self.symbols.pop(name, None)
        elif type_ == "float":
            self.constants[name] = variable("symbol", name, type_)
            self.symbols[name] = type_
        else:
            cause = f"{name} needs a value, here or with -c {name}=...; only a float can be a symbolic weight"
            raise self.source.error(declaration.at, cause)

    def _override(self, declaration: syntax.Constant | syntax.ValueSet) -> Value:
        name, type_, value = declaration.name, declaration.type, self._given[declaration.name]
        self.used.add(name)
        if isinstance(value, Formula):
            if type_ == "string" or (isinstance(declaration, syntax.ValueSet) and declaration.form != "value"):
                raise self.structural(declaration.at, value, "a string or a set")
            self.symbols[name] = type_
            return variable("symbol", name, type_)
        if type_ == "string" and not isinstance(value, str):
            return value_text(value)
        if type_ == "int" and isinstance(value, Fraction) and value.denominator == 1:
            return value.numerator
        try:
            return converted(value, type_)
        except BadValueError:
            cause = f"{name} is declared {type_}, so it cannot be set to {value_text(value)}"
            raise self.source.error(declaration.at, cause) from None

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

    def _look_up(self, name: str, at: int, local: Locals) -> Value:
        if name in local:
            return local[name]
        self.used.add(name)
        if name in self.constants:
            return self.constants[name]
        if name in self.sets:
            raise self.source.error(at, f"{name} is a set, which can only be an argument in rules, actions or preds")
        advice = f"; declare it, or supply it with -c {name}=..."
        raise self.unknown("constant", name, at, [*local, *self.constants, *self.sets], advice)

    def unknown(self, noun: str, name: str, at: int, known: Iterable[str], advice: str = "") -> UnknownNameError:
        """`advice` is given if there is nothing more telling to say."""
        kinds: dict[str, Mapping[str, object]]
        kinds = {"constant": self.constants, "set": self.sets, "bigraph": self.bigraphs, "rule": self.rules}
        if (noun, name) in self.to_come:
            hint = f"; it is declared only later, on line {self.source.position(self.to_come[noun, name])[0]}"
        elif others := [kind for kind, names in kinds.items() if name in names]:
            hint = f"; {name} is a {others[0]}"
        else:
            hint = suggestion(name, known) or advice
        error = UnknownNameError(*self.source.error(at, f"unknown {noun} {name}{hint}").args)
        error.name = name
        return error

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

    def sets_in(self, expressions: tuple[Expression, ...]) -> Iterator[str]:
        """The names of sets in the expressions, from left to right."""
        for expression in expressions:
            if expression.op == "name" and expression.value in self.sets:
                yield str(expression.value)
            yield from self.sets_in(expression.operands)
