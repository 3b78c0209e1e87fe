import json
from pathlib import Path

from big2prism._regression.studies import FOLDER


def test_the_listing_names_each_model(cli):
    out = cli("examples").out
    assert all(path.name in out for path in FOLDER.glob("*/*.big"))
    assert list(Path().iterdir()) == []


def test_every_example_loads_from_its_copy(cli):
    names = [example["name"] for example in json.loads(cli("examples", "--json").out)["examples"]]
    files = json.loads(cli("examples", *names, "--json").out)["files"]
    assert sorted(files) == sorted(path.name for path in Path().iterdir())
    assert "virus.props" in files
    for model in Path().glob("*.big"):
        assert cli("validate", model).code == 0


def test_nothing_is_overwritten(cli):
    Path("virus.big").write_text("mine")
    code, _, err = cli("examples", "virus")
    assert code == 5 and "virus.big: this is here already" in err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_a_second_copy_fills_in_what_is_missing(cli):
    cli("examples", "send")
    Path("send.props").unlink()
    assert cli("examples", "send.big").out == "wrote send.props\nhere already: send.big\n"


def test_a_slip_of_the_pen(cli):
    code, _, err = cli("examples", "vrius")
    assert code == 1 and "did you mean virus" in err


def test_a_model_called_examples_is_still_translated(cli):
    Path("examples").write_bytes((FOLDER / "send" / "send.big").read_bytes())
    assert "MDP with 3 states" in cli("examples").out
