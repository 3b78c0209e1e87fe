import json
import math
import warnings
from fractions import Fraction
from functools import cache

import pytest

import big2prism
from big2prism._checkers.storm import engine as storm_engine
from models import BUDDING, COIN, COUNTER, SEND, SENSORS, VIRUS, RandomModel, with_directions


def values(model, *formulas, **options):
    return [result.value for result in model.check(formulas, **options)]


def test_the_virus_grid_gives_its_reference_value(cli):
    formula = 'P=? [ F<=100 "all_infected" ]'
    code, out, err = cli("check", VIRUS, "--prop", formula, "-c", "w_detect=10", "--json")
    assert (code, err) == (0, "")
    assert json.loads(out) == {
        "results": [{"property": formula, "constants": {"w_detect": 10}, "value": pytest.approx(0.0804501598551)}]
    }


def test_exact_values_are_fractions(cli, tmp_path):
    (tmp_path / "coin.big").write_text(COIN)
    out = cli("check", "coin.big", "--exact", "--prop", 'P=? [ F "heads" ]', "--prop", 'R=? [ F "edge" ]', "--json").out
    assert [result["value"] for result in json.loads(out)["results"]] == ["1/3", "Infinity"]


def test_an_exact_value_may_have_thousands_of_digits():
    results = big2prism.loads(COUNTER, {"top": 1, "up": 10**50 - 1}).check('P=? [ G<=100 !"last" ]', exact=True)
    assert str(results).endswith(" = 1/1" + "0" * 5000)


@pytest.mark.parametrize("seed", [4, 9, 12])
def test_a_long_run_value_of_0_is_found_by_iteration(monkeypatch, seed):
    model = big2prism.loads(RandomModel(seed, "mdp", ("1.0", "0.7", "3.1", "11.0", "0.03")).big())
    formulas = ['Smin=? [ "a" ]', "Rmin=? [ S ]"]
    exact = values(model, *formulas)
    monkeypatch.setattr(storm_engine, "_MOST_STATES_ALWAYS_EXACT", 0)
    monkeypatch.setattr(storm_engine, "_MOST_STATES_FOR_A_RACE", 0)
    assert 0 in exact and values(model, *formulas, timeout=60) == pytest.approx(exact, rel=1e-6, abs=0)


def test_rewards_by_name():
    formulas = ["R=? [ C<=3 ]", 'R{"tails"}=? [ C<=3 ]', 'R{"steps"}=? [ C<=3 ]', 'R{"time"}=? [ C<=3 ]', "R=? [ S ]"]
    assert values(big2prism.loads(COIN), *formulas, exact=True) == [2, Fraction(4, 3), 1, 3, 1]
    formulas = ['R{"send"}min=? [ F "delivered" ]', 'R{"reset"}min=? [ F "delivered" ]', 'Smax=? [ "failed" ]']
    assert values(big2prism.load(SEND), *formulas) == pytest.approx([1.2, 0.2, 0], abs=1e-8)


def test_a_name_with_two_meanings_must_say_which():
    model = big2prism.loads(COIN.replace("tails", "steps"))
    with pytest.raises(big2prism.InputError, match='"builtin:steps" or "predicate:steps"'):
        model.check('R{"steps"}=? [ C<=3 ]')
    both = ['R{"builtin:steps"}=? [ C<=3 ]', 'R{"predicate:steps"}=? [ C<=3 ]']
    assert values(model, *both, exact=True) == [1, Fraction(4, 3)]


def test_continuous_time():
    model = big2prism.loads(COIN.replace("pbrs", "sbrs"))
    formulas = ['P=? [ F<=0.5 "heads" ]', 'P=? [ G<=10 "init" ]', 'R{"time"}=? [ F "deadlock" ]', 'P=? [ X "tails" ]']
    assert values(model, *formulas) == pytest.approx(
        [(1 - math.exp(-1.5)) / 3, math.exp(-30), 1 / 3, 2 / 3], rel=1e-6, abs=0
    )
    with pytest.raises(big2prism.CheckerError, match="irrational"):
        model.check(formulas[0], exact=True)


