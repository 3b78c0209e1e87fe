"""The forest engine's shortcuts, against the graph engine, which has none of them.

BIG2PRISM_EXAMPLES=5000 makes a long run of it.
"""

import os
from math import comb, factorial
from operator import add
from random import Random
from zlib import crc32

import pytest

from big2prism_runtime.graph.engine import GraphEngine
from big2prism_runtime.priority import make_engine
from big2prism_runtime.symmetry import state_key
from runtime.exploring import Run, counts, model, strained_engine
from runtime.model_text import model_text
from runtime.random_models import random_model

EXAMPLES = int(os.environ.get("BIG2PRISM_EXAMPLES", "25"))
both = pytest.mark.parametrize("engine", [make_engine, strained_engine])


def rows_by_state(run, palette, symmetry):
    keys = [state_key(run.space.bigraph(state), palette, not symmetry) for state in range(run.known)]
    assert len(set(keys)) == len(keys)
    return {
        keys[state]: (
            run.labels(state),
            run.counts(state),
            {(rule, keys[target]): count for (rule, target), count in run.row(state).items()},
        )
        for state in range(run.expanded)
    }


def assert_agreement(text, symmetry=False, limits=(40, 30, 200)):
    """Returns the number of states that all engines have expanded."""
    palette = {}
    runs = [Run(text, engine, symmetry, limits=limits) for engine in (GraphEngine, make_engine, strained_engine)]
    expected, *others = [rows_by_state(run, palette, symmetry) for run in runs]
    for rows in others:
        assert runs[0].stopped or set(rows) == set(expected), text
        assert all(rows[key] == expected[key] for key in rows if key in expected), text
    return len(set(expected).intersection(*others))


def test_random_models():
    compared = 0
    for seed in range(EXAMPLES):
        random = Random(seed)
        compared += assert_agreement(model_text(random_model(random), random), seed % 3 == 0, (12, 30, 30))
    assert compared > 2 * EXAMPLES


PARTS = ["L{x}", "K{x}", "L{y}", "M{x,y}", "M{x,z}", "N{y,z}", "A.id", "A.(L{x} | id)", "H{x}.id", "H{y}.id", "X"]
GROUND = ["L{a}", "K{a}", "L{b}", "M{a,b}", "M{b,c}", "N{a,c}", "A.X", "A.Y", "A.L{a}", "H{a}.X", "H{b}.1", "H{a}.Y"]
SEALED = [
    "X",
    "/a (L{a} | K{a})",
    "/a (L{a} | L{a})",
    "/a H{a}.L{a}",
    "/a A.(L{a} | L{a})",
    "/a /b (M{a,b} | M{a,b})",
    "/a (M{a,b} | K{a})",
]
SWAPPED = str.maketrans("LKMNAB", "KLNMBA")


def symmetric_model(random):
    """Random models seldom have like siblings in a redex, or many like parts in a state."""
    parts = random.choices(random.sample(PARTS, 2), k=random.randint(2, 4))
    changed = [part.translate(SWAPPED) if random.random() < 0.7 else part for part in parts]
    names = sorted({name for name in "xyz" if name in "".join(parts)})
    closed = "".join(f"/{name} " for name in names if random.random() < 0.2)
    between = ["", *random.choices([" | ", " | ", ") || ("], k=len(parts) - 1)]
    redex, reactum = [f"{closed}(({''.join(map(add, between, side))}))" for side in (parts, changed)]
    ground = " | ".join(random.choices(GROUND, k=random.randint(3, 8)))
    closures = "".join(f"/{name} " for name in "abc" if name in ground and random.random() < 0.5)
    copies = " | ".join(f"par({random.choice([1, 2, 9])}, {part})" for part in random.sample(SEALED, 2))
    return model(f"{closures}({ground}) | {copies}", f"{redex} -[1.0]-> {reactum}", predicate=redex)


def test_symmetric_models():
    compared = [
        assert_agreement(symmetric_model(Random(seed)), seed % 3 == 0, (12, 30, 99)) for seed in range(EXAMPLES)
    ]
    assert sum(compared) > EXAMPLES


@pytest.mark.parametrize("pattern", ["(A.id | M{x,y}) || (A.id | A.id)", "(A.id | A.id) || (A.id | M{x,y})"])
def test_like_nodes_of_a_later_region_in_an_orbit(pattern):
    run = Run(model("A.1 | par(2, /a A.(L{a} | L{a})) | M{a,b}", "X -[1.0]-> Y", predicate=pattern))
    assert run.counts(0) == {("p", ()): 3}


BIND = "/x L{x} | /y K{y} -[1.0]-> /z (L{z} | K{z})"
PAIRS = "par(7, /x (L{x} | K{x}))"


