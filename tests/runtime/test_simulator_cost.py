"""An event costs what it changes, or the simulator says so. Work is counted here, never timed."""

import math
from collections import Counter

import pytest

from big2prism._base.errors import InputError
from big2prism_runtime.simulation.simulator import ANY_ACTION
from runtime.simulating import Simulation

CONTROLS = """
    ctrl Room = 0; ctrl Person = 0; atomic ctrl S = 0; atomic ctrl I = 0; atomic ctrl Mask = 0; atomic ctrl Storm = 0;
    atomic fun ctrl A(i) = 0; atomic fun ctrl B(i) = 0; atomic ctrl L = 1; atomic ctrl K = 1;
    atomic ctrl Hub = 12; atomic ctrl Busy = 12;
"""
PORTS = ", ".join(f"x{port}" for port in range(12))


def simulation(declarations, start, rules, preds=""):
    preds = f"preds = {{{preds}}};" if preds else ""
    system = f"begin sbrs init start; rules = [{rules}]; {preds} end"
    return Simulation(f"{CONTROLS} {declarations} big start = {start}; {system}")


def work_per_event(run, events):
    """That which is out of proportion to the changes."""
    rules = [rule for level in run.simulator.engine.ordinary for rule in level.rules]
    run.simulator.advance(math.inf, events)
    before = sum(rule.spent for rule in rules)
    run.simulator.advance(math.inf, 2 * events)
    assert run.simulator.steps == 2 * events and not run.slow
    return (sum(rule.spent for rule in rules) - before) / events


def names(run):
    return Counter(name for name, _ in run.simulator.bigraph().controls)


@pytest.mark.parametrize("redex", ["S | I", "S || I", "Room.(S | I | id)"])
def test_pairs_are_not_listed(redex):
    rules = f"react infect = {redex} -[0.001]-> {redex.replace('S', 'I')}; react mend = I -[1]-> S;"
    run = simulation(rules, "Room.(par(1000, S) | par(1000, I))", "{infect, mend}")
    assert sorted(offer.top.total for offer in run.offers()) == [1000, 1000**2]
    assert work_per_event(run, 100) == 0


def test_pairs_of_numbered_agents_are_not_listed():
    rules = "fun react r(i, j) = A(i) | B(j) -[0.002]-> B(i) | B(j) if i != j; fun react q(i) = B(i) -[1]-> A(i);"
    run = simulation(rules, "par(i in [1:1:1000], (i % 2 == 0 ? A(i) : B(i)))", "{r, q}")
    assert work_per_event(run, 100) < 5 and len(run.offers()) < 1000 and len(run.instances) < 5000


def test_an_instantaneous_rule_pairs_numbered_agents_in_written_order_without_listing_them():
    rules = "fun react serve(i, j) = A(i) | B(j) -[inf]-> Room.(A(i) | Person.B(j)) if i != j;"
    run = simulation(rules, "par(i in [1:1:300], A(i)) | par(j in [1:1:200], B(j))", "(serve)")
    state = run.simulator.bigraph()
    served = [control for control, parents in zip(state.controls, state.parents, strict=True) if parents[0] >= 0]
    assert [arguments for name, arguments in served if name == "B"][:4] == [(2,), (1,), (4,), (3,)]
    assert names(run)["Room"] == 200 and len(run.instances) < 3000


def test_a_guard_that_fails_for_most_pairs_of_few_values_does_not_hide_the_deadlock():
    rule = "fun react r(i, j) = A(i) | A(j) -[1]-> A(j) | A(j) if i < j, j == 100;"
    run = simulation(rule, "par(i in [1:1:40], A(i)) | par(1000, A(100))", "{r}")
    run.simulator.advance(math.inf, 99)
    assert (run.simulator.steps, run.simulator.deadlocked(), run.slow) == (40, True, [])