def test_an_until_at_one_moment_of_continuous_time():
    formulas = ['P=? [ "init" U[1,1] "heads" ]', 'P=? [ !"tails" U[1,1] "heads" ]', 'P=? [ "init" U>=1 "heads" ]']
    formulas += ['P=? [ "tails" U[1,2] "init" ]']
    expected = [0, (1 - math.exp(-3)) / 3, math.exp(-3) / 3, 0]
    assert values(big2prism.loads(COIN.replace("pbrs", "sbrs")), *formulas) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("system", ["pbrs", "sbrs"])
def test_a_bound_of_0(system):
    formulas = ['P=? [ F<=0 "heads" ]', 'P=? [ F<=0 "init" ]', 'P=? [ G<=0 "init" ]', 'R{"time"}=? [ C<=0 ]']
    assert values(big2prism.loads(COIN.replace("pbrs", system)), *formulas) == [0, 1, 1, 0]


def test_the_reward_at_a_moment_of_continuous_time():
    model = big2prism.loads(COIN.replace("pbrs", "sbrs").replace("preds = {", "preds = {start, "))
    formulas = ["R=? [ I=0.5 ]", 'R{"start"}=? [ I=10 ]', 'filter(sum, R{"start"}=? [ I=1 ])', "R=? [ I=0 ]"]
    expected = [1 - math.exp(-1.5), math.exp(-30), math.exp(-3), 0]
    assert values(model, *formulas) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("most_states_always_exact", [0, 100])
def test_a_rare_event_does_not_take_for_ever(monkeypatch, most_states_always_exact):
    monkeypatch.setattr(storm_engine, "_MOST_STATES_ALWAYS_EXACT", most_states_always_exact)
    monkeypatch.setattr(storm_engine, "_HEAD_START_IN_SECONDS", 0)
    results = big2prism.load(SENSORS).check('R{"steps"}=? [ F "all_failed" ]', {"w_r": [10**6, 10**7]})
    assert [result.value for result in results] == [(1 + r) * (3 + 2 * r) for r in (10**6, 10**7)]


def test_iteration_gives_the_same_values_as_elimination(monkeypatch):
    model = big2prism.loads(RandomModel(5, "mdp").big())
    formulas = with_directions("mdp", ['P#=? [ "a" U "b" ]', 'R#=? [ F "b" ]', 'P#=? [ G>=1 "a" ]', "R#=? [ S ]"])
    exact = values(model, *formulas)
    monkeypatch.setattr(storm_engine, "_MOST_STATES_ALWAYS_EXACT", 0)
    assert values(model, *formulas) == pytest.approx(exact, rel=1e-6)


def test_a_label_that_holds_nowhere_is_false():
    assert values(big2prism.loads(COIN), 'P=? [ F "edge" ]', 'E [ F "edge" ]', 'A [ G !"edge" ]') == [0, False, True]


def test_rounding_never_decides_a_threshold():
    formulas = [f'P{relation}1/3 [ F "heads" ]' for relation in ("<", "<=", ">=", ">")]
    formulas += ['P=? [ F "heads" ] * 3 = 1', 'P>0.33333333333333333333 [ F "heads" ]']
    assert values(big2prism.loads(COIN), *formulas) == [False, True, True, False, True, True]
    formulas = ['P>=1 [ F<=2000 "last" ]', 'P>0 [ G<=2000 !"last" ]', 'P>=1 [ F "last" ]', 'A [ F "last" ]']
    assert values(big2prism.loads(COUNTER), *formulas) == [False, True, True, False]


def test_a_small_probability_of_staying_keeps_its_digits():
    model = big2prism.loads(COUNTER, {"top": 1})
    assert values(model, 'P=? [ G<=100 !"last" ]') == pytest.approx([0.5**100], rel=1e-9, abs=0)


def test_a_small_probability_that_is_lost_in_a_subtraction_gets_a_warning():
    model = big2prism.loads(COUNTER, {"top": 1})
    with pytest.warns(big2prism.ModelWarning, match="few right digits"):
        model.check('P=? [ G[1,100] !"last" ]')
    with warnings.catch_warnings(action="error"):
        assert values(model, "P=? [ G[1,100] false ]") == [0]


def test_properties_can_use_the_models_constants():
    model = big2prism.load(SENSORS)
    assert values(model, 'P=? [ F<=sensors "all_failed" ]', "w_r / w_f + x", exact=True) == [Fraction(1, 10), 2]