@pytest.mark.parametrize(
    ("start", "rules"),
    [
        ("par(9, /x L{x} | /x K{x})", [BIND, "/z (L{z} | K{z}) -[1.0]-> /x L{x} | /y K{y}"]),
        (f"A.{PAIRS} | B.{PAIRS}", ["A.id | B.id -[1.0]-> A.1 | B.(id | id)", "B.(L{x} | id) -[1.0]-> B.(K{x} | id)"]),
        (f"A.{PAIRS} | A.{PAIRS}", ["A.id -[1.0]-> X @ []", "L{x} || L{y} -[1.0]-> K{x} || K{y}"]),
        (f"A.{PAIRS}", ["A.id -[1.0]-> B.(id | id) @ [0, 0]", "/x (L{x} | K{x}) -[1.0]-> X"]),
        (f"par(7, A.{PAIRS})", ["/x (L{x} | K{x}) -[1.0]-> X if !X in ctx"]),
    ],
)
def test_parts_in_reserve(start, rules):
    assert assert_agreement(model(start, *rules, predicate="L{x} | K{x}"), limits=(25, 30, 200)) > 1


def test_binding_in_pairs_keeps_states_small():
    run = Run(model("par(300, /x L{x} | /x K{x})", BIND, predicate="L{x} | K{x}"))
    assert [counts(run, state) for state in range(run.known)] == [[n * n] for n in range(300, 0, -1)] + [[]]
    assert max(len(state.kids) for state in run.space.states) < 50
    assert run.counts(300) == {("p", ()): 300}
    assert run.space.bigraph(300).degrees() == [2] * 300


def siblings(part, count, between=" | "):
    return between.join(part.replace("#", str(index)) for index in range(count))


@both
def test_like_nodes_take_different_siblings_in_one_order(engine):
    redex, reactum = siblings("A.id", 14), siblings("B.id", 14)
    run = Run(model(siblings("A.C(#)", 16), f"{redex} -[1.0]-> {reactum}", predicate=redex), engine)
    assert (counts(run), run.counts(0)) == ([1] * comb(16, 14), {("p", ()): comb(16, 14)})


def test_like_nodes_that_the_rule_treats_differently():
    run = Run(model(siblings("A.C(#)", 12), f"{siblings('A.id', 12)} -[1.0]-> B.id | {siblings('A.id', 11)}"))
    assert counts(run) == [pytest.approx(1 / 12)] * 12


def test_a_redex_with_many_symmetries():
    run = Run(model("par(60, A.X)", f"{siblings('A.id', 40)} -[1.0]-> {siblings('B.id', 40)}"))
    assert counts(run) == [factorial(60) // factorial(20) // factorial(40)]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("Hub{NAMES} -[1.0]-> Off{NAMES}", [1, 1]),
        ("Hub{NAMES} -[1.0]-> LEAVES", [1, 1]),
        ("Hub{NAMES} | LEAVES -[1.0]-> Off{NAMES}", [1]),
        ("Hub{NAMES} || K{x3} -[1.0]-> Off{NAMES} || L{x3}", [1]),
    ],
)
def test_a_node_with_12_ports(rule, expected):
    names, others, leaves = siblings("x#", 12, ","), siblings("y#", 12, ","), siblings("L{x#}", 12)
    rule = rule.replace("NAMES", names).replace("LEAVES", leaves)
    text = model(f"Hub{{{names}}} | Hub{{{others}}} | {leaves} | K{{y5}}", rule, predicate=f"Hub{{{names}}} | {leaves}")
    run = Run(f"atomic ctrl Hub = 12; atomic ctrl Off = 12; {text}", until=1)
    assert (counts(run), run.counts(0), bool(run.labels(0))) == (expected, {("p", ()): 1}, True)


@pytest.mark.parametrize("between", ["|", "||"])
def test_a_walk_over_many_different_siblings(between):
    places = " | ".join(f"A.(L{{e{i}}} | K{{e{i + 1}}}{'' if i else ' | X'})" for i in range(500))
    rule = f"A.(L{{e}} | id) {between} A.(X | K{{e}} | id) -[1.0]-> A.(X | L{{e}} | id) {between} A.(K{{e}} | id)"
    run = Run(model(places, rule))
    assert [list(run.row(state).items()) for state in range(499)] == [[((("r0", ()), n), 1)] for n in range(1, 500)]


def test_many_rules_of_which_one_applies():
    run = Run(model("A.C(0)", *[f"A.C({i}) -[1.0]-> A.C({i + 1})" for i in range(600)], predicate="C(590)"))
    assert (run.known, [state for state in range(601) if run.labels(state)]) == (601, [590])


@pytest.mark.parametrize(
    ("start", "rules", "checksum"),
    [
        (siblings("A.C(#)", 4), ["A.id | A.id -[1.0]-> B.id | B.id", "B.id -[1.0]-> A.id"], 0x79BAB421),
        (
            "/a /b /c (M{a,b} | M{b,c} | M{c,a} | L{a})",
            ["M{x,y} -[1.0]-> N{x,y}", "L{x} || N{x,y} -[1.0]-> L{y} || N{x,y}"],
            0x9338FD49,
        ),
        ("par(4, /x L{x} | /x K{x})", [BIND, "L{x} -[1.0]-> H{x}.1"], 0xD4EAD2B5),
        (f"X | {siblings('A.C(#)', 80)}", ["X | A.id -[1.0]-> B.id", "B.C(7) -[1.0]-> Y"], 0x333047C3),
    ],
)
def test_states_keep_their_numbers(start, rules, checksum):
    """Stored strategies and properties name states by them."""
    assert crc32(repr(Run(model(start, *rules)).space.targets.tolist()).encode()) == checksum
