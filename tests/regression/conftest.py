import pytest

from big2prism._regression import studies

# From A, a step reaches B with probability w / (w + v) and otherwise stays.
COIN = """
float w = 1.0;  float v = 2.0;
atomic ctrl A = 0;  atomic ctrl B = 0;
react go = A -[w]-> B;
react stay = A -[v]-> A;
big start = A;  big done = B;
begin pbrs  init start;  rules = [{go, stay}];  preds = {done};  end
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Replaces the case studies by one called coin, with a check for each text that is given."""
    folder = tmp_path / "studies" / "coin"
    folder.mkdir(parents=True)
    monkeypatch.setattr(studies, "FOLDER", folder.parent)
    (folder / "coin.big").write_text(COIN)
    (folder / "reordered.big").write_text(COIN.replace("go, stay", "stay, go"))
    (folder / "biased.big").write_text(COIN.replace("-[w]->", "-[w * w]->"))

    def write(*checks, rest=""):
        heading = '[[check]]\ntitle = "A check"\nmodel = "coin.big"\norigin = "algebra"\n'
        tables = "".join(f"{heading}{check.replace('; ', chr(10))}\n" for check in checks)
        (folder / "expected.toml").write_text(
            f'title = "A coin"\norigins.algebra = "a geometric series"\n{tables}{rest}'
        )

    return write
