import json
import math
from pathlib import Path

import pytest

from big2prism import InputError, load, loads
from big2prism._simulation import batches, walk
from big2prism._simulation.estimate import estimate
from simulation.sample_models import CASE_STUDIES, COUNTER, GROWTH, TOKENS, decay, pipeline_of, rooms

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

PATHS = [
    'P=? [ X "two" ]',
    'P=? [ F<=2 "link" ]',
    'P=? [ F<2 "link" & !"gone" ]',
    'P=? [ F[2,3] !"two" ]',
    'P=? [ F=2 "init" | "gone" ]',
    'P=? [ G<=2 !"gone" ]',
    'P=? [ G[1,2] "two" ]',
    'P=? [ !"link" U<=3 "gone" ]',
    'P=? [ !"link" U[1,2] "two" ]',
    'P=? [ F<=6 "deadlock" ]',
    'P=? [ F "link" ]',
    'P=? [ !"gone" U>=1 "link" ]',
    'P=? [ G !"gone" ]',
]
REWARDS = ["R=? [ C<=3 ]", "R=? [ I=2 ]", 'R{"steps"}=? [ C<=3 ]', 'R{"link"}=? [ C<=4 ]', 'R{"time"}=? [ C<=3 ]']

RING_RULES = """ctrl Well = 0; ctrl Sick = 0; atomic ctrl Jack = 1; big sick = Sick; react heal = Sick -[0.5]-> Well;
react spread = Well.(Jack{w} | id) || Sick.(Jack{w} | id) -[1]-> Sick.(Jack{w} | id) || Sick.(Jack{w} | id);"""
NETWORK = """include "rules.big"; table edges(a, b) = "edges.csv";
fun big jacks(i) = par((a, b) in edges if a == i or b == i, Jack{e[a, b]});
big start = Sick.jacks(0) | par(i in [1:1:3], Well.jacks(i));
begin sbrs init start; rules = [ {spread, heal} ]; preds = { sick }; end"""


def assert_agrees(model, properties, runs, width):
    """Storm's values lie in the intervals, and no interval is so wide that this says nothing."""
    pytest.importorskip("stormpy")
    estimates = estimate(model._pipeline, properties, runs, seed=1, confidence=0.999)
    for found, exact in zip(estimates, model.check(properties), strict=True):
        low, high = found.interval
        assert low - 1e-6 <= exact.value <= high + 1e-6, (str(found), exact.value)
        usual_low, usual_high = found.approximate_interval or found.interval
        assert usual_low - 1e-6 <= exact.value <= usual_high + 1e-6, (str(found), exact.value)
        assert low <= found.value <= high <= low + width * max(1, abs(exact.value)), str(found)


@pytest.mark.parametrize("kind", ["pbrs", "sbrs"])
def test_each_operator_agrees_with_storm(kind):
    model = loads(TOKENS[kind].replace("[2.0]", "[0.2]").replace("[3.0]", "[0.5]"))
    assert_agrees(model, PATHS, 2000, 0.08)
    assert_agrees(model, REWARDS, 2000, 0.25)


@pytest.mark.parametrize("kind", ["pbrs", "sbrs"])
def test_counts_and_named_rewards_agree_with_storm(kind):
    properties = [
        'R{"count:ill"}=? [ I=3 ]',
        'R{"count:ward"}=? [ C<=3 ]',
        'R{"count:ward_1"}=? [ I=2 ]',
        'R{"rule:cough"}=? [ C<=4 ]',
        'R{"infect"}=? [ F !"ill" ]',
        'R{"cost"}=? [ C<=3 ]',
        'R=? [ F count("ill") != 1 ]',
        'P=? [ F<=4 count("ill") + count("pair") >= 5 ]',
    ]
    assert_agrees(loads(rooms(kind)), properties, 2500, 0.35)


@pytest.mark.parametrize(
    ("file", "constants", "properties"),
    [
        ("virus/virus.big", {}, ['P=? [ F<=100 "all_infected" ]']),
        ("virus/firewall.big", {}, ['R{"all_infected"}=? [ I=100 ]']),
        ("budding/individual.big", {"c_max": 10, "p_max": 8}, ['P=? [ F<=4 "particles_4" ]', "R=? [ I=4 ]"]),
        ("budding/counter.big", {"c_max": 30, "p_max": 10}, ['P=? [ F[0.5,1] "budded" ]']),
        ("sensors/sensors.big", {}, ['P=? [ F<=20 "all_failed" ]', 'R{"two_failed"}=? [ C<=50 ]']),
    ],
)
def test_case_studies_agree_with_storm(file, constants, properties):
    assert_agrees(load(CASE_STUDIES / file, constants), properties, 1000, 0.45)


