"""Times solve and synth beside stormpy, and prints the table: python benchmarks/synthesis.py [WORD ...].

Both are timed as whole processes, with their children. stormpy starts from our exported file, whose export is not
counted. The answers are compared. The aim is at most twice stormpy's time plus a second.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import big2prism
from synthesis_models import CHUNKS, DIE, RETRANSMISSION, ZEROCONF, tangle
from timing import BenchmarkError, timed

_LOW, _HIGH, _COVERAGE = "0.01", "0.99", "0.99"
_GOAL = 'P=? [ F "goal" ]'


class Task(NamedTuple):
    title: str
    model: str
    property: str


TASKS = [
    Task("closed form, chunks with three tries", CHUNKS, _GOAL),
    Task("closed form, bounded retransmission", RETRANSMISSION, _GOAL),
    Task("closed form, zeroconf", ZEROCONF, _GOAL),
    Task("closed form, a tangle of cycles", tangle(30, 1), _GOAL),
    Task("closed form, a larger tangle", tangle(40, 1), _GOAL),
    Task("99% of the regions, die, a probability", DIE, 'P<=0.15 [ F "two" ]'),
    Task("99% of the regions, die, expected flips", DIE, 'R<=4 [ F "deadlock" ]'),
]


def _share(regions: list[dict[str, Any]], verdict: str) -> float:
    boxes = [region["box"] for region in regions if region["verdict"] == verdict]
    return sum(math.prod((b - a) / (float(_HIGH) - float(_LOW)) for a, b in box.values()) for box in boxes)


def measure(task: Task, folder: Path, clock: str) -> str:
    (path := folder / "model.big").write_text(task.model)
    model = big2prism.load(path)
    model.export(folder, formats=["prism"])
    ours = [sys.executable, "-m", "big2prism"]
    theirs = [sys.executable, str(Path(__file__).with_name("synthesis_storm.py")), str(folder / "model.prism")]
    common = [str(path), "--prop", task.property, "--json"]
    if "=?" in task.property:
        we, they = (
            timed([*ours, "solve", *common, "--at", "p=0.5,q=0.8"], clock),
            timed([*theirs, task.property], clock),
        )
        agree = math.isclose(json.loads(we.output)["results"][0]["value"], json.loads(they.output), rel_tol=1e-12)
    else:
        ranges = f"p={_LOW}:{_HIGH},q={_LOW}:{_HIGH}"
        we = timed([*ours, "synth", *common, "--param", ranges, "--coverage", _COVERAGE], clock)
        they = timed([*theirs, task.property, _LOW, _HIGH, _COVERAGE], clock)
        shares = [_share(json.loads(we.output)["regions"], verdict) for verdict in ("holds", "fails")]
        agree = all(abs(a - b) <= 1 - float(_COVERAGE) for a, b in zip(shares, json.loads(they.output), strict=True))
    if not agree:
        raise BenchmarkError(f"{task.title}: the answers differ")
    states, reached = model._pipeline.chain.size, "yes" if we.seconds <= 2 * they.seconds + 1 else "NO"
    return f"| {task.title} | {states:,} | {they.seconds:.2f} s | {we.seconds:.2f} s | {reached} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the tasks whose titles have one of these")
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall", help="cpu is steadier on a busy machine")
    options = parser.parse_args()
    print("| task | states | stormpy | big2prism | within the aim |\n| --- | --- | --- | --- | --- |")
    for task in TASKS:
        if any(word in task.title for word in options.words or [""]):
            with tempfile.TemporaryDirectory() as folder:
                print(measure(task, Path(folder), options.clock), flush=True)


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as error:
        sys.exit(str(error))
