"""The pyparsing grammar of a model.

Its terminals are our own elements, which read from the tokens. Terms and expressions are such elements too, and climb
precedences: `infix_notation` takes exponential time on nested brackets, and real models nest deeply.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import pyparsing as pp

from big2prism._base.errors import InputError
from big2prism._base.source import Source
from big2prism._base.tokens import END, plain_text
from big2prism._language import syntax
from big2prism._language.elements import SKIP, Element, Statement, Text, made, word
from big2prism._language.expressions import parse_expression
from big2prism._language.syntax import KEYWORDS, OPENERS, TYPES, Expression, ModelTokens, Use
from big2prism._language.terms import parse_term

_KINDS = ("brs", "pbrs", "sbrs", "abrs", "nbrs")
_ARROWS = ("->", "-->")


def _name(tokens: ModelTokens, fits: Callable[[str], bool], wanted: str) -> tuple[str, int]:
    name, at = tokens.word, tokens.at
    if name in KEYWORDS:
        raise tokens.source.error(at, f"expected {wanted}, but found the keyword '{name}'")
    if not fits(name[:1]):
        raise tokens.unexpected(wanted)
    tokens.index += 1
    return name, at


def _any_name(tokens: ModelTokens) -> tuple[str, int]:
    return _name(tokens, str.isalpha, "a name")


def _lower_name(tokens: ModelTokens) -> tuple[str, int]:
    return _name(tokens, str.islower, "a name in lower case")


def _control_name(tokens: ModelTokens) -> tuple[str, int]:
    return _name(tokens, str.isupper, "the name of a control, which starts with a capital")


class _Head:
    def __init__(self, name: str, at: int, formals: tuple[str, ...], atomic: bool) -> None:
        self.name, self.at, self.formals, self.atomic = name, at, formals, atomic


def _head(keyword: str, name: Callable[[ModelTokens], tuple[str, int]]) -> pp.ParserElement:
    """`[atomic] [fun] keyword name[(parameters)] =`."""

    def read(tokens: ModelTokens) -> object:
        atomic = keyword == "ctrl" and tokens.accept("atomic")
        prefixed = tokens.accept("fun") or atomic
        if not tokens.accept(keyword):
            if atomic or (prefixed and tokens.word not in ("ctrl", "big", "react")):
                raise tokens.unexpected("'ctrl'" if atomic else "'ctrl', 'big' or 'react'")
            return None
        called, at = name(tokens)
        formals = tuple(formal for formal, _ in tokens.listed(_any_name, ")")) if tokens.accept("(") else ()
        tokens.expect("=")
        return _Head(called, at, formals, atomic)

    return Element(f"'{keyword}'", read)


def _semicolon(tokens: ModelTokens) -> object:
    """It may be left out before the next declaration."""
    if tokens.accept(";") or tokens.word in OPENERS:
        return SKIP
    raise tokens.unexpected("';'")


def _use(tokens: ModelTokens) -> Use:
    return Use(*_lower_name(tokens), tokens.listed(parse_expression, ")") if tokens.accept("(") else ())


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
    if tokens.word not in _ARROWS:
        raise tokens.unexpected("an arrow, -> or -[weight]->" if weight is None else "'->'")
    tokens.index += 1
    return at, weight


def _origins(tokens: ModelTokens) -> tuple[tuple[Expression, ...] | None, int]:
    at = tokens.at
    if not tokens.accept("@"):
        return None, at
    tokens.expect("[")
    return tokens.listed(parse_expression, "]"), at


def _guards(tokens: ModelTokens) -> tuple[syntax.Guard, ...]:
    guards = []
    more = tokens.accept("if")
    while more and tokens.word != ";" and tokens.word not in OPENERS:
        negated = tokens.accept("!")
        pattern = parse_term(tokens)
        tokens.expect("in")
        if tokens.word not in ("param", "ctx"):
            raise tokens.unexpected("'param' or 'ctx'")
        guards.append(syntax.Guard(pattern, tokens.take() == "ctx", negated))
        more = tokens.accept(",")
    return tuple(guards)


def _listed(opening: str, item: Callable[[ModelTokens], object], closing: str) -> pp.ParserElement:
    return Element(f"'{opening}'", lambda tokens: tokens.listed(item, closing) if tokens.accept(opening) else None)


def _separated(item: pp.ParserElement) -> pp.ParserElement:
    return pp.Opt(item + pp.ZeroOrMore(word(",") + item) + pp.Opt(word(",")))


_TERM = Element("a bigraph", parse_term)
_EXPRESSION = Element("a value", parse_expression)
_NAME = Element("a name", _any_name)
_REWARD = Element("a reward", lambda tokens: (_reward(tokens),))
_TYPE = Element("a type", lambda tokens: tokens.take() if tokens.word in TYPES else None)
_SEMICOLON = Element("';'", _semicolon)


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
    arrow, origins, guards = Element("an arrow", _arrow), Element("a map", _origins), Element("conditions", _guards)
    rule = made(
        _head("react", _lower_name) - _TERM + arrow + _TERM + origins + guards + _SEMICOLON,
        lambda head, redex, step, reactum, sites, conditions: syntax.RuleDeclaration(
            head.name, head.at, head.formals, redex, step[0], step[1], reactum, sites[0], sites[1], conditions
        ),
    )
    constant = made(
        _TYPE - _NAME + pp.Opt(word("=") - _EXPRESSION) + _SEMICOLON,
        lambda type_, name, value=None: syntax.Constant(name[0], name[1], type_, value),
    )
    rules = pp.ZeroOrMore(Statement(rule, "a rule or 'end'", ("end", "action", "begin")))
    action = made(
        word("action") - _NAME + _REWARD + rules + word("end") + pp.Opt(word(";")),
        lambda name, reward, *members: [
            syntax.Action(name[0], name[1], reward[0], tuple(Use(r.name, r.at, ()) for r in members), True),
            *members,
        ],
    )
    return Statement(control | rule | bigraph | constant | action, "a declaration or 'begin'", ("begin",))


def _section(keyword: str, body: pp.ParserElement) -> pp.ParserElement:
    start = Element(f"'{keyword}'", lambda tokens: tokens.starts[tokens.index - 1] if tokens.accept(keyword) else None)
    return made(start - body + _SEMICOLON, lambda at, *items: syntax.Section(keyword, at, items))


def _system_statement() -> pp.ParserElement:
    equals = word("=")
    bounds = word("[") - _EXPRESSION + word(":") + _EXPRESSION + word(":") + _EXPRESSION + word("]")
    values = (
        made(_listed("{", parse_expression, "}"), lambda items: ("set", items))
        | made(bounds, lambda *items: ("range", items))
        | made(_EXPRESSION, lambda value: ("value", (value,)))
    )
    value_set = made(
        _TYPE - _NAME + pp.ZeroOrMore(word(",") - _NAME) + equals + values + _SEMICOLON,
        lambda type_, *rest: [syntax.ValueSet(name, at, type_, *rest[-1]) for name, at in rest[:-1]],
    )
    ordinary = made(_listed("{", _use, "}"), lambda uses: syntax.RuleClass(False, uses))
    instantaneous = made(_listed("(", _use, ")"), lambda uses: syntax.RuleClass(True, uses))
    classes = _separated(ordinary | instantaneous) + word("]").set_name("a class of rules, { } or ( ), or ',' or ']'")
    action_name = Element("an action", lambda tokens: None if tokens.word == "]" else _any_name(tokens))
    action = made(
        action_name - _REWARD + equals + _listed("{", _use, "}"),
        lambda name, reward, uses: syntax.Action(name[0], name[1], reward[0], uses),
    )
    predicates = _listed("{", lambda tokens: _use(tokens)._replace(reward=_reward(tokens)), "}")
    return Statement(
        value_set
        | _section("init", Element("a bigraph's name", _use))
        | _section("rules", equals + word("[") + classes)
        | _section("actions", equals + word("[") + _separated(action) + word("]").set_name("',' or ']'"))
        | _section("preds", equals + made(predicates, list)),
        "'init', 'rules', 'actions', 'preds', a set of values or 'end'",
        ("end",),
    )


def _kind(tokens: ModelTokens) -> syntax.Section:
    at = tokens.at
    if tokens.word not in _KINDS:
        raise tokens.unexpected("the kind of system: brs, pbrs, sbrs, abrs or nbrs")
    return syntax.Section("begin", at, (tokens.take(),))


@cache
def _grammar() -> pp.ParserElement:
    begin = word("begin").set_name("a declaration or 'begin'") - Element("the kind of system", _kind)
    end = word("end") + pp.Opt(word(";")) + Element("the end of the text", lambda t: SKIP if t.word == END else None)
    return (pp.ZeroOrMore(_declaration()) + begin + pp.ZeroOrMore(_system_statement()) + end).parse_with_tabs()


def parse_model(source: Source, errors: list[InputError] | None = None) -> syntax.ModelSyntax:
    """With a list for `errors`, faulty statements are noted there and left out. A faulty frame still raises."""
    strays: dict[int, InputError] | None = None if errors is None else {}
    text = Text(plain_text(source, "#[^\n]*", strays))
    text.tokens = tokens = ModelTokens(source, text, errors, strays or {})
    try:
        statements = list(_grammar().parse_string(text))
    except pp.ParseBaseException as failure:
        tokens.seek(failure.loc)
        raise tokens.strays.get(tokens.at) or tokens.unexpected(failure.msg.removeprefix("Expected ")) from None
    sections = _sections(tokens, [s for s in statements if isinstance(s, syntax.Section)])
    return syntax.ModelSyntax(
        tuple(s for s in statements if not isinstance(s, syntax.Action | syntax.Section)),
        sections["begin"].items[0],
        sections["init"].items[0] if "init" in sections else Use("", 0, ()),
        sections["rules"].items if "rules" in sections else (),
        (
            *(s for s in statements if isinstance(s, syntax.Action)),
            *(sections["actions"].items if "actions" in sections else ()),
        ),
        sections["preds"].items if "preds" in sections else (),
        frozenset(tokens.faulty),
        tokens.has_zero,
    )


def _sections(tokens: ModelTokens, found: list[syntax.Section]) -> dict[str, syntax.Section]:
    sections: dict[str, syntax.Section] = {}
    for section in found:
        if sections.setdefault(section.keyword, section) is not section:
            tokens.report(tokens.source.error(section.at, f"the system has '{section.keyword}' twice"))
    for keyword, example in (("init", "init s;"), ("rules", "rules = [ {r} ];")):
        if keyword not in sections and keyword not in tokens.faulty:
            cause = f"the system has no '{keyword}'; add a line like {example}"
            tokens.report(tokens.source.error(sections["begin"].at, cause))
    return sections
