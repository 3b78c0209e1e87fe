"""`big2prism validate`"""

import json
import re
from os.path import commonprefix

import pytest

from big2prism import InputError, Limits
from big2prism._base.limits import DEFAULT_LIMITS
from big2prism._markov.pipeline import Pipeline
from big2prism._validation.findings import validate
from language.reading import CONTROLS, MODELS, model, model_input, start_of

CLEAN = "atomic ctrl A = 0; react r = A -[1]-> A; big s = A; begin pbrs init s; rules = [{r}]; preds = {s}; end"


def validated(text, explore=False, limits=DEFAULT_LIMITS, **constants):
    return validate(Pipeline(model_input(text, **constants), limits), explore)


def warned(text):
    """Without those about the controls that all test models declare."""
    return [w.split("warning: ")[1] for w in validated(text).warnings if not w.startswith("m.big:1:")]


@pytest.fixture
def run(cli, tmp_path):
    def run(text, *arguments):
        (tmp_path / "m.big").write_text(text, encoding="utf-8")
        return cli("validate", "m.big", *arguments)

    return run


def test_a_clean_model(run):
    assert run(CLEAN) == (0, "0 errors, 0 warnings\n", "")
    assert "every rule fires" in run(CLEAN, "--explore").out
    assert json.loads(run(CLEAN, "--json").out) == {"errors": [], "warnings": []}


FAULTY = (
    CONTROLS
    + """big first = Box.(A | );
big second = first | Bx.1;
react one = A → B;
action act
  react two = A -[1,5]-> B;
  react three = L{x} -[1]-> A;
end
float w = 1 / 0;
react four = A -[w]-> B
big s = second;
begin abrs
  int i = [0:1];
  init s;
  rules = [{one, two, three, four, five}];
  preds = {s s};
end
"""
)


def test_errors_of_syntax_and_meaning_come_in_one_run_without_their_consequences():
    result = validated(FAULTY.replace("first | ", ""), explore=True)
    assert [(error.line, error.cause.split()[0]) for error in result.errors] == [
        (2, "expected"),
        (3, "unknown"),
        (4, "this"),
        (6, "a"),
        (7, "the"),
        (9, "division"),
        (13, "expected"),
        (15, "unknown"),
        (16, "expected"),
    ]
    assert (result.states, result.warnings) == (None, ())
    assert 3 not in [error.line for error in validated(FAULTY).errors]


def test_errors_go_to_standard_error_with_exit_code_1(run):
    outcome = run(FAULTY)
    assert (outcome.code, outcome.out) == (1, "8 errors, 0 warnings\n")
    assert outcome.err.startswith("m.big:2:22: expected a bigraph, but found ')'\n  big first")


def test_errors_as_json(run, cli):
    outcome = run(FAULTY, "--json")
    assert (outcome.code, outcome.err) == (1, "")
    first = {"file": "m.big", "line": 2, "column": 22, "message": "expected a bigraph, but found ')'"}
    assert json.loads(outcome.out)["errors"][0] == first
    missing = {"file": "no.big", "line": None, "column": None, "message": "there is no such file"}
    assert json.loads(cli("validate", "no.big", "--json").out) == {"errors": [missing], "warnings": []}


def test_errors_before_a_broken_frame_are_kept():
    assert [error.line for error in validated("big a = ;\nbig b = ;\nbegin xyz").errors] == [1, 2, 3]


def test_a_flood_of_errors_is_cut_short():
    assert len(validated(model("big a = ;\n" * 500)).errors) == 51


@pytest.mark.parametrize("path", sorted((MODELS / "errors").glob("*.big")), ids=lambda path: path.stem)
def test_each_faulty_model_has_one_error(path):
    assert len(validated(path.read_text(), True, Limits(states=50)).errors) == 1


def test_unused_declarations():
    declarations = (
        "int n = 1; int used = 2; float w; ctrl K = 0; big b = A; fun big f(n) = N(n); "
        "fun big g(v) = N(used); react r = A -[1]-> B;"
    )
    assert warned(model(declarations, sets="int i = {1, 2};", start="g(1)")) == [
        "the constant n is never used",
        "the constant w is never used",
        "the control K is never used",
        "the bigraph b is never used",
        "the bigraph f is never used",
        "the rule r is in no priority class, so it never fires",
        "the set i is never used",
    ]


def test_the_warnings_of_translating_are_included():
    (warning,) = warned(model("react r = A -[7 / 2]-> B;", "{r}"))
    assert "integer division" in warning


