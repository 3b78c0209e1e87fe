"""Tests in rules, free parameters, sets from rows, and families of actions."""

from fractions import Fraction

import pytest

import big2prism
from language.reading import error_of, explored, model, row, steps, warnings_of


def terms(text):
    chain = explored(text).chain
    return [chain.term(state) for state in range(chain.size)]


@pytest.mark.parametrize("entry", ["r", "r(_)", "r(i)"])
def test_a_test_stops_a_counter(entry):
    text = model(
        "fun react r(n) = N(n) -[n]-> N(n - 1) if n > 1;", f"{{{entry}}}", start="N(3)", sets="int i = [0:1:9];"
    )
    assert terms(text) == ["N(3)", "N(2)", "N(1)"]
    assert steps(text) == {"N(2)": 3}


@pytest.mark.parametrize("entry", ["r(_)", "r(i)", "r(0), r(2)"])
def test_a_failed_test_protects_the_weight_and_the_right_side(entry):
    rule = "fun react r(n) = N(n) -[1.0 / n]-> par(n - 1, B) if n != 0, 4 / n > 1;"
    text = model(rule, f"{{{entry}}}", start="N(0) | N(2)", sets="int i = {0, 2};")
    assert steps(text) == {"B | N(0)": Fraction(1, 2)}


def test_tests_stand_among_conditions():
    rule = "fun react r(n) = N(n) -[1]-> B if n > 0, !A in ctx, n < 5;"
    assert steps(model(rule, "{r}", start="N(1) | N(7)")) == {"B | N(7)": 1}
    assert steps(model(rule, "{r}", start="N(1) | A")) == {}


def test_a_free_parameter_takes_any_type():
    text = model("fun react r(x) = N(x) -[1]-> P(x, x);", "{r}", start='N("a") | N(0.5)')
    assert set(steps(text)) == {'N(0.5) | P("a", "a")', 'N("a") | P(0.5, 0.5)'}


def test_a_free_parameter_is_solved_for():
    rule = "fun react r(x, d) = N(x + d) -[1]-> P(x, d);"
    text = model(rule, "{r(_, d)}", start='N(5) | N("s")', sets="int d = {1, 2};")
    assert set(steps(text)) == {'N("s") | P(4, 1)', 'N("s") | P(3, 2)'}


def test_equal_free_parameters_make_a_symmetry():
    rule = "fun react r(a, b) = N(a) | N(b) -[1]-> P(a, b);"
    assert steps(model(rule, "{r}", start="par(4, N(1))")) == {"N(1) | N(1) | P(1, 1)": 6}
    assert steps(model(rule, "{r}", start="N(1) | N(2)")) == {"P(1, 2)": 1, "P(2, 1)": 1}


def test_a_free_parameter_may_shape_the_right_side():
    rule = "fun react r(n) = Box.(N(n) | id) -[1]-> Box.(n > 1 ? par(n, A) | id : B | id);"
    text = model(rule, "{r}", start="Box.(N(2) | C) | Box.N(1)")
    assert set(steps(text)) == {"Box.(A | A | C) | Box.N(1)", "Box.(C | N(2)) | Box.B"}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("A -[1]-> N(n)", "does not show this one"),
        ("N(n * n) -[1]-> A", "does not show this one"),
        ("par(n, A) -[1]-> B", "would decide the shape"),
        ("N(n) -[1]-> A if par(n, B) in ctx", "would decide the shape"),
    ],
)
def test_a_free_parameter_must_be_shown(rule, cause):
    error = error_of(model(f"fun react r(n) = {rule};", "{r(_)}"))
    assert cause in error.cause and error.line == 4


def test_a_test_holds_no_symbol():
    assert "the symbol w would decide" in error_of(model("float w; react r = A -[w]-> B if w > 1;", "{r}")).cause


def test_overlapping_entries_are_warned_of():
    rule = "fun react r(a, b) = P(a, b) -[1]-> A;"
    assert "listed twice" in warnings_of(model(rule, "{r(_, 1), r(2, _)}"))[0]
    assert "listed twice" in warnings_of(model(rule, "{r(3, 1), r}"))[0]
    assert warnings_of(model(rule, "{r(_, 1), r(_, 2), r(1, 3)}")) == []


def test_a_rule_in_no_class_is_warned_of():
    (warning,) = warnings_of(model("react r = A -[1]-> B; react lost = A -[1]-> C;", "{r}"))
    assert "m.big:2:" in warning and "lost is in no priority class" in warning