@pytest.mark.parametrize("guard", ["i < j", "i > j"])
@pytest.mark.parametrize("classes", ["{r}", "(r)"])
def test_like_agents_are_tried_in_both_orders_when_their_values_are_left_out(guard, classes):
    rule = f"fun react r(i, j) = A(i) | A(j) -[1]-> A(i) | S if {guard};"
    run = simulation(rule, "par(i in [1:1:60], A(i))", classes)
    for _ in range(20):
        run.restart()
        run.simulator.advance(math.inf, 99)
        assert names(run) == {"A": 1, "S": 59}


def test_a_family_keeps_only_the_pairs_that_it_has_members_for():
    rules = """fun react r(i) = A(i) | B(i + 1) -[i]-> B(i) | A(i + 1);
               fun react q(i) = B(i) | A(i + 1) -[i]-> A(i) | B(i + 1);"""
    run = simulation(rules, "par(i in [1:1:600], (i % 2 == 0 ? A(i) : B(i)))", "{r, q}")
    assert len(run.offers()) == 599
    assert work_per_event(run, 100) < 5


def test_pairs_with_weights_of_their_own_are_announced():
    rules = "fun react r(i, j) = A(i) | B(j) -[i + j]-> A(j) | B(i);"
    run = simulation(rules, "par(i in [1:1:40], A(i) | B(i))", "{r}")
    run.simulator.engine.ordinary[0].rules[0].spent += 300_000
    run.simulator.advance(math.inf, 50)
    assert run.slow == ["r"]


def test_a_condition_that_blocks_a_million_pairs_is_tested_once():
    rules = "react infect = S | I -[1]-> I | I if !Storm in ctx; react calm = Storm -[0.001]-> 1;"
    run = simulation(rules, "Storm | par(1000, S) | par(1000, I)", "{infect, calm}")
    assert run.simulator.step(math.inf, ANY_ACTION) and run.fired() == ("calm", ())
    assert run.simulator.step(math.inf, ANY_ACTION) and run.fired() == ("infect", ())
    assert run.simulator.engine.ordinary[0].rules[0].spent < 100


@pytest.mark.parametrize("brackets", ["{}", "()"])
def test_a_higher_class_whose_candidates_all_fail_is_not_searched_again(brackets):
    rules = """react expose = Person -[1]-> Room if !Mask in param;
               react sicken = S -[1]-> I; react mend = I -[1]-> S;"""
    run = simulation(rules, "par(500, Person.(Mask | S))", f"{brackets[0]}expose{brackets[1]}, {{sicken, mend}}")
    world = run.simulator.engine.world
    assert work_per_event(run, 50) < 20 and names(run)["Person"] == 500
    assert sum(keeper.spent for keeper in world.keepers) < 10_000


def test_moving_a_subtree_touches_only_its_top():
    run = simulation(
        "react go = Person || Room -[1]-> 1 || Room.(id | Person) @ [1, 0];", "Person.par(999, S) | Room.1", "{go}"
    )
    run.simulator.journal = []
    assert run.simulator.step(math.inf, ANY_ACTION) and run.simulator.deadlocked()
    paths = [(change.added, [name for name, _ in change.path]) for change in run.simulator.journal]
    assert paths == [(False, ["Person"]), (True, ["Room", "Person"])]


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("Person.(I | id) | Person.(I | id)", math.comb(400, 2)),
        ("Person.(S | id) | Person.(I | id)", 600 * 400),
        ("ppar(20, Person)", math.comb(1000, 20)),
    ],
)
def test_a_count_is_exact_without_a_search(pattern, count):
    start = "par(600, Person.(S | Mask)) | par(400, Person.(I | Mask))"
    run = simulation(f"react r = Storm -[1]-> 1; big p = {pattern};", start, "{r}", "p")
    assert run.counts() == {("p", ()): count}
    assert sum(keeper.spent for keeper in run.simulator.engine.world.keepers) < 5000


