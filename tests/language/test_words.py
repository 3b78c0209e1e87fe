"""Our additions reserve no word, and those who bring another language's habits hear what to write."""

import pytest

from big2prism import InputError
from big2prism._language.syntax import KEYWORDS
from big2prism._markov.constants import model_constants
from big2prism._properties.collection import Properties
from language.reading import error_of, explored, model, row, steps, value_of

WORDS = "include table rewards observe region each rule mbrs and or not min max floor ceil sqrt exp log count".split()


@pytest.mark.parametrize("semicolon", [";", "\n"])
@pytest.mark.parametrize("word", WORDS)
def test_a_word_may_name_anything(word, semicolon):
    text = """
        atomic fun ctrl N(@) = 1; atomic ctrl A = 0;
        int @ = 2; int two = @; int one = @ - 1; float rate = @ * @ -@ / @;
        big @ = A; big other = @; big closed = /@ N(@){@} | @; big named = @/{x} N(0){x};
        fun react @(@) = N(@){@} -[@ + one]-> N(@ - 1){@} | @ if !@ in param, @ in ctx;
        fun big shows(@) = N(@){@};
        begin abrs int @ = {1, 2}; init closed; rules = [{@(@)}]; actions = [@[rate] = {@}];
        preds = {@, shows(@)[@]}; end"""
    pipeline = explored(text.replace("@", word).replace(";", semicolon))
    assert row(pipeline) == {word: {"/x0 N(1){x0} | A | A": 1}}
    assert pipeline.definition.actions.rewards == {word: 3}


@pytest.mark.parametrize("word", WORDS)
def test_a_word_may_name_a_thing_of_the_additions(word):
    declarations = "table @(@, x); fun big @(@) = N(@); fun react @(@) = N(@) -[1]-> /@[] L{@[@]} if @ > 0;"
    more = "rewards @ = {@(_)[1], each @(x)[x], rule @[2]};"
    text = model(declarations, "{@(_)}", start="par((@, x) in @ if @ == x, @(@))", more=more)
    assert steps(text.replace("@", word), **model_constants({word: [(1, 1), (2, 3)]})) == {"/x0 L{x0}": 1}


def test_a_constant_called_not_is_still_subtracted_from():
    assert value_of("0; int not = 5; int v = not -1", "int") == 4


@pytest.mark.parametrize("word", sorted(KEYWORDS))
def test_any_word_may_name_a_link_or_the_parameter_of_a_control(word):
    renamed = "L{@}" if word in ("by", "if", "in") else "@/{x} L{x}"
    declarations = (
        f"atomic fun ctrl K(@) = 1; react r = L{{@}} -[1]-> K(1){{@}} if {renamed} in ctx, /@ M{{@, @}} in ctx;"
    )
    text = model(declarations, "{r}", start="L{@} | L{@} | /@ M{@, @}")
    assert steps(text.replace("@", word)) == {f"/e0 (K(1){{{word}}} | L{{{word}}} | M{{e0,e0}})": 2}


@pytest.mark.parametrize(
    ("declarations", "advice"),
    [
        ("§// état initial", "comments start with #, not //"),
        ("big b = A | §/* état\n initial */ B;", "comments start with #, not /*"),
        ("§(* état *)", "comments start with #, not (*"),
        ("§% état initial", "comments start with #"),
        ("§-- a comment", "comments start with #"),
        ("int v = 7 §// 2;", "to divide ints, write /"),
        ("§const double p = 0.5;", "leave out const"),
        ("§double p = 0.5;", "the type is called float"),
        ("§bool b = 1;", "declare an int"),
        ("§dtmc", "begin pbrs"),
        ('§label "a" = A;', "preds"),
        ('§import "a.big";', "include"),
        ("§rewards r = {};", "between 'begin' and 'end'"),
        ("§reactt r = A -> B;", "did you mean react?"),
        ("int v = §true;", "a test gives 1 or 0"),
        ("int v = 2 *§* 3;", "a ^ b"),
        ("int v = mod§(7, 2);", "a % b"),
        ("int v = (1 §= 1 ? 2 : 3);", "=="),
        ("int v = 1 §if 2 else 3;", "(TEST ? A : B)"),
        ("string v = §'a';", "double quotes"),
        ("big b = par(i in §range(3), A);", "[first:step:last]"),
        ("big b = par(i in [0.§.3], A);", "[first:step:last]"),
        ("big b = par(N§(i) for i in [0:1:3]);", "the loop comes first"),
        ("react r = A §=> B;", "->"),
        ("react r = A -> B if 1 > 0 §&& 2 > 0;", "join tests with and"),
        ("react r = A -> B if 1 > 0 §|| 2 > 0;", "join tests with or"),
        ("react r = A -> B if §!(1 > 0);", "with not"),
        ("react r = A -> B if 1 §= 0;", "=="),
        (
            "float rate_leave = 1; float v = §rate_serve;",
            "did you mean rate_leave? If not, declare it, or supply it with -c rate_serve=",
        ),
        ("big rate = A; float v = §rate;", "-c rate="),
    ],
)
def test_habits(declarations, advice):
    error = error_of(model(declarations.replace("§", "")))
    assert advice in error.cause
    assert (error.line, error.column) == (2, declarations.index("§") + 1)


def test_habits_in_the_system():
    assert "for ctmc, write sbrs" in error_of(model(kind="ctmc")).cause
    assert "belongs before 'begin'" in error_of(model(sets='table t(a) = "t.csv";')).cause
    assert "did you mean preds?" in error_of(model(more="pred = {s};")).cause


@pytest.mark.parametrize(("text", "cause"), [("(* é *)", "start with //, not"), ("/* é", "never closed")])
def test_comments_in_properties(text, cause):
    with pytest.raises(InputError, match=cause):
        Properties(f'P=? [ F "a" ]\n{text}')