def test_a_formula_that_cannot_be_turned_round():
    text = model("fun react r(i) = N(i * i) -[1]-> P(i, 0);", "{r(i)}", start="N(9) | N(8)", sets="int i = [-5:1:5];")
    assert set(steps(text)) == {"N(8) | P(3, 0)", "N(8) | P(-3, 0)"}


def test_rows_give_their_values_together(tmp_path):
    (tmp_path / "e.csv").write_text("a,b,w\n1,2,0.5\n1,3,2\n2,3,7\n")
    declarations = 'table e(a, b, w) = "e.csv"; fun react r(x, y, v) = N(x) -[v]-> N(y);'
    text = model(declarations, "{r(a, b, w)}", start="N(1)", sets="(a, b, w) in e;")
    pipeline = big2prism.loads(text, directory=tmp_path)._pipeline
    assert row(pipeline)[""] == {"N(2)": Fraction(1, 2), "N(3)": 2}
    with pytest.warns(big2prism.ModelWarning, match="two rows give r the same arguments"):
        big2prism.loads(text.replace("r(a, b, w)", "r(a, 9, 1)"), directory=tmp_path)


MOVE = "fun react r(n, d) = N(n) -[1]-> N(n + d) if n == 0;"


@pytest.mark.parametrize(
    ("rules", "sets"),
    [("{r(_, d)}", "int d = {1, -1};"), ("{r(_, 1), r(_, -1)}", ""), ("{r(_, e)}", "int e = {1, -1};")],
)
def test_a_family_of_actions(rules, sets):
    text = model(MOVE, rules, "abrs", sets, "N(0)", "actions = [go(d)[2 + d] = {r(_, d)}];")
    assert big2prism.loads(text)._pipeline.definition.actions.rewards == {"go_1": 3, "go_m1": 1}
    assert row(explored(text)) == {"go_1": {"N(1)": 1}, "go_m1": {"N(-1)": 1}}


def test_states_may_name_actions():
    text = model(
        "fun react r(n) = N(n) -[1]-> A;", "{r}", "abrs", "", "N(4) | N(7)", "actions = [take(n)[n] = {r(n)}];"
    )
    assert set(row(explored(text))) == {"take_4", "take_7"}
    assert big2prism.loads(text).check("Rmax=? [ C<=1 ]")[0].value == 7


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ("go(_) = {r}", "_ can only be"),
        ("go(d) = {r(_, e)}", "takes its value from each rule|unknown constant e"),
        ("go = {r(_, d)}", "unknown constant d"),
        ("go(1) = {r}, go_1 = {r}", "would both be go_1"),
        ("go(1) = {r}, go = {r}", "with other arguments"),
    ],
)
def test_faulty_actions(actions, cause):
    with pytest.raises(big2prism.InputError, match=cause):
        big2prism.loads(model(MOVE, "{r(_, 1)}", "abrs", "", "N(0)", f"actions = [{actions}];"))


def test_a_label_for_each_value_that_occurs():
    declarations = "fun react r(n) = N(n) -[1]-> N(n + 2) if n < 4; fun big at(n) = N(n);"
    text = model(declarations, "{r}", "pbrs", start="N(0)", more="preds = {at(_)[1]};")
    assert big2prism.loads(text).explore().labels == {"at_0": [0], "at_2": [1], "at_4": [2]}
    results = big2prism.loads(text).check(['P=? [ X "at_2" ]', "R=? [ C<=2 ]", 'R{"at_4"}=? [ C<=5 ]'])
    assert [result.value for result in results] == [1, 2, 3]
    with pytest.warns(big2prism.ModelWarning, match='no state shows .* "at_3"'):
        assert big2prism.loads(text).check('P=? [ F "at_3" ]')[0].value == 0


def test_an_action_that_states_name_is_a_reward_before_exploring():
    rule = "fun react r(n) = N(n) -[1]-> A;"
    text = model(rule, "{r}", "abrs", "", "N(4) | N(7)", "actions = [take(n) = {r(n)}];")
    assert big2prism.loads(text).check('R{"take_7"}min=? [ C<=2 ]')[0].value == 1
    with pytest.warns(big2prism.ModelWarning, match='no state has .* "take_5"'):
        assert big2prism.loads(text).check('R{"take_5"}max=? [ F "deadlock" ]')[0].value == 0