def uniform_reward(pipeline, steps):
    """The expected declared reward of the explored MDP if all choices are equally likely, by backward induction."""
    from big2prism._markov.rewards import declared_reward

    chain, weighted = pipeline.chain, pipeline.weighted
    reward = weighted.reward(declared_reward(pipeline.definition))
    values = [0.0] * chain.size
    for _ in range(steps):
        later, values = values, []
        for state, shape in enumerate(chain.shape_of):
            targets = chain.successors(state)
            options = [
                float(earned) + sum(float(p) * later[targets[at]] for at, p in zip(choice.positions, row, strict=True))
                for choice, row, earned in zip(
                    chain.shapes[shape], weighted.rows[shape], reward.by_shape[shape], strict=True
                )
            ]
            values.append(float(reward.by_state[reward.state_picks[state]]) + sum(options) / len(options))
    return values[0]


@pytest.mark.parametrize("kind", ["abrs", "brs"])
def test_an_mdp_is_estimated_under_uniform_choices(kind):
    pipeline = pipeline_of(TOKENS[kind])
    [found] = estimate(pipeline, "R=? [ C<=6 ]", 6000, seed=1, confidence=0.999)
    assert found.interval[0] < uniform_reward(pipeline, 6) < found.interval[1] < found.interval[0] + 0.8
    assert found.choices == "uniform" and "neither a minimum nor a maximum" in str(found) + found._repr_html_()


def test_the_mobile_sink_lies_between_storms_best_and_worst():
    pytest.importorskip("stormpy")
    model = load(CASE_STUDIES / "sink" / "sink.big", {"buffer": 2})
    [found] = estimate(model._pipeline, "R=? [ C<=40 ]", 3000, seed=1, confidence=0.999)
    least, most = (result.value for result in model.check(["Rmin=? [ C<=40 ]", "Rmax=? [ C<=40 ]"]))
    assert least < found.interval[0] < uniform_reward(model._pipeline, 40) < found.interval[1] < most


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ('P=? [ F<=2 "done" ]', 0),
        ('P=? [ F<=3 "done" ]', 1),
        ('P=? [ F<3 "done" ]', 0),
        ('P=? [ F[900,1000] "done" & "deadlock" ]', 1),
        ('P=? [ F[1,9] "init" ]', 0),
        ('P=? [ "some" U[3,5] "done" ]', 1),
        ('P=? [ "some" U[4,5] "done" ]', 0),
        ('P=? [ G<=2 "some" ]', 1),
        ('P=? [ !(G<=3 "some") ]', 1),
        ('P=? [ "some" W<=2 false ]', 1),
        ('P=? [ "init" W<=2 "half" ]', 0),
        ('P=? [ "half" R<=9 "some" ]', 1),
        ('P=? [ "done" R<=9 "some" ]', 0),
        ('P=? [ X ("half" ? 1 : 2) = 2 ]', 1),
        ("R=? [ C<=0 ]", 0),
        ("R=? [ C<=3 ]", 13),
        ("R=? [ C<=1000000000 ]", 13 + 10 * (10**9 - 3)),
        ("R=? [ I=2 ]", 11),
        ('R{"steps"}=? [ C<=50 ]', 3),
        ("Rmax=? [ I=50 ]", 10),
        ('P=? [ F "done" ]', 1),
        ('P=? [ F>=7 "half" ]', 1),
        ('P=? [ "init" U "done" ]', 0),
        ('P=? [ F count("some") = 1 & count("half") = 1 ]', 1),
        ('R{"rule:decay"}=? [ C<=2 ]', 2),
        ('R=? [ F "done" & "some" ]', math.inf),
    ],
)
def test_bounds_and_deadlock_loops_on_a_certain_path(formula, value):
    [found] = estimate(pipeline_of(decay("pbrs")), formula, 20, seed=1)
    assert found.value == value and found.interval[0] <= value <= found.interval[1] and not found.approximate


def test_infinite_models_against_their_closed_forms():
    probability, steps = estimate(
        pipeline_of(GROWTH), ['P=? [ F<=1 "three" ]', 'R{"steps"}=? [ C<=1 ]'], 3000, 1, 0.999
    )
    assert probability.interval[0] < (1 - math.exp(-1)) ** 2 < probability.interval[1]
    assert steps.interval[0] < math.e - 1 < steps.interval[1] < 2.1
    assert steps.approximate and "approximate" in str(steps) and not probability.approximate


def test_a_walk_that_starts_afresh_estimates_the_same(monkeypatch):
    monkeypatch.setattr(walk, "_MOST_WORK_REMEMBERED", 300)
    monkeypatch.setattr(walk.gc, "collect", lambda: 0)
    [found] = estimate(pipeline_of(COUNTER, constants={"w": 1}), 'P=? [ F=4 "init" ]', 150, seed=1, confidence=0.99)
    assert 0.1 < found.interval[0] < 3 / 8 < found.interval[1] < 0.65


