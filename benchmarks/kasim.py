"""Prints the events that KaSim makes in a processor second. It needs Linux, and a Python that has `kappy`.

Usage: python kasim.py MODEL.ka EVENTS
"""

from __future__ import annotations

import importlib
import os
import sys
import time
from pathlib import Path


def _processor_seconds(process: int) -> float:
    """Of a process and all that it has started."""
    folder = Path("/proc", str(process))
    fields = (folder / "stat").read_text().rpartition(")")[2].split()
    children = [int(child) for task in folder.glob("task/*/children") for child in task.read_text().split()]
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK") + sum(map(_processor_seconds, children))


def events_per_second(model: str, events: int) -> float:
    """Its start is left out: the clock begins at a pause after the first event."""
    kappy = importlib.import_module("kappy")
    client = kappy.KappaStd()

    def paused() -> tuple[float, int]:
        while (progress := client.simulation_info()["simulation_info_progress"])["simulation_progress_is_running"]:
            time.sleep(0.2)
        return _processor_seconds(client.switch_agent.pid), progress["simulation_progress_event"]

    try:
        client.add_model_string(model)
        client.project_parse()
        client.simulation_start(kappy.SimulationParameter(1e9, "[E] > 0", seed=1))
        seconds_before, events_before = paused()
        client.simulation_continue(f"[E] > {events}")
        seconds, made = paused()
    finally:
        client.shutdown()
    return (made - events_before) / (seconds - seconds_before)


if __name__ == "__main__":
    print(events_per_second(Path(sys.argv[1]).read_text(), int(sys.argv[2])))
