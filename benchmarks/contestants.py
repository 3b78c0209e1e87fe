"""The programs that are timed. Each builds a state space and says how large it is."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

from timing import BenchmarkError, Timing, timed

_SPARE_STATES = 100
_STORM = """
import sys, stormpy
stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
model = stormpy.build_model(stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True))
print(model.nr_states, model.nr_transitions)
"""


class Result(NamedTuple):
    seconds: float
    megabytes: float
    states: int
    transitions: int


def with_action_blocks(text: str) -> str:
    """The model with `actions = [...]` respelled as the `action ... end` blocks that BigraphER 1.9.3 reads."""
    bare = re.sub(r'("[^"\n]*")|#.*', lambda found: found[1] or "", text)
    listing = re.search(r"\bactions\s*=\s*\[(.*?\})\s*,?\s*\]\s*;", bare, re.DOTALL)
    if listing is None:
        return text
    headers = {
        rule: header
        for header, rules in re.findall(r"([\w']+\s*(?:\[[^\]]*\])?)\s*=\s*\{([^}]*)\}", listing[1])
        for rule in re.findall(r"[\w']+", re.sub(r"\([^)]*\)", "", rules))
    }
    return re.sub(
        r"(?:\bfun\s+)?\breact\s+([\w']+)[^;]*;",
        lambda rule: f"action {headers.get(rule[1], 'unnamed').strip()} {rule[0]} end",
        re.sub(r"\bbegin\s+abrs\b", "begin nbrs", bare.replace(listing[0], "")),
    )


class Contestants:
    def __init__(self, folder: Path, clock: str) -> None:
        self._folder = folder
        self._clock = clock

    def written(self, name: str, text: str) -> Path:
        path = self._folder / name
        path.write_text(text, encoding="utf-8")
        return path

    def _result(self, who: str, model: Path, timing: Timing, states: int, transitions: int) -> Result:
        print(f"{who} {model.name}: {timing.seconds:.2f} s", file=sys.stderr)
        return Result(timing.seconds, timing.megabytes, states, transitions)

    def big2prism(self, command: str, model: Path, *options: str) -> Result:
        timing = timed([command, str(model), "-o", str(self._folder / "out"), "--json", *options], self._clock)
        summary = json.loads(timing.output)
        return self._result(command, model, timing, summary["states"], summary["transitions"])

    def bigrapher(self, command: str, model: Path, states: int) -> Result:
        """It sizes its tables by its state limit, and a generous one slows it down several times."""
        respelled = self.written("peer.big", with_action_blocks(model.read_text(encoding="utf-8")))
        matrix = self._folder / "peer.tra"
        timing = timed(
            [command, "full", "-q", "-M", str(states + _SPARE_STATES), "-p", str(matrix), str(respelled)], self._clock
        )
        with matrix.open() as lines:
            sizes = next(lines).split()
        return self._result("bigrapher", model, timing, int(sizes[0]), int(sizes[-1]))

    def storm(self, model: Path) -> Result:
        timing = timed([sys.executable, "-c", _STORM, str(model)], self._clock)
        return self._result("storm", model, timing, *map(int, timing.output.split()))

    def maude(self, command: str, model: Path) -> Result:
        """It counts rewrites, which are not transitions."""
        timing = timed([command, "-no-banner", str(model)], self._clock)
        states = re.findall(r"^states: (\d+)", timing.output, re.MULTILINE)
        if not states:
            raise BenchmarkError(f"{command} did not search:\n{timing.output[-2000:]}")
        return self._result("maude", model, timing, int(states[-1]), 0)

    def imports(self) -> float:
        return timed([sys.executable, "-c", "import pyparsing, jinja2"], self._clock).seconds
