"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from project import surface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


@pytest.mark.parametrize("part", ["members", "flags"])
def test_no_name_is_gone(part):
    today = getattr(surface, part)()
    gone = {owner: set(names.split()) - set(today[owner]) for owner, names in RELEASED[part].items()}
    assert {owner: names for owner, names in gone.items() if names} == {}


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_every_call_still_fits(name):
    released, today = RELEASED["calls"][name].split(), surface.calls()[name]
    positional = [parameter.strip("=") for parameter in released if parameter[0] != "*"]
    assert [parameter.strip("=") for parameter in today[: len(positional)]] == positional
    assert {parameter.strip("*=") for parameter in released} <= {parameter.strip("*=") for parameter in today}
    required = {parameter.strip("*") for parameter in released if parameter[-1] != "="}
    assert {parameter.strip("*") for parameter in today if parameter[-1] != "="} <= required
