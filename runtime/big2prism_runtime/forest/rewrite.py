"""Applies a rule: binds its instance, tests its conditions and counts its occurrences."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.engine import Step
from big2prism_runtime.forest.automorphisms import Automorphisms
from big2prism_runtime.forest.counting import Counting
from big2prism_runtime.forest.embedding import Embedding, Graft, Match
from big2prism_runtime.forest.filter import Filter
from big2prism_runtime.forest.graft import edits_at, graft, graft_one
from big2prism_runtime.forest.links import Namer, tidy_links
from big2prism_runtime.forest.match import Matcher
from big2prism_runtime.forest.plan import Plan, Region
from big2prism_runtime.forest.presence import Presence
from big2prism_runtime.forest.reactum import Reactum
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import HOLE, REGION, ROOT, Change, Tree
from big2prism_runtime.symmetry import Symmetries
from big2prism_runtime.system import Condition, Instance, Rule


class _Condition:
    def __init__(self, condition: Condition, tests: Filter) -> None:
        self.presence: Final = Presence(condition.pattern, tests)
        self.in_context: Final = condition.in_context
        self.negated: Final = condition.negated
        # Whether the matched trees alone decide it.
        self.is_local: Final = not condition.in_context and not self.presence.plan.closed

    def holds(self, matcher: Matcher, where: Tree, state: Tree, instance: Instance) -> bool:
        if not where.verdict.contains_all(self.presence.plan.tests):
            return self.negated
        wanted = tuple([instance.values[slot] for slot in self.presence.plan.slots])
        return (wanted in self.presence.values(matcher.ignoring_orbits(), where, state)) != self.negated


class _Move:
    """An instance at an embedding. It is the same wherever, and in whichever state, the embedding is found."""

    def __init__(self, instance: Instance, embedding: Embedding) -> None:
        self.instance: Final = instance
        self.embedding: Final = embedding
        self.changes: list[Change] | None = None
        self.weakened: list[int] | None = None
        self.ways = 0
        self.symmetries = 0


class Rewriter:
    def __init__(self, rule: Rule, tests: Filter) -> None:
        automorphisms = Automorphisms(rule.redex, rule.reactum, rule.origins, rule.reshaped)
        plan = Plan(rule.redex, automorphisms, tests, False)
        self.plan: Final = plan
        self._rule: Final = rule
        conditions = [_Condition(condition, tests) for condition in rule.conditions]
        self._local_conditions: Final = [condition for condition in conditions if condition.is_local]
        self._other_conditions: Final = [condition for condition in conditions if not condition.is_local]
        self._is_local: Final = len(plan.regions) == 1 and not (plan.closed or plan.hubs or self._other_conditions)
        self._symmetries: Final = Symmetries(rule.redex)
        self._moves: Final[dict[Embedding, list[_Move]]] = {}
        # Made on first use, since most rules of a large model never match.
        self._reacta: Final[dict[Bigraph, Reactum]] = {}
        self._counting: Counting | None = None
        self._first_two: Region | None = None
        self.contested = False

    def _reactum(self, instance: Instance) -> Reactum:
        bigraph = self._rule.reactum if instance.reactum is None else instance.reactum
        reactum = self._reacta.get(bigraph)
        if reactum is None:
            reactum = self._reacta[bigraph] = Reactum(self._rule, bigraph, self.plan)
        return reactum

    def steps(self, matcher: Matcher, state: Tree) -> list[Step]:
        counting = self._counting
        if counting is None:
            counting = self._counting = Counting(self.plan)
        if self._is_local and counting.is_simple and matcher.orbits is None:
            return self._local_steps(matcher, state, counting)
        steps: list[Step] = []
        found = matcher.matches(self.plan, state)
        choices = counting.link_choices(found)
        for position, match in enumerate(found):
            factor = counting.in_state(matcher, state, match)
            if factor == 0:
                continue
            for move in self._moves_at(matcher, match.embedding, state):
                self._count(move, counting)
                shares = move.symmetries if choices is None else move.symmetries * choices[position]
                for result in self._apply(matcher, state, match, move):
                    steps.append(Step(move.instance, result.ways * move.ways * factor, shares, result.tree))
        return steps

    def _local_steps(self, matcher: Matcher, state: Tree, counting: Counting) -> list[Step]:
        """The same, without the lists, for the commonest rules: each hit is a match, with one result."""
        steps: list[Step] = []
        for hit in matcher.hits(self.plan.regions[0], state).all():
            for move in self._moves_at(matcher, hit.embedding, state):
                self._count(move, counting)
                result = graft_one(matcher.store, state, hit, self._changes(matcher.store, state, move)[0])
                target = self._tidied(matcher.store, result.tree, move)
                steps.append(Step(move.instance, result.ways * move.ways, move.symmetries, target))
        return steps

    def _count(self, move: _Move, counting: Counting) -> None:
        if move.ways == 0:
            move.ways = counting.of_embedding(move.embedding)
            move.symmetries = self._symmetries.of(move.instance)

    def first_step(self, matcher: Matcher, state: Tree) -> Step | None:
        options: list[tuple[Match, _Move]] = []
        for match in self._first_matches(matcher, state):
            for move in self._moves_at(matcher, match.embedding, state):
                options.append((match, move))
        if len(options) > 1:
            options.sort(key=lambda option: option[1].instance.order)
        for match, move in options:
            results = self._apply(matcher, state, match, move)
            if results:
                self.contested = len(options) > 1 or len(results) > 1
                return Step(move.instance, 1, 1, results[0].tree)
        return None

    def _first_matches(self, matcher: Matcher, state: Tree) -> list[Match]:
        """Where every hit is a match of the same instances, settling needs the first, and if there is a second."""
        plan = self.plan
        if not self._is_local or plan.slots or self._local_conditions:
            return matcher.matches(plan, state)
        if self._first_two is None:
            only = plan.regions[0]
            self._first_two = Region(only.index, only.kids, only.layout, only.test, 2)
        return [Match(hit.embedding, [hit]) for hit in matcher.hits(self._first_two, state).all()]

    def _moves_at(self, matcher: Matcher, embedding: Embedding, state: Tree) -> list[_Move]:
        matcher.store.tick()
        moves = self._moves.get(embedding)
        if moves is None:
            instances = self._rule.instances(self.plan.slot_values(embedding))
            if instances and self._local_conditions:
                parameter = self._parameter(matcher.store, embedding, instances[0])
                for condition in self._local_conditions:
                    instances = [i for i in instances if condition.holds(matcher, parameter, state, i)]
            moves = [_Move(instance, embedding) for instance in instances]
            matcher.store.remember(self._moves, embedding, moves, 8 * len(moves))
        return moves

    def _parameter(self, store: Store, embedding: Embedding, instance: Instance) -> Tree:
        """What fills the sites, as a state with a region for each."""
        region = store.head(REGION, (), ())
        regions = [(site.under(store, region, embedding, []), 1) for site in self._reactum(instance).sites]
        return store.make(store.head(ROOT, (), ()), regions)

    def _apply(self, matcher: Matcher, state: Tree, match: Match, move: _Move) -> list[Graft]:
        store = matcher.store
        allowed = self._allowed(matcher, state, match, move.instance) if self._other_conditions else None
        if allowed is not None and not any(allowed):
            return []
        results = graft(store, state, edits_at(match.hits, self._changes(store, state, move)))
        if allowed is not None:
            results = [result for result, holds in zip(results, allowed, strict=True) if holds]
        return [Graft(result.ways, self._tidied(store, result.tree, move)) for result in results]

    def _changes(self, store: Store, state: Tree, move: _Move) -> list[Change]:
        changes = move.changes
        if changes is None:
            namer = Namer(store, state.links)
            changes = self._reactum(move.instance).changes(store, move.embedding, move.instance.values, namer)
            if not namer.was_used:
                move.changes = changes
        return changes

    def _tidied(self, store: Store, result: Tree, move: _Move) -> Tree:
        weakened = move.weakened
        if weakened is None:
            weakened = move.weakened = self._reactum(move.instance).weakened_links(store, move.embedding)
        return tidy_links(store, result, weakened) if weakened else result

    def _allowed(self, matcher: Matcher, state: Tree, match: Match, instance: Instance) -> list[bool] | None:
        """Whether the conditions hold for each result of grafting, or None if they hold for all."""
        store = matcher.store
        undecided: list[_Condition] = []
        for condition in self._other_conditions:
            if not condition.in_context:
                if not condition.holds(matcher, self._parameter(store, match.embedding, instance), state, instance):
                    return []
            elif state.verdict.contains_all(condition.presence.plan.tests):
                undecided.append(condition)
            elif not condition.negated:
                return []
        if not undecided:
            return None
        hole = [(store.make(store.head(HOLE, (), ()), []), 1)]
        holes = [Change(taken, hole) for taken in self._reactum(instance).taken(match.embedding)]
        contexts = graft(store, state, edits_at(match.hits, holes))
        return [all([c.holds(matcher, context.tree, state, instance) for c in undecided]) for context in contexts]
