"""Parses formulas and property files, with PRISM's precedences."""

from __future__ import annotations

import re
from dataclasses import replace

from big2prism._base.errors import suggestion
from big2prism._base.source import Source
from big2prism._base.tokens import END, Tokens, plain_text
from big2prism._properties.hints import ON_PREDICATES
from big2prism._properties.syntax import (
    SATISFIED,
    Budget,
    Count,
    Declaration,
    Filter,
    Literal,
    Multi,
    Name,
    Node,
    Operation,
    Place,
    Property,
    Query,
    Quoted,
    Temporal,
)

_TOKEN = re.compile(
    r"""[A-Za-z_][\w']* | (?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)? | "[^"\n]*" | <=> | [<>!]= | => | \S""",
    re.VERBOSE | re.ASCII,
)
_COMMENT = r"(?://|#)[^\n]*|/\*(?s:.*?)\*/"
_QUERY = re.compile(r"(P|R|S|LRA)(min|max|)")
_RELATIONS = ("<", "<=", ">", ">=")
_BOUND_STARTS = ("{", "[", "=", *_RELATIONS)
# The fewest and most arguments.
_FUNCTIONS = {
    **dict.fromkeys(("floor", "ceil", "round"), (1, 1)),
    **dict.fromkeys(("pow", "mod", "log"), (2, 2)),
    **dict.fromkeys(("min", "max"), (1, 10**6)),
}
_FILTERS = ("min", "max", "sum", "avg", "count", "forall", "exists", "first", "state")
_FILTER_SIGNS = {"+": "sum", "&": "forall", "|": "exists"}
_POWERS = {"=>": 1, "<=>": 2, "|": 3, "&": 4, "=": 6, "!=": 6, **dict.fromkeys(_RELATIONS, 7)}
_POWERS |= {"+": 8, "-": 8, "*": 9, "/": 9, "^": 10}
_NEGATION, _SUM, _SIGN = 5, 8, 11
_RESERVED = frozenset("X F G U W C I const label formula".split())
MAX_NESTING = 200


