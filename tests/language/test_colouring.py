"""The Pygments lexer, and the TextMate grammar in editors/."""

import json
import pkgutil
import re
import tomllib
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, Punctuation, String

from big2prism._language.syntax import KEYWORDS, KINDS
from big2prism._language.values import FUNCTIONS
from big2prism._lexer import BigLexer
from language.mutation import CASE_STUDIES
from language.reading import MODELS

EDITORS = Path(__file__).parents[2] / "editors"
GRAMMAR = json.loads((EDITORS / "big.tmLanguage.json").read_text())
TOKENS = {
    "comment.line.number-sign": Comment.Single,
    "string.quoted.double": String,
    "storage.type": Keyword.Type,
    "constant.numeric": Number,
    "keyword.other": Keyword,
    "keyword.operator.word": Operator.Word,
    "support.function": Name.Builtin,
    "entity.name.type": Name.Class,
    "variable.other": Name,
    "keyword.operator": Operator,
    "punctuation": Punctuation,
}


def by_pygments(text):
    return [(token, word) for token, word in BigLexer().get_tokens(text) if word.strip()]


def by_textmate(text):
    """On each line, the earliest match wins, and of those the first pattern."""
    found = []
    for line in text.splitlines():
        at = 0
        while matches := [
            (m, rule) for rule in GRAMMAR["patterns"] if (m := re.compile(rule["match"]).search(line, at))
        ]:
            match, rule = min(matches, key=lambda pair: pair[0].start())
            for group, scope in rule.get("captures", {"0": rule}).items():
                found.append((TOKENS[scope["name"].removesuffix(".big")], match[int(group)]))
            at = match.end()
    return found


@pytest.mark.parametrize(
    "path", [*sorted(CASE_STUDIES.glob("*/*.big")), *sorted(MODELS.glob("*.big"))], ids=lambda p: p.stem
)
def test_both_colour_every_character_of_the_examples_alike(path):
    text = path.read_text(encoding="utf-8")[:10_000].rpartition("\n")[0]
    tokens = by_pygments(text)
    assert Error not in dict(tokens)
    assert by_textmate(text) == tokens


@pytest.mark.parametrize("coloured", [by_pygments, by_textmate])
def test_words(coloured):
    def words(text, *tokens):
        return " ".join(word for token, word in coloured(text) if token in tokens)

    reserved = " ".join([*sorted(KEYWORDS), *(f"begin {kind}" for kind in KINDS)])
    assert words(reserved, Keyword, Keyword.Type, Number) == reserved
    assert words("(".join([*FUNCTIONS, "f"]), Name.Builtin) == " ".join(FUNCTIONS)
    ours = 'include "a"; table t(x); rewards c = {each a[1], rule r(_)[1]}; observe = region 1; actions = [];'
    assert words(ours, Keyword) == "include table rewards each rule observe region actions"
    assert words("table | min | rewards(1) | big' | index | L{or}", Name) == "table min rewards big' index or"
    assert coloured('K("#") # "é"')[2:] == [(String, '"#"'), (Punctuation, ")"), (Comment.Single, '# "é"')]


def test_the_entry_point_leads_to_the_lexer():
    project = tomllib.loads((EDITORS.parent / "pyproject.toml").read_text())["project"]
    assert pkgutil.resolve_name(project["entry-points"]["pygments.lexers"]["big"]) is BigLexer


def test_the_extension_names_its_files():
    contributed = json.loads((EDITORS / "package.json").read_text())["contributes"]
    (language,), (grammar,) = contributed["languages"], contributed["grammars"]
    assert json.loads((EDITORS / grammar["path"]).read_text())["scopeName"] == grammar["scopeName"]
    assert json.loads((EDITORS / language["configuration"]).read_text())["comments"] == {"lineComment": "#"}
