import subprocess
import sys
from pathlib import Path

import pytest

from formats.export_models import DOORS, tokens
from models import COIN, SEND


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", folder]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", *offline, Path(__file__).with_name("plugin")], check=True
    )
    return folder


def test_an_installed_package_adds_a_format(cli, installed, monkeypatch, tmp_path):
    (tmp_path / "coin.big").write_text(COIN)
    assert "unknown format edges" in cli("coin.big", "--format", "edges").err
    monkeypatch.syspath_prepend(installed)
    assert cli("coin.big", "--format", "edges").code == 0
    assert (tmp_path / "coin.edges").read_text() == "0 -> 1: 1/3\n0 -> 2: 2/3\n1 -> 1: 1\n2 -> 2: 1\n"
    assert "did you mean edges?" in cli("coin.big", "--format", "edge").err
    assert "is not a big2prism.Exporter" in cli("coin.big", "--format", "broken").err
    assert "cannot hold the symbolic weight w" in cli("coin.big", "--format", "edges", "--param", "w").err
    (tmp_path / "doors.big").write_text(DOORS)
    assert "the format edges cannot hold a POMDP" in cli("doors.big", "--format", "edges").err


def test_a_users_template(cli, tmp_path):
    (tmp_path / "head.j2").write_text("{{ model.name }} {{ model.kind }}\n")
    (tmp_path / "choices.txt.j2").write_text(
        '{% include "head.j2" %}\n'
        "{% for state in model.states() if not state.deadlock %}\n"
        '{{ state.labels[0] }}: {{ state.choices | map(attribute="action") | join(" ") }}\n'
        "{% endfor %}\n"
    )
    assert cli(SEND, "--template", "choices.txt.j2", "-o", "out").code == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["send.choices.txt"]
    assert (tmp_path / "out/send.choices.txt").read_text() == "send mdp\ninit: send wait\nfailed: reset\n"


@pytest.mark.parametrize(
    "text, message",
    [
        ("fine\n{% for %}", "my.j2:2: Expected an expression"),
        ("fine\n{{ model.size }}", "my.j2:2: 'ModelView object' has no attribute 'size'"),
        ("{{ model.states('roman') | list }}", 'my.j2:1: unknown number style "roman"'),
        ("{{ model._chain.size }}", "unsafe"),
    ],
)
def test_a_faulty_template_is_explained_and_writes_nothing(cli, tmp_path, text, message):
    (tmp_path / "my.j2").write_text(text)
    code, _, err = cli(SEND, "--template", "my.j2", "--format", "prism", "-o", "out")
    assert code == 1 and message in err and not (tmp_path / "out").exists()


def test_a_template_asks_for_counts_and_firings(cli, tmp_path):
    (tmp_path / "m.big").write_text(tokens("sbrs").replace("par(3, A)", "A | B | B"))
    (tmp_path / "t.j2").write_text(
        "{{ model.reward('count:b').states() | map('last') | sort | join }} "
        "{{ model.reward('rule:keep').transitions('fraction') | map('last') | join }} {{ model.rewards[0].name }}"
    )
    assert cli("m.big", "--template", "t.j2").code == 0
    assert (tmp_path / "m.t").read_text() == "223 1/2 cost"


def test_a_reward_that_depends_on_the_state_has_no_value_for_an_action(cli, tmp_path):
    (tmp_path / "m.big").write_text(tokens("sbrs").replace("save = A", "save = B"))
    (tmp_path / "t.j2").write_text("{{ model.rewards[0].actions() }}")
    assert "depends on the state" in cli("m.big", "--template", "t.j2").err
