"""Files as people save them."""

import codecs
import io
import json

import pytest

MODEL = """# Le café coûte 3 €
atomic fun ctrl Cup(name) = 0;
atomic ctrl Empty' = 0;
float w = 2.5 - 1;
react drink = Cup("café") -[w * 2]-> Empty';
big s = Cup("café") | Cup("thé");
big done = Empty';
begin sbrs
  init s;
  rules = [ {drink} ];
  preds = { done };
end
"""
PROPERTIES = '// Déjà bu?\nP=? [ F<=(1 - 0.5) "done" ];\n'


def saved_as(text):
    return {
        "utf-8 with a mark": codecs.BOM_UTF8 + text.encode(),
        "utf-16": text.encode("utf-16"),
        "utf-16 big-endian": codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        "utf-16 without a mark": text.encode("utf-16-le"),
        "utf-32": text.encode("utf-32"),
        "windows-1252": text.encode("cp1252"),
        "crlf": text.replace("\n", "\r\n").encode(),
        "cr": text.replace("\n", "\r").encode(),
        "tabs": text.replace(" ", "\t").encode(),
        "non-breaking spaces": text.replace(" ", "\u00a0").encode(),
        "non-breaking spaces in windows-1252": text.replace(" ", "\u00a0").encode("cp1252"),
        "decomposed accent": text.replace("é", "e\u0301", 2).encode(),
        "no final newline": text.rstrip().encode(),
        "end-of-file mark": text.encode() + b"\x1a",
        "minus signs": text.replace("-", "\u2212").encode(),
        "dashes": text.replace("-", "\u2013").encode(),
        "curly quotes": text.replace('("', "(\u201c").replace(' "', " \u201c").replace('"', "\u201d").encode(),
        "curly primes": text.replace("'", "\u2019").encode(),
    }


def translated(cli, tmp_path, data, name="m.big"):
    (tmp_path / name).write_bytes(data)
    outcome = cli(name, "-o", "out", "--format", "explicit,states")
    assert (outcome.code, outcome.err) == (0, "")
    return [(tmp_path / "out" / (name[:-4] + suffix)).read_bytes() for suffix in (".tra", ".lab", ".states")]


@pytest.mark.parametrize("way", saved_as(MODEL))
def test_a_model_means_the_same_however_it_is_saved(cli, tmp_path, way):
    clean = translated(cli, tmp_path, MODEL.encode())
    assert b"0 1 3" in clean[0]
    assert translated(cli, tmp_path, saved_as(MODEL)[way]) == clean


def test_spaces_and_dots_in_the_name(cli, tmp_path):
    assert translated(cli, tmp_path, MODEL.encode(), "my model v1.2.big") == translated(cli, tmp_path, MODEL.encode())


def test_property_files_mean_the_same_however_they_are_saved(cli, tmp_path):
    pytest.importorskip("stormpy")
    (tmp_path / "m.big").write_text(MODEL, encoding="utf-8")
    arguments = []
    for number, data in enumerate(saved_as(PROPERTIES).values()):
        (tmp_path / f"p {number}.v1.props").write_bytes(data)
        arguments += ["--prop", f"p {number}.v1.props"]
    outcome = cli("check", "m.big", "--json", *arguments)
    values = [result["value"] for result in json.loads(outcome.out)["results"]]
    assert values == pytest.approx([0.7768698] * (len(arguments) // 2))


def test_lines_are_counted_whatever_ends_them(cli, tmp_path):
    for ending in ("\n", "\r\n", "\r"):
        (tmp_path / "m.big").write_bytes(MODEL.replace("init s", "init z").replace("\n", ending).encode("utf-16"))
        assert cli("m.big").err.startswith("m.big:9:8: unknown bigraph z")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("]->", "]\u2192", "typographic; write -> in its place"),
        (" | ", " \u2016 ", "write || in its place"),
        ("float", "\ufb02oat", "write fl in its place"),
        ("2.5", "2,5", "not a decimal comma"),
        ("w * 2", "w * 2,0", "not a decimal comma"),
    ],
)
def test_pasted_text_gets_a_message_that_names_the_cause(cli, tmp_path, old, new, cause):
    (tmp_path / "m.big").write_text(MODEL.replace(old, new), encoding="utf-8")
    outcome = cli("m.big")
    assert outcome.code == 1
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "the file is empty"),
        (bytes(range(256)), "this is not a text file"),
        (b"PK\x03\x04\x14\x00" + bytes(100), "this is not a text file"),
        (MODEL.encode("utf-16")[:-1], "this is not a text file"),
    ],
)
def test_what_is_not_a_model_gets_one_line(cli, tmp_path, data, cause):
    (tmp_path / "m.big").write_bytes(data)
    assert cli("m.big") == (1, "", f"m.big: {cause}\n")


def test_a_missing_file_or_a_folder_gets_one_line(cli, tmp_path):
    assert cli("m.big") == (1, "", "m.big: there is no such file\n")
    (tmp_path / "m.big").mkdir()
    assert cli("m.big") == (1, "", "m.big: this is a folder, not a file\n")


def test_standard_input_is_decoded_like_a_file(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(MODEL.encode("utf-16"))))
    assert cli("validate") == (0, "0 errors, 0 warnings\n", "")
