"""The declared names of a model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from big2prism._base.errors import InputError, counted, suggestion
from big2prism._base.limits import MAX_TABLE_BYTES
from big2prism._base.source import Source
from big2prism._language import syntax
from big2prism._language.domains import Column, Domain, Range, make_domain
from big2prism._language.evaluation import Evaluator
from big2prism._language.evaluation import Locals as Locals
from big2prism._language.evaluation import SetDecidesStructureError as SetDecidesStructureError
from big2prism._language.habits import NO_CONSTANTS
from big2prism._language.syntax import Expression
from big2prism._language.tables import Rows, Table, read_table
from big2prism._language.values import (
    BadValueError,
    Concrete,
    Formula,
    Value,
    converted,
    value_text,
    variable,
)
from big2prism_runtime.bigraph import Bigraph


class UnknownNameError(InputError):
    name = ""


class Scope(Evaluator):
    """`given` overrides or supplies constants. `symbolic` names those to keep as symbols."""

    def __init__(self, source: Source, given: Mapping[str, Concrete | Rows], symbolic: Mapping[str, str]) -> None:
        super().__init__(source)
        self._given_rows = {name: value for name, value in given.items() if isinstance(value, Rows)}
        self._given: dict[str, Value] = {name: value for name, value in given.items() if not isinstance(value, Rows)}
        self._given |= {name: variable("symbol", name, type_) for name, type_ in symbolic.items()}
        self.constants: dict[str, Value] = dict(self._given)
        self.sets: dict[str, Domain] = {}
        self.tables: dict[str, Table] = {}
        # The values of each set in their written order, also of those with one value, which count as constants.
        self._collections: dict[str, Range | list[Concrete]] = {}
        # The sets of the system, which a comprehension may use before they are reached.
        self.sets_to_come: dict[str, syntax.ValueSet] = {}
        self.controls: dict[str, syntax.ControlDeclaration] = {}
        self.bigraphs: dict[str, Bigraph | syntax.BigraphDeclaration] = {}
        self.rules: dict[str, syntax.RuleDeclaration] = {}
        self.symbols: dict[str, str] = dict(symbolic)
        self.used: set[str] = set()
        # Where the declarations stand that have not been reached yet, by their kind and name.
        self.to_come: dict[tuple[str, str], int] = {}
        # Whether `0` is BigraphER's, which has a site without a parent, rather than nothing at all.
        self.zero_has_site = False
        # Links that stand in a term of which no copy was made.
        self.vanished_links: set[str] = set()
        self.vanished_terms: set[int] = set()
        # How much more all terms together may build, while that is limited.
        self.allowance: int | None = None

    def declare_constant(self, declaration: syntax.Constant | syntax.ValueSet) -> None:
        name, type_ = declaration.name, declaration.type
        self._forget(name)
        if name in self._given_rows:
            raise self.source.error(declaration.at, f"{name} is declared {type_}, but only a table can be given rows")
        is_set = isinstance(declaration, syntax.ValueSet) and declaration.form != "value"
        if name in self._given:
            self.constants[name] = value = self._override(declaration)
            if is_set and not isinstance(value, Formula):
                self._collections[name] = [value]
        elif isinstance(declaration, syntax.ValueSet) and is_set:
            domain, self._collections[name] = self._domain(declaration)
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

    def _forget(self, name: str) -> None:
        for names in (self.sets, self.tables, self._collections):
            names.pop(name, None)

    def _domain(self, declaration: syntax.ValueSet) -> tuple[Domain, Range | list[Concrete]]:
        values = [self.known(item, {}, declaration.type, "the values of a set") for item in declaration.values]
        domain = make_domain(self.source, declaration, values, self.warn_once)
        return domain, domain if isinstance(domain, Range) else list(dict.fromkeys(values))

    def declare_table(self, declaration: syntax.TableDeclaration) -> None:
        self.used.add(declaration.name)
        table = self._table(declaration)
        self._forget(declaration.name)
        self.constants.pop(declaration.name, None)
        self.tables[declaration.name] = table

    def _table(self, declaration: syntax.TableDeclaration) -> Table:
        name, at, columns = declaration.name, declaration.at, declaration.columns
        if name in self._given_rows:
            try:
                return self._given_rows[name].table(columns)
            except BadValueError as error:
                raise self.source.error(at, f"in the rows given for {name}, {error}") from None
        if name in self._given:
            path = self._given[name]
            if not isinstance(path, str):
                raise self.source.error(at, f"{name} is a table, so it takes a file or rows, not {value_text(path)}")
        elif declaration.path:
            path, at = str(self.known(declaration.path, {}, "string", "a table")), declaration.path.at
        else:
            raise self.source.error(at, f"the table {name} needs a file, here or with -c '{name}=\"{name}.csv\"'")
        return read_table(self.source.named_file(path, at, MAX_TABLE_BYTES, name in self._given), columns)

    def declare_row_sets(self, line: syntax.RowSets) -> None:
        table = self.tables.get(line.table)
        if table is None:
            raise self.unknown("table", line.table, line.at, self.tables)
        if len(line.names) != len(table.names):
            cause = f"each row of {line.table} has {counted(len(table.names), 'value')}"
            raise self.source.error(line.at, f"{cause}, but this has {counted(len(line.names), 'name')}")
        for column, name in enumerate(line.names):
            if name in self._given or name in self._given_rows:
                raise self.source.error(line.at, f"{name} takes its values from {line.table}, so it cannot be set")
            if name in self.sets or name in self.constants:
                self.source.warn(line.at, f"{name} is declared twice; the rules take its values from {line.table}")
            if name != "_":
                self._forget(name)
                self.constants.pop(name, None)
                self.sets[name] = Column(table, column, f"row at {line.at}")

    def collection(self, named: Expression, local: Locals) -> Table | Range | list[Concrete]:
        """The table or the values of the set that a comprehension runs over."""
        name = str(named.value)
        self.used.add(name)
        if name not in local:
            if name in self.tables:
                return self.tables[name]
            if name in self._collections:
                return self._collections[name]
            if name in self.sets_to_come and (name not in self.constants or name in self._given):
                later = self.sets_to_come[name]
                if name not in self._given:
                    return self._domain(later)[1]
                if not isinstance(value := self._override(later), Formula):
                    return [value]
        if name in local or name in self.constants or name in self.sets:
            cause = f"{name} is one value here, not a set or a table; to count up to it, write [0:1:{name} - 1]"
            raise self.source.error(named.at, cause)
        raise self.unknown("set or table", name, named.at, [*self.tables, *self._collections, *self.sets_to_come])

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

    def _look_up(self, name: str, at: int, local: Locals) -> Value:
        if name in local:
            return local[name]
        self.used.add(name)
        if name in self.constants:
            return self.constants[name]
        if name in self.sets:
            raise self.source.error(at, f"{name} is a set, which can only be an argument in rules, actions or preds")
        if name in self.tables:
            raise self.source.error(at, f"{name} is a table; run over its rows, as in par((a, b) in {name}, ...)")
        if name in self._given_rows:
            raise self.source.error(at, f"{name} stands for one value here, but it was given rows")
        advice = NO_CONSTANTS.get(name) or f"; declare it, or supply it with -c {name}=..."
        raise self.unknown("constant", name, at, [*local, *self.constants, *self.sets], advice)

    def unknown(self, noun: str, name: str, at: int, known: Iterable[str], advice: str = "") -> UnknownNameError:
        """`advice` is given unless the name is declared later."""
        kinds: dict[str, Mapping[str, object]] = {"constant": self.constants, "set": self.sets, "table": self.tables}
        kinds |= {"bigraph": self.bigraphs, "rule": self.rules, "control": self.controls}
        if later := self.to_come.get(("constant" if "table" in noun else noun, name)):
            hint = f"; it is declared only later, on {self.source.line_text(later, at)}"
        elif others := [kind for kind, names in kinds.items() if name in names]:
            hint = f"; {name} is a {others[0]}" + advice
        elif near := suggestion(name, known):
            hint = near + advice.replace(";", " If not,", 1)
        else:
            hint = advice
        error = UnknownNameError(*self.source.error(at, f"unknown {noun} {name}{hint}").args)
        error.name = name
        return error

    def sets_in(self, expressions: tuple[Expression, ...]) -> Iterator[str]:
        """The names of sets in the expressions, from left to right."""
        for expression in expressions:
            if expression.op == "name" and expression.value in self.sets:
                yield str(expression.value)
            yield from self.sets_in(expression.operands)
