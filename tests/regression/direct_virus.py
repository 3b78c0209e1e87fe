"""The virus process as a plain Markov chain, with no bigraphs. The firewall's boundary figures come from it."""

from functools import cache

import numpy as np

SAFE, ATTACKED, INFECTED = range(3)
NEIGHBOURS = [[j for j in range(9) if abs(i // 3 - j // 3) + abs(i % 3 - j % 3) == 1] for i in range(9)]
MIDDLE_ROW = (3, 4, 5)
PLAIN, DETECT, DETECT_ADV = range(3)


def moves(state):
    """Each host that can change, with its new status and the kind of weight, once for each cause."""
    for host, status in enumerate(state):
        if status == SAFE:
            yield from ((host, ATTACKED, PLAIN) for other in NEIGHBOURS[host] if state[other] == INFECTED)
        elif status == ATTACKED:
            yield host, INFECTED, PLAIN
            yield host, SAFE, DETECT_ADV if host in MIDDLE_ROW else DETECT


@cache
def graph():
    states = [(INFECTED, *[SAFE] * 8)]
    numbers = {states[0]: 0}
    edges = []
    for source, state in enumerate(states):
        for host, status, kind in moves(state):
            target = (*state[:host], status, *state[host + 1 :])
            if target not in numbers:
                numbers[target] = len(states)
                states.append(target)
            edges.append((source, numbers[target], kind))
    goal = numbers[(INFECTED,) * 9]
    return *np.array([*edges, (goal, goal, PLAIN)]).T, goal


def all_infected_within(steps, w_detect, w_detect_adv):
    sources, targets, kinds, goal = graph()
    weights = np.array([1.0, w_detect, w_detect_adv])[kinds]
    probabilities = weights / np.bincount(sources, weights)[sources]
    values = np.zeros(sources.max() + 1)
    values[goal] = 1
    for _ in range(steps):
        values = np.bincount(sources, probabilities * values[targets])
    return values[0]