def test_actions_and_their_rules():
    declarations = "fun react r(v) = N(v) -[1]-> B; react t = B -[1]-> C; react u = C -> A;"
    actions = "actions = [some = {r(0)}, idle = {u}];"
    found = warned(model(declarations, "(u), {r(i), t}", "abrs", "int i = {0, 1};", more=actions))
    assert [warning.split(";")[0] for warning in found] == [
        "the rule r(1) is in no action",
        "the rule t is in no action",
        "the action idle has no rule of an ordinary class, so it is never a choice",
    ]


def test_a_faulty_instance_is_a_warning_until_it_matches():
    def text(start):
        return model("fun react r(v) = N(v) -[2 - v]-> B;", "{r(i)}", sets="int i = [0:1:3];", start=start)

    assert warned(text("A")) == ["the weight of r(3) is negative: -1; this is an error once that instance of r matches"]
    assert not validated(text("N(1)"), explore=True).errors
    assert isinstance(validated(text("N(3)"), explore=True).errors[0], InputError)


def test_a_constant_that_the_model_lacks_is_a_warning():
    assert validated(CLEAN, speed=1).warnings == ("m.big: warning: the model has no constant speed",)


def test_rules_that_never_fire_and_why():
    declarations = (
        "react go = A -[1]-> B; react on = B -> C; react absent = Box.1 -[1]-> A; react low = A -[1]-> A; "
        "react off = A -[0]-> A; react guarded = C -[1]-> A if A in ctx; react quiet = L{x} -> A | {x}; "
        "react late = B -> A; fun react count(v) = N(v) -[1]-> N(v);"
    )
    classes = "(on, late, quiet), {go, absent, off, guarded, count(i)}, {low}, {count(1)}"
    result = validated(model(declarations, classes, sets="int i = {2, 3};"), explore=True)
    blocked = "its left side occurs in 1 state, first in state {}, but a class of higher priority {}holds it back"
    assert result.rules_never_fired == {
        "late": "",
        "quiet": "",
        "absent": "its left side occurs in no state",
        "off": "its weight is 0",
        "guarded": blocked.format(1, "or a condition "),
        "count(i)": "its left side occurs in no state",
        "low": blocked.format(0, ""),
        "count(1)": "its left side occurs in no state",
    }
    assert "the rule off never fires: its weight is 0" in str(result)


def test_predicates_that_never_hold():
    more = "preds = {s, b, q(i)};"
    text = model("big b = B; fun big q(v) = N(v);", sets="int i = [0:1:20];", start="N(1)", more=more)
    result = validated(text, explore=True)
    assert result.predicates_never_held == ("b", *(f"q({n})" for n in range(21) if n != 1))
    assert "the predicate b never holds\n20 members of the predicate q never hold: q(0), q(2)," in str(result)
    assert "and 10 more" in str(result)


def test_a_deadlock_comes_with_a_shortest_path():
    declarations = "fun react up(v) = N(v) -[9]-> N(v + 1); react jump = N(1) -[1]-> N(5);"
    result = validated(model(declarations, "{up(i), jump}", sets="int i = [0:1:5];", start="N(0)"), explore=True)
    ((state, term, path),) = result.deadlocks
    assert (term, path) == ("N(6)", ("up(0)", "jump", "up(5)"))
    assert f"state {state} is a deadlock, after 3 steps: up(0) -> jump -> up(5)\n  N(6)" in str(result)


def test_long_reports_say_that_they_are_cut(run):
    declarations = "fun react up(v) = N(v) -[1]-> N(v + 1); fun react stop(v) = N(100) -[1]-> P(v, v);"
    text = model(declarations, "{up(i), stop(j)}", sets="int i = [0:1:99]; int j = [1:1:1001];", start="N(0)")
    out = run(text, "--explore").out
    assert "(--json has every step)" in out
    assert "the nearest 10 of 1,001 deadlocks; --json lists 1,000" in out
    document = json.loads(run(text, "--explore", "--json").out)
    assert (document["deadlock_count"], len(document["deadlocks"])) == (1001, 1000)
    assert len(document["deadlocks"][-1]["path"]) == 101


def test_order_dependence_shows_both_outcomes():
    rule = "react eat = Box.id | C -> id | B;"
    result = validated(model(rule, "(eat)", start="Box.N(1) | Box.N(2) | C"), explore=True)
    ((rules, before, outcomes),) = result.order_dependences
    assert (rules, before) == (("eat", "eat"), "Box.N(1) | Box.N(2) | C")
    assert set(outcomes) == {"B | Box.N(1) | N(2)", "B | Box.N(2) | N(1)"}
    assert outcomes[0] == start_of(model(rule, "(eat)", start=before))
    assert all(outcome in str(result) for outcome in outcomes)


def test_order_dependence_names_the_controls_that_differ():
    result = validated(model("react b = A -> B; react c = A -> N(1);", "(b, c)"), explore=True)
    assert "b first, as in exploring, gives: B\n  c first gives: N(1)" in str(result)
    assert "only the first has: B\n  only the second has: N(1)" in str(result)


