"""A concrete check must never contradict a proved region, a bound or a closed form."""

import math
import random
from contextlib import closing
from fractions import Fraction

import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import big2prism
from big2prism._checkers.storm.client import start_storm
from big2prism._checkers.storm.engine import StormEngine
from big2prism._checking.checker import Checker
from big2prism._jobs.child import NO_DEADLINE
from big2prism._markov.intervals import centre, corners, point_box
from big2prism._markov.layout import Layout
from big2prism._markov.resolver import Resolver
from big2prism._markov.weighted import weigh
from big2prism._properties.collection import Properties
from big2prism._synthesis.bounds import Bounds
from models import RandomModel, with_directions

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

RATIONAL = ("w", "w^2", "1 - p", "p", "1.0", "2.0", "3 * w * p", "1 / w", "(w - 2)^2 + 0.5", "p * (1 - p)")
WEIGHTS = (*RATIONAL, "abs(w - 1) + p")
REWARDS = ("1.0", "w", "1 - p", "w^2")
BOX = {"w": (0.5, 3), "p": (0.2, 0.8)}

UNBOUNDED = ['P#@ [ F "b" ]', 'P#@ [ "a" U "b" ]', 'P#@ [ G "a" ]', 'R#@ [ F "b" ]', 'S#@ [ "a" ]', "R#@ [ S ]"]
UNBOUNDED += ['P#@ [ X "a" ]', 'R{"steps"}#@ [ F "b" | "deadlock" ]', "R#@ [ C ]"]
BOUNDED = ['P#@ [ F<=4 "b" ]', 'P#@ [ G<=3 "a" ]', 'P#@ [ "a" U[1,3] "b" ]', 'P#@ [ "a" U>=2 "b" ]']
BOUNDED += ["R#@ [ C<=4 ]", "R#@ [ I=2 ]"]

shares = st.fractions(0, 1, max_denominator=16)


def queries(kind):
    return with_directions(kind, UNBOUNDED + BOUNDED * (kind != "ctmc"))


def model_of(seed, kind, weights):
    text = "float w; float p;\n" + RandomModel(seed, kind, weights, REWARDS).big()
    return big2prism.loads(text, parameters=BOX)


def most_varied(model, candidates):
    """The query whose value differs most across the box, and a value that it takes."""
    results = model.check([query.replace("@", "=?") for query in candidates], {"w": [0.6, 2.9], "p": [0.3, 0.7]})
    samples = {q: [r.value for r in results[4 * n : 4 * n + 4]] for n, q in enumerate(candidates)}
    finite = {query: values for query, values in samples.items() if max(values) < math.inf}
    query = max(finite, key=lambda q: min(max(finite[q]) - min(finite[q]), 0.02), default=None)
    return (query, sum(finite[query]) / 4) if query else (candidates[0], 0.5)


def concrete_values(model, query, points):
    """Each point is given by its own constants, so that one call checks them all."""
    values = {name: sorted({point[name] for point in points}) for name in BOX}
    results = model.check(query.replace("@", "=?"), values, exact=True)
    by_point = {tuple(result.constants.values()): result.value for result in results}
    return [by_point[tuple(point[name] for name in BOX)] for point in points]


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6), data=st.data())
def test_points_from_proved_regions_agree_with_a_concrete_check(kind, seed, data):
    model = model_of(seed, kind, WEIGHTS)
    query, threshold = most_varied(model, data.draw(st.permutations(queries(kind)))[:6])
    threshold, relation = Fraction(f"{threshold:.4f}"), data.draw(st.sampled_from(["<=", ">"]))
    result = model.synth(query.replace("@", f"{relation}{threshold}"), coverage=0.7)
    assert not result.sampled
    proved = [region for region in result.regions if region.verdict != "unknown"]
    regions = data.draw(st.permutations(proved))[:8]
    points = [
        {n: Fraction(str(a)) + data.draw(shares) * (Fraction(str(b)) - Fraction(str(a))) for n, (a, b) in r.box.items()}
        for r in regions
    ]
    for region, value in zip(regions, concrete_values(model, query, points) if points else [], strict=True):
        assert ((value <= threshold) == (relation == "<=")) == (region.verdict == "holds")


@pytest.fixture(scope="module")
def storm():
    with start_storm(NO_DEADLINE) as bounding, closing(StormEngine(NO_DEADLINE)) as checking:
        yield bounding, checking


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
@settings(max_examples=12, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6))
def test_the_bounds_of_every_query_enclose_its_exact_values(storm, kind, seed):
    chance, pipeline = random.Random(seed), model_of(seed, kind, WEIGHTS)._pipeline
    ticks = {name: [low + (high - low) * n / 16 for n in range(17)] for name, (low, high) in pipeline.ranges.items()}
    box = {name: tuple(sorted(chance.sample(values, 2))) for name, values in ticks.items()}
    points = [*corners(box), centre(box)]
    properties = Properties([query.replace("@", "=?") for query in queries(kind)])
    formulas = [Resolver(properties, pipeline, {}).resolve(p.formula) for p in properties.properties]
    layout = Layout(pipeline.chain)
    checkers = [Checker(layout, weigh(pipeline.chain, point), storm[1], exact=True) for point in points]
    for formula, *values in zip(formulas, *(checker.initial_values(formulas) for checker in checkers), strict=True):
        bounds = Bounds(checkers[0], formula, lambda: storm[0], NO_DEADLINE)
        assert bounds.bound(box, upper=False) <= min(values) and max(values) <= bounds.bound(box, upper=True)
        at_centre = [bounds.bound(point_box(points[-1]), upper) for upper in (False, True)]
        assert at_centre == pytest.approx([float(values[-1])] * 2, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("kind, seed", [("dtmc", 11), ("mdp", 13)])
def test_no_point_beats_the_optimum_by_more_than_its_gap(kind, seed):
    model = model_of(seed, kind, WEIGHTS)
    query, _ = most_varied(model, queries(kind)[seed % 5 :])
    grid = {"w": [0.5 + n / 4 for n in range(11)], "p": [0.2, 0.35, 0.5, 0.65, 0.8]}
    values = [result.value for result in model.check(query.replace("@", "=?"), grid)]
    most = model.maximize(query.replace("@", "=?"), precision=0.05)
    assert max(values) - min(values) > 0.001
    assert max(values) <= most.value + most.gap + 1e-9 and most.gap <= 0.051 * most.value


@pytest.mark.parametrize("kind, seed", [("dtmc", 11), ("ctmc", 12)])
def test_closed_forms_agree_with_exact_checks(kind, seed):
    model = model_of(seed, kind, RATIONAL)
    formulas = [query.replace("@", "=?") for query in queries(kind)]
    point = {"w": Fraction(7, 5), "p": Fraction(1, 3)}
    symbols = {sympy.Symbol(name): sympy.Rational(value) for name, value in point.items()}
    found = [form.function.xreplace(symbols) for form in model.solve(formulas, timeout=None)]
    assert found == [sympy.S(result.value) for result in model.check(formulas, point, exact=True)]
