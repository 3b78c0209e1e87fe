"""Tests and choices, comprehensions, indexed links and recursion."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import big2prism
from language.reading import error_of, explored, model, start_of, steps, value_of, warnings_of


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("7 % 3", 1),
        ("-7 % 3", 2),
        ("7 % -3", -2),
        ("2 * 7 % 4 * 3", 6),
        ("7.5 % 2", Fraction(3, 2)),
        ("min(3, 1, 2) + max(1, 2.5)", Fraction(7, 2)),
        ("max(1.0, 3) / 2", Fraction(3, 2)),
        ("floor(-2.5) * 10 + ceil(2.1)", -27),
        ("sqrt(2.25) + exp(0) + log(1) + log(8, 2)", Fraction(11, 2)),
        ("sqrt(2)", Fraction(repr(math.sqrt(2)))),
        ("exp(1)", Fraction(repr(math.e))),
        ("log(10)", Fraction(repr(math.log(10)))),
        ("(1 < 2 < 3) + (3 > 2 > 2)", 1),
        ('("a" < "b") + ("1" == 1) + (2 == 2.0) + (1 != 2)', 3),
        ("1 or 0 and 0", 1),
        ("not 1 == 2 and not (1 > 2)", 1),
        ("not (-1 > 0)", 1),
        ("not not 5", 1),
        ("(0 > 1 ? 1 / 0 : 1 >= 1 ? 5 : 6)", 5),
        ("(0 and 1 / 0) + (1 or 1 / 0)", 1),
    ],
)
def test_values(expression, value):
    assert value_of(expression) == value


def test_rounding_is_announced():
    (warning,) = warnings_of(model("float v = sqrt(2) + sqrt(4);"))
    assert "rounded to 16 digits" in warning


@pytest.mark.parametrize(
    ("term", "written_out"),
    [
        ("par(i in [0:1:2], N(i))", "N(0) | N(1) | N(2)"),
        ("ppar(i in {3, 1, 3}, N(i))", "N(3) || N(1)"),
        ("ppar(i in [2:-1:1], j in [1:1:i], P(i, j))", "P(2, 1) || P(2, 2) || P(1, 1)"),
        ("par(r in [1:1:2], c in {1, 3} if r != c, P(r, c))", "P(1, 3) | P(2, 1) | P(2, 3)"),
        ("par(x in [0:0.5:1], N(x))", "N(0) | N(0.5) | N(1)"),
        ('par(k in {"a", "b"}, L{e[k]})', 'L{e["a"]} | L{e["b"]}'),
        ("par(_ in [1:1:2], /x M{x, x})", "/x M{x, x} | /y M{y, y}"),
        ("Box.par(i in [1:1:0], A)", "Box.1"),
        ("A || ppar(i in [1:1:0], B)", "A"),
        ("par(i in rows, N(i))", "N(4) | N(5)"),
        ("par(i in single, N(i))", "N(7)"),
        ("par(n in [1:1:n], N(n)) | N(n)", "N(1) | N(2) | N(2)"),
        ("par(n in {9}, sees_n(0))", "N(2)"),
        ("par(i in [0:1:2], (i == 1 ? A : B))", "B | A | B"),
        ("(n > 1 ? A | B : undeclared) | C", "A | B | C"),
        ("Box.(n == 0 ? A : n == 1 ? B : C)", "Box.C"),
        ("N((n > 1 ? 5 : 6))", "N(5)"),
        ("/e[] (L{e[0]} | L{e[0.0]} | L{e[1, 2]})", "/x (L{x} | L{x}) | /y L{y}"),
        ("/e[] M{e[0], e} | L{ee[0]}", "/x M{x, e} | L{ee[0]}"),
        ("/e[1] M{e[1], e[2]}", "/x M{x, e[2]}"),
        ("f[0]/{e[1], e[2]} M{e[1], e[2]}", "M{f[0], f[0]}"),
        ("/e[] par(i in [1:1:0], L{e[i]})", "1"),
        ("/x (n == 0 ? L{x} : A)", "A"),
        ("tree(2)", "Box.(Box.(A | A) | Box.(A | A))"),
    ],
)
def test_terms(term, written_out):
    declarations = (
        "int n = 2; fun big sees_n(x) = N(n); fun big tree(d) = (d == 0 ? A : Box.(tree(d - 1) | tree(d - 1)));"
    )
    sets = "int rows = [4:1:5]; int single = {7};"
    assert start_of(model(declarations, sets=sets, start=term)) == start_of(model(start=written_out))


def test_indices_that_read_alike_are_different_links():
    start = '/e[] (L{e[1]} | L{e["1"]} | L{e[1, 1]} | L{e["1,1"]} | L{e[11]})'
    assert steps(model("react r = L{x} | L{x} -[1]-> {x} | A;", "{r}", start=start)) == {}


@pytest.mark.parametrize(("size", "necklaces"), [(3, 4), (4, 6), (6, 13)])
def test_a_ring_has_a_state_for_each_bracelet(size, necklaces):
    declarations = f"int n = {size}; react r = Box.(A | id) -[1]-> Box.(B | id);"
    start = "/e[] par(i in [0:1:n - 1], Box.(A | M{e[i], e[(i + 1) % n]}))"
    assert explored(model(declarations, "{r}", start=start)).chain.size == necklaces


def test_a_set_may_decide_the_shape_of_a_rule():
    rule = "fun react r(k) = N(k) | L{e[k]} -[1]-> par(i in [1:1:k], (i == 1 ? A : B)) | {e[k]};"
    text = model(rule, "{r(k)}", sets="int k = {1, 3};", start="N(3) | L{x}")
    assert steps(text) == {"A | B | B || {x}": 1}


@pytest.mark.parametrize("argument", ["i", "_"])
def test_a_long_recursion_over_the_argument_of_a_rule(argument):
    chain = (
        "fun big from(n, k) = (k == 0 ? N(n) : from(n + 1, k - 1)); fun react r(n) = N(n) -[1]-> from(n, 500) if n < 9;"
    )
    assert steps(model(chain, f"{{r({argument})}}", sets="int i = {1, 2};", start="N(2)")) == {"N(502)": 1}


def test_a_name_that_is_declared_again_means_the_earlier_bigraph():
    assert start_of(model("big b = A; big b = b | B;", start="b")) == "A | B"


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        ("N(1 % 0)", "division by zero"),
        ("N(sqrt(-1))", "no square root"),
        ("N(log(0))", "only a positive number"),
        ("N(exp(1000))", "too large"),
        ("N(min(1))", "min takes 2 or more arguments"),
        ('N(1 < "a")', "have no order"),
        ('("a" ? A : B)', "a string is not a test"),
        ("(w > 0 ? A : B)", "the symbol w would decide a test"),
        ("par(i in [0:1:w], A)", "the symbol w would decide"),
        ("L{e[w]}", "the symbol w would decide the index of a link"),
        ("L{e[0.5]}", "an index is an int or a string"),
        ("L{e[]}", "needs an index here"),
        ("/f[] L{e[0]}", "there is no open link f[] here"),
        ("par(i in [0:0:1], A)", "cannot be 0"),
        ("par(i in [0:3], A)", "a range is written [first:step:last]"),
        ("par(i in n, A)", "to count up to it, write [0:1:n - 1]"),
        ("par((i, j) in {1}, A)", "one value at a time"),
        ("par(i in nowhere, A)", "unknown set or table nowhere"),
        ("par(i in {1}, A) | N(i)", "unknown constant i"),
        ("e[1]", "is the name of a link"),
    ],
)
def test_faults(term, cause):
    error = error_of(model("int n = 2; float w;", start=term))
    assert (error.line, cause in error.cause) == (3, True), error


@pytest.mark.parametrize(
    ("weight", "advice"),
    [("min(w, 1)", "uses min, .* synth and"), ("w % 2", "uses %"), ("sqrt(w)", "uses sqrt"), ("k / 2", "as a float")],
)
@pytest.mark.filterwarnings("ignore")
def test_a_parametric_file_holds_only_rational_functions(weight, advice, tmp_path):
    text = model(f"float w = 1; int k = 4; react r = A -[{weight}]-> B;", "{r}")
    with pytest.raises(big2prism.InputError, match=advice):
        big2prism.loads(text, parameters=["w", "k"]).export(tmp_path)


_COMPARISONS = st.builds(
    "{} {} {}".format, *[st.sampled_from(s.split()) for s in ("a b i 1", "== == == <", "a b c i 2")]
)
_FILTERS = st.recursive(
    _COMPARISONS, lambda part: st.builds("({} {} {})".format, part, st.sampled_from(["and", "or"]), part), max_leaves=5
)


@settings(max_examples=100)
@given(st.lists(st.tuples(*[st.integers(0, 2)] * 3), max_size=8), _FILTERS, _FILTERS)
def test_look_ups_find_what_python_finds(rows, first, second):
    start = f"ppar(i in [0:1:2], (a, b, c) in t if {first}, i in {{1, 2}} if {second}, Q(a, b, c, i))"
    loaded = big2prism.loads(
        model("table t(a, b, c); atomic fun ctrl Q(a, b, c, d) = 0;", start=f"A || {start}"), {"t": rows}
    )
    python = f"[(a, b, c, i) for i in range(3) for a, b, c in t if {first} for i in (1, 2) if {second}]"
    python = python.replace(f"for a, b, c in t if {first}", f"for j in [i] for a, b, c in t for i in [j] if {first}")
    assert loaded.explore().term(0) == " || ".join(["A", *(f"Q{row}" for row in eval(python, {"t": rows}))])


def test_a_look_up_takes_a_round_for_each_row_that_it_finds(monkeypatch):
    monkeypatch.setattr("big2prism._language.loops.MAX_ROUNDS", 400)
    edges = {"edges": [(i, (i + 1) % 100) for i in range(100)]}
    start = "par(i in [0:1:99], Box.par((a, b) in edges if {}, L{{e[a, b]}}))"
    assert big2prism.loads(model("table edges(a, b);", start=start.format("a == i or i == b")), edges).kind == "ctmc"
    with pytest.raises(big2prism.InputError, match="limit of 400 rounds"):
        big2prism.loads(model("table edges(a, b);", start=start.format("a + 0 == i")), edges)
