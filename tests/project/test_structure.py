import ast
import inspect
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import big2prism
from big2prism._cli.main import COMMANDS

ROOT = Path(__file__).parents[2]
# Lowest first. Those in one row do not import each other.
LAYERS = """
_base
_jobs
_language
_properties _lexer
_markov
_formats
_checkers
_drawing _plots
_checking
_synthesis _simulation _validation
_state_space
_model
_loading
__init__ _bigrapher _regression
_cli
__main__
"""


def imports(package):
    """Wherever they stand: at the top, in a function or under TYPE_CHECKING."""
    for path in sorted(package.rglob("*.py")):
        place = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((place, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                for alias in node.names:
                    module = [*node.module.split("."), alias.name]
                    is_module = package.parent.joinpath(*module).with_suffix(".py").exists()
                    yield place, module if is_module else module[:-1]


TRANSLATOR = list(imports(ROOT / "translator" / "big2prism"))


def test_imports_run_one_way():
    rank = {layer: number for number, row in enumerate(LAYERS.splitlines()) for layer in row.split()}
    ours = [(place, [*module, "__init__"][1]) for place, module in TRANSLATOR if module[0] == "big2prism"]
    upwards = [(place, layer) for place, layer in ours if layer != place[0] and rank[layer] >= rank[place[0]]]
    assert ours and upwards == []


@pytest.mark.parametrize("package", ["translator/big2prism", "runtime/big2prism_runtime"])
def test_no_files_import_each_other(package):
    files = TopologicalSorter()
    for place, module in imports(ROOT / package):
        if module[0] == Path(package).name:
            files.add(place, tuple(module[1:]))
    assert list(files.static_order())


def test_the_runtime_needs_only_the_standard_library():
    used = {module[0] for _, module in imports(ROOT / "runtime" / "big2prism_runtime")}
    assert used - sys.stdlib_module_names == {"big2prism_runtime"}


def test_only_the_adapter_imports_stormpy():
    assert {place[:2] for place, module in TRANSLATOR if module[0] == "stormpy"} == {
        ("_checkers", "storm"),
    }


def test_the_translator_knows_nothing_of_matching():
    used = {module[1] for _, module in TRANSLATOR if module[0] == "big2prism_runtime" and len(module) > 1}
    assert used and used.isdisjoint({"forest", "graph", "labelling", "refinement"})


def test_no_text_is_evaluated():
    calls = {
        getattr(node.func, "id", getattr(node.func, "attr", ""))
        for folder in ("translator", "runtime")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
    }
    assert "open" in calls and calls.isdisjoint({"eval", "exec", "sympify", "parse_expr", "lambdify", "S"})


@pytest.mark.parametrize("name", big2prism.__all__)
def test_every_public_name_is_documented(name):
    thing = getattr(big2prism, name)
    members = [
        m for key, m in vars(thing).items() if key[0] != "_" and (inspect.isfunction(m) or isinstance(m, property))
    ]
    assert all(member.__doc__ for member in [thing, *members])
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text()


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_every_help_has_an_example(cli, command):
    code, out, _ = cli(*command, "--help")
    assert code == 0 and " ".join(["big2prism", *command]) in out.split("\nexample:\n")[1]
