import csv
import json

import pytest

import big2prism
from big2prism._checking.decisions.advice import advise
from big2prism._properties.collection import Properties
from decisions.tables import model, random_table, text, value
from models import SEND

# Walking takes two steps and costs 2. A taxi takes one, costs 100 and may break down.
TOWN = {0: {"taxi": [(2, 3, 100), (3, 1, 100)], "walk": [(1, 1, 1)]}, 1: {"walk": [(2, 1, 1)]}}
CHEAPEST, ARRIVES = 'R{"clock"}min=? [ F "at_2" ]', 'P=? [ F "at_2" ]'
FIRST_FORMAT = "state,choice,action,term\n0,0,taxi,At(0)\n1,0,walk,At(1)\n2,0,,At(2)\n3,0,,At(3)\n"


@pytest.fixture
def town(cli, tmp_path):
    (tmp_path / "town.big").write_text(text(TOWN))
    return lambda *arguments: cli("check", "town.big", "--prop", *arguments)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    "formula",
    [
        'Pmax=? [ !"at_2" U "at_5" ]',
        'Pmax=? [ G<=4 !"at_3" ]',
        'Pmax=? [ !"at_1" U[2,5] "at_3" ]',
        'Pmax=? [ F>=3 "at_2" ]',
        'R{"fuel"}max=? [ C<=7 ]',
        'R{"fuel"}min=? [ C ]',
        'R{"at_2"}max=? [ I=4 ]',
    ],
)
def test_following_the_strategy_gives_the_optimum(formula):
    random = model(random_table(3), labels=range(6))
    [best] = random.check(formula, strategy=True)
    assert best.value > 0 and float(best.strategy.rows[0].value) == pytest.approx(best.value)
    assert value(random, formula, follow=best.strategy) == pytest.approx(best.value)


def test_a_trace_follows_the_strategy(town):
    out = town(CHEAPEST, "--trace").out
    assert out.count("-- walk: ") == 2 and "taxi" not in out
    steps = json.loads(town('Pmax=? [ F<=1 "at_2" ]', "--trace", "--json").out)["results"][0]["trace"]["steps"]
    assert [(step["action"], step["term"]) for step in steps] == [("", "At(0)"), ("taxi", "At(2)")]


@pytest.mark.parametrize("formula", ['Pmin=? [ F "at_3" ]', 'R{"clock"}min=? [ C<=40 ]'])
def test_with_no_target_to_reach_a_trace_shows_the_first_steps(formula):
    trace = model(TOWN).check(formula, trace=True)[0].trace
    assert "first steps" in trace.description and trace.actions[:3] == ("", "walk", "walk")


def test_rules_of_one_name_are_told_apart_in_a_brs():
    rooms = big2prism.loads(
        """ctrl Room = 0; atomic ctrl Cat = 0; atomic ctrl Fish = 0; atomic ctrl Dog = 0;
        react enter = Cat | Room -> Room.(Cat | id);
        big start = Cat | Room.Dog | Room.Fish; big fed = Room.(Cat | Fish);
        begin brs init start; rules = [{enter}]; preds = {fed}; end"""
    )
    for direction, chance in (("max", 1), ("min", 0)):
        strategy = rooms.check(f'P{direction}=? [ F "fed" ]', strategy=True)[0].strategy
        assert value(rooms, 'P=? [ F "fed" ]', follow=strategy) == chance
        assert rooms.estimate('P=? [ F<=1 "fed" ]', runs=20, seed=1, follow=strategy)[0].value == chance


def test_the_file_has_values_and_says_what_is_reached(town, tmp_path):
    town(CHEAPEST, "--strategy", "best.csv")
    found = {row["term"]: (row["action"], row["value"], row["reached"]) for row in rows(tmp_path / "best.csv")}
    assert found["At(0)"] == ("walk", "2", "true") and found["At(3)"] == ("", "inf", "false")
    assert town(ARRIVES, "--follow", "best.csv").out.endswith("= 1\n")
    assert town(ARRIVES, "--follow", "best.csv", "--csv", "best.csv").code != 0


def test_a_bounded_strategy_goes_by_the_steps_left(town, tmp_path):
    town('Pmax=? [ F<=5 "at_2" ]', "--strategy", "best.csv")
    start = [
        [row[c] for c in ("action", "steps_left", "down_to", "value", "reached")]
        for row in rows(tmp_path / "best.csv")[:2]
    ]
    assert start == [["walk", "5", "2", "1", "true"], ["taxi", "1", "1", "0.75", "false"]]
    assert town('R{"clock"}=? [ C ]', "--follow", "best.csv").out.endswith("= 2\n")


@pytest.mark.parametrize(
    "content",
    [
        FIRST_FORMAT,
        "\ufeffA title\r\n\r\n" + FIRST_FORMAT.replace(",", ";").replace("state", "State").replace("\n", "\r\n"),
        FIRST_FORMAT.replace("0,0,taxi,At(0)", "7,1,taxi,( At(1 - 1) )"),
    ],
)
def test_rows_are_matched_by_state_and_action(town, tmp_path, content):
    (tmp_path / "old.csv").write_text(content, encoding="utf-8")
    assert town(ARRIVES, "--follow", "old.csv").out.endswith("= 0.75\n")


@pytest.mark.parametrize(
    "content, cause",
    [
        (FIRST_FORMAT.replace("At(3)", "At(4)"), "5:1: this strategy is from another model"),
        (FIRST_FORMAT.replace("At(3)", "Drone"), "no state Drone"),
        (FIRST_FORMAT.replace("3,0,,At(3)\n", ""), "no row for the state At(3)"),
        (FIRST_FORMAT.replace("taxi", "bus"), 'no action "bus"'),
        (FIRST_FORMAT + "0,1,walk,At(0)\n", "another row"),
        (FIRST_FORMAT.replace("1,0", "one,0"), "whole number"),
        (FIRST_FORMAT.replace("\n", ",3,2\n").replace("term,3,2", "term,steps_left,down_to"), "with 1 step left"),
        ("a,b\n1,2\n", "not a strategy"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(town, tmp_path, content, cause):
    (tmp_path / "s.csv").write_text(content)
    code, out, err = town(ARRIVES, "--follow", "s.csv")
    assert (code, out) == (1, "") and cause in err


def test_a_function_sees_labels_counts_and_actions():
    seen = []

    def policy(labels, counts, actions):
        seen.append((labels, counts["at_0"], counts["at_2"], actions))
        return "taxi"

    assert value(model(TOWN), ARRIVES, follow=policy) == 0.75
    assert seen == [({"at_0"}, 1, 0, ("taxi", "walk"))]
    with pytest.raises(big2prism.InputError, match="enabled actions are taxi, walk"):
        model(TOWN).check(ARRIVES, follow=lambda *_: "bus")


def test_a_strategy_that_earns_for_ever():
    loops = model({0: {"a": [(1, 1)], "b": [(2, 1)]}, 2: {"a": [(1, 1)], "b": [(2, 1, 1)]}})
    for formula in ('R{"clock"}max=? [ C ]', 'R{"clock"}max=? [ F "at_1" ]'):
        assert {row[2] for row in loops.check(formula, strategy=True)[0].strategy} == {"b", ""}


def test_the_stepper_gets_a_hint_for_each_state():
    _, hints = advise(big2prism.load(SEND)._pipeline, Properties('Pmin=? [ F "delivered" ]'), {})
    assert hints == [(0, 1), (1, None), (0, None)]
