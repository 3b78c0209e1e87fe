import csv
import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import big2prism
from decisions.tables import chances, model, random_table, text, value

# Quick and thirsty, slow and thrifty, or a compromise that beats mixing the two.
ROUTES = {0: {"fast": [(1, 1, 1, 9)], "fair": [(1, 1, 3, 3)], "slow": [(1, 1, 9, 1)], "poor": [(1, 1, 8, 8)]}}
CLOCK, FUEL = 'R{"clock"}', 'R{"fuel"}'
BOTH = f"multi({CLOCK}min=? [ C ], {FUEL}min=? [ C ])"
# From 0 one goes to a loop for ever, or to the other.
LOOPS = {
    0: {"a": [(1, 1)], "b": [(2, 1)]},
    1: {"a": [(1, 1, 4, 0)], "b": [(3, 1)]},
    3: {"a": [(1, 1, 0, 2)]},
    2: {"a": [(2, 1, 3, 0.75)]},
}


def flows(table):
    """The equations of the expected number of times that each choice is taken, and what each choice earns."""
    choices = [(state, steps) for state, actions in table.items() for steps in actions.values()]
    balance, earned = np.zeros((len(table), len(choices))), np.zeros((3, len(choices)))
    for column, (state, steps) in enumerate(choices):
        balance[state, column] += 1
        for step, chance in chances(steps):
            earned[:, column] += float(chance) * np.array([step.time, step.fuel, step.target == len(table)])
            if step.target in table:
                balance[step.target, column] -= chance
    return {"A_eq": balance, "b_eq": np.eye(len(table))[0]}, earned


@pytest.mark.parametrize("seed", range(4))
def test_optima_and_fronts_agree_with_a_linear_program(seed):
    table = random_table(seed, ending=True)
    equations, (time, fuel, wins) = flows(table)
    fuel_bound = round(linprog(fuel, **equations).fun * 1.1, 3)
    formulas = [
        f'multi({CLOCK}min=? [ C ], {FUEL}<={fuel_bound} [ C ], P>=0.4 [ F "at_5" ])',
        f'multi({CLOCK}min=? [ C ], {FUEL}max=? [ F "deadlock" ], Pmax=? [ F "at_5" ])',
    ]
    bounded, three = model(table, labels=[5]).check(formulas)
    expected = linprog(time, [fuel, -wins], [fuel_bound, -0.4], **equations).fun
    assert bounded.value == pytest.approx(math.nan if expected is None else expected, rel=1e-7, nan_ok=True)
    for weights in itertools.product([0, 1, 3], [0, -1], [0, -7]):
        gap = (np.array(three.front.points) @ weights).min() - linprog(
            weights @ np.array([time, fuel, wins]), **equations
        ).fun
        assert -1e-8 <= gap <= np.abs(weights) @ three.front.error + 1e-8


@pytest.mark.parametrize(
    "table, objectives, expected",
    [
        (ROUTES, f"{CLOCK}<=2 [ C ], {FUEL}<=6 [ C ]", True),
        (ROUTES, f"{CLOCK}<2 [ C ], {FUEL}<=6 [ C ]", False),
        (ROUTES, f"{CLOCK}min=? [ C ], {FUEL}<=2 [ C ]", 6),
        (ROUTES, f"{CLOCK}min=? [ C ], {FUEL}<=1 [ C ]", 9),
        (ROUTES, f"{CLOCK}max=? [ C<=1 ], {FUEL}>=8.5 [ C ]", 4.5),
        (ROUTES, f'Pmax=? [ F{{"clock"}}<=2 "at_1" ], {FUEL}<=3 [ C ]', 0.25),
        (ROUTES, 'P>0 [ G "at_0" ]', False),
        (LOOPS, 'Pmax=? [ G F "at_3" ], P>=0.3 [ F G "at_2" ]', 0.7),
        (LOOPS, 'Pmin=? [ F<=1 "at_1" ], P>=0.25 [ F ("at_1" & (X "at_3")) ]', 0.25),
        (LOOPS, f"{FUEL}max=? [ S ], {CLOCK}>=3.5 [ S ]", 0.375),
        (LOOPS, f'{CLOCK}min=? [ C ], P>=0.5 [ F "at_2" ]', math.inf),
        (LOOPS, f'Pmax=? [ F "at_2" ], {CLOCK}<=100 [ C ]', 0),
    ],
)
def test_values(table, objectives, expected):
    found = value(model(table), f"multi({objectives})")
    assert found == pytest.approx(expected, rel=1e-9, abs=0) and isinstance(found, bool) == isinstance(expected, bool)