def test_long_outcomes_come_with_the_place_where_they_part():
    start = f"{'Box.' * 60}(A | C) | {'Hub{x}.' * 30}1"
    lines = str(validated(model("react b = A -> B; react c = A -> 1;", "(b, c)", start=start), True)).splitlines()
    usual, alternative = lines[lines.index("  their texts first differ here:") + 1 :][:2]
    assert "Box.(B | C) | Hub" in usual
    assert "Box.C | Hub" in alternative
    assert len(usual) < 120


def test_an_order_that_never_settles():
    text = model("react b = A -> B; react c = A -> C; react spin = C -> C;", "(b, c, spin)")
    assert validated(text, explore=True).order_dependences[0].outcomes == ("B", None)


def test_an_order_that_does_not_matter_is_not_reported():
    text = model("fun react r(v) = N(v) -> P(v, v);", "(r(i))", sets="int i = {1, 2};", start="N(1) | N(2)")
    result = validated(text, explore=True)
    assert (result.order_dependences, result.untried_choices) == ((), 0)


def test_it_says_when_choices_were_left_untried():
    rules = "fun react up(v) = N(v) -> N(v + 1); react b = A -> B;"
    text = model(rules, "(up(i), b)", sets="int i = [0:1:400];", start="N(0) | A")
    result = validated(text, explore=True)
    assert result.untried_choices > 0
    assert "left choices untried" in str(result)


def test_a_limit_keeps_the_warnings_and_exits_with_3(run):
    outcome = run((MODELS / "errors" / "state-limit.big").read_text(), "--explore", "-M", 5)
    assert (outcome.code, outcome.out) == (3, "1 error, 1 warning\n")
    assert "--max-states" in outcome.err


def test_symbolic_weights_need_no_values():
    assert validated((MODELS / "every-construct.big").read_text(), explore=True).states > 1


def test_bigraphers_flags(run, tmp_path):
    text = CLEAN.replace("-[1]->", "-[3 / 2]->")
    outcome = run(text, "-q", "-n", "-v", "--solver=MCARD", "-d", "decs", "-f", "dot")
    assert (outcome.code, outcome.out, outcome.err.count("integer division")) == (0, "", 1)
    assert (tmp_path / "decs" / "s.dot").exists()


LINE = """
ctrl Line = 0; ctrl Join = 0; ctrl Slot = 2; atomic ctrl Front = 1; atomic ctrl Back = 1;
atomic ctrl Red = 0; atomic ctrl Blue = 0; ctrl Area = 0; atomic ctrl Door = 1;
react join = Line.(Join.id | Back{x} | id) -[inf]-> Line.(/y (Back{y} | Slot{x,y}.id) | id);
big idle = /e Line.(Front{e} | Back{e});
big busy = /e Line.(Front{e} | Back{e} | Join.Red | Join.Blue);
big start = /r /s (Area.(Door{r} | busy) | Area.(Door{s} | busy) | Area.(Door{s} | Door{r} | idle));
begin sbrs init start; rules = [ (join) ]; end
"""


def test_outcomes_do_not_part_at_the_number_of_a_link():
    lines = str(validated(LINE, explore=True)).splitlines()
    windows = lines[lines.index("  their texts first differ here:") + 1 :][:2]
    assert re.search(r"Slot\{(e\d,)?e$", commonprefix(windows))
    assert all("Red" in window and "Blue" in window for window in windows)


def test_messages_name_the_included_file(run, tmp_path):
    (tmp_path / "parts.big").write_text("\nbig faulty = Nothing;\nint spare = 1;")
    (tmp_path / "t.csv").write_text("a\n1\n2%\n")
    document = json.loads(run(f'include "parts.big"; table t(a) = "t.csv"; int n = 1 / 0; {CLEAN}', "--json").out)
    assert [(e["file"], e["line"]) for e in document["errors"]] == [("parts.big", 2), ("t.csv", 3), ("m.big", 1)]
    assert {"file": "parts.big", "line": 3, "column": 5, "message": "the constant spare is never used"} in document[
        "warnings"
    ]


def test_a_missing_file_does_not_hide_other_errors_or_bring_more(run):
    text = f'include "absent.big"; big b = Elsewhere; int n = 1 / 0; {CLEAN}'
    errors = json.loads(run(text, "--json").out)["errors"]
    assert errors[0]["message"] == "absent.big: there is no such file"
    assert not any("Elsewhere" in error["message"] for error in errors)


