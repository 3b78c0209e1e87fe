import pytest

import big2prism
from models import COIN, SEND

FILE = """// Every kind of line, with accents: é
const int k = 2 * half;  const half = 1
const double p;  /* given from outside */
formula few = x < k;
label "done" = "heads" | "tails";

"ends": P=? [ F<=k "done" ]
P>=p [ X
       "tails" ];
filter(count, few) + "ends"
"""


@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_a_property_file(tmp_path, encoding, newline):
    path = tmp_path / "my queries.v2.props"
    path.write_bytes(FILE.replace("\n", newline).encode(encoding))
    results = big2prism.loads(COIN).check(path, {"p": 0.5})
    assert [(result.name, result.property, result.value) for result in results] == [
        ("ends", 'P=? [ F<=k "done" ]', 1),
        (None, 'P>=p [ X "tails" ]', True),
        (None, 'filter(count, few) + "ends"', 3),
    ]


@pytest.mark.parametrize(
    "formula, value",
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ('P=? [ "init" ] + P=? [ "heads" ]', 1),
        ('const count = 1; P=? [ F<=count ("heads" | "tails") ]', 1),
        ("2 ^ 3 ^ 2", 512),
        ("false => false => false", True),
        ("!false & false | true", True),
        ("x = 0 ? floor(2.5) + mod(7, 4) : 0", 5),
        ("max(1, min(5, 3), 2) ^ 2", 9),
        ('E [ F "heads" | "tails" ] & !A [ F "heads" ]', True),
        ("E [ F \u201cheads\u201d ]", True),
        ('E [ X "heads" {"init"} ]', True),
    ],
)
def test_expressions(formula, value):
    assert big2prism.loads(COIN).check(formula)[0].value == value


@pytest.mark.parametrize(
    "formula, message",
    [
        ('P=? [ F "head" ]', '<property>:1:9: unknown label "head"; did you mean heads?'),
        ("P=? [ F heads ]", 'write the label in double quotes, "heads"'),
        ('P=? [ F<=n "heads" ]', "1:10: the constant n has no value; give one with -c n=..."),
        ('P=? [ F<=1.5 "heads" ]', "counts steps"),
        ('P=? [ F<=1,5 "heads" ]', "decimal comma"),
        ('P=? [ F[3,2] "heads" ]', "no step or moment"),
        ('P=? [ F "heads"', "expected ']'"),
        ('P [ F "heads" ]', "expected '=?'"),
        ('P>2 [ F "heads" ]', "between 0 and 1"),
        ('P=? [ F<=1,>=0 "heads" ]', "have a bound already"),
        ("multi(1)", "an objective is a query"),
        ('F "heads"', "can only stand inside"),
        ('P=? [ F P=? [ X "heads" ] ]', "this is a number"),
        ('R{"step"}=? [ F "heads" ]', 'unknown reward "step"; did you mean steps?'),
        ('R=? [ F<=2 "heads" ]', "C<=k"),
        ('R=? [ G "heads" ]', "must be co-safe"),
        ("P=? [ F Heads=2 ]", "Heads is a control, but properties speak of predicates"),
        ("P=? [ F s=2 ]", "s is no constant, and a state has no variables: properties speak of predicates"),
        ("P=? [ F I>=2 ]", "properties speak of predicates"),
        ('P=? [ F count("heads") >= k ]', "give one with -c k="),
        ('filter(state, "heads")', "matches 3 states"),
        ('"heads" "tails"', "expected an operator"),
        ('label "a" = "a"; "a"', "in terms of itself"),
        ('label "heads" = x = 2; E [ F "heads" ]', "state numbers are stale"),
        ("const int k = 0.5; k", "not a constant int"),
        ("10 ^ 400", "too large for a double"),
        ("1 / 0", "division by zero"),
        ("(" * 300 + "1" + ")" * 300, "nested deeper"),
        ("missing.props", "missing.props: there is no such file"),
        ("", "no property"),
    ],
)
def test_a_faulty_property_is_explained(formula, message):
    with pytest.raises(big2prism.InputError) as caught:
        big2prism.loads(COIN).check(formula)
    assert message in str(caught.value)


def test_a_label_file_from_our_own_export_is_accepted():
    assert big2prism.loads(COIN).check('label "heads" = x = 1; E [ F "heads" ]')[0].value is True


def test_an_mdp_needs_a_direction(cli):
    code, out, err = cli("check", SEND, "--prop", 'P=? [ F "delivered" ]')
    assert (code, out) == (1, "") and "Pmin=? or Pmax=?" in err


def test_a_constant_that_nothing_uses_is_an_error(cli):
    code, _, err = cli("check", SEND, "--prop", 'E [ F "failed" ]', "-c", "w_z=1")
    assert code == 1 and "no constant w_z; did you mean" in err


def test_a_constant_of_both_the_model_and_the_properties_is_pointed_out():
    with pytest.warns(big2prism.ModelWarning, match="changes both"):
        big2prism.loads(COIN).check("const double w; w", {"w": 2})
