"""The examples in the pages on the language are true."""

import re
from fractions import Fraction
from pathlib import Path

import pytest

from big2prism._language.syntax import KEYWORDS
from language.reading import error_of, explored, model, start_of, steps, warnings_of

DOCS = Path(__file__).parents[2] / "docs"
LANGUAGE = (DOCS / "language.md").read_text(encoding="utf-8")
SEMANTICS = (DOCS / "semantics.md").read_text(encoding="utf-8")
EXAMPLE = LANGUAGE.split("```big\n")[1].split("```")[0]


def table(page, heading):
    rows = page[page.index(f"| {heading} |") :].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", row)[1:-1]] for row in rows]


def test_the_first_model_runs_without_a_warning():
    assert warnings_of(EXAMPLE) == []
    chain = explored(EXAMPLE).chain
    assert (chain.size, chain.deadlocks) == (9, [])


def test_the_ring_has_a_state_for_each_number_of_infected_hosts():
    ring = LANGUAGE.split("```big\n")[2].split("```")[0]
    assert warnings_of(ring) == []
    assert explored(ring, n=7).chain.size == 7


def test_the_error_is_shown_as_it_is():
    shown = str(error_of(EXAMPLE.replace("lab = Room", "lab = Rom"))).replace("m.big", "robots.big")
    assert "".join(f"    {line}\n" for line in shown.splitlines()) in LANGUAGE


def test_the_reserved_words_are_all_listed():
    assert set(LANGUAGE.split("reserved:\n\n")[1].split("\n\n")[0].split()) == KEYWORDS


@pytest.mark.parametrize("row", table(SEMANTICS, "one"))
def test_equal_states(row):
    one, other = (cell.strip("`") for cell in row[:2])
    names = "{x} | {y}"
    rules = f"react r = M{{x, y}} -[1]-> {one} | {names}; react q = M{{x, y}} -[2]-> {other} | {names};"
    text = model(rules, "{r, q}", start="M{a, b}")
    assert list(steps(text).values()) == [3]


@pytest.mark.parametrize("row", table(SEMANTICS, "rule, with weight 1"))
def test_occurrences(row):
    rule, state = (cell.strip("`") for cell in row[:2])
    control = "atomic ctrl K = 1;"
    expected = {
        start_of(model(control, start=term)): Fraction(weight)
        for term, weight in re.findall(r"`(.*?)`: ([\d/]+)", row[2])
    }
    assert steps(model(f"{control} react r = {rule.replace('->', '-[1]->')};", "{r}", start=state)) == expected
