"""A concrete check must never contradict a proved region, a bound or a closed form."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import big2prism
from big2prism._checkers.storm.engine import StormEngine
from big2prism._checking.checker import Checker
from big2prism._checking.formulas import Formulas
from big2prism._jobs.child import NO_DEADLINE
from big2prism._markov.layout import Layout
from big2prism._markov.resolver import Resolver
from big2prism._markov.weighted import weigh
from big2prism._properties.collection import Properties
from big2prism._synthesis import corners, linear
from big2prism._synthesis.bounds import Bounds
from big2prism._synthesis.boxes import exact_point, whole_box
from models import RandomModel, with_directions

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

RATIONAL = ("w", "w^2", "1 - p", "p", "1.0", "2.0", "3 * w * p", "1 / w", "(w - 2)^2 + 0.5", "p * (1 - p)")
WEIGHTS = (*RATIONAL, "abs(w - 1) + p", "sqrt(w) * exp(-p)", "max(w, 3 * p)", "log(1 + w)")
JUMPING = ("floor(w) + p", "w % 1 + p", "ceil(3 * p)", "2 ^ w", "min(w, 1)")
REWARDS = ("1.0", "w", "1 - p", "w^2")
BOX = {"w": (0.5, 3), "p": (0.2, 0.8)}

UNBOUNDED = ['P#@ [ F "b" ]', 'P#@ [ "a" U "b" ]', 'P#@ [ G "a" ]', 'R#@ [ F "b" ]', 'S#@ [ "a" ]', "R#@ [ S ]"]
UNBOUNDED += ['P#@ [ X "a" ]', 'R{"steps"}#@ [ F "b" | "deadlock" ]', "R#@ [ C ]", 'R#@ [ F (X "b") ]']
UNBOUNDED += ['P#@ [ "a" U (X "b") ]', 'R{"count:a"}#@ [ F count("b") > 0 ]', 'R{"mixed"}#@ [ F "b" | "deadlock" ]']
UNBOUNDED += ['R{"mixed"}#@ [ S ]']
BOUNDED = ['P#@ [ F<=4 "b" ]', 'P#@ [ G<=3 "a" ]', 'P#@ [ "a" U[1,3] "b" ]', 'P#@ [ "a" U>=2 "b" ]']
BOUNDED += ['R{"declared"}#@ [ C<=4 ]', 'R{"declared"}#@ [ I=2 ]', 'R{"mixed"}#@ [ C<=70 ]']
KINDS = ["dtmc", "ctmc", "mdp"]


def queries(kind):
    return with_directions(kind, UNBOUNDED + BOUNDED)


def is_timed(kind, query):
    return kind == "ctmc" and query in with_directions(kind, BOUNDED)


def rule_rewards(source):
    """So rules of one choice earn different amounts."""
    rules = [(state, action, target) for (state, action), steps in source.choices.items() for target in steps]
    return {rule: REWARDS[number % 4] for number, rule in enumerate(rules[::2])}


def model_of(source):
    items = ", ".join(f"rule r{s}{a}{t}[{amount}]" for (s, a, t), amount in rule_rewards(source).items())
    text = source.big().removesuffix("end") + f"rewards mixed = {{ each a[p], {items} }}; end"
    return big2prism.loads("float w; float p;\n" + text, parameters=BOX)


def by_matrix_exponential(source, query, point):
    """The time-bounded queries, straight from the table of rates, to 30 digits."""

    def number(text):
        return mpmath.mpf(sympy.N(sympy.sympify(text, {"max": sympy.Max}, rational=True).subs(point), 40))

    size, (a, b), everything = source.size, source.labels.values(), set(range(source.size))
    rates = {(s, t): number(weight) for (s, _), steps in source.choices.items() for t, weight in steps.items()}

    def evolve(values, time, moving, earned=lambda state: 0):
        generator = mpmath.zeros(size + 1)
        for (state, target), rate in rates.items():
            generator[state, target] += rate * (state in moving)
            generator[state, state] -= rate * (state in moving)
        for state in everything:
            generator[state, size] = earned(state)
        return list(mpmath.expm(generator * time) * mpmath.matrix([*map(values, range(size)), 1]))

    def until(through, goal, delay, time):
        later = evolve(lambda state: int(state in goal), time, through - goal)
        return evolve(lambda state: later[state] * (state in through), delay, through)[0] if delay else later[0]

    def declared(state):
        return number(source.state_rewards.get(state, "0"))

    def mixed(state):
        firing = [rates[s, t] * number(amount) for (s, _, t), amount in rule_rewards(source).items() if s == state]
        return number("p") * (state in a) + sum(firing)

    answers = [
        lambda: until(everything, b, 0, 4),
        lambda: 1 - until(everything, everything - a, 0, 3),
        lambda: until(a, b, 1, 2),
        lambda: until(a, b, 2, 10**12),
        lambda: evolve(lambda state: 0, 4, everything, declared)[0],
        lambda: evolve(declared, 2, everything)[0],
        lambda: evolve(lambda state: 0, 70, everything, mixed)[0],
    ]
    with mpmath.workdps(30):
        return float(answers[with_directions("ctmc", BOUNDED).index(query)]())


@pytest.fixture(scope="module")
def engine():
    engine = StormEngine(NO_DEADLINE)
    yield engine
    engine.close()


class Case:
    def __init__(self, seed, kind, engine, weights=WEIGHTS):
        self.source = RandomModel(seed, kind, weights, REWARDS)
        self.model, self._engine = model_of(self.source), engine
        self.pipeline = self.model._pipeline
        self.layout = Layout(self.pipeline.chain)

    def formula(self, query):
        properties = Properties(query.replace("@", "=?"))
        return Resolver(properties, self.pipeline, {}).resolve(properties.properties[0].formula)

    def value(self, query, point):
        if is_timed(self.source.kind, query):
            return by_matrix_exponential(self.source, query, point)
        checker = Checker(self.layout, weigh(self.pipeline.chain, point), self._engine, exact=True)
        return checker.initial_values([self.formula(query)])[0]

    def most_varied(self, candidates):
        """A query whose value differs across the box, if any does, and a value between."""
        for query in candidates:
            one, other = (
                self.value(query, exact_point(np.array(s), self.pipeline.ranges)) for s in ([0, 1], [1, 0.25])
            )
            if 0.02 < abs(one - other) < math.inf:
                return query, (one + other) / 2
        return candidates[0], 0.123


def require_enclosed(case, query, chance):
    """On a wide box, a narrow one and a point."""
    ranges = case.pipeline.ranges
    bounds = Bounds(Formulas(case.layout), case.formula(query), ranges, NO_DEADLINE)
    lengths = np.array([[0.5], [1 / 32], [0]])
    low = np.array([[chance.randrange(17) / 32 for _ in ranges] for _ in lengths])
    boxes = whole_box([bounds.symbols]).only(np.zeros(3, dtype=int))._replace(low=low, high=low + lengths)
    estimate = bounds.estimate(boxes, lambda low, high: np.zeros(len(low), dtype=bool), NO_DEADLINE)
    for box, length in enumerate(lengths):
        start = np.array([chance.choice([0, 0.375]) for _ in ranges])
        step = np.eye(2)[side := chance.randrange(2)] * 0.625
        shares = [low[box] + length * place for place in ((start, start + step) if length else (start,))]
        values = [case.value(query, exact_point(share, ranges)) for share in shares]
        # The oracle's own error, which is far below the margins for rounding.
        error = 1e-18 * is_timed(case.source.kind, query)
        assert estimate.low[box] - error <= min(values) and max(values) <= estimate.high[box] + error, query
        if values[0] != values[-1]:
            assert estimate.boxes.signs[box, 0, side] * (values[-1] - values[0]) >= -1e-15, query
    if not any(weight in JUMPING for steps in case.source.choices.values() for weight in steps.values()):
        assert [estimate.low[-1], estimate.high[-1]] == pytest.approx([float(values[0])] * 2, 1e-7, 1e-7), query


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6))
def test_bounds_enclose_exact_values_and_monotonicity_is_true(engine, kind, seed):
    case, chance = Case(seed, kind, engine), random.Random(seed)
    for query in chance.sample(queries(kind), 8):
        require_enclosed(case, query, chance)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_as_well_when_equations_are_solved_by_iteration(engine, kind, monkeypatch):
    monkeypatch.setattr(linear, "_MOST_FILL", -1)
    case = Case(11, kind, engine)
    for query in with_directions(kind, UNBOUNDED[:6])[::2]:
        require_enclosed(case, query, random.Random(1))


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_for_weights_that_jump(engine, kind):
    case = Case(13, kind, engine, JUMPING)
    for query in with_directions(kind, UNBOUNDED[:6])[1::2]:
        require_enclosed(case, query, random.Random(2))


@pytest.mark.parametrize("most_atoms", [0, 9])
def test_steps_are_bounded_both_by_trying_corners_and_by_searching(engine, most_atoms, monkeypatch):
    monkeypatch.setattr(corners, "_MOST_ATOMS_TO_TRY", most_atoms)
    case = Case(13, "mdp", engine)
    for query in with_directions("mdp", BOUNDED[:-1]):
        require_enclosed(case, query, random.Random(1))


@pytest.mark.parametrize("kind, pool", [("dtmc", UNBOUNDED + BOUNDED), ("ctmc", BOUNDED), ("mdp", UNBOUNDED + BOUNDED)])
@settings(max_examples=1, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6))
def test_points_from_proved_regions_agree_with_exact_values(engine, kind, pool, seed):
    case, chance = Case(seed, kind, engine), random.Random(seed)
    query, threshold = case.most_varied(chance.sample(with_directions(kind, pool), 7))
    threshold, relation = Fraction(f"{float(threshold):.4f}"), chance.choice(["<=", ">"])
    result = case.model.synth(query.replace("@", f"{relation}{threshold}"), coverage=0.95)
    assert not result.sampled and result.coverage >= 0.95
    proved = [region for region in result.regions if region.verdict != "unknown"]
    for region in chance.choices(proved, k=5):
        sides = {name: [Fraction(str(end)) for end in side] for name, side in region.box.items()}
        point = {name: low + Fraction(chance.randrange(5), 4) * (high - low) for name, (low, high) in sides.items()}
        assert ((case.value(query, point) <= threshold) == (relation == "<=")) == (region.verdict == "holds")


@pytest.mark.parametrize("kind, seed", [("dtmc", 11), ("ctmc", 12), ("mdp", 13)])
def test_no_point_beats_the_optimum_by_more_than_its_gap(engine, kind, seed):
    case = Case(seed, kind, engine)
    query = case.most_varied(queries(kind)[-3::-1])[0].replace("@", "=?")
    grid = {"w": [0.5 + n / 4 for n in range(11)], "p": [0.2, 0.35, 0.5, 0.65, 0.8]}
    values = [result.value for result in case.model.check(query, grid)]
    most, least = case.model.maximize(query), case.model.minimize(query)
    assert max(values) - min(values) > 0.001
    assert max(values) <= (most.value + most.gap) * (1 + 1e-6) and most.gap <= 0.00101 * most.value
    assert min(values) >= (least.value - least.gap) * (1 - 1e-6) and least.gap <= 0.00101 * least.value


@pytest.mark.parametrize("kind, seed", [("dtmc", 11), ("ctmc", 12)])
def test_closed_forms_agree_with_exact_values(engine, kind, seed):
    case = Case(seed, kind, engine, RATIONAL)
    formulas = [query for query in queries(kind)[:-1] if not is_timed(kind, query)]
    point = {"w": Fraction(7, 5), "p": Fraction(1, 3)}
    symbols = {sympy.Symbol(name): sympy.Rational(value) for name, value in point.items()}
    forms = case.model.solve([query.replace("@", "=?") for query in formulas], timeout=None)
    assert [form.function.xreplace(symbols) for form in forms] == [sympy.S(case.value(q, point)) for q in formulas]
