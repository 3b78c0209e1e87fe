"""The benchmark's models and its command. No test looks at a time."""

import importlib
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from runtime.exploring import Run

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.mark.parametrize(("symmetry", "states", "transitions"), [(False, 809, 3973), (True, 286, 1357)])
def test_the_virus_grid(symmetry, states, transitions):
    run = Run((files("big2prism_casestudies") / "virus" / "grid.big").read_text(), symmetry=symmetry)
    assert (run.known, len(run.space.targets)) == (states, transitions)


def test_the_models_that_scale_have_a_state_for_each_part(benchmarks):
    states = {name: Run(text_of(40)).known for name, text_of in benchmarks("scaling").SHAPES.items()}
    assert set(states.values()) == {41}, states


@pytest.mark.skipif(not shutil.which("maude"), reason="needs Maude")
def test_maude_finds_the_same_states(benchmarks, tmp_path):
    contestants = benchmarks("contestants").Contestants(tmp_path, "wall")
    model = contestants.written("grid.maude", benchmarks("exploring_peers").maude_model(3, 3))
    assert contestants.maude("maude", model).states == 809


def test_the_hand_written_models_are_the_same_chain(benchmarks, tmp_path):
    stormpy = pytest.importorskip("stormpy")
    built = {}
    for kind in ("dtmc", "ctmc"):
        (tmp_path / kind).write_text(benchmarks("exploring_peers").prism_model(3, 3, kind))
        built[kind] = stormpy.build_model(stormpy.parse_prism_program(tmp_path / kind, prism_compatibility=True))
        assert (built[kind].nr_states, built[kind].nr_transitions) == (809, 3973)
    result = stormpy.model_checking(built["dtmc"], stormpy.parse_property('P=? [ F<=100 "all_infected" ]'))
    assert result.get_value(0) == pytest.approx(0.608940991484)


def test_actions_are_respelled_for_the_peer(benchmarks):
    text = """
        atomic fun ctrl N(n) = 0;  # react in a comment;
        fun react up(i) = N(i) -[1.0]-> N(i + 1);
        react back = N(2) -[1.0]-> N(0);
        big start = N(0);
        begin abrs int i = [0:1:1]; init start; rules = [{up(i), back}];
        actions = [ climb[2] = {up(i)}, fall = {back} ]; end"""
    respelled = benchmarks("contestants").with_action_blocks(text)
    assert "actions" not in respelled
    assert "begin nbrs" in respelled
    before, after = [Run(version).definition for version in (text, respelled)]
    assert after.actions.rewards == before.actions.rewards == {"climb": 2, "fall": 0}
    assert [instance.actions for instance in after.catalogue.instances] == [("climb",), ("climb",), ("fall",)]


def test_a_program_that_fails_is_reported():
    command = [sys.executable, BENCHMARKS / "run.py", "--big2prism", "no-such-program", "--models", __file__]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (finished.returncode, finished.stderr.split(":")[1]) == (2, " cannot run no-such-program")
