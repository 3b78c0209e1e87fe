"""The pyparsing grammar of a model.

Terms and expressions are elements of their own, which climb precedences over the tokens:
`infix_notation` takes exponential time on nested brackets, and real models nest deeply.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import pyparsing as pp

from big2prism._base.errors import InputError, suggestion
from big2prism._base.source import Source
from big2prism._base.tokens import END, Tokens, plain_text
from big2prism._language import syntax
from big2prism._language.expressions import parse_expression
from big2prism._language.syntax import KEYWORDS, TOKEN, Expression, Use
from big2prism._language.terms import parse_term

_OPENERS = frozenset(("action", "atomic", "begin", "big", "ctrl", "end", "float", "fun", "int", "react", "string"))
_SECTIONS = frozenset(("init", "rules", "actions", "preds"))
_MOST_SYNTAX_ERRORS = 20


class _Text(str):
    """The text that pyparsing reads, with the tokens for our own elements."""

    tokens: Tokens


class _Element(pp.Token):
    """Reads one value from the tokens. A reader that cannot even begin returns None."""

    def __init__(self, name: str, read: Callable[[Tokens], object]) -> None:
        super().__init__()
        self._read = read
        self.set_name(name)
        self.mayIndexError = False

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> tuple[int, list[object]]:  # noqa: N802
        tokens = instring.tokens
        tokens.seek(loc)
        start = tokens.index
        value = self._read(tokens)
        if value is None:
            raise pp.ParseException(instring, loc, self.errmsg, self)
        return (tokens.end_of_previous() if tokens.index > start else loc), [] if value is _SKIP else [value]


_SKIP = object()


def _word(word: str) -> pp.ParserElement:
    return _Element(f"'{word}'", lambda tokens: _SKIP if tokens.accept(word) else None)


def _one_of(name: str, *words: str) -> pp.ParserElement:
    return _Element(name, lambda tokens: tokens.take() if tokens.word in words else None)


def _name(name: str, fits: Callable[[str], bool]) -> pp.ParserElement:
    def read(tokens: Tokens) -> tuple[str, int] | None:
        at = tokens.at
        return (tokens.take(), at) if fits(tokens.word[:1]) and tokens.word not in KEYWORDS else None

    return _Element(name, read)


def _semicolon(tokens: Tokens) -> object:
    """It may be left out before the next declaration."""
    if tokens.accept(";") or tokens.word in _OPENERS or tokens.word in _SECTIONS:
        return _SKIP
    raise tokens.unexpected("';'")


def _formal(tokens: Tokens) -> str:
    if not tokens.word[:1].isalpha() or tokens.word in KEYWORDS:
        raise tokens.unexpected("the name of a parameter")
    return tokens.take()


def _use(tokens: Tokens) -> Use:
    at = tokens.at
    if not tokens.word[:1].islower() or tokens.word in KEYWORDS:
        raise tokens.unexpected("a name in lower case")
    return Use(tokens.take(), at, tokens.listed(parse_expression, ")") if tokens.accept("(") else ())


def _reward(tokens: Tokens) -> Expression | None:
    if not tokens.accept("["):
        return None
    reward = parse_expression(tokens)
    tokens.expect("]")
    return reward


def _listed(opening: str, item: Callable[[Tokens], object], closing: str) -> pp.ParserElement:
    return _Element(f"'{opening}'", lambda tokens: tokens.listed(item, closing) if tokens.accept(opening) else None)


def _made(element: pp.ParserElement, make: Callable[..., object]) -> pp.ParserElement:
    """`make` gets the element's values as arguments; a list that it returns is spliced in."""

    def action(_text: str, _offset: int, values: pp.ParseResults) -> object:
        made = make(*values)
        return made if isinstance(made, list) else [made]

    return element.set_parse_action(action)


def _separated(item: pp.ParserElement) -> pp.ParserElement:
    return pp.Opt(item + pp.ZeroOrMore(_word(",") + item) + pp.Opt(_word(",")))


