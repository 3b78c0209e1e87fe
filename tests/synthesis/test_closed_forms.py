import json

import pytest
import sympy

import big2prism
from big2prism._synthesis import solving
from models import COIN, SEND, SENSORS, VIRUS

STEPS = 'R{"steps"}=? [ F "all_failed" ]'


def test_the_expected_steps_of_the_failing_sensors(cli):
    out = cli(
        "solve", SENSORS, "--param", "w_f", "--param", "w_r", "--prop", STEPS, "--at", "w_f=1,w_r=2", "--json"
    ).out
    assert json.loads(out)["results"] == [
        {
            "property": STEPS,
            "function": "(w_f + w_r)*(3*w_f + 2*w_r)/w_f**2",
            "value": 21,
            "sensitivities": {"w_f": -26, "w_r": 13},
        }
    ]


def test_latex(cli):
    out = cli("solve", SENSORS, "--param", "w_f", "--prop", 'P=? [ F<=2 "two_failed" ]', "--latex").out
    assert out.endswith("= \\frac{w_{f}}{w_{f} + 1}\n")


@pytest.mark.parametrize("name", ["lambda", "beta", "rate", "E", "x", "w'"])
def test_a_weight_may_have_any_name(cli, tmp_path, name):
    (tmp_path / "coin.big").write_text(COIN.replace("float w = 1.0", f"float {name}").replace("[w]", f"[{name}]"))
    out = cli("solve", "coin.big", "--prop", '2 * P=? [ F "heads" ]', "--json").out
    weight = sympy.Symbol(name)
    assert sympy.parse_expr(json.loads(out)["results"][0]["function"]) == 2 * weight / (weight + 2)


def test_an_infinite_reward():
    assert big2prism.loads(COIN, parameters=["w"]).solve('R{"steps"}=? [ F "heads" ]')[0].function == sympy.oo


def test_a_total_that_is_infinite_only_for_some_rewards_is_refused():
    model = big2prism.loads(COIN.replace("heads[3]", "heads[(w - 1)^2]"), parameters=["w"])
    with pytest.raises(big2prism.CheckerError, match="need not be"):
        model.solve("R=? [ C ]", at={"w": 1})


def test_the_time_limit_points_elsewhere(cli):
    code, _, err = cli(
        "solve", VIRUS, "--param", "w_detect", "--prop", 'P=? [ F<=500 "all_infected" ]', "--timeout", "2"
    )
    assert code == 3 and "use synth, or an experiment" in err


@pytest.mark.parametrize(
    "arguments, code, message",
    [
        ([SEND, "--param", "w_s", "--prop", 'Pmax=? [ F<=3 "delivered" ]'], 4, "an MDP's choices"),
        ([SENSORS, "--param", "w_f", "--prop", STEPS, "--at", "w_f=0"], 1, "not positive"),
        ([SENSORS, "--param", "w_f,w_r", "--prop", STEPS, "--at", "w_f=1"], 1, "no value for w_r"),
        ([SENSORS, "--param", "w_f", "--prop", 'P>0.5 [ F "all_failed" ]'], 1, "use synth"),
        ([SENSORS, "--prop", STEPS], 1, "needs a symbolic weight"),
    ],
)
def test_what_has_no_closed_form_is_explained(cli, arguments, code, message):
    outcome = cli("solve", *arguments)
    assert (outcome.code, outcome.out) == (code, "") and message in outcome.err


def test_a_rule_that_changes_nothing_is_counted_and_so_is_each_occurrence():
    text = """float w; atomic ctrl A = 0; big start = A | A; big a = A;
    react idle = A -[w]-> A; react go = A -[1]-> 1;
    begin sbrs init start; rules = [{idle, go}]; preds = {a}; rewards cost = {each a[w], rule go[3]}; end"""
    names = ["rule:idle", "count:a", "cost"]
    forms = big2prism.loads(text).solve(
        [*(f'R{{"{n}"}}=? [ F !"a" ]' for n in names), 'R{"time"}=? [ F count("a")<2 ]']
    )
    w = sympy.Symbol("w")
    assert [form.function.expand() for form in forms] == [2 * w, 2, 2 * w + 6, sympy.Rational(1, 2)]


def test_a_reward_until_a_path_formula_holds():
    form, plain = big2prism.load(SENSORS, parameters=["w_f"]).solve(['R{"steps"}=? [ F (X "all_failed") ]', STEPS])
    assert form.function == plain.function


def test_an_answer_is_kept_when_there_is_no_time_to_factor_it(monkeypatch):
    wait = solving.Child.wait
    monkeypatch.setattr(solving.Child, "wait", lambda child, seconds: seconds is None and wait(child, None))
    (form,) = big2prism.load(SENSORS, parameters=["w_f", "w_r"]).solve(STEPS)
    assert str(form.function) == "(3*w_f**2 + 5*w_f*w_r + 2*w_r**2)/w_f**2"
