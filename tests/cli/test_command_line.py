import os
import pty
import subprocess
import sys
from fractions import Fraction

import pytest

from big2prism._cli.assignments import read_experiment
from models import SEND, VIRUS


def test_constants_are_read_exactly():
    assert read_experiment(['a=1, b=.5,c=-1/3,d=2.5e-3,s="x, y:z",t=word', "n=0:0.1:0.3,m=3:-1:2,k=1:3"]) == {
        "a": 1,
        "b": Fraction(1, 2),
        "c": Fraction(-1, 3),
        "d": Fraction(1, 400),
        "s": "x, y:z",
        "t": "word",
        "n": [Fraction(n, 10) for n in range(4)],
        "m": [3, 2],
        "k": [1, 2, 3],
    }


@pytest.mark.parametrize(
    "arguments, code, message",
    [
        ([SEND, "-c", "w_s=1,5"], 1, "decimal comma"),
        ([SEND, "-c", "w_s"], 1, "expected NAME=VALUE"),
        ([SEND, "-c", "w_s=1,w_s=2"], 1, "twice"),
        ([SEND, "-c", "w_s=1/0"], 1, "division by zero"),
        ([SEND, "-c", "w_s=five"], 1, "declared float"),
        ([SEND, "-c", "ws=1"], 1, "no constant ws; did you mean w_s?"),
        ([SEND, "-c", "w_s=1:3"], 1, "only check"),
        ([SEND, "-c", "w_s=1", "--param", "w_s"], 1, "both"),
        (["check", SEND, "--prop", "1", "-c", "w_s=1:10:-5"], 1, "START:STEP:END"),
        (["check", SEND, "--prop", "1", "-c", "w_s=1:1e9"], 1, "limit"),
        ([SEND, "--format", "prsim"], 1, "did you mean prism?"),
        ([SEND, "--reward", "sent"], 1, "did you mean send"),
        ([SEND, "-M", "0"], 2, "above 0"),
        (["chekc", SEND], 2, "did you mean check?"),
        (["nowhere.big"], 1, "no such file"),
    ],
)
def test_a_faulty_command_gets_one_message_and_no_files(cli, tmp_path, arguments, code, message):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (code, "") and message in outcome.err.splitlines()[0]
    assert not list(tmp_path.iterdir())


def test_progress_shows_on_a_terminal_only(tmp_path):
    script = "from big2prism._base.terminal import status; status._next_update = 0; import big2prism.__main__"
    command = [sys.executable, "-c", script, VIRUS, "-o", tmp_path]
    assert subprocess.run(command, capture_output=True).stderr == b""
    screen, terminal = pty.openpty()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"\rexploring: " in os.read(screen, 1000)


def test_a_closed_pipe_gives_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "big2prism", "check", SEND, "--prop", "1"]
    run = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    assert (run.returncode, run.stderr) == (5, b"")


COUNTDOWN = """int n = 2; float w = 1; atomic ctrl A = 0; atomic ctrl B = 0;
react r = A -[w]-> B; big s = par(n, A); begin pbrs init s; rules = [{r}]; end"""


def test_lists_of_values():
    assert read_experiment(["n=2,4,32,w=0.5,1,s=a,b"]) == {"n": [2, 4, 32], "w": [Fraction(1, 2), 1], "s": ["a", "b"]}
    assert read_experiment(["n=2,4"], lambda name: True) == {"n": [2, 4]}


@pytest.mark.parametrize(("constants", "message"), [("w=0,5", "decimal comma"), ("n=10,000", "write 10_000")])
def test_a_comma_that_may_be_part_of_a_number(cli, tmp_path, constants, message):
    (tmp_path / "m.big").write_text(COUNTDOWN)
    code, _, err = cli("check", "m.big", "--prop", "1", "-c", constants)
    assert code == 1 and message in err


@pytest.mark.parametrize(("series", "warns"), [("1:5:1", True), ("0:10:1", True), ("3:1:3", False), ("0:0", False)])
def test_a_series_of_one_value(cli, tmp_path, series, warns):
    (tmp_path / "m.big").write_text(COUNTDOWN)
    code, _, err = cli("check", "m.big", "--prop", "1", "-c", f"n={series}")
    assert (code, "holds one value only" in err) == (0, warns)


@pytest.mark.parametrize("command", [[], ["check", "--prop", "1"], ["sim"], ["draw"], ["full"]], ids=str)
def test_an_unknown_flag_is_named_itself(cli, command):
    code, _, err = cli(*command, "--frobnicate", "3", SEND)
    assert code == 2 and "--frobnicate" in err and "send.big" not in err


def test_growing_states_are_warned_of(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("big2prism._markov.exploration._SECONDS_BEFORE_SUSPICION", 0)
    (tmp_path / "m.big").write_text(COUNTDOWN.replace("-> B", "-> A | B"))
    code, _, err = cli("m.big", "-M", "3000")
    warning, refusal = err.splitlines()
    assert code == 3 and "states keep growing (B from 0 to" in warning
    assert all("--precision" in line and "sim" in line for line in (warning, refusal))
    assert "keep growing" not in cli(VIRUS).err
