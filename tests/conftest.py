import shutil
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from big2prism._cli.main import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return run


@pytest.fixture
def prism():
    return shutil.which("prism") or pytest.skip("PRISM is not on the PATH")


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A real scheduler on loopback. Each test says how many workers it needs."""
    pytest.importorskip("distributed")
    from jobs.local_cluster import Cluster

    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.close()
