"""The explored state space, with each state's steps grouped into choices. It holds no weights."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, TypeVar

from big2prism._base.errors import InputError, LimitError
from big2prism._base.limits import MAX_DEPTH, Limits, heavy_work
from big2prism._base.terminal import status
from big2prism._language.definition import Definition
from big2prism._language.instances import UNNAMED_ACTION, Weight
from big2prism._language.rewards import ZERO, Reward, tally_amount, total
from big2prism._language.values import BadValueError
from big2prism_runtime import system
from big2prism_runtime.bigraph import Values
from big2prism_runtime.explore import Explorer, Firing, StateSpace

Item = TypeVar("Item", bound=Hashable)
_STATES_PER_REPORT = 4096


class Choice(NamedTuple):
    """`firings[i]` leads to the state's successor number `positions[i]`. A deadlock's loop has the empty firing.

    In a Markov automaton, a `timed` choice is the only one of its state, and its weights are rates.
    """

    action: str
    positions: tuple[int, ...]
    firings: tuple[Firing, ...]
    timed: bool = False


Choices = tuple[Choice, ...]
# These two are told apart by identity. A state of the frontier is not expanded yet, and loops until it is.
DEADLOCK: Choices = (Choice(UNNAMED_ACTION, (0,), ((),), True),)
FRONTIER: Choices = (Choice(UNNAMED_ACTION, (0,), ((),), True),)


def choices_among(definition: Definition, firings: list[Firing]) -> Choices:
    """Groups the firings of a state, one for each successor."""
    instances = definition.catalogue.instances
    if not firings:
        return DEADLOCK
    if definition.kind == "brs":
        return tuple(
            Choice(instances[fired[0]].name, (position,), ((fired,),))
            for position, firing in enumerate(firings)
            for fired in {instances[fired[0]].text: fired for fired in firing}.values()
        )
    if not instances[firings[0][0][0]].actions:
        return (Choice(UNNAMED_ACTION, tuple(range(len(firings))), tuple(firings), definition.kind != "pbrs"),)
    by_action: dict[str, dict[int, Firing]] = {}
    for position, firing in enumerate(firings):
        for fired in firing:
            for action in instances[fired[0]].actions:
                steps = by_action.setdefault(action, {})
                steps[position] = (*steps.get(position, ()), fired)
    return tuple(Choice(action, tuple(steps), tuple(steps.values())) for action, steps in sorted(by_action.items()))


def numbered(items: Iterable[Item]) -> tuple[list[Item], Sequence[int]]:
    """The distinct items, and for each item its position among them."""
    numbers: dict[Item, int] = {}
    picks = array("i", [numbers.setdefault(item, len(numbers)) for item in items])
    return list(numbers), picks


def states_with_each(label_count: int, labels_by_state: Iterable[Iterable[int]]) -> list[list[int]]:
    states: list[list[int]] = [[] for _ in range(label_count)]
    for state, labels in enumerate(labels_by_state):
        for label in labels:
            states[label].append(state)
    return states


class Chain:
    """State 0 is initial. State s has the choices `shapes[shape_of[s]]` among `successors(s)`, and the
    labels `label_sets[labels_of[s]]`, which are positions in `definition.labels`.
    """

    def __init__(self, definition: Definition, explorer: Explorer, space: StateSpace | None = None) -> None:
        """Without a `space`, if the explorer was stopped early, only the first `size` states have their steps."""
        self.definition = definition
        self.kind = definition.markov_kind
        self.instances = definition.catalogue.instances
        self.space = space = space or explorer.space
        self.shapes = [choices_among(definition, [space.firings[f] for f in shape]) for shape in space.shapes]
        self.prober = explorer.prober
        self.size = len(space.shape_of)
        self.starts, self.targets, self.shape_of = space.starts, space.targets, space.shape_of
        self.labels_of, self.label_sets = space.labels_of, list(space.label_sets)
        self.frontier = list(space.frontier)
        if self.frontier:
            self.shape_of = self.shape_of[:]
            for state in self.frontier:
                self.shape_of[state] = len(self.shapes)
            self.shapes.append(FRONTIER)
        # Set in a chain of `copies`, whose `space` is numbered as the original is.
        self.original: Chain | None = None
        self.origins: Sequence[int] = ()
        self._occurrences: dict[int, tuple[list[dict[Values, int]], Sequence[int]]] = {}

    def copies(self, origins: Sequence[int], rows: Iterable[Sequence[int]]) -> Chain:
        """A chain whose state p is like state `origins[p]`, but has the successors `rows[p]`, in the same order."""
        chain = object.__new__(Chain)
        vars(chain).update({name: value for name, value in vars(self).items() if not hasattr(Chain, name)})
        chain.original, chain.origins, chain.size = self, origins, len(origins)
        chain.starts, chain.targets = array("q", [0]), array("i")
        for row in rows:
            chain.targets.extend(row)
            chain.starts.append(len(chain.targets))
        chain.shape_of = array("i", [self.shape_of[origin] for origin in origins])
        chain.labels_of = array("i", [self.labels_of[origin] for origin in origins])
        chain.frontier = [state for state in range(chain.size) if chain.choices(state) is FRONTIER]
        return chain

    def warn_of_order_dependence(self) -> None:
        for divergence in self.prober.divergences.values():
            taken, other = self.instances[divergence.taken], self.instances[divergence.other]
            rivals = (
                f"{taken.text} or {other.text} is" if taken.text != other.text else f"which match of {taken.text} is"
            )
            self.definition.source.warn(
                taken.at,
                f"the result of this instantaneous class depends on the order of application ({rivals} applied "
                "first), and so may all answers; validate --explore shows both outcomes",
            )

    def warn_of_timeless_cycle(self) -> None:
        """In a Markov automaton, choices take no time."""
        choosing = {s for s in range(self.size) if not self.choices(s)[0].timed} if self.kind == "ma" else set()
        ahead = {state: choosing.intersection(self.successors(state)) for state in choosing}
        try:
            TopologicalSorter(ahead).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            state, target = cycle[:2]
            position = self.successors(state).index(target)
            choice = next(choice for choice in self.choices(state) if position in choice.positions)
            first = self.instances[choice.firings[choice.positions.index(position)][0][0]]
            cause = f"choices can go round in a cycle in which time never passes, as by {first.text} from state {state}"
            self.definition.source.warn(first.at, f"{cause}; give a rule of the cycle a rate instead of an action")

    def successors(self, state: int) -> list[int]:
        return self.targets[self.starts[state] : self.starts[state + 1]].tolist()

    def choices(self, state: int) -> tuple[Choice, ...]:
        return self.shapes[self.shape_of[state]]

    @cached_property
    def states_by_shape(self) -> list[int]:
        """How many states have each shape."""
        counts = Counter(self.shape_of)
        return [counts[shape] for shape in range(len(self.shapes))]

    @cached_property
    def choice_count(self) -> int:
        return sum(count * len(choices) for count, choices in zip(self.states_by_shape, self.shapes, strict=True))

    @cached_property
    def transition_count(self) -> int:
        """With the loops of the deadlocks."""
        shapes = zip(self.states_by_shape, self.shapes, strict=True)
        return sum(count * len(choice.positions) for count, choices in shapes for choice in choices)

    @cached_property
    def deadlocks(self) -> list[int]:
        dead = {shape for shape, choices in enumerate(self.shapes) if choices is DEADLOCK}
        return [state for state, shape in enumerate(self.shape_of) if shape in dead] if dead else []

    def labels_by_state(self) -> Iterator[tuple[int, ...]]:
        return map(self.label_sets.__getitem__, self.labels_of)

    @cached_property
    def _states_by_label(self) -> list[list[int]]:
        return states_with_each(len(self.definition.labels), self.labels_by_state())

    @property
    def states_by_label(self) -> list[list[int]]:
        # A later property may name a label of a family with `_` that no state shows.
        return self._states_by_label + [[] for _ in self.definition.labels[len(self._states_by_label) :]]

    def occurrences(self, pattern: int) -> tuple[list[dict[Values, int]], Sequence[int]]:
        """The distinct counts of `system.patterns[pattern]`, and which of them each state has."""
        if self.original:
            counted, originals = self.original.occurrences(pattern)
            return counted, [originals[origin] for origin in self.origins]
        if pattern not in self._occurrences:

            def counts(state: int) -> frozenset[tuple[Values, int]]:
                if not state % _STATES_PER_REPORT:
                    status.show(f"counting: state {state:,} of {self.size:,}")
                return frozenset(self.space.occurrences(state, pattern).items())

            with heavy_work():
                distinct, picks = numbered(map(counts, range(self.size)))
            self._occurrences[pattern] = list(map(dict, distinct)), picks
        return self._occurrences[pattern]

    def tallied(self, reward: Reward) -> tuple[list[Weight], Sequence[int]]:
        """What states earn: the amounts, and which of them each state has."""
        try:
            amounts = [
                total([reward.everywhere, *(reward.by_label.get(label, ZERO) for label in labels)])
                for labels in self.label_sets
            ]
            picks: Sequence[int] = self.labels_of
            for tally in reward.tallies:
                counts, counted = self.occurrences(tally.pattern)
                more = [tally_amount(tally, count) for count in counts]
                pairs, picks = numbered(zip(picks, counted, strict=True))
                amounts = [total([amounts[one], more[other]]) for one, other in pairs]
        except BadValueError as error:
            raise InputError(f"the reward {reward.name} of a state: {error}", self.definition.source.name) from None
        return amounts, picks

    @cached_property
    def observations(self) -> Sequence[int] | None:
        """In a POMDP, a number for each state that is the same where states look alike, enabled actions included."""
        observation = self.definition.observation
        if observation is None:
            return None
        if self.original and (originals := self.original.observations):
            return [originals[origin] for origin in self.origins]
        actions = [tuple(choice.action for choice in choices) for choices in self.shapes]
        with heavy_work():
            sights = observation.sights(self.space.bigraph, self.space.occurrences, self.size)
            return numbered(zip(sights, map(actions.__getitem__, self.shape_of), strict=True))[1]

    def rules_text(self, firing: Firing) -> str:
        return ", ".join({self.instances[instance].text: None for instance, _ in firing})

    def term(self, state: int) -> str:
        from big2prism._language.printer import term_text

        if self.original:
            return self.original.term(self.origins[state])
        with heavy_work():
            return term_text(self.space.bigraph(state), self.definition.scope.controls)


OTHER_WAYS = "ask without building it all: check --precision gives proved bounds, and sim gives estimates"


@contextmanager
def engine_limits(definition: Definition, limits: Limits) -> Iterator[system.Limits]:
    """Runs the engine, and explains a limit that it meets."""
    try:
        with heavy_work():
            yield system.Limits(limits.states, limits.settling, limits.nodes)
    except system.LimitError as error:
        kind, names = error.args
        rules = f"the instantaneous rule{'s' * (len(names) > 1)} {', '.join(names)}"
        under = f" under {rules}" if names else ""
        causes = {
            "states": f"the model has more than the limit of {limits.states} states; raise it with --max-states, "
            f"or {OTHER_WAYS}",
            "nodes": f"a state grows past the limit of {limits.nodes} nodes{under}; raise it with --max-nodes",
            "depth": f"a state is nested deeper than the limit of {MAX_DEPTH} levels{under}",
            "settling": f"{rules} did not settle within the limit of {limits.settling} steps; "
            "if settling does end, raise it with --max-settling",
            "cycle": f"settling never ends: under {rules} the same state comes round again",
            "pairs": f"simulating {''.join(names) or 'a predicate'} would keep an instance for each of millions of "
            "combinations of its nodes' arguments; give all its members one weight, or list the pairs in a table",
        }
        source = definition.source
        uses = [binder.family.use for binder in definition.binders if binder.family.use.name in names]
        raise LimitError(
            str(source.error(uses[0].at, causes[kind])) if uses else f"{source.name}: {causes[kind]}"
        ) from None
