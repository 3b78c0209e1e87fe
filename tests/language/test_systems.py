"""The system block: kinds, classes, actions and predicates; and the models with one point of the semantics each."""

import json
from collections import Counter
from fractions import Fraction

import pytest

from language.reading import MODELS, define, explored, model, row, steps

TWO_RULES = "react b = A -[1]-> B; react c = A -[3]-> C;"


def test_kinds_of_system():
    assert row(explored(model(TWO_RULES, "{b, c}", "sbrs"))) == {"": {"B": 1, "C": 3}}
    assert row(explored(model(TWO_RULES, "{b, c}", "pbrs"))) == {"": {"B": 0.25, "C": 0.75}}
    assert row(explored(model(TWO_RULES, "{b, c}", "brs"))) == {"b": {"B": 1}, "c": {"C": 1}}
    kinds = [define(model(kind=kind)).markov_kind for kind in ("brs", "pbrs", "sbrs", "abrs", "nbrs")]
    assert kinds == ["mdp", "dtmc", "ctmc", "mdp", "mdp"]


@pytest.mark.parametrize("arrow", ["->", "-->", "-[1]->", "-[ 1 ] -->"])
def test_arrows(arrow):
    assert row(explored(model(f"react r = A {arrow} B;", "{r}", "brs"))) == {"r": {"B": 1}}


def test_the_first_enabled_class_gives_the_steps():
    assert steps(model(TWO_RULES + "react no = B -[1]-> B;", "{no}, {c}, {b},")) == {"C": 3}


def test_a_rule_listed_twice_counts_twice():
    assert steps(model(TWO_RULES, "{b, c, b}")) == {"B": 2, "C": 3}


def test_instantaneous_rules_need_no_weight():
    text = model("react go = A -[2]-> B; react on = B -> C; react up = C -[inf]-> N(1);", "(on, up), {go}")
    assert steps(text) == {"N(1)": 2}


def test_semicolons_may_be_missing_and_sections_in_any_order():
    text = "atomic ctrl A = 0 big s = A react r = A -[2]-> A begin sbrs preds = {s,} rules = [{r,},] init s end;"
    assert steps(text) == {"A": 2}


def test_both_spellings_of_actions_agree():
    blocks = "action one[2] react b = A -[1]-> B; react c = A -[3]-> C; end action two react d = A -[1]-> A; end"
    listing = "actions = [one[2] = {b, c}, two = {d}];"
    old = explored(model(blocks, "{b, c, d}", "nbrs"))
    new = explored(model(TWO_RULES + "react d = A -[1]-> A;", "{b, c, d}", "abrs", more=listing))
    assert row(old) == row(new) == {"one": {"B": 0.25, "C": 0.75}, "two": {"A": 1}}
    assert old.definition.actions.rewards == new.definition.actions.rewards == {"one": 2, "two": 0}


def test_a_rule_declared_again_leaves_its_first_block():
    blocks = "action one react r = A -[1]-> B; end action two react r = A -[1]-> C; end"
    assert row(explored(model(blocks, "{r}", "nbrs"))) == {"two": {"C": 1}}


def test_the_reward_of_a_block_is_fixed_where_it_stands():
    text = model("int k = 1; action one[k] react r = A -[1]-> B; end int k = 2;", "{r}", "nbrs")
    assert define(text).actions.rewards == {"one": 1}


def test_actions_pick_instances_or_take_all():
    actions = "actions = [all = {r}, low = {r(j)}, top[0.5] = {r(3), r(3)}];"
    text = model("fun react r(v) = A -[v]-> N(v);", "{r(i)}", "abrs", "int i = [1:1:3]; int j = {1, 2};", more=actions)
    assert row(explored(text)) == {
        "all": {"N(1)": Fraction(1, 6), "N(2)": Fraction(1, 3), "N(3)": Fraction(1, 2)},
        "low": {"N(1)": Fraction(1, 3), "N(2)": Fraction(2, 3)},
        "top": {"N(3)": 1},
    }


def test_rules_in_no_action_form_one_of_their_own():
    assert row(explored(model(TWO_RULES, "{b, c}", "abrs"))) == {"": {"B": 0.25, "C": 0.75}}


def labels_of(predicates, sets=""):
    text = model("fun big q(v) = N(v); fun big q'(a, b) = P(a, b);", sets=sets, more=f"preds = {{{predicates}}};")
    return {label.name: label.reward for label in define(text).labels}


def test_label_names():
    names = labels_of('s, q\'("T1", 5), q(15.), q(0.5), q(-1), q(-2.25), q(1.0 / 3)')
    assert list(names) == ["s", "q_p_T1_5", "q_15", "q_0_5", "q_m1", "q_m2_25", "q_0_333333333333"]


def test_predicate_rewards():
    assert labels_of("s[0.5], q(i)[2 * i]", "int i = {2, 1};") == {"s": 0.5, "q_1": 2, "q_2": 4}


def test_a_predicate_earns_each_distinct_reward_that_it_is_listed_with():
    assert labels_of("q(i)[1], q(2)[5], q(2)[1], q(1)[1]", "int i = {1, 2};") == {"q_1": 1, "q_2": 6}


def fingerprint(pipeline):
    """The chain without its numbering: how many states have which labels, rewards and values."""
    chain, definition, weighted = pipeline.chain, pipeline.definition, pipeline.weighted
    found = Counter()
    for state in range(chain.size):
        labels = [definition.labels[n] for n in chain.label_sets[chain.labels_of[state]]]
        choices = zip(chain.choices(state), weighted.rows[chain.shape_of[state]], strict=True)
        values = [] if state in chain.deadlocks else sorted(f"{float(v):.9g}" for _, row in choices for v in row)
        reward = sum(label.reward for label in labels)
        found[f"{' '.join(sorted(label.name for label in labels))} [{float(reward):g}] -> {' '.join(values)}"] += 1
    return found


EXPECTED = json.loads((MODELS / "semantics" / "expected.json").read_text())


@pytest.mark.parametrize("path", sorted((MODELS / "semantics").glob("*.big")), ids=lambda path: path.stem)
def test_semantics(path):
    """The expected chains are BigraphER's, except those of `corrected-*`, which follow from the definitions."""
    constants = {"w": 5, "n": 3} if path.stem == "corrected-constant-override" else {}
    assert fingerprint(explored(path.read_text(), **constants)) == EXPECTED[path.stem]
