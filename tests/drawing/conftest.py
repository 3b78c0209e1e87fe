import pytest


@pytest.fixture
def no_graphviz(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("big2prism._drawing.graphviz.find_spec", lambda name: None)
