"""A Dask scheduler and workers as processes of their own, started with the commands that the manual gives."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1])}


def eventually(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "the condition never came true"
        time.sleep(0.02)
    return value


class Cluster:
    def __init__(self, folder):
        self._folder = folder
        self.workers = {}
        file = folder / "scheduler.json"
        self.scheduler = self._start(
            "scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file
        )
        eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        return subprocess.Popen(
            command, cwd=self._folder, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    def scale(self, count):
        from distributed import Client

        while len(self.workers) > count:
            self.kill(next(iter(self.workers)))
        while len(self.workers) < count:
            options = ["--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0", "--local-directory", "."]
            worker = self._start("worker", self.address, *options)
            self.workers[worker.pid] = worker
        with Client(self.address, set_as_default=False) as client:
            eventually(lambda: len(client.nthreads()) == count)

    def kill(self, pid):
        worker = self.workers.pop(pid)
        worker.kill()
        worker.wait()

    def close(self):
        for pid in list(self.workers):
            self.kill(pid)
        self.scheduler.kill()
        self.scheduler.wait()
