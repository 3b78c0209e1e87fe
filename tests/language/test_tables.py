"""Tables as people save them, and as programs give them."""

from fractions import Fraction

import numpy as np
import pytest

import big2prism
from big2prism import InputError
from big2prism._base.limits import MAX_TABLE_BYTES
from big2prism._base.source import read_source
from big2prism._language.tables import read_table
from language.reading import model

ROWS = [(0, 1, Fraction(1, 2)), (1, 2, 3)]
NAMES = ("source", "target", "weight")
LISTING = model('table edges(source, target) = "edges.csv";', start="A || ppar((a, b) in edges, P(a, b))")


@pytest.fixture
def read(tmp_path):
    def read(text, names=NAMES, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(read_source(tmp_path / "t.csv"), names).rows

    return read


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\n0,1,0.5\n1,2,3",
        "Weight, Colour, TARGET, Source\r\n.5, red, 1, 0\r\n3, , 2, 1\r\n",
        '"source","target","weight"\r"0","1","0.5"\r"1","2","3"\r',
        "source;target;weight\n0;1;0,5\n1;2;3\n",
        "source;target;weight\n0;1;0.5\n1;2;3\n",
        "sep=;\nsource;target;weight;;\n0;1;5,0E-01;;\n1;2;3;;\n",
        'source,target,weight\n0,1,"0,5"\n1,2,3\n',
        "source\ttarget\tweight\n0\t1\t0,5\n1\t2\t3\n",
        "source   target weight\n  0        1    0.5\n  1 \t 2    3\n",
        "Links, by source, target, weight,,\n,,\n\nsource,target,weight\n\n0,1,0.5\n,,\n1,2,3\n\n",
        ",source,target,weight\n0,0,1,0.5\n1,1,2,3\n",
        "source,target,weight\n0,1,0.5\nsource,target,weight\n1,2,3\n",
        'source,target,weight,note\n0,1,0.5,"two\nlines, one comma"\n1,2,3,\n',
        "# Directed graph\n# Source\tTarget\tWeight\n0\t1\t0.5\n# the second\n1\t2\t3\n",
        "0,1,0.5\n1,2,3\n",
        "Office network,,\n\n0,1,0.5\n1,2,3\n",
        "source,target,weight\n0,1,\uff10\uff0e\uff15\n1,2,\uff13\n",
        "0;1;0,5\n\n1;2;3\n",
        "% a comment\n0 1 0.5 99\n1 2 3 99\n",
        "0 1 {'weight': 0.5}\n1 2 {'colour': 'red', 'weight': np.int64(3)}\n",
    ],
)
def test_forms(read, text):
    assert read(text) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("Größe\tname\n1\tZoë\n", ("name", "größe"), encoding) == [("Zoë", 1)]


def test_types(read):
    rows = read('n,w,s\n-1,2,"a, b"\n+2,2.5,#ff0000\n3,inf,7 up\n', ("n", "w", "s"))
    assert rows == [(-1, 2, "a, b"), (2, 2.5, "#ff0000"), (3, float("inf"), "7 up")]
    assert list(map(type, rows[0])) == [int, Fraction, str]


