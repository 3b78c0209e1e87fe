"""Numbers, strings, constants, sets and ranges."""

import math
from fractions import Fraction

import pytest

from language.reading import define, error_of, model, start_of, steps, value_of


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1_000", 1000),
        ("1.", 1),
        ("2.5e-3", Fraction(1, 400)),
        ("1E+2", 100),
        ("0.1 + 0.2", Fraction(3, 10)),
        ("1.0 / 3", Fraction(1, 3)),
        ("7 / 2", 3),
        ("-7 / 2", -3),
        ("7 / 2 * 2.0", 6),
        ("1 + 2 * 3", 7),
        ("(1 + 2) * 3", 9),
        ("10 - 3 - 2", 5),
        ("12 / 3 / 2", 2),
        ("2 ^ 3 ^ 2", 512),
        ("-2 ^ 2", -4),
        ("(-2) ^ 2", 4),
        ("2.0 ^ -2", Fraction(1, 4)),
        ("2.0 ^ -2 + 1", Fraction(5, 4)),
        ("2.0 ^ -1 * 3", Fraction(1, 8)),
        ("12 / -2 * 3", -2),
        ("2.0 ^ (-1) * 3", Fraction(3, 2)),
        ("2.25 ^ 0.5", Fraction(3, 2)),
        ("0.0 ^ 0.00001", 0),
        ("1 - -1", 2),
        ("abs(1 - 3) * 2", 4),
        ("inf", math.inf),
        ("2 * inf + 1", math.inf),
        ("inf / 2 - 1", math.inf),
        ("1 / inf", 0),
    ],
)
def test_arithmetic_is_exact(expression, value):
    assert value_of(expression) == value


def test_an_irrational_power_is_rounded():
    assert abs(value_of("2.0 ^ 0.5") ** 2 - 2) < 1e-15


def test_types():
    assert value_of("2 ^ 70", "int") == 2**70
    assert value_of('"a # b"', "string") == "a # b"


def test_names_may_hold_digits_underscores_and_primes():
    text = model("atomic ctrl K_1' = 1; int abs = 2; big actions' = par(abs, K_1'{x_2'});", start="actions'")
    assert start_of(text) == "K_1'{x_2'} | K_1'{x_2'}"


def test_constants_from_outside_override_and_supply():
    text = model("float w = 2; float twice = 2 * w; react r = A -[twice / 4]-> B;", "{r}", start="par(n, A)")
    assert steps(text, w=5, n=2) == {"A | B": 5}


def test_a_constant_from_outside_takes_its_declared_type():
    text = model('int n = 1; string k = "a"; float f = 1;', start="P(n / 2, k) | N(f / 2)")
    assert start_of(text, n=Fraction(5), k=7, f=1) == 'N(0.5) | P(2, "7")'
    assert "n is declared int, so it cannot be set to 0.5" in error_of(text, n=Fraction(1, 2)).cause


def test_a_symbolic_weight_stays_an_expression():
    definition = define(model("float w; float unused; react r = A -[2 * w]-> B;", "{r}"))
    assert definition.symbols == ["w"]
    assert str(steps(model("float w; react r = A -[2 * w]-> B;", "{r}"))["B"]) == "2*w"


def test_a_symbol_outlives_its_redeclaration_where_it_was_used():
    assert define(model("float w; react r = A -[w]-> B; float w = 2;", "{r}")).symbols == ["w"]
    assert define(model("float w; float w = 2; react r = A -[w]-> B;", "{r}")).symbols == []


def test_a_weight_that_is_zero_for_every_value_disables_its_rule():
    assert steps(model("float w; react r = A -[w - w]-> B; react q = A -[1]-> C;", "{r}, {q}")) == {"C": 1}


def values_of(declaration):
    found = steps(model("fun react r(v) = A -[1]-> N(v);", "{r(i)}", sets=declaration))
    assert set(found.values()) == {1}
    return {term[2:-1] for term in found}


@pytest.mark.parametrize(
    ("declaration", "values"),
    [
        ("int i = 4;", "4"),
        ("int i = {3, 1, 1 + 1,};", "1 2 3"),
        ("int i = {1, 2, 1};", "1 2"),
        ("int i = [0:2:5];", "0 2 4"),
        ("int i = [-1:1:1];", "-1 0 1"),
        ("int i = [3:1:1];", "3"),
        ("int i = [5:-1:1];", "5"),
        ("int j, i = {1, 2};", "1 2"),
        ("float i = [0:0.1:0.3];", "0 0.1 0.2 0.3"),
        ("float i = {1., 2.5};", "1 2.5"),
        ('string i = {"a", "b"};', '"a" "b"'),
        ("int k = {2}; int i = [1:1:k];", "1 2"),
    ],
)
def test_sets_and_ranges(declaration, values):
    assert values_of(declaration) == set(values.split())


def test_a_set_of_one_value_is_a_constant():
    assert steps(model("fun react r(v) = A -[k]-> N(v);", "{r(0)}", sets="int k = [3:1:3];")) == {"N(0)": 3}


def test_a_rule_sees_the_sets_in_its_arguments_by_their_own_names():
    text = model("fun react r(v) = A -[v]-> par(i, B);", "{r(i)}", sets="int i = {1, 2};")
    assert steps(text) == {"B": 1, "B | B": 2}


def test_a_constant_from_outside_replaces_a_set():
    assert steps(model("fun react r(v) = A -[1]-> N(v);", "{r(i)}", sets="int i = {1, 2};"), i=9) == {"N(9)": 1}


@pytest.mark.parametrize(
    "argument",
    ["i", "i + 1", "1 - i", "-i", "2 * i", "i / 2", "i / 2.0", "abs(i)", "i * i", "i + j", "i * j", "i - i", "0 * i"],
)
def test_a_family_is_the_sum_of_its_members(argument):
    rule = "fun react r(v, w) = N(v) -[w + 10]-> P(v, w);"
    start = "N(0) | N(1) | N(-2) | N(4) | N(0.5)"
    pairs = [(i, j) for i in range(-3, 4) for j in (1, 2)]
    members = [f"r({argument.replace('i', f'({i})').replace('j', str(j))}, {i} * {j})" for i, j in pairs]
    spelled_out = steps(model(rule, "{" + ", ".join(members) + "}", start=start))
    family = model(rule, f"{{r({argument}, i * j)}}", sets="int i = [-3:1:3]; int j = {1, 2};", start=start)
    assert steps(family) == spelled_out != {}


def test_a_huge_range_costs_only_its_matching_members():
    text = model("fun react r(v) = N(v + 1) -[v]-> A;", "{r(i)}", sets="int i = [0:1:999_999_999];", start="N(500)")
    assert steps(text) == {"A": 499}


@pytest.mark.parametrize(
    ("sets", "first"),
    [
        ("int a, b = [1:1:3];", "P(1, 1)"),
        ("int a, b = {2, 3, 1};", "P(3, 3)"),
    ],
)
def test_instantaneous_families_are_tried_in_bigraphers_order(sets, first):
    assert start_of(model("fun react r(x, y) = A -> P(x, y);", "(r(b, a))", "brs", sets)) == first


def test_the_set_that_is_first_by_name_varies_slowest():
    rule = "fun react r(x, y) = A | P(x, y) -> B | P(x, y) | N(x);"
    text = model(rule, "(r(b, a))", "brs", "int a, b = [1:1:2];", "A | P(1, 2) | P(2, 1)")
    assert "N(2)" in start_of(text)
