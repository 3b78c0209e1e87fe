import re
from itertools import combinations
from random import Random

import pytest

import big2prism
from big2prism._drawing.boxes import MOST_BOXES
from big2prism._drawing.pictures import artist_of, bigraph_pictures, initial_picture, state_picture
from big2prism._regression.studies import FOLDER
from big2prism_runtime.bigraph import Bigraph
from drawing.reading import needs_graphviz, pipeline_of, read_state, shapes, svg_texts, texts, wiring_faults
from runtime.exploring import naive_state
from runtime.naive import States

CONTROLS = "ctrl R = 0; ctrl N = 1; ctrl P = 2; atomic ctrl A = 1; atomic ctrl B = 1; atomic fun ctrl S(x) = 0;"


def model(term, start="1"):
    return pipeline_of(f"{CONTROLS} big b = {term}; big start = {start}; begin brs init start; rules = []; end")


def dot_of(term):
    return bigraph_pictures(model(term))["b"].dot


def assert_shows(dot, bigraph):
    assert States([naive_state(bigraph)]).like(read_state(dot)) == {0}
    assert wiring_faults(dot) == []
    for one, other in combinations([shape for shape in shapes(dot, "node", "proxy") if shape.text], 2):
        apart, together = one.centre - other.centre, (one.size + other.size) / 2
        assert abs(apart.real) > together.real or abs(apart.imag) > together.imag


def random_state(chance):
    regions, size, links = chance.randint(1, 3), chance.randint(1, 11), chance.randint(1, 8)
    controls, parents, ports = [], [], []
    for node in range(size):
        arity = chance.choice([0, 1, 1, 1, 2])
        places = range(-regions, chance.choice([0, min(node, 1), node]))
        controls.append(("RNP"[arity], ()))
        parents.append(tuple(chance.sample(places, min(chance.choice([1] * 10 + [0, 2]), len(places)))))
        ports.append(tuple(chance.randrange(links) for _ in range(arity)))
    outer = {f"x{link}": link for link in range(links) if chance.random() < 0.25}
    return Bigraph(regions, controls, parents, ports, [], links, outer, {})


def test_random_states_can_be_read_back_from_their_pictures():
    pipeline, chance = model("1", "/x (N{x}.R.1 | P{x,y}.1) || R.1"), Random(1)
    for _ in range(120):
        state = random_state(chance)
        assert_shows(artist_of(pipeline).state(state, ""), state)


@pytest.mark.parametrize(
    ("term", "stacks"),
    [
        ("par(3, R.1)", []),
        ("par(5, R.1) | R.par(4, R.1)", ["4 ×", "5 ×"]),
        ("par(4, /e A{e})", ["4 ×"]),
        ("/e par(4, A{e})", ["4 ×"]),
        ("par(4, A{x}) | B{x} | A{y}", ["4 ×"]),
        ("/e (par(4, A{e}) | par(4, /f A{f}))", ["4 ×", "4 ×"]),
        ("par(4, /e (A{e} | B{e}))", ["4 ×"]),
        ("par(4, /e (A{e} | A{e} | B{e}))", ["4 ×"]),
        ("/s par(4, /e P{e,s}.A{e})", ["4 ×"]),
        ("par(4, /e P{e,e}.1)", ["4 ×"]),
        ("A{w} | A{x} | A{y} | A{z}", []),
        ("/w /x /y /z (P{w,x}.1 | P{x,y}.1 | P{y,z}.1 | P{z,w}.1)", []),
        ("/w /x /y /z (A{w} | A{x} | A{y} | A{z} | R.(B{w} | P{x,y}.B{z}))", []),
        ("par(2, /e /f P{e,f}.(A{e} | B{f})) | par(2, /e /f P{e,e}.(A{f} | B{f}))", []),
        ("share (A{x} || R.1) by ([{0,1},{}], 2) in (R | N{x})", []),
    ],
)
def test_only_true_copies_are_stacked(term, stacks):
    pipeline = model("1", term)
    dot = initial_picture(pipeline).dot
    assert sorted(texts(dot, "times")) == stacks
    assert_shows(dot, pipeline.definition.system.initial)


