from contextlib import closing

import pytest

from big2prism._checking import experiment
from big2prism._jobs.child import NO_DEADLINE


@pytest.fixture
def one_storm(monkeypatch):
    """All checks of a test share a process, which spares its start."""
    with closing(experiment.open_engine("storm", NO_DEADLINE)) as engine, monkeypatch.context() as patch:
        patch.setattr(experiment, "open_engine", lambda *_: engine)
        patch.setattr(engine, "close", lambda: None)
        yield
