import csv
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from big2prism import InputError, loads
from big2prism._simulation import batches
from big2prism._simulation.course import course
from simulation.sample_models import COUNTER, decay, pipeline_of, rooms, write


def test_the_mean_the_spread_and_the_band_of_a_decay():
    found = course(pipeline_of(decay("sbrs")), time=1, runs=3000, seed=1, points=5, confidence=0.999)
    left = np.exp(-2 * found.times)
    assert found.times.tolist() == [0, 0.25, 0.5, 0.75, 1] and list(found.counts) == ["some", "half", "done"]
    for name, truth in (("some", 3 * left), ("half", 3 * (1 - left) ** 2), ("done", (1 - left) ** 3)):
        assert (found.low[name] <= truth).all() and (truth <= found.high[name]).all()
        assert (found.high[name] - found.low[name]).max() < 0.15
    assert found.deviation["some"] == pytest.approx(np.sqrt(3 * left * (1 - left)), abs=0.03)
    assert found._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", ["pbrs", "sbrs", "brs"])
@pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")
def test_a_course_by_steps_stays_at_a_deadlock(kind):
    found = course(pipeline_of(decay(kind)), 5, seed=1)
    assert (found.axis, found.times.tolist()) == ("steps", [0, 1, 2, 3, 4, 5])
    assert found["some"].tolist() == [3, 2, 1, 0, 0, 0] and found["half"].tolist() == [0, 0, 1, 3, 3, 3]


def test_a_family_has_its_members_and_their_sum_in_any_number_of_processes(monkeypatch):
    monkeypatch.setattr(batches, "_WORK_OF_FIRST_BATCH", 100)
    monkeypatch.setattr(batches, "_WORK_FOR_EACH_LEARNT", 0)
    monkeypatch.setattr(batches, "_MOST_BATCHES", 2)
    here, there = (course(pipeline_of(rooms("sbrs")), time=2, runs=60, seed=1, jobs=jobs) for jobs in (1, 2))
    assert list(here.counts) == ["ill", "pair", "ward", "ward_0", "ward_1"] and str(here) == str(there)
    assert here["ward"] == pytest.approx(here["ill"]) == here["ward_0"] + here["ward_1"]
    assert (here["ward_0"][0], here["ward_1"][0]) == (1, 0)


def test_memory_does_not_grow_with_the_length_of_a_run():
    model = loads(
        """atomic ctrl A = 0; atomic ctrl B = 0; react b = A -[1]-> B; react a = B -[1]-> A; big s = A | A;
        begin pbrs init s; rules = [ {a, b} ]; preds = { s }; end"""
    )

    def peak(steps):
        tracemalloc.start()
        try:
            course(model._pipeline, steps, seed=1, points=11)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(50_000) < peak(500) + 50_000


def test_the_command_writes_the_table_and_the_plot(cli):
    arguments = ["sim", write("m.big", decay("sbrs")), "-T", 2, "--runs", 4, "--seed", 1]
    code, out, _ = cli(*arguments, "--csv", "c.csv", "--plot", "c.svg")
    assert code == 0 and out.endswith("seed 1\nwrote c.csv, c.svg\n") and "half" in Path("c.svg").read_text()
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    document = json.loads(cli(*arguments, "--json").out)
    assert [float(row["time"]) for row in rows] == pytest.approx(document["times"]) and len(rows) == 201
    assert [float(row["half high"]) for row in rows] == pytest.approx(document["high"]["half"])
    assert cli(*arguments).out.split()[:6] == ["time", "some", "some", "low", "some", "high"]


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        (COUNTER.replace("preds = { five };", ""), {}, "nothing to count"),
        (decay("sbrs"), {"steps": 3, "time": 3}, "one limit and not both"),
        (COUNTER, {"points": 1}, "2 or more"),
        (COUNTER, {"runs": 0}, "1 or more"),
        (COUNTER, {"confidence": 1}, "between 0 and 1"),
    ],
)
def test_what_makes_no_course_is_refused(text, arguments, cause):
    with pytest.raises(InputError, match=cause):
        course(pipeline_of(text), **arguments)
