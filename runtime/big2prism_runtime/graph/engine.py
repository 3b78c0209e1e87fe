"""Explores with the node graph: it reads a state, makes each step in place, writes the result down and undoes it."""

from __future__ import annotations

from fractions import Fraction
from typing import Final, cast

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.engine import Agenda, Engine, State, Step
from big2prism_runtime.graph.conditions import Test
from big2prism_runtime.graph.counting import CountingSearch, Found, Orbits
from big2prism_runtime.graph.embedding import orders
from big2prism_runtime.graph.form import Form, Row, Scribe
from big2prism_runtime.graph.graph import Graph
from big2prism_runtime.graph.match import Matcher
from big2prism_runtime.graph.nodes import Link
from big2prism_runtime.graph.numbering import comparing_order, serials_after
from big2prism_runtime.graph.pattern import Pattern
from big2prism_runtime.graph.rewrite import Rewriter
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.labelling import Certificate
from big2prism_runtime.symmetry import Palette, Symmetries, state_key
from big2prism_runtime.system import Instance, Rule, System

_ALL: Final = -1
_EFFORT_PER_NODE: Final = 2
_ROWS_ALWAYS_KEPT: Final = 100_000


class _Written(State):
    """There is one for each state. Its `certificate` is worked out only when another form has the same invariant."""

    def __init__(self, form: Form, size: int) -> None:
        super().__init__(size, form.depth)
        self.form: Final = form
        self.certificate: Certificate | None = None


class _Rule:
    def __init__(self, graph: Graph, rule: Rule) -> None:
        self.rule: Final = rule
        self.matcher: Final = Matcher(Pattern(graph, rule.redex, rule), rule)
        self.tests: Final = [Test(graph, self.matcher.pattern, condition) for condition in rule.conditions]
        self.symmetries: Final = Symmetries(rule.redex)
        self.rewriter: Final = Rewriter(graph, rule)
        self._order: Final = comparing_order(rule.redex)

    def in_order(self, matches: list[Found]) -> list[Found]:
        if len(matches) < 2:
            return matches
        keys = [[found.nodes[node].serial for node in self._order] for found in matches]
        return [matches[position] for position in sorted(range(len(keys)), key=keys.__getitem__)]

    def instances(self, found: Found) -> list[Instance]:
        instances = self.rule.instances(found.values)
        for test in self.tests:
            instances = [instance for instance in instances if test.holds(found.nodes, instance.values)]
        return instances