def test_names_that_only_the_additions_use_are_used():
    declarations = (
        "int a = 1; int b = 1; int c = 1; int d = 1; int e = 1; int f = 0; int i = 3; big seen = A; big paid = B; "
        "fun big loop(n) = (n == 0 ? 1 : loop(n - 1)); fun react r(v) = N(v) -[1]-> A if v > a;"
    )
    more = "actions = [go = {r}]; observe = {seen}; rewards cost = {paid[b]};"
    start = "par(i in some if i > c, L{x[d]}) | (e > 0 ? A : N(f))"
    text = model(declarations, "{r}", "abrs", "int some = {1, 2};", start, more)
    assert warned(text) == ["the constant i is never used", "the bigraph loop is never used"]


def test_unused_tables(run, tmp_path):
    (tmp_path / "t.csv").write_text("1\n")
    found = run('table t(a) = "t.csv"; table u(a) = "t.csv";' + CLEAN.replace("init", "x in u; init")).err
    assert re.findall("warning: (.*)", found) == [
        "the table t is never used",
        "the sets from the rows of u are never used",
    ]


def test_tests_that_hold_rules_back():
    declarations = "fun react r(v) = N(v) -[1]-> A if v > 5; react off = N(1) -[1]-> A if 1 > 2;"
    text = model(declarations, "{r(i), off}, {r(_)}", sets="int i = {1, 2};", start="N(1)")
    assert warned(text) == [f"no instance of {rule} passes its tests, so it never fires" for rule in ("r(i)", "off")]
    reasons = validated(text, explore=True).rules_never_fired
    assert reasons["off"] == "its test fails"
    assert "or a test" in reasons["r(_)"]


def test_a_free_predicate_that_never_holds():
    text = model("fun big q(a, b) = P(a, b);", start="P(1, 2)", more="preds = {q(1, _), q(2, _)};")
    assert validated(text, explore=True).predicates_never_held == ("q(2, _)",)


def test_reward_items_that_earn_nothing():
    declarations = "fun big q(v) = N(v); fun react r(v) = N(v) -[1]-> A;"
    items = "each q(v)[v], q(2)[1], rule r(1)[1], rule r(2)[1], action go(1)[1], action go(2)[1]"
    more = f"actions = [go(v) = {{r(v)}}]; rewards cost = {{{items}}};"
    text = model(declarations, "{r}", "abrs", start="N(1)", more=more)
    idle = [warning for warning in validated(text, explore=True).warnings if "rewards cost never earns" in warning]
    line = text.splitlines()[3]
    assert [line[int(warning.split(":")[2]) - 1 :][:5] for warning in idle] == ["q(2)[", "r(2)[", "go(2)"]


@pytest.mark.parametrize("item", ["each q(v)[1 / v]", "rule r(v)[1 / v]"])
def test_a_reward_without_a_value_is_an_error(item):
    text = model(
        "fun big q(v) = N(v); fun react r(v) = N(v) -[1]-> A;", "{r}", start="N(0)", more=f"rewards c = {{{item}}};"
    )
    assert "division by zero" in validated(text, explore=True).errors[0].cause


def test_a_misspelt_constant_in_a_reward():
    more = "rewards c = {each q(sise)[size], q(sizes)[sizes], q(other)[1]};"
    (warning,) = warned(model("int size = 1; fun big q(v) = N(v);", more=more))
    assert warning == "sise is not declared, so it stands for any value; did you mean size?"


def test_a_markov_automaton():
    declarations = "react go = A -[1]-> B; react back = B -[1]-> A; react late = A -[1]-> C; react quick = C -> A;"
    more = "actions = [go = {go, back}, idle = {quick}];"
    result = validated(model(declarations, "(quick), {go, back, late}", "mbrs", more=more), explore=True)
    assert "an enabled action, which lets no time pass" in result.rules_never_fired["late"]
    assert "time never passes" in str(result)
    assert "the action idle has no rule" in str(result)
    assert "in no action" not in str(result)


def test_states_that_look_alike(run):
    declarations = "fun react hide(v) = A || B -[1]-> N(v) || B; fun react wait(v) = N(v) -[1]-> N(v);"
    more = "actions = [hide = {hide}, wait = {wait}]; observe = region 1;"
    text = model(declarations, "{hide(i), wait}", "abrs", "int i = {1, 2};", "A || B", more)
    assert (
        "2 different observations\nstates 1, 2 look alike, with the actions wait\n  1: N(" in run(text, "--explore").out
    )
    document = json.loads(run(text, "--explore", "--json").out)
    (group,) = document["look_alikes"]
    assert (document["observations"], group["states"], sorted(group["terms"])) == (
        2,
        [1, 2],
        ["N(1) || B", "N(2) || B"],
    )
    assert "observe hides nothing" in run(text.replace("region 1", "region 0"), "--explore").err