def test_a_seed_gives_the_same_result_however_the_work_is_spread(cluster, monkeypatch, tmp_path):
    monkeypatch.setattr(batches, "_WORK_OF_FIRST_BATCH", 8_000)
    monkeypatch.setattr(batches, "_WORK_FOR_EACH_LEARNT", 0)
    monkeypatch.setattr(batches, "_MOST_BATCHES", 2)
    cluster.scale(2)
    (tmp_path / "rules.big").write_text(RING_RULES)
    (tmp_path / "edges.csv").write_text("a,b\n0,1\n1,2\n2,3\n0,3\n")
    (tmp_path / "m.big").write_text(NETWORK)
    pipeline = load(tmp_path / "m.big")._pipeline
    properties = ['P=? [ F<=1 count("sick") > 2 ]', 'R{"count:sick"}=? [ C<=1.5 ]']
    here = estimate(pipeline, properties, 1500)
    assert [found.runs for found in here] == [1500, 1500]
    for path in list(tmp_path.iterdir()):
        path.unlink()
    seed = here[0].seed
    assert estimate(pipeline, properties, 1500, seed, jobs=2) == here
    assert estimate(pipeline, properties, 1500, seed, scheduler=cluster.address) == here
    assert estimate(pipeline, properties, 1500, seed + 1)[1].value != here[1].value


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("R=? [ C ]", "C<=k, I=k and F only"),
        ("R<3 [ C<=2 ]", "threshold on a reward"),
        ('P=? [ F{"steps"}<=3 "two" ]', "bound on a reward"),
        ('S=? [ "two" ]', "P=. . . and R=. . . only"),
        ('E [ F<=3 "two" ]', "P=. . . and R=. . . only"),
        ('1 - P=? [ X "two" ]', "P=. . . and R=. . . only"),
        ('P>0.5 [ X "two" ]', "cannot decide a threshold"),
        ('Pmax=? [ X "two" ]', "cannot find Pmax"),
        ("Rmin=? [ C<=3 ]", "cannot find Rmin"),
        ('P=? [ F G "two" ]', "has several"),
        ('P=? [ (X "two") & (X "link") ]', "has several"),
        ('P=? [ F<=3 P>0 [ X "two" ] ]', "query within a query"),
        ("P=? [ F<=3 x=2 ]", "states have no numbers"),
        ('P=? [ "two" W[1,2] "link" ]', "upper bound only"),
        ('P=? [ F<=3 "tow" ]', "did you mean two"),
    ],
)
def test_what_runs_cannot_estimate_is_refused(formula, cause):
    with pytest.raises(InputError, match=cause) as raised:
        estimate(pipeline_of(TOKENS["abrs"]), formula, 10)
    assert raised.value.column is not None


@pytest.mark.parametrize(
    "arguments",
    [{"runs": 0}, {"runs": 2.5}, {"confidence": 95}, {"confidence": math.nan}, {"precision": 0}, {"max_steps": 0}],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match="must"):
        estimate(pipeline_of(GROWTH), 'P=? [ X "three" ]', **{"runs": 5, **arguments})


def test_the_command_takes_a_property_file_and_both_kinds_of_constant(cli):
    Path("m.big").write_text(COUNTER)
    Path("m.props").write_text('const int k;\nlabel "there" = "five";\n"<quick>": P=? [ F<=k "there" ];\n')
    arguments = ["sim", "m.big", "--prop", "m.props", "-c", "k=5,w=1", "--runs", 4000, "--seed", 1]
    [result] = json.loads(cli(*arguments, "--json", "--confidence", 0.99).out)["results"]
    low, high = result.pop("interval")
    assert low < 1 / 16 < high and low < result.pop("value") < high
    assert result == {
        "property": 'P=? [ F<=k "there" ]',
        "name": "<quick>",
        "constants": {"k": 5, "w": 1},
        "confidence": 0.99,
        "approximate": False,
        "runs": 4000,
        "seed": 1,
        "choices": None,
    }
    [found] = estimate(pipeline_of(COUNTER), "m.props", 4000, 1, constants={"k": 5, "w": 1})
    assert cli(*arguments).out == f"{found}\n" and "95% confidence, 4,000 runs, seed 1" in str(found)
    assert "&lt;quick&gt;" in found._repr_html_()
    assert "no constant ww" in cli(*arguments, "-c", "ww=2").err


@pytest.mark.parametrize(
    "flags", [["--precision", 5], ["--jobs", 2], ["--prop", "P", "-S", 3], ["--prop", "P", "-p", "x"]]
)
def test_flags_for_a_trace_and_for_estimates_do_not_mix(cli, flags):
    code, _, err = cli("sim", "m.big", *flags)
    assert code == 2 and "--prop" in err
