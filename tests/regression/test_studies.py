"""The studies that we ship. `big2prism regress` checks all their figures; these are the quick parts."""

import json
import math
from pathlib import Path

import pytest

import big2prism
from big2prism._regression.studies import FOLDER, find_studies
from big2prism._regression.symbolic import Threshold
from regression.direct_virus import all_infected_within

MODELS = sorted(path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*.big"))


def test_the_small_studies_pass(cli):
    code, out, err = cli("regress", "send", "sensors")
    assert (code, err) == (0, "")
    assert out.count(" ok\n") == 15


def test_the_listing_leads_to_the_models(cli):
    listed = json.loads(cli("regress", "--list", "--json").out)["studies"]
    assert {study["name"] for study in listed} >= {"budding", "doors", "jobs", "send", "sensors", "sink", "virus"}
    assert all(list(Path(study["folder"]).glob("*.big")) for study in listed)


def test_every_model_is_checked_and_the_paper_has_its_syntheses():
    studies = find_studies([])
    assert {check.model for study in studies for check in study.checks} == {FOLDER / model for model in MODELS}
    synthesised = {study.name for study in studies if any(isinstance(check, Threshold) for check in study.checks)}
    assert synthesised == {"budding", "send", "sensors", "sink", "virus"}


@pytest.mark.parametrize("model", MODELS)
def test_the_models_validate_without_a_warning(cli, model):
    code, out, err = cli("validate", FOLDER / model)
    assert code == 0
    assert "warning:" not in out + err


@pytest.mark.parametrize(
    ("model", "constants", "name", "value"),
    [
        ("virus/virus.big", {"n": 100}, "infected_within_n", 0.608940991484),
        # The one coat is on the bud for 1 / rf in all, over 21 visits, each after a wait of 1.
        ("budding/counter.big", {"c_max": 1, "p_max": 30}, "time_to_fission", 41),
        ("sink/sink.big", {"buffer": 1}, "least_cost", 1701.036471),
        ("sensors/sensors.big", {}, "steps_to_all_failed", 21),
        ("send/send.big", {}, "attempts", 1.2),
    ],
)
def test_the_property_files_work(model, constants, name, value):
    (properties,) = (FOLDER / model).parent.glob("*.props")
    results = big2prism.load(FOLDER / model).check(properties, constants)
    assert {result.name: result.value for result in results}[name] == pytest.approx(value, rel=1e-6)


def test_the_firewall_boundary_comes_from_the_direct_model():
    (study,) = find_studies(["virus"])
    (check,) = [check for check in study.checks if isinstance(check, Threshold) and check.at]
    for w_detect, w_detect_adv in zip(check.at["w_detect"], check.expected, strict=True):
        assert math.isclose(all_infected_within(100, w_detect, w_detect_adv), 0.1, rel_tol=1e-7)
