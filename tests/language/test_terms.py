"""What each kind of term means."""

import pytest

from language.reading import define, explored, model, start_of, steps


@pytest.mark.parametrize(
    ("term", "meaning"),
    [
        ("Box.Box.A", "Box.Box.A"),
        ("Box.1", "Box.1"),
        ("Box.01", "Box.1"),
        ("B | A", "A | B"),
        ("B || A", "B || A"),
        ("A || B | C", "A | B | C"),
        ("A | B || C", "(A | B) || C"),
        ("A || (B | C)", "A || (B | C)"),
        ("Box.A | B", "B | Box.A"),
        ("A + B", "A || B"),
        ("A | B + C", "A | B | C"),
        ("A + Box * B", "A || Box.B"),
        ("Box * Box * A", "Box.Box.A"),
        ("(Box || Box)(A || B)", "Box.A || Box.B"),
        ("1", "1"),
        ("1 || A", "1 || A"),
        ("0", "0"),
        ("A || 0", "A"),
        ("A || {x}", "A || {x}"),
        ("{x} | {y}", "1 || {x} || {y}"),
        ("id * A", "A"),
        ("id(2) * (A || B)", "A || B"),
        ("id(1, {x}) * L{x}", "L{x}"),
        ("(id{x, y} || Box) * M{x, y}", "Box.M{x,y}"),
        ("/x L{x}", "/x0 L{x0}"),
        ("/x /x L{x}", "/x0 L{x0}"),
        ("/x L{x} | L{x}", "/x0 L{x0} | L{x}"),
        ("/x Hub{x}.L{x}", "/e0 (Hub{e0}.L{e0})"),
        ("/x /y (L{x} | L{y})", "/x0 L{x0} | /x0 L{x0}"),
        ("/{x, y} (L{x} | L{y})", "/e0 (L{e0} | L{e0})"),
        ("z/{x, y} (L{x} | L{y})", "L{z} | L{z}"),
        ("y/{x} (L{x} | L{y})", "L{y} | L{y}"),
        ("/z z/{x, y} (L{x} | L{y})", "/e0 (L{e0} | L{e0})"),
        ("(/x || id) * L{x}", "/x0 L{x0}"),
        ("(z/{x, y} || id) * (L{x} | L{y})", "L{z} | L{z}"),
        ("/x (A || {x})", "A"),
        ("merge * (A || B)", "A | B"),
        ("merge(3) * (A || B || C)", "A | B | C"),
        ("merge(0)", "1"),
        ("([{1}, {0}], 2) * (A || B)", "B || A"),
        ("([{2}], 3) * A", "1 || 1 || A"),
        ("share (A || B) by ([{1}, {0}], 2) in (Box || Hub{x})", "Box.B || Hub{x}.A"),
        ("par(3, A)", "A | A | A"),
        ("par(2, A || B)", "A | A | B | B"),
        ("par(2, /x L{x})", "/x0 L{x0} | /x0 L{x0}"),
        ("/x par(2, L{x})", "/e0 (L{e0} | L{e0})"),
        ("Box.par(0, A)", "Box.1"),
        ("/x par(0, L{x})", "1"),
        ("ppar(2, A | B)", "(A | B) || (A | B)"),
        ("A || ppar(0, B)", "A"),
        ('P(1 + 1, "a b")', 'P(2, "a b")'),
        ("P(15., -0.50)", "P(15, -0.5)"),
    ],
)
def test_term(term, meaning):
    assert start_of(model(start=term)) == meaning


@pytest.mark.parametrize("term", ["(Box || Box) * split * A", "share A by ([{0, 1}], 2) in (Box || Box)"])
def test_sharing_gives_one_node_two_parents(term):
    initial = define(model(start=term)).system.initial
    assert [name for name, _ in initial.controls] == ["Box", "Box", "A"]
    assert initial.parents == [(~0,), (~1,), (0, 1)]


def test_zero_has_a_site_where_the_model_counts_on_one():
    initial = define(model("big open = Box || 0;", start="open * (A || B)")).system.initial
    parents = {name: parents for (name, _), parents in zip(initial.controls, initial.parents, strict=True)}
    assert (parents["B"], len(parents["A"]), initial.regions) == ((), 1, 1)


def test_a_definition_is_copied_with_closed_links_of_its_own():
    text = model("big pair = /x (L{x} | L{x}); big loose = L{y};", start="pair | pair | /y loose")
    assert start_of(text) == "/e0 /e1 (/x0 L{x0} | L{e0} | L{e0} | L{e1} | L{e1})"


def test_parameterised_definitions_call_one_another():
    text = model("fun big one(n) = N(n); fun big two(n) = one(n) | one(n + 1);", start="two(4)")
    assert start_of(text) == "N(4) | N(5)"


def test_a_definition_sees_the_parameters_of_its_user():
    assert start_of(model("fun big one(a) = P(a, b); fun big two(b) = one(1);", start="two(7)")) == "P(1, 7)"
    assert start_of(model("int b = 3; fun big one(a) = P(a, b); fun big two(b) = one(1);", start="two(7)")) == "P(1, 7)"


def test_a_plain_definition_is_fixed_where_it_stands_and_a_parameterised_one_when_used():
    text = model("int k = 1; big early = N(k); fun big late(a) = P(a, k); int k = 2;", start="early | late(0)")
    assert start_of(text) == "N(1) | P(0, 2)"


@pytest.mark.parametrize(
    ("right", "result"),
    [
        ("Box.id || Box.id", "Box.A || Box.B"),
        ("Box.id || Box.id @ [1, 0]", "Box.B || Box.A"),
        ("Box.id || Box.id @ [1, 1]", "Box.B || Box.B"),
        ("Box.(id | id) || 1 @ [0, 1]", "Box.(A | B) || 1"),
        ("C || C @ []", "C || C"),
    ],
)
def test_instantiation_map(right, result):
    rule = f"react r = Box.(C | id) || Box.(N(0) | id) -[2]-> {right};"
    assert steps(model(rule, "{r}", start="Box.(C | A) || Box.(N(0) | B)")) == {result: 2}


@pytest.mark.parametrize(
    ("conditions", "fires"),
    [
        ("if", True),
        ("if A in param", True),
        ("if !A in param", False),
        ("if A in ctx", False),
        ("if B in ctx, !B in param", True),
        ("if B in ctx, C in ctx,", False),
    ],
)
def test_conditions(conditions, fires):
    text = model(f"react r = Box.id -[1]-> id {conditions};", "{r}", start="Box.A | B")
    assert steps(text) == ({"A | B": 1} if fires else {})


def test_no_copies_leave_their_links_idle_on_the_right():
    text = model("fun react r(n) = L{x} -[1 + n]-> par(n, Hub{x}.1);", "{r(n)}", sets="int n = {0, 1};", start="L{a}")
    assert steps(text) == {"1 || {a}": 1, "Hub{a}.1": 2}


def test_no_copies_do_not_ask_for_the_values_in_them():
    declarations = (
        "fun big some(n, i, j) = Box.(par(n, N(i)) | P(j, j)); fun react r(n, i, j) = some(n, i, j) -[1]-> A;"
    )
    sets = "int n = {0, 1}; int i = {1, 2, 3}; int j = {4, 5};"
    text = model(declarations, "{r(n, i, j)}", sets=sets, start="Box.P(5, 5)", more="preds = {some(n, i, j)};")
    assert steps(text) == {"A": 3}
    pipeline = explored(text)
    held = [name for name, states in zip(pipeline.names.labels, pipeline.chain.states_by_label, strict=True) if states]
    assert held == ["some_0_1_5", "some_0_2_5", "some_0_3_5"]
