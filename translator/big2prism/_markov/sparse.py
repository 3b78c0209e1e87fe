"""Sparse matrices as numpy arrays. Storm's process imports this, so it knows nothing of models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Vector = NDArray[Any]


def starts_of(counts: Indices | Sequence[int]) -> Indices:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]).astype(np.int64)


def spans(firsts: Indices, counts: Indices) -> Indices:
    """All of the ranges from `firsts[i]` of length `counts[i]`, one after the other."""
    starts = starts_of(counts)
    return np.repeat(firsts - starts[:-1], counts) + np.arange(starts[-1], dtype=np.int64)


def owners(starts: Indices) -> Indices:
    """For each item, the number of the group that holds it."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int64), np.diff(starts))


class Structure(NamedTuple):
    """State s has the choices from `choice_starts[s]`; choice c has the `targets` from `entry_starts[c]`, ascending."""

    kind: str
    choice_starts: Indices
    entry_starts: Indices
    targets: Indices

    @property
    def size(self) -> int:
        return len(self.choice_starts) - 1


class Numbers(NamedTuple):
    """Many numbers, few of them different: number i is `values[picks[i]]`."""

    values: Sequence[Any] | Vector
    picks: Indices

    @staticmethod
    def each(values: Sequence[Any] | Vector) -> Numbers:
        return Numbers(values, np.arange(len(values), dtype=np.int64))

    def floats(self) -> Vector:
        return np.array(self.values, dtype=float)[self.picks]

    def fractions(self) -> Vector:
        return np.array(self.values, dtype=object)[self.picks]
