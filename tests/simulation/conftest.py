import pytest

from simulation.local_cluster import Cluster


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A real scheduler on loopback. Each test says how many workers it needs."""
    pytest.importorskip("distributed")
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.close()
