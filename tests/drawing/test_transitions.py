import html
import re
from fractions import Fraction

import pytest

from big2prism._base.errors import InputError, ModelWarning
from big2prism._base.limits import Limits
from big2prism._drawing.excerpt import _number
from big2prism._drawing.pictures import state_picture, transition_picture
from drawing.reading import CHOICES, ENDLESS, SENSORS, needs_graphviz, pipeline_of, svg_texts, texts


def plain(markup):
    return html.unescape(re.sub("<[^>]*>", " ", markup)).split()


def arrows(dot):
    return {(a, b): " ".join(plain(text)) for a, b, text in re.findall(r"(\w+) -> (\w+) .*?label=<(.*)>\]", dot)}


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
        ("s0", "fork0"): "play",
        ("fork0", f"s{won}"): "1/3 win",
        ("fork0", f"s{3 - won}"): "2/3 lose",
        ("s0", "s0"): "wait stay",
    }


def test_a_brs_has_rules_and_no_numbers():
    text = SENSORS.replace("pbrs", "brs").replace("-[w_f]->", "->").replace("-[w_r]->", "->")
    assert arrows(transition_picture(pipeline_of(text)).dot)["s1", "s2"] == "fail"


def test_an_infinite_model_is_drawn_in_part():
    dot = transition_picture(pipeline_of(ENDLESS), 3).dot
    assert arrows(dot) == {("s0", "s1"): "2.5 grow", ("s1", "s2"): "2.5 grow"}
    assert "only the first 3 of at least" in dot
    assert re.findall(r'beyond_(\w+) .*label="(.*)"', dot) == [("s2", "1 more")]
    assert texts(state_picture(pipeline_of(ENDLESS), 300).dot, "times") == ["300 ×"]


def test_a_part_is_numbered_like_the_whole():
    text = ENDLESS.replace("big start = A", "react shrink = B -[1]-> 1; big start = par(20, A) | par(20, B)")
    text = text.replace("A | B;", "1;").replace("{grow}", "{grow, shrink}")
    whole = pipeline_of(text)
    assert whole.chain.size == 441
    assert arrows(transition_picture(pipeline_of(text), 40).dot) == arrows(transition_picture(whole, 40).dot)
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
    assert {"0", "409", "1 more"} <= set(svg_texts(transition_picture(pipeline_of(ENDLESS), 410).svg()))
