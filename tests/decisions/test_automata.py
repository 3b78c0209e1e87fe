from fractions import Fraction
from math import exp, log

import pytest

import big2prism
from decisions.tables import model, value

# After a wait, the way to 4 is quick but ends in 5 half of the time, or slow but sure.
RACE = {
    0: {"": [(1, 1)]},
    1: {"quick": [(2, 1, 0, 5)], "sure": [(3, 1)]},
    2: {"": [(4, 2), (5, 2)]},
    3: {"": [(4, 1, 0, 1)]},
}
# A machine fails at rate 1. A repair has rate 4 and costs 5, or rate 1 and costs nothing.
REPAIR = {**RACE, 2: {"": [(0, 4)]}, 3: {"": [(0, 1)]}}


def automaton(table):
    return model(table, kind="mbrs")


def test_the_best_action_changes_with_the_time_left():
    from scipy.integrate import quad

    def after_the_wait(left):
        return max((1 - exp(-4 * left)) / 2, 1 - exp(-left))

    expected = quad(lambda wait: exp(-wait) * after_the_wait(2 - wait), 0, 2, epsabs=1e-12)[0]
    assert value(automaton(RACE), 'Pmax=? [ F<=2 "at_4" ]') == pytest.approx(expected, rel=1e-8)


def test_values():
    expected = {
        'Pmin=? [ F "at_4" ]': 0.5,
        'Pmin=? [ F>=3 "at_4" ]': 0.5,
        f'Pmax=? [ F<={log(2)} "at_1" ]': 0.5,
        'Pmax=? [ F[1,2] "at_1" ]': exp(-1) - exp(-2),
        'Pmin=? [ G<=40 "at_0" ]': exp(-40),
        'Pmax=? [ F{"fuel"}<=0 "at_4" ]': 0,
        'R{"time"}min=? [ F "deadlock" ]': 1.25,
        'R{"fuel"}max=? [ C<=1 ]': 5 * (1 - exp(-1)),
        'R{"at_0"}max=? [ I=1 ]': exp(-1),
        'Smin=? [ "at_4" ]': 0.5,
        'multi(R{"time"}min=? [ F "deadlock" ], P>=0.75 [ F "at_4" ])': 1.625,
    }
    found = [result.value for result in automaton(RACE).check(list(expected))]
    assert found == pytest.approx(list(expected.values()), rel=1e-6, abs=0)


def test_the_long_run_counts_time():
    repair = automaton(REPAIR)
    formulas = [
        'Smax=? [ "at_0" ]',
        'Smin=? [ "at_0" ]',
        'R{"fuel"}max=? [ S ]',
        'multi(Smax=? [ "at_0" ], R{"fuel"}<=2 [ S ])',
    ]
    assert [result.value for result in repair.check(formulas)] == pytest.approx([0.8, 0.5, 4, 0.65])
    strategy = repair.check(formulas[0], strategy=True)[0].strategy
    assert value(repair, 'R{"fuel"}=? [ S ]', follow=strategy) == pytest.approx(4)


def test_rates_far_apart_and_exact_values():
    stiff = automaton({**RACE, 3: {"": [(4, 10**9)]}})
    assert value(stiff, 'Pmax=? [ F<=3 "at_4" ]') == pytest.approx(1 - exp(-3), rel=1e-7)
    assert value(automaton(RACE), 'R{"time"}min=? [ F "deadlock" ]', exact=True) == Fraction(5, 4)


def test_a_cycle_without_time():
    with pytest.warns(big2prism.ModelWarning, match="time never passes"):
        stalling = automaton({**RACE, 1: {**RACE[1], "stall": [(1, 1)]}})
        assert value(stalling, 'Pmin=? [ F<=1 "at_4" ]') == 0
    with pytest.raises(big2prism.InputError, match="no time passes"):
        stalling.check('Smax=? [ "at_4" ]')


@pytest.mark.parametrize(
    "formula, options, cause",
    [
        ('Pmax=? [ F<=1 "at_4" ]', {"strategy": True}, "the time left"),
        ('Pmax=? [ F<=1 "at_4" ]', {"exact": True}, "no exact values"),
        ('multi(Pmax=? [ F<=1 "at_4" ])', {}, "bound on time"),
        ('E [ F<=1 "at_4" ]', {}, "nothing of time"),
    ],
)
def test_refusals(formula, options, cause):
    with pytest.raises(big2prism.Error, match=cause):
        automaton(RACE).check(formula, **options)
