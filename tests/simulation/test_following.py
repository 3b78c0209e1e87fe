"""Choices made at random, by a file and by a function."""

import json

import pytest

from big2prism import InputError, loads
from big2prism._simulation.course import course
from big2prism._simulation.estimate import estimate
from big2prism._simulation.trace import simulate
from simulation.sample_models import JOBS, LAMPS, pipeline_of, write


def until_one_breaks(labels, counts, actions):
    assert actions == ("care", "haste") and ("lit" in labels) == (counts["lit"] > 0)
    return "care" if counts["broken"] else "haste"


@pytest.mark.parametrize("lamps", [3, 260])
def test_a_function_chooses_in_small_and_in_large_models(lamps):
    pipeline = pipeline_of(LAMPS, constants={"n": lamps})
    properties = ['P=? [ F<=3 "broken" ]', 'R{"count:broken"}=? [ I=3 ]', "R=? [ C<=2 ]"]
    chance, broken, cost = estimate(pipeline, properties, 30_000 // (50 + lamps), 1, 0.999, follow=until_one_breaks)
    assert chance.interval[0] < 1 - 0.75**3 < chance.interval[1] and broken.value == chance.value
    assert cost.approximate_interval[0] < 2.5 < cost.approximate_interval[1] < 3.1 and cost.choices == "strategy"
    assert course(pipeline, lamps, seed=1, follow=lambda *_: "care")["lit"][-1] == lamps


def test_a_function_is_asked_once_for_each_step_of_a_trace():
    turns = iter(["care", "haste", "care"])
    trace = simulate(pipeline_of(LAMPS, constants={"n": 300}), 3, seed=1, follow=lambda *_: next(turns))
    assert [step.action for step in trace.steps] == [None, "care", "haste", "care"]
    assert [step.state.count("Dark") for step in trace.steps] == [300, 299, 298, 297]


def test_a_function_does_not_travel():
    with pytest.raises(InputError, match="runs in this process"):
        estimate(pipeline_of(LAMPS), "R=? [ C<=2 ]", follow=until_one_breaks, jobs=2)


@pytest.mark.parametrize(
    ("optimum", "followed"),
    [
        ('Pmax=? [ F count("broken") = 1 & "deadlock" ]', 'P=? [ F count("broken") = 1 & "deadlock" ]'),
        ('Pmax=? [ F<=2 count("broken") = 1 & "lit" ]', 'P=? [ F<=2 count("broken") = 1 & "lit" ]'),
    ],
)
def test_a_file_gives_the_optimum(cli, optimum, followed):
    pytest.importorskip("stormpy")
    out = cli("check", write("m.big", LAMPS), "--prop", optimum, "--strategy", "s.csv", "--json").out
    best = json.loads(out)["results"][0]["value"]
    arguments = ["sim", "m.big", "--prop", followed, "--runs", 2000, "--seed", 1, "--confidence", 0.999, "--json"]
    [chosen], [uniform] = (json.loads(cli(*arguments, *more).out)["results"] for more in (["--follow", "s.csv"], []))
    assert uniform["interval"][1] < chosen["interval"][0] < best < chosen["interval"][1]
    assert "follow the given strategy" in cli("sim", "m.big", "--follow", "s.csv").out
    assert "another model" in cli("sim", "m.big", "-c", "n=4", "--follow", "s.csv").err
    assert cli("sim", "m.big", "--follow", "s.csv", "--csv", "s.csv").code == 5


def test_choices_take_no_time_in_a_markov_automaton():
    """With the slowest first, jobs 1 and 2 start at once, and job 3 when either ends."""
    pipeline = pipeline_of(JOBS)
    truth = 1 / 3 + 1 / 3 * (1 / 2 + 1 / 3 - 1 / 5) + 2 / 3 * (1 + 1 / 3 - 1 / 4)
    [found] = estimate(pipeline, 'R{"time"}=? [ F "done" ]', 4000, 1, 0.999, follow=lambda _, __, actions: min(actions))
    assert found.approximate_interval[0] < truth < found.approximate_interval[1] < truth + 0.1
    trace = simulate(pipeline, seed=1)
    assert [(step.time, bool(step.action)) for step in trace.steps[1:3]] == [(0, True)] * 2 and trace.steps[3].time > 0
    assert "probability 1" in str(trace.steps[1]) and "rate" in str(trace.steps[3]) and trace.kind == "ma"


def test_a_pomdp_runs_as_its_mdp():
    model = loads(LAMPS.replace("preds", "observe = { lit }; preds"))
    assert model.simulate(seed=1).kind == "pomdp"
    assert model.estimate("R=? [ C<=3 ]", runs=50, seed=1) == loads(LAMPS).estimate("R=? [ C<=3 ]", runs=50, seed=1)
