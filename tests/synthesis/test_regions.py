import json
import math

import pytest

import big2prism
from models import COIN, COUNTER, SEND, SENSORS, VIRUS

HEADS = '[ F "heads" ]'


def spans(result, verdict):
    return [region.box["w"] for region in result.regions if region.verdict == verdict]


def coin(weight="w", box=(1, 4), system="pbrs"):
    return big2prism.loads(COIN.replace("[w]", f"[{weight}]").replace("pbrs", system), parameters={"w": box})


def test_the_virus_threshold_is_bracketed(cli):
    arguments = ("synth", VIRUS, "--param", "w_detect=1:20", "--prop", 'P<=0.1 [ F<=100 "all_infected" ]')
    result = json.loads(cli(*arguments, "--json").out)
    assert [region["verdict"] for region in result["regions"]] == ["fails", "unknown", "holds"]
    low, high = result["regions"][1]["box"]["w_detect"]
    assert low < 9.4767912 < high and high - low <= 0.19
    assert result["point"]["w_detect"] > high and result["value"] < 0.1 and not result["sampled"]


def test_a_weight_that_is_not_affine_peaks_inside_the_box():
    # 4w / (w^2 + 4w + 4) is 4/9 at both ends of the range, and 1/2 at w = 2.
    text = COIN.replace("[w]", "[4 * w]").replace("[2.0]", "[w^2 + 4]")
    model = big2prism.loads(text, parameters={"w": (1, 4)})
    result = model.synth(f"P<=0.48 {HEADS}")
    [(low, high)] = spans(result, "fails")
    assert 4 / 3 < low < 1.4 and 2.9 < high < 3 and len(spans(result, "holds")) == 2
    best = model.maximize(f"P=? {HEADS}")
    assert best.point["w"] == pytest.approx(2, abs=0.1) and best.value <= 0.5 <= best.value + best.gap < 0.501


def test_regions_of_two_weights_tile_the_box_and_are_drawn(cli, tmp_path):
    arguments = ("synth", SENSORS, "--param", "w_f=1:2,w_r=1:5", "--prop", 'R{"steps"}>=30 [ F "all_failed" ]')
    result = json.loads(cli(*arguments, "--coverage", "0.9", "--plot", "r.svg", "--json").out)
    area = {"holds": 0, "fails": 0, "unknown": 0}
    for region in result["regions"]:
        area[region["verdict"]] += math.prod(high - low for low, high in region["box"].values())
        (f_low, f_high), (r_low, r_high) = region["box"].values()
        for f, r in [(f_low, r_high), (f_high, r_low)] if region["verdict"] != "unknown" else []:
            assert ((f + r) * (3 * f + 2 * r) / f**2 >= 30) == (region["verdict"] == "holds")
    assert sum(area.values()) == pytest.approx(4) and area["unknown"] <= 0.4 and min(area.values()) > 0
    assert all(f">{text}<" in (tmp_path / "r.svg").read_text() for text in ("w_f", "w_r", "holds", "fails"))


def test_the_result_is_said_in_a_sentence():
    assert str(coin(box=(1, 5)).synth(f"P>0.55 {HEADS}", coverage=0.7)).splitlines() == [
        f"P>0.55 {HEADS} holds for w in [3, 5], fails for w in [1, 2] and is unknown for w in [2, 3].",
        "75% of the range is settled, by proof.",
        "Checked at w = 4: it holds, with the value 0.6666666667.",
    ]


def test_bounds_can_be_combined():
    [(low, high)] = spans(coin().synth(f"P>0.5 {HEADS} & !P>0.6 {HEADS}"), "holds")
    assert 2 < low < 2.05 and 2.95 < high < 3


def test_an_mdp_is_bounded_against_its_scheduler_too():
    result = big2prism.load(SEND, parameters={"w_s": (1, 20)}).synth('R{"send"}min<=1.25 [ F "delivered" ]')
    [unknown] = [region.box["w_s"] for region in result.regions if region.verdict == "unknown"]
    assert unknown[0] <= 4 <= unknown[1] and result.regions[-1].verdict == "holds"


def test_0_1_and_infinity_are_settled_by_the_graph():
    assert spans(
        big2prism.loads(COUNTER.replace("up", "w"), parameters={"w": (1, 4)}).synth('P>=1 [ F "last" ]'), "holds"
    ) == [(1, 4)]
    assert spans(coin().synth(f'R{{"steps"}}<=5 {HEADS}'), "fails") == [(1, 4)]


def test_a_value_that_equals_the_bound_stays_unknown():
    model = big2prism.loads(COIN.replace("[2.0]", "[w]"), parameters={"w": (1, 4)})
    with pytest.warns(big2prism.ModelWarning, match="only 0.00% of the range is settled"):
        assert spans(model.synth(f"P>=0.5 {HEADS}"), "unknown") == [(1, 4)]


