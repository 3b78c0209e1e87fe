import errno
import os
import resource
import signal
import subprocess
import sys

import pytest

import big2prism
from big2prism._formats.view import RewardView
from models import COIN, SEND, VIRUS


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def earlier(cli, tmp_path):
    cli(SEND, "-o", "out", "-c", "w_s=1", "--reward", "steps")
    return contents(tmp_path / "out")


def test_ctrl_c_while_writing(cli, tmp_path, monkeypatch, earlier):
    monkeypatch.setattr(RewardView, "_lines", lambda *_: signal.raise_signal(signal.SIGINT))
    assert cli(SEND, "-o", "out") == (130, "", "interrupted\n")
    assert contents(tmp_path / "out") == earlier


def test_ctrl_c_while_the_files_take_their_places(cli, tmp_path, monkeypatch, earlier):
    cli(SEND, "-o", "expected")
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT)))
    assert cli(SEND, "-o", "out").code == 130
    assert contents(tmp_path / "out") == contents(tmp_path / "expected")


@pytest.mark.parametrize("failing", [1, 2, 7])
def test_a_failure_while_the_files_take_their_places(cli, tmp_path, monkeypatch, earlier, failing):
    replace, calls = os.replace, []

    def unreliable(*paths):
        calls.append(paths)
        if len(calls) == failing:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        replace(*paths)

    monkeypatch.setattr(os, "replace", unreliable)
    code, _, err = cli(SEND, "-o", "out")
    assert code == 5 and "read-only file system" in err
    assert contents(tmp_path / "out") == earlier


def test_running_out_of_room(cli, tmp_path):
    cli(VIRUS, "-c", "w_detect=1")
    before = contents(tmp_path)
    run = subprocess.run(
        [sys.executable, "-B", "-m", "big2prism", VIRUS],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stderr) == (5, "virus.tra: cannot write the file: file too large\n")
    assert contents(tmp_path) == before


def test_a_folder_that_cannot_be_made(cli, tmp_path):
    (tmp_path / "out").write_text("mine")
    code, _, err = cli(SEND, "-o", "out/deeper")
    assert code == 5 and len(err.splitlines()) == 1 and contents(tmp_path) == {"out": b"mine"}


def test_the_state_limit_writes_nothing(cli, tmp_path):
    code, _, err = cli(VIRUS, "-o", "out", "-M", "808")
    assert code == 3 and "808" in err and "--max-states" in err and not contents(tmp_path)
    assert cli(VIRUS, "-o", "out", "-M", "809").code == 0


def test_a_rerun_removes_our_stale_reward_files_only(cli, tmp_path, earlier):
    (tmp_path / "out/send.mine.srew").write_text("3 0\n")
    (tmp_path / "send.v2.big").write_text(SEND.read_text())
    cli("send.v2.big", "-o", "out")
    before = set(contents(tmp_path / "out"))
    cli(SEND, "-o", "out")
    assert before - set(contents(tmp_path / "out")) == {"send.steps.srew", "send.steps.trew"}


def test_an_input_is_never_overwritten(cli, tmp_path):
    (tmp_path / "coin.prism").write_text(COIN)
    (tmp_path / "q.csv").write_text('E [ F "heads" ]')
    before = contents(tmp_path)
    for arguments in (["coin.prism"], ["check", "coin.prism", "--prop", "q.csv", "--csv", "./q.csv"]):
        code, _, err = cli(*arguments)
        assert code == 5 and "this is an input" in err
    assert contents(tmp_path) == before


def test_results_are_saved_together_or_not_at_all(tmp_path):
    with pytest.raises(big2prism.InputError, match="png"):
        big2prism.loads(COIN).check('E [ F "heads" ]').save(csv=tmp_path / "t.csv", plot=tmp_path / "p.gif")
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    "arguments",
    [["-o", "file/out"], ["-o", "file", "--format", "umb"], ["full", "-l", "file/m.csl"], ["full", "-s", "file"]],
)
def test_a_path_that_cannot_be_written_is_refused_before_exploring(cli, tmp_path, arguments):
    (tmp_path / "file").write_text("mine")
    code, _, err = cli(*arguments, VIRUS, "-M", "2")
    assert code == 5 and "cannot write" in err and contents(tmp_path) == {"file": b"mine"}


@pytest.mark.parametrize("arguments", [["m.big"], ["full", "-l", "m.lab", "m.big"], ["full", "-p", "m.tra", "m.big"]])
def test_an_included_file_or_a_table_is_never_overwritten(cli, tmp_path, arguments):
    (tmp_path / "m.lab").write_text("atomic ctrl A = 0;")
    (tmp_path / "m.tra").write_text("n\n1\n")
    (tmp_path / "m.big").write_text(
        'include "m.lab"; table t(n) = "m.tra"; big a = par((n) in t, A); begin brs init a; rules = []; end'
    )
    before = contents(tmp_path)
    code, _, err = cli(*arguments)
    assert code == 5 and "this is an input" in err and contents(tmp_path) == before
