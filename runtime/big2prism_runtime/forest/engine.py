"""States as shared trees."""

from __future__ import annotations

from typing import Final, cast

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.engine import Agenda, Engine, State, Step
from big2prism_runtime.forest.canonical import Canon
from big2prism_runtime.forest.convert import to_bigraph, to_tree
from big2prism_runtime.forest.counting import Counter
from big2prism_runtime.forest.match import Twins
from big2prism_runtime.forest.presence import Presence
from big2prism_runtime.forest.rewrite import Rewriter
from big2prism_runtime.forest.screen import Screen
from big2prism_runtime.forest.tree import Store, Tree
from big2prism_runtime.system import System


class ForestEngine(Engine):
    def __init__(self, system: System, symmetry: bool, patience: int = 100_000) -> None:
        super().__init__(system)
        screen = Screen()
        self._screen: Final = screen
        self._counters: Final[list[Counter]] = []
        self._rewriters: Final = [Rewriter(rule, screen) for rule in system.rules]
        self._presences: Final = [Presence(predicate.pattern, screen) for predicate in system.predicates]
        self._store: Final = Store(screen, len(system.initial.outer), symmetry, patience)
        self._canon: Final = Canon(self._store)
        self._rule_bits = 0
        for rewriter in self._rewriters:
            self._rule_bits |= rewriter.plan.bits
        self._last: Tree | None = None
        self._last_twins: Twins | None = None
        self._agendas: Final[dict[int, Agenda]] = {}
        self._plausible: Final[dict[int, list[int]]] = {}

    def initial(self) -> State:
        return self.state_of(self.system.initial)

    def state_of(self, bigraph: Bigraph) -> State:
        return to_tree(self._store, bigraph)

    def agenda(self, state: State) -> Agenda:
        within = cast(Tree, state).within & self._rule_bits
        agenda = self._agendas.get(within)
        if agenda is None:
            rules = [index for index, r in enumerate(self._rewriters) if within & r.plan.bits == r.plan.bits]
            agenda = self._agendas[within] = Agenda(self.system, rules, self.class_of)
        return agenda

    def steps(self, state: State, rule: int) -> list[Step]:
        tree = cast(Tree, state)
        return self._rewriters[rule].steps(self._store, tree, self._twins_in(tree))

    def _twins_in(self, state: Tree) -> Twins | None:
        if state is not self._last:
            self._last, self._last_twins = state, self._canon.twins(state)
        return self._last_twins

    def first_step(self, state: State, rule: int) -> Step | None:
        rewriter = self._rewriters[rule]
        step = rewriter.first_step(self._store, cast(Tree, state))
        self.contested = rewriter.contested
        return step

    def labels(self, state: State) -> tuple[int, ...]:
        tree = cast(Tree, state)
        within = tree.within
        plausible = self._plausible.get(within)
        if plausible is None:
            plausible = [index for index, p in enumerate(self._presences) if within & p.plan.bits == p.plan.bits]
            self._plausible[within] = plausible
        labels: list[int] = []
        twins = self._twins_in(tree) if plausible else None
        for index in plausible:
            for values in self._presences[index].values(self._store, tree, tree, twins):
                labels.extend(self.system.predicates[index].labels(values))
        return tuple(sorted(set(labels))) if len(labels) > 1 else tuple(labels)

    def occurrences(self, state: State, pattern: int) -> dict[Values, int]:
        if not self._counters:
            self._counters.extend([Counter(each, self._screen) for each in self.system.patterns])
            self._store.screen_again()
        tree = cast(Tree, state)
        return self._counters[pattern].occurrences(self._store, tree, self._twins_in(tree))

    def key(self, state: State) -> object:
        return self._canon.key(cast(Tree, state))

    def bigraph(self, state: State) -> Bigraph:
        return to_bigraph(cast(Tree, state), sorted(self.system.initial.outer))

    def effort(self) -> int:
        return self._store.effort

    def tidy(self, kept: list[State]) -> None:
        if self._store.tidy(kept):
            self._agendas.clear()
            self._plausible.clear()
            for rewriter in self._rewriters:
                rewriter.forget()