def parse_properties(source: Source) -> tuple[list[Declaration], list[Property]]:
    return _Parser(source).everything()


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._tokens = Tokens(source, plain_text(source, _COMMENT), _TOKEN)
        self._depth = 0
        self._in_bound = False

    def _here(self) -> Place:
        return Place(self._source, self._tokens.at)

    def _next(self) -> str:
        return self._tokens.words[self._tokens.index + 1]

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._here().error(f"this property is nested deeper than the limit of {MAX_NESTING} levels")

    def everything(self) -> tuple[list[Declaration], list[Property]]:
        tokens = self._tokens
        declarations, properties = [], []
        while tokens.word != END:
            if tokens.accept(";"):
                continue
            if tokens.word in ("const", "label", "formula"):
                declarations.append(self._declaration())
            else:
                properties.append(self._property())
            # Otherwise `"a" "b"` would pass for two properties.
            if tokens.word not in (END, ";") and "\n" not in tokens.text[tokens.end_of_previous() : tokens.at]:
                raise tokens.unexpected("an operator, ';' or a new line")
        return declarations, properties

    def _declaration(self) -> Declaration:
        tokens = self._tokens
        type_ = keyword = tokens.take()
        if keyword == "const":
            type_ = tokens.take() if tokens.word in ("int", "double", "bool") else "int"
        place = self._here()
        name = self._quoted() if keyword == "label" else self._identifier()
        if keyword == "const" and tokens.word != "=":
            return Declaration(place, type_, name, None)
        tokens.expect("=")
        return Declaration(place, type_, name, self._conditional())

    def _identifier(self) -> str:
        word = self._tokens.word
        if not word.replace("'", "").isidentifier() or word in _RESERVED:
            raise self._tokens.unexpected("a name")
        return self._tokens.take()

    def _quoted(self) -> str:
        if not self._tokens.word.startswith('"'):
            raise self._tokens.unexpected("a name in double quotes")
        return self._tokens.take()[1:-1]

    def _property(self) -> Property:
        tokens, name = self._tokens, None
        if tokens.word.startswith('"') and self._next() == ":":
            name = self._quoted()
            tokens.take()
        start = tokens.at
        formula = self._formula()
        return Property(name, re.sub(r"\s*\n\s*", " ", tokens.text[start : tokens.end_of_previous()]), formula)

    def _formula(self) -> Node:
        tokens = self._tokens
        left = self._unary_temporal()
        starts_a_query = tokens.word == "R" and (self._next() == "{" or self._depth == 0)
        if tokens.word not in ("U", "W", "R") or starts_a_query:
            return left
        return replace(self._operator(), operands=(left, self._unary_temporal()))

    def _unary_temporal(self) -> Node:
        if self._tokens.word not in ("X", "F", "G"):
            return self._conditional()
        operator = self._operator()
        self._descend()
        operand = self._unary_temporal()
        self._depth -= 1
        return replace(operator, operands=(operand,))

    def _operator(self) -> Temporal:
        """A temporal operator and its bounds, which commas separate: `F<=10,{"cost"}<=7`."""
        tokens = self._tokens
        path = Temporal(self._here(), tokens.take(), ())
        while path.op != "X" and tokens.word in _BOUND_STARTS:
            place = self._here()
            if tokens.accept("{"):
                name = self._quoted()
                tokens.expect("}")
                budgets = [Budget(place, name, relation, amount) for relation, amount in self._limits()]
                path = replace(path, budgets=(*path.budgets, *budgets))
            elif path.lower or path.upper:
                raise place.error("the steps or the time have a bound already; [j,k] gives both ends")
            else:
                for relation, bound in self._limits():
                    path = replace(path, upper=bound) if "<" in relation else replace(path, lower=bound)
                    path = replace(path, strict="=" not in relation)
            if tokens.word != "," or self._next() not in _BOUND_STARTS:
                break
            tokens.take()
        return path

    def _limits(self) -> list[tuple[str, Node]]:
        """One bound, as inequalities."""
        tokens = self._tokens
        if tokens.accept("["):
            lower = self._binary(_SUM)
            tokens.expect(",")
            upper = self._binary(_SUM)
            tokens.expect("]")
            return [(">=", lower), ("<=", upper)]
        if tokens.word not in ("=", *_RELATIONS):
            raise tokens.unexpected("a bound like '<=7'")
        outer, self._in_bound = self._in_bound, True
        relation, bound = tokens.take(), self._binary(_SUM)
        self._in_bound = outer
        return [(">=", bound), ("<=", bound)] if relation == "=" else [(relation, bound)]

    def _conditional(self) -> Node:
        condition = self._binary(1)
        place = self._here()
        if not self._tokens.accept("?"):
            return condition
        self._descend()
        then = self._conditional()
        self._tokens.expect(":")
        otherwise = self._conditional()
        self._depth -= 1
        return Operation(place, "?", (condition, then, otherwise))

    def _binary(self, weakest: int) -> Node:
        tokens, depth = self._tokens, self._depth
        self._descend()
        place = self._here()
        left: Node
        if tokens.word in ("!", "-"):
            op, power = ("!", _NEGATION) if tokens.take() == "!" else ("neg", _SIGN)
            left = Operation(place, op, (self._binary(power),))
        else:
            left = self._atom()
        while (power := _POWERS.get(tokens.word, 0)) >= weakest:
            place, op = self._here(), tokens.take()
            operands = [left, self._binary(power if op in ("=>", "^") else power + 1)]
            while op in ("&", "|", "+") and tokens.accept(op):
                operands.append(self._binary(power + 1))
            left = Operation(place, op, tuple(operands))
            self._descend()
        self._depth = depth
        return left

    def _atom(self) -> Node:
        tokens, place = self._tokens, self._here()
        word = tokens.word
        if tokens.accept("("):
            inside = self._formula()
            tokens.expect(")")
            return inside
        if word.startswith('"'):
            return Quoted(place, self._quoted())
        if word.removeprefix(".")[:1].isdigit():
            return Literal(place, tokens.number())
        if word in ("true", "false"):
            return Literal(place, tokens.take() == "true")
        if self._is_letter_compared():
            raise place.error(f"{word} is an operator here, and a state has no variables: {ON_PREDICATES}")
        if _QUERY.fullmatch(word) or (word in ("E", "A") and self._next() == "["):
            return self._query()
        if word == "filter":
            return self._filter()
        if word in _FUNCTIONS and self._next() == "(":
            tokens.index += 2
            operands = tokens.listed(lambda _: self._conditional(), ")")
            if not _FUNCTIONS[word][0] <= len(operands) <= _FUNCTIONS[word][1]:
                raise place.error(f"{word} cannot take {len(operands)} arguments")
            return Operation(place, word, operands)
        if word in ("X", "F", "G"):
            raise place.error(f"put this {word} and its operand in parentheses")
        if word == "multi" and self._next() == "(":
            return self._multi()
        if self._is_count():
            tokens.index += 2
            count = Count(place, self._quoted())
            tokens.expect(")")
            return count
        if not word[:1].isalpha() and word[:1] != "_":
            raise tokens.unexpected('a formula, such as a "label" in double quotes')
        return Name(place, self._identifier())

    def _is_letter_compared(self) -> bool:
        """As in `F I=2` or `S>0 & ...`, on a model with a control of that name."""
        letter, relation, number, after = [
            *self._tokens.words[self._tokens.index : self._tokens.index + 4],
            "",
            "",
            "",
        ][:4]
        is_comparison = relation in ("=", "!=", *_RELATIONS) and number.isdigit() and after in ("]", ")", "&", "|", "U")
        return letter in ("S", "I", "R", "P", "C") and is_comparison

    def _is_count(self) -> bool:
        """A constant may be called count too, and end a line or be the bound in `F<=count ("a")`."""
        tokens = self._tokens
        if tokens.word != "count" or self._next() != "(" or self._in_bound:
            return False
        return "\n" not in tokens.text[tokens.at : tokens.starts[tokens.index + 1]]

    def _multi(self) -> Node:
        place = self._here()
        self._tokens.index += 2
        objectives = []
        for objective in self._tokens.listed(lambda _: self._conditional(), ")"):
            if not isinstance(objective, Query) or objective.operator in "EA":
                raise objective.place.error("an objective is a query, like Pmax=? [ ... ] or R<=5 [ ... ]")
            objectives.append(objective)
        if not objectives:
            raise place.error("multi needs at least one objective")
        return Multi(place, tuple(objectives))

    def _query(self) -> Node:
        tokens, place = self._tokens, self._here()
        match = _QUERY.fullmatch(word := tokens.take())
        operator, direction = (match[1].replace("LRA", "S"), match[2]) if match else (word, "")
        reward, relation, threshold = None, "", None
        if operator == "R" and tokens.accept("{"):
            reward = None if tokens.accept("1") else self._quoted()
            tokens.expect("}")
        if match and not direction and tokens.word in ("min", "max"):
            direction = tokens.take()
        if match and tokens.word in _RELATIONS:
            relation, threshold = tokens.take(), self._binary(_SUM)
        elif match and not (tokens.accept("=") and tokens.accept("?")):
            raise tokens.unexpected("'=?' or a bound like '>=0.5'")
        tokens.expect("[")
        body = self._reward_body() if operator == "R" else self._formula()
        query = self._old_filter(Query(place, operator, body, direction, relation, threshold, reward))
        tokens.expect("]")
        return query

    def _old_filter(self, query: Query) -> Node:
        """`P=? [ F "a" {"start"}{max} ]`"""
        tokens, place = self._tokens, self._here()
        if not tokens.accept("{"):
            return query
        states = self._conditional()
        tokens.expect("}")
        op = "forall" if query.relation else "state"
        if tokens.accept("{"):
            if tokens.word not in ("min", "max"):
                raise tokens.unexpected("min or max")
            op = tokens.take()
            tokens.expect("}")
        return Filter(place, op, query, states)

    def _reward_body(self) -> Node:
        tokens, place = self._tokens, self._here()
        if tokens.word not in ("C", "I") and not (tokens.word in ("S", "LRA") and self._next() in ("]", "{")):
            return Temporal(place, SATISFIED, (self._formula(),))
        op = tokens.take().replace("LRA", "S")
        if op == "I":
            tokens.expect("=")
            moment = self._binary(_SUM)
            return Temporal(place, op, (), moment, moment)
        return Temporal(place, op, (), None, self._binary(_SUM) if op == "C" and tokens.accept("<=") else None)

    def _filter(self) -> Node:
        tokens = self._tokens
        tokens.take()
        tokens.expect("(")
        place = self._here()
        op = _FILTER_SIGNS.get(tokens.word, tokens.word)
        if op not in _FILTERS:
            raise place.error(f"unknown filter {op}{suggestion(op, _FILTERS) or '; there are ' + ', '.join(_FILTERS)}")
        tokens.take()
        tokens.expect(",")
        body = self._conditional()
        states = self._conditional() if tokens.accept(",") else Literal(place, True)
        tokens.expect(")")
        return Filter(place, op, body, states)
