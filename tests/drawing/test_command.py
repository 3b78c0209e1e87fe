import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from big2prism._base.errors import CheckerError, InputError
from big2prism._drawing import graphviz
from big2prism._drawing.picture import render_all
from big2prism._drawing.pictures import initial_picture, rule_pictures, transition_picture
from drawing.reading import ENDLESS, HOSTILE, HOSTILE_MODEL, SENSORS, needs_graphviz, pipeline_of, svg_texts

NAMES = ["big.all_down", "big.start", "initial", "rule.fail", "rule.recover", "transitions"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs a shell")


def listing(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.big").write_text(SENSORS)
    return tmp_path / "m.big"


@pytest.fixture
def fake_dot(tmp_path, monkeypatch):
    def install(script):
        program = tmp_path / "bin" / "dot"
        program.parent.mkdir()
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")

    return install


@needs_graphviz
def test_a_file_for_each_picture(cli, model):
    code, out, err = cli("draw", model, "-o", "out", "--json")
    assert (code, err) == (0, "")
    assert listing("out") == [f"m.{name}.svg" for name in NAMES]
    assert sorted(Path(file).name for file in json.loads(out)["files"]) == listing("out")
    assert {"fail", "w_f = 1", "Station", "Down"} <= set(svg_texts(Path("out/m.rule.fail.svg").read_text()))


@needs_graphviz
def test_html_alone_writes_only_the_page(cli, model):
    assert cli("draw", model, "--html", "page.html") == (0, "wrote page.html\n", "")
    assert listing(".") == ["m.big", "page.html"]


def test_without_graphviz_it_writes_dot_and_says_so(cli, model, no_graphviz):
    code, _, err = cli("draw", model, "-o", "out")
    assert code == 0 and "Graphviz is not installed" in err and "DOT" in err
    assert listing("out") == [f"m.{name}.dot" for name in NAMES]
    code, _, err = cli("draw", model, "-o", "other", "--format", "dot,svg")
    assert code == 4 and "Graphviz is not installed" in err and not Path("other").exists()


def test_bad_requests(cli, model):
    assert cli("draw", model, "--format", "png").code == 2
    assert cli("draw", model, "--states", "0").code == 2
    code, _, err = cli("draw", model, "-o", "out", "--html", model)
    assert code == 5 and "will not be overwritten" in err
    assert model.read_text() == SENSORS and listing(".") == ["m.big"]


def test_declarations_are_drawn_when_no_state_can_be_explored(cli):
    Path("m.big").write_text(ENDLESS.replace("{grow}", "(grow)"))
    code, _, err = cli("draw", "m.big", "--format", "dot", "--html", "m.html", "--max-settling", "20")
    assert code == 0 and "did not settle" in err
    assert "grow" in Path("m.rule.grow.dot").read_text()
    assert "no state could be explored" in Path("m.transitions.dot").read_text()
    assert "did not settle" in Path("m.html").read_text("utf-8")


def test_names_that_would_share_a_file_do_not(cli):
    more = f"big aB = A; big ab = B; big a' = A; big a_p = B; big {'a' * 300} = A; big start"
    Path("m.big").write_text(ENDLESS.replace("big start", more))
    assert cli("draw", "m.big", "-o", "out", "--format", "dot").code == 0
    assert len({name.lower() for name in listing("out") if ".big." in name}) == 6


@posix
@needs_graphviz
def test_hostile_text_stays_text(cli):
    name = '"<b>&lt;\\N]\n\\'
    Path(f"{name}.big").write_text(HOSTILE_MODEL, "utf-8")
    assert cli("draw", f"{name}.big", "-o", "out").code == 0

    def shown(picture):
        return svg_texts(Path("out", f"{name}.{picture}.svg").read_text("utf-8"))

    assert f'S("{HOSTILE}\\")' in shown("initial")
    assert f'S("{HOSTILE}")' in shown("rule.r")
    assert {f'r("{HOSTILE}\\")', f"p_{HOSTILE}\\"} <= set(shown("transitions"))
    assert shown("transitions")[0].strip() == name.replace("\n", " ")


@needs_graphviz
def test_the_same_input_gives_the_same_bytes(model, tmp_path):
    model.write_text(SENSORS.replace("par(3, Up{x})", "Up{x} | Up{a} | Up{b} | Station{a} | Station{b} | Up{c}"))
    for seed in "12":
        command = [sys.executable, "-m", "big2prism", "draw", model, "-o", seed, "--html", f"{seed}/m.html"]
        subprocess.run(command, cwd=tmp_path, env={**os.environ, "PYTHONHASHSEED": seed}, check=True)
    assert len(listing(tmp_path / "1")) == 7
    for name in listing(tmp_path / "1"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_pictures_need_no_program_beside_python(cli, monkeypatch):
    pytest.importorskip("pygraphviz")
    monkeypatch.setenv("PATH", "")
    Path("m.big").write_text(HOSTILE_MODEL, "utf-8")
    assert cli("draw", "m.big", "--html", "m.html", "-o", ".")[::2] == (0, "")
    assert f'S("{HOSTILE}")' in svg_texts(Path("m.rule.r.svg").read_text("utf-8"))
    assert f'r("{HOSTILE}\\")' in svg_texts(Path("m.transitions.svg").read_text("utf-8"))


@posix
@pytest.mark.skipif(not shutil.which("dot"), reason="there is no dot on the PATH")
def test_one_run_of_graphviz_draws_many_pictures_as_it_draws_each(fake_dot, tmp_path):
    fake_dot(f'echo run >> "{tmp_path}/runs"; exec "{shutil.which("dot")}" "$@"')
    pipeline = pipeline_of(SENSORS)
    pictures = [initial_picture(pipeline), transition_picture(pipeline), *rule_pictures(pipeline).values()] * 2
    together = list(render_all(pictures))
    assert (tmp_path / "runs").read_text() == "run\n"
    assert together == [picture.svg() for picture in pictures]


@posix
@pytest.mark.parametrize(
    ("script", "message"),
    [("echo broken >&2; exit 3", "failed: broken"), ("true", "drew 0 of 6"), ("sleep 600", "did not finish")],
)
def test_a_failing_graphviz_leaves_nothing(cli, model, fake_dot, monkeypatch, script, message):
    fake_dot(script)
    if "sleep" in script:
        monkeypatch.setattr(graphviz, "_SECONDS_PER_RUN", 0.2)
    code, _, err = cli("draw", model, "-o", "out")
    assert code == 4 and message in err and not Path("out").exists()


def eventually(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.01)
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("sent", "script"),
    [(signal.SIGINT, "sleep 600 & echo $! > pid; wait"), (signal.SIGKILL, "echo $$ > pid; exec sleep 600")],
)
def test_graphviz_does_not_outlive_the_command(model, fake_dot, tmp_path, sent, script):
    def has_ended():
        try:
            return Path("/proc", pid.read_text().strip(), "stat").read_text().split()[2] == "Z"
        except OSError:
            return True

    fake_dot(f"cat > /dev/null; {script}")
    pid = tmp_path / "pid"
    with subprocess.Popen(
        [sys.executable, "-m", "big2prism", "draw", model, "-o", "out"],
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        assert eventually(lambda: pid.exists() and pid.read_text())
        assert not has_ended()
        command.send_signal(sent)
        assert command.wait(30) == (130 if sent == signal.SIGINT else -sent)
    assert eventually(has_ended) and not (tmp_path / "out").exists()


@needs_graphviz
def test_a_picture_shows_in_jupyter_and_saves_by_suffix(tmp_path):
    picture = rule_pictures(pipeline_of(SENSORS))["fail"]
    assert picture._repr_mimebundle_() == {"image/svg+xml": picture.svg(), "text/plain": "<picture of the rule fail>"}
    assert picture.save(tmp_path / "r.svg").read_text("utf-8") == picture.svg()
    assert picture.save(tmp_path / "r.dot").read_text("utf-8") == picture.dot
    with pytest.raises(InputError, match=r"\.svg or \.dot"):
        picture.save(tmp_path / "r.png")


def test_without_graphviz_jupyter_gets_text(no_graphviz):
    picture = initial_picture(pipeline_of(SENSORS))
    assert picture._repr_svg_() is None
    assert list(picture._repr_mimebundle_()) == ["text/plain"]
    with pytest.raises(CheckerError, match="Graphviz is not installed"):
        picture.svg()
