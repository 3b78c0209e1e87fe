"""Instantaneous classes that do not end, or whose result depends on their order."""

import pytest

from big2prism_runtime.graph.engine import GraphEngine
from big2prism_runtime.priority import make_engine
from runtime.exploring import Run, model

both_engines = pytest.mark.parametrize("engine", [make_engine, GraphEngine])


def settled(start, *rules, **options):
    return Run(model(start, *rules, brackets="()"), **options)


@both_engines
@pytest.mark.parametrize(
    ("rules", "limits", "stopped"),
    [
        (["X -> Y", "Y -> X"], (9, 10_000, 99), "cycle"),
        (["X -> X | Y"], (9, 10_000, 99), "nodes"),
        (["X -> X | Y"], (9, 50, 99), "settling"),
        (["X -> X | /x (L{x} | L{x})"], (9, 2000, 3000), "settling"),
    ],
)
def test_endless_settling_is_stopped(engine, rules, limits, stopped):
    assert settled("X", *rules, engine=engine, limits=limits).stopped == stopped


def test_a_long_settling_of_small_steps_may_use_the_whole_limit():
    assert settled("par(3000, X)", "X -> Y", limits=(9, 3000, 3000)).stopped is None


def test_endless_nesting_is_stopped():
    assert Run(model("X", "X -[1.0]-> A.X")).stopped == "depth"


@both_engines
@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize(
    ("start", "rules", "accused"),
    [
        ("X | A.1 | B.1", ["X | A.1 -> A.X", "X | B.1 -> B.X"], True),
        ("X | L{a} | L{b}", ["X | L{x} -> K{x}"], True),
        ("M{a,b}", ["M{x,y} -> L{x} | K{y}"], True),
        ("X | /a /b (L{a} | L{b} | H{a}.1 | H{b}.1)", ["X | L{x} -> K{x}"], False),
        ("L{a} | L{b} | X", ["L{x} -> K{x}", "X -> Y"], False),
    ],
)
def test_order_dependence_is_found_only_where_it_is(engine, thorough, start, rules, accused):
    run = settled(start, *rules, engine=engine, thorough=thorough)
    assert [found.endless for found in run.prober.divergences.values()] == [False] * accused


def test_another_order_that_never_ends_is_reported_as_such():
    run = settled("X", "X -> A.1", "X -> Y", "Y -> Y", thorough=True)
    assert [found.endless for found in run.prober.divergences.values()] == [True]
    assert [run.definition.catalogue.instances[index].name for index in run.prober.applied] == ["r0"]
