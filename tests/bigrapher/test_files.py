"""The command lines and files of BigraphER."""

import io
import json
import os
import re
import shutil
import sys
from itertools import accumulate
from pathlib import Path
from xml.etree import ElementTree

import pytest

from big2prism._bigrapher.graph import label_test
from formats.export_models import ERRAND, tokens
from simulation.sample_models import COUNTER, decay

NESTED = """
ctrl A = 1; atomic fun ctrl B(x, y, z) = 2; atomic ctrl C = 0;
big s = /e A{e}.B(1, 2.5, "<a\\>"){e, o};
fun big family(n) = B(n + 1, 0, ""){u, v};
action go[2] react r = A{x}.id -[1.0]-> C | id | {x}; end
big p = C; big nowhere = C | C;
begin nbrs init s; rules = [ {r} ]; preds = { p[0.5], nowhere }; end
"""

ALL_FILES = ["-p", "m.tra", "-l", "m.csl", "-r", "m.srew", "-R", "m.trew"]


@pytest.fixture
def run(cli):
    def run_on(text, *arguments):
        Path("m.big").write_text(text)
        outcome = cli(*arguments, "m.big")
        assert outcome.code == 0, outcome.err
        return outcome

    return run_on


def read(*names):
    return [Path(name).read_text() for name in names]


def test_a_dtmc_has_bigraphers_files(run):
    out = run(decay("pbrs"), "full", *ALL_FILES).out
    assert read("m.tra", "m.csl", "m.srew", "m.trew") == [
        "4 3\n0 1 1\n1 2 1\n2 3 1\n",
        'label "done" = x = 3;\nlabel "half" = x = 2 | x = 3;\nlabel "some" = x = 0 | x = 1 | x = 2;\n',
        "4 4\n0 1\n1 1\n2 11\n3 10\n",
        "4 0\n",
    ]
    assert "\nStates:        4\nTransitions:   3\n" in out


def test_a_long_label_is_a_shallow_tree_with_exactly_its_states():
    states = [*range(3, 300), *range(301, 9000, 3), *range(9100, 9227), *range(9300, 9428)]
    text = label_test(states)
    ranges = [range(int(first), int(last) + 1) for first, last in re.findall(r"\(x >= (\d+) & x <= (\d+)\)", text)]
    assert len(ranges) == 2 and max(accumulate((c == "(") - (c == ")") for c in text)) < 14
    assert sorted([*ranges[0], *ranges[1], *map(int, re.findall(r"x = (\d+)", text))]) == states


def test_a_ctmc_says_what_it_is(run):
    run(decay("sbrs"), "full", "-p", "m.tra")
    assert read("m.tra") == ["# Transitions (CTMC)\n4 3\n0 1 6\n1 2 4\n2 3 2\n"]


def test_an_mdp_has_actions_and_their_rewards(run):
    run(NESTED, "full", *ALL_FILES)
    assert read("m.tra", "m.csl", "m.srew", "m.trew") == [
        "2 1 1\n0 0 1 1 go\n",
        'label "nowhere" = false;\nlabel "p" = x = 1;\n',
        "2 1\n1 0.5\n",
        "2 1 1\n0 0 1 2\n",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (decay("brs"), {"brs": {}}),
        (decay("pbrs"), {"pbrs": {"probability": 1}}),
        (decay("sbrs"), {"sbrs": {"rate": 6}}),
        (NESTED, {"nbrs": {"action": "go", "reward": 2, "probability": 1}}),
    ],
)
def test_the_transition_system_as_json_and_txt(run, text, expected):
    run(text, "full", "-t", "out/ts.any", "-f", "json,txt", "-p", "m.tra")
    [(system, edges)] = json.loads(*read("out/ts.json")).items()
    assert edges[0] == {"source": 0, "target": 1, **expected[system]}
    assert read("out/ts.txt") == read("m.tra")


