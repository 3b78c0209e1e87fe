import csv
import json
from fractions import Fraction

import numpy as np
import pytest

import big2prism
from big2prism._base.terminal import status
from big2prism._checking.checker import Checker
from big2prism._markov.exploration import Exploration
from models import COIN, COUNTER


@pytest.fixture
def explorations(monkeypatch):
    made, original = [], Exploration.__init__
    monkeypatch.setattr(Exploration, "__init__", lambda *arguments: made.append(original(*arguments)))
    return made


def test_weights_and_bounds_need_one_exploration(explorations):
    results = big2prism.loads(COUNTER, {"top": 1}).check(
        'P=? [ F<=k "last" ]', {"up": [1, 3], "k": range(3)}, exact=True
    )
    expected = {(up, k): 1 - Fraction(1, 1 + up) ** k for up in (1, 3) for k in range(3)}
    assert {tuple(result.constants.values()): result.value for result in results} == expected
    assert len(explorations) == 1


def test_a_constant_that_decides_structure_gets_its_own_explorations(explorations):
    results = big2prism.loads(COUNTER).check(
        'R{"steps"}=? [ F "last" ]', {"up": [1, 0.5], "top": [1, 2, 3]}, exact=True
    )
    assert [result.value for result in results] == [2, 4, 6, 3, 6, 9]
    assert len(explorations) == 3


def test_a_weight_of_zero_gets_its_own_exploration(explorations):
    results = big2prism.loads(COIN).check(['E [ F "heads" ]', 'P=? [ F "heads" ]'], {"w": [0, 2]})
    assert [result.value for result in results] == [False, True, 0, pytest.approx(0.5)]
    assert len(explorations) == 2


def test_a_loaded_model_is_not_explored_again(explorations):
    model = big2prism.loads(COIN)
    assert [model.check('E [ F<=k "heads" ]', {"k": k})[0].value for k in (0, 1)] == [False, True]
    assert len(explorations) == 1


def test_bad_values_fail_as_they_would_alone():
    with pytest.raises(big2prism.InputError, match="negative"):
        big2prism.loads(COIN).check('E [ F "heads" ]', {"w": [1, -1]})
    with pytest.raises(big2prism.InputError, match="declared int"):
        big2prism.loads(COIN.replace("float w = 1.0", "int w = 1")).check('E [ F "heads" ]', {"w": [1, 1.5]})


def test_a_swept_int_still_divides_as_one():
    with pytest.warns(big2prism.ModelWarning, match="integer division"):
        model = big2prism.loads(COIN.replace("float w = 1.0", "int w = 2").replace("[w]", "[w / 2]"))
        results = model.check('P=? [ F "heads" ]', {"w": [1, 3, 4]}, exact=True)
    assert [result.value for result in results] == [0, Fraction(1, 3), Fraction(1, 2)]


def test_numpy_values_count_as_the_decimals_that_they_print_as():
    results = big2prism.loads(COIN).check("w", {"w": np.array([0.1, 3], dtype=np.float32)}, exact=True)
    assert [result.value for result in results] == [Fraction(1, 10), 3]


def test_jobs_give_the_same_results():
    arguments = ('R{"steps"}=? [ F "last" ]', {"top": [1, 2], "up": [1, 2]})
    assert list(big2prism.loads(COUNTER).check(*arguments, jobs=2)) == list(big2prism.loads(COUNTER).check(*arguments))


def test_table_csv_and_plot(cli, tmp_path):
    (tmp_path / "coin.big").write_text(COIN)
    (tmp_path / "coin.props").write_text('const int k;\n"=chance $1 <b>": P=? [ F<=k "heads" ]')
    code, out, _ = cli(
        "check", "coin.big", "--prop", "coin.props", "-c", "w=1:0.5:2,k=0:1", "--csv", "t.csv", "--plot", "p.svg"
    )
    assert code == 0
    assert out.splitlines()[:3] == ["w    k  =chance $1 <b>", "1    0  0", "1    1  0.3333333333"]
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows[0] == ["w", "k", "'=chance $1 <b>"] and len(rows) == 7
    assert rows[4][:2] == ["1.5", "1"] and float(rows[4][2]) == pytest.approx(3 / 7, rel=1e-14)
    picture = (tmp_path / "p.svg").read_text()
    assert all(f">{text}<" in picture for text in ("w", "k = 1", "=chance $1 &lt;b&gt;"))


def test_a_constant_may_belong_to_the_command_line_alone(cli, tmp_path):
    (tmp_path / "coin.big").write_text(COIN.replace("float w = 1.0;", ""))
    out = cli("check", "coin.big", "--prop", 'P=? [ F "heads" ]', "-c", "w=2:4:6", "--json").out
    assert [result["value"] for result in json.loads(out)["results"]] == pytest.approx([0.5, 0.75])


def test_results_show_as_an_escaped_table_in_a_notebook():
    assert "F&lt;=1 &quot;heads&quot;" in big2prism.loads(COIN).check('E [ F<=1 "heads" ]')._repr_html_()


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_that_meets_a_limit_prints_the_rows_that_it_has(cli, tmp_path, jobs):
    (tmp_path / "m.big").write_text(COUNTER)
    arguments = "--prop", 'E [ F "last" ]', "-c", "top=2,90,3", "-M", 9, "--csv", "t.csv", "--jobs", jobs
    code, out, err = cli("check", "m.big", *arguments)
    assert (code, out) == (3, 'top  E [ F "last" ]\n2    true\n') and "limit of 9 states" in err
    assert not (tmp_path / "t.csv").exists()


def test_an_interrupted_sweep_prints_the_rows_that_it_has(cli, tmp_path, monkeypatch):
    def result(self, formula, blank):
        if blank.constants["up"] == 3:
            raise KeyboardInterrupt
        return original(self, formula, blank)

    original = Checker.result
    monkeypatch.setattr(Checker, "result", result)
    (tmp_path / "m.big").write_text(COUNTER)
    code, out, err = cli("check", "m.big", "--prop", "2 * up", "-c", "up=1:5")
    assert (code, out, err) == (130, "up  2 * up\n1   2\n2   4\n", "interrupted\n")


@pytest.mark.parametrize("flag, path", [("--csv", "m.big/t.csv"), ("--plot", "m.big/p.svg"), ("--csv", "m.big")])
def test_an_output_that_cannot_be_written_is_refused_before_the_work(cli, tmp_path, explorations, flag, path):
    (tmp_path / "m.big").write_text(COUNTER)
    code, out, err = cli("check", "m.big", "--prop", 'E [ F "last" ]', flag, path)
    assert code and not out and "m.big" in err and not explorations


def test_progress_is_shown(monkeypatch):
    shown = []
    monkeypatch.setattr(status, "show", shown.append)
    big2prism.loads(COUNTER.replace("pbrs", "sbrs")).check('R{"last"}=? [ I=5 ]', {"up": [1, 2]})
    assert any(text.startswith("checking, with 1 of 2 points done: step 0 of 10") for text in shown)
