"""The notebook runs in a real kernel, and prints what it shows."""

import copy
from pathlib import Path

import pytest

nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")


def shown(notebook):
    """The text of each output, and of a picture only that it is one."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pictures = [any(kind.startswith("image/") for kind in output.get("data", ())) for output in outputs]
    return [
        is_picture or o.get("text") or o.data["text/plain"] for o, is_picture in zip(outputs, pictures, strict=True)
    ]


def test_the_notebook(tmp_path):
    stored = nbformat.read(Path(__file__).parents[2] / "docs" / "network.ipynb", 4)
    client = nbclient.NotebookClient(copy.deepcopy(stored), timeout=300, resources={"metadata": {"path": tmp_path}})
    assert shown(client.execute()) == shown(stored)
    assert shown(stored).count(True) == 2