def test_states_as_txt_and_json(run):
    run(NESTED, "full", "-s", "states", "-f", "txt,json")
    assert sorted(os.listdir("states")) == ["0.json", "0.txt", "1.json", "1.txt"]
    assert read("states/0.txt") == [
        '{(0, A:1),(1, B(1,2.5,"<a\\>"):2)}\n1 2 0\n10\n01\n00\n({}, {}, {(0, 1), (1, 1)})\n({}, {o}, {(1, 1)})\n'
    ]
    state = json.loads(*read("states/0.json"))
    parameters = [{"ctrl_int": 1}, {"ctrl_float": 2.5}, {"ctrl_string": '"<a\\>"'}]
    assert state["nodes"][1] == {
        "node_id": 1,
        "control": {"ctrl_name": "B", "ctrl_params": parameters, "ctrl_arity": 2},
    }
    assert (state["place_graph"]["rn"], state["place_graph"]["nn"]) == (
        [{"source": 0, "target": 0}],
        [{"source": 0, "target": 1}],
    )
    assert state["link_graph"][1] == {"inner": [], "outer": [{"name": "o"}], "ports": [{"node_id": 1, "port_arity": 1}]}


@pytest.mark.parametrize("command", ["full", "sim", "validate"])
def test_declarations(run, command):
    run(NESTED, command, "-d", "decs", "-f", "txt,dot")
    names = ["family", "nowhere", "p", "r_lhs", "r_rhs", "s"]
    assert sorted(os.listdir("decs")) == [f"{name}.{suffix}" for name in names for suffix in ("dot", "txt")]
    assert read("decs/r_lhs.txt") == ["{(0, A:1)}\n1 1 1\n10\n01\n({}, {x}, {(0, 1)})\n"]
    assert "B(n + 1,0," in read("decs/family.txt")[0]


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not on the PATH")
@pytest.mark.parametrize("command", ["full", "sim"])
def test_pictures_go_to_the_folder_of_the_transition_system(run, command):
    run(NESTED, command, "-s", "-t", "out/ts.svg", "-f", "svg")
    assert sorted(os.listdir("out")) == ["0.svg", "1.svg", "ts.svg"]
    texts = {
        name: [t.strip() for t in ElementTree.parse(f"out/{name}.svg").getroot().itertext()] for name in ("1", "ts")
    }
    assert "C" in texts["1"] and {"0", "1", "p", "r"} <= set(texts["ts"])


def test_without_graphviz_svg_becomes_dot(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    assert "in place of svg" in run(NESTED, "full", "-t", "ts.svg", "-f", "svg,dot").err
    assert sorted(os.listdir()) == ["m.big", "ts.dot"]


def test_the_dot_file_has_every_state(run):
    run(COUNTER.replace("999999998", "1199"), "full", "-t", "ts.dot")
    assert len(re.findall(r"s\d+ -> s\d+", *read("ts.dot"))) == 2400


def test_a_trace_is_written_as_a_chain(run):
    out = run(COUNTER, "sim", "-S", 30, "--seed", 4, "-v", *ALL_FILES).out
    fives = [int(step) for step in re.findall(r"^(\d+):.*\[five\]$", out, re.MULTILINE)]
    assert fives and read("m.csl") == [f'label "five" = {" | ".join(f"x = {step}" for step in fives)};\n']
    assert read("m.tra") == ["31 30\n" + "".join(f"{n} {n + 1} 1\n" for n in range(30))]
    run(NESTED, "sim", *ALL_FILES)
    assert read("m.tra", "m.srew", "m.trew") == ["2 1 1\n0 0 1 1 go\n", "2 1\n1 0.5\n", "2 1 1\n0 0 1 2\n"]


def test_a_trace_of_a_ctmc_has_the_duration_of_each_step(run):
    steps = json.loads(run(decay("sbrs"), "sim", "-T", 500, "-p", "m.tra", "--json").out)["steps"]
    durations = [float(line.split()[2]) for line in read("m.tra")[0].splitlines()[2:]]
    assert durations == pytest.approx([b["time"] - a["time"] for a, b in zip(steps, steps[1:], strict=False)])


@pytest.mark.parametrize(
    "command",
    [["full", "--max-states=9"], ["sim", "--simulation-steps=3", "--simulation-time=9", "--seed=-1"], ["validate"]],
)
def test_long_flags_spare_constants_and_standard_input(cli, monkeypatch, command):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(decay("sbrs").encode())))
    flags = (
        "--const=spare=.5 --export-prism=m.tra --export-lab m.csl --export-state-rewards=m.srew --format=txt "
        "--export-transition-rewards=m.trew --export-ts=ts --export-states=s --export-decs=d --quiet --verbose "
        "--no-colors --debug --solver=GBS -qvn"
    )
    code, out, err = cli(*command, *flags.split())
    assert (code, out) == (0, "") and "warning: the model has no constant spare" in err
    written = ["m.csl", "m.srew", "m.tra", "m.trew", "s", "ts.txt"] * (command != ["validate"])
    assert sorted(os.listdir()) == ["d", *written]


