"""Bounded values of a corner MDP, step by step from the end."""

from __future__ import annotations

import numpy as np

from big2prism._jobs.child import Deadline
from big2prism._markov.sparse import Indices, Mask, Vector
from big2prism._synthesis.corners import Corners

_EXTREME = {"min": np.minimum, "max": np.maximum, "": np.maximum}
_STEPS_BETWEEN_LOOKS = 256
_MOST_PADDING = 4


class _Groups:
    """Combines each group of consecutive items.

    numpy is several times faster over the columns of a table than over ragged groups, so they are padded to one
    unless a few are far longer than the rest.
    """

    def __init__(self, starts: Indices) -> None:
        self._starts = starts[:-1]
        sizes = np.diff(starts)
        self._are_single = sizes.max() == 1
        self._is_padded = sizes.max() * len(sizes) <= _MOST_PADDING * starts[-1]
        offsets = np.arange(sizes.max() if self._is_padded else 0)[:, None]
        # The padding repeats a group's last item, and is not `real`.
        self.picks = self._starts + np.minimum(offsets, sizes - 1) if self._is_padded else np.arange(starts[-1])
        self.real = offsets < sizes if self._is_padded else np.ones(starts[-1], dtype=bool)

    def combine(self, operation: np.ufunc, picked: Vector) -> Vector:
        combined: Vector = operation.reduce(picked, 0) if self._is_padded else operation.reduceat(picked, self._starts)
        return combined

    def extreme(self, direction: str, items: Vector) -> Vector:
        return items if self._are_single else self.combine(_EXTREME[direction], items.take(self.picks))


class Game:
    """In each step the scheduler picks a choice, in `direction`, and the bound picks that choice's corner."""

    def __init__(self, corners: Corners, direction: str, deadline: Deadline) -> None:
        self._entries = _Groups(corners.structure.entry_starts)
        self._corners = _Groups(corners.corner_starts)
        self._choices = _Groups(corners.choice_starts)
        self._targets = corners.structure.targets[self._entries.picks]
        self._direction = direction
        self._deadline = deadline

    def play(
        self,
        probabilities: Vector,
        side: str,
        values: Vector,
        steps: int,
        live: Mask,
        won: Mask,
        rewards: Vector | None = None,
    ) -> Vector:
        """The values `steps` earlier. A state that is not `live` has 1 if it is `won`, and else 0."""
        chances, rest = probabilities[self._entries.picks] * self._entries.real, won.astype(float)
        for step in range(1, steps + 1):
            by_row = self._entries.combine(np.add, chances * values.take(self._targets))
            if rewards is not None:
                by_row += rewards
            earlier = np.where(live, self._choices.extreme(self._direction, self._corners.extreme(side, by_row)), rest)
            if step % _STEPS_BETWEEN_LOOKS == 0:
                self._deadline.remaining()
                if np.array_equal(earlier, values):
                    break
            values = earlier
        return values