def test_without_a_sound_method_the_result_says_that_it_is_sampled():
    model = coin()
    with pytest.warns(big2prism.ModelWarning, match="over queries, so the result is sampled"):
        result = model.synth(f"2 * P=? {HEADS} > 1", coverage=0.9)
        best = model.minimize(f"2 * P=? {HEADS}")
    assert result.sampled and "not proved" in str(result) and spans(result, "holds")[0][0] == pytest.approx(2, abs=0.3)
    assert best.gap is None and best.point == {"w": 1} and "not proved" in str(best)


@pytest.mark.parametrize(
    "weight, box, message",
    [
        ("w", (0, 1), "not positive or has no value at w = 0"),
        ("1 - w", (0.5, 2), "at w = 2"),
        ("(w - 2)^2", (1, 3), "at w = 2"),
        ("(3 * w - 4)^2", (1, 2), "too close to 0 near w = 1.333"),
        ("1 / (w - 2)^2", (1, 3), "at w = 2"),
    ],
)
def test_a_range_on_which_a_weight_may_vanish_is_refused(weight, box, message, tmp_path):
    with pytest.raises(big2prism.InputError, match=f"<text>:5:.*to_heads.*{message}"):
        coin(weight, box).synth(f"P>0.5 {HEADS}")
    with pytest.raises(big2prism.InputError, match=message):
        coin(weight, box).export(tmp_path)


def test_a_weight_whose_enclosure_is_loose_is_still_accepted():
    assert spans(coin("w * w - 2 * w + 1.5", (0.1, 3)).synth(f"P>0.15 {HEADS}"), "holds") == [(0.1, 3)]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["--param", "w_f", "--prop", 'P>0.5 [ F<=3 "all_failed" ]'], "needs a range for w_f"),
        (["--prop", 'P>0.5 [ F<=3 "all_failed" ]'], "needs a weight to vary"),
        (["--param", "w_f=1:2", "--prop", 'P=? [ F<=3 "all_failed" ]'], "give it a bound"),
        (["--param", "w_f=1:2", "--prop", 'P>0.5 [ F<=3 "all_failed" ]', "--minimize"], "ask for its value"),
        (["--param", "w_f=2:1", "--prop", "true"], "must rise"),
        (["--param", "w_x=1:2", "--prop", "true"], "no constant w_x"),
        (["--param", "sensors=1:4", "--prop", "true"], "structure of the model"),
        (["--param", "w_f=1:2", "--prop", "true", "--coverage", "99"], "below 1"),
    ],
)
def test_a_faulty_request_is_explained(cli, arguments, message):
    code, out, err = cli("synth", SENSORS, *arguments)
    assert (code, out) == (1, "") and message in err


def test_a_long_run_optimum_of_0_ends_the_search():
    best = big2prism.load(SEND, parameters={"w_s": (1, 2)}).minimize('R{"failed"}max=? [ S ]', timeout=60)
    assert best.value == 0 and best.gap < 1e-9 and "least value" in str(best)


def test_an_optimum_of_0_among_rewards_of_both_signs_ends_the_search():
    text = COIN.replace("heads[3], tails", "heads[w^4], tails[-w]")
    best = big2prism.loads(text, parameters={"w": (0.1, 9)}).minimize("R=? [ I=0 ]", timeout=60)
    assert best.value == 0 and best.gap < 1e-6


def test_the_optimum_on_the_command_line(cli):
    arguments = ("synth", SENSORS, "--param", "w_f=1:2,w_r=1:5", "--prop", 'R{"steps"}=? [ F "all_failed" ]')
    best = json.loads(cli(*arguments, "--minimize", "--json").out)
    assert best["point"] == {"w_f": 2, "w_r": 1} and best["value"] == pytest.approx(6) and best["gap"] <= 0.006


@pytest.mark.parametrize("command, bound", [("solve", "=?"), ("synth", ">0.5")])
@pytest.mark.parametrize(
    "system, more, kind", [("mbrs", "", "a Markov automaton"), ("abrs", "observe = {heads};", "a POMDP")]
)
def test_hidden_states_and_choices_among_delays_are_refused_by_name(cli, tmp_path, command, bound, system, more, kind):
    text = COIN.replace("pbrs", system).replace("preds", f"actions = [flip = {{to_heads, to_tails}}]; {more} preds")
    (tmp_path / "coin.big").write_text(text)
    code, out, err = cli(command, "coin.big", "--param", "w=1:4", "--prop", f"Pmax{bound} {HEADS}")
    assert (code, out) == (4, "") and f"{command} cannot handle {kind}" in err


@pytest.mark.parametrize("op, holding", [("|", 2), ("=>", 1), ("<=>", 1), ("&", 0)])
def test_each_connective_settles_what_it_can(op, holding):
    result = coin().synth(f"P<0.4 {HEADS} {op} P>0.6 {HEADS}")
    assert len(spans(result, "holds")) == holding and result.coverage >= 0.99
