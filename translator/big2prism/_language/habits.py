"""Advice for those who write a model with the habits of PRISM, Python or C."""

from __future__ import annotations

from big2prism._base.tokens import Tokens
from big2prism._language.syntax import DECLARATION_WORDS, SYSTEM_WORDS

# These start a comment only where a statement is due.
FOREIGN_COMMENTS = ("%", "-")

_KINDS = {"dtmc": "pbrs", "ctmc": "sbrs", "mdp": "abrs", "pomdp": "abrs", "ma": "mbrs"}

_STATEMENTS = {
    **dict.fromkeys(("const", "global", "let", "var"), "leave out {word}, and start with the type, as in int n = 2;"),
    **dict.fromkeys(("double", "real"), "the type is called float"),
    **dict.fromkeys(("bool", "boolean"), "a test gives an int, 1 or 0, so declare an int"),
    "str": "the type is called string",
    **dict.fromkeys(("import", "from"), 'another file is read with include "parts.big";'),
    **dict.fromkeys(("def", "function"), "a bigraph with parameters is declared with fun big"),
    "control": "a control is declared with ctrl",
    "bigraph": "a bigraph is declared with big",
    **dict.fromkeys(("rule", "reaction"), "a rule is declared with react, and listed in the system's rules"),
    "label": "a label is a bigraph that is listed in the system's preds",
    "formula": "declare a constant, as in float f = 2 * w;",
    "module": "a model has no modules: its state is a bigraph, and rules change it",
    **{kind: f"the kind is named in the system, as in begin {ours}" for kind, ours in _KINDS.items()},
    **dict.fromkeys(FOREIGN_COMMENTS, "comments start with #"),
}

_CALLS = {
    "mod": "a remainder is written a % b",
    "pow": "a power is written a ^ b",
    "range": "a range is written [first:step:last]",
    "round": "round with floor(x + 0.5)",
    "ln": "the natural logarithm is log(x)",
}
_OPERATORS = {
    "&": "join tests with and",
    "'": "a string stands in double quotes",
    **dict.fromkeys(("then", "else"), "a choice is written (TEST ? A : B)"),
    "for": "the loop comes first, as in par(i in [1:1:n], A(i))",
}
# These are at home in terms and declarations, and so are mistakes only in an expression.
_IN_EXPRESSIONS = {
    "=": "a test for equality is written ==",
    **dict.fromkeys(("|", "||"), "join tests with or"),
    "!": "a test is turned round with not",
    "if": _OPERATORS["else"],
}
_PAIRS = {"**": _CALLS["pow"], "..": _CALLS["range"], "<>": "'not equal' is written !=", "=>": "an arrow is written ->"}

# For names that are not declared.
NO_CONSTANTS = {
    **dict.fromkeys(("true", "false", "True", "False"), "; a test gives 1 or 0"),
    "not": "; before a minus sign, it needs brackets: not (-a > b)",
}


def statement_advice(word: str, in_system: bool) -> str:
    """For a word that starts no statement where it stands."""
    if word in (DECLARATION_WORDS if in_system else SYSTEM_WORDS):
        return "; this belongs before 'begin'" if in_system else "; this belongs between 'begin' and 'end'"
    return "; " + _STATEMENTS[word].format(word=word) if word in _STATEMENTS else ""


def advice(tokens: Tokens, in_expression: bool) -> str:
    """For any other word that was not expected."""
    word, before = tokens.word, tokens.words[tokens.index - 1]
    around = tokens.source.text_from(max(tokens.at - 1, 0), 3)
    found = next((text for pair, text in _PAIRS.items() if pair in around), None)
    if before == "begin" and word.lower() in _KINDS:
        found = f"for {word}, write {_KINDS[word.lower()]}"
    elif before[:1].isupper() and tokens.words[tokens.index - 3 : tokens.index - 1] in (["par", "("], ["ppar", "("]):
        found = _OPERATORS["for"]
    elif "(" in (word, tokens.words[tokens.index + 1]):
        found = found or _CALLS.get(before if word == "(" else word)
    found = found or _OPERATORS.get(word) or (_IN_EXPRESSIONS.get(word) if in_expression else None)
    return f"; {found}" if found else ""