def test_negative_rewards_are_refused_where_checkers_assume_none():
    model = big2prism.loads(COIN.replace("heads[3]", "heads[-3]"))
    assert values(model, "R=? [ C<=2 ]") == pytest.approx([-1])
    with pytest.raises(big2prism.InputError, match="negative"):
        model.check('R=? [ F "tails" ]')


def test_the_long_run_shows_only_the_digits_that_it_has(cli):
    assert cli("check", BUDDING, "--prop", "R=? [ S ]").out == "R=? [ S ] = 15.84036\n"


@pytest.mark.parametrize("kind", ["dtmc", "mdp"])
@pytest.mark.parametrize("seed", [3, 5])
def test_bounded_paths_agree_with_their_definition(kind, seed):
    model = RandomModel(seed, kind)
    a, b = model.labels["a"], model.labels["b"]
    truths = {
        '"a" U[1,3] "b"': lambda p: any(p[i] in b and a.issuperset(p[:i]) for i in (1, 2, 3)),
        'G<=3 "a"': a.issuperset,
        'G[2,3] "a"': lambda p: a.issuperset(p[2:]),
        '"a" W<=3 "b"': lambda p: a.issuperset(p) or any(p[i] in b and a.issuperset(p[:i]) for i in range(4)),
        '"b" R<=3 "a"': lambda p: all(p[i] in a or not b.isdisjoint(p[:i]) for i in range(4)),
        '!(X "a")': lambda p: p[1] not in a,
        'F<3 "b"': lambda p: not b.isdisjoint(p[:3]),
    }

    @cache
    def chance(text, pick, path=(0,), each=None):
        if len(path) == 4:
            return int(truths[text](path))
        rows = [steps for (state, _), steps in model.choices.items() if state == path[-1]] or [{path[-1]: 1}]
        later = [[(Fraction(w), chance(text, pick, (*path, t), each)) for t, w in row.items()] for row in rows]
        return pick(each(v for _, v in r) if each else sum(w * v for w, v in r) / sum(w for w, _ in r) for r in later)

    expected = {}
    for text in truths:
        for formula in with_directions(kind, [f"P#=? [ {text} ]"]):
            expected[formula] = chance(text, min if "min" in formula else max)
        expected[f"P>0 [ {text} ]"], expected[f"P>=1 [ {text} ]"] = chance(text, min) > 0, chance(text, min) == 1
        expected[f"P<=0 [ {text} ]"], expected[f"P<1 [ {text} ]"] = chance(text, max) == 0, chance(text, max) < 1
        expected[f"E [ {text} ]"], expected[f"A [ {text} ]"] = chance(text, max, each=max), chance(text, min, each=min)
    results = big2prism.loads(model.big()).check(list(expected), exact=True)
    assert {result.property: result.value for result in results} == expected


def test_the_graph_knows_when_an_unbounded_probability_is_0_or_1():
    for seed in range(6):
        paths = ['"a" U "b"', 'G "a"', 'F>=2 "b"', '"a" W "b"']
        queries = with_directions("mdp", [f"P#@ [ {path} ]" for path in paths])
        formulas = [
            f"filter(forall, {query.replace('@', bound)} <=> {query.replace('@', '=?')} {bound})"
            for query in queries
            for bound in (">0", ">=1")
        ]
        assert all(values(big2prism.loads(RandomModel(seed, "mdp").big()), *formulas, exact=True))


@pytest.mark.parametrize("exact", [False, True])
def test_the_stormpy_model(exact):
    import stormpy

    model = big2prism.load(SEND).to_stormpy(exact=exact, rewards="send")
    assert (model.nr_states, model.nr_choices, model.is_exact) == (3, 4, exact)
    assert model.labeling.get_labels() == {"init", "deadlock", "delivered", "failed"}
    assert model.choice_labeling.get_labels_of_choice(0) == {"send"}
    result = stormpy.model_checking(model, stormpy.parse_property('R{"send"}min=? [ F "delivered" ]'))
    assert float(result.get_value(0)) == pytest.approx(1.2)


def test_the_parametric_stormpy_model():
    model = big2prism.loads(COIN, parameters=["w"]).to_stormpy()
    assert [parameter.name for parameter in model.collect_all_parameters()] == ["w"]
    assert model.labeling.contains_label("edge")
