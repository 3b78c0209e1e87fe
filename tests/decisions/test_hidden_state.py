from collections import defaultdict
from random import Random

import pytest

import big2prism
from decisions.tables import chances, model, random_table, value

# A coin is tossed out of sight, and has to be called.
COIN = {0: {"toss": [(1, 1), (2, 3)]}, 1: {"a": [(3, 1)], "b": [(4, 1)]}, 2: {"a": [(4, 1)], "b": [(3, 1)]}}
SIGHTS = [0, 1, 1, 1, 1]


def best_within(table, sights, pick, belief, steps):
    """Tries every action after every history. The belief is not normalised."""

    def after(action):
        branches = defaultdict(lambda: defaultdict(int))
        for state, mass in belief.items():
            for step, chance in chances(table[state][action]):
                branches[sights[step.target] if step.target in table else step.target][step.target] += mass * chance
        won, _ = sum(branches.pop(5, {}).values()), branches.pop(6, None)
        return won + sum(best_within(table, sights, pick, branch, steps - 1) for branch in branches.values())

    return pick(map(after, "ab")) if steps else 0


@pytest.mark.parametrize("seed", range(3))
def test_intervals_hold_what_trying_every_strategy_gives(seed):
    table, sights = random_table(seed, ending=True), [*Random(seed).choices([0, 1], k=5), 0, 0]
    formulas = ['Pmax=? [ F<=4 "at_5" ]', 'Pmin=? [ F<=4 "at_5" ]', 'Pmax=? [ F "at_5" ]', 'Pmin=? [ F "at_6" ]']
    most, least, wins, losses = (r.interval for r in model(table, labels=[5, 6], sights=sights).check(formulas))
    for (low, high), pick in ((most, max), (least, min)):
        assert low <= best_within(table, sights, pick, {0: 1}, 4) <= high <= low + 1e-4
    # Every run ends in one of the two.
    assert wins[0] + losses[0] <= 1 <= wins[1] + losses[1] and wins[1] - wins[0] <= 1e-4


def test_the_fully_observed_value_is_not_the_answer():
    formulas = ['Pmax=? [ F "at_3" ]', 'Pmax>=0.8 [ F "at_3" ]', 'Pmax>=1 [ F<=2 "deadlock" ]', 'E [ F "at_3" ]']
    with pytest.warns(big2prism.ModelWarning, match="rounding may decide"):
        results = model(COIN, sights=SIGHTS).check(formulas)
    assert [result.value for result in results] == [pytest.approx(0.75), False, True, True]
    assert value(model(COIN), formulas[0]) == 1


def test_a_target_that_may_be_missed_costs_infinity():
    assert model(COIN, sights=SIGHTS).check('R{"steps"}min=? [ F "at_3" ]')[0].interval == (float("inf"),) * 2


def test_a_lock_that_guessing_would_never_open():
    lock = model({state: {"a": [(0, 1)], "b": [(state + 1, 1)]} for state in range(70)}, sights=[0] * 71)
    assert value(lock, 'R{"steps"}min=? [ F "at_70" ]') == pytest.approx(70)


def test_a_policy_can_be_checked_on_a_pomdp():
    assert value(model(COIN, sights=SIGHTS), 'P=? [ F "at_3" ]', follow=lambda *_: "a") == 0.25
    peeking = model(COIN).check('Pmax=? [ F "at_3" ]', strategy=True)[0].strategy
    peeking = [(*row[:3], f"{row[3]} || Sight({int(row[0] > 0)})") for row in peeking]
    with pytest.warns(big2prism.ModelWarning, match="look alike"):
        assert value(model(COIN, sights=SIGHTS), 'P=? [ F "at_3" ]', follow=peeking) == 1


def test_an_interval_that_stays_wide_is_an_error():
    with pytest.raises(big2prism.LimitError, match=r"(?s)narrower.*lies in \[0.7499"):
        model(COIN, sights=SIGHTS).check('Pmax=? [ F "at_3" ]', precision=1e-14)


@pytest.mark.parametrize(
    "formula, options, cause",
    [
        ('1 - Pmax=? [ F "at_3" ]', {}, "whole property"),
        ('Pmax=? [ F Pmax>0 [ X "at_3" ] ]', {}, "whole property"),
        ('multi(Pmax=? [ F "at_3" ])', {}, "whole property"),
        ('Smax=? [ "at_3" ]', {}, "on a POMDP"),
        ('Pmax=? [ G F "at_3" ]', {}, "on a POMDP"),
        ('Pmax=? [ F "at_3" ]', {"exact": True}, "no exact values"),
        ('Pmax=? [ F "at_3" ]', {"strategy": True}, "all that was seen"),
    ],
)
def test_refusals(formula, options, cause):
    with pytest.raises(big2prism.InputError, match=cause):
        model(COIN, sights=SIGHTS).check(formula, **options)
