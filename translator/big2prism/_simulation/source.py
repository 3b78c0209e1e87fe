"""The one interface between a run and whatever makes its steps."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar, cast

from big2prism._language.instances import RuleInstance, Weight
from big2prism._language.rewards import Reward, Tally
from big2prism._properties.scalars import compute
from big2prism._properties.syntax import DEADLOCK, INIT, Count, Label, Literal, Node, Operation, Scalar, descendants
from big2prism_runtime.bigraph import Bigraph, Values

Draw = Callable[[], float]
Reading = TypeVar("Reading")


def as_float(weight: Weight) -> float:
    return float(cast(Fraction, weight))


def worth_of_labels(reward: Reward, labels: Iterable[int]) -> float:
    return math.fsum([as_float(reward.by_label.get(label, Fraction(0))) for label in labels])


class Watch:
    """What some runs need to know. It is filled before the first of them, and each method gives a place."""

    def __init__(self) -> None:
        self.conditions: list[Node] = []
        self.gauges: list[Reward] = []
        self.meters: list[Reward] = []
        self.every_label = False
        self.every_count = False

    def condition(self, node: Node) -> int:
        """Its bit in `Source.truths`."""
        if node not in self.conditions:
            self.conditions.append(node)
        return 1 << self.conditions.index(node)

    def gauge(self, reward: Reward) -> int:
        """Its position in `Source.levels()`."""
        return _position(self.gauges, reward)

    def meter(self, reward: Reward) -> int:
        """Its position in `Source.earned`."""
        return _position(self.meters, reward)

    def atoms(self) -> list[Node]:
        return [node for root in self.conditions for node in descendants(root) if isinstance(node, Label | Count)]

    def amounts(self, instance: RuleInstance, action: str) -> list[float]:
        """What a step adds to each meter."""
        return [
            as_float(reward.by_action.get(action, Fraction(0)))
            + (as_float(reward.by_rule(instance)) if reward.by_rule else 0.0)
            for reward in self.meters
        ]


def _position(rewards: list[Reward], reward: Reward) -> int:
    names = [other.name for other in rewards]
    if reward.name in names:
        return names.index(reward.name)
    rewards.append(reward)
    return len(names)


class Fired(NamedTuple):
    """`action` is as written. `value` is the exported transition's rate or probability, if the source knows it. If not,
    `change` says what the step did.
    """

    instance: RuleInstance
    action: str
    value: Fraction | None
    timed: bool
    change: str | None


class Source(ABC):
    """Holds the present state of a run. Discrete time is continuous time in which each state lasts 1."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self.time = 0.0
        self.steps = 0
        # The watched conditions that hold, as bits.
        self.truths = 0
        self.earned: list[float] = []
        # The steps of all its runs.
        self.served = 0
        self._tests = [(1 << bit, _compiled(node)) for bit, node in enumerate(watch.conditions)]

    @abstractmethod
    def enter(self, state: Bigraph) -> None:
        """Goes on from this settled state, with the time, steps and earnings as they are."""

    @abstractmethod
    def advance(self, horizon: float, most_steps: int, alarms: int) -> bool:
        """Steps until the time is `horizon`, and only then returns True. A deadlock lasts until any horizon.

        It ends sooner once there have been `most_steps`, on entering a state with one of `alarms` among its truths,
        or after any step at all.
        """

    @abstractmethod
    def fired(self) -> Fired:
        """The last step."""

    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def bigraph(self) -> Bigraph: ...

    @abstractmethod
    def is_deadlock(self) -> bool: ...

    @abstractmethod
    def is_initial(self) -> bool: ...

    @abstractmethod
    def labels(self) -> Sequence[int]:
        """Those that hold, of the watched ones at least."""

    @abstractmethod
    def occurrences(self, pattern: int) -> dict[Values, int]: ...

    def remembered(self, reading: Callable[[Source], Reading]) -> Reading:
        """Something that depends on the state alone."""
        return reading(self)

    def snapshot(self) -> Callable[[], Bigraph] | None:
        """Gives the present state at any later time, if that costs nothing now."""
        return None

    def is_trapped(self, alarms: int, patience: int) -> bool:
        """Whether a look at so many states shows that none with one of `alarms` can follow."""
        return False

    def holds(self, label: int) -> bool:
        return label in self.labels()

    def tally(self, tally: Tally) -> float:
        shown = self.occurrences(tally.pattern).items()
        return math.fsum([as_float(tally.amount(values)) * (count if tally.each else 1) for values, count in shown])

    def level(self, reward: Reward) -> float:
        """What the state earns in a unit of time."""
        return as_float(reward.everywhere) + self._of_labels(reward) + sum(map(self.tally, reward.tallies))

    def _of_labels(self, reward: Reward) -> float:
        return worth_of_labels(reward, self.labels())

    def levels(self) -> list[float]:
        return [self.level(reward) for reward in self.watch.gauges]

    def evaluate_truths(self) -> int:
        truths = 0
        for bit, test in self._tests:
            if test(self):
                truths |= bit
        return truths


def _compiled(node: Node) -> Callable[[Source], Scalar]:
    if isinstance(node, Literal):
        return lambda _: node.value
    if isinstance(node, Count):
        tallies = cast(Reward, node.reward).tallies
        return lambda source: round(sum(map(source.tally, tallies)))
    if isinstance(node, Label):
        if node.number == INIT:
            return lambda source: source.is_initial()
        return lambda source: source.is_deadlock() if node.number == DEADLOCK else source.holds(node.number)
    assert isinstance(node, Operation)
    parts = [_compiled(operand) for operand in node.operands]
    if node.op == "?":
        return lambda source: parts[1 if parts[0](source) else 2](source)
    return lambda source: compute(node, *[part(source) for part in parts])
