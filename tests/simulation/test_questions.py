"""Series, unbounded properties, sequential tests and precision."""

import csv
import json
import math
import os
from pathlib import Path

import pytest

from big2prism import LimitError, ModelWarning
from big2prism._simulation import estimate as estimate_module
from big2prism._simulation.estimate import estimate
from big2prism._simulation.runner import Runner
from simulation.sample_models import COUNTER, decay, pipeline_of, write

COIN = """
float p = 0.3; atomic ctrl Up = 0; atomic ctrl Heads = 0; atomic ctrl Tails = 0;
react heads = Up -[p]-> Heads; react tails = Up -[1 - p]-> Tails; react spin = Tails -[1]-> Tails;
big up = Up; big won = Heads;
begin pbrs init up; rules = [ {heads, tails, spin} ]; preds = { won[1] }; end
"""


def test_a_series_comes_from_the_same_runs(monkeypatch):
    starts, start = [], Runner.start
    monkeypatch.setattr(Runner, "start", lambda runner: starts.append(1) or start(runner))
    properties = ['P=? [ F<=t "done" ]', 'R{"count:some"}=? [ I=t ]']
    times = [0, 0.25, 0.5, 1, 2]
    found = estimate(pipeline_of(decay("sbrs")), properties, 2000, 1, 0.999, {"t": times})
    assert len(starts) == 2000 and [one.constants["t"] for one in found] == times * 2
    exact = [(1 - math.exp(-2 * t)) ** 3 for t in times] + [3 * math.exp(-2 * t) for t in times]
    for one, truth in zip(found, exact, strict=True):
        low, high = one.approximate_interval or one.interval
        assert one.interval[0] <= low <= truth <= high <= one.interval[1] and high - low < 0.15


def test_the_command_writes_a_series_over_a_list_of_model_constants(cli):
    arguments = ["sim", write("m.big", COUNTER), "--prop", 'P=? [ F<=k "five" ]', "-c", "w=1.0,3.0,k=4,5", "--seed", 1]
    code, out, _ = cli(*arguments, "--csv", "t.csv", "--plot", "t.svg")
    assert code == 0 and out.splitlines()[1].split() == ["w", "k", "estimate", "95%", "interval", "runs"]
    rows = list(csv.reader(Path("t.csv").read_text().splitlines()))
    assert [row[:2] for row in rows] == [["w", "k"], ["1", "4"], ["1", "5"], ["3", "4"], ["3", "5"]]
    for (_, _, value, low, high), truth in zip(rows[1:], [0, 0.5**4, 0, 0.75**4], strict=True):
        assert float(low) <= truth <= float(high) and abs(float(value) - truth) < 0.04
    assert "95% intervals" in Path("t.svg").read_text()


def test_an_interrupted_sweep_prints_what_it_has(cli, monkeypatch):
    answers, done = estimate_module._Inquiry.answers, []

    def impatient(inquiry):
        if done:
            raise KeyboardInterrupt
        done.append(inquiry)
        return answers(inquiry)

    monkeypatch.setattr(estimate_module._Inquiry, "answers", impatient)
    code, out, _ = cli(
        "sim", write("m.big", COIN), "--prop", 'P=? [ X "won" ]', "-c", "p=0.2:0.2:0.6", "--csv", "t.csv"
    )
    assert code == 130 and "\n0.2 " in out and "\n0.4 " not in out and os.listdir() == ["m.big"]


@pytest.mark.parametrize("flags", [["--prop", 'P=? [ X "won" ]'], []])
@pytest.mark.parametrize("output", [["--csv", "m.big"], ["--plot", "m.big/p.png"]])
def test_an_unwritable_output_is_refused_before_any_run(cli, monkeypatch, flags, output):
    monkeypatch.delattr(Runner, "start")
    code, _, err = cli("sim", write("m.big", COIN), *flags, *output)
    assert code == 5 and err.startswith(output[1]) and Path("m.big").read_text() == COIN