def test_a_header_alone_is_an_empty_table(read):
    assert read("source,target,weight\n") == []


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("source,targit,weight\n0,1,2\n", 1, "there is no column target"),
        ("to,from,cost\n0,1,2\n", 1, "there is no column source"),
        ("to from\n0 1 2\n", 1, "there is no column source"),
        ("source,target,weight\n0,1,0.5\n1,2,about 3\n", 3, "stands among numbers"),
        ("ann,bob,2\n", 1, "only a file of numbers alone may do without a header"),
        ("source,target,weight,Source\n0,1,2,3\n", 1, "two columns are called source"),
        ("source,target,weight\n0,1,0,5\n", 2, "it has 4 cells, but the header has 3"),
        ("source,target,weight\n0,1,2\n\n0,,2\n", 4, "in the column target, the cell is empty"),
        ("source target weight\n0 2\n", 2, "it has 2 cells"),
        ("0 1\n", 1, "the table has 3 columns"),
        ("0 1 2\n0 1\n", 2, "it has 2 cells, but the first row has 3"),
        ("0 1 2\nann bob 2\n", 2, "numbers alone"),
        ("source;target;weight\n0;1;1.234\n", 2, "1.234 may have decimals or thousands"),
        ('source,target,weight\n0,1,"1,234"\n', 2, "1,234 may have decimals or thousands"),
        ("source,target,weight\n0,1,2\n0,1,50%\n", 3, "50% stands among numbers"),
        ("source,target,weight\n0,1,2\n0,1,#N/A\n", 3, "stands among numbers"),
        ("source,target,weight\n7,1,2\n007,1,2\n", 3, "would be the same number"),
        ('source,target,weight\n0,"1,2\n1,2,3\n', 2, "never closed"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert cause in caught.value.cause
    assert caught.value.cause.startswith(f"row {line}: ")
    assert (caught.value.file[-5:], caught.value.line) == ("t.csv", line)


def test_limits(tmp_path, monkeypatch):
    with open(tmp_path / "edges.csv", "wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        big2prism.loads(LISTING, directory=tmp_path)
    (tmp_path / "edges.csv").write_text("0 1\n" * 2_000_002)
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        big2prism.loads(LISTING, directory=tmp_path)
    monkeypatch.setattr("big2prism._language.tables.MAX_ROWS", 10)
    with pytest.raises(InputError, match="limit of 10 rows"):
        big2prism.loads(LISTING, {"edges": iter(lambda: (0, 1), None)})


def test_a_workbook_is_named_as_one(tmp_path):
    (tmp_path / "edges.csv").write_bytes(b"PK\x03\x04\x14\x00")
    with pytest.raises(InputError, match="save a workbook as CSV"):
        big2prism.loads(LISTING, directory=tmp_path)


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 1), [1, "b"]],
        ((a, b) for a, b in [(0, 1), (1, "b")]),
        {(0, 1): 5, (1, "b"): 6}.keys(),
        [{"Target": 1, "source": 0}, {"source": 1, "target": "b", "other": None}],
        [(np.int64(0), 1.0, {"colour": object()}), (1, {"target": "b"})],
    ],
)
def test_rows_from_python(rows):
    assert big2prism.loads(LISTING, {"edges": rows}).explore().term(0) == 'A || P(0, 1) || P(1, "b")'


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([(0, 1), (2,)], "row 2: it has no value for target"), ([((0, 0), 1)], "row 1: a cell must be"), (3, "not 3")],
)
def test_faulty_rows_from_python(rows, cause):
    with pytest.raises(InputError, match=cause):
        big2prism.loads(LISTING, {"edges": rows})


def test_the_command_line_replaces_the_file(cli, tmp_path):
    (tmp_path / "m.big").write_text(LISTING)
    (tmp_path / "other.csv").write_text("4 5\n")
    assert "edges.csv: there is no such file" in cli("m.big").err
    assert "A || P(4, 5)" in cli("validate", "--explore", "m.big", "-c", 'edges="other.csv"').out


def test_sets_from_a_table_take_their_values_row_by_row():
    rule = "table edges(source, target, weight); fun react move(a, b, w) = N(a) -[w]-> N(b);"
    text = model(rule, "{move(a, b, w)}", sets="(a, b, w) in edges;", start="N(0)", more="preds = {at(b)};")
    text = "fun big at(x) = N(x);" + text
    loaded = big2prism.loads(text, {"edges": [(0, 1, 1), (0, 2, 3), (2, 3, 0.5), (9, 4, 1)]})
    assert loaded.explore().states == 4
    assert loaded.check('P=? [ F "at_3" ]', exact=True)[0].value == Fraction(3, 4)
