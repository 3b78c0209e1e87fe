"""Times the simulator beside KaSim, on the same Markov chains, in events for each processor second.

Example: python benchmarks/simulation.py --kappy ~/venvs/kappy/bin/python --agents 1000 10000
KaSim comes with the `kappy` wheel. Install that in an environment of its own, and name its Python.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from simulation_models import MODELS
from timing import BenchmarkError, timed

_HERE = Path(__file__).parent
_SIM = (sys.executable, "-m", "big2prism", "sim")


class Figures(NamedTuple):
    """`start` is the seconds from loading to the first event, and `restart` the same for a further run."""

    events: float
    start: float
    restart: float


def measure(path: Path, events: int) -> Figures:
    """In this process, through the public interface. What a run costs beside its events is taken off."""
    import big2prism

    def seconds(steps: int, runs: int) -> float:
        before = time.process_time()
        model.course(steps, runs=runs, seed=1, points=2)
        return time.process_time() - before

    warnings.simplefilter("error")
    model = big2prism.load(path, limits=big2prism.Limits(nodes=10_000_000))
    seconds(1, 1)
    start, one, three = time.process_time(), seconds(1, 1), seconds(1, 3)
    return Figures(events / (seconds(events, 1) - one), start, (three - one) / 2)


def _row(name: str, agents: int, events: int, kappy: str | None, folder: Path) -> tuple[float, list[str]]:
    twin, big, kappa = MODELS[name](agents), folder / "model.big", folder / "model.ka"
    big.write_text(twin.big)
    run = timed([sys.executable, __file__, "--measure", str(big), "--events", str(events)], "cpu")
    ours, theirs = Figures(*map(float, run.output.split())), ["", ""]
    if kappy and twin.kappa:
        kappa.write_text(twin.kappa)
        try:
            peer = float(timed([kappy, str(_HERE / "kasim.py"), str(kappa), str(events)], "cpu").output)
            theirs = [f"{peer:,.0f}", f"{ours.events / peer:.2f}"]
        except BenchmarkError as error:
            print(error, file=sys.stderr)
            theirs = ["failed", ""]
    costs = [f"{ours.start:.2f} s", f"{ours.restart:.3f} s", f"{run.megabytes:,.0f} MB"]
    return ours.events, [name, f"{agents:,}", f"{ours.events:,.0f}", *theirs, *costs]


def _gain_of_two_jobs(agents: int, events: int, folder: Path) -> float:
    model = folder / "jobs.big"
    model.write_text(MODELS["lattice"](agents).big)
    command = [*_SIM, str(model), "-S", str(events), "--runs", "8", "--seed", "1", "--csv", str(folder / "course.csv")]
    one, two = (timed([*command, "--jobs", jobs], "wall").seconds for jobs in "12")
    return one / two


def _print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kappy", metavar="PYTHON", help="a Python that has kappy")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--agents", nargs="+", type=int, default=[1000, 10_000, 100_000])
    parser.add_argument("--events", type=int, default=500_000, help="in each timed run")
    parser.add_argument("--jobs", action="store_true", help="also time eight runs with one job and with two")
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(*measure(options.measure, options.events))
        return
    header = ["model", "agents", "big2prism", "KaSim", "ratio", "first event", "a further run", "memory", "cost"]
    _print_row(header)
    _print_row(["---"] * len(header))
    with tempfile.TemporaryDirectory() as folder:
        for name in options.models:
            speeds: list[float] = []
            for agents in options.agents:
                speed, cells = _row(name, agents, options.events, options.kappy, Path(folder))
                speeds.append(speed)
                _print_row([*cells, f"{speeds[0] / speed:.1f}"])
        print(f"\ncost: of an event, against that with {options.agents[0]:,} agents")
        if options.jobs:
            gain = _gain_of_two_jobs(options.agents[0], options.events, Path(folder))
            print(f"--jobs 2 is {gain:.2f} times as fast as one job, by the clock, on {os.cpu_count()} processors")


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as failure:
        sys.exit(str(failure))