def test_runs_that_meet_the_cap_widen_the_interval(cli):
    """From 1, the walk comes back to 0 with probability 1/3, and otherwise drifts away."""
    formula = 'P=? [ F>=1 "init" ]'
    arguments = ["sim", write("m.big", COUNTER), "--prop", formula, "--max-steps", 40, "--runs", 400, "--seed", 1]
    [result] = json.loads(cli(*arguments, "--json").out)["results"]
    assert result["interval"][0] < 1 / 3 and result["interval"][1] == 1 and 240 < result["capped"] < 290
    assert f"{result['capped']} runs met the cap of 40 steps" in cli(*arguments).out
    [reward] = estimate(pipeline_of(COUNTER), 'R{"steps"}=? [ F "five" ]', 400, 1, max_steps=7)
    assert reward.capped and 5 < reward.interval[0] < reward.value < 7 and reward.interval[1] == math.inf


def test_a_run_that_can_never_reach_the_goal_is_not_left_open():
    chance, reward = estimate(pipeline_of(COIN), ['P=? [ F "won" ]', 'R{"steps"}=? [ F "won" ]'], 1000, 1)
    assert chance.interval[0] < 0.3 < chance.interval[1] < 0.35 and not chance.capped
    assert reward.value == math.inf and reward.interval == (math.inf, math.inf)


@pytest.mark.parametrize(
    ("bound", "verdict"), [(">=0.25", True), (">0.35", False), ("<0.35", True), ("<=0.25", False), (">=0", True)]
)
def test_a_threshold_gets_a_verdict(bound, verdict):
    [found] = estimate(pipeline_of(COIN), f'P{bound} [ F "won" ]', seed=1)
    assert found.value is verdict and found.interval[0] < 0.3 < found.interval[1]
    assert "errs with a chance of 5% at most" in str(found)


def test_a_test_errs_no_more_often_than_it_says_at_the_edge_of_its_indifference():
    pipeline = pipeline_of(COIN)
    found = [estimate(pipeline, 'P>=0.35 [ X "won" ]', None, seed, 0.8, precision=0.1)[0] for seed in range(150)]
    assert found[0].indifference == pytest.approx((0.3, 0.4))
    assert 0 < sum(one.value for one in found) <= 30


def test_a_test_that_the_cap_leaves_open_says_so():
    with pytest.raises(LimitError, match="met the cap on steps.*--max-steps"):
        estimate(pipeline_of(COUNTER), 'P>=0.6 [ F>=1 "init" ]', seed=1, max_steps=20)


def test_precision_runs_until_every_interval_is_that_narrow():
    properties = ['P=? [ F "won" ]', "R=? [ I=1 ]", 'P>0.1 [ X "won" ]']
    chance, reward, test = estimate(pipeline_of(COIN), properties, seed=1, precision=0.05)
    for one in chance, reward:
        assert one.interval[0] < 0.3 < one.interval[1] <= one.interval[0] + 0.05
    assert 1300 < chance.runs < 6000 and test.value is True


def test_a_precision_out_of_reach_is_reported():
    with pytest.warns(ModelWarning, match="still wider than 0.001 after 300 runs"):
        [found] = estimate(pipeline_of(COIN), 'P=? [ F "won" ]', 300, 1, precision=0.001)
    assert found.runs == 300


def test_a_reward_has_the_usual_interval_beside_the_guaranteed_one(cli):
    model = """atomic fun ctrl N(k) = 0; fun react die(k) = N(k) -[1.0 * k]-> N(k - 1); big s = N(50);
        fun big n(k) = N(k); begin sbrs int k = [0:1:50]; init s; rules = [{die(k)}]; preds = {n(k)[k]}; end"""
    arguments = ["sim", write("m.big", model), "--prop", "R=? [ I=1 ]", "--runs", 100, "--seed", 1]
    [result] = json.loads(cli(*arguments, "--json").out)["results"]
    (low, high), (usual_low, usual_high) = result["interval"], result["approximate_interval"]
    assert low < usual_low < 50 / math.e < usual_high < min(high, usual_low + 2) and not result["approximate"]
    assert "approximate interval" in cli(*arguments).out
