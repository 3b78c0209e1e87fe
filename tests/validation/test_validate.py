"""`big2prism validate`"""

import json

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
