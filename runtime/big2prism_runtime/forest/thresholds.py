"""The sizes at which the engine changes its method. No result depends on them, so tests set them very low."""

from __future__ import annotations

from typing import Final


class Thresholds:
    def __init__(
        self, patience: int = 200_000, width: int = 64, tests: int = 500, links: int = 4, parts: int = 16
    ) -> None:
        # New trees before the store sweeps, at the soonest.
        self.patience: Final = patience
        # Different children of a node that are not bundled.
        self.width: Final = width
        # Tests of the filter that get a bit each.
        self.tests: Final = tests
        # Links of a pattern node that is not a hub.
        self.links: Final = links
        # Like parts that never go into a reserve.
        self.parts: Final = parts
