"""Errors and warnings: what they say, and where they point."""

import re

import pytest

from language.reading import CONTROLS, MODELS, error_of, model, warnings_of


def marked(text):
    """The text without its §, and the line and column of that."""
    before = text[: text.index("§")]
    return text.replace("§", ""), before.count("\n") + 1, len(before) - before.rfind("\n")


def rule(text, **more):
    return model(f"react r = {text};", "{r}", **more)


def family(text, sets="int i = {0, 1};", use="r(i)", **more):
    return model(f"fun react r(v) = {text};", f"{{{use}}}", sets=sets, **more)


SYNTAX = [
    (model("§reakt r = A -> B;"), "expected a declaration or 'begin', but found 'reakt'; did you mean react?"),
    (model("atomic §big b = A;"), "expected 'ctrl', but found 'big'"),
    (model("fun §f(x) = A;"), "expected 'ctrl', 'big' or 'react'"),
    (model("ctrl §k = 0;"), "starts with a capital"),
    (model("ctrl K = §x;"), "expected the number of ports"),
    (model("big §K = A;"), "expected a name in lower case"),
    (model("big §merge = A;"), "found the keyword 'merge'"),
    (model("big b §A;"), "expected '='"),
    (model("big b = A §B;"), "expected ';', but found 'B'"),
    (model("big b = Box.(A | §);"), "expected a bigraph, but found ')'"),
    (model("big b = Box.(A | B§;"), "expected ')'"),
    (model("big b = §2;"), "expected a bigraph"),
    (model("big b = L{§X};"), "the name of a link, in lower case"),
    (model("big b = L{x,\n§big c = A;"), "found the keyword 'big'"),
    (model("big b = M{x §y};"), "expected ',' or '}'"),
    (model("big b = share A §in Box;"), "expected 'by'"),
    (model("float w = §.5;"), "a digit before the decimal point"),
    (model("float w = 1 + §;"), "expected a number, a string or a name"),
    (model("float w = 0§,5;"), "not a decimal comma"),
    (model('string k = §"open;'), "no closing quote"),
    (model("big b = Caf§é;"), "may only stand in a comment or a string"),
    (model("action a §big b = A; end"), "expected a rule or 'end'"),
    (rule("A §=> B"), "expected an arrow"),
    (rule("A -[1]§ B").replace("§ ", " §"), "expected '->'"),
    (rule("A -[0§,5]-> B"), "not a decimal comma"),
    (rule("A §→ B"), "write -> in its place"),
    (rule("A -[1]-> B if A in §state"), "expected 'param' or 'ctx'"),
    (model(kind="§dtmc"), "expected the kind of system"),
    (model(rules="§r"), "expected a class of rules"),
    (model(more="§pred = {s};"), "did you mean preds?"),
    (model(more="actions = [a = §r];"), "expected '{'"),
    (model(sets="int i = [0:5§];"), "expected ':'"),
    (model(more="§init s;"), "the system has 'init' twice"),
    (model(kind="§brs").replace("init s;", ""), "the system has no 'init'"),
    (model(kind="§brs").replace("rules = [];", ""), "the system has no 'rules'"),
    (model() + "§big", "expected the end of the text"),
    (model().replace(" end\n", "").rstrip() + "§", "expected 'end', but found the end of the text"),
    (CONTROLS.rstrip() + "§", "expected a declaration or 'begin', but found the end of the text"),
]

VALUES = [
    (model("int speed = 1; int v = §sped;"), "unknown constant sped; did you mean speed?"),
    (model("int v = §zzz;"), "supply it with -c zzz=..."),
    (model("int v = §k; int k = 1;"), "declared only later, on line 2"),
    (model("int §n;"), "only a float can be a symbolic weight"),
    (model("int v = §0.5;"), "expected an int, but this is a float"),
    (model('float v = §"a";'), "expected a float, but this is a string"),
    (model('int v = 1 §+ "a";'), "a string cannot be used in arithmetic"),
    (model("float v = 1.0 §/ (1 - 1);"), "division by zero"),
    (model("float v = 0.0 §^ -1;"), "division by zero"),
    (model("int v = 2 §^ -1;"), "an int has no negative powers"),
    (model("float v = (-2) §^ 0.5;"), "no fractional powers"),
    (model("float v = inf §- inf;"), "inf cannot be used in this arithmetic"),
    (model(sets="int §i = {};"), "the set i is empty"),
    (model(sets="int i = [0:§0:5];"), "the step of a range must be positive"),
    (model(sets="int i = [0:§-1:5];"), "the step of a range must be positive"),
    (model(sets="float i = [§0:1:inf];"), "finite numbers"),
    (model(sets="int i = {1, 2}; int j = §i;"), "i is a set"),
    (model("float w;", start="N(§w)"), "the symbol w would decide the parameter of a control"),
    (model("float w;", sets="float i = {§w, 1};"), "the symbol w would decide the values of a set"),
    (model("float w; fun big q(v) = A;", more="preds = {§q(w)};"), "the argument of a predicate"),
]