def test_the_environment_and_running_time(run, monkeypatch):
    assert float(run(NESTED, "full", "--running-time").out) > 0
    monkeypatch.setenv("BIGFORMAT", "json")
    monkeypatch.setenv("BIGQUIET", "true")
    assert run(NESTED, "full", "-t", "ts").out == "" and Path("ts.json").exists()


def test_at_the_state_limit_nothing_is_written(cli):
    Path("m.big").write_text(COUNTER)
    Path("m.tra").write_text("earlier")
    code, _, err = cli("full", "-M", 50, "-d", "decs", *ALL_FILES, "m.big")
    assert code == 3 and "limit of 50 states" in err
    assert sorted(os.listdir()) == ["m.big", "m.tra"] and read("m.tra") == ["earlier"]


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        (["-s", "-q"], 2, "-s needs a folder"),
        (["-f", "png"], 2, "dot,svg,txt,json"),
        (["-p", "m.tra", "-l", "m.big"], 5, "this is an input"),
        (["-p", "same", "-l", "same"], 5, "two of the outputs"),
    ],
)
def test_a_bad_request_writes_nothing(cli, flags, code, cause):
    Path("m.big").write_text(NESTED)
    outcome = cli("full", *flags, "m.big")
    assert outcome.code == code and cause in outcome.err
    assert os.listdir() == ["m.big"] and read("m.big") == [NESTED]


def test_a_brs_counts_pairs_of_states_as_transitions(run):
    text = "atomic ctrl A = 0; react one = A -> 1; react two = A -> 1; big a = A;"
    out = run(text + "begin brs init a; rules = [ {one, two} ]; end", "full", "-p", "m.tra").out
    assert "Transitions:   1\n" in out and read("m.tra")[0].startswith("2 2 2\n")


@pytest.mark.parametrize(
    "arguments", ["full --max 9 --r", "full --max-s=9", "full --version", "full --help=plain", "sim --con n=1 --se 3"]
)
def test_what_bigrapher_takes_for_a_flag(run, arguments):
    assert run(NESTED, *arguments.split()).out


def test_the_reward_files_hold_the_first_structure_or_the_one_asked_for(run):
    text, files = tokens("sbrs").replace("par(3, A)", "A | A"), ["-r", "m.srew", "-R", "m.trew"]

    def amounts():
        return [sorted(row.split()[-1] for row in table.splitlines()[1:]) for table in read("m.srew", "m.trew")]

    run(text, "full", *files)
    assert amounts() == [["0.5", "0.5", "1"], ["1", "1", "1", "2", "2", "2"]]
    run(text, "full", *files, "--reward", "count:b")
    assert amounts() == [["1", "1", "2"], []]


def test_a_markov_automaton_has_json_but_no_prism_files(run, cli):
    assert "Markov automaton" in run(ERRAND, "full", "-t", "ts", "-f", "json").out
    edges = json.loads(*read("ts.json"))["mbrs"]
    assert sorted(edge["rate"] for edge in edges if "action" not in edge) == [1, 2, 3]
    assert {edge["action"]: edge["reward"] for edge in edges if "probability" in edge} == {"fast": 2, "slow": 0}
    code, _, err = cli("full", "-p", "m.tra", "m.big")
    assert code == 1 and "cannot hold a Markov automaton" in err


def test_json_has_what_a_choice_earns_by_its_rules(run):
    outcome = run(tokens("abrs"), "full", "-t", "ts", "-f", "json", "-R", "m.trew")
    assert {edge["reward"] for edge in json.loads(*read("ts.json"))["nbrs"]} == {1.5}
    assert 'different amounts of "cost"' in outcome.err


def test_a_trace_says_which_rewards_it_lacks(run):
    assert "and not cost" in run(tokens("pbrs"), "sim", "-S", "2", "-r", "m.srew").err
