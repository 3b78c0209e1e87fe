"""Applies a rule: binds its instance, tests its conditions and counts its occurrences."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.engine import Step
from big2prism_runtime.forest.counting import Counting
from big2prism_runtime.forest.graft import graft, graft_one
from big2prism_runtime.forest.links import Namer, tidy_links
from big2prism_runtime.forest.match import Match, Row, Twins, matches, search
from big2prism_runtime.forest.plan import Plan, Region
from big2prism_runtime.forest.presence import Presence
from big2prism_runtime.forest.reactum import Reactum
from big2prism_runtime.forest.screen import Screen
from big2prism_runtime.forest.tree import HOLE, REGION, ROOT, Change, Store, Tree
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.symmetry import Symmetries
from big2prism_runtime.system import Condition, Instance, Rule

_MOST_MOVES: Final = 20_000


class _Guard:
    def __init__(self, condition: Condition, screen: Screen) -> None:
        self.presence: Final = Presence(condition.pattern, screen)
        self.in_context: Final = condition.in_context
        self.negated: Final = condition.negated
        # Whether the matched trees alone decide it.
        self.is_local: Final = not condition.in_context and not self.presence.plan.closed

    def holds(self, store: Store, where: Tree, state: Tree, instance: Instance) -> bool:
        wanted = tuple([instance.values[slot] for slot, _ in self.presence.plan.slots])
        return (wanted in self.presence.values(store, where, state)) != self.negated


class _Move:
    """An instance at a row. It is the same wherever, and in whichever state, the row is found."""

    def __init__(self, instance: Instance) -> None:
        self.instance: Final = instance
        self.changes: list[Change] | None = None
        self.weakened: list[int] | None = None
        self.ways = 0
        self.symmetries = 0


class Rewriter:
    def __init__(self, rule: Rule, screen: Screen) -> None:
        self.plan: Final = Plan(rule.redex, screen, False)
        self._rule: Final = rule
        guards = [_Guard(condition, screen) for condition in rule.conditions]
        self._local_guards: Final = [guard for guard in guards if guard.is_local]
        self._other_guards: Final = [guard for guard in guards if not guard.is_local]
        self._symmetries: Final = Symmetries(rule.redex)
        self._moves: Final[dict[Row, list[_Move]]] = {}
        # Made on first use, since most rules of a large model never match.
        self._reacta: Final[dict[Bigraph, Reactum]] = {}
        self._counting: Counting | None = None
        self.contested = False
        # Where every hit is a match of the same instances, settling needs the first, and whether there is a second.
        self._first_two: Region | None = None
        if len(self.plan.regions) == 1 and not (self.plan.slots or self.plan.closed or guards):
            only = self.plan.regions[0]
            self._first_two = Region(only.index, only.family, only.layout, only.bit)
            self._first_two.enough = 2

    def forget(self) -> None:
        self._moves.clear()

    def _reactum(self, instance: Instance | None = None) -> Reactum:
        bigraph = self._rule.reactum if instance is None or instance.reactum is None else instance.reactum
        reactum = self._reacta.get(bigraph)
        if reactum is None:
            reactum = self._reacta[bigraph] = Reactum(self._rule, bigraph, self.plan)
        return reactum

    def steps(self, store: Store, state: Tree, twins: Twins | None) -> list[Step]:
        steps: list[Step] = []
        found = matches(store, self.plan, state, twins)
        if not found:
            return steps
        counting = self._counting
        if counting is None:
            counting = self._counting = Counting(self.plan)
        choices = counting.link_choices(found) if counting.has_link_choices and len(found) > 1 else None
        for position, match in enumerate(found):
            allow_interrupt()
            factor = 1 if twins is None else counting.among_twins(twins, state, match)
            if factor == 0:
                continue
            if counting.doubled:
                factor *= counting.closed_link_maps(store, match.row, state)
            moves = self._moves.get(match.row)
            for move in self._moves_at(store, match.row, state) if moves is None else moves:
                if move.ways == 0:
                    move.ways = counting.inside(match.row)
                    move.symmetries = self._symmetries.of(move.instance)
                shares = move.symmetries if choices is None else move.symmetries * choices[position]
                for ways, target in self._apply(store, state, match, move):
                    steps.append(Step(move.instance, ways * move.ways * factor, shares, target))
        return steps

    def first_step(self, store: Store, state: Tree) -> Step | None:
        options: list[tuple[Match, _Move]] = []
        if self._first_two is None:
            found = matches(store, self.plan, state, None)
        else:
            found = [Match(hit.row, [hit]) for hit in search(store, self._first_two, state, None)[:2]]
        for match in found:
            for move in self._moves_at(store, match.row, state):
                options.append((match, move))
        if len(options) > 1:
            options.sort(key=lambda option: option[1].instance.order)
        for match, move in options:
            results = self._apply(store, state, match, move)
            if results:
                self.contested = len(options) > 1 or len(results) > 1
                return Step(move.instance, 1, 1, results[0][1])
        return None

    def _moves_at(self, store: Store, row: Row, state: Tree) -> list[_Move]:
        moves = self._moves.get(row)
        if moves is None:
            instances = self._rule.instances(tuple([row[column] for _, column in self.plan.slots]))
            if instances and self._local_guards:
                parameter = self._parameter(store, row)
                for guard in self._local_guards:
                    instances = [i for i in instances if guard.holds(store, parameter, state, i)]
            if len(self._moves) >= _MOST_MOVES:
                self._moves.clear()
            moves = self._moves[row] = [_Move(instance) for instance in instances]
        return moves

    def _parameter(self, store: Store, row: Row) -> Tree:
        """What fills the sites, as a state with a region for each."""
        region = store.head(REGION, (), ())
        regions = [(store.make(region, site.contents(row)), 1) for site in self._reactum().sites]
        return store.make(store.head(ROOT, (), ()), regions)

    def _apply(self, store: Store, state: Tree, match: Match, move: _Move) -> list[tuple[int, Tree]]:
        allowed = self._allowed(store, state, match, move.instance) if self._other_guards else None
        if allowed is not None and not any(allowed):
            return []
        changes = move.changes
        if changes is None:
            namer = Namer(store, state.links)
            changes = self._reactum(move.instance).changes(store, match.row, move.instance.values, namer)
            if not namer.was_used:
                move.changes = changes
        hits = match.hits
        if len(hits) == 1:
            results = [graft_one(store, state, hits[0], changes[0])]
        else:
            results = graft(store, state, list(zip(hits, changes)))  # noqa: B905 (a keyword slows zip down)
        if allowed is not None:
            results = [result for result, holds in zip(results, allowed, strict=True) if holds]
        weakened = move.weakened
        if weakened is None:
            weakened = move.weakened = self._reactum(move.instance).weakened_links(store, match.row)
        if weakened:
            return [(ways, tidy_links(store, target, weakened)) for ways, target in results]
        return results

    def _allowed(self, store: Store, state: Tree, match: Match, instance: Instance) -> list[bool] | None:
        """Whether the conditions hold for each result of grafting, or None if they hold for all."""
        undecided: list[_Guard] = []
        for guard in self._other_guards:
            bits = guard.presence.plan.bits
            if not guard.in_context:
                if not guard.holds(store, self._parameter(store, match.row), state, instance):
                    return []
            elif state.within & bits == bits:
                undecided.append(guard)
            elif not guard.negated:
                return []
        if not undecided:
            return None
        hole = [(store.make(store.head(HOLE, (), ()), []), 1)]
        holes = [store.change(taken, hole) for taken in self._reactum().taken(match.row)]
        contexts = graft(store, state, list(zip(match.hits, holes, strict=True)))
        return [all([g.holds(store, context, state, instance) for g in undecided]) for _, context in contexts]
