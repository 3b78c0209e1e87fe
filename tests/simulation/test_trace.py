import json
import math
import os
import pickle
import re
import subprocess
import sys
from dataclasses import FrozenInstanceError
from pathlib import Path

import pytest

from big2prism import InputError, ModelWarning
from big2prism._language.printer import term_text
from big2prism._simulation import trace as trace_module
from big2prism._simulation import walk
from big2prism._simulation.trace import simulate
from simulation.sample_models import CASE_STUDIES, COUNTER, GROWTH, TOKENS, decay, pipeline_of

VIRUS = CASE_STUDIES / "virus" / "virus.big"


def test_a_trace_has_rules_values_terms_and_labels():
    trace = simulate(pipeline_of(decay("pbrs")), seed=5)
    assert [(s.number, s.rule, s.value, s.state, s.labels) for s in trace.steps] == [
        (0, None, None, "A | A | A", ("some",)),
        (1, "decay", 1, "A | A | B", ("some",)),
        (2, "decay", 1, "A | B | B", ("some", "half")),
        (3, "decay", 1, "B | B | B", ("half", "done")),
    ]
    assert str(trace).splitlines()[3:5] == ["1: decay, probability 1  [some]", "  A | A | B"]
    assert str(trace).endswith("reached a deadlock after 3 steps")
    with pytest.raises(FrozenInstanceError):
        trace.seed = 1


def test_rates_count_occurrences_and_time_stops_before_the_limit():
    trace = simulate(pipeline_of(GROWTH), time=4, seed=3)
    times = [step.time for step in trace.steps]
    assert trace.end == "time" and times == sorted(set(times)) and times[0] == 0 and times[-1] <= 4
    assert [step.value for step in trace.steps[1:]] == list(range(1, len(trace.steps)))
    longer = simulate(pipeline_of(GROWTH), steps=len(times), seed=3)
    assert longer.steps[:-1] == trace.steps and longer.steps[-1].time > 4 and longer.end == "steps"


def test_waiting_times_are_exponential_with_the_exit_rate():
    steps = simulate(pipeline_of(GROWTH), steps=400, seed=1).steps
    scaled = sorted((b.time - a.time) * b.value for a, b in zip(steps, steps[1:], strict=False))
    distance = max(abs(1 - math.exp(-wait) - rank / len(scaled)) for rank, wait in enumerate(scaled))
    assert distance < 1.95 / math.sqrt(len(scaled))  # Kolmogorov and Smirnov, at 0.1%


@pytest.mark.parametrize(("steps", "count"), [(None, 1000), (0, 0), (7, 7)])
def test_the_step_limit_on_an_infinite_model(steps, count):
    trace = simulate(pipeline_of(COUNTER), steps, seed=1)
    assert (len(trace.steps), trace.end) == (count + 1, "steps")


def test_a_trace_goes_on_where_it_was_when_the_walk_starts_afresh(monkeypatch):
    monkeypatch.setattr(walk, "_MOST_WORK_REMEMBERED", 2000)
    counts = [int(step.state[6:-1]) for step in simulate(pipeline_of(COUNTER), 80, seed=2).steps]
    assert {b - a for a, b in zip(counts, counts[1:], strict=False)} == {-1, 1} and counts[-1] > 20


@pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")
@pytest.mark.parametrize("kind", TOKENS)
def test_a_chosen_seed_repeats_the_trace_even_after_exploring(kind):
    pipeline = pipeline_of(TOKENS[kind])
    first = simulate(pipeline, 30)
    assert pipeline.chain.size > 3
    assert simulate(pipeline, 30, seed=first.seed) == first
    assert len({simulate(pipeline, 10, seed=seed).steps for seed in (-1, 0, 1, 2)}) > 1


def test_a_seed_gives_the_same_trace_in_another_process(cli):
    arguments = ["sim", str(VIRUS), "-S", "40", "--seed", "9"]
    environment = {**os.environ, "PYTHONHASHSEED": "77"}
    other = subprocess.run([sys.executable, "-m", "big2prism", *arguments], env=environment, capture_output=True)
    assert cli(*arguments).out == other.stdout.decode() != ""


def test_the_command_prints_the_seed_that_it_chose(cli):
    out = cli("sim", VIRUS, "-S", 15).out
    assert cli("sim", VIRUS, "-S", 15, "--seed", re.search(r"with seed (\d+)", out)[1]).out == out


def test_json_is_the_same_trace_and_says_how_choices_are_made(cli):
    send = CASE_STUDIES / "send" / "send.big"
    document = json.loads(cli("sim", send, "-S", 9, "--seed", 2, "--json").out)
    trace = simulate(pipeline_of(send.read_text()), 9, seed=2)
    assert [(s["action"], s["rule"], s["state"]) for s in document.pop("steps")] == [
        (s.action, s.rule, s.state) for s in trace.steps
    ]
    assert document == {"kind": "mdp", "seed": 2, "choices": "uniform", "end": trace.end}
    assert cli("sim", send, "-S", 9, "--seed", 2).out == f"{trace}\n"
    assert "every choice is equally likely" in str(trace)


