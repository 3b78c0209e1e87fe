"""Gives the names in a property their meanings, folds its constants and checks its types."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from big2prism._base.errors import InputError
from big2prism._base.limits import heavy_work
from big2prism._language.rewards import Reward
from big2prism._language.values import BadValueError, Concrete, Value, number_text, substitute, symbols_in, value_text
from big2prism._markov.names import STATE_VARIABLE
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.rewards import DECLARED, named_reward
from big2prism._properties.collection import Properties
from big2prism._properties.hints import unknown_label, unknown_name
from big2prism._properties.parser import MAX_NESTING
from big2prism._properties.paths import has_budget, is_co_safe, is_timed, simple_path
from big2prism._properties.scalars import COMPARISONS, CONNECTIVES, compute
from big2prism._properties.syntax import (
    DEADLOCK,
    INIT,
    SATISFIED,
    Budget,
    Count,
    Declaration,
    Filter,
    Label,
    Literal,
    Multi,
    Name,
    Node,
    Operation,
    Query,
    Quoted,
    StateNumber,
    Temporal,
    is_path,
)

_BUILT_IN = {"init": INIT, "deadlock": DEADLOCK}
_SHELL = "a shell keeps them inside single ones"
_MAX_SIZE = 1_000_000
_MAX_BOUND = 10**12
_MAX_THRESHOLD = 10**300


def is_boolean(node: Node) -> bool:
    if isinstance(node, Literal):
        return isinstance(node.value, bool)
    if isinstance(node, Operation):
        return is_boolean(node.operands[1]) if node.op == "?" else node.op in CONNECTIVES or node.op in COMPARISONS
    if isinstance(node, Query):
        return bool(node.relation) or node.operator in "EA"
    if isinstance(node, Filter):
        return is_boolean(node.body) if node.op in ("first", "state") else node.op in ("forall", "exists")
    if isinstance(node, Multi):
        return all(map(is_boolean, node.objectives))
    return not isinstance(node, StateNumber | Count)


def _reward_target(body: Temporal) -> Temporal:
    """The plain `F target` stands for itself."""
    path = body.operands[0]
    if is_timed(path) or has_budget(path):
        raise body.place.error("in a reward query a path takes no bound; C<=k gives the reward of the first k")
    if not is_co_safe(path):
        raise body.place.error("a reward is earned until the path is satisfied, so that must be co-safe: no G, W or R")
    return path if isinstance(path, Temporal) and path.op == "F" and simple_path(path) else body


class Resolver:
    """`given` has the constants from outside, which also stand for the model's symbols.

    With `any_scheduler`, a query on an MDP need not say min or max. Without `decisions`, `multi` and bounds on
    rewards are refused.
    """

    def __init__(
        self,
        properties: Properties,
        pipeline: Pipeline,
        given: Mapping[str, Concrete],
        any_scheduler: bool = False,
        decisions: bool = False,
    ) -> None:
        self._properties = properties
        self._definition = pipeline.definition
        self._names = pipeline.names
        self._given = given
        self._kind = pipeline.definition.markov_kind
        self._continuous = self._kind in ("ctmc", "ma")
        self._any_scheduler = any_scheduler
        self._decisions = decisions
        self._expanding: list[tuple[str, str]] = []
        self._size = self._depth = 0
        # Whether an unknown name is likelier meant as a variable, as in PRISM's `F s=2`, than as a constant.
        self._stands_for_a_state = False

    def resolve(self, node: Node) -> Node:
        self._size = self._depth = 0
        with heavy_work():
            self._stands_for_a_state = False
            return self._multi(node) if isinstance(node, Multi) else self._of_state(node)

    def _node(self, node: Node) -> Node:
        self._size += 1
        self._depth += 1
        if self._size > _MAX_SIZE or self._depth > 2 * MAX_NESTING:
            raise node.place.error("with its formulas and labels written out, this property is too large")
        if isinstance(node, Name):
            node = self._name(node)
        elif isinstance(node, Quoted):
            node = self._quoted(node)
        elif isinstance(node, Operation):
            outer = self._stands_for_a_state
            self._stands_for_a_state &= node.op in CONNECTIVES or all(
                isinstance(o, Name | Literal) for o in node.operands
            )
            node = self._operation(node)
            self._stands_for_a_state = outer
        elif isinstance(node, Temporal):
            node = self._temporal(node)
        elif isinstance(node, Query):
            node = self._query(node)
        elif isinstance(node, Count):
            node = replace(node, reward=self._reward(node, f"count:{node.name}"))
        elif isinstance(node, Multi):
            raise node.place.error("multi must be a whole property, and not part of one")
        elif isinstance(node, Filter):
            needs_truth = node.op in ("count", "forall", "exists")
            body = self._of_state(node.body, None if node.op in ("first", "state") else needs_truth)
            node = replace(node, body=body, states=self._of_state(node.states, True))
        self._depth -= 1
        return node

    def _typed(self, node: Node, boolean: bool | None) -> Node:
        resolved = self._node(node)
        if boolean is not None and is_boolean(resolved) != boolean:
            wanted, found = ("true or false", "a number") if boolean else ("a number", "true or false")
            raise node.place.error(f"expected something that is {wanted}, but this is {found}")
        return resolved

    def _of_state(self, node: Node, boolean: bool | None = None) -> Node:
        if is_path(node):
            raise node.place.error("a path formula can only stand inside P=? [ ], E [ ] or A [ ]")
        return self._typed(node, boolean)

    def _number(self, node: Node, what: str) -> Fraction:
        outer, self._stands_for_a_state = self._stands_for_a_state, False
        resolved = self._of_state(node, False)
        self._stands_for_a_state = outer
        if not isinstance(resolved, Literal) or resolved.value in (math.inf, -math.inf):
            raise node.place.error(f"{what} must be a finite constant")
        return Fraction(resolved.value)

    def _expanded(self, use: Name | Quoted, expand: Callable[[], Node]) -> Node:
        key = (type(use).__name__, use.name)
        if key in self._expanding:
            raise use.place.error(f"{use.name} is defined in terms of itself")
        self._expanding.append(key)
        node = expand()
        self._expanding.pop()
        return node

    def _name(self, node: Name) -> Node:
        name, constants = node.name, self._definition.scope.constants
        declaration = self._properties.constants.get(name)
        value: Value
        if declaration and declaration.value and (name not in self._given or declaration.type == "formula"):
            body = declaration.value
            return self._declared(declaration, self._expanded(node, lambda: self._of_state(body)))
        if name in self._given:
            value = self._given[name]
        elif name == STATE_VARIABLE and not declaration:
            return StateNumber(node.place)
        elif name in constants:
            try:
                value = substitute(constants[name], self._given)
            except BadValueError as error:
                raise node.place.error(f"{name} has no value: {error}") from None
        elif name in self._names.label_numbers or name in self._properties.labels or name in _BUILT_IN:
            raise node.place.error(f'write the label in double quotes, "{name}" or count("{name}"); {_SHELL}')
        else:
            known = [*self._properties.constants, *self._given]
            raise node.place.error(unknown_name(name, self._definition, known, self._stands_for_a_state))
        if value in ("true", "false"):
            value = value == "true"
        if not isinstance(value, int | Fraction | float):
            found = "depends on a symbolic weight" if symbols_in(value) else f"is {value_text(value)}"
            raise node.place.error(f"a property needs a number here, but {name} {found}")
        return self._declared(declaration, Literal(node.place, value)) if declaration else Literal(node.place, value)

    def _declared(self, declaration: Declaration, node: Node) -> Node:
        if declaration.type != "formula" and not (
            isinstance(node, Literal)
            and is_boolean(node) == (declaration.type == "bool")
            and (declaration.type != "int" or node.value % 1 == 0)
        ):
            raise declaration.place.error(f"the value of {declaration.name} is not a constant {declaration.type}")
        return node

    def _quoted(self, node: Quoted) -> Node:
        name, properties = node.name, self._properties
        number = _BUILT_IN.get(name, self._names.label_numbers.get(name))
        if number is None and name not in properties.labels and name not in properties.named:
            number = self._names.label_number(name)
        if number is not None:
            return Label(node.place, number)
        if name in properties.labels and (body := properties.labels[name].value):
            return self._expanded(node, lambda: self._of_state(body, True))
        if name in properties.named:
            return self._expanded(node, lambda: self._of_state(properties.named[name].formula))
        known = [*self._names.labels, *properties.labels, *_BUILT_IN]
        raise node.place.error(unknown_label(name, self._definition, known))

    def redefined_labels(self) -> list[tuple[Declaration, Node]]:
        """For each label that both a property file and the model have, a formula that holds where they agree."""
        found: list[tuple[Declaration, Node]] = []
        for name, declaration in self._properties.labels.items():
            if declaration.value and (name in _BUILT_IN or name in self._names.label_numbers):
                same = Operation(declaration.place, "<=>", (Quoted(declaration.place, name), declaration.value))
                found.append((declaration, self.resolve(same)))
        return found

    def _operation(self, node: Operation) -> Node:
        op = node.op
        if op in CONNECTIVES:
            operands = [self._typed(operand, True) for operand in node.operands]
        elif op in ("?", "=", "!="):
            *condition, one, other = node.operands
            operands = [*(self._of_state(c, True) for c in condition), self._of_state(one)]
            if op == "?" and isinstance(operands[0], Literal):
                return operands[1] if operands[0].value else self._of_state(other, is_boolean(operands[1]))
            operands.append(self._of_state(other, is_boolean(operands[-1])))
        else:
            operands = [self._of_state(operand, False) for operand in node.operands]
        values = [operand.value for operand in operands if isinstance(operand, Literal)]
        if len(values) == len(operands):
            return Literal(node.place, compute(node, *values))
        return replace(node, operands=tuple(operands))

    def _temporal(self, node: Temporal) -> Node:
        lower = Fraction(0) if node.lower is None else self._bound(node.lower)
        upper = None if node.upper is None else self._bound(node.upper)
        if node.strict and (not self._continuous or upper == 0):
            lower, upper = (lower + 1, None) if upper is None else (lower, upper - 1)
        if upper is not None and upper < lower:
            raise node.place.error("no step or moment lies within these bounds")
        return Temporal(
            node.place,
            node.op,
            tuple(self._typed(operand, True) for operand in node.operands),
            Literal(node.place, lower) if lower or node.op == "I" else None,
            None if upper is None else Literal(node.place, upper),
            budgets=tuple(map(self._budget, node.budgets)),
        )

    def _budget(self, node: Budget) -> Budget:
        if not self._decisions:
            raise node.place.error("only check answers a property with a bound on a reward")
        reward = self._reward(node, node.reward_name)
        amount = Literal(node.amount.place, self._number(node.amount, "a bound"))
        return replace(node, reward_name=reward.name, amount=amount, reward=reward)

    def _multi(self, node: Multi) -> Multi:
        if not self._decisions:
            raise node.place.error("only check answers multi")
        if self._kind not in ("mdp", "ma"):
            raise node.place.error(f"multi weighs choices against each other, and a {self._kind.upper()} has none")
        return replace(node, objectives=tuple(map(self._query, node.objectives)))

    def _reward(self, node: Node, name: str | None) -> Reward:
        try:
            return named_reward(self._definition, self._names, name)
        except InputError as error:
            raise node.place.error(error.cause) from None

    def _bound(self, node: Node) -> Fraction:
        bound = self._number(node, "a bound")
        if not 0 <= bound <= _MAX_BOUND:
            raise node.place.error(f"a bound lies between 0 and {_MAX_BOUND:,}, and this is {number_text(bound)[:30]}")
        if not self._continuous and bound.denominator != 1:
            raise node.place.error(
                f"in a {self._kind.upper()} a bound counts steps, so it cannot be {number_text(bound)}"
            )
        return bound

    def _query(self, node: Query) -> Query:
        operator = node.operator
        outer, self._stands_for_a_state = self._stands_for_a_state, True
        body = self._of_state(node.body, True) if operator == "S" else self._typed(node.body, True)
        self._stands_for_a_state = outer
        if operator in "PEA" and not is_path(body):
            # As a path, a state formula speaks of the first state.
            body = Temporal(body.place, "U", (Literal(body.place, False), body))
        if isinstance(body, Temporal) and body.op == SATISFIED:
            body = _reward_target(body)
        elif operator in "PEA" and (is_timed(body) or has_budget(body)) and not simple_path(body):
            raise body.place.error("bounds cannot be used in a formula with several temporal operators")
        if operator in "EA" and self._continuous and is_timed(body):
            raise node.place.error(f"{operator} knows nothing of time; use P>0 or P>=1 with a bound")
        threshold = None
        if node.threshold is not None:
            threshold = Literal(node.threshold.place, self._number(node.threshold, "a threshold"))
            if not -_MAX_THRESHOLD < threshold.value < _MAX_THRESHOLD:
                raise threshold.place.error("this threshold is too large for a double")
            if operator != "R" and not 0 <= threshold.value <= 1:
                raise threshold.place.error("a probability lies between 0 and 1")
        direction = ""
        if self._kind in ("mdp", "ma") and operator not in "EA":
            direction = node.direction or {"<": "max", ">": "min", "": ""}[node.relation[:1]]
            if not direction and not self._any_scheduler:
                raise node.place.error(f"an MDP has choices, so ask for {operator}min=? or {operator}max=?")
        resolved = replace(node, body=body, threshold=threshold, direction=direction)
        if operator != "R":
            return resolved
        reward = self._reward(node, node.reward_name)
        if reward.name == DECLARED and not self._definition.has_rewards_in_lists:
            node.place.warn('the model declares no rewards; name one, as in R{"steps"} or R{"time"}')
        elif isinstance(body, Temporal) and body.op == "I" and not self._is_earned_in_states(reward):
            node.place.warn("I= counts the rewards of states only, and this reward belongs to steps")
        return replace(resolved, reward=reward, reward_name=reward.name)

    def _is_earned_in_states(self, reward: Reward) -> bool:
        """As it is written, whatever the values of the constants."""
        if reward.name == DECLARED:
            return any(use.reward for use in self._definition.syntax.predicates)
        return bool(reward.by_label or reward.everywhere or reward.tallies)
