"""A walk against the explored chain, row by row."""

import gc
import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import pytest

from big2prism._markov.chain import DEADLOCK
from big2prism._simulation import walk as walk_module
from big2prism._simulation.runner import running
from big2prism._simulation.stage import Stage, random_stream
from big2prism._simulation.walk import Walk
from big2prism_runtime.symmetry import state_key
from simulation.sample_models import COUNTER, JOBS, SHARING, TOKENS, pipeline_of

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")


@pytest.mark.parametrize("text", [*TOKENS.values(), SHARING, JOBS], ids=[*TOKENS, "sharing", "mbrs"])
def test_every_state_has_the_row_of_the_exported_chain(text):
    pipeline, palette, draws = pipeline_of(text), {}, []
    chain, stage = pipeline.chain, Stage(pipeline, None)
    numbers = {state_key(chain.space.bigraph(state), palette, True): state for state in range(chain.size)}
    with running(stage) as limits:
        walk = Walk(stage, limits, lambda: draws[-1], lambda size, state: True)
        for state in range(chain.size):
            walk.enter(chain.space.bigraph(state))
            assert walk.labels() == chain.label_sets[chain.labels_of[state]]
            assert walk.is_deadlock() == (chain.choices(state) is DEADLOCK)
            assert walk.is_initial() == (state == 0)
            if walk.is_deadlock():
                continue
            stop, values, chances = walk._stop, {}, Counter()
            for low, high in pairwise([0, *stop.thresholds, 1]):
                draws.append((low + high) / 2)
                walk.enter(chain.space.bigraph(state))
                walk.advance(math.inf, walk.steps + 1, 0)
                key = walk.fired().action, numbers[state_key(walk.bigraph(), palette, True)]
                values[key] = walk.fired().value
                chances[key] += high - low
            rows = pipeline.weighted.rows[chain.shape_of[state]]
            exported, uniform = {}, {}
            for choice, row in zip(chain.choices(state), rows, strict=True):
                for position, value in zip(choice.positions, row, strict=True):
                    key = choice.action, chain.successors(state)[position]
                    exported[key], uniform[key] = value, float(Fraction(value) / sum(row) / len(rows))
            assert values == exported
            assert chances == pytest.approx(uniform)
            assert stop.rate == pytest.approx(float(sum(rows[0])) * (stage.timed and chain.choices(state)[0].timed))
    assert chain.size > 3


def test_an_endless_walk_holds_a_bounded_number_of_states(monkeypatch):
    def alive():
        return sum(isinstance(thing, walk_module.Stop) for thing in gc.get_objects())

    monkeypatch.setattr(walk_module, "_MOST_WORK_REMEMBERED", 30_000)
    stage = Stage(pipeline_of(COUNTER, constants={"w": 1000}), None)
    gc.collect()
    before = alive()
    with running(stage) as limits:
        walk = Walk(stage, limits, random_stream(1, ""), lambda size, state: True)
        walk.enter(stage.initial)
        while walk.steps < 1000:
            walk.advance(math.inf, 1000, 0)
        assert walk.bigraph().controls[0][1][0] > 950
        assert alive() - before < 400
        assert not walk.is_initial()
        walk.enter(stage.initial)
        assert walk.is_initial() and walk.bigraph().controls == [("Count", (0,))]
