"""The incremental simulator's successors and waiting times against the explored chain."""

import math
from collections import Counter, defaultdict
from functools import cache

import pytest
from scipy import stats

from big2prism._markov.chain import DEADLOCK
from big2prism._simulation.incremental import Incremental
from big2prism._simulation.runner import running
from big2prism._simulation.stage import Stage, random_stream
from big2prism_runtime.symmetry import state_key
from simulation.sample_models import JOBS, SHARING, TOKENS, pipeline_of, rooms

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

# A right simulator passes each of the tests in `misfits` except with about this probability.
LEVEL = 1e-4
PALETTE = {}

# A symmetric redex, a closed link that is made and broken, and two regions that may or may not be one.
DIMERS = """
float bind = 1.0; float part = 1.0; float hop = 0.4;
ctrl Cell = 0; atomic ctrl Free = 0; atomic ctrl Bound = 1; atomic ctrl Gate = 0;
react r_bind = Free | Free -[bind]-> /e (Bound{e} | Bound{e});
react r_split = /e (Bound{e} | Bound{e}) -[part]-> Free | Free;
react r_hop = Free || Gate -[hop]-> 1 || (Gate | Free);
big start = Cell.(Gate | par(4, Free)) | Cell.(Gate | par(3, Free));
begin KIND init start; rules = [ {r_bind, r_split, r_hop} ]; end
"""

# A family with a guard, a condition, and a map that copies.
COPIES = """
ctrl Box = 0; atomic fun ctrl N(k) = 0; atomic ctrl Lid = 0; atomic ctrl Spare = 0;
fun react up(k) = N(k) -[k + 1]-> N(k + 1) if k < 2;
react copy = Box | Spare -[2]-> Box | Box @ [0, 0] if !Lid in param;
react shut = Box -[1]-> Box.(Lid | id) if !Lid in param;
react drop = Box | Box -[0.5]-> Box | Spare @ [1];
big start = Box.N(0) | Box.(N(0) | N(1)) | Spare;
begin KIND init start; rules = [ {up, copy, shut, drop} ]; end
"""


def sample(pipeline, steps, length):
    """For each state, how often each (action, rule, successor) came next, and the waits. Runs have that length."""
    stage, keys = Stage(pipeline, None), {}
    counts, waits = defaultdict(Counter), defaultdict(list)

    def key():
        state = source.bigraph()
        tables = *map(tuple, (state.controls, state.parents, state.ports)), *state.outer.items()
        if tables not in keys:
            keys[tables] = state_key(state, PALETTE, True)
        return keys[tables]

    with running(stage) as limits:
        source = Incremental(stage, limits, random_stream(1, ""))
        for _ in range(steps // length):
            source.time, source.steps = 0.0, 0
            source.enter(stage.initial)
            state = key()
            while source.steps < length:
                before = source.time
                if source.advance(math.inf, source.steps + 1, 0):
                    counts[state]["deadlock"] += 1
                    break
                fired, successor = source.fired(), key()
                counts[state][fired.action, fired.instance.name, successor] += 1
                waits[state].append(source.time - before)
                state = successor
    return counts, waits


def expectations(pipeline):
    """The same from the exported chain, as probabilities, and each state's exit rate if it has one."""
    chain, chances, rates = pipeline.chain, defaultdict(Counter), {}
    keys = [state_key(chain.space.bigraph(state), PALETTE, True) for state in range(chain.size)]
    for state, key in enumerate(keys):
        choices, rows = chain.choices(state), pipeline.weighted.rows[chain.shape_of[state]]
        if choices is DEADLOCK:
            chances[key]["deadlock"] = 1
            continue
        if chain.kind in ("ctmc", "ma") and choices[0].timed:
            rates[key] = float(sum(rows[0]))
        for choice, row in zip(choices, rows, strict=True):
            for position, firing, value in zip(choice.positions, choice.firings, row, strict=True):
                weights = [chain.instances[instance].weight * count for instance, count in firing]
                for (instance, _), weight in zip(firing, weights, strict=True):
                    cell = choice.action, chain.instances[instance].name, keys[chain.successors(state)[position]]
                    chances[key][cell] += float(value / sum(row) * weight / sum(weights) / len(choices))
    return chances, rates


def misfits(observed, pipeline):
    """The tests that the sample fails."""
    (counts, waits), (chances, rates) = observed, expectations(pipeline)
    assert all(chances[state][cell] for state in counts for cell in counts[state]), "the chain has no such step"
    squares, degrees, excess, variance = 0.0, 0, Counter(), Counter()
    fired, due = Counter(), Counter()
    for state, seen in counts.items():
        visits, shares = seen.total(), Counter()
        if visits * min(chances[state].values()) >= 3:
            squares += sum((seen[cell] - visits * p) ** 2 / (visits * p) for cell, p in chances[state].items())
            degrees += len(chances[state]) - 1
        for cell, p in chances[state].items():
            shares[cell[1]] += p
            excess[cell[1]] += seen[cell] - visits * p
            if state in rates:
                fired[cell[1]] += seen[cell]
                due[cell[1]] += p * rates[state] * math.fsum(waits[state])
        variance.update({rule: visits * share * (1 - share) for rule, share in shares.items()})
    assert degrees >= 2
    levels = {"successors": stats.chi2.sf(squares, degrees)}
    levels |= {rule: 2 * stats.norm.sf(abs(excess[rule]) / v**0.5) for rule, v in variance.items() if v > 10}
    levels |= {
        f"rate of {r}": 2 * stats.norm.sf(abs(fired[r] - mean) / mean**0.5) for r, mean in due.items() if mean > 30
    }
    if scaled := [wait * rates[state] for state in waits if state in rates for wait in waits[state]]:
        levels["waits"] = stats.kstest(scaled, "expon").pvalue
        levels["mean wait"] = 2 * stats.norm.sf(abs(sum(scaled) - len(scaled)) / len(scaled) ** 0.5)
    untimed = {wait for state in waits if state not in rates for wait in waits[state]}
    assert untimed <= {0 if pipeline.chain.kind == "ma" else 1}
    return [name for name, level in levels.items() if level < LEVEL]


MODELS = {
    **{f"tokens {kind}": TOKENS[kind] for kind in ("pbrs", "sbrs", "abrs")},
    "copies": COPIES.replace("KIND", "sbrs"),
    "dimers": DIMERS.replace("KIND", "pbrs"),
    "rooms": rooms("pbrs"),
    "sharing": SHARING,
    "jobs": JOBS,
}


@pytest.mark.parametrize("name", MODELS)
def test_runs_fit_the_chain(name):
    pipeline = pipeline_of(MODELS[name])
    assert misfits(sample(pipeline, 2000, 10), pipeline) == []


@cache
def long_run():
    return sample(pipeline_of(DIMERS.replace("KIND", "sbrs")), 50_000, 1000)


@pytest.mark.parametrize("wrong", [{}, {"bind": 1.05}, {"part": 1.05}, {"hop": 0.42}], ids=str)
def test_a_long_run_fits_and_would_not_with_one_weight_wrong_by_a_twentieth(wrong):
    assert bool(misfits(long_run(), pipeline_of(DIMERS.replace("KIND", "sbrs"), constants=wrong))) == bool(wrong)
