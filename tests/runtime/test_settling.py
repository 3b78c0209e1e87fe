"""Instantaneous classes that do not end, or whose result depends on their order."""

import pytest

from big2prism_runtime.confluence import settled_initial
from big2prism_runtime.graph.engine import GraphEngine
from big2prism_runtime.priority import make_engine
from big2prism_runtime.system import Limits, System
from runtime.exploring import Run, model, naive_state
from runtime.naive import States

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
    ],
)
def test_endless_settling_is_stopped(engine, rules, limits, stopped):
    assert settled("X", *rules, engine=engine, limits=limits).stopped == stopped


@both_engines
def test_steps_in_a_large_state_count_as_several(engine):
    text = model("Y", "X -> X | /x (L{x} | L{x})", "Y -[1.0]-> X").replace("{r0, r1}", "(r0), {r1}")
    assert Run(text, engine, limits=(9, 2000, 3000)).stopped == "settling"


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


def settled_term(start, *rules, **options):
    run = settled(start, *rules, **options)
    return States([naive_state(run.space.bigraph(0))]), run


def is_state(states, term):
    return bool(states.like(naive_state(settled(term, "C(-1) -> C(-1)").space.bigraph(0))))


@both_engines
@pytest.mark.parametrize(
    ("start", "rule", "result"),
    [
        ("X | L{b} | L{a}", "X | L{x} -> K{x}", "K{b} | L{a}"),
        ("X | L{a} | L{b}", "X | L{x} -> K{x}", "K{a} | L{b}"),
        ("A.B.L{b} | L{a} | X", "X || L{x} -> 1 || K{x}", "A.B.K{b} | L{a}"),
        ("K{a} | L{b} | K{b} | L{a} | X", "L{x} | K{x} | X -> N{x,x}", "N{a,a} | L{b} | K{b}"),
        ("X | A.C(3) | A.C(1) | A.C(2)", "X | A | A -> B.(id | id)", "B.(C(3) | C(1)) | A.C(2)"),
    ],
)
def test_the_initial_state_settles_in_written_order(engine, start, rule, result):
    states, run = settled_term(start, rule, engine=engine)
    assert is_state(states, result)
    (found,) = run.prober.divergences.values()
    assert states.like(naive_state(found.usual)) and not states.like(naive_state(found.alternative))


def test_a_long_queue_is_filled_in_written_order_without_searching():
    orders = "par(i in [1:1:400], A.C((7 * i) % 401))"
    system = Run(model(f"B.1 | {orders}", "A | B -> B.(id | /x H{x})", brackets="()"), until=0).definition.system
    state, _ = settled_initial(system, Limits(9, 400, 9999), lambda steps: None)
    assert [arguments for name, arguments in state.controls if name == "C"] == [
        (7 * i % 401,) for i in range(400, 0, -1)
    ]


def test_a_long_settling_reports_its_progress():
    system = Run(model("Y", "X -> Y", brackets="()")).definition.system
    system = System(Run(model("par(5000, X)", "Y -[1.0]-> Y")).definition.system.initial, system.classes, [])
    heard = []
    settled_initial(system, Limits(9, 5000, 5000), heard.append)
    assert heard == [2048, 4096]
