"""The explored state space, with each state's steps grouped into choices. It holds no weights."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from big2prism._base.errors import LimitError
from big2prism._base.limits import MAX_DEPTH, Limits, heavy_work
from big2prism._base.terminal import show_exploration
from big2prism._language.definition import Definition
from big2prism._language.instances import UNNAMED_ACTION
from big2prism_runtime import system
from big2prism_runtime.explore import Explorer, Firing
from big2prism_runtime.priority import make_engine

# Hears how many states are expanded and how many are known.
Progress = Callable[[int, int], None]


class Choice(NamedTuple):
    """`firings[i]` leads to the state's successor number `positions[i]`. A deadlock's loop has the empty firing."""

    action: str
    positions: tuple[int, ...]
    firings: tuple[Firing, ...]


DEADLOCK = (Choice(UNNAMED_ACTION, (0,), ((),)),)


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
            "or use sim if the model is infinite",
            "nodes": f"a state grows past the limit of {limits.nodes} nodes{under}; raise it with --max-nodes",
            "depth": f"a state is nested deeper than the limit of {MAX_DEPTH} levels{under}",
            "settling": f"{rules} did not settle within the limit of {limits.settling} steps; "
            "if settling does end, raise it with --max-settling",
            "cycle": f"settling never ends: under {rules} the same state comes round again",
        }
        source = definition.source
        uses = [binder.family.use for binder in definition.binders if binder.family.use.name in names]
        raise LimitError(
            str(source.error(uses[0].at, causes[kind])) if uses else f"{source.name}: {causes[kind]}"
        ) from None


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

    def __init__(self, definition: Definition, explorer: Explorer) -> None:
        """If the explorer was stopped early, only the first `size` states have their steps."""
        self.definition = definition
        self.kind = definition.markov_kind
        self.instances = definition.catalogue.instances
        self.space = space = explorer.space
        self.shapes = [self._choices([space.firings[firing] for firing in shape]) for shape in space.shapes]
        self.prober = explorer.prober
        self.size = len(space.shape_of)
        self.starts, self.targets, self.shape_of = space.starts, space.targets, space.shape_of
        self.labels_of, self.label_sets = space.labels_of, space.label_sets

    def _choices(self, firings: list[Firing]) -> tuple[Choice, ...]:
        if not firings:
            return DEADLOCK
        if self.kind != "mdp":
            return (Choice(UNNAMED_ACTION, tuple(range(len(firings))), tuple(firings)),)
        if self.definition.kind == "brs":
            return tuple(
                Choice(self.instances[fired[0]].name, (position,), ((fired,),))
                for position, firing in enumerate(firings)
                for fired in {self.instances[fired[0]].text: fired for fired in firing}.values()
            )
        by_action: dict[str, dict[int, Firing]] = {}
        for position, firing in enumerate(firings):
            for fired in firing:
                for action in self.instances[fired[0]].actions:
                    steps = by_action.setdefault(action, {})
                    steps[position] = (*steps.get(position, ()), fired)
        return tuple(Choice(action, tuple(steps), tuple(steps.values())) for action, steps in sorted(by_action.items()))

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
        if DEADLOCK not in self.shapes:
            return []
        dead = self.shapes.index(DEADLOCK)
        return [state for state, shape in enumerate(self.shape_of) if shape == dead]

    def labels_by_state(self) -> Iterator[tuple[int, ...]]:
        return map(self.label_sets.__getitem__, self.labels_of)

    @cached_property
    def states_by_label(self) -> list[list[int]]:
        return states_with_each(len(self.definition.labels), self.labels_by_state())

    def rules_text(self, firing: Firing) -> str:
        return ", ".join({self.instances[instance].text: None for instance, _ in firing})

    def term(self, state: int) -> str:
        from big2prism._language.printer import term_text

        with heavy_work():
            return term_text(self.space.bigraph(state), self.definition.scope.controls)


def explore_whole(
    definition: Definition,
    limits: Limits,
    symmetry: bool,
    progress: Progress = show_exploration,
    thorough: bool = False,
) -> Chain:
    with engine_limits(definition, limits) as bounds:
        explorer = Explorer(make_engine(definition.system, symmetry), bounds, thorough)
        explorer.run(progress)
        return Chain(definition, explorer)
