"""Answers on a part of a model must be those of the whole, or hold them."""

import json
import math
import random
from fractions import Fraction

import pytest

import big2prism
from big2prism._checking import group
from big2prism._checking.partial import narrowing
from big2prism._markov.exploration import Exploration
from models import COIN, COUNTER, RandomModel, with_directions

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

WALK = """
float w = 2.0; atomic fun ctrl At(k) = 0; big start = At(0); fun big at(k) = At(k);
fun react up(k) = At(k) -[w]-> At(k + 1);
fun react down(k) = At(k) -[3]-> At(k - 1) if k > 0;
begin pbrs init start; rules = [{up, down}]; preds = {at(_)}; end
"""
COLONY = """
float birth = 1.0; atomic ctrl Cell = 0; big cell = Cell;
react divide = Cell -[birth]-> Cell | Cell;
react die = Cell -[0.5]-> 1;
begin sbrs init cell; rules = [{divide, die}]; preds = {cell}; end
"""

PATHS = ['F "b"', '"a" U "b"', 'G "a"', '"a" W "b"', 'X "a"', 'F<=3 "b"', 'G<=2 "a"', '"a" U<=4 "b"', 'F>=2 "b"']
PATHS += ['"a" U[1,3] "b"', 'F=2 "a"', '"b" R[1,2] "a"', 'F "deadlock"', 'F<=2 "deadlock"', 'X "deadlock"', '"a"']
PATHS += ['count("a") > 0 U<=3 !"init" & "b"', 'F<=0 "b"']
BODIES = ['F "b"', "C<=3", "I=2", "C", 'F "deadlock"']
BOUNDED = [f"P#=? [ {path} ]" for path in PATHS] + ['1 - P#=? [ F<=2 "b" ] / (1 + P#=? [ F "b" ])']
BOUNDED += [f'R{{"{name}"}}#=? [ {body} ]' for name in ("declared", "steps", "count:a") for body in BODIES]
VERDICTS = [f"{query} [ {path} ]" for query in ("P>0", "P>=1", "P<0.37", "E", "A") for path in PATHS[:5]]
VERDICTS += ['R>2.1 [ F "b" ]', 'P>0.21 [ F<=2 "b" ] & !(P>=0.9 [ F "b" ])']
NESTED = ['P#=? [ F<=2 P>0.41 [ X "b" ] ]', 'P#=? [ X (X "a") ]', 'R#=? [ X "a" ]', 'R#=? [ "a" U "b" ]']


def sprawling(seed, kind, **options):
    """Its steps are short, so that some states are far away."""
    model, chance = RandomModel(seed, kind, **options), random.Random(seed)
    model.size = size = 14
    model.choices = {
        (state, action): {
            min(max(state + chance.randint(*reach), 0), size - 1): chance.choice(("1.0", "0.2"))
            for reach in ((-2, 3), (1, 2))
        }
        for state in range(size)
        if state < 3 or chance.random() < 0.85
        for action in (chance.sample("uvz", chance.randint(1, 2)) if kind == "mdp" else "u")
    }
    model.labels = {
        name: {s for s in range(size) if chance.random() < share} for name, share in (("a", 0.85), ("b", 0.2))
    }
    model.labels["a"].add(0)
    model.labels["b"] = model.labels["b"] - {0, 1} | {size - 1}
    return model.big()


def whole_values(text, formulas):
    model = big2prism.loads(text)
    model.explore()
    return [result.value for result in model.check(formulas)]


@pytest.fixture
def expanded(monkeypatch):
    """How many states each exploration has expanded."""
    made, original = [], Exploration.__init__
    monkeypatch.setattr(Exploration, "__init__", lambda self, *rest: made.append(self) or original(self, *rest))
    return lambda: [exploration.expanded for exploration in made]


