"""Shrinks a chain for one query, by merging states that behave alike whatever the weights are."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple

from big2prism._base.errors import InputError
from big2prism._jobs.child import Deadline
from big2prism._language.instances import Weight
from big2prism._language.rewards import Reward
from big2prism._language.values import BadValueError
from big2prism._markov.chain import Chain, Choice, numbered
from big2prism._markov.sparse import Mask
from big2prism._synthesis.objective import Target
from big2prism._synthesis.sums import ONE, OUT, Atoms, Row, Rows, Steps, Sum, added, scaled

_NO_REWARD = Reward("", Fraction(0), {}, {})
_MOST_REFINEMENT_WORK = 30_000_000


class Quotient(NamedTuple):
    """State 0 is initial. The rows earn the rewards of their steps and of their states; `rewards` has the latter."""

    kind: str
    atoms: Atoms
    rows: Rows
    rewards: list[Sum]
    through: Mask
    goal: Mask


class _Choice(NamedTuple):
    """Its steps lead to positions. Each pays `paid`; where rules differ, `bonus` sums their weights times amounts."""

    steps: Steps
    paid: Sum = ()
    bonus: Sum = ()


_LOOP = _Choice(((0, ONE),))


def _rule_amounts(chain: Chain, reward: Reward) -> dict[int, Weight]:
    """For each instance that fires."""
    if reward.by_rule is None:
        return {}
    firings = {firing for shape in chain.shapes for choice in shape for firing in choice.firings}
    try:
        return {fired: reward.by_rule(chain.instances[fired]) for firing in firings for fired, _ in firing}
    except BadValueError as error:
        raise InputError(f"the reward {reward.name}: {error}", chain.definition.source.name) from None


def amounts(chain: Chain, reward: Reward) -> list[Weight]:
    """All that a state, an action or a rule earns."""
    found = [*chain.tallied(reward)[0], *reward.by_action.values(), *_rule_amounts(chain, reward).values()]
    return list(dict.fromkeys(found))


def _shapes(chain: Chain, reward: Reward, atoms: Atoms) -> list[list[_Choice]]:
    """The last one is a plain loop."""
    weights = [atoms.sum_of(i.weight) if isinstance(i.weight, Weight) else () for i in chain.instances]
    earned = {fired: atoms.sum_of(amount) for fired, amount in _rule_amounts(chain, reward).items()}

    def symbolic(choice: Choice) -> _Choice:
        if not choice.firings[0]:
            return _LOOP
        sums = [added(scaled(weights[fired], count) for fired, count in firing) or ONE for firing in choice.firings]
        steps = tuple(zip(choice.positions, sums, strict=True))
        paid = atoms.sum_of(reward.by_action.get(choice.action, 0))
        rules = [item for firing in choice.firings for item in firing] if earned else []
        distinct = {earned[fired] for fired, _ in rules}
        if len(distinct) < 2:
            return _Choice(steps, added([paid, *distinct]))
        return _Choice(steps, paid, added(scaled(atoms.product(weights[f], earned[f]), n) for f, n in rules))

    return [*([symbolic(choice) for choice in choices] for choices in chain.shapes), [_LOOP]]


class _Refinement:
    """Splits `blocks` until the states of each have the same weights into each block."""

    def __init__(self, shapes: list[list[_Choice]], shape_of: list[int], successors: list[list[int]], rates: bool):
        self._shape_of, self._successors, self._rates = shape_of, successors, rates
        choices = [choice for shape in shapes for choice in shape]
        scale = math.lcm(*{f.denominator for c in choices for _, terms in (*c.steps, (OUT, c.bonus)) for _, f in terms})
        kinds: dict[Sum, int] = {}

        def whole(choice: _Choice) -> tuple[int, list[tuple[int, int, int]]]:
            steps = (*choice.steps, (OUT, choice.bonus))
            terms = [(p, atom, f.numerator * (scale // f.denominator)) for p, sum_ in steps for atom, f in sum_]
            return kinds.setdefault(choice.paid, len(kinds)), terms

        self._shapes = [list(map(whole, shape)) for shape in shapes]

    def _signature(self, state: int, blocks: list[int]) -> Hashable:
        choices, reached = [], [*map(blocks.__getitem__, self._successors[state]), OUT]
        for paid, terms in self._shapes[self._shape_of[state]]:
            totals: dict[tuple[int, int], int] = {}
            for position, atom, factor in terms:
                key = reached[position], atom
                totals[key] = totals.get(key, 0) + factor
            common = 1 if self._rates else math.gcd(*totals.values()) or 1
            choices.append((paid, frozenset([(key, total // common) for key, total in totals.items() if total])))
        return frozenset(choices)

    def refined(self, blocks: list[int], deadline: Deadline) -> list[int]:
        predecessors: list[list[int]] = [[] for _ in blocks]
        sizes = [0] * (max(blocks) + 1)
        for state, targets in enumerate(self._successors):
            sizes[blocks[state]] += 1
            for target in targets:
                predecessors[target].append(state)
        # Only a state with a successor that has moved can have come to differ from the rest of its block.
        doubtful: Iterable[int] = range(len(blocks))
        work = 0
        while doubtful := [state for state in doubtful if sizes[blocks[state]] > 1]:
            deadline.remaining()
            work += sum(3 + len(self._successors[state]) for state in doubtful)
            if work > _MOST_REFINEMENT_WORK:
                return list(range(len(blocks)))
            parts: dict[int, dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
            for state in doubtful:
                parts[blocks[state]][self._signature(state, blocks)].append(state)
            doubtful = set()
            for block, groups in parts.items():
                leaving = sorted(groups.values(), key=len)
                if sum(map(len, leaving)) == sizes[block]:
                    leaving.pop()
                for group in leaving:
                    for state in group:
                        blocks[state] = len(sizes)
                        doubtful.update(predecessors[state])
                    sizes[block] -= len(group)
                    sizes.append(len(group))
        return list(numbered(blocks)[1])


def quotient(chain: Chain, target: Target, reward: Reward | None, deadline: Deadline) -> Quotient:
    atoms, rates, reward = Atoms(), chain.kind == "ctmc", reward or _NO_REWARD
    shapes = _shapes(chain, reward, atoms)
    final = target.final.tolist()
    states, numbers, successors = [0], {0: 0}, []
    for state in states:
        targets = [state] if final[state] else chain.successors(state)
        for successor in targets:
            if numbers.setdefault(successor, len(states)) == len(states):
                states.append(successor)
        successors.append([numbers[successor] for successor in targets])
    shape_of = [-1 if final[state] else chain.shape_of[state] for state in states]
    earned, picks = chain.tallied(reward)
    sums, kinds = numbered([*map(atoms.sum_of, earned), ()])
    reward_of = [kinds[-1 if final[state] else picks[state]] for state in states]
    through, goal = target.through[states], target.goal[states]
    first = numbered(zip(through.tolist(), goal.tolist(), reward_of, strict=True))[1]
    blocks = _Refinement(shapes, shape_of, successors, rates).refined(list(first), deadline)
    leaders = sorted({block: state for state, block in reversed(list(enumerate(blocks)))}.values())

    def merged(choice: _Choice, state: int) -> Row:
        weights: dict[int, list[Sum]] = defaultdict(list)
        for position, weight in choice.steps:
            weights[blocks[successors[state][position]]].append(weight)
        is_certain = len(weights) == 1 and not rates and not choice.bonus
        row = Row(tuple((block, ONE if is_certain else added(weights[block])) for block in sorted(weights)))
        staying = sums[reward_of[state]]
        each_step = choice.paid if rates else added([choice.paid, staying])
        moving = atoms.product(each_step, row.total()) if each_step else ()
        return Row(row.steps, added([moving, choice.bonus, staying if rates else ()]))

    rows = [[merged(choice, state) for choice in shapes[shape_of[state]]] for state in leaders]
    rows = [list(dict.fromkeys(choices)) if len(choices) > 1 else choices for choices in rows]
    return Quotient(chain.kind, atoms, rows, [sums[reward_of[s]] for s in leaders], through[leaders], goal[leaders])
