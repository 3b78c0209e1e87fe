"""The expected reward of a CTMC at one moment, by uniformisation.

Storm 2.0 gets this wrong when it is asked to be sound: each time that it tightens its precision, it goes on from the
last result instead of from the rewards, so it returns the value at a multiple of the moment.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from big2prism._markov.sparse import Structure, Vector

_PRECISION = 1e-10


def reward_at(structure: Structure, rates: Vector, rewards: Vector, moment: float, everywhere: bool) -> Vector:
    rows = structure.entry_starts[:-1]
    exits = np.add.reduceat(rates, rows)
    moving, staying = rates / exits.max(), 1 - exits / exits.max()
    mean, largest = exits.max() * moment, abs(rewards).max()
    wanted = slice(None if everywhere else 1)
    if not mean:
        return rewards[wanted]
    values, total, mass = rewards, np.zeros(structure.size), 0.0
    for jumps in itertools.count():
        chance = math.exp(jumps * math.log(mean) - mean - math.lgamma(jumps + 1))
        total += chance * values
        mass += chance
        # Past the mean, the chances fall faster than a geometric series, which bounds what is left out.
        if jumps > mean and chance * largest * mean / (jumps - mean) <= _PRECISION * abs(total[wanted]).min():
            break
        values = staying * values + np.add.reduceat(moving * values[structure.targets], rows)
    return total[wanted] / mass
