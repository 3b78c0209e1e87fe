from pathlib import Path

import pytest

import big2prism
from big2prism._formats import verification
from formats.export_models import DOORS, ERRAND
from models import SEND

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")


def damage(monkeypatch, name, before, after):
    """Spoils a file between its writing and its verification."""
    verify = verification.verify

    def spoil_and_verify(export, drafts, reader):
        [files] = drafts.values()
        paths = {export.path(suffix).name: draft for suffix, draft in files.model.items()}
        for number, group in enumerate(files.rewards.values()):
            paths |= {export.path(suffix, number).name: draft for suffix, draft in group.items()}
        draft = Path(paths[name])
        assert before in draft.read_text()
        draft.write_text(draft.read_text().replace(before, after, 1))
        verify(export, drafts, reader)

    monkeypatch.setattr(verification, "verify", spoil_and_verify)


@pytest.mark.parametrize(
    "format_, name, before, after, message",
    [
        ("explicit", "send.tra", "0.8333333333333334", "0.8333", "sums to"),
        ("explicit", "send.tra", "2 0 0 1 reset\n", "", "announces 5 rows"),
        ("explicit", "send.tra", "wait", "stay", "has the action"),
        ("explicit", "send.lab", "2: 3", "2: 2", "has the labels"),
        ("explicit", "send.lab", "0: 0\n", "", "has the labels"),
        ("explicit", "send.failed.srew", "\n2 1", "\n2 2", "has the rewards"),
        ("prism", "send.prism", "[reset] x=2 -> 1 : (x'=0)", "[reset] x=2 -> 1 : (x'=1)", "has the transitions"),
        ("prism", "send.prism", "(x'=2)", "(x'=1)", "has 2 states"),
        ("drn", "send.drn", "action send [0, 1, 0]", "action send [0, 3, 0]", "a choice of state 0 has the rewards"),
        ("storm", "send.storm.tra", "mdp", "pdm", "do not load"),
        ("jani", "send.jani", '"delivered", "value": true', '"delivered", "value": false', "has the labels"),
    ],
)
def test_a_damaged_file_is_caught(tmp_path, monkeypatch, format_, name, before, after, message):
    damage(monkeypatch, name, before, after)
    with pytest.raises(big2prism.MismatchError, match=message):
        big2prism.load(SEND).export(tmp_path, format_, rewards=["send", "failed"], verify=True)
    assert not list(tmp_path.iterdir())


def test_a_damaged_parametric_file_is_caught(cli, monkeypatch):
    damage(monkeypatch, "send.drn", "w_s/(w_s + 1)", "w_s/(w_s + 2)")
    code, _, err = cli(SEND, "--param", "w_s", "--format", "drn", "--verify")
    assert code == 6 and "send.drn: verification failed" in err


@pytest.mark.parametrize(
    "text, format_, name, before, after, message",
    [
        (DOORS, "explicit", "model.tra", "0.7 1 prepare", "0.7 0 prepare", "looks like"),
        (DOORS, "drn", "model.drn", "state 4 {3}", "state 4 {2}", "looks like"),
        (DOORS, "prism", "model.prism", "pomdp", "mdp", "holds a mdp|do not load"),
        (ERRAND, "drn", "model.drn", "!4", "!5", "sums to 5"),
        (ERRAND, "drn", "model.drn", "!2", "!0", "time does not pass"),
        (ERRAND, "prism", "model.prism", "3 : (", "6 : (", "sums to 7"),
    ],
    ids=range(6),
)
def test_wrong_observations_and_rates_are_caught(tmp_path, monkeypatch, text, format_, name, before, after, message):
    damage(monkeypatch, name, before, after)
    with pytest.raises(big2prism.MismatchError, match=message):
        big2prism.loads(text).export(tmp_path, format_, verify=True)


def test_a_wrong_array_in_a_umb_file_is_caught(tmp_path, monkeypatch):
    monkeypatch.setattr("big2prism._formats.umb.jump_probabilities", lambda model: model.rows)
    with pytest.raises(big2prism.MismatchError, match="model.umb: verification failed"):
        big2prism.loads(ERRAND).export(tmp_path, "umb", verify=True)
