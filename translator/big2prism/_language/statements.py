"""The pyparsing grammar of the statements in a file.

Its terminals are our own elements, which read from the tokens. Terms and expressions are such elements too, and climb
precedences: `infix_notation` takes exponential time on nested brackets, and real models nest deeply.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import pyparsing as pp

from big2prism._base.tokens import END
from big2prism._language import syntax
from big2prism._language.cursor import ModelTokens, is_name
from big2prism._language.elements import SKIP, Element, Statement, Text, made, word
from big2prism._language.expressions import parse_expression
from big2prism._language.syntax import ARROWS, KINDS, TYPES, Expression, Use
from big2prism._language.terms import at_loop, parse_loop_names, parse_term, parse_values
from big2prism._language.values import COMPARISONS

_ONLY_IN_TERMS = frozenset((".", "|", "||", "}", "id", "!"))


def _any_name(tokens: ModelTokens) -> tuple[str, int]:
    return tokens.name()


def _lower_name(tokens: ModelTokens) -> tuple[str, int]:
    return tokens.name("a name in lower case", str.islower)


def _control_name(tokens: ModelTokens) -> tuple[str, int]:
    return tokens.name("the name of a control, which starts with a capital", str.isupper)


class _Head:
    def __init__(self, name: str, at: int, formals: tuple[str, ...], atomic: bool) -> None:
        self.name, self.at, self.formals, self.atomic = name, at, formals, atomic


def _head(keyword: str, name: Callable[[ModelTokens], tuple[str, int]]) -> pp.ParserElement:
    """`[atomic] [fun] keyword name[(parameters)] =`."""

    def formal(tokens: ModelTokens) -> str:
        """Nothing refers to those of a control, so any word will do."""
        return tokens.take() if keyword == "ctrl" and tokens.word[:1].isalpha() else tokens.name()[0]

    def read(tokens: ModelTokens) -> object:
        atomic = keyword == "ctrl" and tokens.accept("atomic")
        prefixed = tokens.accept("fun") or atomic
        if not tokens.accept(keyword):
            if atomic or (prefixed and tokens.word not in ("ctrl", "big", "react")):
                raise tokens.unexpected("'ctrl'" if atomic else "'ctrl', 'big' or 'react'")
            return None
        called, at = name(tokens)
        formals = tokens.listed(formal, ")") if tokens.accept("(") else ()
        tokens.expect("=")
        return _Head(called, at, formals, atomic)

    return Element(f"'{keyword}'", read)


def _semicolon(tokens: ModelTokens) -> object:
    """It may be left out before the next declaration."""
    if tokens.accept(";") or tokens.at_statement():
        return SKIP
    raise tokens.unexpected("';'")


def _argument(tokens: ModelTokens) -> Expression:
    if tokens.word == "_" and tokens.ahead() in (",", ")"):
        tokens.index += 1
        return Expression("free", tokens.starts[tokens.index - 1])
    return parse_expression(tokens)


def _arguments(tokens: ModelTokens) -> tuple[Expression, ...]:
    return tokens.listed(parse_expression, ")") if tokens.accept("(") else ()


def _use(tokens: ModelTokens, name: Callable[[ModelTokens], tuple[str, int]] = _lower_name) -> Use:
    return Use(*name(tokens), tokens.listed(_argument, ")") if tokens.accept("(") else ())


def _reward(tokens: ModelTokens) -> Expression | None:
    if not tokens.accept("["):
        return None
    reward = parse_expression(tokens)
    tokens.expect("]")
    return reward


def _arrow(tokens: ModelTokens) -> tuple[int, Expression | None]:
    at, weight = tokens.at, None
    if tokens.accept("-["):
        weight = parse_expression(tokens)
        tokens.expect("]")
    if tokens.word not in ARROWS:
        raise tokens.unexpected("an arrow, -> or -[weight]->" if weight is None else "'->'")
    tokens.index += 1
    return at, weight


def _origins(tokens: ModelTokens) -> tuple[tuple[Expression, ...] | None, int]:
    at = tokens.at
    if not tokens.accept("@"):
        return None, at
    tokens.expect("[")
    return tokens.listed(parse_expression, "]"), at


def _conditions(tokens: ModelTokens) -> tuple[tuple[syntax.Guard, ...], tuple[Expression, ...]]:
    guards, tests = [], []
    more = tokens.accept("if")
    while more and tokens.word != ";" and not (tokens.at_statement() and tokens.ahead() != "in"):
        words = list(tokens.rest_of_item())
        outermost = {found for found, depth in words if not depth}
        if "in" in outermost or (outermost & _ONLY_IN_TERMS and not any(found in COMPARISONS for found, _ in words)):
            guards.append(_guard(tokens))
        else:
            tests.append(parse_expression(tokens))
        more = tokens.accept(",")
    return tuple(guards), tuple(tests)


def _guard(tokens: ModelTokens) -> syntax.Guard:
    negated = tokens.accept("!")
    pattern = parse_term(tokens)
    tokens.expect("in")
    if tokens.word not in ("param", "ctx"):
        raise tokens.unexpected("'param' or 'ctx'")
    return syntax.Guard(pattern, tokens.take() == "ctx", negated)


def _include(tokens: ModelTokens) -> syntax.Include | None:
    if not tokens.accept("include"):
        return None
    at = tokens.at
    if tokens.word[:1] != '"':
        raise tokens.unexpected("the path of a file, in double quotes")
    return syntax.Include(tokens.string(), at)


def _table(tokens: ModelTokens) -> syntax.TableDeclaration | None:
    def column(tokens: ModelTokens) -> str:
        if tokens.word[:1] == '"':
            return tokens.string()
        if not tokens.word[:1].isalpha():
            raise tokens.unexpected("the name of a column")
        return tokens.take()

    if not tokens.accept("table"):
        return None
    name, at = tokens.name()
    if not tokens.accept("(") or tokens.word == ")":
        raise tokens.unexpected(f"the names of the columns, as in {name}(source, target)")
    columns = tokens.listed(column, ")")
    return syntax.TableDeclaration(name, at, columns, parse_expression(tokens) if tokens.accept("=") else None)


def _row_sets(tokens: ModelTokens) -> syntax.RowSets | None:
    at = tokens.at
    return syntax.RowSets(parse_loop_names(tokens), at, tokens.name("a table")[0]) if at_loop(tokens) else None


def _reward_item(tokens: ModelTokens) -> syntax.RewardItem:
    has_kind = tokens.word == "action" or (tokens.word in ("each", "rule") and is_name(tokens.ahead()))
    kind = tokens.take() if has_kind else "while"
    use = _use(tokens, _any_name if kind == "action" else _lower_name)
    if tokens.word != "[":
        raise tokens.unexpected(f"the amount, as in {use.name}[1]")
    return syntax.RewardItem(kind, use._replace(reward=_reward(tokens)))


def _observation(tokens: ModelTokens) -> syntax.Observation:
    at = tokens.at
    if tokens.accept("region"):
        return syntax.Observation(at, parse_expression(tokens), ())
    if not tokens.accept("{"):
        raise tokens.unexpected("'region' and its number, or bigraphs in { }")
    return syntax.Observation(at, None, tokens.listed(_use, "}"))


def _listed(opening: str, item: Callable[[ModelTokens], object], closing: str) -> pp.ParserElement:
    return Element(f"'{opening}'", lambda tokens: tokens.listed(item, closing) if tokens.accept(opening) else None)


def _separated(item: pp.ParserElement) -> pp.ParserElement:
    return pp.Opt(item + pp.ZeroOrMore(word(",") + item) + pp.Opt(word(",")))


_TERM = Element("a bigraph", parse_term)
_EXPRESSION = Element("a value", parse_expression)
_VALUES = Element("a set or a range", parse_values)
_NAME = Element("a name", _any_name)
_REWARD = Element("a reward", lambda tokens: (_reward(tokens),))
_TYPE = Element("a type", lambda tokens: tokens.take() if tokens.word in TYPES else None)
_SEMICOLON = Element("';'", _semicolon)


def _constant(
    type_: str, name: tuple[str, int], value: Expression | tuple[str, tuple[Expression, ...]] | None = None
) -> syntax.Constant | syntax.ValueSet:
    if value is None or isinstance(value, Expression):
        return syntax.Constant(*name, type_, value)
    return syntax.ValueSet(*name, type_, *value)


def _declaration() -> pp.ParserElement:
    ports = Element("the number of ports", lambda t: t.number() if t.word.replace("_", "").isdigit() else None)
    control = made(
        _head("ctrl", _control_name) - ports + _SEMICOLON,
        lambda head, arity: syntax.ControlDeclaration(head.name, head.at, head.formals, arity, head.atomic),
    )
    bigraph = made(
        _head("big", _lower_name) - _TERM + _SEMICOLON,
        lambda head, body: syntax.BigraphDeclaration(head.name, head.at, head.formals, body),
    )
    arrow, origins, guards = Element("an arrow", _arrow), Element("a map", _origins), Element("conditions", _conditions)
    rule = made(
        _head("react", _lower_name) - _TERM + arrow + _TERM + origins + guards + _SEMICOLON,
        lambda head, redex, step, reactum, sites, conditions: syntax.RuleDeclaration(
            head.name, head.at, head.formals, redex, step[0], step[1], reactum, sites[0], sites[1], *conditions
        ),
    )
    constant = made(_TYPE - _NAME + pp.Opt(word("=") - (_VALUES | _EXPRESSION)) + _SEMICOLON, _constant)
    file = (Element("'include'", _include) | Element("'table'", _table)) - _SEMICOLON
    rules = pp.ZeroOrMore(Statement(rule, "a rule or 'end'", ("end", "action", "begin")))
    action = made(
        word("action") - _NAME + _REWARD + rules + word("end") + pp.Opt(word(";")),
        lambda name, reward, *members: [
            syntax.Action(name[0], name[1], reward[0], tuple(Use(r.name, r.at, ()) for r in members), True),
            *members,
        ],
    )
    return Statement(control | rule | bigraph | constant | action | file, "a declaration or 'begin'", ("begin",))


def _section(keyword: str, body: pp.ParserElement) -> pp.ParserElement:
    start = Element(f"'{keyword}'", lambda tokens: tokens.starts[tokens.index - 1] if tokens.accept(keyword) else None)
    return made(start - body + _SEMICOLON, lambda at, *items: syntax.Section(keyword, at, items))


def _system_statement() -> pp.ParserElement:
    equals = word("=")
    values = _VALUES | made(_EXPRESSION, lambda value: ("value", (value,)))
    value_set = made(
        _TYPE - _NAME + pp.ZeroOrMore(word(",") - _NAME) + equals + values + _SEMICOLON,
        lambda type_, *rest: [syntax.ValueSet(name, at, type_, *rest[-1]) for name, at in rest[:-1]],
    )
    ordinary = made(_listed("{", _use, "}"), lambda uses: syntax.RuleClass(False, uses))
    instantaneous = made(_listed("(", _use, ")"), lambda uses: syntax.RuleClass(True, uses))
    classes = _separated(ordinary | instantaneous) + word("]").set_name("a class of rules, { } or ( ), or ',' or ']'")
    head = Element("an action", lambda t: None if t.word == "]" else Use(*_any_name(t), _arguments(t), _reward(t)))
    action = made(
        head - equals + _listed("{", _use, "}"),
        lambda head, uses: syntax.Action(head.name, head.at, head.reward, uses, False, head.arguments),
    )
    predicates = _listed("{", lambda tokens: _use(tokens)._replace(reward=_reward(tokens)), "}")
    rewards = made(
        word("rewards") - _NAME + equals + _listed("{", _reward_item, "}") + _SEMICOLON,
        lambda name, items: syntax.RewardStructure(name[0], name[1], items),
    )
    return Statement(
        value_set
        | _section("init", Element("a bigraph's name", lambda tokens: Use(*_lower_name(tokens), _arguments(tokens))))
        | _section("rules", equals + word("[") + classes)
        | _section("actions", equals + word("[") + _separated(action) + word("]").set_name("',' or ']'"))
        | _section("preds", equals + made(predicates, list))
        | Element("names for the rows of a table", _row_sets) - _SEMICOLON
        | _section("observe", equals + Element("what is observed", _observation))
        | rewards,
        "'init', 'rules', 'actions', 'preds', 'rewards', 'observe', a set of values or 'end'",
        ("end",),
    )


def _kind(tokens: ModelTokens) -> syntax.Section:
    at = tokens.at
    if tokens.word not in KINDS:
        raise tokens.unexpected("the kind of system: brs, pbrs, sbrs, abrs, nbrs or mbrs")
    return syntax.Section("begin", at, (tokens.take(),))


@cache
def _grammar(has_system: bool) -> pp.ParserElement:
    declarations = pp.ZeroOrMore(_declaration())
    nothing = Element("the end of the text", lambda tokens: SKIP if tokens.word == END else None)
    if not has_system:
        return (declarations + nothing.set_name("a declaration, as an included file has no system")).parse_with_tabs()
    begin = word("begin").set_name("a declaration or 'begin'") - Element("the kind of system", _kind)
    end = word("end") + pp.Opt(word(";")) + nothing
    return (declarations + begin + pp.ZeroOrMore(_system_statement()) + end).parse_with_tabs()


def parse_statements(tokens: ModelTokens, has_system: bool) -> list[syntax.Statement | syntax.Include]:
    text = Text()
    text.tokens = tokens
    try:
        return list(_grammar(has_system).parse_string(text))
    except pp.ParseBaseException as failure:
        tokens.seek(failure.loc)
        raise tokens.unexpected(failure.msg.removeprefix("Expected ")) from None
