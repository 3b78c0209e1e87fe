"""Corners of the semantics, worked out by hand."""

from fractions import Fraction

import pytest

from big2prism_runtime.graph.engine import GraphEngine
from big2prism_runtime.priority import make_engine
from runtime.exploring import Run, counts, model


@pytest.mark.parametrize("engine", [make_engine, GraphEngine])
@pytest.mark.parametrize(
    ("start", "rule", "expected"),
    [
        ("/a /b M{a,b}", "/r M{r,x} -[1.0]-> L{x}", [2]),
        ("/a /b M{a,b}", "M{r,x} -[1.0]-> L{x} | {r}", [1]),
        ("/a /b M{a,b}", "/r /x M{r,x} -[1.0]-> X", [1]),
        ("/a /b (M{a,b} | N{a,b})", "/r (M{r,x} | N{r,x}) -[1.0]-> L{x}", [2]),
        ("/a /b (M{a,b} | N{a,b} | L{b})", "/r (M{r,x} | N{r,x}) -[1.0]-> L{x}", [1]),
        ("M{a,b}", "M{x,y} -[1.0]-> L{x} | K{y}", [Fraction(1, 2)] * 2),
    ],
)
def test_closed_links_are_part_of_an_occurrence_and_open_names_share_it(engine, start, rule, expected):
    assert counts(Run(model(start, rule), engine)) == expected


@pytest.mark.parametrize(
    ("start", "occurrences"), [("/a H{a}.L{a}", [1]), ("/a (H{a}.L{a} | K{a})", []), ("H{a}.1", [])]
)
def test_a_closed_link_with_an_inner_name_reaches_only_into_the_parameter(start, occurrences):
    rule = "/x (H{x} || x/{i}) -[1.0]-> /x (A.(K{x} | id) || x/{i})"
    run = Run(model(start, rule))
    assert counts(run) == occurrences
    assert not occurrences or run.space.bigraph(1).degrees() == [2]


@pytest.mark.parametrize("reactum", ["A.id | H{x}.id", "H{x}.id | A.id"])
def test_each_use_of_a_copied_site_gets_its_own_copy_of_a_shared_node(reactum):
    run = Run(model("share Y by ([{0,1}], 2) in (H{a} | B)", f"H{{x}} -[1.0]-> {reactum} @ [0, 0]"), limits=(2, 9, 99))
    state = run.states()[1]
    holders = [[state.nodes[p].control[0] for p in n.parents] for n in state.nodes.values() if n.control[0] == "Y"]
    assert sorted(holders) == [["A"], ["B"], ["H"]]


@pytest.mark.parametrize("engine", [make_engine, GraphEngine])
def test_the_context_has_a_hole_where_the_match_was(engine):
    assert counts(Run(model("A.X | B.A.1", "X || B -[1.0]-> Y || B if A.1 in ctx"), engine)) == []
    assert counts(Run(model("A.X | B.A.1", "X || B -[1.0]-> Y || B if A.id in ctx"), engine)) == [1]


@pytest.mark.parametrize("engine", [make_engine, GraphEngine])
def test_like_parts_on_different_links_are_not_twins(engine):
    part = "/own (M{{own,{0}}} | L{{own}})"
    start = f"/a /b (K{{a}} | H{{b}}.1 | {part.format('a')} | {part.format('a')} | {part.format('b')} | X)"
    assert counts(Run(model(start, "X | L{x} -[1.0]-> K{x}"), engine)) == [1, 2]