TERMS = [
    (model(start="§Bx.1"), "unknown control Bx; did you mean Box"),
    (model(start="§a"), "unknown bigraph a; did you mean A?"),
    (model("react go = A -> B;", start="§go"), "unknown bigraph go; go is a rule"),
    (model(start="§L{x, y}"), "the control L has 1 port, but 2 here"),
    (model(start="§N"), "N takes 1 argument, but has 0 here"),
    (model(start="§N(0,5)"), "not a decimal comma"),
    (model("big b = A;", start="§b(1)"), "b takes 0 arguments"),
    (model("fun big §b(x, x) = A;"), "two parameters of the same name"),
    (model("fun big b(x) = §b(x);", start="b(1)"), "defined in terms of itself"),
    (model(start="§A.B"), "the control A is atomic"),
    (model(start="§Box.(A || B)"), "2 region(s) cannot fill 1 site(s)"),
    (model(start="L{x} §+ L{x}"), "both sides of '+' use the name x"),
    (model(start="Box §* L{x}"), "the outer name x meets no inner name"),
    (model(start="id(1, {x}) §* A"), "the inner name x meets no outer name"),
    (model(start="§/wyre L{wire}"), "no open link wyre here to close or rename; did you mean wire?"),
    (model(start="par(§-1, A)"), "a count cannot be negative"),
    (model(start="([{§2}], 2) * A"), "there is no region 2"),
    (model(start="share A by §Box in Box"), "comes a placing"),
    (model(start="Box").replace("init ", "init §"), "the first is in Box, which is written Box.1 when it is empty"),
    (model(start="A || id{x}").replace("init ", "init §"), "has the inner name x"),
]

RULES = [
    (rule("§1 -[1]-> A"), "not solid: it has no node"),
    (rule("§A | id -[1]-> id"), "site 0 sits directly in region 0"),
    (rule("§Box.(id | id) -[1]-> id | id"), "sites 0 and 1 are siblings in Box"),
    (rule("§A || split(0) -[1]-> id"), "site 0 has no parent"),
    (rule("§A || 1 -[1]-> A || 1"), "region 1 holds no node"),
    (rule("§split * A -[1]-> A || A"), "regions 0 and 1 share the node A"),
    (rule("§A | {x} -[1]-> L{x}"), "the outer name x is idle"),
    (rule("§L{x} || id{x} -[1]-> L{x} || id{x}"), "the inner name x is on one link with the name x"),
    (rule("§A || /x -[1]-> A || /x"), "the inner name x reaches no port"),
    (rule("A -[1]-> §A || B"), "the left has 1 region and the right has 2"),
    (rule("L{x} -[1]-> §A"), "the outer name x is only on the left"),
    (rule("A -[1]-> §L{x}"), "the outer name x is only on the right"),
    (rule("A -[1]-> §A || /x"), "the inner name x is only on the right"),
    (rule("Box -[1]-> §A"), "1 site on the left and 0 on the right"),
    (rule("Box -[1]-> Box §@ [0, 0]"), "the map of r fills 2 sites, but its right side has 1"),
    (rule("Box -[1]-> Box @ [§1]"), "there is no site 1"),
    (rule("A §-> B"), "r needs a weight, as in -[1.0]->, because this is an sbrs"),
    (rule("A -[§inf]-> B"), "only a rule in an instantaneous class"),
    (rule("A -[§-1]-> B"), "the weight of r is negative: -1"),
    (family("A -[v §- 1]-> B"), "the weight of r(0) is negative"),
    (family("A -[1.0 §/ v]-> B"), "division by zero, for i = 0"),
    (family("A -[1]-> B", use="§r"), "the left side of r does not show this one"),
    (model("react go = A -[1]-> B;", "{§goo}"), "unknown rule goo; did you mean go?"),
    (family("A -[1]-> B", kind="abrs", more="actions = [a = {§r(1, 2)}];"), "r takes 1 argument, but has 2"),
    (rule("A -[1]-> B", kind="abrs", more="actions = [a[1] = {r}, §a[2] = {r}];"), "again with another reward"),
    (model(more="preds = {s[§inf]};"), "a reward must be a finite number"),
]


@pytest.mark.parametrize(("text", "cause"), SYNTAX + VALUES + TERMS + RULES, ids=lambda value: value[-40:])
def test_error(text, cause):
    text, line, column = marked(text)
    error = error_of(text)
    assert cause in error.cause
    assert (error.line, error.column) == (line, column)


def test_an_error_shows_its_line_and_a_caret():
    assert (
        str(error_of(model(start="A |\tQq"))) == "m.big:3:13: unknown control Qq\n  big s = A | Qq;\n" + " " * 14 + "^"
    )


def test_a_long_line_is_cut_around_the_caret():
    _, line, caret = str(error_of(model(start="A | " * 200 + "Qq" + " | A" * 200))).splitlines()
    assert len(line) < 130
    assert line[caret.index("^") :].startswith("Qq")