@pytest.fixture
def on_the_way(monkeypatch):
    """Every result that is reported, with few states added in each round."""
    seen, original = [], group.Group.__init__

    def spying(self, plan, engine, record):
        original(self, plan, engine, lambda rows: seen.extend(rows.values()) or record(rows))

    monkeypatch.setattr(group.Group, "__init__", spying)
    monkeypatch.setattr(narrowing, "_FIRST_STATES", 1)
    monkeypatch.setattr(narrowing, "_MOST_GROWTH", 0.25)
    return seen


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_each_property_has_its_value_on_the_states_that_it_needs(kind, one_storm, seed=1):
    text, formulas = sprawling(seed, kind), with_directions(kind, BOUNDED + VERDICTS + NESTED)
    expected = whole_values(text, formulas)
    found = [big2prism.loads(text).check(formula)[0].value for formula in formulas]
    assert dict(zip(formulas, found, strict=True)) == pytest.approx(
        dict(zip(formulas, expected, strict=True)), rel=2e-6
    )


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
@pytest.mark.parametrize("seed", [1, 2])
def test_every_interval_on_the_way_holds_the_value(kind, seed, on_the_way):
    text, formulas = sprawling(seed, kind), with_directions(kind, BOUNDED + VERDICTS)
    expected = whole_values(text, formulas)
    on_the_way.clear()
    results = big2prism.loads(text).check(formulas, precision=1e-6)
    assert len(on_the_way) > 2
    for row in on_the_way:
        for result, value in zip(row, expected, strict=True):
            if isinstance(value, bool):
                assert result.value is value or math.isnan(result.value), result
            else:
                # The whole model's value has an error of its own.
                slack = (1e-6 if kind == "ctmc" else 1e-13) * (abs(value) < math.inf and max(abs(value), 1e-2))
                assert result.interval[0] - slack <= value <= result.interval[1] + slack, (result, value)
    assert [result.value for result in results] == pytest.approx(expected, rel=2e-6, abs=1e-6)


def test_rewards_of_both_signs_have_bounds(on_the_way):
    text, formulas = (
        sprawling(3, "mdp", rewards=("-1.0", "2.5")),
        with_directions("mdp", ["R#=? [ C<=6 ]", "R#=? [ I=6 ]"]),
    )
    exact = [result.value for result in big2prism.loads(text).check(formulas, exact=True)]
    on_the_way.clear()
    big2prism.loads(text).check(formulas, precision=1e-6)
    assert all(math.isfinite(end) for result in on_the_way[0] for end in result.interval)
    assert all(r.interval[0] <= v <= r.interval[1] for row in on_the_way for r, v in zip(row, exact, strict=True))


def test_no_state_past_the_bound_or_the_target_is_expanded(expanded):
    formulas = {'P=? [ F<=3 "at_3" ]': Fraction(4, 25), 'R{"steps"}=? [ F "at_2" ]': 5, 'R{"steps"}=? [ C<=7 ]': 7}
    assert [big2prism.loads(WALK).check(f, exact=True)[0].value for f in formulas] == list(formulas.values())
    assert expanded() == [3, 2, 7]


def test_a_sweep_of_an_infinite_model_shares_one_exploration(expanded):
    results = big2prism.loads(WALK).check('P=? [ F<=k "at_2" ]', {"w": [1, 3], "k": [1, 2]}, exact=True)
    assert [result.value for result in results] == [0, Fraction(1, 4), 0, Fraction(1, 2)]
    results = big2prism.loads(COLONY).check('P=? [ F<=1 !"cell" ]', {"birth": [0.5, 1]}, precision=1e-5)
    assert [r.value for r in results] == pytest.approx([1 / 3, (math.e**0.5 - 1) / (2 * math.e**0.5 - 1)], abs=1e-5)
    assert len(expanded()) == 2


def test_a_weight_of_zero_is_narrowed_on_its_own():
    results = big2prism.loads(COLONY).check('P=? [ F<=2 !"cell" ]', {"birth": [0, 0.5]}, precision=1e-5)
    assert [result.value for result in results] == pytest.approx([1 - 1 / math.e, 0.5], abs=1e-5)


