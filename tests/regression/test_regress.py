"""The command, on a tiny study whose figures are known."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from big2prism import Model

SIZE = 'kind = "size"; expected = '
VALUES = """kind = "values"; property = ['P=? [ X "done" ]', 'P=? [ F<=2 "done" ]']; """
ONE_STEP = """kind = "values"; property = 'P=? [ X "done" ]'; """
TREND = """kind = "trend"; property = 'P=? [ X "done" ]'; """
CLOSED_FORM = """kind = "closed_form"; property = 'R{"steps"}=? [ F "done" ]'; parameters = ["w", "v"]; expected = """
THRESHOLD = """kind = "threshold"; property = 'P>=0.6 [ F<=1 "done" ]'; """
LINE = THRESHOLD + "parameters.w = [1, 8]; "
PLANE = THRESHOLD + 'parameters = {w = [1, 8], v = [1, 4]}; coverage = 0.9; at.v = [2, 3]; holds = "above"; '
SAME_CHAIN = 'kind = "same_chain"; parameters = ["w"]; other = '

# For each kind: a check that is right, and some that are wrong in one figure.
CHECKS = {
    "size": [
        SIZE + "{states = 2, choices = 2, transitions = 3, transitions_before_loops = 2, deadlocks = 1}",
        SIZE + "{states = 3, transitions = 3}",
        SIZE + "{transitions_before_loops = 3}",
    ],
    "values": [
        VALUES + "constants.w = [2, 6]; expected = [[0.5, 0.75], [0.75, 0.9375]]",
        VALUES + "constants.w = [2, 6]; expected = [[0.5, 0.75], [0.75, 0.937502]]",
        ONE_STEP + "constants.w = 2e-9; expected = 2e-9",
        ONE_STEP + "tolerance = 1e-9; expected = 0.3333333",
    ],
    "rounded values": [
        VALUES + "round_to_digits = 2; constants.w = [1, 4]; expected = [[0.33, 0.5511], [0.67, 0.8911]]",
        ONE_STEP + "round_to_digits = 4; expected = 0.333333333",
    ],
    "trend": [
        TREND + 'constants.v = [1, 2, 3]; expected = "falls ever less"',
        TREND + 'constants.v = [1, 2, 30]; expected = "falls ever less"',
        TREND + 'constants.w = [1, 3, 2]; expected = "rises"',
        TREND + 'constants.w = [1, 1.0000001]; expected = "rises"',
        TREND + 'constants.w = [1, 2]; expected = "falls"',
    ],
    "same chain": [SAME_CHAIN + '"reordered.big"', SAME_CHAIN + '"biased.big"'],
    "closed form": [CLOSED_FORM + '"1 + v / w"', CLOSED_FORM + '"1 + v / w**2"'],
    "threshold": [
        LINE + 'holds = "above"; expected = 3',
        LINE + 'holds = "above"; expected = 3.1',
        LINE + 'holds = "above"; expected = 2.9',
        LINE + 'holds = "below"; expected = 3',
        THRESHOLD + 'parameters.w = [4, 8]; holds = "above"; expected = 3',
    ],
    "region": [PLANE + "expected = [3, 4.5]", PLANE + "expected = [3, 7]"],
}


@pytest.mark.parametrize("kind", CHECKS)
def test_each_kind_of_check_notices_a_difference(cli, study, kind):
    study(*CHECKS[kind])
    code, out, err = cli("regress", "--json")
    report = json.loads(out)
    wrong = [sum(not figure["agrees"] for figure in check["figures"]) for check in report["checks"]]
    assert wrong == [0] + [1] * (len(CHECKS[kind]) - 1)
    assert (code, report["passed"]) == (6, False)
    assert err.count("coin/coin.big") == sum(wrong)


@pytest.mark.parametrize("weakness", ["sampled", "coarse"])
def test_a_synthesis_must_prove_enough(cli, study, monkeypatch, weakness):
    synth = Model.synth

    def weak_synth(model, formula, coverage):
        return replace(
            synth(model, formula, coverage=0.7 if weakness == "coarse" else coverage), sampled=weakness == "sampled"
        )

    monkeypatch.setattr(Model, "synth", weak_synth)
    study(LINE + 'holds = "above"; expected = 3')
    code, _, err = cli("regress")
    assert code == 6
    assert "share of the range that is proved: expected 0.99 or more" in err


def test_expected_stands_beside_obtained(cli, study):
    study(SIZE + "{states = 2, deadlocks = 1000}")
    code, out, err = cli("regress", "coin")
    lines = [line.split() for line in out.splitlines()]
    assert ["states", "2", "2", "ok"] in lines
    assert ["deadlocks", "1,000", "1", "DIFFERS"] in lines
    assert "[algebra] a geometric series" in out
    assert out.endswith("1 of 2 figures as expected\n")
    assert (code, err) == (6, "1 figure not as expected:\n  coin/coin.big: deadlocks: expected 1,000, obtained 1\n")


def test_slow_checks_are_left_out_openly(cli, study):
    study(SIZE + "{states = 2}", SIZE + "{states = 5}; slow = true")
    code, out, _ = cli("regress")
    assert code == 0
    assert out.endswith("1 of 1 figure as expected; 1 slow check left out, which --slow runs\n")
    assert [check["left_out"] for check in json.loads(cli("regress", "--json").out)["checks"]] == [False, True]
    assert cli("regress", "--slow").code == 6


def test_plots_are_written(cli, study):
    plot = '[[plot]]\nmodel = "coin.big"\nalong = "n"\nspan = [0, 1, 3]\ncurves = [{w = 1}, {w = 7}]\n'
    study(
        LINE + 'holds = "above"; expected = 3; plot = "region.png"',
        rest=f"""{plot}file = "a.svg"\nproperty = 'P=? [ F<=n "done" ]'\n"""
        f"""{plot}file = "b.svg"\nproperty = 'P=? [ F<=$n "done" ]'\n""",
    )
    code, out, _ = cli("regress", "--plots", "new/plots", "--json")
    assert code == 0
    assert json.loads(out)["plots"] == ["new/plots/a.svg", "new/plots/b.svg", "new/plots/region.png"]
    assert Path("new/plots/region.png").read_bytes().startswith(b"\x89PNG")
    assert "w = 7" in Path("new/plots/a.svg").read_text()
    assert Path("new/plots/a.svg").read_text() == Path("new/plots/b.svg").read_text()


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        ('kind = "sise"', "no kind of check sise; did you mean size?"),
        (SIZE + "{states = 2}; tolerence = 1", "tolerence"),
        ('kind = "size"', "expected"),
        (SIZE + "{}", "must expect some of states"),
        (SIZE + "{nodes = 2}", "must expect some of states"),
        (SIZE, "expected.toml: the data is faulty"),
        (VALUES + "expected = [0.5]", "gives 2 values, but expects 1"),
        (TREND + 'expected = "rises"', "needs a sweep"),
        (LINE + 'holds = "over"; expected = 3', 'must hold "above" or "below"'),
        (CLOSED_FORM + '"abs(w)"', "a closed form has only names"),
    ],
)
def test_faulty_data_never_passes(cli, study, check, cause):
    study(check)
    code, _, err = cli("regress")
    assert code == 1
    assert cause in err


def test_an_install_without_studies_never_passes(cli, study):
    code, _, err = cli("regress")
    assert code == 1
    assert "there are no case studies here" in err


def test_an_unknown_study_is_refused_before_any_work(cli):
    assert cli("regress", "send", "viruss") == (1, "", "there is no case study viruss; did you mean virus?\n")
    assert "there are budding, doors, jobs, " in cli("regress", "../x").err