@pytest.mark.parametrize(
    ("name", "code", "pattern"),
    [
        ("bad-instantiation-map", 1, r":2:\d+: there is no site 3"),
        ("division-by-zero", 1, r":2:\d+: division by zero"),
        ("endless-instantaneous", 3, r"never ends.*spin"),
        ("init-not-ground", 1, r":4:\d+: .*ground"),
        ("missing-weight", 1, r":2:\d+: r needs a weight"),
        ("negative-weight", 1, r":2:\d+: .*negative"),
        ("nesting-in-atomic", 1, r":2:\d+: .*atomic"),
        ("outer-names-differ", 1, r":2:\d+: .*wire"),
        ("redex-not-solid", 1, r":2:\d+: .*solid"),
        ("sites-differ", 1, r":2:\d+: .*site"),
        ("state-limit", 3, r"\b50 states.*--max-states"),
        ("syntax", 1, r":2:31: expected a bigraph"),
        ("unknown-constant", 1, r":2:\d+: .*speed"),
        ("unknown-control", 1, r":2:\d+: .*Bx"),
        ("wrong-arity", 1, r":2:\d+: the control L"),
    ],
)
def test_the_command_refuses_and_writes_nothing(cli, tmp_path, name, code, pattern):
    outcome = cli(MODELS / "errors" / f"{name}.big", "--max-states", 50)
    assert (outcome.code, outcome.out, list(tmp_path.iterdir())) == (code, "", [])
    assert re.search(pattern, outcome.err)


WARNINGS = [
    (model(sets="int §i = [3:1:1];"), "the range i starts past its end, yet holds 3"),
    (model(sets="int §i = [3:-1:1];"), "a range only counts upwards"),
    (model(sets="int i, j = {§1, 2, 1};"), "holds a value twice, which counts once"),
    (model(sets="float f = {0§,5, 1,25};"), "decimal comma"),
    (model(sets="float f = {0§,5};"), "decimal comma"),
    (rule("A -[7 §/ 2]-> B"), "integer division makes 7 / 2 equal 3"),
    (family("A -[1 + v §/ 2]-> B"), "integer division drops any remainder"),
    (model("float v = 10.0 ^ §-3 * 5;"), "a ^ -b * c is read as a ^ -(b * c)"),
    (model("float v = 1.0 / §-(1 + 1) / 5.0;"), "a / -b / c is read as a / -(b / c)"),
    (model("int k = 1; int §k = 2;"), "k is declared again, replacing that of line 2"),
    (model("int k = 1;", sets="int §k = {1, 2};"), "k is declared again"),
    (model("ctrl §Box = 0;"), "Box is declared again, replacing that of line 1"),
    (model("int k = 1; fun big a(v) = N(k); fun big b(k) = §a(0);", start="b(2)"), "and not the constant k"),
    (model("react r = A -[1]-> B;", "{r, §r}"), "the rule r is listed twice in this class, so it counts twice"),
    (family("A -[1]-> N(v)", use="r(i), §r(1)"), "an instance of the rule r is listed twice"),
    (family("A -[1]-> N(v)", use="r(i), §r(i + 1)"), "an instance of the rule r is listed twice"),
    (model("react r = A §-[0]-> B;", "(r)"), "the weight 0 disables r, even in an instantaneous class"),
    (rule("A -[§2]-> B", kind="brs"), "a brs has no weights"),
    (rule("A -[1]-> B", more="actions = [§a = {r}];"), "an sbrs has no actions"),
    (model("react r = A -[1]-> B;", "{§r}", "abrs"), "the rule r is in no action"),
    (family("A -[1]-> B", use="§r(i)", kind="abrs", more="actions = [a = {r(0)}];"), "the rule r(1) is in no action"),
    (rule("A -[1]-> B", kind="abrs", more="actions = [a = {r, §rr}];"), "names the undeclared rule rr"),
    (rule("A -[1]-> B", kind="abrs", more="actions = [a = {r}, §a = {r}];"), "has the rules of both"),
    (model(more="preds = {s, §s};"), "the predicate s is listed again; it counts once"),
    (model(more="preds = {s[1], §s[2]};"), "earns both"),
    (model("react b = A -> B; react c = A -> C;", "(§b, c)"), "depends on the order of application"),
]


@pytest.mark.parametrize(("text", "cause"), WARNINGS, ids=lambda value: value[-40:])
def test_warning(text, cause):
    text, line, column = marked(text)
    (warning,) = warnings_of(text)
    assert warning.startswith(f"m.big:{line}:{column}: warning: ")
    assert cause in warning


def test_a_rounded_power_is_mentioned():
    (warning,) = warnings_of(model("float v = 2.0 ^ 0.5;"))
    assert "2 ^ 0.5 is not a fraction" in warning


@pytest.mark.parametrize(
    "text",
    [
        rule("A -[6 / 2]-> B"),
        model("float v = 10.0 ^ -(3 * 5) + 2 * -3 * 4;"),
        model(sets="float f = {1,2,3}; float g = {0.5,1.5}; int i = {0,5}; int j = [1:5:3];"),
        family("A -[1]-> N(v)", use="r(i), r(i + 2), r(7)"),
        model("int k = 2; fun big a(v) = N(k); fun big b(k) = a(0);", start="b(2)"),
    ],
)
def test_no_warning(text):
    assert warnings_of(text) == []
