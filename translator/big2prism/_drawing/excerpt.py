"""The part of a state space that lies nearest to the initial state. The whole may be infinite."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from big2prism._base.errors import InputError, LimitError, counted, warn
from big2prism._formats.numbers import speller
from big2prism._language.instances import KINDS_WITH_ACTIONS
from big2prism._language.values import number_text
from big2prism._markov.chain import DEADLOCK, Chain
from big2prism._markov.exploration import Exploration
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.weighted import Exact, evaluate_at, weigh_symbolically

_LONGEST_NUMBER = 9


class Move(NamedTuple):
    """`value` is the probability or rate. `rules` has the name, the instance and the occurrences of each that fires."""

    target: int
    value: str
    rules: list[tuple[str, str, Fraction]]


class Offer(NamedTuple):
    """A choice. `unit` says what the values of its moves are."""

    action: str
    unit: str
    moves: list[Move]


def _explore_part(pipeline: Pipeline, wanted: int) -> tuple[Chain, str]:
    """Also gives the message of a limit that stopped the exploration, if one did."""
    exploration, obstacle = Exploration(pipeline.definition, pipeline.limits, pipeline.symmetry, start=False), ""
    try:
        exploration.run(until=wanted)
    except LimitError as error:
        obstacle = str(error)
    chain = exploration.chain()
    chain.warn_of_order_dependence()
    return chain, obstacle


class Excerpt:
    """Has the steps of at least the first `wanted` states, unless there are fewer or a limit is in the way."""

    def __init__(self, pipeline: Pipeline, wanted: int) -> None:
        self.definition = pipeline.definition
        self.chain, obstacle = (pipeline.chain, "") if pipeline.is_explored else _explore_part(pipeline, wanted)
        self.size = self.chain.size - len(self.chain.frontier)
        self.obstacle = obstacle if self.size < wanted else ""
        if self.obstacle:
            warn(f"warning: the drawing stops after {counted(self.size, 'state')}: {obstacle}")
        self._known = self.chain.size

    def extent(self, shown: int) -> str:
        """Says how much of the whole the first states are."""
        if not shown:
            return "no state could be explored within the limits"
        if shown == self._known:
            return counted(shown, "state")
        bound = "" if self.size == self._known else "at least "
        return f"only the first {shown:,} of {bound}{self._known:,} states, breadth first"

    def is_whole(self, shown: int) -> bool:
        return 0 < shown == self._known

    def labels(self, state: int) -> list[str]:
        chain = self.chain
        names = [self.definition.labels[label].name for label in chain.label_sets[chain.labels_of[state]]]
        return ["deadlock"] * (chain.choices(state) is DEADLOCK) + names

    @cached_property
    def _values(self) -> tuple[list[tuple[tuple[Exact, ...], ...]], Callable[[Exact], str]] | None:
        symbols = self.definition.symbols
        if self.definition.kind == "brs":
            return None
        if not symbols:
            return evaluate_at(self.chain, {}).rows, _number
        try:
            return weigh_symbolically(self.chain).rows, speller("fraction", symbols)
        except InputError as error:
            warn(f"warning: the transitions are drawn without their values: {error}")
            return None

    def choices(self, state: int) -> list[Offer]:
        """Each action with its moves. A deadlock has none."""
        chain = self.chain
        if chain.choices(state) is DEADLOCK:
            return []
        successors, result = chain.successors(state), []
        for number, choice in enumerate(chain.choices(state)):
            values = [""] * len(choice.positions)
            if self._values:
                rows, spell = self._values
                values = [spell(value) for value in rows[chain.shape_of[state]][number]]
            moves = [
                Move(
                    successors[at],
                    value,
                    sorted((chain.instances[i].name, chain.instances[i].text, n) for i, n in fired),
                )
                for at, value, fired in zip(choice.positions, values, choice.firings, strict=True)
            ]
            action = (choice.action or "(unnamed)") if self.definition.kind in KINDS_WITH_ACTIONS else ""
            result.append(
                Offer("" if choice.timed else action, "rate" if choice.timed else "probability", sorted(moves))
            )
        return result


def _number(value: Fraction) -> str:
    """Exact if that is short, and otherwise marked as rounded."""
    for text in (number_text(value), str(value)):
        if len(text) <= _LONGEST_NUMBER:
            return text
    for digits in range(4, 18):
        text = f"{float(value):.{digits}g}"
        if text != "1":
            break
    return text if Fraction(text) == value else f"≈{text}"
