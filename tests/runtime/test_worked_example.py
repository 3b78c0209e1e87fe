"""The worked example of the manual says what the engine does."""

import re
from pathlib import Path

from big2prism_runtime.forest.automorphisms import Automorphisms
from big2prism_runtime.forest.colouring import Colourer
from big2prism_runtime.forest.convert import to_tree
from big2prism_runtime.forest.filter import Filter
from big2prism_runtime.forest.index import Index
from big2prism_runtime.forest.match import Matcher
from big2prism_runtime.forest.plan import Plan
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.thresholds import Thresholds
from runtime.exploring import Run

PAGES = "".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parents[2] / "docs").glob("*.md"))


def term(tree, with_links=True):
    ports = f"{{{','.join(map(str, tree.head.ports))}}}" if tree.head.ports and with_links else ""
    kids = " | ".join(sorted(term(kid, with_links) for kid, count in tree.children() for _ in range(count)))
    return f"{tree.head.name}{ports}.({kids})" if kids else f"{tree.head.name}{ports}"


def table(rows):
    return "".join(f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in row)} |\n" for row in rows) + "\n"


def test_the_state_the_plan_the_matches_and_the_key():
    run = Run(re.search(r"```big\n(# spread\.big\n.*?)```", PAGES, re.DOTALL)[1])
    system, tests = run.definition.system, Filter(Thresholds())
    rule = system.rules[0]
    plan = Plan(rule.redex, Automorphisms(rule.redex, rule.reactum, rule.origins), tests, False)
    store = Store(tests, 0, False)
    state = to_tree(store, system.initial)
    assert "children `{}`, `{}` and `{}`".format(*map(term, state.kids)) in PAGES

    columns = [rule.redex.controls[node][0] for node in plan.layout.nodes]
    assert "`{} {} {}` with `{} {} {}` on `x`".format(*columns) in PAGES

    found = [match.embedding for match in Matcher(store, Index(store), None).matches(plan, state)]
    assert (
        table([str(each.values[0]), f"`{term(each.trees[0])}`", f"`{term(each.trees[3])}`"] for each in found) in PAGES
    )

    successor = run.space.states[1]
    assert f"for `{term(*set(successor.kids) - set(run.space.states[0].kids))}`" in PAGES
    colouring = Colourer(store).of_state(to_tree(store, run.space.bigraph(1)))
    rows = [
        [f"`{term(kid.tree, False)}`", ", ".join(sorted(str(colouring.bound.index(end.link)) for end in kid.ends))]
        for kid in colouring.kids
    ]
    assert table(rows) in PAGES
    assert run.row(0) == {(("spread", ()), 1): 2}
