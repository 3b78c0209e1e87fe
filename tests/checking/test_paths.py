"""Formulas with several temporal operators, against their definition on paths that end in a loop."""

import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import big2prism
from models import COIN, COUNTER, RandomModel

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

TREES = st.recursive(
    st.sampled_from("ab"),
    lambda inner: (
        st.tuples(st.sampled_from("!XFG"), inner) | st.tuples(st.sampled_from([*"&|UWR", "=>", "<=>"]), inner, inner)
    ),
    max_leaves=3,
)


def written(tree):
    if isinstance(tree, str):
        return f'"{tree}"'
    op, *parts = tree[0], *(f"({written(part)})" for part in tree[1:])
    return f"{op} {parts[0]}" if len(parts) == 1 else f" {op} ".join(parts)


def truths(tree, labels, states, loop):
    """At each position of the path that goes on from its last state to `states[loop]`."""
    if isinstance(tree, str):
        return [state in labels[tree] for state in states]
    op, *parts = tree[0], *(truths(part, labels, states, loop) for part in tree[1:])
    values = [op in "GWR"] * len(states)
    for _ in states:
        later, first, last = [*values[1:], values[loop]], parts[0], parts[-1]
        values = [
            {"!": not a, "&": a and b, "|": a or b, "=>": a <= b, "<=>": a == b, "F": a or n, "G": a and n}.get(
                op, b and (a or n) if op == "R" else b or (a and n)
            )
            for a, b, n in zip(first, last, later, strict=True)
        ]
    return [*first[1:], first[loop]] if op == "X" else values


def lassos(model, length):
    def successors(state):
        return {t for (source, _), steps in model.choices.items() if source == state for t in steps} or {state}

    paths = [(0,)]
    for _ in range(length):
        yield from ((path, loop) for path in paths for loop, s in enumerate(path) if s in successors(path[-1]))
        paths = [(*path, target) for path in paths for target in successors(path[-1])]


@settings(max_examples=12)
@given(st.sampled_from([1, 3, 4, 8, 14]), st.lists(TREES, min_size=8, max_size=8))
def test_some_path_and_every_path(one_storm, seed, trees):
    model = RandomModel(seed, "dtmc")
    paths = list(lassos(model, 6))
    formulas = [f"{quantifier} [ {written(tree)} ]" for tree in trees for quantifier in "EA"]
    expected = [
        way(truths(tree, model.labels, *lasso)[0] for lasso in paths)
        for tree, way in itertools.product(trees, (any, all))
    ]
    results = big2prism.loads(model.big()).check(formulas)
    assert {result.property: result.value for result in results} == dict(zip(formulas, expected, strict=True))


@pytest.mark.parametrize("exact", [False, True])
def test_a_reward_until_a_path_is_satisfied(exact):
    expected = {
        'F (X "last")': 6,
        'X X (F "at_0")': math.inf,
        '(F "at_1") & (F "at_2")': 4,
        '(F "at_1") | (F "at_2")': 2,
        'F ("at_1" & (X ("at_1" | "at_2")))': 3,
        '!(G !"at_2")': 4,
        '"at_0" U "at_1"': 2,
        'X "at_0"': math.inf,
        '"at_0"': 0,
    }
    model = big2prism.loads(COUNTER.replace("{last}", "{last, at(n)}"))
    results = model.check([f'R{{"time"}}=? [ {path} ]' for path in expected], exact=exact)
    assert [result.value for result in results] == pytest.approx(list(expected.values()))
    assert model.check('filter(sum, R{"time"}=? [ X F "last" ])', exact=exact)[0].value == 6 + 4 + 2 + 1


def test_a_state_formula_is_a_path_that_speaks_of_the_first_state():
    formulas = ['P=? [ "init" ]', 'P=? [ "heads" ]', 'A [ "init" ]', 'P=? [ P>0.3 [ X "heads" ] & (X "tails") ]']
    assert [r.value for r in big2prism.loads(COIN).check(formulas, exact=True)] == [1, 0, True, Fraction(2, 3)]
