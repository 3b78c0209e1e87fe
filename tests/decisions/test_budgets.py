from fractions import Fraction
from functools import cache

import pytest

import big2prism
from decisions.tables import chances, model, random_table, value

# Both rules lead to state 1, and on average they take 5.
UNEVEN = {0: {"": [(1, 1, 1), (1, 2, 7)]}}


@pytest.mark.parametrize("seed", range(2))
def test_bounds_agree_with_a_recursion(seed):
    table = random_table(seed, least_cost=1)

    @cache
    def best(pick, state, time_left, fuel_owed, steps_left):
        if time_left < 0 or steps_left < 0:
            return 0
        if state not in table:
            return int(state == 5 and fuel_owed <= 0)
        return pick(
            sum(
                p * best(pick, s.target, time_left - s.time, fuel_owed - s.fuel, steps_left - 1)
                for s, p in chances(steps)
            )
            for steps in table[state].values()
        )

    expected = {
        'Pmax=? [ F{"clock"}<=7 "at_5" ]': best(max, 0, 7, 0, 99),
        'Pmin=? [ F{"clock"}<9 "at_5" ]': best(min, 0, 8, 0, 99),
        'Pmax=? [ F{"clock"}<=9,{"fuel"}>4 "at_5" ]': best(max, 0, 9, 5, 99),
        'Pmax=? [ G{"clock"}<=7 !"at_5" ]': 1 - best(min, 0, 7, 0, 99),
        'filter(max, Pmax=? [ F{"clock"}<=3 "at_5" ], "at_1")': best(max, 1, 3, 0, 99),
    }
    results = model(table, labels=[5]).check(list(expected), exact=True)
    assert [result.value for result in results] == list(expected.values()) and any(0 < r.value < 1 for r in results)


@pytest.mark.parametrize("kind", ["pbrs", "sbrs"])
def test_rules_with_one_successor_keep_their_own_rewards(kind):
    formulas = ['P=? [ F{"clock"}<=5 "at_1" ]', 'P>=1/3 [ F{"clock"}<=5 "at_1" ]', 'P>0 [ F{"clock"}<1 "at_1" ]']
    assert [r.value for r in model(UNEVEN, kind=kind).check(formulas)] == [pytest.approx(1 / 3), True, False]


def test_a_state_earns_when_it_is_left():
    waiting = model({0: {"": [(0, 1), (1, 1)]}}, kind="pbrs")
    assert value(waiting, 'P=? [ F{"at_0"}<=2 "at_1" ]', exact=True) == Fraction(3, 4)


def test_a_trace_keeps_to_the_budget():
    routes = model({0: {"taxi": [(2, 1, 9)], "walk": [(1, 1, 1)]}, 1: {"walk": [(2, 1, 1)]}})
    assert routes.check('Pmax=? [ F{"clock"}<=2 "at_2" ]', trace=True)[0].trace.actions == ("", "walk", "walk")


@pytest.mark.parametrize(
    "table, kind, reward, cause",
    [({0: {"": [(1, 1, 3), (1, 1, -1)]}}, "pbrs", "clock", "negative"), (UNEVEN, "sbrs", "time", "continuous time")],
)
def test_refusals(table, kind, reward, cause):
    with pytest.raises(big2prism.InputError, match=cause):
        model(table, kind=kind).check(f'P=? [ F{{"{reward}"}}<=5 "at_1" ]')