class GraphEngine(Engine):
    def __init__(self, system: System, symmetry: bool) -> None:
        super().__init__(system)
        graph = Graph()
        self._graph: Final = graph
        self._spare: Final = Graph()
        self._fixed_names: Final = not symmetry
        self._scribe: Final = Scribe(graph, system.initial.regions, sorted(system.initial.outer), not symmetry)
        self._rules: Final = [_Rule(graph, rule) for rule in system.rules]
        self._predicates: Final = [Matcher(Pattern(graph, predicate.pattern)) for predicate in system.predicates]
        self._counted: Final[dict[int, tuple[Matcher, Symmetries]]] = {}
        self._by_row: dict[Row, _Written] = {}
        self._by_invariant: dict[int, _Written] = {}
        self._by_certificate: dict[Certificate, _Written] = {}
        self._palette: Final[Palette] = {}
        self._agendas: Final[dict[tuple[int, ...], Agenda]] = {}
        self._loaded: State | None = None
        self._orbits: Orbits | None = None
        self._effort = 0

    def state_of(self, bigraph: Bigraph) -> State:
        self._loaded = self._graph.formerly = None
        numbers = {node: number + 1 for number, node in enumerate(self._graph.load(bigraph))}
        state = self._present()
        if not state.form.serials:
            state.form.serials = tuple([numbers[node] for node in self._scribe.places[bigraph.regions :]])
        return state

    def _present(self) -> _Written:
        form, size = self._scribe.write(), self._graph.size
        self._effort += _EFFORT_PER_NODE * size
        state = self._by_row.get(form.row)
        if state is None:
            state = self._by_row[form.row] = self._entered(_Written(form, size))
        return state

    def _entered(self, state: _Written) -> _Written:
        rival = self._by_invariant.setdefault(state.form.invariant, state)
        if rival is state:
            return state
        self._by_certificate.setdefault(self._certificate(rival), rival)
        return self._by_certificate.setdefault(self._certificate(state), state)

    def _certificate(self, state: _Written) -> Certificate:
        if state.certificate is None:
            state.certificate = state_key(self.bigraph(state), self._palette, self._fixed_names)
        return state.certificate

    def _load(self, state: State) -> None:
        if state is not self._loaded:
            graph, form = self._graph, cast(_Written, state).form
            self._loaded = graph.formerly = None
            self._scribe.read(form, graph)
            self._orbits = Orbits(graph) if form.has_ties else None
            self._loaded, graph.formerly = state, {}
            self._effort += _EFFORT_PER_NODE * state.size

    def agenda(self, state: State) -> Agenda:
        self._load(state)
        rules = tuple([number for number, rule in enumerate(self._rules) if rule.matcher.is_plausible()])
        if rules not in self._agendas:
            self._agendas[rules] = Agenda(self.system, list(rules), self.class_of)
        return self._agendas[rules]

    def _search(self, state: State, matcher: Matcher, most: int) -> list[Found]:
        self._load(state)
        search = CountingSearch(matcher, self._orbits, most)
        search.run()
        return search.all

    def _target(self, rule: _Rule, found: Found, links: list[Link], instance: Instance) -> State:
        # If this is interrupted, the graph is no state's.
        loaded, self._loaded = self._loaded, None
        edit = rule.rewriter.edit(instance)
        edit.apply(found.nodes, links, instance.values)
        target = self._present()
        if target.form.serials:
            self._graph.undo()
        else:
            nodes = self._scribe.places[len(self._graph.regions) :]
            serials = [node.serial for node in nodes]
            self._graph.undo()
            target.form.serials = serials_after(nodes, serials, found.nodes, edit.result(found.nodes))
        self._loaded = loaded
        return target

    def steps(self, state: State, rule: int) -> list[Step]:
        applied = self._rules[rule]
        pattern = applied.matcher.pattern
        steps: list[Step] = []
        for found in applied.in_order(self._search(state, applied.matcher, _ALL)):
            allow_interrupt()
            counts = [orders(pattern, links) for links in found.choices]
            for instance in applied.instances(found):
                shares = found.shares * applied.symmetries.of(instance) * sum(counts)
                for position, links in enumerate(found.choices):
                    target = self._target(applied, found, links, instance)
                    steps.append(Step(instance, found.ways * counts[position], shares, target))
        return steps

    def first_step(self, state: State, rule: int) -> Step | None:
        applied = self._rules[rule]
        matches = applied.in_order(self._search(state, applied.matcher, _ALL))
        enabled = [(found, instance) for found in matches for instance in applied.instances(found)]
        if not enabled:
            return None
        found, instance = min(enabled, key=lambda option: option[1].order)
        self.contested = len(enabled) > 1 or len(found.choices) > 1
        return Step(instance, 1, 1, self._target(applied, found, found.choices[0], instance))

    def labels(self, state: State) -> tuple[int, ...]:
        labels: set[int] = set()
        for predicate, matcher in zip(self.system.predicates, self._predicates, strict=True):
            for found in self._search(state, matcher, _ALL if matcher.pattern.slot_count else 1):
                labels.update(predicate.labels(found.values))
        return tuple(sorted(labels))

    def occurrences(self, state: State, pattern: int) -> dict[Values, int]:
        if pattern not in self._counted:
            bigraph = self.system.patterns[pattern]
            self._counted[pattern] = (Matcher(Pattern(self._graph, bigraph)), Symmetries(bigraph))
        matcher, symmetries = self._counted[pattern]
        maps: dict[Values, Fraction] = {}
        for found in self._search(state, matcher, _ALL):
            maps[found.values] = Fraction(found.ways, found.shares) + maps.get(found.values, 0)
        return {values: count // symmetries.of_values(values) for values, count in maps.items()}

    def key(self, state: State) -> object:
        return state

    def bigraph(self, state: State) -> Bigraph:
        self._scribe.read(cast(_Written, state).form, self._spare)
        return self._spare.bigraph()

    def effort(self) -> int:
        return self._effort

    def tidy(self, kept: list[State]) -> None:
        """Forgets the states that settling has passed through, and the other forms of those that are kept."""
        if len(self._by_row) > _ROWS_ALWAYS_KEPT + 3 * len(kept):
            self._by_row, self._by_invariant, self._by_certificate = {}, {}, {}
            for state in kept:
                written = cast(_Written, state)
                self._by_row[written.form.row] = self._entered(written)
