"""The users' PRISM commands, on our files."""

import math
import re
import subprocess
from pathlib import Path

import pytest

from big2prism import loads
from big2prism._bigrapher.graph import label_test
from formats.export_models import DOORS, ONE_STATE
from simulation.sample_models import TOKENS, decay


@pytest.fixture
def ask(cli, prism):
    def ask_prism(text, command, queries, *flags):
        Path("m.big").write_text(text)
        assert cli(*command, "-p", "m.tra", "-l", "m.csl", "-r", "m.srew", "-R", "m.trew", "m.big").code == 0
        with open("m.csl", "a") as properties:
            properties.write("\n".join(queries) + "\n")
        rewards = ["-importstaterewards", "m.srew", "-importtransrewards", "m.trew"]
        words = [prism, "-importtrans", "m.tra", "m.csl", *rewards, *flags]
        out = subprocess.run(words, capture_output=True, text=True, timeout=300).stdout
        if "NullPointerException" in out and "ModelInfo.isIdentUsed" in out:
            pytest.skip("this build of PRISM fails on any constant in the properties of an imported model")
        assert "Error" not in out, out
        return [float(value) for value in re.findall(r"^Result: (\S+)", out, re.MULTILINE)]

    return ask_prism


SLOW = decay("sbrs").replace("2.0", "0.1")
SLOW_VALUES = [(1 - math.exp(-0.05 * n)) ** 3 for n in range(7)]


@pytest.mark.parametrize("flags", [["-ctmc"], []], ids=["told", "guessing"])
def test_a_ctmc_with_small_rates_and_a_deadlock(ask, flags):
    queries = [f'P=? [ F<={n / 2} "done" & "deadlock" ]' for n in range(7)]
    assert ask(SLOW, ["full"], queries, *flags) == pytest.approx(SLOW_VALUES, abs=1e-6)


def test_a_range_of_times(ask):
    values = ask(SLOW, ["full"], ["const double t;", 'P=? [ F<=t "done" ]'], "-ctmc", "-const", "t=0:0.5:3")
    assert values == pytest.approx(SLOW_VALUES, abs=1e-6)


@pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")
@pytest.mark.parametrize(("kind", "flags"), [("pbrs", []), ("abrs", ["-mdp"]), ("brs", ["-ex"])])
def test_prism_gives_storms_answers(ask, kind, flags):
    pytest.importorskip("stormpy")
    text = TOKENS[kind].replace("[-1]", "[1]")
    side = "" if kind == "pbrs" else "max"
    queries = [f'P{side}=? [ F<=4 "link" & "gone" ]', f"R{side}=? [ C<=7 ]", f'P{side}=? [ F<=9 "deadlock" ]']
    expected = [result.value for result in loads(text).check(queries)]
    assert ask(text, ["full"], queries, *flags) == pytest.approx(expected, rel=1e-6)


def test_a_trace_is_a_chain(ask):
    assert ask(decay("pbrs"), ["sim"], ['P=? [ F<=3 "done" ]', "R=? [ C<=3 ]"], "-dtmc") == [1, 13]


def test_a_label_with_more_terms_than_prisms_stack_holds(prism, tmp_path):
    states = [*range(500), *range(501, 64_000, 2)]
    (tmp_path / "m.tra").write_text("64000 1\n0 1 1\n")
    (tmp_path / "m.csl").write_text(f'label "many" = {label_test(states)};\nfilter(count, "many")\n')
    words = [prism, "-importtrans", "m.tra", "m.csl", "-dtmc"]
    out = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=300).stdout
    # Two of the states are reachable.
    assert "Result: 2" in out and "Error" not in out, out


def test_a_single_state(ask):
    assert ask(ONE_STATE, ["full"], ["R=? [ C<=3 ]"]) == [9]


def test_a_pomdp_keeps_its_observations(ask):
    assert ask(DOORS, ["full"], ['Pmax=? [ F "won" ]'], "-ex") == pytest.approx([0.7])
