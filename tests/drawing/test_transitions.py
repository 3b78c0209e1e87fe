import html
import re
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from big2prism._base.errors import InputError, ModelWarning
from big2prism._base.limits import Limits
from big2prism._drawing.excerpt import _number
from big2prism._drawing.pictures import state_picture, transition_picture
from drawing.reading import CHOICES, ENDLESS, ROOMS, SENSORS, needs_graphviz, pipeline_of, svg_texts, texts


def plain(markup):
    return html.unescape(re.sub("<[^>]*>", " ", markup)).split()


def arrows(dot):
    """Each move with its text, which stands in a node halfway along."""
    words = {
        name: " ".join(plain(text)) for name, text in re.findall(r"(?m)^ +((?:m|fork)\w+) \[label=<(.*)>[],]", dot)
    }
    edges = [(b, a) if "#b45309" in style else (a, b) for a, b, style in re.findall(r"(\w+) -> (\w+)(.*)", dot)]
    source, target = {b: a for a, b in edges}, dict(edges)
    return {(source[name], target[name] if name[0] == "m" else name): text for name, text in words.items()}


def states(dot):
    return [" ".join(plain(text)) for text in re.findall(r'class="state .*?label=<(.*)>\]', dot)]


def test_probabilities_rules_and_labels():
    dot = transition_picture(pipeline_of(SENSORS)).dot
    assert arrows(dot) == {
        ("s0", "s1"): "1 fail",
        ("s1", "s0"): "0.5 recover",
        ("s1", "s2"): "0.5 fail",
        ("s2", "s1"): "0.8 recover",
        ("s2", "s3"): "0.2 fail",
        ("s3", "s2"): "1 recover",
    }
    assert states(dot) == ["0", "1", "2", "3 all_down"]
    assert "DTMC, 4 states" in dot


def test_symbolic_probabilities():
    dot = transition_picture(pipeline_of(SENSORS, parameters=["w_f", "w_r"])).dot
    assert arrows(dot)["s1", "s2"] == "2*w_f/(2*w_f + w_r) fail"


def test_a_weight_without_a_closed_form_leaves_the_values_out():
    pipeline = pipeline_of(SENSORS.replace("-[w_f]", "-[abs(w_f)]"), parameters=["w_f"])
    with pytest.warns(ModelWarning, match="without their values"):
        assert arrows(transition_picture(pipeline).dot)["s1", "s2"] == "fail"


def test_actions_fork_into_their_outcomes():
    dot = transition_picture(pipeline_of(CHOICES)).dot
    won = next(number for number, text in enumerate(states(dot)) if text.endswith("deadlock won"))
    assert arrows(dot) == {
        ("s0", "fork0_0"): "play",
        ("fork0_0", f"s{won}"): "1/3 win",
        ("fork0_0", f"s{3 - won}"): "2/3 lose",
        ("s0", "s0"): "wait stay",
    }


def test_a_brs_has_rules_and_no_numbers():
    text = SENSORS.replace("pbrs", "brs").replace("-[w_f]->", "->").replace("-[w_r]->", "->")
    assert arrows(transition_picture(pipeline_of(text)).dot)["s1", "s2"] == "fail"


def test_an_infinite_model_is_drawn_in_part():
    dot = transition_picture(pipeline_of(ENDLESS), 3).dot
    assert arrows(dot) == {("s0", "s1"): "2.5 grow", ("s1", "s2"): "2.5 grow", ("s2", "s3"): "2.5 grow"}
    assert "only the first 3 of at least" in dot
    assert re.findall(r"(\w+) .*dashed", dot) == ["s3"]
    assert texts(state_picture(pipeline_of(ENDLESS), 300).dot, "times") == ["300 ×"]


def test_a_part_is_numbered_like_the_whole():
    text = ENDLESS.replace("big start = A", "react shrink = B -[1]-> 1; big start = par(20, A) | par(20, B)")
    text = text.replace("A | B;", "1;").replace("{grow}", "{grow, shrink}")
    whole = pipeline_of(text)
    assert whole.chain.size == 441
    assert states(transition_picture(pipeline_of(text), 40).dot) == states(transition_picture(whole, 40).dot)
    assert "only the first 40 of 441 states" in transition_picture(whole, 40).dot


def test_a_limit_ends_the_picture_with_a_warning():
    with pytest.warns(ModelWarning, match="stops after 4 states.*--max-states"):
        assert len(states(transition_picture(pipeline_of(ENDLESS, limits=Limits(states=5))).dot)) == 4


@pytest.mark.parametrize("state", [-1, 4])
def test_a_state_that_does_not_exist(state):
    with pytest.raises(InputError, match=f"there is no state {state}"):
        print(state_picture(pipeline_of(SENSORS), state).dot)


@pytest.mark.parametrize(
    ("value", "text"),
    [("3/8", "0.375"), ("2/7", "2/7"), ("123457/999983", "≈0.1235"), ("1e-12", "1e-12"), ("0.99999999", "0.99999999")],
)
def test_a_rounded_number_is_marked_and_never_looks_certain(value, text):
    assert _number(Fraction(value)) == text


@needs_graphviz
def test_graphviz_draws_a_system_with_many_arrows():
    assert {"0", "409", "→ 410"} <= set(map(str.strip, svg_texts(transition_picture(pipeline_of(ENDLESS), 410).svg())))


GRID_WORLD = """
atomic fun ctrl At(x, y) = 0;
fun react go(x, y, dx, dy, moves) = At(x, y) -[1 + 3 * moves]-> At((x + moves * dx) % 5, (y + moves * dy) % 4);
big start = At(0, 0);
begin abrs int d = {-1, 1}; int m = {0, 1}; init start; rules = [{go(_, _, d, 0, m), go(_, _, 0, d, m)}];
  actions = [east(d) = {go(_, _, d, 0, _)}, north(d) = {go(_, _, 0, d, _)}]; end
"""


def test_with_many_moves_each_state_lists_its_own():
    shown = states(transition_picture(pipeline_of(GRID_WORLD)).dot)
    assert len(shown) == 20 and all(text.count("→") == 8 for text in shown)
    assert shown[0].startswith("0 east_1 0.2 go(0, 0, 1, 0, 0) → 0 0.8 go(0, 0, 1, 0, 1) → ")


def points_of(element):
    numbers = [float(n) for n in re.findall(r"-?[\d.]+", element.get("d") or element.get("points"))]
    return [complex(x, y) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]


@needs_graphviz
@pytest.mark.parametrize("text", [GRID_WORLD, ROOMS, CHOICES, SENSORS], ids=["grid", "rooms", "choices", "sensors"])
def test_no_arrow_cuts_through_text(text):
    svg = ElementTree.fromstring(transition_picture(pipeline_of(text)).svg())
    width, height = map(float, svg.get("viewBox").split()[2:])
    assert width * height < 1_700_000
    groups = {
        kind: [g for g in svg.iterfind(".//{*}g") if g.get("class").startswith(kind)] for kind in ("node", "edge")
    }
    assert not any(group.find("{*}text") is not None for group in groups["edge"])
    lines = [points_of(group.find("{*}path")) for group in groups["edge"]]
    points = [
        (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
        for path in lines
        for a, b, c, d in zip(path[::3], path[1::3], path[2::3], path[3::3], strict=False)
        for t in (step / 40 for step in range(41))
    ]
    for outline in (points_of(group[0]) for group in groups["node"] if len(group) > 1):
        xs, ys = [point.real for point in outline], [point.imag for point in outline]
        assert not [p for p in points if min(xs) + 4 < p.real < max(xs) - 4 and min(ys) + 4 < p.imag < max(ys) - 4]
