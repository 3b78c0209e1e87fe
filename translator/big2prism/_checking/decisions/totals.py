"""The best total reward, by policy iteration."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from big2prism._checking.decisions.process import STOP, TIE, Process
from big2prism._markov.graph import NEVER, POSSIBLY
from big2prism._markov.sparse import Indices, Mask, Vector

_SWEEPS = 30


class Totals:
    """A run whose totals are finite ends up in a component without `costly` choices and `restless` states. So
    policies may stop in those, and must stop almost surely. No cycle may have a positive weighted gain.
    """

    def __init__(self, process: Process, costly: Mask, restless: Mask, barred: Mask | None = None) -> None:
        self.process = process
        allowed = np.ones_like(costly) if barred is None else ~barred[process.state_of]
        self.components, self.inside = process.end_components(allowed & ~costly & ~restless[process.state_of])
        self._may_stop = self.components >= 0
        self.viable = process.graph.almost_surely(process.having(allowed), self._may_stop, every_choice=False)
        self.usable = process.graph.choices_into(self.viable, True) & self.viable[process.state_of]
        self.policy = process.towards(self._may_stop, self.usable)

    def maximise(self, gains: Vector, at_stop: Vector, weights: Vector) -> Vector:
        """The totals of each column under the best policy for their weighted sum, which becomes `policy`."""
        process, seen = self.process, set()
        scores = np.where(self.usable, gains @ weights, -np.inf)
        stopping = np.where(self._may_stop, at_stop @ weights, -np.inf)
        while True:
            process.tick("improving the strategy")
            totals = process.totals(self.policy, gains, at_stop)
            values, margins = totals @ weights, TIE * (np.abs(totals) @ np.abs(weights))
            seen.add(hash(self.policy.tobytes()))
            policy = self.policy.copy()
            # Sweeps carry an improvement far back, at less cost than solving again.
            for _ in range(_SWEEPS):
                ahead = scores + process.matrix @ values
                choices = process.best(ahead)
                highest = np.maximum(ahead[choices], stopping)
                better = highest > values + margins + TIE * np.abs(np.where(np.isfinite(highest), highest, 0))
                if not better.any():
                    break
                policy[better] = np.where(stopping == highest, STOP, choices)[better]
                values = np.where(better, highest, values)
            policy = self._stopping(policy)
            if hash(policy.tobytes()) in seen:
                return totals
            self.policy = policy

    def _stopping(self, policy: Indices) -> Indices:
        """Rounding may make an idle cycle look like an improvement. Its states keep their old choices."""
        if np.array_equal(policy, self.policy):
            return policy
        process, taken = self.process, np.zeros_like(self.usable)
        taken[policy[policy != STOP]] = True
        endless = process.graph.distances(process.everywhere, policy == STOP, POSSIBLY, taken) == NEVER
        return np.where(endless, self.policy, policy)

    def choices(self, staying: Indices | None = None) -> Indices:
        """The policy as one that runs for ever: a component in which it stops is never left."""
        staying = self.process.best(self.inside) if staying is None else staying
        stops = self.policy == STOP
        return np.where(stops | np.isin(self.components, self.components[stops & self._may_stop]), staying, self.policy)


class Optimum(NamedTuple):
    """The value of each state, and the number of its choice among those of all states."""

    values: Vector
    choices: Indices


def optimum(process: Process, gains: Vector, maximise: bool, restless: Mask) -> Optimum:
    """Gains on cycles are not negative. A run that stays among `restless` states earns infinity."""
    earning = (gains > 0) | restless[process.state_of]
    nothing = np.zeros((process.size, 1))
    if not maximise:
        totals = Totals(process, earning, restless)
        values = totals.maximise(gains[:, None], nothing, -np.ones(1))[:, 0]
        return Optimum(np.where(totals.viable, values, np.inf), totals.choices())
    components, inside = process.end_components(np.ones_like(earning))
    sources = process.having(inside & earning)
    endless = ~process.graph.unable_to_reach(sources)
    totals = Totals(process, np.zeros_like(earning), restless, barred=endless)
    values = totals.maximise(gains[:, None], nothing, np.ones(1))[:, 0]
    in_a_source = np.isin(components, components[sources])[process.state_of]
    there = np.where(sources, process.best(inside & earning), process.towards(sources, inside | ~in_a_source))
    return Optimum(np.where(endless, np.inf, values), np.where(endless, there, totals.choices()))
