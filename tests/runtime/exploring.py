"""Runs an engine on source text."""

import warnings
from collections import Counter
from fractions import Fraction

from big2prism._base.limits import heavy_work
from big2prism._base.source import Source
from big2prism._language.definition import Definition, ModelInput
from big2prism_runtime.explore import Explorer
from big2prism_runtime.forest.engine import ForestEngine
from big2prism_runtime.forest.thresholds import Thresholds
from big2prism_runtime.priority import make_engine
from big2prism_runtime.system import LimitError, Limits, System
from runtime.naive import Big, Node, States

LIMITS = (10_000, 10_000, 100_000)


def strained_engine(system, symmetry):
    """Treats small models as it does the largest."""
    return ForestEngine(system, symmetry, Thresholds(patience=1, width=1, tests=2, links=1, parts=0))


class Run:
    """The state space, or as much of it as is within the limits. `stopped` says which limit was met."""

    def __init__(self, text, engine=make_engine, symmetry=False, thorough=False, limits=LIMITS, until=None):
        with warnings.catch_warnings(action="ignore"), heavy_work():
            self.definition = Definition(ModelInput(Source(text, "model.big"), {}, {}))
            system = self.definition.system
            system = System(system.initial, system.classes, system.predicates, [p.pattern for p in system.predicates])
            self.explorer = explorer = Explorer(engine(system, symmetry), Limits(*limits), thorough)
            self.stopped = None
            try:
                explorer.run(lambda expanded, known: None, until)
            except LimitError as error:
                self.stopped = error.args[0]
        self.space, self.prober = explorer.space, explorer.prober
        self.known, self.expanded = len(self.space.states), len(self.space.shape_of)

    def row(self, state):
        """The number of occurrences for each rule instance and successor."""
        space, instances = self.space, self.definition.catalogue.instances
        targets = space.targets[space.starts[state] : space.starts[state + 1]]
        shape = space.shapes[space.shape_of[state]]
        assert shape or list(targets) == [state]
        assert len(set(targets)) == len(targets)
        return {
            ((instances[index].name, instances[index].arguments), target): Fraction(count)
            for firing, target in zip(shape, targets, strict=bool(shape))
            for index, count in space.firings[firing]
        }

    def labels(self, state):
        labels = self.definition.labels
        return {(labels[n].predicate, labels[n].arguments) for n in self.space.label_sets[self.space.labels_of[state]]}

    def counts(self, state):
        """How often each member of a predicate occurs."""
        labels = self.definition.labels
        return {
            (labels[n].predicate, labels[n].arguments): count
            for index, predicate in enumerate(self.definition.system.predicates)
            for values, count in self.space.occurrences(state, index).items()
            for n in predicate.labels(values)
        }

    def states(self):
        return [naive_state(self.space.bigraph(state)) for state in range(self.known)]

    def chain(self, states, names_matter=True):
        """The labels and rows, with each state renumbered as its like in `states`."""
        known = States(states, names_matter)
        renumbered = [min(known.like(state)) for state in self.states()]
        rows = []
        for state in range(self.known):
            row = Counter()
            for (rule, target), count in self.row(state).items():
                row[rule, renumbered[target]] += count
            rows.append((renumbered[state], frozenset(self.labels(state)), frozenset(row.items())))
        return set(rows)


def counts(run, state=0):
    return sorted(run.row(state).values())


def naive_state(bigraph):
    names = {link: name for name, link in bigraph.outer.items()}
    nodes = [
        Node(control, frozenset(parents), tuple(names.get(link, link) for link in ports))
        for control, parents, ports in zip(bigraph.controls, bigraph.parents, bigraph.ports, strict=True)
    ]
    return Big(bigraph.regions, dict(enumerate(nodes)), (), frozenset(bigraph.outer))


def model(start, *rules, predicate="Y | Y | Y", brackets="{}"):
    """A model over a fixed set of controls, with its rules in one class."""
    names = [f"r{index}" for index in range(len(rules))]
    return f"""
        ctrl A = 0; ctrl B = 0; ctrl H = 1; atomic ctrl X = 0; atomic ctrl Y = 0; atomic fun ctrl C(n) = 0;
        atomic ctrl L = 1; atomic ctrl K = 1; atomic ctrl M = 2; atomic ctrl N = 2;
        {" ".join(f"react {name} = {rule};" for name, rule in zip(names, rules, strict=True))}
        big start = {start}; big p = {predicate};
        begin sbrs init start; rules = [{brackets[0]}{", ".join(names)}{brackets[1]}]; preds = {{p}}; end"""
