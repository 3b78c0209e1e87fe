"""Counts and named rewards, and the work that a time bound or a long run may take."""

import math
from fractions import Fraction

import pytest

import big2prism
from big2prism._checkers import series
from big2prism._checkers.storm import engine as storm_engine
from big2prism._checkers.transient import Transient
from models import COIN, RandomModel, with_directions

DECAY = """
float price = 2.0; atomic ctrl A = 0; atomic ctrl B = 0; big a = A; big pair = A | A; big start = par(3, A);
react decay = A -[1]-> B;
react idle = B -[1]-> B;
begin pbrs init start; rules = [{decay, idle}]; preds = {a, pair}; rewards cost = {each a[price], rule idle[1]}; end
"""
SLOW = """
atomic ctrl Up = 0; atomic ctrl Down = 0; big up = Up; big down = Down;
react fail = Up -[1e-11]-> Down;
begin sbrs init up; rules = [{fail}]; preds = {up[1], down}; end
"""
STICKY = """
atomic fun ctrl N(k) = 0; atomic ctrl Bad = 0; fun big at(k) = N(k);
fun react stay(k) = N(k) -[1e17]-> N(k) if k < 3;
fun react up(k) = N(k) -[1000]-> N(k + 1) if k < 3;
fun react bad(k) = N(k) -[1]-> Bad if k < 3;
begin pbrs init at(0); rules = [{stay, up, bad}]; preds = {at(3)}; end
"""
MEASURES = {
    'R{"count:a"}=? [ I=2 ]': Fraction(4, 3),
    'R{"count:pair"}=? [ C<=2 ]': 4,
    'P=? [ F<=2 count("a") <= 1 ]': Fraction(2, 3),
    'R{"rule:idle"}=? [ F !"a" ]': Fraction(5, 2),
    'R{"decay"}=? [ C ]': 3,
    'R=? [ F !"a" ]': 2 * 9 + Fraction(5, 2),
}


def values(text, formulas, constants=None, **options):
    return [result.value for result in big2prism.loads(text).check(list(formulas), constants, **options)]


def test_counts_and_firings(one_storm):
    assert values(DECAY, MEASURES, exact=True) == list(MEASURES.values())
    assert values(DECAY, MEASURES) == pytest.approx(list(MEASURES.values()))
    assert values(DECAY, ['R=? [ F !"a" ]'], {"price": [0, 1]}) == [2.5, 11.5]


def test_prism_agrees_on_counts_and_firings(prism):
    assert values(DECAY, MEASURES, engine="prism") == pytest.approx(list(MEASURES.values()))


@pytest.mark.parametrize("engine", ["storm", "prism"])
def test_the_loop_of_a_deadlock_does_not_set_the_pace(engine, request):
    if engine == "prism":
        request.getfixturevalue("prism")
    formulas = ["R=? [ C<=1e11 ]", "R=? [ I=1e11 ]", 'P=? [ F=1e11 "down" ]', 'P=? [ "up" U>=1e11 "down" ]']
    expected = [1e11 * (1 - 1 / math.e), 1 / math.e, 1 - 1 / math.e, 1 / math.e]
    assert values(SLOW, formulas, engine=engine, timeout=100) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_a_series_takes_one_pass_and_has_storms_values(kind, monkeypatch, one_storm):
    bodies = ['P#=? [ "a" U<=t "b" ]', 'P#=? [ F[t,t + 2] "b" ]', 'P#=? [ G<=t "a" ]', "R#=? [ C<=t ]"]
    arguments = RandomModel(3, kind).big(), with_directions(kind, bodies), {"t": range(1, 6)}
    monkeypatch.setattr(series, "_is_sooner", lambda *_: False)
    expected = values(*arguments)
    passes, original = [], Transient._iterates
    monkeypatch.setattr(series, "_is_sooner", lambda *_: True)
    monkeypatch.setattr(Transient, "_iterates", lambda *given: passes.append(1) or original(*given))
    assert values(*arguments) == pytest.approx(expected, rel=2e-6)
    # A lower bound takes a second pass.
    assert len(arguments[1]) <= len(passes) <= 6 * len(arguments[1]) // 4


@pytest.mark.parametrize("system", ["pbrs", "sbrs"])
def test_a_loop_that_is_almost_certain_costs_no_digits(system, monkeypatch, one_storm):
    formulas = ['P=? [ F "at_3" ]', 'R{"time"}=? [ F "deadlock" ]', 'R{"stay"}=? [ F "deadlock" ]', 'S=? [ "at_3" ]']
    expected = values(STICKY.replace("pbrs", system), formulas, exact=True)
    monkeypatch.setattr(storm_engine, "_MOST_STATES_ALWAYS_EXACT", 0)
    assert values(STICKY.replace("pbrs", system), formulas) == pytest.approx(list(map(float, expected)), rel=1e-9)


@pytest.mark.parametrize("seed", [3, 4, 8])
def test_long_run_values_of_0_in_some_states_need_no_race(seed, monkeypatch, one_storm):
    text, formulas = RandomModel(seed, "ctmc").big(), ['filter(sum, S=? [ "b" ])', 'S=? [ !"a" ]', "R=? [ S ]"]
    expected = values(text, formulas, exact=True)
    monkeypatch.setattr(storm_engine, "_MOST_STATES_ALWAYS_EXACT", 0)
    monkeypatch.setattr(storm_engine, "_MOST_STATES_FOR_A_RACE", 0)
    assert values(text, formulas) == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_a_reward_that_is_0_at_one_point_is_still_declared():
    text = "float c = 1.0;" + COIN.replace("heads[3]", "heads[c]")
    assert values(text, ["R=? [ I=1 ]"], {"c": [0, 3]}, exact=True) == [0, 1]


@pytest.mark.parametrize(
    "formula, exact, gap",
    [
        ("Rmax=? [ S ]", False, "long run of an MDP"),
        ("Rmin=? [ C ]", False, "least total reward"),
        ('Pmax=? [ F<=2 "b" ]', True, "no exact values"),
        ('Pmax=? [ F<=3000000000 "b" ]', False, "2,147,483,647 steps"),
    ],
)
def test_what_prism_cannot_do_is_named(prism, formula, exact, gap):
    with pytest.raises(big2prism.CheckerError, match=f"{gap}.*leave out --engine"):
        values(RandomModel(3, "mdp").big(), [formula], engine="prism", exact=exact)
