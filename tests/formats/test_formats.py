import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest

import big2prism
from models import COIN, SEND, SENSORS, VIRUS, RandomModel

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

ALL = ["explicit", "prism", "drn", "storm", "jani", "umb"]


def test_the_default_files(cli, tmp_path):
    (tmp_path / "my coin.v2.big").write_text(COIN.replace("heads[3]", "start[0.5]"))
    code, out, err = cli("my coin.v2.big", "-o", "a/b")
    assert (code, err) == (0, "")
    assert out.startswith("my coin.v2.big: DTMC with 3 states, 4 transitions, 2 deadlocks\n")
    assert "prism -importtrans 'a/b/my coin.v2.tra' " in out
    texts = {path.suffix: path.read_text() for path in (tmp_path / "a/b").glob("my coin.v2.*")}
    assert "[] x=0 -> 1/3 : (x'=1) + 2/3 : (x'=2);" in texts.pop(".prism")
    assert texts == {
        ".tra": "# Transitions (DTMC)\n3 4\n0 1 0.3333333333333333\n0 2 0.6666666666666666\n1 1 1\n2 2 1\n",
        ".lab": '0="init" 1="deadlock" 2="start" 3="tails" 4="edge"\n0: 0 2\n1: 1\n2: 1 3\n',
        ".srew": '# Reward structure "declared"\n# State rewards\n3 1\n0 0.5\n',
        ".trew": '# Reward structure "declared"\n# Transition rewards\n3 0\n',
    }


def test_the_summary_as_json(cli):
    summary = json.loads(cli(SEND, "--json", "--format", "drn").out)
    counts = {key: summary[key] for key in ("kind", "states", "choices", "transitions", "deadlocks", "files")}
    assert counts == {"kind": "mdp", "states": 3, "choices": 4, "transitions": 5, "deadlocks": 1, "files": ["send.drn"]}


def test_the_same_input_gives_the_same_bytes(tmp_path):
    for seed in "12":
        command = [sys.executable, "-m", "big2prism", VIRUS, "-o", tmp_path / seed, "--format", "explicit,umb,prism"]
        subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": seed}, check=True, capture_output=True)
    one, two = ({path.name: path.read_bytes() for path in (tmp_path / seed).iterdir()} for seed in "12")
    assert one == two and len(one) == 6


