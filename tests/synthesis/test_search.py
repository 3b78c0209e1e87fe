"""How the boxes are cut, spread and given up."""

import json
import math

import numpy as np
import pytest

import big2prism
from big2prism._base.errors import LimitError
from big2prism._jobs.child import NO_DEADLINE
from big2prism._properties.collection import Properties
from big2prism._synthesis import bounds, problem, regions
from big2prism._synthesis.boxes import whole_box
from models import COIN, SENSORS

STEPS = 'R{"steps"}>=30 [ F "all_failed" ]'
RANGES = {"w_f": (1, 2), "w_r": (1, 5)}
ARGUMENTS = ("synth", SENSORS, "--param", "w_f=1:2,w_r=1:5", "--prop")


def coin(heads, tails, **ranges):
    text = COIN.replace("float w = 1.0;", "".join(f"float {name};" for name in ranges))
    return big2prism.loads(text.replace("[w]", f"[{heads}]").replace("[2.0]", f"[{tails}]"), parameters=ranges)


def first_estimate(model, text):
    asked = problem.Problem(problem.Request(model._pipeline, Properties(text), {}), boolean=False)
    found = asked.bounds(asked.formula)
    return found.estimate(whole_box([found.symbols]), lambda low, high: np.zeros(len(low), dtype=bool), NO_DEADLINE)


def test_monotonicity_is_proved_only_where_it_holds():
    model = coin("4 * w * v", "w^2 + 4", v=(1, 1.1), w=(1.9, 2.1))
    assert first_estimate(model, 'P=? [ F "heads" ]').boxes.signs.tolist() == [[[1, 0]]]
    assert first_estimate(model, 'P=? [ G !"heads" ]').boxes.signs.tolist() == [[[-1, 0]]]


def test_a_weight_that_hardly_matters_is_hardly_cut():
    result = coin("w + v / 100000", "2", v=(1, 4), w=(1, 4)).synth('P>0.55 [ F "heads" ]')
    assert [(r.verdict, r.box["v"]) for r in result.regions] == [(v, (1, 4)) for v in ("fails", "unknown", "holds")]


def test_a_state_may_have_many_independent_weights():
    names = [f"w{number}" for number in range(24)]
    model = coin(" + ".join(names[:12]), " + ".join(names[12:]), **dict.fromkeys(names, (1, 2)))
    result, best = model.synth('P>0.333 [ F "heads" ]'), model.maximize('P=? [ F<=1 "heads" ]')
    assert (result.sampled, result.coverage, [region.verdict for region in result.regions]) == (False, 1, ["holds"])
    assert list(best.point.values()) == [2] * 12 + [1] * 12 and best.value == pytest.approx(2 / 3) and best.gap < 1e-9


def test_a_time_bound_is_proved_where_the_value_peaks_inside():
    # w exp(-w) is the chance of exactly one event, and passes 0.3 from 0.48940 to 1.78134.
    text = """float w; atomic fun ctrl N(n) = 0; fun react step(n) = N(n) -[w]-> N(n + 1); big start = N(0);
    big one = N(1); begin sbrs int n = {0, 1}; init start; rules = [{step(n)}]; preds = {one}; end"""
    model = big2prism.loads(text, parameters={"w": (0.1, 5)})
    result, best = model.synth('P>0.3 [ F=1 "one" ]'), model.maximize('P=? [ F=1 "one" ]')
    [(low, high)] = [region.box["w"] for region in result.regions if region.verdict == "holds"]
    assert not result.sampled and 0.4894 < low < 0.53 and 1.74 < high < 1.78134
    assert best.value - 1e-6 <= 1 / math.e <= best.value + best.gap + 1e-6 < 1.002 / math.e


def test_a_very_long_bound_ends_once_the_values_are_at_rest():
    for system in ("pbrs", "sbrs"):
        model = big2prism.loads(COIN.replace("pbrs", system), parameters={"w": (1, 4)})
        asked = first_estimate(model, 'P=? [ F<=10000000 "heads" ]')
        assert asked.low[0] <= 1 / 3 and asked.high[0] >= 2 / 3 and asked.high[0] - asked.low[0] < 0.34


