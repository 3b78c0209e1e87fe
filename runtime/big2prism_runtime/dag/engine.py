"""States as flat bigraphs."""

from __future__ import annotations

from typing import Final, cast

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.dag.match import Embedding, Pattern, Target
from big2prism_runtime.dag.rewrite import context_of, parameter_of, rewrite
from big2prism_runtime.engine import Agenda, Engine, State, Step
from big2prism_runtime.symmetry import Palette, Symmetries, state_key
from big2prism_runtime.system import Instance, System

_EFFORT_PER_NODE: Final = 8


class _FlatState(State):
    def __init__(self, bigraph: Bigraph) -> None:
        super().__init__(len(bigraph.controls), bigraph.depth())
        self.bigraph: Final = bigraph


def _values(embedding: Embedding) -> Values:
    return tuple([embedding.values[slot] for slot in sorted(embedding.values)])


class DagEngine(Engine):
    def __init__(self, system: System, symmetry: bool) -> None:
        super().__init__(system)
        self._fixed_names: Final = not symmetry
        self._redexes: Final = [Pattern(rule.redex) for rule in system.rules]
        self._conditions: Final = [[Pattern(c.pattern) for c in rule.conditions] for rule in system.rules]
        self._symmetries: Final = [Symmetries(rule.redex) for rule in system.rules]
        self._predicates: Final = [Pattern(predicate.pattern) for predicate in system.predicates]
        self._palette: Final[Palette] = {}
        self._effort = 0
        self._indexed = Target(system.initial, system.initial.degrees())

    def _target(self, state: State) -> Target:
        bigraph = self.bigraph(state)
        if self._indexed.bigraph is not bigraph:
            self._indexed = Target(bigraph, bigraph.degrees())
            self._effort += _EFFORT_PER_NODE * state.size
        return self._indexed

    def state_of(self, bigraph: Bigraph) -> State:
        return _FlatState(bigraph)

    def agenda(self, state: State) -> Agenda:
        names = set(self._target(state).by_name)
        rules = [index for index, redex in enumerate(self._redexes) if redex.names <= names]
        return Agenda(self.system, rules, self.class_of)

    def _enabled(self, target: Target, rule: int) -> list[tuple[Embedding, Instance]]:
        enabled: list[tuple[Embedding, Instance]] = []
        for embedding in self._redexes[rule].embeddings(target):
            instances = self.system.rules[rule].instances(_values(embedding))
            for condition, pattern in zip(self.system.rules[rule].conditions, self._conditions[rule], strict=True):
                if instances:
                    part = context_of(target, embedding) if condition.in_context else parameter_of(target, embedding)
                    instances = [i for i in instances if _occurs(pattern, part, i) != condition.negated]
            enabled.extend([(embedding, instance) for instance in instances])
        return enabled

    def steps(self, state: State, rule: int) -> list[Step]:
        target = self._target(state)
        steps: list[Step] = []
        for embedding, instance in self._enabled(target, rule):
            shares = self._symmetries[rule].of(instance) * len(embedding.link_choices)
            for choice in embedding.link_choices:
                result = rewrite(target, embedding, choice, self.system.rules[rule], instance.values)
                steps.append(Step(instance, embedding.ways, shares, _FlatState(result)))
        return steps

    def first_step(self, state: State, rule: int) -> Step | None:
        target = self._target(state)
        enabled = self._enabled(target, rule)
        if not enabled:
            return None
        embedding, instance = min(enabled, key=lambda option: option[1].order)
        self.contested = len(enabled) > 1 or len(embedding.link_choices) > 1
        result = rewrite(target, embedding, embedding.link_choices[0], self.system.rules[rule], instance.values)
        return Step(instance, 1, 1, _FlatState(result))

    def labels(self, state: State) -> tuple[int, ...]:
        target = self._target(state)
        labels: set[int] = set()
        for predicate, pattern in zip(self.system.predicates, self._predicates, strict=True):
            for embedding in pattern.embeddings(target):
                labels.update(predicate.labels(_values(embedding)))
                if not embedding.values:
                    break
        return tuple(sorted(labels))

    def key(self, state: State) -> object:
        return state_key(self.bigraph(state), self._palette, self._fixed_names)

    def effort(self) -> int:
        return self._effort

    def bigraph(self, state: State) -> Bigraph:
        return cast(_FlatState, state).bigraph


def _occurs(pattern: Pattern, part: Target, instance: Instance) -> bool:
    for embedding in pattern.embeddings(part):
        if all([instance.values[slot] == value for slot, value in embedding.values.items()]):
            return True
    return False
