"""Families, priority classes and settling, as naively as `naive` does the rest."""

from itertools import product
from typing import NamedTuple

from runtime.naive import Big, States, TooMuchWorkError, applications, occurrences, occurs

# A control's argument may be an expression in the parameters i and j, which range over these.
VALUES = (0, 1, 2)
EXPRESSIONS = {"i": lambda i, j: i, "j": lambda i, j: j, "2 - i": lambda i, j: 2 - i}
_MOST_TRIES = 600
_LARGEST_WHILE_SETTLING = 11


class Model(NamedTuple):
    """`classes` holds pairs of whether the class is instantaneous, and its rules."""

    initial: Big
    classes: list
    predicates: list


def parameters(*bigraphs):
    arguments = {a for big in bigraphs for node in big.nodes.values() for a in node.control[1]}
    return sorted({a[-1] for a in arguments if a in EXPRESSIONS})


def parameters_of_rule(rule):
    return parameters(rule.redex, rule.reactum, *(condition.pattern for condition in rule.conditions))


def _members(names):
    """For each choice of values, the values and a function that puts them into a bigraph."""
    for values in product(VALUES, repeat=len(names)):
        known = {"i": None, "j": None, **dict(zip(names, values, strict=True))}

        def concrete(big, known=known):
            def control(name, arguments):
                return name, tuple(EXPRESSIONS[a](**known) if a in EXPRESSIONS else a for a in arguments)

            return big._replace(nodes={v: n._replace(control=control(*n.control)) for v, n in big.nodes.items()})

        yield values, concrete


def instances(rules):
    return [
        rule._replace(
            name=(rule.name, values),
            redex=concrete(rule.redex),
            reactum=concrete(rule.reactum),
            conditions=tuple(c._replace(pattern=concrete(c.pattern)) for c in rule.conditions),
        )
        for rule in rules
        for values, concrete in _members(parameters_of_rule(rule))
    ]


class Oracle:
    def __init__(self, model):
        self._tries = 0
        self._classes = [(instantaneous, instances(rules)) for instantaneous, rules in model.classes]
        self._predicates = [
            ((f"p{index}", values), concrete(pattern))
            for index, pattern in enumerate(model.predicates)
            for values, concrete in _members(parameters(pattern))
        ]

    def _applications(self, rule, state):
        found = applications(rule, state)
        self._tries += 1 + len(found)
        if self._tries > _MOST_TRIES:
            raise TooMuchWorkError
        return found

    def labels(self, state):
        return {label for label, pattern in self._predicates if occurs(pattern, state, state)}

    def counts(self, state):
        counts = {label: len(occurrences(pattern, state)) for label, pattern in self._predicates}
        return {label: count for label, count in counts.items() if count}

    def steps(self, state):
        """The rule, result and share of each step of a settled state."""
        for instantaneous, rules in self._classes:
            steps = [(rule.name, *step) for rule in rules for step in self._applications(rule, state)]
            if steps:
                assert not instantaneous, "this state is not settled"
                return steps
        return []

    def _results(self, priority, state, any_rule):
        results = []
        for rule in self._classes[priority][1]:
            if any_rule or not results:
                results += [result for result, _ in self._applications(rule, state)]
        return results

    def settlings(self, state, any_rule=False, running=None):
        """Every state that this one can settle to, over all choices of occurrences and, if asked, of rules."""
        if not any(instantaneous for instantaneous, _ in self._classes):
            return [state]
        queue, settled = [(state, running)], []
        seen = [States() for _ in self._classes]
        for state, running in queue:
            if len(state.nodes) > _LARGEST_WHILE_SETTLING:
                raise TooMuchWorkError
            results = []
            for priority in ([] if running is None else [running]) + list(range(len(self._classes))):
                if results := self._results(priority, state, any_rule):
                    break
            if not (results and self._classes[priority][0]):
                settled.append(state)
                continue
            for result in results:
                if not seen[priority].like(result):
                    seen[priority].add(result)
                    queue.append((result, priority))
        return settled
