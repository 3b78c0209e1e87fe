"""Storm may crash, hang, chatter or be missing. None of that may take the user's process along."""

import signal
import subprocess
import sys
import time

import psutil
import pytest

import big2prism
from big2prism._jobs.child import Child
from models import SENSORS

ENDLESS = ("check", str(SENSORS), "--prop", 'R{"steps"}=? [ C<=100000000000 ]')


def test_a_crash_becomes_an_error():
    with Child("Storm") as child, pytest.raises(big2prism.CheckerError, match=r"Storm crashed \(Segmentation fault"):
        child.call("signal", "raise_signal", signal.SIGSEGV)


def test_what_the_child_prints_is_dropped(capfd):
    with Child("Storm") as child:
        assert child.call("os", "write", 1, b"WARN") == 4
    assert capfd.readouterr() == ("", "")


def test_the_timeout_ends_storm(cli):
    before = psutil.Process().children()
    code, out, err = cli(*ENDLESS, "--timeout", "1")
    assert (code, out) == (3, "") and "time limit of 1 s" in err
    assert psutil.Process().children() == before


def test_ctrl_c_ends_storm():
    process = psutil.Popen([sys.executable, "-m", "big2prism", *ENDLESS], stderr=subprocess.PIPE, text=True)
    while not (children := process.children()) or children[0].cpu_times().user < 0.3:
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[1] == "interrupted\n" and process.returncode == 130
    assert not children[0].is_running()


def test_without_stormpy_only_the_numbers_are_missing(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "stormpy", None)
    assert cli(SENSORS).code == 0
    assert cli("check", SENSORS, "--prop", 'E [ F "all_failed" ]').out.endswith("= true\n")
    code, _, err = cli("check", SENSORS, "--prop", 'P=? [ F "all_failed" ]')
    assert code == 4 and "stormpy is not installed" in err


def test_without_prism(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    code, _, err = cli("check", SENSORS, "--prop", 'P=? [ F "all_failed" ]', "--engine", "prism")
    assert code == 4 and "no prism on the PATH" in err


def test_an_error_from_prism_counts_although_it_exits_with_0(cli, monkeypatch, tmp_path):
    script = tmp_path / "prism"
    script.write_text("#!/bin/sh\necho 'Error: out of order.'\n")
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    code, out, err = cli("check", SENSORS, "--prop", 'P=? [ F "all_failed" ]', "--engine", "prism")
    assert (code, out, err) == (4, "", "PRISM failed: Error: out of order.\n")
