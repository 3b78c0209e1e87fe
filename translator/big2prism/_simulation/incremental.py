"""The source of steps for large states, and for models that seldom come back to a state: the incremental simulator."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from big2prism._language.instances import UNNAMED_ACTION, RuleInstance, Weight
from big2prism._language.rewards import Amounts, Reward, Tally
from big2prism._language.values import call_text
from big2prism._properties.syntax import DEADLOCK, INIT, Count, Label
from big2prism._simulation.source import Draw, Fired, Source, as_float, worth_of_labels
from big2prism._simulation.stage import Stage
from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.simulation.journal import Change
from big2prism_runtime.simulation.simulator import ANY_ACTION, NO_ACTION, Simulator
from big2prism_runtime.symmetry import Palette, state_key
from big2prism_runtime.system import Limits, Predicate

_MOST_CHANGES_SHOWN = 20


def _worth(amount: Callable[[Values], Weight], values: Values) -> float:
    return as_float(amount(values))


def _worth_of_members(reward: Reward, predicate: Predicate, values: Values) -> float:
    return worth_of_labels(reward, set(predicate.labels(values)))


class _LabelReward(NamedTuple):
    """The simulator's tallies for some families of predicates, and the names of the others that earn."""

    tallies: list[int]
    families: set[str]


def _no_successor(choice: int) -> Bigraph:
    raise AssertionError("a strategy that tells states apart is followed by a walk")


def _change_text(journal: list[Change]) -> str:
    balance: Counter[str] = Counter()
    for added, path, links in journal:
        names = ",".join(link if isinstance(link, str) else f"#{link}" for link in links)
        balance[".".join(call_text(*control) for control in path) + f"{{{names}}}" * bool(links)] += 1 if added else -1
    parts = [
        f"{sign} {f'{count} ' * (count > 1)}{node}"
        for sign, nodes in (("-", -balance), ("+", +balance))
        for node, count in sorted(nodes.items())
    ]
    more = len(parts) - _MOST_CHANGES_SHOWN
    return "  ".join(parts[:_MOST_CHANGES_SHOWN]) + f" and {more:,} more" * (more > 0) or "the same nodes as before"


