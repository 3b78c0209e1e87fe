"""What a checker is asked: one numerical query over sets of states that are already known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from big2prism._jobs.child import Deadline
    from big2prism._language.rewards import Reward
    from big2prism._markov.layout import Layout
    from big2prism._markov.sparse import Mask, Vector
    from big2prism._markov.weighted import Weighted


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

    @property
    def is_long_run(self) -> bool:
        return "S" in (self.operator, self.body)

    def text(self, steady_state: str = "S") -> str:
        operator = steady_state if self.operator == "S" else self.operator
        reward = f'{{"{self.reward}"}}' if self.reward else ""
        return f"{operator}{reward}{self.direction}=? [ {self.body} ]"


class Answer(NamedTuple):
    """`values` has that of every state, or only that of the initial one."""

    values: Vector
    strategy: list[int] | None = None


class Engine(Protocol):
    deadline: Deadline

    def answers(
        self, layout: Layout, model: Weighted, questions: Sequence[Question], rewards: Mapping[str, Reward]
    ) -> list[Answer]: ...

    def close(self) -> None: ...