def test_runs_too_long_for_doubles_still_have_a_lower_bound():
    model = big2prism.load(SENSORS, {"sensors": 12}, parameters={"w_f": (0.001, 0.002)})
    result = model.synth('R{"steps"}<1e12 [ F "all_failed" ]')
    assert [region.verdict for region in result.regions] == ["fails"]


@pytest.mark.parametrize("place", ["jobs", "scheduler"])
def test_other_processes_give_the_same_result(place, request, monkeypatch):
    monkeypatch.setattr(bounds, "_LARGEST_BATCH", 1)
    monkeypatch.setattr(problem, "_SECONDS_WORTH_SPREADING", -1)
    if place == "scheduler":
        request.getfixturevalue("cluster").scale(2)
    where = {"jobs": 2} if place == "jobs" else {"scheduler": request.getfixturevalue("cluster").address}
    model, text = big2prism.load(SENSORS, parameters=RANGES), 'R{"steps"}>=60 [ F "all_failed" ]'
    here = model.synth(text, coverage=0.7)
    calls = []
    run_jobs = problem.run_jobs
    monkeypatch.setattr(problem, "run_jobs", lambda *a, **k: calls.append(a[2:4]) or run_jobs(*a, **k))
    assert model.synth(text, coverage=0.7, **where) == here
    assert (where.get("jobs", 1), where.get("scheduler")) in calls


def stop_after(monkeypatch, rounds, error):
    spread, left = problem.Problem.spread, iter(range(rounds))

    def stopping(*arguments):
        if next(left, None) is None:
            raise error
        spread(*arguments)

    monkeypatch.setattr(problem.Problem, "spread", stopping)


@pytest.mark.parametrize("error, code", [(LimitError("time is up"), 3), (KeyboardInterrupt(), 130)])
def test_a_search_that_is_stopped_prints_and_plots_what_is_settled(cli, tmp_path, monkeypatch, error, code):
    stop_after(monkeypatch, 6, error)
    outcome = cli(*ARGUMENTS, STEPS, "--plot", "r.svg", "--json")
    result = json.loads(outcome.out)
    areas = [(math.prod(b - a for a, b in r["box"].values()) / 4, r["verdict"]) for r in result["regions"]]
    assert (outcome.code, result["stopped"], result["point"]) == (code, True, None)
    assert 0.3 < result["coverage"] == sum(area for area, verdict in areas if verdict != "unknown") < 0.99
    assert sum(area for area, _ in areas) == 1 and ">holds<" in (tmp_path / "r.svg").read_text()


def test_an_optimisation_that_is_stopped_prints_its_best_so_far(cli, tmp_path, monkeypatch):
    stop_after(monkeypatch, 1, KeyboardInterrupt())
    (tmp_path / "coin.big").write_text(COIN.replace("[w]", "[4 * w]").replace("[2.0]", "[w^2 + 4]"))
    code, out, _ = cli("synth", "coin.big", "--param", "w=1:9", "--prop", 'P=? [ F "heads" ]', "--maximize", "--json")
    best = json.loads(out)
    w = best["point"]["w"]
    assert (code, best["stopped"]) == (130, True) and best["value"] == pytest.approx(4 * w / (w + 2) ** 2)
    assert best["value"] + best["gap"] >= 0.5


def test_the_number_of_boxes_is_limited(monkeypatch):
    monkeypatch.setattr(regions, "MOST_BOXES", 20)
    with pytest.warns(big2prism.ModelWarning, match="the search stopped after"):
        assert big2prism.load(SENSORS, parameters=RANGES).synth(STEPS).coverage < 0.99


def test_a_plot_that_cannot_be_written_is_refused_before_the_work(cli, tmp_path, monkeypatch):
    stop_after(monkeypatch, 0, AssertionError("the work began"))
    (tmp_path / "file").write_text("")
    code, out, err = cli(*ARGUMENTS, STEPS, "--plot", "file/r.svg")
    assert (code, out) == (5, "") and "file" in err