def network(edges, closed=True):
    hosts = sorted({host for edge in edges for host in edge})
    ports = [" | ".join(f"A{{e{n}}}" for n, edge in enumerate(edges) if host in edge) for host in hosts]
    term = " | ".join(f"R.(S({host}) | {inside})" for host, inside in zip(hosts, ports, strict=True))
    return "".join(f"/e{n} " * closed for n in range(len(edges))) + f"({term})"


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize(("hosts", "links"), [(6, 15), (10, 15), (14, 24)])
def test_the_wiring_of_a_network_reads_right(hosts, links, closed):
    dot = dot_of(network(Random(hosts).sample(list(combinations(range(hosts), 2)), links), closed))
    assert len(shapes(dot, "port")) == 2 * links and wiring_faults(dot) == []


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*/*.big")), ids=lambda path: path.stem)
def test_the_wiring_of_the_case_studies_reads_right(path):
    study = big2prism.load(path)
    for picture in [*study.rules.values(), *study.bigraphs.values()]:
        assert wiring_faults(picture.dot) == []


def test_the_reading_finds_links_that_mislead():
    dot = dot_of("/x /y (A{x} | B{x} | A{y} | B{y})")
    first, second = re.findall(r'pen -> pen \[pos="(.+?)"', dot)
    faults = " ".join(wiring_faults(dot.replace(second, first)))
    assert all(words in faults for words in ("passes through", "runs with", "in pieces"))


def test_links_too_many_to_follow_are_named_in_the_boxes():
    dot = dot_of(network([(n, (n + step) % 50) for n in range(50) for step in range(1, 8)]))
    ports = [text for text in texts(dot, "node") if text.startswith("A{/")]
    assert not shapes(dot, "port") and len(ports) == 700 and len(set(ports)) == 350


def test_ten_thousand_copies_are_one_stack():
    dot = dot_of("par(10000, /e (A{e} | B{e}))")
    assert texts(dot, "times") == ["10,000 ×"]
    assert len(shapes(dot, "node")) == 2


def test_a_wide_bigraph_says_how_much_is_left_out():
    dot = dot_of(" | ".join(f"S({n})" for n in range(1500)))
    drawn = len(shapes(dot, "node"))
    assert drawn < MOST_BOXES
    assert texts(dot, "rest") == [f"… {1500 - drawn} more places"]


def test_a_link_into_what_is_left_out_does_not_look_loose():
    dot = dot_of(f"/x (A{{x}} | {'R.' * 1000}A{{x}})")
    (rest,) = shapes(dot, "rest")
    assert rest.text == f"… {1002 - len(shapes(dot, 'node'))} more places"
    assert sum(abs(rest.depth_of(port.centre)) < 0.3 for port in shapes(dot, "port")) == 1


def test_outer_names_stand_above_and_inner_names_below():
    dot = dot_of("(N{x} | {idle}) || w/{u,v}")
    (region,) = shapes(dot, "region")
    names = {shape.text: shape for shape in shapes(dot, "name")}
    assert {text for text, shape in names.items() if shape.centre.imag > region.centre.imag} == {"x", "idle", "w"}
    assert names["u, v"].link == names["w"].link != names["x"].link
    assert [port.link for port in shapes(dot, "port")] == [names["x"].link]


def test_a_shared_site_appears_in_each_parent():
    dot = dot_of("split(3)")
    assert texts(dot, "proxy") == ["site 0"] * 3
    assert texts(dot, "site") == ["0"]


def test_a_state_keeps_the_arrangement_of_the_initial_one():
    pipeline = pipeline_of(f"""{CONTROLS}
        react r = N{{y}}.S(0) -> N{{y}}.S(1);
        big start = N{{z}}.S(0) | N{{x}}.S(0) | N{{y}}.S(0);
        begin brs init start; rules = [{{r}}]; end""")
    assert [texts(state_picture(pipeline, state).dot, "name") for state in range(8)] == [["z", "x", "y"]] * 8


@needs_graphviz
def test_graphviz_paints_dashed_regions_grey_sites_and_green_links():
    svg = bigraph_pictures(model("N{x}.(S(1) | id) || 1"))["b"].svg()
    groups = svg.split("<g ")
    assert [("stroke-dasharray" in group) for group in groups if "region" in group] == [True, True]
    assert [('fill="#d1d5db"' in group) for group in groups if "site" in group] == [True]
    assert [('stroke="#1a9641"' in group) for group in groups if "edge link" in group] == [True]
    assert sorted(svg_texts(svg)) == ["0", "0", "1", "N", "S(1)", "b", "x"]


@needs_graphviz
def test_the_empty_bigraph_is_drawn():
    assert svg_texts(bigraph_pictures(model("0"))["b"].svg()) == ["b", "nothing"]
