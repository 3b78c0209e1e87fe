"""The best mean reward in each end component, by policy iteration."""

from __future__ import annotations

import numpy as np

from big2prism._checking.decisions.process import STOP, TIE, Process
from big2prism._checking.decisions.totals import Optimum, Totals
from big2prism._markov.sparse import Indices, Mask, Vector


def _best_of_each(groups: Indices, scores: Vector, among: Mask) -> Mask:
    items = np.flatnonzero(among)
    items = items[np.argsort(-scores[items], kind="stable")]
    best = np.zeros_like(among)
    best[items[np.unique(groups[items], return_index=True)[1]]] = True
    return best


class Means:
    """`durations` has the time that each choice takes. Every cycle takes some."""

    def __init__(self, totals: Totals, gains: Vector, durations: Vector) -> None:
        self._process, self._components, self._inside = totals.process, totals.components, totals.inside
        self._earned = np.column_stack([gains, durations])
        self.policy = np.where(self._components >= 0, self._process.best(self._inside), STOP)

    def maximise(self, weights: Vector) -> Vector:
        """For each state, the means of its component under the best policy for their weighted sum."""
        process, within, seen = self._process, self._components >= 0, set()
        while True:
            process.tick("improving the strategy for the long run")
            means, ahead = self._evaluate(weights)
            seen.add(hash(self.policy.tobytes()))
            rates = (means @ weights)[process.state_of]
            scores = np.where(self._inside, ahead[:, :-1] @ weights - rates * ahead[:, -1], -np.inf)
            margins = 10 * TIE * (np.abs(ahead[:, :-1]) @ np.abs(weights) + np.abs(rates) * ahead[:, -1])
            choices = process.best(scores)
            policy = np.where(within & (scores[choices] > (scores + margins)[self.policy]), choices, self.policy)
            if hash(policy.tobytes()) in seen:
                return means
            self.policy = policy

    def _evaluate(self, weights: Vector) -> tuple[Vector, Vector]:
        """The means, and what each choice earns and how long it takes until its component's anchor is next reached.

        Where the policy has several recurrent classes in one component, it is first led to the best of them.
        """
        process, components = self._process, self._components
        taken = np.zeros_like(self._inside)
        taken[self.policy[components >= 0]] = True
        classes = process.end_components(taken)[0]
        # Totals up to a state that is seldom visited would be huge, and their differences noise.
        anchors = _best_of_each(classes, process.visits(self.policy, np.ones(process.size)), classes >= 0)
        ahead = self._earned + process.matrix @ process.totals(
            np.where(anchors, STOP, self.policy), self._earned, np.zeros(1)
        )
        rounds = ahead[self.policy[anchors]]
        means = np.zeros((process.size, len(weights)))
        means[anchors] = rounds[:, :-1] / rounds[:, -1:]
        kept = _best_of_each(components, means @ weights, anchors)
        if np.array_equal(kept, anchors):
            anchor_of = np.zeros(process.size + 1, dtype=np.int64)
            anchor_of[components[anchors]] = np.flatnonzero(anchors)
            return means[anchor_of[components]] * (components >= 0)[:, None], ahead
        best = np.isin(classes, classes[kept])
        self.policy = np.where(best, self.policy, process.towards(best, self._inside))
        return self._evaluate(weights)


def long_run_optimum(process: Process, gains: Vector, durations: Vector, maximise: bool) -> Optimum:
    weights = np.array([1.0 if maximise else -1.0])
    totals = Totals(process, np.zeros(len(gains), dtype=bool), ~process.everywhere)
    means = Means(totals, gains, durations)
    values = totals.maximise(np.zeros((len(gains), 1)), means.maximise(weights), weights)
    return Optimum(values[:, 0], totals.choices(means.policy))