def test_200_like_nodes_of_200_are_found_at_once():
    run = simulation("react r = par(200, /x L{x}) -[1]-> S;", "par(200, /x L{x})", "{r}")
    assert [offer.weight for offer in run.offers()] == [pytest.approx(1)]
    assert run.simulator.step(math.inf, ANY_ACTION) and names(run) == {"S": 1}


def test_a_node_of_twelve_ports_deals_its_links_out_evenly():
    others = PORTS.replace("x0, ", "")
    rule = f"react r = Hub{{{PORTS}}} -[1]-> K{{x0}} | {{{others}}};"
    run, seen = simulation(rule, f"Hub{{{PORTS}}}", "{r}"), Counter()
    for _ in range(360):
        run.restart()
        run.simulator.step(math.inf, ANY_ACTION)
        seen.update(run.simulator.bigraph().ports[0])
    assert len(seen) == 12 and 12 < min(seen.values()) <= max(seen.values()) < 52


def test_a_star_of_twelve_is_one_occurrence():
    leaves = " | ".join(f"L{{x{port}}}" for port in range(12))
    star = f"Hub{{{PORTS}}} | {leaves}"
    rules = f"react r = {star} -[1]-> {star.replace('Hub', 'Busy')}; big p = {star};"
    run = simulation(rules, f"par(3, /{{{PORTS.replace(', ', '} /{')}}} ({star}))", "{r}", "p")
    assert run.counts() == {("p", ()): 3} and sum(offer.weight for offer in run.offers()) == pytest.approx(3)
    run.simulator.advance(math.inf, 9)
    assert (run.simulator.steps, run.counts()) == (3, {})


def test_an_instance_that_cannot_be_made_is_an_error_only_if_it_could_fire():
    rules = "fun react r(i, j) = A(i) | A(j) -[1 / abs(i - j)]-> A(i) | A(i);"
    run = simulation(rules, "A(1) | A(2)", "{r}")
    assert run.simulator.step(math.inf, ANY_ACTION)
    with pytest.raises(InputError, match="zero"):
        run.simulator.step(math.inf, ANY_ACTION)


def test_an_instance_may_bring_its_own_right_side():
    rule = "fun react r(n) = A(n) | Person -[1]-> par(n, S) | A(n - 1) | Room.Person if n > 0;"
    run = simulation(rule, "A(3) | par(3, Person.I)", "{r}")
    run.simulator.advance(math.inf, 2)
    assert names(run) == {"S": 5, "A": 1, "Room": 2, "Person": 3, "I": 3}


def test_only_actions_with_a_match_are_enabled():
    rules = """react pair = S | S -[1]-> I; react hide = Person -[1]-> 1 @ [] if Mask in param;
               react calm = Storm -[1]-> 1; react last = S -[1]-> I;"""
    text = f"""{CONTROLS} {rules} big start = S | Person.I | Storm;
        begin abrs init start; rules = [{{pair, hide, calm}}, {{last}}];
        actions = [a = {{pair}}, b = {{hide}}, c = {{calm}}, d = {{last}}]; end"""
    run = Simulation(text)
    for enabled in ("c", "d"):
        assert [run.actions[action] for action in run.simulator.enabled_actions()] == [enabled]
        assert run.simulator.step(math.inf, ANY_ACTION) and run.actions[run.simulator.action] == enabled
    assert run.simulator.enabled_actions() == [] and run.simulator.deadlocked()


def test_a_run_does_not_depend_on_the_runs_before_it():
    rules = """fun react r(i, j) = A(i) | B(j) -[0.02]-> B(i) | B(j); fun react q(i) = B(i) -[1]-> A(i);
               react h = Person -[50]-> Person if Mask in param;"""
    run = simulation(rules, "par(i in [1:1:99], Person.S | (i % 2 == 0 ? A(i) : B(i)))", "{r, q, h}")
    ends = []
    for seed in (1, 2, 1):
        run.random.seed(seed)
        run.restart()
        run.simulator.advance(math.inf, 100)
        ends.append((run.simulator.time, run.simulator.bigraph().controls))
    assert ends[0] == ends[2] != ends[1]
