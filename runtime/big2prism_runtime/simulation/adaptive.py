"""Which index a rule has. Each run begins with the one that is cheapest to keep, and counted work decides the rest."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.pattern import Pattern
from big2prism_runtime.simulation.candidates import FAILURES, Index
from big2prism_runtime.simulation.world import Keeper, World
from big2prism_runtime.system import Instance, Rule

_MOST_COMPLETIONS: Final = 2000
_TRUST_AT_FIRST: Final = 8
_WASTE_AT_FIRST: Final = 256
_WASTE_PER_REWRITE: Final = 16
_BLIND_WASTE_PER_REWRITE: Final = 64
_BEARABLE_AT_FIRST: Final = 32
_BEARABLE_AT_MOST: Final = 512


class AdaptiveRule(Keeper):
    """If too many candidates fail, the index becomes granular.

    If the values of a uniform rule combine in many ways, it goes blind: the index leaves them out, a `typical`
    instance stands for all, and the true one is looked up for each match. If that fails too often, it takes the
    values in again, and bears twice as many.
    """

    def __init__(self, world: World, rule: Rule, ranked: bool) -> None:
        super().__init__(world, rule.name)
        self.rule: Final = rule
        self._ranked: Final = ranked
        self._may_go_blind: Final = rule.uniform and not (ranked and rule.ordered)
        self._completions: Final[dict[tuple[tuple[int, Hashable], ...], list[Values] | None]] = {}
        self.typical: Instance | None = None
        self.wasted = self._blind_since = 0
        self._is_granular = self._is_overwhelmed = False
        self._trust, self._bearable = _TRUST_AT_FIRST, _BEARABLE_AT_FIRST
        self.index = Index(Pattern(world.graph, rule.redex), rule, world.outlook, self, ranked, True)
        self._indexes: Final = {(True, False): self.index}
        world.add(self, self.index)

    def clear(self) -> None:
        self.typical, self.wasted = None, 0
        self._is_granular = self._is_overwhelmed = False
        self._trust, self._bearable = _TRUST_AT_FIRST, _BEARABLE_AT_FIRST
        self._use_index(True)

    def _use_index(self, carries_values: bool) -> None:
        kind = (carries_values, self._is_granular)
        if kind not in self._indexes:
            index = Index(self.index.pattern, self.rule, self.world.outlook, self, self._ranked, carries_values)
            self._indexes[kind] = index
            if self._is_granular:
                index.make_granular()
        if self._indexes[kind] is not self.index:
            self.world.remove(self)
            self.index = self._indexes[kind]
            self.world.add(self, self.index)

    def replan(self) -> None:
        if self.is_impatient():
            self._bearable, self._is_overwhelmed = 2 * self._bearable, False
            self._use_index(True)
        if self._is_overwhelmed and self.index.carries_values:
            self.wasted, self._blind_since = 0, self.world.rewrites
        self._use_index(not self._is_overwhelmed)

    def spend(self, work: int, cause: str) -> None:
        super().spend(work, cause)
        if cause == FAILURES:
            self.wasted += work
            if not self._is_granular and self.wasted > _WASTE_AT_FIRST + _WASTE_PER_REWRITE * self.world.rewrites:
                self._is_granular = True
                self.world.replanning[self] = None

    def affords(self, combinations: int) -> bool:
        if combinations > self._bearable and self._may_go_blind and self.typical is not None:
            self._is_overwhelmed = True
            self.world.replanning[self] = None
        return not self._is_overwhelmed and super().affords(combinations)

    def is_impatient(self) -> bool:
        if self.index.carries_values or self._bearable >= _BEARABLE_AT_MOST:
            return False
        world = self.world
        return self.wasted > _BLIND_WASTE_PER_REWRITE * (world.rewrites - self._blind_since) + world.graph.size

    def completions(self, known: dict[int, Hashable]) -> list[Values] | None:
        """A family that cannot tell a few times in a row is not asked again."""
        if self.rule.completions is None or not self._trust:
            return None
        key = tuple(known.items())
        if key not in self._completions:
            self._completions[key] = self.rule.completions(dict(known), _MOST_COMPLETIONS)
        completions = self._completions[key]
        self._trust += -1 if completions is None else 1
        return completions