_TYPE = ("int", "float", "string")


def _declarations() -> pp.ParserElement:
    term, expression = _Element("a bigraph", parse_term), _Element("a value", parse_expression)
    here, end, equals = _Element("anything", lambda tokens: tokens.at), _Element("';'", _semicolon), _word("=")
    lower = _name("a name in lower case", str.islower)
    formals = _Element("parameters", lambda tokens: tokens.listed(_formal, ")") if tokens.accept("(") else ())
    fun = pp.Opt(_word("fun"))

    constant = _made(
        _one_of("a type", *_TYPE) - _name("a name", str.isalpha) + pp.Opt(equals - expression) + end,
        lambda type_, name, value=None: syntax.Constant(*name, type_, value),
    )
    arity = _Element("the number of ports", lambda tokens: tokens.number() if tokens.word.isdigit() else None)
    control_name = _name("the name of a control, which starts with a capital", str.isupper)
    control = _made(
        pp.Opt(_one_of("'atomic'", "atomic"), "") + fun + _word("ctrl") - control_name + formals + equals + arity + end,
        lambda atomic, name, names, ports: syntax.ControlDeclaration(*name, names, ports, bool(atomic)),
    )
    bigraph = _made(
        fun + _word("big") - lower + formals + equals + term + end,
        lambda name, names, body: syntax.BigraphDeclaration(*name, names, body),
    )
    weighted = _word("-[") - expression + _word("]") + _one_of("'->'", "->", "-->").suppress()
    arrow = (weighted | _made(_one_of("an arrow", "->", "-->"), lambda _: [None])).set_name("an arrow")
    origins = pp.Opt(_word("@") - _listed("[", parse_expression, "]"), None)
    starts_guard = _Element("a condition", lambda t: None if t.word in _OPENERS or t.word == ";" else _SKIP)
    guard = _made(
        starts_guard
        - pp.Opt(_one_of("'!'", "!"), "")
        + term
        + _word("in")
        + _one_of("'param' or 'ctx'", "param", "ctx"),
        lambda negated, pattern, where: syntax.Guard(pattern, where == "ctx", bool(negated)),
    )
    guards = pp.Opt(_word("if") - _separated(guard))
    rule = _made(
        fun + _word("react") - lower + formals + equals + term + here + arrow + term + here + origins + guards + end,
        lambda name, names, redex, arrow_at, weight, reactum, origins_at, sites, *conditions: syntax.RuleDeclaration(
            *name, names, redex, arrow_at, weight, reactum, sites, origins_at, conditions
        ),
    )
    action = _made(
        _word("action") - lower + _optional_reward() + pp.ZeroOrMore(rule) + _word("end") + pp.Opt(_word(";")),
        lambda name, reward, *rules: [
            *rules,
            syntax.Action(*name, reward[0], tuple(Use(r.name, r.at, ()) for r in rules)),
        ],
    )
    return pp.ZeroOrMore(rule | bigraph | control | constant | action)


def _optional_reward() -> pp.ParserElement:
    return _Element("a reward", lambda tokens: (_reward(tokens),))


