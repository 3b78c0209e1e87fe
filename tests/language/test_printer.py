"""A state's term parses back to that state."""

import math
import random
from fractions import Fraction

import pytest

from big2prism._base.limits import heavy_work
from big2prism._language.printer import term_text
from big2prism_runtime.bigraph import Bigraph
from language.reading import MODELS, define, explored, model
from runtime.exploring import naive_state
from runtime.naive import States

DECLARED = define(model()).scope.controls
# The printer's own names for closed links are among them.
NAMES = ["x0", "x1", "e0", "e1", "a'"]
NUMBERS = [0, -1, 10**30, math.inf, Fraction(-7, 3), Fraction(5, 4), Fraction(1, 2**2000), Fraction(-1, 10**40)]
STRINGS = ["", "0", "# | ;", "\u00e9 \u2212 \u2019 \u201c", "/x"]


def random_state(rng, sharing):
    regions, links = rng.randint(0 if sharing else 1, 3), rng.randint(1, 5)
    holders = [~region for region in range(regions)]
    controls, parents, ports = [], [], []
    for node in range(rng.randint(0, 7)):
        declaration = DECLARED[rng.choice(["Box", "Box", "Hub", "Hub", "A", "L", "M", "N", "P"])]
        controls.append((declaration.name, tuple(rng.choice(NUMBERS + STRINGS) for _ in declaration.formals)))
        ports.append(tuple(rng.randrange(links) for _ in range(declaration.arity)))
        parents.append(tuple(sorted(rng.sample(holders, rng.randint(0, min(3, len(holders))) if sharing else 1))))
        holders += [] if declaration.atomic else [node]
    names = rng.sample(NAMES, rng.randint(0, links))
    return Bigraph(regions, controls, parents, ports, [], links, {name: link for link, name in enumerate(names)}, {})


def comparable(state):
    """The naive test sorts controls, which numbers and strings together would not allow."""
    controls = [(name, tuple(map(repr, arguments))) for name, arguments in state.controls]
    return naive_state(Bigraph(state.regions, controls, state.parents, state.ports, [], state.links, state.outer, {}))


def assert_same(state, again):
    assert again.outer.keys() == state.outer.keys()
    assert States([comparable(state)]).like(comparable(again))


@pytest.mark.parametrize("sharing", [False, True])
def test_random_states_parse_back(sharing):
    rng = random.Random(1)
    for _ in range(200):
        state = random_state(rng, sharing)
        assert_same(state, define(model(start=term_text(state, DECLARED))).system.initial)


@pytest.mark.parametrize("name", ["conditions", "copies-share-links", "lookalike-link-graphs", "idle-edges-vanish"])
def test_explored_states_parse_back(name):
    text = (MODELS / "semantics" / f"{name}.big").read_text()
    chain = explored(text).chain
    for state in range(chain.size):
        again = define(text.replace("begin", f"big s = {chain.term(state)}; begin")).system.initial
        assert_same(chain.space.bigraph(state), again)


def test_equal_siblings_are_counted():
    state = define(model(start="Box.par(50, /x L{x}) | par(4, Box.A)")).system.initial
    assert term_text(state, DECLARED) == "par(4, Box.A) | Box.par(50, /x0 L{x0})"


@pytest.mark.parametrize("bottom", ["A", "(share A by split in (Box | Box))"])
def test_a_state_at_the_depth_limit_parses_back(bottom):
    state = define(model(start="/x Hub{x}.(C | " * 1998 + bottom + ")" * 1998)).system.initial
    with heavy_work():
        again = define(model(start=term_text(state, DECLARED))).system.initial
    assert (again.depth(), len(again.controls), again.links) == (state.depth(), len(state.controls), state.links)
