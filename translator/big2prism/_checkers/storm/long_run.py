"""The exact long-run optimum of an MDP, by Howard's policy iteration. Storm's own is at times wrong in fractions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from big2prism._checkers.questions import Question, Rewards
from big2prism._markov.sparse import Indices, Mask, Numbers, Structure, Vector, owners, spans, starts_of

# Given a DTMC, this answers questions about its states' rewards, exactly and for all states.
Solver = Callable[[Structure, Numbers], Callable[[str, Mask, Vector], Vector]]


def _anchors(chain: Structure) -> Mask:
    """The first state of each set that is never left."""
    edges = csr_array((np.ones(len(chain.targets)), chain.targets, chain.entry_starts), shape=(chain.size,) * 2)
    parts = connected_components(edges, connection="strong")[1]
    sources = parts[owners(chain.entry_starts)]
    anchors = np.zeros(chain.size, dtype=bool)
    anchors[np.unique(parts, return_index=True)[1]] = True
    return anchors & ~np.isin(parts, sources[sources != parts[chain.targets]])


def _means_and_biases(
    structure: Structure, entries: Numbers, gains: Vector, policy: Indices, solver: Solver
) -> tuple[Vector, Vector]:
    """A state's bias is what it earns above the mean until an anchor is reached."""
    counts = np.diff(structure.entry_starts)[policy]
    taken = spans(structure.entry_starts[policy], counts)
    chain = Structure("dtmc", np.arange(structure.size + 1), starts_of(counts), structure.targets[taken])
    solve, anchors = solver(chain, entries._replace(picks=entries.picks[taken])), _anchors(chain)
    means = solve("S", anchors, gains[policy])
    return means, solve('F "goal"', anchors, gains[policy]) - solve('F "goal"', anchors, means)


def exact_long_run(
    structure: Structure, entries: Numbers, question: Question, rewards: Rewards | None, solver: Solver
) -> Vector:
    firsts, state_of, chances = structure.choice_starts[:-1], owners(structure.choice_starts), entries.fractions()
    if rewards:
        gains = rewards[0].fractions()[state_of] + rewards[1].fractions()
    else:
        gains = question.labels[question.body.strip('"')].astype(int).astype(object)[state_of]
    sign = 1 if question.direction == "max" else -1

    def ahead(values: Vector) -> Vector:
        return np.add.reduceat(chances * values[structure.targets], structure.entry_starts[:-1])

    def best(scores: Vector) -> Mask:
        is_best: Mask = scores == np.maximum.reduceat(scores, firsts)[state_of]
        return is_best

    policy = firsts
    while True:
        means, biases = _means_and_biases(structure, entries, gains, policy, solver)
        good = best(sign * ahead(means))
        if good[policy].all():
            good = best(np.where(good, sign * (gains + ahead(biases)), -np.inf))
        if good[policy].all():
            return means
        choices = np.flatnonzero(good)
        policy = np.where(good[policy], policy, choices[np.searchsorted(choices, firsts)])
