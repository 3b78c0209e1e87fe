"""Runs that pass between the walk and the incremental simulator, or that are the simulator's alone."""

import gc
import math

import pytest

from big2prism import LimitError, load, loads
from big2prism._simulation import runner, stage
from big2prism._simulation.course import course
from big2prism._simulation.estimate import estimate
from big2prism._simulation.incremental import Incremental
from big2prism._simulation.walk import Walk
from simulation.sample_models import CASE_STUDIES, COUNTER, TOKENS, pipeline_of, rooms
from simulation.test_estimate import PATHS, REWARDS, assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

OUTBREAK = CASE_STUDIES / "outbreak" / "outbreak.big"


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(stage, "is_large", lambda size, state: True)
    monkeypatch.delattr(Walk, "advance")


@pytest.mark.parametrize("kind", ["pbrs", "sbrs"])
def test_the_simulator_alone_agrees_with_storm(kind, all_large):
    model = loads(TOKENS[kind].replace("[2.0]", "[0.2]").replace("[3.0]", "[0.5]"))
    assert_agrees(model, [*PATHS[:10], *REWARDS], 150, 1.5)
    properties = ['R{"cost"}=? [ C<=2 ]', 'R{"rule:infect"}=? [ F !"ill" ]', 'P=? [ F<=3 "ward_1" & count("ill") > 1 ]']
    assert_agrees(loads(rooms(kind)), [*properties, "R=? [ I=2 ]"], 150, 1.5)


def test_the_small_outbreak_agrees_with_check(all_large):
    properties = ['R{"count:infected"}=? [ I=10 ]', 'P=? [ F<=10 count("infected") > 4 ]']
    assert_agrees(load(OUTBREAK, {"hosts": 9}), properties, 100, 0.8)


def test_runs_that_change_hands_keep_their_time_and_earnings(monkeypatch):
    entered, enter = [], Incremental.enter
    monkeypatch.setattr(
        Incremental, "enter", lambda source, state: entered.append(source.steps) or enter(source, state)
    )
    monkeypatch.setattr(runner.Runner, "_credit", lambda self: 10**9 if self.source is not self.walk else 0)
    monkeypatch.setattr(runner, "_STEPS_BETWEEN_PAUSES", 3)
    model = loads(rooms("sbrs"))
    assert_agrees(model, ['R{"cost"}=? [ C<=2 ]', 'R{"steps"}=? [ C<=2 ]', 'P=? [ F[1,2] !"ill" ]'], 400, 0.6)
    assert len(set(entered)) > 2
    assert estimate(model._pipeline, 'R{"time"}=? [ C<=2 ]', 20, 1)[0].value == pytest.approx(2)


def test_an_endless_run_holds_a_bounded_number_of_objects(monkeypatch, all_large):
    monkeypatch.setattr(stage, "_MOST_INSTANCES_KEPT", 50)
    monkeypatch.setattr(runner, "_STEPS_BETWEEN_PAUSES", 100)
    monkeypatch.setattr(runner, "_EVENTS_BETWEEN_COLLECTIONS", 490)
    alive, chores = [], runner.Runner._show_progress

    def look(self):
        if self.source.steps in (500, 2500):
            alive.append(len(gc.get_objects()))
        chores(self)

    monkeypatch.setattr(runner.Runner, "_show_progress", look)
    course(pipeline_of(COUNTER, constants={"w": 1000}), 2501, seed=1, points=2)
    assert len(alive) == 2 and alive[1] < alive[0] + 2000


def test_a_large_brs_says_that_it_chooses_by_occurrence():
    model = """atomic fun ctrl A(i) = 0; atomic ctrl B = 0; fun react r(i) = A(i) -> B; big b = B;
        big start = par(i in [1:1:300], A(i)); begin brs init start; rules = [ {r} ]; preds = { b }; end"""
    [found] = estimate(pipeline_of(model), 'R{"count:b"}=? [ I=40 ]', 2, 1)
    assert (found.value, found.choices) == (40, "occurrences") and "every occurrence" in str(found)


def test_choices_that_never_let_time_pass_meet_a_limit():
    model = """atomic ctrl A = 0; react spin = A -[1]-> A; big a = A;
        begin mbrs init a; rules = [ {spin} ]; actions = [ go = {spin} ]; preds = { a }; end"""
    with pytest.raises(LimitError, match="while no time passed"):
        estimate(pipeline_of(model), 'P=? [ G<=1 "a" ]', 1, 1)
    assert estimate(pipeline_of(model), 'R{"steps"}=? [ F !"a" ]', 1, 1)[0].value == math.inf
