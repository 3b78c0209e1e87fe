import pytest

import big2prism
from big2prism._regression.isomorphism import are_isomorphic


def chain(edges, goal=1, reward=0):
    """A CTMC from state 0, with edges (source, target) of rate 1 or (source, target, rate)."""
    rules = [f"react r{n} = At({s}) -[{rate[0] if rate else 1}]-> At({t});" for n, (s, t, *rate) in enumerate(edges)]
    return big2prism.loads(
        f"""atomic fun ctrl At(x) = 0;  {" ".join(rules)}  big start = At(0);  big goal = At({goal});
        begin sbrs  init start;  rules = [{{{", ".join(f"r{n}" for n in range(len(edges)))}}}];
        preds = {{goal[{reward}]}};  end"""
    )._pipeline.weighted


def fan_into_rings(*rings):
    edges = [(0, state) for ring in rings for state in ring]
    return chain(edges + [(ring[n - 1], state) for ring in rings for n, state in enumerate(ring)], goal=0)


def test_the_numbers_of_the_states_do_not_matter():
    assert are_isomorphic(chain([(0, 1, 2), (0, 2, 3), (2, 1)]), chain([(0, 1, 3), (0, 2, 2), (1, 2)], goal=2))


@pytest.mark.parametrize(
    "changes",
    [
        {"edges": [(0, 1), (1, 2), (2, 0, 1.000000001)]},
        {"edges": [(0, 1), (1, 2), (2, 1)]},
        {"edges": [(0, 1), (1, 0)]},
        {"goal": 2},
        {"reward": 1},
    ],
)
def test_everything_else_does(changes):
    ring = {"edges": [(0, 1), (1, 2), (2, 0)]}
    assert not are_isomorphic(chain(**ring), chain(**ring | changes))


def test_states_that_look_alike_are_told_apart_by_search():
    assert are_isomorphic(fan_into_rings([1, 2], [3, 4, 5, 6]), fan_into_rings([1, 3, 2, 4], [5, 6]))
    assert not are_isomorphic(fan_into_rings([1, 2], [3, 4, 5, 6]), fan_into_rings([1, 2, 3], [4, 5, 6]))
