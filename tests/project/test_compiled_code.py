"""The engine avoids what mypyc is known to compile wrongly.

mypyc 2.5 borrows a `Final` attribute for a whole expression, but releases its owner at the end of a comprehension in
that expression. In `f(graph.edges, [... for ...])`, `f` then gets freed memory unless `graph` is used again.
It does the like in `end.link.count += ...`. Binding the comprehension, or the link, to a name first avoids it.
"""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ENGINE = Path(__file__).parents[2] / "runtime" / "big2prism_runtime"
TRANSLATE = "import sys; from mypyc.build import mypycify; mypycify(sys.argv[1:])"
BORROW = re.compile(r"(\w+) = borrow (?:cast\(.*, (\w+)\)|(\w+)\.\w+)")
FAULTY = """
from typing import Final
class Box:
    def __init__(self) -> None:
        self.items: Final = [1]
def faulty() -> bool:
    box = Box()
    return any(map(max, box.items, [n for n in range(3)]))
def sound() -> bool:
    box, numbers = Box(), [n for n in range(3)]
    return any(map(max, box.items, numbers))
"""


def reads_after_release(operations, start, value, owners):
    labels = {line[:-1]: at for at, line in enumerate(operations) if re.fullmatch(r"L\d+:", line)}
    ahead, seen = [(start + 1, False)], set()
    while ahead:
        at, released = point = ahead.pop()
        if at == start or point in seen:
            continue
        seen.add(point)
        line = operations[at]
        words = re.findall(r"(?<![.\w])\w+", line)
        if value in words and (released or words[0] == "inc_ref"):
            if released:
                return True
            continue
        released = released or (words[0] in ("dec_ref", "xdec_ref") and words[1] in owners)
        if "goto" in words:
            ahead += [(labels[label], released) for label in re.findall(r"goto (L\d+)", line)]
        elif words[0] not in ("return", "unreachable"):
            ahead.append((at + 1, released))
    return False


def functions_that_read_freed_memory(folder, sources):
    pytest.importorskip("mypyc")
    pytest.importorskip("setuptools")
    subprocess.run([sys.executable, "-c", TRANSLATE, *sources], cwd=folder, check=True)
    faulty = set()
    for function in re.split(r"^def ", (folder / "build" / "ops.txt").read_text(), flags=re.MULTILINE)[1:]:
        operations = [line.strip() for line in function.splitlines() if line.strip()]
        borrows = {at: found for at, line in enumerate(operations) if (found := BORROW.fullmatch(line))}
        owner_of = {found[1]: found[2] or found[3] for found in borrows.values()}
        for at, found in borrows.items():
            owners = [owner_of[found[1]]]
            while owners[-1] in owner_of:
                owners.append(owner_of[owners[-1]])
            if reads_after_release(operations, at, found[1], owners):
                faulty.add(function.partition("(")[0])
    return faulty


def test_the_fault_is_recognised(tmp_path):
    (tmp_path / "sample.py").write_text(FAULTY)
    assert functions_that_read_freed_memory(tmp_path, ["sample.py"]) == {"faulty"}


def test_the_engine_does_not_have_it(tmp_path):
    shutil.copytree(ENGINE, tmp_path / ENGINE.name)
    sources = [str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.py") if path.stem != "__init__"]
    assert functions_that_read_freed_memory(tmp_path, sources) == set()


def test_no_expression_reads_a_name_and_then_binds_it():
    """In `old != (old := new)`, the compiled left side is read after the right."""
    for path in ENGINE.rglob("*.py"):
        for expression in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.expr)):
            for binding in (node for node in ast.iter_child_nodes(expression) if isinstance(node, ast.NamedExpr)):
                siblings = {node.id for node in ast.iter_child_nodes(expression) if isinstance(node, ast.Name)}
                assert binding.target.id not in siblings, f"{path.name}:{binding.lineno}"
