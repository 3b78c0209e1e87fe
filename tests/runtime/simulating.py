"""Runs the incremental simulator on source text."""

import warnings
from random import Random

from big2prism._base.source import Source
from big2prism._language.definition import Definition, ModelInput
from big2prism_runtime.simulation.simulator import Simulator
from big2prism_runtime.system import Limits, System
from runtime.naive import Big, Node

LIMITS = (10_000, 100_000, 1_000_000)


class Simulation:
    """It watches and counts every predicate. With `weight`, every instance has that one."""

    def __init__(self, text, seed=1, limits=LIMITS, weight=None):
        with warnings.catch_warnings(action="ignore"):
            self.definition = definition = Definition(ModelInput(Source(text, "model.big"), {}, {}))
        system, self.instances = definition.system, definition.catalogue.instances
        self.actions, self.slow = [], []
        self.simulator = simulator = Simulator(
            System(system.initial, system.classes, system.predicates, [p.pattern for p in system.predicates]),
            Limits(*limits),
            definition.kind in ("sbrs", "mbrs"),
            lambda index: weight or float(self.instances[index].weight),
            lambda index: tuple(map(self._action, self.instances[index].actions)),
        )
        simulator.on_slow = lambda name, cause: self.slow.append(name)
        for predicate in range(len(system.predicates)):
            simulator.watch_predicate(predicate)
            simulator.watch_pattern(predicate)
        self.random = Random(seed)
        self.restart()

    def _action(self, name):
        if name not in self.actions:
            self.actions.append(name)
        return self.actions.index(name)

    def restart(self):
        self.simulator.start(self.random.random, self.definition.system.initial)

    def fired(self):
        instance = self.instances[self.simulator.instance]
        return instance.name, instance.arguments

    def offers(self):
        urns = [urn for level in self.simulator.engine.ordinary for urn in level.filled]
        return [ball for urn in urns for shelf in urn.shelves for ball in shelf.balls]

    def labels(self):
        labels = self.definition.labels
        return {(labels[n].predicate, labels[n].arguments) for n in self.simulator.labels()}

    def counts(self):
        labels = self.definition.labels
        return {
            (labels[n].predicate, labels[n].arguments): count
            for index, predicate in enumerate(self.definition.system.predicates)
            for values, count in self.simulator.occurrences(index).items()
            for n in predicate.labels(values)
        }

    def naive_state(self):
        """Its nodes are numbered by their serials."""
        graph = self.simulator.engine.world.graph
        nodes = {
            node.serial: Node(
                (node.sort.name, node.arguments),
                frozenset(parent.serial for parent in node.parents),
                tuple(link.name or link.serial for link in node.ports),
            )
            for node in graph.nodes()
        }
        return Big(len(graph.regions), nodes, (), frozenset(link.name for link in graph.names))
