"""Whatever the grammar accepts gets a value or a message."""

import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import big2prism
from big2prism._properties.collection import Properties
from models import RandomModel

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

# For each sort, its leaves and its other forms. Now and then a part has the wrong sort.
GRAMMAR = {
    "b": (
        '"a" "b" "a" "b" "init" "deadlock" true false',
        "(!<b>);(<b> & <b>);(<b> | <b>);(<b> => <b>);(<b> <=> <b>);(<n> > <n>);(<n> = <n>);(<b> ? <b> : <b>);"
        "P<d><t> [ <p> ];P<d><t> [ <p> ];R<r><d><t> [ <e> ];S<d><t> [ <b> ];E [ <p> ];A [ <p> ];"
        "filter(forall, <b>, <b>);filter(first, <b>)",
    ),
    "n": (
        '0 1 2 0.5 x count("a") 1e308',
        "P<d>=? [ <p> ];P<d>=? [ <p> ];P<d>=? [ <p> ];R<r><d>=? [ <e> ];R<r><d>=? [ <e> ];S<d>=? [ <b> ];(<n> + <n>);"
        "(<n> - <n>);(<n> * <n>);(<n> / <n>);(-<n>);floor(<n>);log(<n>, <n>);pow(<n>, 2);mod(<n>, <n>);max(<n>, <n>);"
        "(<b> ? <n> : <n>);filter(avg, <n>, <b>);filter(sum, <n>);filter(count, <b>);filter(state, <n>, <b>)",
    ),
    "p": (
        '(F"b") (G"a") ("a"U"b") "a"',
        "(F<k> <b>);(G<k> <b>);(<b> U<k> <b>);(<b> W<k> <b>);(<b> R<k> <b>);(X <b>);<b>;(X <p>);(F <p>);(G <p>);"
        "(<p> U <p>);(<p> R <p>);(!<p>);(<p> & <p>);(<p> | <p>);(<p> => <p>);(<p> <=> <p>)",
    ),
    "e": ("C S C<=2 I=2 C<=0 I=0", "F <b>;F <b>;<p>;C<=3;I=1;C;S"),
}
WORDS = {
    "d": ["min", "max"] * 5 + [""],
    "t": [">0", ">=1", "<=0", "<1", ">=0.5", "<0.3"],
    "r": ["", '{"steps"}', '{"time"}', '{"count:a"}', '{"b"}'],
    "k": ["", "", "", "<=2", "<=2", "<2", ">=1", ">1", "=2", "[1,3]", "<=0", "[0,0]", '{"steps"}<=2'],
}


def formula(chance, sort, depth):
    if sort in WORDS:
        return chance.choice(WORDS[sort])
    leaves, forms = GRAMMAR[chance.choice("bnp") if sort != "e" and chance.random() < 0.02 else sort]
    if depth <= 0:
        return chance.choice(leaves.split())
    text = chance.choice(forms.split(";"))
    for part in (*GRAMMAR, *WORDS):
        first, *rest = text.split(f"<{part}>")
        text = first + "".join(formula(chance, part, depth - chance.choice([1, 1, 2])) + piece for piece in rest)
    return text


def some_formula(chance):
    return formula(chance, chance.choice("bnn"), chance.randint(1, 3))


def attempt(chance, kind, outcomes):
    text = some_formula(chance)
    Properties(text)
    model = big2prism.loads(RandomModel(chance.randrange(20), kind).big())
    options = chance.choice([{}, {}, {"exact": True}, {"trace": True}, {"precision": 1e-3}])
    try:
        str(model.check(text, **options))
        outcomes["value"] += 1
    except big2prism.Error as error:
        assert "Storm failed" not in str(error) and "crashed" not in str(error), text
        outcomes["message"] += 1
    except Exception as error:
        error.add_note(f"for {text} on a {kind} with {options}")
        raise


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_no_formula_ends_in_a_traceback(kind, one_storm):
    outcomes = Counter()

    @settings(max_examples=60)
    @given(st.integers())
    def run(seed):
        attempt(random.Random(seed), kind, outcomes)

    run()
    assert outcomes["value"] > outcomes["message"] > 0


@settings(max_examples=3)
@given(st.integers(), st.sampled_from(["dtmc", "ctmc", "mdp"]))
def test_nor_does_it_in_solve_or_synth(seed, kind):
    chance = random.Random(seed)
    text = RandomModel(chance.randrange(20), kind, weights=("1.0", "w")).big()
    model = big2prism.loads(text, parameters={"w": (1, 2)})
    for ask in (
        lambda: model.solve(formula(chance, "n", 2), timeout=5),
        lambda: model.synth(formula(chance, "b", 2), coverage=0.1, timeout=5),
    ):
        try:
            assert str(ask())
        except big2prism.Error as error:
            assert "failed" not in str(error) and "crashed" not in str(error)
