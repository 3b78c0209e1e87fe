"""Fits a strategy to a model, and says what it chooses."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from big2prism._base.errors import InputError, counted, suggestion
from big2prism._base.source import printable
from big2prism._language.bigraphs import parse_state
from big2prism._language.definition import Definition
from big2prism._markov.chain import Chain, engine_limits
from big2prism._markov.names import Names
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.rewards import counts_in
from big2prism._markov.strategy import Followed, Function, Row, Strategy, loaded
from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.explore import Numbering
from big2prism_runtime.priority import make_engine
from big2prism_runtime.system import Limits

Occurrences = Callable[[int], dict[Values, int]]


class Situation(NamedTuple):
    """A state with several choices. `actions` are as written; in a brs they are rules, and may repeat."""

    actions: Sequence[str]
    labels: Callable[[], Sequence[int]]
    occurrences: Occurrences
    state: Callable[[], Bigraph]
    successor: Callable[[int], Bigraph]


class Plan(NamedTuple):
    """State s takes `choices[s][i]` once `steps[s][i]` steps are spent. After `horizon` steps, nothing changes."""

    steps: list[list[int]]
    choices: list[list[int]]
    horizon: int

    @staticmethod
    def constant(choices: Sequence[int]) -> Plan:
        return Plan([[0]] * len(choices), [[choice] for choice in choices], 0)

    def choice(self, state: int, spent: int) -> int:
        return self.choices[state][bisect_right(self.steps[state], spent) - 1]


class _Counts(Mapping[str, int]):
    """Counted only if the function looks."""

    def __init__(self, definition: Definition, names: Names, occurrences: Occurrences) -> None:
        self._definition, self._names, self._occurrences = definition, names, occurrences

    @cached_property
    def _counts(self) -> dict[str, int]:
        return counts_in(self._definition, self._names, self._occurrences)

    def __getitem__(self, name: str) -> int:
        if name not in self._counts and self._names.label_number(name) is None:
            raise KeyError(name)
        return self._counts.get(name, 0)

    def __iter__(self) -> Iterator[str]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)


class FunctionPolicy:
    needs_state = False
    horizon = 0

    def __init__(self, pipeline: Pipeline, function: Function) -> None:
        self._pipeline, self._function = pipeline, function

    def choose(self, situation: Situation, steps: int) -> int:
        return self._ask(situation.actions, situation.labels(), situation.occurrences)

    def _ask(self, written: Sequence[str], labels: Sequence[int], occurrences: Occurrences) -> int:
        names = self._pipeline.names
        actions = tuple(map(names.action, written))
        counts = _Counts(self._pipeline.definition, names, occurrences)
        action = self._function(frozenset(names.labels[label] for label in labels), counts, actions)
        if action not in actions:
            raise InputError(f"the strategy chose {action!r}, but the enabled actions are {', '.join(actions)}")
        if actions.count(action) > 1:
            raise InputError(f"the strategy chose {action}, which can lead to several states; a function needs actions")
        return actions.index(action)

    @cached_property
    def plan(self) -> Plan:
        """The function is asked once for each state that it reaches and that has a choice."""
        chain = self._pipeline.chain
        choices, reached, seen = [0] * chain.size, [0], {0}
        for state in reached:
            options, successors = chain.choices(state), chain.successors(state)
            if len(options) > 1:
                labels = chain.label_sets[chain.labels_of[state]]
                counted_here = partial(chain.space.occurrences, state)
                choices[state] = self._ask([option.action for option in options], labels, counted_here)
            new = [successors[p] for p in options[choices[state]].positions if successors[p] not in seen]
            seen.update(new)
            reached += new
        return Plan.constant(choices)


class _Recogniser:
    """Gives a bigraph the number that it has in a chain, or a higher one."""

    def __init__(self, pipeline: Pipeline, chain: Chain) -> None:
        self._pipeline = pipeline
        self._engine = make_engine(pipeline.definition.with_fresh_instances().system, pipeline.symmetry)
        self._numbering = Numbering(self._engine, Limits(2 * chain.size + 1, *pipeline.limits[1:]), False)
        for state in range(chain.size):
            self.number(chain.space.bigraph(state))

    def number(self, state: Bigraph) -> int:
        with engine_limits(self._pipeline.definition, self._pipeline.limits):
            return self._numbering.number(self._engine.state_of(state))


class TablePolicy:
    """Rows are matched to states by their terms, so the numbering of the states does not matter."""

    needs_state = True

    def __init__(self, pipeline: Pipeline, strategy: Strategy) -> None:
        self._pipeline, self._strategy = pipeline, strategy
        self.horizon = max([row.steps_left - 1 for row in strategy.rows if row.steps_left], default=0)
        if not pipeline.is_explored:
            self._require_no_more_states()
        self.plan = self._fitted(pipeline.chain)

    def __reduce__(self) -> tuple[type[TablePolicy], tuple[Pipeline, Strategy]]:
        return TablePolicy, (self._pipeline, self._strategy)

    @cached_property
    def _recogniser(self) -> _Recogniser:
        return _Recogniser(self._pipeline, self._pipeline.chain)

    def _require_no_more_states(self) -> None:
        """The model may be far larger than the one that the strategy is for, or infinite."""
        exploration = self._pipeline.explorer()
        most, state = len({row.term for row in self._strategy.rows}), 0
        with exploration.running():
            while state < exploration.known <= most:
                exploration.expand(state)
                state += 1
        if exploration.known > most:
            raise self._foreign(f"it has {counted(most, 'state')}, and this model has more")

    def choose(self, situation: Situation, steps: int) -> int:
        chain, state = self._pipeline.chain, self._recogniser.number(situation.state())
        choices, number = chain.choices(state), self.plan.choice(state, steps)
        wanted = choices[number]
        candidates = [position for position, action in enumerate(situation.actions) if action == wanted.action]
        if len(candidates) == 1:
            return candidates[0]
        target = chain.successors(state)[wanted.positions[0]]
        candidates = [c for c in candidates if self._recogniser.number(situation.successor(c)) == target]
        return candidates[sum(choice[:2] == wanted[:2] for choice in choices[:number])]

    def _fault(self, cause: str, row: Row | None = None) -> InputError:
        line = row and row.line
        return InputError(printable(cause), self._strategy.file, line, line and 1)

    def _foreign(self, cause: str, row: Row | None = None) -> InputError:
        return self._fault(f"this strategy is from another model, or for other constants: {cause}", row)

    def _fitted(self, chain: Chain) -> Plan:
        numbers = {chain.term(state): state for state in range(chain.size)}
        by_state: list[list[Row]] = [[] for _ in range(chain.size)]
        for row in self._strategy.rows:
            if row.term not in numbers:
                numbers[row.term] = self._state_of(row, chain)
            by_state[numbers[row.term]].append(row)
        for state, rows in enumerate(by_state):
            if not rows:
                raise self._foreign(f"it has no row for the state {chain.term(state)[:200]}")
            rows.sort(key=lambda row: -row.steps_left)
            self._require_cover(rows)
        self._same_numbers = all(row.state == state for state, rows in enumerate(by_state) for row in rows)
        steps = [[rows[0].steps_left - row.steps_left for row in rows] for rows in by_state]
        choices = [[self._choice(row, chain, state) for row in rows] for state, rows in enumerate(by_state)]
        return Plan(steps, choices, self.horizon)

    def _require_cover(self, rows: list[Row]) -> None:
        left = self.horizon + 1 if rows[0].steps_left else 0
        for row in rows:
            if row.steps_left > left:
                raise self._fault("another row already says what to do in this state", row)
            if row.steps_left < left:
                break
            left = row.down_to - 1
        if left > 0:
            raise self._fault(f"no row says what to do in this state with {counted(left, 'step')} left", rows[0])

    def _state_of(self, row: Row, chain: Chain) -> int:
        """A state has many terms, as its closed links may have any names."""
        try:
            bigraph = parse_state(self._pipeline.definition.scope, row.term)
        except InputError:
            bigraph = None
        if bigraph is None or (state := self._recogniser.number(bigraph)) >= chain.size:
            raise self._foreign(f"this model has no state {row.term[:200]}", row)
        return state

    def _choice(self, row: Row, chain: Chain, state: int) -> int:
        """The action decides. The number of the choice counts only among choices of one name."""
        actions = [self._pipeline.names.action(choice.action) for choice in chain.choices(state)]
        if row.action not in actions:
            enabled = ", ".join(dict.fromkeys(filter(None, actions))) or "none"
            advice = suggestion(row.action, actions) or f"; it has {enabled}"
            raise self._foreign(f'this state has no action "{row.action[:60]}"{advice}', row)
        if actions.count(row.action) == 1:
            return actions.index(row.action)
        if not self._same_numbers or actions[row.choice : row.choice + 1] != [row.action]:
            raise self._fault(
                f"{row.action} leads to several states here, and the numbers of this strategy do not say which", row
            )
        return row.choice


Policy = FunctionPolicy | TablePolicy


def require_choices(definition: Definition) -> None:
    if definition.markov_kind not in ("mdp", "ma"):
        kind = definition.markov_kind.upper()
        raise InputError(f"a {kind} has no choices, so there is no strategy to follow", definition.source.name)


def policy_for(pipeline: Pipeline, follow: Followed) -> Policy:
    """Refuses a strategy that is not for this model."""
    require_choices(pipeline.definition)
    strategy = loaded(follow)
    return TablePolicy(pipeline, strategy) if isinstance(strategy, Strategy) else FunctionPolicy(pipeline, strategy)
