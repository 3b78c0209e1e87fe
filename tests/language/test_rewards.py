"""Counts, named rewards, observations, and choices beside delays."""

from fractions import Fraction

import pytest

import big2prism
from big2prism._markov.rewards import carried_rewards, named_reward
from language.reading import error_of, explored, model, row, warnings_of

PATTERNS = "big a = A; big pair = A | A; fun big n(x) = N(x); fun big two(x, y) = N(x) | N(y);"


def earned(text, name):
    """By the initial state, and by each of its choices."""
    pipeline = explored(text)
    values = pipeline.weighted.reward(named_reward(pipeline.definition, pipeline.names, name))
    return values.by_state[values.state_picks[0]], *values.by_shape[pipeline.chain.shape_of[0]]


def test_counts():
    more = "preds = {a, pair, n(i), two(1, _)};"
    text = model(PATTERNS, sets="int i = [1:1:3];", start="par(5, A) | par(3, N(1)) | N(2) | N(9)", more=more)
    counts = {"a": 5, "pair": 10, "n_1": 3, "n_2": 1, "n_3": 0, "n": 4}
    counts |= {"two_1_1": 3, "two_1_2": 3, "two_1_9": 3, "two": 9}
    assert big2prism.loads(text).explore().counts(0) == counts
    assert {name: earned(text, f"count:{name}")[0] for name in counts} == counts


def test_a_member_listed_twice_is_counted_once():
    assert earned(model(PATTERNS, start="N(1) | N(1) | N(2)", more="preds = {n(1), n(_)};"), "count:n")[0] == 3


def test_the_four_items():
    rules = "fun react r(x) = N(x) -[x]-> N(x);"
    more = "actions = [go = {r}]; rewards c = {a[10], each n(x)[100 * x], rule r(x)[x], action go[1000]};"
    text = model(PATTERNS + rules, "{r}", "abrs", start="A | A | N(1) | N(1) | N(3)", more=more)
    # Both rules lead to one successor, with the weights 2 and 3.
    assert earned(text, "c") == earned(text, None) == (510, 1000 + Fraction(2 * 1 + 3 * 3, 5))
    pipeline = explored(text)
    outcomes = pipeline.weighted.outcomes(pipeline.definition.structures["c"], 0, 0)
    assert sorted(outcomes) == [(0, Fraction(2, 5), 1001), (0, Fraction(3, 5), 1003)]


@pytest.mark.parametrize(("kind", "mean"), [("pbrs", [Fraction(3, 4)]), ("sbrs", [Fraction(3, 4)]), ("brs", [0, 1])])
def test_a_firing_earns_one_even_if_nothing_changes(kind, mean):
    text = model("react stay = A -[3]-> A; react go = A -[1]-> B;", "{stay, go}", kind)
    assert sorted(earned(text, "rule:stay")[1:]) == sorted(earned(text, "stay")[1:]) == mean


def test_which_meaning_a_name_has():
    more = "preds = {a, count_a}; rewards time = {a[5]};"
    text = model("big a = A; big count_a = B; react a = A -[1]-> B;", "{a}", start="A | A", more=more)
    assert [earned(text, name) for name in ("a", "rule:a", "time", "builtin:time")] == [(1, 0), (0, 1), (5, 0), (1, 0)]
    pipeline = explored(text)
    carried = carried_rewards(
        pipeline.definition, pipeline.names, ["count_a", "count:a", "a", "rule:a", "builtin:time"]
    )
    assert [reward.name for reward in carried] == ["time", "count_a", "count_a_", "a", "rule_a", "builtin_time"]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("rewards c = {rule quick[1]};", "instantaneous class"),
        ("rewards c = {rule slo[1]};", "did you mean slow"),
        ("rewards c = {action slow[1]};", "no actions"),
        ("rewards c = {a[1]}; rewards c = {a[2]};", "declared twice"),
        ("rewards declared = {a[1]};", "rename"),
        ("rewards c = {a[inf]};", "finite"),
        ("rewards c = {each n(1)[x]};", "unknown constant x"),
        ("observe = region 0;", "this is an sbrs"),
    ],
)
def test_faults(more, cause):
    error = error_of(model(PATTERNS + "react quick = B -> C; react slow = A -[1]-> B;", "(quick), {slow}", more=more))
    assert cause in error.cause and error.line == 4


