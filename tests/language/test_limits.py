"""Past a limit the refusal is clear; below the limits nothing runs out of stack."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from big2prism._base import limits
from language.reading import error_of, explored, model

STEP = "react r = A -[1]-> B;"
CALLS = "fun big b0(x) = A;" + "".join(f"fun big b{n + 1}(x) = b{n}(x);" for n in range(2001))
COUNTER = "fun react r(n) = N(n) -[1]-> N(n + 1);"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(model(start="Box." * 2000 + "A"), "limit of 2,000 levels", id="nesting"),
        pytest.param(model(start="Box." * 20_000 + "A"), "limit of 2,000 levels", id="far nesting"),
        pytest.param(model(start="(" * 20_000 + "A" + ")" * 20_000), "limit of 2,000 levels", id="brackets"),
        pytest.param(model(f"int v = {'-' * 20_000}1;"), "limit of 2,000 levels", id="signs"),
        pytest.param(model(CALLS, start="b2001(0)"), "deeper than the limit of 2,000", id="calls"),
        pytest.param(model(start="par(10 ^ 9, A)"), "count is above the limit of 2,000,000", id="par"),
        pytest.param(model(start="par(2000, par(2000, A))"), "limit of 2,000,000 nodes", id="par of par"),
        pytest.param(model(start="par(i in [1:1:10 ^ 12], A)"), "limit of 5,000,000 rounds", id="rounds"),
        pytest.param(model(start="par(i in [1:1:10 ^ 12] if i < 0, A)"), "5,000,000 rounds", id="filtered rounds"),
        pytest.param(model(start="par(i in [1:1:9999], j in [1:1:9999], A)"), "5,000,000 rounds", id="two loops"),
        pytest.param(model(start="par(i in [1:1:9999], par(j in [1:1:9999], A))"), "5,000,000 rounds", id="nested"),
        pytest.param(model(start="par(i in [1:1:1_500_000], Box.A)"), "2,000,000 nodes", id="nodes of a loop"),
        pytest.param(
            model("fun big f(n) = A | f(n + 1);", start="f(0)"), "f is defined in terms of itself", id="endless"
        ),
        pytest.param(
            model("fun big f(n) = g(n); fun big g(n) = (n < 0 ? 1 : f(n));", start="f(0)"),
            "in terms of itself",
            id="endless through another",
        ),
        pytest.param(model("react r = par(2001, A) -[1]-> A;"), "at most 2,000 nodes", id="redex"),
        pytest.param(model(sets="int i = [0:1:10 ^ 9];"), "limit of 1,000,000,000 values", id="range"),
        pytest.param(
            model("fun react r(n) = A -[1]-> N(n);", "{r(i)}", sets="int i = [0:1:100_000];"),
            "limit of 100,000 values of i",
            id="instances",
        ),
        pytest.param(
            model("fun big q(n) = N(n);", sets="int i = [0:1:100_000];", more="preds = {q(i)};"),
            "limit of 100,000 values of i",
            id="labels",
        ),
        pytest.param(model(f"int v = {'9' * 1001};"), "limit of 1,000 digits", id="digits"),
        pytest.param(model("float v = 1e999999999;"), "limit of 1,000 digits", id="exponent"),
        pytest.param(model("int v = 9 ^ 9 ^ 9 ^ 9;"), "limit of 1,000 digits", id="power"),
        pytest.param(model("int v = 10;" + "int v = v * v;" * 40), "limit of 1,000 digits", id="squares"),
        pytest.param(model("react r = A -[1e101]-> B;", "{r}"), "1e-100 and 1e100", id="weight"),
        pytest.param(model(more="preds = {s[1e-101]};"), "1e-100 and 1e100", id="reward"),
        pytest.param(model(f"float w; float v = w{' + 1' * 200};"), "200 in a row", id="long formula"),
        pytest.param(model("float w;" + "float w = w * w;" * 40), "limit of 2,000 operations", id="large formula"),
        pytest.param(
            model("float w; float v; react r = A -[((w + v + 1) ^ 100) ^ 9]-> B;", "{r}"),
            "limit of 100,000 terms",
            id="polynomial",
        ),
    ],
)
def test_refusal(text, cause):
    assert cause in error_of(text).cause


@pytest.mark.parametrize(
    ("declaration", "start", "cause"),
    [
        ("fun big f(n) = (n == 0 ? 1 : f(n - 1) | f(n - 1));", "f(60)", "limit of 200,000 calls"),
        ("fun big f(n) = par(i in [1:1:10], N(i)) | f(n + 1);", "f(0)", "f is defined in terms of itself"),
        ("", "par(i in [1:1:2000], j in [1:1:2000], (i == j ? A : B))", "2,000,000 nodes"),
        ("", "par(i in [1:1:99_999], j in [1:1:i], P(i, j))", "2,000,000 nodes"),
        ("fun big g(i) = par(9999, A);", "par(i in [1:1:9999], g(i))", "2,000,000 nodes"),
        ("fun big g(i) = par(j in [1:1:9999] if j == i, A);", "par(i in [1:1:9999], g(i))", "5,000,000 rounds"),
    ],
)
def test_what_will_pass_a_limit_is_refused_before_it_is_built(monkeypatch, declaration, start, cause):
    monkeypatch.setattr("big2prism._language.definition.MAX_MODEL_SIZE", 100)
    assert cause in error_of(model(declaration, start=start)).cause


def test_the_limits_hold_where_nothing_was_foreseen(monkeypatch):
    monkeypatch.setattr("big2prism._language.foresight._MOST_STEPS", 0)
    monkeypatch.setattr("big2prism._language.bigraphs.MAX_RECURSIVE_CALLS", 3000)
    declaration = "fun big f(n) = (n == 0 ? 1 : f(n - 1) | f(n - 1));"
    assert "limit of 3,000 calls" in error_of(model(declaration, start="f(50)")).cause
    assert "in terms of itself" in error_of(model(declaration, start="f(-1)")).cause


def test_the_deepest_recursion():
    chain = explored(model("fun big f(n) = (n == 0 ? A : Box.f(n - 1));", start="f(1999)")).chain
    assert chain.term(0) == "Box." * 1999 + "A"


def test_all_terms_together_are_limited(monkeypatch):
    monkeypatch.setattr("big2prism._language.definition.MAX_MODEL_SIZE", 1000)
    assert "together" in error_of(model("".join(f"big b{n} = par(100, A);" for n in range(10)))).cause


@pytest.mark.parametrize(
    ("flag", "text"),
    [
        ("--max-states", model(COUNTER, "{r(i)}", sets="int i = [0:1:30];", start="N(0)")),
        ("--max-settling", model(COUNTER, "(r(i))", sets="int i = [0:1:30];", start="N(0)")),
        ("--max-nodes", model("react r = A -[1]-> par(30, B);", "{r}")),
    ],
    ids=["states", "settling", "nodes"],
)
def test_the_refusal_names_the_flag_that_lifts_it(cli, tmp_path, flag, text):
    (tmp_path / "m.big").write_text(text)
    outcome = cli("m.big", flag, 20)
    assert outcome.code == 3
    assert re.search(f"limit of 20 .*{flag}", outcome.err)
    assert cli("m.big", flag, 40).code == 0


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
@pytest.mark.parametrize(
    ("text", "code", "cause"),
    [
        ("# padding\n" * 1_000_001, 1, "limit of 10 MB"),
        (model(start="par(10_000, par(10_000, A))"), 1, "limit of 2,000,000 nodes"),
        (model("react r = Box.id -[1]-> Box.(id | id) @ [0, 0];", "{r}", start="Box.A"), 3, "--max-nodes"),
    ],
    ids=["file", "term", "state"],
)
def test_refusal_under_a_cap_on_memory(tmp_path, text, code, cause):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (500 << 20, 500 << 20))

    (tmp_path / "m.big").write_text(text)
    command = [sys.executable, "-m", "big2prism", "m.big"]
    done = subprocess.run(command, cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True, check=False)
    assert done.returncode == code
    assert cause in done.stderr


@pytest.mark.parametrize(
    "start",
    [
        pytest.param("Box." * 1999 + "A", id="deep"),
        pytest.param("/x " + "Hub{x}.(C | " * 1000 + "A" + ")" * 1000, id="deep with a link"),
        pytest.param("Box." * 1000 + "(share A by split in (Box | Box))", id="deep with sharing"),
        pytest.param(" | ".join(f"N({n})" for n in range(10_000)) + " | A", id="distinct siblings"),
        pytest.param("/x par(10_000, L{x}) | A", id="linked siblings"),
    ],
)
def test_large_states(cli, tmp_path, start):
    (tmp_path / "m.big").write_text(model(STEP, "{r}", start=start))
    outcome = cli("m.big", "--format", "explicit,states")
    assert outcome.code == 0
    assert "2 states" in outcome.out


def test_the_longest_symbolic_weight():
    weighted = explored(model(f"float w; react r = A -[w{' + 1' * 199}]-> B;", "{r}")).weighted
    assert str(weighted.rows[0][0][0]) == "w + 199"


def test_a_model_of_over_300_kilobytes():
    count = 900
    padding = " | ".join(["Hub{a_link_with_a_name_as_long_as_real_ones}.C"] * 4)
    rules = "".join(
        f"react r{n} = Box.(N({n}) | {padding}) -[1]-> Box.(N({n + 1}) | {padding});\n" for n in range(count)
    )
    text = model(rules, "{" + ", ".join(f"r{n}" for n in range(count)) + "}", start=f"Box.(N({count - 5}) | {padding})")
    assert len(text) > 330_000
    assert explored(text).chain.size == 6


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    numbers = [value for name, value in vars(limits).items() if name.startswith("MAX_") and value < 10**10]
    assert [n for n in (*numbers, *limits.DEFAULT_LIMITS) if not re.search(rf"(?<![\d,]){n:,}(?![\d,])", manual)] == []
