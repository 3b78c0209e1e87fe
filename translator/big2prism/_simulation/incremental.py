"""The source of steps once remembering states does not pay."""

from __future__ import annotations

from big2prism._simulation.source import Draw
from big2prism._simulation.stage import Stage
from big2prism._simulation.walk import Walk
from big2prism_runtime.system import Limits


class Incremental(Walk):
    instances_met = 0

    def __init__(self, stage: Stage, limits: Limits, draw: Draw) -> None:
        super().__init__(stage, limits, draw, lambda size, state: True)
