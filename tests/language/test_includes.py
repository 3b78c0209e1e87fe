"""Included files, and where a model may read."""

import pickle
import shutil

import pytest

import big2prism
from big2prism import InputError
from big2prism._base.source import read_source
from big2prism._language.definition import Definition, ModelInput

SYSTEM = "begin sbrs init start; rules = [{hop}]; preds = {far}; end"
FILES = {
    "m.big": f'int n = 1; include "parts/rules.big"; include "parts/controls.big"; big start = At(0); {SYSTEM}',
    "parts/controls.big": "atomic fun ctrl At(x) = 0;",
    "parts/rules.big": """include "../parts/controls.big"
        table steps(size) = "steps.csv";
        react hop = At(0) -[n]-> par(s in steps, At(s));
        big far = At(5);""",
    "parts/steps.csv": "size\n5\n",
}


@pytest.fixture
def folder(tmp_path):
    def folder(**changes):
        for name, text in {**FILES, **changes}.items():
            (tmp_path / "model" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "model" / name).write_text(text)
        return tmp_path / "model"

    return folder


@pytest.mark.filterwarnings("error")
def test_paths_are_relative_and_a_file_is_read_once(folder):
    assert big2prism.load(folder() / "m.big").explore().term(1) == "At(5)"
    assert big2prism.loads(FILES["m.big"], directory=folder()).explore().term(1) == "At(5)"


def test_a_path_from_windows(folder):
    assert big2prism.load(folder(**{"m.big": FILES["m.big"].replace("/", "\\")}) / "m.big").explore().states == 2


@pytest.mark.parametrize(
    ("controls", "file", "line", "cause"),
    [
        ("\n\natomic ctrl = 0;", "controls.big", 3, "expected the name of a control"),
        ("atomic ctrl At = 0;", "rules.big", 3, "At takes 0 arguments"),
        ('\ninclude "absent.big";', "controls.big", 2, "absent.big: there is no such file"),
        ('include "";', "controls.big", 1, "not the path of a file"),
        ('include ".";', "controls.big", 1, "a folder"),
        (SYSTEM, "controls.big", 1, "an included file has no system"),
        ('include "controls.big";', "controls.big", 1, "these includes form a cycle"),
        (
            'include "../m.big";',
            "controls.big",
            1,
            "m.big includes .*rules.big includes .*controls.big includes .*m.big",
        ),
    ],
)
def test_errors_name_the_file_they_are_in(folder, controls, file, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        big2prism.load(folder(**{"parts/controls.big": controls}) / "m.big")
    assert (caught.value.file.rpartition("/")[2], caught.value.line) == (file, line)


def test_includes_are_limited(folder, monkeypatch):
    monkeypatch.setattr("big2prism._language.grammar.MAX_INCLUDES", 1)
    with pytest.raises(InputError, match="includes more than the limit of 1 files"):
        big2prism.load(folder() / "m.big")


def test_the_longest_chain_of_includes(folder):
    chain = {f"{n}.big": f'include "{n + 1}.big";' for n in range(997)} | {"997.big": ""}
    assert big2prism.load(folder(**chain, **{"m.big": 'include "0.big";' + FILES["m.big"]}) / "m.big").kind == "ctmc"


def test_a_text_reads_no_file_without_a_directory(folder, monkeypatch):
    monkeypatch.chdir(folder())
    table = f'table t(size) = "parts/steps.csv"; {SYSTEM}'
    for text, constants in ((FILES["m.big"], {}), (table, {}), (table, {"t": "parts/steps.csv"})):
        with pytest.raises(InputError, match="directory="):
            big2prism.loads(text, constants)


@pytest.mark.parametrize("statement", ['include "{}";', 'table t(a) = "{}";'])
def test_a_text_reads_nothing_outside_its_directory(folder, tmp_path, statement):
    inside, outside = folder(), tmp_path / "model-other.txt"
    outside.write_text("a\n1\n")
    (inside / "link.txt").symlink_to(outside)
    for path in (outside, "../model-other.txt", "parts/../../absent.txt", "link.txt"):
        with pytest.raises(InputError, match="outside the directory"):
            big2prism.loads(statement.format(path) + SYSTEM, directory=inside)


def test_a_model_travels_with_its_files(folder):
    home = folder()
    packed = pickle.dumps(Definition(ModelInput(read_source(home / "m.big"), {}, {})).input)
    shutil.rmtree(home)
    assert Definition(pickle.loads(packed)).scope.tables["steps"].rows == [(5,)]


def test_workers_get_the_files_of_a_series(folder):
    home = folder(**{"near.csv": "4\n"})
    loaded = big2prism.loads(FILES["m.big"], directory=home)
    shutil.rmtree(home / "parts")
    (home / "far.csv").write_text("5\n")
    results = loaded.check('P=? [ F "far" ]', {"steps": ["near.csv", "far.csv"]}, jobs=2)
    assert [result.value for result in results] == [0, 1]


def test_no_result_overwrites_a_later_file_of_a_series(cli, folder):
    home = folder(**{"parts/near.csv": "4\n"})
    series, later = 'steps="near.csv","steps.csv"', home / "parts/steps.csv"
    result = cli("check", home / "m.big", "--prop", 'P=? [ F "far" ]', "-c", series, "--csv", later)
    assert "steps.csv: this is an input" in result.err and not result.out
    assert later.read_text() == FILES["parts/steps.csv"]


def test_no_export_overwrites_a_file_that_the_model_reads(cli, folder):
    home = folder(**{"m.big": 'include "m.lab";' + FILES["m.big"], "m.lab": "int k = 1;"})
    assert cli(home / "m.big", "-o", home).code != 0
    assert (home / "m.lab").read_text() == "int k = 1;"
