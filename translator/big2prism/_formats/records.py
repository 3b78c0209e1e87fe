"""What a reader finds in exported files."""

from __future__ import annotations

from typing import NamedTuple


class Files(NamedTuple):
    """Paths by suffix, for the model and for each reward structure."""

    model: dict[str, str]
    rewards: dict[str, dict[str, str]]


class ChoiceRecord(NamedTuple):
    """`total` is the exit rate that the file states, or else the sum of the steps."""

    action: str
    steps: dict[int, float]
    total: float
    rewards: dict[str, float]


class StateRecord(NamedTuple):
    labels: set[str]
    rewards: dict[str, float]
    choices: list[ChoiceRecord]
    timed: bool
    observation: int | None


class Loaded(NamedTuple):
    kind: str
    size: int
    states: dict[int, StateRecord]


def mean_reward(steps: dict[int, float], amounts: dict[int, float]) -> float:
    """Of a choice, given each target's probability or rate, and what going there earns."""
    total = sum(steps.values())
    return sum(steps[target] / total * amount for target, amount in amounts.items())