def _system() -> pp.ParserElement:
    expression, end, equals = _Element("a value", parse_expression), _Element("';'", _semicolon), _word("=")
    name = _name("a name", str.isalpha)
    values = (
        _made(_listed("{", parse_expression, "}"), lambda items: ("set", items))
        | _made(
            _word("[") - expression + _word(":") + expression + _word(":") + expression + _word("]"),
            lambda *bounds: ("range", bounds),
        )
        | _made(_Element("a value", parse_expression), lambda value: ("value", (value,)))
    )
    value_set = _made(
        _one_of("a type", *_TYPE) - name + pp.ZeroOrMore(_word(",") - name) + equals + values + end,
        lambda type_, *rest: [syntax.ValueSet(*each, type_, *rest[-1]) for each in rest[:-1]],
    )
    rule_class = _made(_listed("{", _use, "}"), lambda uses: syntax.RuleClass(False, uses)) | _made(
        _listed("(", _use, ")"), lambda uses: syntax.RuleClass(True, uses)
    )
    action = _made(
        name - _optional_reward() + equals + _listed("{", _use, "}"),
        lambda called, reward, uses: syntax.Action(*called, reward[0], uses),
    )
    predicates = _listed("{", lambda tokens: _use(tokens)._replace(reward=_reward(tokens)), "}")
    return _made(
        _word("begin").set_name("a declaration or 'begin'")
        - _one_of("the kind of system: brs, pbrs, sbrs, abrs or nbrs", "brs", "pbrs", "sbrs", "abrs", "nbrs")
        + pp.Group(pp.ZeroOrMore(value_set))
        + (_word("init") + _Element("a bigraph's name", _use) + end)
        + pp.Group(_word("rules") + equals + _word("[") + _separated(rule_class) + _word("]") + end)
        + pp.Group(pp.Opt(_word("actions") - equals + _word("[") + _separated(action) + _word("]") + end))
        + pp.Opt(_word("preds") - equals + predicates + end, ())
        + (_word("end") + pp.Opt(_word(";")))
        + _Element("the end of the text", lambda tokens: _SKIP if tokens.word == END else None),
        lambda *parts: parts,
    )


@cache
def _grammar() -> pp.ParserElement:
    return (_declarations() + _system()).parse_with_tabs()


def _parse(source: Source, plain: str) -> syntax.ModelSyntax:
    text = _Text(plain)
    text.tokens = tokens = Tokens(source, plain, TOKEN)
    try:
        *declared, (kind, sets, initial, classes, actions, predicates) = _grammar().parse_string(text)
    except pp.ParseBaseException as failure:
        tokens.seek(failure.loc)
        while tokens.word in ("atomic", "fun"):
            tokens.index += 1
        error = tokens.unexpected(failure.msg.removeprefix("Expected "))
        near = suggestion(tokens.word, (_OPENERS | _SECTIONS) - {tokens.word}) if tokens.word not in KEYWORDS else ""
        raise source.error(tokens.at, error.cause + near) from None
    return syntax.ModelSyntax(
        (*(d for d in declared if not isinstance(d, syntax.Action)), *sets),
        kind,
        initial,
        tuple(classes),
        (*(d for d in declared if isinstance(d, syntax.Action)), *actions),
        tuple(predicates),
    )


def parse_model(source: Source) -> syntax.ModelSyntax:
    return _parse(source, plain_text(source, "#[^\n]*"))


def syntax_errors(source: Source) -> list[InputError]:
    """The first error in each faulty declaration, found by blanking one after another."""
    errors: list[InputError] = []
    try:
        plain = plain_text(source, "#[^\n]*")
    except InputError as error:
        return [error]
    line_starts = [0, *(index + 1 for index, character in enumerate(plain) if character == "\n")]
    while len(errors) < _MOST_SYNTAX_ERRORS:
        try:
            _parse(source, plain)
        except InputError as error:
            errors.append(error)
            offset = line_starts[(error.line or 1) - 1] + (error.column or 1) - 1
            span = _declaration_around(Tokens(source, plain, TOKEN), offset)
            if span is None:
                break
            plain = plain[: span[0]] + " " * (span[1] - span[0]) + plain[span[1] :]
        else:
            break
    return errors


def _declaration_around(tokens: Tokens, offset: int) -> tuple[int, int] | None:
    tokens.seek(offset)
    words, first, last = tokens.words, tokens.index, tokens.index
    if "begin" in words[: first + 1] or ";" not in words[last:]:
        return None
    while first > 0 and words[first - 1] not in (";", "end"):
        first -= 1
    last = words.index(";", last)
    if {"action", "begin", "end"} & set(words[first:last]):
        return None
    return tokens.starts[first], tokens.starts[last] + 1