@pytest.mark.parametrize("seed", [1, 4])
def test_state_numbers_are_those_of_the_whole_model(seed):
    text = sprawling(seed, "dtmc")
    formulas = ['P=? [ !"b" U<=4 x=5 ]', "P=? [ F<=3 x>3 ]"]
    model, space = big2prism.loads(text), big2prism.loads(text).explore()
    model.check('E [ "a" U "b" ]')
    assert [result.value for result in model.check(formulas)] == pytest.approx(whole_values(text, formulas))
    steps = model.check('E [ F "deadlock" | "b" ]', trace=True)[0].trace.steps
    assert len(steps) > 1 and all(space.term(state) == term for _, state, term in steps)
    assert [model.explore().term(state) for state in range(space.states)] == list(map(space.term, range(space.states)))


def test_a_threshold_stops_once_it_is_decided(expanded):
    results = big2prism.loads(COLONY).check(['P>0.4 [ F "deadlock" ]', 'P>=0.9 [ F<=9 !"cell" ]'], precision=1e-9)
    assert [result.value for result in results] == [True, False] and expanded()[0] < 600


def test_a_tie_with_a_threshold_is_decided_exactly():
    formulas = ['P>=1/3 [ F "heads" ]', 'P>1/3 [ F "heads" ]']
    assert [result.value for result in big2prism.loads(COIN).check(formulas, precision=0.1)] == [True, False]


def test_a_large_reward_gets_an_interval_as_narrow_as_was_asked():
    [result] = big2prism.loads(COUNTER, {"top": 120, "up": 1e-3}).check('R{"steps"}=? [ F "last" ]', precision=1e-6)
    assert result.interval == (120120, 120120)


def test_a_limit_prints_the_interval_that_was_reached(cli, tmp_path):
    (tmp_path / "colony.big").write_text(COLONY)
    arguments = ("check", "colony.big", "--prop", 'P=? [ F "deadlock" ]', "--precision", "1e-4")
    code, out, err = cli(*arguments, "-M", 60, "--json", "--csv", "out.csv")
    assert code == 3 and "limit of 60 states" in err and "check --precision gives" not in err
    assert json.loads(out)["results"][0]["interval"] == pytest.approx([0.5, 1])
    assert "low" in (tmp_path / "out.csv").read_text()
    code, out, err = cli(*arguments, "--timeout", "2")
    assert code == 3 and "time limit" in err and out.endswith(", 1]\n")


def test_an_unfinished_check_hands_over_its_results(monkeypatch):
    monkeypatch.setattr(narrowing, "_STATES_OF_GRACE", 50)
    with pytest.raises(big2prism.LimitError, match="nothing limits what the unexplored states may earn") as caught:
        big2prism.loads(COLONY).check('R{"count:cell"}=? [ I=1 ]', precision=1e-3)
    assert caught.value.results[0].interval == (pytest.approx(math.e**0.5), math.inf)
    with pytest.raises(big2prism.LimitError, match="undecided") as caught:
        big2prism.loads(COLONY, {"birth": 0.5}).check('P>0.5 [ F<=2 !"cell" ]', precision=1e-3)
    assert math.isnan(caught.value.results[0].value)
    with pytest.raises(big2prism.LimitError, match="own error"):
        big2prism.loads(COLONY).check('P=? [ F<=1 !"cell" ]', precision=1e-15)


@pytest.mark.parametrize(
    "formula, options, message",
    [
        ('S=? [ "cell" ]', {}, "the long run"),
        ('filter(max, P=? [ F "cell" ])', {}, "speak of all states"),
        ('P=? [ G F "cell" ]', {}, "several temporal operators"),
        ('P=? [ F "cell" ]', {"exact": True}, "does not go with --exact"),
        ('P=? [ F "cell" ]', {"trace": True}, "does not go with --trace"),
    ],
)
def test_what_has_no_bounds_gets_a_reason(formula, options, message):
    with pytest.raises(big2prism.InputError, match=message):
        big2prism.loads(COLONY).check(formula, precision=0.01, **options)
