"""The long run of an MDP, against trying every policy."""

import itertools
from fractions import Fraction

import pytest
import sympy

from decisions.tables import chances, model, random_table

# Storm 2.0's own exact answer to the least mean fuel is too low here.
MISLEADING = {
    0: {"a": [(1, 16, 0, 1.7745098), (2, 7, 0, 1.7745098), (3, 28, 0, 1.7745098)]},
    1: {"a": [(0, 6, 0, 0.8), (1, 7, 0, 0.8), (2, 7, 0, 0.8)]},
    2: {"a": [(0, 343, 0, 0.3), (2, 64, 0, 0.3), (3, 63, 0, 0.3)]},
    3: {"a": [(3, 1, 0, 3.0625)], "b": [(0, 64, 0, 0.05), (2, 343, 0, 0.05), (3, 224, 0, 0.05)]},
}


def mean_fuel(steps_of, size):
    """From the equations g = Pg and g + h = r + Ph, which fix g."""
    g, h = sympy.symbols(f"g:{size}"), sympy.symbols(f"h:{size}")
    equations = []
    for state in range(size):
        steps = chances(steps_of.get(state, [(state, 1)]))
        equations.append(g[state] - sum(p * g[step.target] for step, p in steps))
        equations.append(g[state] + h[state] - sum(p * (Fraction(str(s.fuel)) + h[s.target]) for s, p in steps))
    (solution,) = sympy.linsolve(equations, [*g, *h])
    return Fraction(solution[0].p, solution[0].q)


@pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")
@pytest.mark.parametrize("table", [MISLEADING, *(random_table(seed, 4) for seed in range(12))])
def test_the_exact_optima_are_those_of_the_best_and_the_worst_policy(table):
    policies = itertools.product(*(choices.values() for choices in table.values()))
    means = [mean_fuel(dict(zip(table, policy, strict=True)), 6) for policy in policies]
    results = model(table).check(['R{"fuel"}min=? [ S ]', 'R{"fuel"}max=? [ S ]'], exact=True)
    assert [result.value for result in results] == [min(means), max(means)]
