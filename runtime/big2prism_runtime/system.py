"""What the engine is given: rules, predicates, priority classes and limits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values

MAX_DEPTH: Final = 2000


class Instance:
    """One member of a rule family. The lowest `order` in a class is its first rule.

    Where a value read off the state decides the shape of the right side, `reactum` stands in for the rule's own.
    It has no slots, and the same sites and names.
    """

    def __init__(self, index: int, order: int, values: Values, reactum: Bigraph | None = None) -> None:
        self.reactum: Final = reactum
        self.index: Final = index
        self.order: Final = order
        self.values: Final = values


class Condition:
    def __init__(self, pattern: Bigraph, in_context: bool, negated: bool) -> None:
        self.pattern: Final = pattern
        self.in_context: Final = in_context
        self.negated: Final = negated


class Rule:
    """A family of rules that differ only in their controls' arguments.

    A match reads the values of the redex's slots off the state, and `instances` names the
    members with those values. So a family costs only what its matching members cost.
    `origins` gives the site of the redex that fills each site of the reactum. Rules with the
    same `entry` are interleaved parts of one listed family.
    """

    def __init__(
        self,
        name: str,
        entry: int,
        redex: Bigraph,
        reactum: Bigraph,
        origins: list[int],
        conditions: list[Condition],
        instances: Callable[[Values], list[Instance]],
        reshaped: bool = False,
        uniform: bool = False,
        completions: Callable[[dict[int, object], int], list[Values] | None] | None = None,
        ordered: bool = True,
    ) -> None:
        self.name: Final = name
        self.entry: Final = entry
        self.redex: Final = redex
        self.reactum: Final = reactum
        self.origins: Final = origins
        self.conditions: Final = conditions
        self.instances: Final = instances
        # Whether an instance may bring a reactum of its own.
        self.reshaped: Final = reshaped
        # Whether any values have at most one instance, and all instances have the same weight and actions.
        self.uniform: Final = uniform
        # Given some slots' values: all that the redex's slots can then have, unless there are more than so many.
        self.completions: Final = completions
        # Whether its instances may differ in their `order`.
        self.ordered: Final = ordered


class Predicate:
    """A family of patterns. `labels` numbers the members with the given slot values."""

    def __init__(self, pattern: Bigraph, labels: Callable[[Values], list[int]]) -> None:
        self.pattern: Final = pattern
        self.labels: Final = labels


class PriorityClass:
    def __init__(self, rules: list[Rule], instantaneous: bool) -> None:
        self.rules: Final = rules
        self.instantaneous: Final = instantaneous


class System:
    """`patterns` are those whose occurrences may be counted, by their position. Most never are."""

    def __init__(
        self,
        initial: Bigraph,
        classes: list[PriorityClass],
        predicates: list[Predicate],
        patterns: Sequence[Bigraph] = (),
    ) -> None:
        self.patterns: Final = patterns
        self.initial: Final = initial
        self.classes: Final = classes
        self.predicates: Final = predicates
        self.rules: Final = [rule for priority in classes for rule in priority.rules]

    def is_forest(self) -> bool:
        bigraphs = [self.initial, *self.patterns] + [predicate.pattern for predicate in self.predicates]
        for rule in self.rules:
            bigraphs += [rule.redex, rule.reactum] + [condition.pattern for condition in rule.conditions]
        return all(bigraph.is_forest() for bigraph in bigraphs)


class Limits:
    def __init__(self, states: int, settling: int, nodes: int) -> None:
        self.states: Final = states
        self.settling: Final = settling
        self.nodes: Final = nodes


class LimitError(Exception):
    """Arguments: what ran out (states, nodes, depth, settling, cycle or pairs) and the rules at work."""