def test_translating_imports_nothing_heavy(tmp_path):
    heavy = "{'sympy', 'numpy', 'stormpy', 'matplotlib'}"
    script = f"import sys; from big2prism._cli.main import main; main(sys.argv[1:]); print({heavy} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", script, SEND, "-o", tmp_path], capture_output=True, text=True)
    assert run.stdout.endswith("-mdp -ex\nset()\n")


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_storm_reads_every_format_back(tmp_path, kind):
    weights = ("1.0 / 7", "1e-30", "123456789012345678901.0", "2.5")
    files = big2prism.loads(RandomModel(3, kind, weights).big()).export(
        tmp_path, ALL, rewards=["steps", "b"], verify=True
    )
    assert sorted(files) == sorted(tmp_path.iterdir()) and len(files) == 21


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_parametric_files_and_decision_trees_are_read_back(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("big2prism._formats.commands._MOST_STATES_SPELLED_OUT", 0)
    monkeypatch.setattr("big2prism._formats.commands._MOST_REWARD_ITEMS", 0)
    monkeypatch.setattr("big2prism._formats.conditions._MOST_FLAT_TERMS", 0)
    text = "float w; float p;" + RandomModel(5, kind, ("w^2", "(1 - p)^3", "0.1 / w", "2.0"), ("w / 3", "1 - p")).big()
    big2prism.loads(text).export(tmp_path, ["prism", "drn", "jani"], rewards="steps", verify=True)
    assert " ? " in (tmp_path / "model.prism").read_text()


def test_a_brs_has_a_choice_for_each_rule_and_successor(tmp_path):
    text = (
        COIN.replace("pbrs", "brs")
        .replace("rules = [{", "rules = [{again, ")
        .replace("begin", "react again = Start -> Heads; begin")
    )
    big2prism.loads(text).export(tmp_path, ALL, verify=True)
    rows = [line.split() for line in (tmp_path / "model.tra").read_text().splitlines()[2:5]]
    assert [(row[0], row[1], row[3], row[4]) for row in rows] == [
        ("0", "0", "1", "again"),
        ("0", "1", "1", "to_heads"),
        ("0", "2", "1", "to_tails"),
    ]


def test_the_parametric_sensors(cli, tmp_path):
    assert "wrote sensors.prism, sensors.drn\n" in cli(SENSORS, "--param", "w_f", "--param", "w_r").out
    text = (tmp_path / "sensors.prism").read_text()
    assert "const double w_f;" in text and "2*w_f/(2*w_f + w_r)" in text
    assert "cannot hold the symbolic weight" in cli(SENSORS, "--param", "w_f", "--format", "explicit").err


def test_fixing_the_values_gives_the_concrete_model(tmp_path):
    import stormpy

    big2prism.load(SENSORS, parameters=["w_f", "w_r"]).export(tmp_path, "prism", rewards="steps")
    program = stormpy.parse_prism_program(str(tmp_path / "sensors.prism"))
    model = stormpy.build_model[stormpy.Rational](stormpy.instantiate_constants(program, "w_f=0.3,w_r=7")[0])
    formula = 'R{"steps"}=? [ F "all_failed" ]'
    value = Fraction(str(stormpy.model_checking(model, stormpy.parse_property(formula)).get_value(0)))
    assert value == big2prism.load(SENSORS, {"w_f": 0.3, "w_r": 7}).check(formula, exact=True)[0].value


def test_a_deadlock_that_earns_a_reward_keeps_it_and_gets_another_label(cli, tmp_path):
    (tmp_path / "coin.big").write_text(COIN)
    code, _, err = cli("coin.big", "--format", "prism", "--verify")
    assert code == 0 and 'ask for "deadlocked"' in err
    assert 'label "deadlocked" = (x>=1 & x<=2);' in (tmp_path / "coin.prism").read_text()


def test_each_state_is_listed_as_a_term_that_parses_back(tmp_path):
    big2prism.load(SENSORS).export(tmp_path, "states")
    numbers, terms = zip(
        *(line.split(": ") for line in (tmp_path / "sensors.states").read_text().splitlines()), strict=True
    )
    assert numbers == ("0", "1", "2", "3")
    for term in terms:
        text = SENSORS.read_text().replace("begin pbrs\n  init network;", f"big here = {term};\nbegin pbrs init here;")
        assert big2prism.loads(text).explore().term(0) == term


AWKWARD = r"""
float rate; float x; float lambda; float E;
atomic fun ctrl N(n) = 0; atomic ctrl Stop = 0;
fun big q(n) = N(n); big q_a_b = N("a_b"); big min = Stop; big deadlock = N("a b"); big lambda = Stop;
react r = N("a b") -[rate * x]-> N("a-b"); react s = N("a b") -[lambda]-> N("{{ 7*7 }}; <b>//");
react t = N("a-b") -[E]-> Stop;
begin abrs init q("a b"); rules = [{r, s, t}]; actions = [module[2] = {r, s}, go' = {t}];
  preds = {q("a b"), q("a-b"), q_a_b, q("{{ 7*7 }}; <b>//"), min, deadlock, lambda}; end
"""


def test_awkward_names_are_renamed_consistently_and_reported(cli, tmp_path):
    (tmp_path / "m.big").write_text(AWKWARD)
    code, out, err = cli("m.big", "--format", "prism,drn,jani", "--reward", "min,module", "--verify", "--json")
    assert code == 0 and 'the label of q("a b") is called q_a_b_;' in err
    assert {entry["from"]: entry["to"] for entry in json.loads(out)["renamed"]} == {
        'q("a b")': "q_a_b_",
        'q("a-b")': "q_a_b_2",
        'q("{{ 7*7 }}; <b>//")': "q____7_7______b___",
        "min": "min_",
        "deadlock": "deadlock_",
        "module": "module_",
        "go'": "go_p",
        "rate": "rate_",
        "x": "x_",
        "E": "E_",
    }
    values = {"rate": 1, "x": 3, "lambda": 1, "E": 1}
    formulas = ['Pmax=? [ F "min" ]', 'Pmax=? [ F "min_" ]', 'Pmax=? [ F "q_a-b" ]', 'R{"module"}max=? [ C<=5 ]']
    assert [result.value for result in big2prism.loads(AWKWARD, values).check(formulas)] == [0.75, 0.75, 0.75, 1]


@pytest.mark.parametrize("kind", ["dtmc", "mdp"])
def test_the_fast_lines_are_those_of_a_plain_template(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("big2prism._formats.spelled._STATES_PER_PIECE", 2)
    (tmp_path / "plain.j2").write_text("{% for row in model.transitions() %}{{ row | join(' ') }}\n{% endfor %}")
    big2prism.loads(RandomModel(5, kind).big()).export(tmp_path, "explicit", templates=tmp_path / "plain.j2")
    plain, fast = ([*map(str.split, (tmp_path / f"model.{end}").read_text().splitlines())] for end in ("plain", "tra"))
    assert len(plain) > 4 and fast[2:] == [row if kind == "mdp" else [row[0], *row[2:]] for row in plain]
