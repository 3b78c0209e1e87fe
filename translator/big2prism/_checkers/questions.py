"""What a checker is asked: one numerical query over sets of states that are already known."""

from __future__ import annotations

import re
import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, Protocol

from big2prism._base.errors import CheckerError
from big2prism._base.terminal import status
from big2prism._markov.sparse import Mask, Numbers, Structure, Vector

if TYPE_CHECKING:
    from big2prism._jobs.child import Deadline
    from big2prism._language.rewards import Reward
    from big2prism._markov.layout import Layout
    from big2prism._markov.weighted import Weighted

# Those of the states, and those of the choices.
Rewards = tuple[Numbers, Numbers]


class NoExactValueError(CheckerError):
    """The question has an answer, but not in fractions."""


class Span(NamedTuple):
    """A body with an upper bound, taken apart. `op` is U, or for a reward C or I, which have no lower bound."""

    op: str
    lower: Fraction
    upper: Fraction
    through: Mask | None = None
    goal: Mask | None = None


class Question(NamedTuple):
    """`body` is what stands in the brackets, in the syntax that PRISM and Storm share."""

    operator: str
    direction: str
    body: str
    labels: dict[str, Mask]
    reward: str | None = None
    exact: bool = False
    everywhere: bool = False
    strategy: bool = False
    bounded: bool = False
    span: Span | None = None
    # Whether the answer must come with a bound on its error.
    guaranteed: bool = False

    @property
    def is_long_run(self) -> bool:
        return "S" in (self.operator, self.body)

    @property
    def is_reachability(self) -> bool:
        """An until without bounds, or a reward until a target."""
        return re.fullmatch(r'(F|"\w+" U) "\w+"', self.body) is not None

    def text(self, steady_state: str = "S") -> str:
        operator = steady_state if self.operator == "S" else self.operator
        reward = f'{{"{self.reward}"}}' if self.reward else ""
        return f"{operator}{reward}{self.direction}=? [ {self.body} ]"


class Answer(NamedTuple):
    """`values` has that of every state, or only that of the initial one. If the question was `guaranteed`, `error`
    bounds their relative errors.
    """

    values: Vector
    strategy: list[int] | None = None
    error: float = 0.0


class Watch:
    """Long work ticks now and then, which keeps the deadline and shows how far `task` is."""

    def __init__(self, deadline: Deadline) -> None:
        self.task = "checking"
        self._deadline = deadline
        self._start = time.monotonic()

    def tick(self, detail: str) -> None:
        self._deadline.remaining()
        status.show(f"{self.task}: {detail} ({time.monotonic() - self._start:.0f} s)")


class Engine(Protocol):
    deadline: Deadline
    watch: Watch

    def gains_from_company(self, bounded: bool) -> bool:
        """Whether questions with a bound, or those without, are better asked together than one by one."""

    def answers(
        self, layout: Layout, model: Weighted, questions: Sequence[Question], rewards: Mapping[str, Reward]
    ) -> list[Answer]: ...

    def answer_on(
        self, structure: Structure, entries: Numbers, question: Question, rewards: Rewards | None = None
    ) -> Answer:
        """On a model that is no chain."""

    def close(self) -> None: ...
