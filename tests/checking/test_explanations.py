import csv
import json

import pytest

import big2prism
from models import COUNTER, SEND, SENSORS

FORK = """
atomic fun ctrl N(n) = 0;
fun big at(n) = N(n);
react jump = N(0) -[1.0]-> N(2);
react walk = N(0) -[9.0]-> N(1);
react arrive = N(1) -[1.0]-> N(2);
begin pbrs init at(0); rules = [{jump, walk, arrive}]; preds = {at(2)}; end
"""


def trace(model, formula):
    witness = model.check(formula, trace=True)[0].trace
    return witness.description, [rules for rules, _, _ in witness.steps[1:]]


@pytest.mark.parametrize(
    "formula, description, rules",
    [
        ('P=? [ F "at_2" ]', "a most likely path to the target, with probability 0.9", ["walk", "arrive"]),
        ('P=? [ F<=1 "at_2" ]', "a shortest path to the target", ["jump"]),
        ('E [ F "at_2" ]', "a shortest path to the target", ["jump"]),
        ('E [ !"at_2" U[2,2] "at_2" ]', "a shortest path to the target", ["walk", "arrive"]),
        ('A [ G !"at_2" ]', "a shortest path to a violation", ["jump"]),
        ('A [ F<=1 "at_2" ]', "a path that never reaches the target in time", ["walk"]),
        ("E [ F false ]", "no trace: no path reaches the target", []),
        ("1 + 1", "no trace: this property has no single target", []),
    ],
)
def test_traces(formula, description, rules):
    assert trace(big2prism.loads(FORK), formula) == (description, rules)


def test_a_path_that_avoids_the_target_is_a_lasso():
    description, rules = trace(big2prism.loads(COUNTER), 'A [ F "last" ]')
    assert "goes round" in description and rules == ["stay(0)"]


def test_a_trace_shows_rules_and_terms(cli):
    arguments = ("check", SENSORS, "--prop", 'E [ F "all_failed" ]', "--trace")
    out = cli(*arguments).out
    assert out.count("-- fail -->") == 3 and out.splitlines()[-1].count("Failed") == 3
    steps = json.loads(cli(*arguments, "--json").out)["results"][0]["trace"]["steps"]
    assert [step["state"] for step in steps] == [0, 1, 2, 3]


@pytest.mark.parametrize("direction, first", [("max", "send"), ("min", "wait")])
def test_a_strategy_has_the_best_action_of_each_state(cli, tmp_path, direction, first):
    assert cli("check", SEND, "--prop", f'P{direction}=? [ F "delivered" ]', "--strategy", "best.csv").code == 0
    rows = list(csv.DictReader((tmp_path / "best.csv").read_text().splitlines()))
    assert [row["action"] for row in rows] == [first, "", "reset"] and "Message" in rows[0]["term"]


def test_a_long_run_strategy():
    [result] = big2prism.load(SEND).check('Smin=? [ "delivered" ]', strategy=True)
    assert result.value == 0 and result.strategy[0][2] == "wait"


@pytest.mark.parametrize(
    "model, formula, cause",
    [(SEND, 'Pmax=? [ G F "delivered" ]', "path so far"), (SENSORS, 'P=? [ F "all_failed" ]', "needs an MDP")],
)
def test_a_property_without_a_strategy_says_so(cli, tmp_path, model, formula, cause):
    code, _, err = cli("check", model, "--prop", formula, "--strategy", "best.csv")
    assert code == 1 and cause in err and not list(tmp_path.iterdir())
