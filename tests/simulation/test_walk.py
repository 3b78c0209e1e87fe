"""A walk against the explored chain, row by row."""

from collections import Counter
from fractions import Fraction

import pytest

from big2prism._markov.chain import DEADLOCK, engine_limits
from big2prism._simulation import walk as walk_module
from big2prism._simulation.walk import Walk, random_stream
from big2prism_runtime.symmetry import state_key
from simulation.sample_models import COUNTER, SHARING, TOKENS, pipeline_of

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")


@pytest.mark.parametrize("text", [*TOKENS.values(), SHARING], ids=[*TOKENS, "sharing"])
def test_every_state_has_the_row_of_the_exported_chain(text):
    pipeline, palette = pipeline_of(text), {}
    chain = pipeline.chain
    numbers = {state_key(chain.space.bigraph(state), palette, True): state for state in range(chain.size)}
    with engine_limits(pipeline.definition, pipeline.limits) as limits:
        walk = Walk(pipeline, limits)
        stops = {0: walk.start()}
        waiting = [0]
        while waiting:
            state = waiting.pop()
            stop = stops[state]
            assert stop.labels == chain.label_sets[chain.labels_of[state]]
            assert (not stop.moves) == (chain.choices(state) is DEADLOCK)
            assert walk.is_initial(stop) == (state == 0)
            if not stop.moves:
                continue
            values, chances = {}, Counter()
            for move, low, high in zip(stop.moves, [0, *stop.thresholds], [*stop.thresholds, 1], strict=True):
                target = numbers[state_key(walk.bigraph(walk.follow(move)), palette, True)]
                if target not in stops:
                    stops[target] = move.target
                    waiting.append(target)
                values[move.action, target] = walk.value(stop, move)
                chances[move.action, target] += high - low
            rows = pipeline.weighted.rows[chain.shape_of[state]]
            exported, uniform = {}, {}
            for choice, row in zip(chain.choices(state), rows, strict=True):
                for position, value in zip(choice.positions, row, strict=True):
                    key = choice.action, chain.successors(state)[position]
                    exported[key], uniform[key] = value, float(Fraction(value) / sum(row) / len(rows))
            assert values == exported
            assert chances == pytest.approx(uniform)
            if walk.timed:
                assert stop.exit_rate == pytest.approx(float(sum(rows[0])))
    assert len(stops) == chain.size > 3


def test_an_endless_run_holds_a_bounded_number_of_states(monkeypatch):
    import gc

    from big2prism._language.instances import RuleInstance
    from big2prism_runtime.engine import State

    def alive():
        return sum(isinstance(thing, State | RuleInstance) for thing in gc.get_objects())

    monkeypatch.setattr(walk_module, "_MOST_LOAD", 3000)
    pipeline, draw = pipeline_of(COUNTER, constants={"w": 1000}), random_stream(1, 0)
    gc.collect()
    before = alive()
    with engine_limits(pipeline.definition, pipeline.limits) as limits:
        walk = Walk(pipeline, limits)
        stop = walk.start()
        for _ in range(1000):
            stop = walk.follow(stop.pick(draw))
        assert walk.bigraph(stop).controls[0][1][0] > 950
        assert alive() - before < 2000
        assert not walk.is_initial(stop)
        assert walk.bigraph(walk.start()).controls == [("Count", (0,))]