def test_a_rare_event_keeps_its_digits():
    rare = {0: {"a": [(1, 10**12), (2, 1), (3, 3)], "b": [(3, 1)]}, 1: {"a": [(0, 1)]}}
    assert value(model(rare), 'multi(Pmax=? [ F "at_2" ], P>=0.8 [ F "at_3" ])') == pytest.approx(0.2, rel=1e-8)


def test_what_doubles_cannot_follow_is_not_answered_silently():
    drift = {state: {"a": [(max(state - 1, 0), 9), (state + 1, 1)]} for state in range(25)}
    with pytest.raises(big2prism.CheckerError, match="doubles cannot follow"):
        model(drift).check('multi(R{"steps"}max=? [ F "at_25" ])')
    with pytest.warns(big2prism.ModelWarning, match="lost in rounding"):
        model({0: {"a": [(0, 10**15), (1, 1)], "b": [(1, 1), (2, 1)]}}).check('multi(Pmax=? [ F "at_1" ])')


def test_a_front_may_have_bounds_too():
    front = model(ROUTES).check(f"{BOTH[:-1]}, {CLOCK}<=6 [ C ])")[0].front
    assert np.array(front.points) == pytest.approx(np.array([(1, 9), (3, 3), (6, 2)]))


def test_a_coarse_front_owns_up_to_its_error():
    front = model(ROUTES).check(BOTH, precision=0.3)[0].front
    assert front.points == ((1, 9), (9, 1)) and front.error == pytest.approx((2, 2))


def test_a_front_is_printed_and_saved(cli, tmp_path):
    (tmp_path / "m.big").write_text(text(ROUTES))
    code, out, _ = cli("check", "m.big", "--prop", BOTH, "--csv", "f.csv", "--plot", "f.svg")
    assert code == 0 and [line.split() for line in out.splitlines()[2:]] == [
        ["1", "9"],
        ["3", "3"],
        ["9", "1"],
        ["error", "0", "0"],
    ]
    header, *rows = csv.reader((tmp_path / "f.csv").read_text().splitlines())
    assert header[1] == f"{FUEL}min=? [ C ]" and rows[1] == ["3.0", "3.0", "0.0", "0.0"]
    assert "fuel" in (tmp_path / "f.svg").read_text()
    [result] = json.loads(cli("check", "m.big", "--prop", BOTH, "--json").out)["results"]
    assert result["value"] is None and result["front"]["points"] == [[1, 9], [3, 3], [9, 1]]


def test_an_infeasible_query_says_so(cli, tmp_path):
    (tmp_path / "m.big").write_text(text(ROUTES))
    arguments = "check", "m.big", "--prop", f"multi({CLOCK}min=? [ C ], {FUEL}<=0.5 [ C ])"
    assert "= infeasible" in cli(*arguments).out
    assert json.loads(cli(*arguments, "--json").out)["results"][0]["infeasible"] is True


@pytest.mark.parametrize(
    "objectives, options, cause",
    [
        (f'{FUEL}max=? [ C ], P>=0.5 [ F "at_1" ]', {}, "infinite"),
        (f"{FUEL}min=? [ C ], {CLOCK}min=? [ C ]", {}, "no front"),
        ('Pmax=? [ F "at_1" ]', {"exact": True}, "no exact values"),
        ('Pmax=? [ F "at_1" ]', {"strategy": True}, "draws lots"),
    ],
)
def test_refusals(objectives, options, cause):
    with pytest.raises(big2prism.InputError, match=cause):
        model(LOOPS).check(f"multi({objectives})", **options)