def test_an_instantaneous_rule_is_not_counted_as_0():
    with pytest.raises(big2prism.InputError, match="instantaneous"):
        earned(model("react quick = A -> C;", "(quick)"), "rule:quick")


def test_a_sweep_over_a_named_reward():
    text = model(f"float k = 1; {PATTERNS} react r = A -[1]-> B;", "{r}", "pbrs", start="A | A")
    text = text.replace(" end", " rewards c = {each a[k], rule r[10 * k]}; end")
    results = big2prism.loads(text).check('R{"c"}=? [ F "deadlock" ]', {"k": [0, 1, 2]})
    assert [result.value for result in results] == [0, 23, 46]


def look_alike(targets, observe):
    rules = "".join(f"react r{n} = C || P(0, 0) -[1]-> {target};" for n, target in enumerate(targets))
    names = ", ".join(f"r{n}" for n in range(len(targets)))
    more = f"actions = [go = {{{names}}}]; observe = {observe};"
    chain = explored(model(PATTERNS + rules, f"{{{names}}}", "abrs", start="C || P(0, 0)", more=more)).chain
    assert chain.size == len(targets) + 1
    return list(chain.observations)[1:]


def test_a_region_is_seen_alone():
    hidden = ["A || /x L{x}", "/x (L{x} || L{x})", "B || /x /y M{x, y}", "/x (L{x} || M{x, x})", "A || /x M{x, x}"]
    assert look_alike(hidden, "region 1") == [1, 1, 2, 3, 3]


def test_which_bigraphs_occur_is_seen():
    assert look_alike(["N(1) || A", "B || (N(1) | N(1) | A)", "N(2) || A", "N(2) || B"], "{a, n(_)}") == [1, 1, 2, 3]


def test_the_enabled_actions_are_seen():
    more = "actions = [go = {r}]; observe = {a};"
    chain = explored(model(PATTERNS + "react r = B -[1]-> C;", "{r}", "abrs", start="B | B", more=more)).chain
    assert list(chain.observations) == [0, 0, 1]


def test_choices_come_before_delays_and_priorities_before_both():
    rules = "fun react r(n) = N(n) -[n]-> P(n, n); react first = A -[7]-> B;"
    text = model(rules, "{first}, {r}", "mbrs", start="A | N(1) | N(2)", more="actions = [pick = {r(1)}];")
    pipeline = explored(text)
    assert [row(pipeline, state) for state in range(3)] == [
        {"": {"B | N(1) | N(2)": 7}},
        {"pick": {"B | N(2) | P(1, 1)": 1}},
        {"": {"B | P(1, 1) | P(2, 2)": 2}},
    ]
    assert [pipeline.chain.choices(state)[0].timed for state in range(pipeline.chain.size)] == [True, False, True, True]


def test_a_cycle_of_choices_is_warned_of():
    rules = "react on = A -[1]-> B; react off = B -[1]-> A;"
    assert "time never passes" in warnings_of(model(rules, "{on, off}", "mbrs", more="actions = [a = {on, off}];"))[0]
    assert warnings_of(model(rules, "{on, off}", "mbrs", more="actions = [a = {on}];")) == []


def test_rows_that_name_one_instance_earn_each_amount_once():
    more = "rewards once = {each n(i)[1]}; rewards both = {each n(i)[j]};"
    text = model(f'table e(i, j) = "e.csv"; {PATTERNS}', sets="(i, j) in e;", start="N(0)", more=more)
    loaded = big2prism.loads(text, {"e": [(0, 1), (0, 2)]})
    assert loaded.check('R{"once"}=? [ I=0 ]')[0].value == 1
    with pytest.warns(big2prism.ModelWarning, match=r"n\(0\) is given several amounts"):
        assert loaded.check('R{"both"}=? [ I=0 ]')[0].value == 3