class Incremental(Source):
    def __init__(self, stage: Stage, limits: Limits, draw: Draw) -> None:
        super().__init__(stage.watch)
        self._stage = stage
        self._draw = draw
        self._rules = rules = stage.rules()
        self._instances = rules.catalogue.instances
        self._instances_met = 0
        self._met_at_first: int | None = None
        self._action_numbers: dict[str, int] = {}
        self._actions: list[str] = []
        self._amounts: dict[tuple[int, int], list[float]] = {}
        self._metered: list[float] = []
        self._tallies: dict[Tally, int] = {}
        self._palette: Palette = {}
        self._fingerprint: int | None = None
        self.simulator = Simulator(rules.system, limits, stage.timed, self._weight, self._actions_of)
        self.simulator.on_slow = stage.warn_of_slowness
        self._watch_all()

    @property
    def is_cluttered(self) -> bool:
        """Whether it has met so many more rule instances than its first state had, that a new one should take over."""
        return self._stage.has_too_many(self._instances_met - 4 * (self._met_at_first or 0))

    def _weight(self, instance: int) -> float:
        self._instances_met += 1
        return as_float(self._instances[instance].weight)

    def _actions_of(self, index: int) -> tuple[int, ...]:
        instance = self._instances[index]
        actions = (instance.name,) if self._stage.is_brs and self._stage.policy else instance.actions
        for action in actions:
            if self._action_numbers.setdefault(action, len(self._actions)) == len(self._actions):
                self._actions.append(action)
        return tuple(self._action_numbers[action] for action in actions)

    def _watch_all(self) -> None:
        watch, definition, simulator = self.watch, self._stage.definition, self.simulator
        atoms = watch.atoms()
        rewards = [*watch.gauges, *watch.meters, *(a.reward for a in atoms if isinstance(a, Count) and a.reward)]
        labels = {atom.number for atom in atoms if isinstance(atom, Label)}
        # The simulator does not report when these change.
        self._evaluates_always = bool(labels & {INIT, DEADLOCK})
        families = {definition.labels[label].predicate for label in labels - {INIT, DEADLOCK}}
        self._label_rewards = {reward.name: self._watch_labels(reward) for reward in rewards}
        for family, pieces in definition.predicates.pieces.items():
            for piece in pieces:
                if watch.every_label or family in families:
                    simulator.watch_predicate(piece)
                if watch.every_count:
                    simulator.watch_pattern(piece)
        for tally in dict.fromkeys(tally for reward in rewards for tally in reward.tallies):
            self._tallies[tally] = simulator.watch_tally(tally.pattern, partial(_worth, tally.amount), tally.each)
        if INIT in labels:
            simulator.start(self._draw, self._stage.initial)
            self._fingerprint = simulator.fingerprint

    def _watch_labels(self, reward: Reward) -> _LabelReward:
        """Thousands of a family's labels may hold at once, so what they earn is kept as a running total."""
        definition, found = self._stage.definition, _LabelReward([], set())
        earning = {definition.labels[label].predicate for label in reward.by_label}
        if isinstance(reward.by_label, Amounts):
            earning.update(use.name for use in definition.syntax.predicates if use.reward)
        for family, pieces in definition.predicates.pieces.items():
            if family not in earning:
                continue
            first = definition.predicates.predicates[pieces[0]]
            if len(pieces) == 1 and first.pattern.slot_count():
                worth = partial(_worth_of_members, reward, first)
                found.tallies.append(self.simulator.watch_tally(pieces[0], worth, False))
                continue
            found.families.add(family)
            for piece in pieces:
                self.simulator.watch_predicate(piece)
        return found

    def enter(self, state: Bigraph) -> None:
        self.simulator.start(self._draw, state)
        self.simulator.time, self.simulator.steps = self.time, self.steps
        self.simulator.journal = [] if self._stage.traced else None
        if self._met_at_first is None:
            self._met_at_first = self._instances_met
        self._look()

    def _look(self) -> None:
        self._changes = self.simulator.changes
        self.truths = self.evaluate_truths()
        self._metered = [self.level(reward) for reward in self.watch.meters]

    def advance(self, horizon: float, most_steps: int, alarms: int) -> bool:
        simulator, before = self.simulator, self.steps
        if simulator.journal:
            simulator.journal = []
        if alarms or self.earned or self._stage.policy:
            arrived = self._step_by_step(horizon, most_steps, alarms)
        else:
            simulator.advance(horizon, most_steps)
            arrived = simulator.steps < most_steps
            self._look()
        if arrived:
            simulator.time = horizon
        self.time, self.steps = simulator.time, simulator.steps
        self.served += self.steps - before
        self._stage.warn_of_order(simulator.divergences, self._rules)
        return arrived

    def _step_by_step(self, horizon: float, most_steps: int, alarms: int) -> bool:
        simulator, earned, decides = self.simulator, self.earned, self._stage.policy is not None
        while simulator.steps < most_steps:
            before = simulator.time
            if not simulator.step(horizon, self._decision(horizon) if decides else ANY_ACTION):
                for meter, level in enumerate(self._metered):
                    earned[meter] += level and level * (horizon - before)
                return True
            if earned:
                stay, key = simulator.time - before, (simulator.instance, simulator.action)
                amounts = self._amounts.get(key) or self._amounts.setdefault(key, self.watch.amounts(*self._taken()))
                for meter, level in enumerate(self._metered):
                    earned[meter] += level * stay + amounts[meter]
            if simulator.changes != self._changes or self._evaluates_always:
                self._look()
                if self.truths & alarms:
                    break
        return False

    def _decision(self, horizon: float) -> int:
        simulator = self.simulator
        actions = sorted(self._actions[action] for action in simulator.enabled_actions())
        if len(actions) < 2 or not (self._stage.timed or simulator.time < horizon):
            return ANY_ACTION
        return self._action_numbers[actions[self._stage.choose(self, simulator.steps, actions, _no_successor)]]

    def _taken(self) -> tuple[RuleInstance, str]:
        instance, number = self._instances[self.simulator.instance], self.simulator.action
        if self._stage.is_brs:
            return instance, instance.name
        return instance, UNNAMED_ACTION if number == NO_ACTION else self._actions[number]

    def fired(self) -> Fired:
        instance, action = self._taken()
        change = None if self.simulator.journal is None else _change_text(self.simulator.journal)
        return Fired(instance, action, None, self._stage.timed and not instance.actions, change)

    def size(self) -> int:
        return self.simulator.size

    def bigraph(self) -> Bigraph:
        return self.simulator.bigraph()

    def is_deadlock(self) -> bool:
        return self.simulator.deadlocked()

    def is_initial(self) -> bool:
        simulator, initial, fixed = self.simulator, self._stage.initial, not self._stage.pipeline.symmetry
        if not simulator.steps:
            return True
        if simulator.size != len(initial.controls) or (fixed and simulator.fingerprint != self._fingerprint):
            return False
        state = simulator.bigraph()
        return Counter(state.controls) == Counter(initial.controls) and (
            state_key(state, self._palette, fixed) == state_key(initial, self._palette, fixed)
        )

    def labels(self) -> Sequence[int]:
        return self.simulator.labels()

    def holds(self, label: int) -> bool:
        return self.simulator.holds(label)

    def _of_labels(self, reward: Reward) -> float:
        (tallies, families), known = self._label_rewards[reward.name], self._stage.definition.labels
        earned = sum(map(self.simulator.tally, tallies))
        if families:
            earned += worth_of_labels(reward, [label for label in self.labels() if known[label].predicate in families])
        return earned

    def occurrences(self, pattern: int) -> dict[Values, int]:
        return self.simulator.occurrences(pattern)

    def tally(self, tally: Tally) -> float:
        number = self._tallies.get(tally)
        return super().tally(tally) if number is None else self.simulator.tally(number)
