"""States as shared trees."""

from __future__ import annotations

from typing import Final, cast

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.engine import Agenda, Engine, State, Step
from big2prism_runtime.forest.canonical import Forms
from big2prism_runtime.forest.convert import to_bigraph, to_tree
from big2prism_runtime.forest.counting import Counter
from big2prism_runtime.forest.filter import Filter, Shortlist, Verdict
from big2prism_runtime.forest.index import Index
from big2prism_runtime.forest.match import Matcher
from big2prism_runtime.forest.presence import Presence
from big2prism_runtime.forest.reserve import Reserves
from big2prism_runtime.forest.rewrite import Rewriter
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.thresholds import Thresholds
from big2prism_runtime.forest.tree import Tree
from big2prism_runtime.system import System


class _Focus:
    """A state that is being asked about: the tree to search, and a matcher that knows its orbits."""

    def __init__(self, state: State, tree: Tree, matcher: Matcher) -> None:
        self.state: Final = state
        self.tree: Final = tree
        self.matcher: Final = matcher


class _Labelling:
    """What a verdict says of the predicates: labels that are certain, and predicates that need a search."""

    def __init__(self, certain: list[int], possible: list[int]) -> None:
        self.certain: Final = certain
        self.possible: Final = possible


class ForestEngine(Engine):
    def __init__(self, system: System, symmetry: bool, thresholds: Thresholds | None = None) -> None:
        super().__init__(system)
        tests = Filter(thresholds or Thresholds())
        self._filter: Final = tests
        self._rewriters: Final = [Rewriter(rule, tests) for rule in system.rules]
        self._presences: Final = [Presence(predicate.pattern, tests) for predicate in system.predicates]
        self._counters: Final[list[Counter]] = []
        self._rules: Final = Shortlist(tests, [rewriter.plan.tests for rewriter in self._rewriters])
        self._predicates: Final = Shortlist(tests, [presence.plan.tests for presence in self._presences])
        self._store: Final = Store(tests, len(system.initial.outer), symmetry)
        self._matcher: Final = Matcher(self._store, Index(self._store), None)
        self._forms: Final = Forms(self._store)
        self._reserves: Final = Reserves(system, self._store, self._forms, tests.thresholds.parts)
        self._focus: _Focus | None = None
        self._agendas: Final[dict[Verdict, Agenda]] = {}
        self._labellings: Final[dict[Verdict, _Labelling]] = {}

    def initial(self) -> State:
        return self.state_of(self.system.initial)

    def state_of(self, bigraph: Bigraph) -> State:
        return to_tree(self._store, bigraph)

    def _focus_on(self, state: State) -> _Focus:
        focus = self._focus
        if focus is None or focus.state is not state:
            tree, matcher = cast(Tree, state), self._matcher
            if tree.has_reserve or (tree.has_movable_links() and tree.may_have_orbits):
                colouring = self._reserves.balanced(tree)
                tree = colouring.tree
                if colouring.may_have_orbits:
                    matcher = Matcher(self._store, matcher.index, self._forms.orbits(colouring))
            focus = self._focus = _Focus(state, tree, matcher)
        return focus

    def _with_enough_parts(self, state: State) -> Tree:
        tree = cast(Tree, state)
        return self._focus_on(state).tree if tree.has_reserve else tree

    def agenda(self, state: State) -> Agenda:
        verdict = self._with_enough_parts(state).verdict
        agenda = self._agendas.get(verdict)
        if agenda is None:
            rules = self._rules.of(verdict)
            agenda = Agenda(self.system, rules, self.class_of)
            self._store.remember(self._agendas, verdict, agenda, 8 + len(rules) // 8)
        return agenda

    def steps(self, state: State, rule: int) -> list[Step]:
        focus = self._focus_on(state)
        return self._rewriters[rule].steps(focus.matcher, focus.tree)

    def first_step(self, state: State, rule: int) -> Step | None:
        rewriter = self._rewriters[rule]
        step = rewriter.first_step(self._matcher, self._with_enough_parts(state))
        self.contested = rewriter.contested
        return step

    def labels(self, state: State) -> tuple[int, ...]:
        labelling = self._labelling(self._with_enough_parts(state).verdict)
        labels = labelling.certain.copy()
        for index in labelling.possible:
            focus = self._focus_on(state)
            for values in self._presences[index].values(focus.matcher, focus.tree, focus.tree):
                labels.extend(self.system.predicates[index].labels(values))
        return tuple(sorted(set(labels))) if len(labels) > 1 else tuple(labels)

    def _labelling(self, verdict: Verdict) -> _Labelling:
        labelling = self._labellings.get(verdict)
        if labelling is None:
            labelling = _Labelling([], [])
            for index in self._predicates.of(verdict):
                if self._presences[index].filter_decides:
                    labelling.certain.extend(self.system.predicates[index].labels(()))
                else:
                    labelling.possible.append(index)
            self._store.remember(self._labellings, verdict, labelling, 4)
        return labelling

    def occurrences(self, state: State, pattern: int) -> dict[Values, int]:
        if not self._counters:
            self._counters.extend([Counter(each, self._filter) for each in self.system.patterns])
            self._store.filter_again()
            self._focus = None
        focus = self._focus_on(state)
        return self._counters[pattern].occurrences(focus.matcher, focus.tree)

    def key(self, state: State) -> object:
        tree = cast(Tree, state)
        return self._forms.key(self._reserves.balanced(tree)) if tree.has_movable_links() or tree.has_reserve else tree

    def bigraph(self, state: State) -> Bigraph:
        return to_bigraph(cast(Tree, state), sorted(self.system.initial.outer))

    def effort(self) -> int:
        return self._store.effort

    def tidy(self, kept: list[State]) -> None:
        if self._store.tidy(kept):
            self._focus = None
