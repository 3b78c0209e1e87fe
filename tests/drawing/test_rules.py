import pytest

from big2prism._drawing.pictures import artist_of, bigraph_pictures, rule_pictures
from drawing.reading import pipeline_of, shapes, texts

MODEL = """
float k = 0.5; int spare = 7;
ctrl R = 0; atomic ctrl A = 0; atomic ctrl B = 0; atomic fun ctrl S(x) = 0;
fun react move(i) = R.(S(i) | id) || R -[k * (i + 1)]-> R.(S(i + 1) | id) || (R | R) @ [1, 0, 0]
  if !S(i - 1) in param, B in ctx;
fun react burst(n, s) = S(s) -[1]-> par(n, A);
react tidy = B -[inf]-> A   # no semicolon; the comment has one
react unused = A -[k * 3]-> B;
fun react idle(x) = S(x) -[spare]-> S(spare);
fun react faulty(x) = Nope -[1]-> A;
fun big some(n) = par(n, A);
big start = A;
begin pbrs int i = [0:1:999999]; int n = {3}; init start; rules = [(tidy), {move(i), burst(n, "s")}]; end
"""


@pytest.fixture(scope="module")
def rules():
    return rule_pictures(pipeline_of(MODEL))


def test_each_declaration_is_drawn_once(rules):
    assert list(rules) == ["move", "burst", "tidy", "unused", "idle", "faulty"]


def test_a_family_shows_its_formal_parameters_map_and_conditions(rules):
    dot = rules["move"].dot
    assert texts(dot, "heading") == ["move(i)"]
    weight = next(shape for shape in shapes(dot, "weight") if shape.text == "k * (i + 1)")
    level = [s for s in shapes(dot, "node", "site") if s.text and abs(s.centre.imag - weight.centre.imag) < 40]
    line = [shape.text for shape in sorted([weight, *level], key=lambda shape: shape.centre.real)]
    assert line == ["S(i)", "0", "1", "k * (i + 1)", "S(i + 1)", "1", "0", "0"]
    assert "@ [1, 0, 0]" in texts(dot, "caption")
    below = [s for s in shapes(dot, "node", "weight") if s.text and s.centre.imag < weight.centre.imag - 40]
    words = [shape.text for shape in sorted(below, key=lambda shape: shape.centre.real)]
    assert words == ["if no", "S(i - 1)", "in param", "and", "B", "in ctx"]


def test_a_parameter_that_counts_takes_a_value_and_says_so(rules):
    dot = rules["burst"].dot
    assert texts(dot, "node") == ["S(s)", "A", "A", "A"]
    assert texts(dot, "caption") == ["class 2 of 2; drawn for n = 3"]
    assert texts(bigraph_pictures(pipeline_of(MODEL))["some"].dot, "caption") == ["drawn for n = 2"]


def test_weights_and_classes(rules):
    assert texts(rules["tidy"].dot, "weight", "caption") == ["inf", "class 1 of 2, instantaneous"]
    assert texts(rules["unused"].dot, "weight") == ["k * 3 = 1.5"]
    assert texts(rules["unused"].dot, "caption") == ["not among the system's rules"]
    assert texts(rule_pictures(pipeline_of(MODEL, parameters=["k"]))["unused"].dot, "weight") == ["k * 3"]


def test_a_fault_in_an_unused_family_is_shown(rules):
    assert any(text.startswith("line 10: unknown control Nope") for text in texts(rules["faulty"].dot))


def test_drawing_does_not_make_a_declaration_count_as_used():
    pipeline = pipeline_of(MODEL)
    before = set(pipeline.definition.scope.used)
    assert "S(7)" in texts(rule_pictures(pipeline)["idle"].dot)
    assert pipeline.definition.scope.used == before and "spare" not in before


def test_the_source_of_a_rule_ends_with_the_rule():
    source = artist_of(pipeline_of(MODEL)).declarations.source_text
    assert source("tidy") == "tidy = B -[inf]-> A   # no semicolon; the comment has one"
    assert source("move").endswith("B in ctx")
