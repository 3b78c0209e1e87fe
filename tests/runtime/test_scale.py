"""States that are deep, wide or highly symmetric. A blow-up would keep these from ever ending."""

from math import comb

import pytest

from big2prism_runtime.graph.engine import GraphEngine
from big2prism_runtime.priority import make_engine
from runtime.exploring import Run, counts, model

SHARED = "(share Y by ([{0,1}], 2) in (A | B))"


def ring(size):
    closures = " ".join(f"/e{i}" for i in range(size))
    return f"{closures} ({' | '.join(f'M{{e{i},e{(i + 1) % size}}}' for i in range(size))})"


@pytest.mark.parametrize("bottom", ["1", SHARED])
def test_a_state_nested_1000_deep(bottom):
    start = f"/x (K{{x}} | {'H{x}.' * 1000}(L{{x}} | {bottom}))"
    run = Run(model(start, "L{x} || K{x} -[1.0]-> K{x} || K{x}", predicate="H{x}.(K{x} | id)"))
    assert (run.stopped, run.known) == (None, 2)
    assert [bool(run.labels(state)) for state in (0, 1)] == [False, True]
    assert run.space.bigraph(1).depth() > 1000


@pytest.mark.parametrize("extra", ["1", SHARED])
def test_10000_identical_siblings_are_counted(extra):
    run = Run(model(f"par(10000, X) | /x L{{x}} | {extra}", "X | X | X | L{x} -[1.0]-> K{x}"))
    assert (run.known, counts(run)) == (2, [comb(10000, 3)])


def test_10000_different_siblings():
    start = " | ".join(f"C({i})" for i in range(10000))
    run = Run(model(start, "C(17) | C(9000) -[1.0]-> X", predicate="X | C(9999)"))
    assert (run.known, counts(run), bool(run.labels(1))) == (2, [1], True)


def test_10000_siblings_in_linked_pairs():
    run = Run(model("X | par(5000, /x (L{x} | L{x}))", "L{x} | X -[1.0]-> K{x}"))
    assert (run.known, counts(run)) == (2, [10000])


def test_30_linked_pairs_are_as_good_as_three_counters():
    run = Run(model("par(30, /x (L{x} | L{x}))", "L{x} -[1.0]-> K{x}", predicate="par(10, /x (K{x} | K{x}))"))
    assert run.known == comb(32, 2)
    assert sum(bool(run.labels(state)) for state in range(run.known)) == comb(22, 2)
    assert (counts(run, 0), counts(run, 1)) == ([60], [1, 58])


def test_a_redex_of_many_linked_pairs():
    run = Run(model("A.par(30, /x (L{x} | K{x}))", "A.(id | par(8, /x (L{x} | K{x}))) -[1.0]-> A"))
    assert [counts(run, state) for state in range(run.known)] == [[comb(n, 8)] for n in (30, 22, 14)] + [[]]


@pytest.mark.parametrize("engine", [make_engine, GraphEngine])
def test_a_ring_of_30_has_a_state_for_each_bracelet(engine):
    run = Run(model(ring(30), "M{x,y} -[1.0]-> N{x,y} if !(N{a,b} || N{c,d}) in ctx"), engine)
    assert run.known == 1 + 1 + 15
    assert (counts(run, 0), counts(run, 1)) == ([30], [1] + [2] * 14)


@pytest.mark.parametrize(("engine", "vertices", "graphs"), [(make_engine, 6, 156), (GraphEngine, 5, 34)])
def test_adding_edges_finds_each_unlabelled_graph_once(engine, vertices, graphs):
    """Refinement cannot tell regular graphs apart, such as a hexagon and two triangles."""
    slots = " | ".join(f"M{{v{a},v{b}}}" for a in range(vertices) for b in range(a))
    closures = " ".join(f"/v{v}" for v in range(vertices))
    assert Run(model(f"{closures} ({slots})", "M{x,y} -[1.0]-> N{x,y}"), engine).known == graphs


def test_a_family_costs_only_the_instances_that_match():
    run = Run("""
        ctrl A = 0; ctrl B = 0; atomic fun ctrl C(n) = 0;
        fun react r(i, j) = A.C(i) | B.C(j) -[1.0]-> A.C(j) | B.C(i + 1);
        big start = A.C(0) | B.C(999_990);
        begin sbrs int i, j = [0:1:1_000_000]; init start; rules = [{r(i, j)}]; end""")
    assert (run.known, len(run.definition.catalogue.instances)) == (23, 22)


def test_settling_does_not_list_the_matches_at_every_level():
    run = Run(model("A." * 400 + "X", "A -> B", predicate="B.B.id", brackets="()"), limits=(9, 10**5, 999))
    assert (run.stopped, bool(run.labels(0))) == (None, True)
    assert {name for name, _ in run.space.bigraph(0).controls} == {"B", "X"}
