"""What `check` is asked to do."""

from __future__ import annotations

from typing import NamedTuple

from big2prism._markov.strategy import Followed
from big2prism._properties.collection import Properties


class Request(NamedTuple):
    properties: Properties
    exact: bool = False
    engine: str = "storm"
    trace: bool = False
    strategy: bool = False
    precision: float | None = None
    follow: Followed | None = None