def test_a_limit_midway_prints_no_json_and_writes_nothing(cli):
    Path("m.big").write_text(GROWTH)
    code, out, err = cli("sim", "m.big", "--max-nodes", 20, "--json", "-p", "m.tra", "-s", "states", "-f", "txt")
    assert (code, out) == (3, "") and "--max-nodes" in err
    assert os.listdir() == ["m.big"]


def test_text_from_the_model_stays_text_in_html():
    model = """atomic fun ctrl A(s) = 0; fun react r(s) = A(s) -> A(s); big a = A("<b>&");
        begin brs init a; rules = [ {r("<b>&")} ]; end"""
    page = simulate(pipeline_of(model), 500, seed=1)._repr_html_()
    assert "<b>" not in page and "A(&quot;&lt;b&gt;&amp;&quot;)" in page
    assert page.count("<tr>") == 201 and "the first 200 states are shown" in page


def test_time_means_nothing_in_a_discrete_model():
    with pytest.warns(ModelWarning, match="time limit is ignored"):
        assert len(simulate(pipeline_of(COUNTER), 5, 0.5).steps) == 6


def test_order_dependence_is_reported():
    model = """atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; react b = A -> B; react c = A -> C;
        big a = A; begin brs init a; rules = [ (b, c) ]; end"""
    with pytest.warns(ModelWarning, match="depends on the order of application"):
        simulate(pipeline_of(model))


@pytest.mark.parametrize(
    "arguments", [{"steps": -1}, {"steps": 1.5}, {"time": -1}, {"time": math.nan}, {"time": "1"}, {"seed": 0.5}]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match="must be"):
        simulate(pipeline_of(GROWTH), **arguments)


def test_a_symbolic_weight_needs_its_value():
    with pytest.raises(InputError, match="give one with -c w="):
        simulate(pipeline_of(COUNTER.replace("w = 3.0", "w")))


CROWD = """
int n = 300; fun ctrl Desk(i) = 0; atomic ctrl Idle = 1; atomic ctrl Busy = 1;
react work = Idle{x} -[1]-> Busy{x}; big start = par(i in [1:1:n], Desk(i).Idle{line}); big busy = Busy{x};
begin sbrs init start; rules = [ {work} ]; preds = { busy }; end
"""


def test_a_large_state_prints_what_changed(cli):
    Path("m.big").write_text(CROWD)
    lines = cli("sim", "m.big", "-S", 3, "--seed", 1).out.splitlines()
    assert lines[2] == "  600 nodes: 300 Desk, 300 Idle" and lines[3].endswith(": work  [busy]")
    desks = [re.fullmatch(r"  - (Desk\(\d+\))\.Idle\{line\}  \+ \1\.Busy\{line\}", line)[1] for line in lines[4:9:2]]
    last = json.loads(cli("sim", "m.big", "-S", 3, "--seed", 1, "--json").out)["steps"][-1]
    assert sorted(re.findall(r"(Desk\(\d+\))\.Busy", last["state"])) == sorted(desks) and last["value"] is None
    assert cli("sim", "m.big", "-S", 3, "--seed", 1, "-v").out.splitlines()[8] == f"  {last['state']}"


@pytest.mark.parametrize("desks", [20, 300])
def test_a_term_is_made_only_when_it_is_read(desks, monkeypatch):
    made = []
    monkeypatch.setattr(trace_module, "term_text", lambda *arguments: made.append(1) or term_text(*arguments))
    trace = simulate(pipeline_of(CROWD, constants={"n": desks}), 10, seed=1)
    assert not made
    assert [trace.steps[number].state.count("Busy") for number in (7, 9, 2, 7)] == [7, 9, 2, 7] and len(made) == 3
    assert pickle.loads(pickle.dumps(trace)) == trace


def test_a_trace_goes_on_when_its_state_becomes_large():
    model = """atomic fun ctrl A(i) = 0; atomic fun ctrl Next(i) = 0; big start = Next(0);
        fun react add(i) = Next(i) -[1]-> A(i) | Next(i + 1); begin pbrs init start; rules = [ {add} ]; end"""
    steps = simulate(pipeline_of(model), 600, seed=1).steps
    assert (steps[9].value, steps[9].change) == (1, None)
    assert steps[600].change == "- Next(599)  + A(599)  + Next(600)" and steps[600].state.count("A(") == 600


def test_a_state_may_become_large_without_growing():
    model = """atomic ctrl A = 0; atomic ctrl B = 1; react bind = A | A -[1]-> /e (B{e} | B{e});
        big start = par(900, A); begin sbrs init start; rules = [ {bind} ]; end"""
    steps = simulate(pipeline_of(model), seed=1).steps
    assert steps[1].value == 900 * 899 / 2 and re.fullmatch(r"- 2 A  \+ 2 B\{#\d+\}", steps[450].change)
