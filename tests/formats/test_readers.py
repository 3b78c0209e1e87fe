"""PRISM, Storm and Momba read our files, and find in them the values that were worked out by hand."""

import json
import re
import shlex
import subprocess
import warnings
from pathlib import Path

import pytest
import stormpy

import big2prism
from formats.export_models import DOORS, ERRAND, ONE_STATE, tokens
from models import COIN

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

EVERY_FORMAT = ["explicit", "prism", "drn", "storm", "jani", "umb"]
# Each of three tokens is kept by the rule `keep` with probability 1/4, and lost with probability 1/2.
KEPT, COST_OF_RULES = 0.75, 3 * (4 / 4 + 1 / 2)

CANCELLING = """
float p; atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; big a = A; big b = B;
react r = A -[WEIGHT]-> B; react s = A -[(1 - p) ^ 60]-> C;
begin pbrs init a; rules = [ {r, s} ]; preds = { b }; end
"""


@pytest.fixture
def ask_prism(cli, prism):
    """Runs the command that translating prints."""

    def ask(text, format_, formulas, *flags):
        Path("m.big").write_text(text)
        command = json.loads(cli("m.big", "--format", format_, "--json", *flags).out)["prism_command"]
        words = [prism, *shlex.split(command.replace("VALUE", "0.499"))[1:], "-pf", "; ".join(formulas)]
        out = subprocess.run(words, capture_output=True, text=True, timeout=300).stdout
        assert "Error" not in out, out
        return [float(value) for value in re.findall(r"^Result: \[?([\d.E-]+)", out, re.MULTILINE)]

    return ask


def in_storm(path):
    if path.suffix == ".drn":
        options = stormpy.io.DirectEncodingParserOptions()
        options.build_choice_labeling = True
        return stormpy.build_model_from_drn[float](str(path), options=options)
    if path.suffix == ".umb":
        return stormpy.build_model_from_umb(path)
    jani = path.suffix == ".jani"
    return stormpy.build_model[float](
        stormpy.parse_jani_model(path)[0] if jani else stormpy.parse_prism_program(path, prism_compatibility=True)
    )


def value(model, formula):
    return stormpy.model_checking(model, stormpy.parse_property(formula)).get_value(model.initial_states[0])


@pytest.mark.parametrize("kind", ["pbrs", "sbrs", "abrs"])
def test_storm_finds_counts_and_rule_rewards(tmp_path, kind):
    model, rewards = big2prism.loads(tokens(kind)), ["count:b", "rule:keep"]
    files = model.export(tmp_path, EVERY_FORMAT, rewards=rewards, verify=True)
    side = "max" * (kind == "abrs")
    # With n tokens left, a step takes 1 / 4n in the CTMC.
    holding = 0.5 * (3 / 4 if kind == "sbrs" else 3 + 2 + 1)
    loaded = [in_storm(path) for path in files if path.suffix in (".prism", ".drn", ".jani", ".umb")]
    for one in [*loaded, model.to_stormpy(rewards=rewards)]:
        assert value(one, f'R{{"rule_keep"}}{side}=? [ F !"a" ]') == pytest.approx(KEPT)
        assert value(one, f'R{{"cost"}}{side}=? [ F !"a" ]') == pytest.approx(holding + COST_OF_RULES)
        assert value(one, f'R{{"count_b"}}{side}=? [ I=30 ]') == pytest.approx(1.5, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "format_"), [("sbrs", "explicit"), ("sbrs", "umb"), ("abrs", "umb"), ("pbrs", "prism")]
)
def test_prism_finds_counts_and_rule_rewards(ask_prism, kind, format_):
    side = "max" * (kind == "abrs")
    formulas = [f'R{{"rule_keep"}}{side}=? [ F !"a" ]', f'R{{"count_b"}}{side}=? [ I=30 ]', f"R{side}=? [ C<=0 ]"]
    values = ask_prism(tokens(kind), format_, formulas, "--reward", "count:b,rule:keep,declared")
    assert values == pytest.approx([KEPT, 1.5, 0], rel=1e-5)


def test_in_a_chain_each_transition_has_its_own_reward(tmp_path):
    with pytest.warns(big2prism.ModelWarning, match='different amounts of "cost"'):
        big2prism.loads(tokens("pbrs").replace("par(3, A)", "A")).export(tmp_path, "explicit")
    amounts = [line.split()[2] for line in (tmp_path / "model.trew").read_text().splitlines()[3:]]
    assert sorted(amounts) == ["1", "2"]
    with pytest.warns(big2prism.ModelWarning, match='different amounts of "cost"'):
        big2prism.loads(tokens("abrs")).to_stormpy()


@pytest.mark.parametrize("most", [0, 1000])
def test_choices_of_one_rule_keep_their_own_rewards(tmp_path, monkeypatch, most):
    monkeypatch.setattr("big2prism._formats.commands._MOST_STATES_SPELLED_OUT", most)
    text = """atomic ctrl A = 0; atomic ctrl B = 0; big a = A; big b = B; fun react r(n) = A -> B;
    begin brs int n = {2, 5}; init a; rules = [ {r(n)} ]; preds = { b }; rewards cost = { rule r(k)[k] }; end"""
    with pytest.warns(big2prism.ModelWarning, match="actions like r_2"):
        big2prism.loads(text).export(tmp_path, EVERY_FORMAT, verify=True)
    model = in_storm(tmp_path / "model.prism")
    assert [value(model, f'R{side}=? [ F "b" ]') for side in ("min", "max")] == pytest.approx([2, 5])


@pytest.mark.parametrize("text", [tokens("pbrs"), tokens("sbrs"), tokens("abrs"), DOORS, ERRAND], ids=range(5))
def test_symbolic_weights_and_rewards_are_read_back(tmp_path, monkeypatch, text):
    monkeypatch.setattr("big2prism._formats.commands._MOST_STATES_SPELLED_OUT", 0)
    monkeypatch.setattr("big2prism._formats.conditions._STATES_PER_PIECE", 2)
    model = big2prism.loads(text, parameters=["w"])
    model.export(tmp_path, ["prism", "drn"] + ["jani"] * (text != DOORS), rewards="steps", verify=True)
    assert model.to_stormpy().has_parameters


@pytest.mark.parametrize("format_", ["explicit", "umb"])
def test_prism_loads_a_single_state(ask_prism, format_):
    assert ask_prism(ONE_STATE, format_, ["R=? [ C<=3 ]"], "--verify") == [9]


def test_only_a_single_state_has_a_states_file(tmp_path):
    big2prism.loads(ONE_STATE).export(tmp_path, EVERY_FORMAT, verify=True)
    assert (tmp_path / "model.sta").read_text() == "(x)\n0:(0)\n"
    big2prism.loads(COIN).export(tmp_path)
    assert not (tmp_path / "model.sta").exists()


@pytest.mark.parametrize("text", [tokens("abrs"), tokens("sbrs"), ERRAND], ids=["mdp", "ctmc", "ma"])
def test_momba_keeps_every_reward(tmp_path, text):
    jani = pytest.importorskip("momba.jani")
    [path] = big2prism.loads(text).export(tmp_path, "jani", rewards="steps")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        path.write_text(jani.dump_model(jani.load_model(path.read_text())))
    formula = f'R{{"steps"}}{"max" * ("sbrs" not in text)}=? [ F "deadlock" ]'
    assert value(in_storm(path), formula) == pytest.approx(8 / 3 if text == ERRAND else 3, rel=1e-5)


def test_momba_explores_the_same_choices(tmp_path):
    engine = pytest.importorskip("momba.engine")
    [path] = big2prism.loads(tokens("abrs")).export(tmp_path, "jani")
    network = pytest.importorskip("momba.jani").load_model(path.read_text())
    [start] = engine.Explorer.new_discrete_time(network).initial_states
    [choice] = start.transitions
    assert choice.action.action_type.label == "go"
    assert [float(step.probability) for step in choice.destinations.support] == [0.5, 0.5]


@pytest.mark.parametrize("name", ["true_pos", "true", "my_endmodules", "deadlock", "observation"])
def test_awkward_symbols(tmp_path, name):
    text = re.sub(r"\bw\b", name, DOORS if name == "observation" else COIN)
    formats = ["prism", "drn"] + ["jani"] * (name != "observation")
    assert big2prism.loads(text, parameters=[name]).export(tmp_path, formats, verify=True)


@pytest.mark.parametrize("weight", ["p ^ 60", "p ^ 60 + (1 - p) ^ 59", "(1 - (1 - p) ^ 60) / 10 ^ 18"])
def test_weights_are_not_multiplied_out(tmp_path, weight):
    # JANI files are verified in doubles.
    big2prism.loads(CANCELLING.replace("WEIGHT", weight)).export(tmp_path, ["prism", "drn", "jani"], verify=True)
    assert len((tmp_path / "model.prism").read_text()) < 5000


@pytest.mark.parametrize(("p", "flags"), [(0.499, []), (0.4999999999, ["-c", "p=0.4999999999"])])
def test_prism_evaluates_a_sum_of_high_powers(ask_prism, p, flags):
    values = ask_prism(CANCELLING.replace("WEIGHT", "p ^ 60"), "prism", ['P=? [ F "b" ]'], *flags)
    assert values == pytest.approx([1 / (1 + ((1 - p) / p) ** 60)], rel=1e-12)


@pytest.mark.parametrize("symbols", [[], ["w"]])
def test_fractions_with_more_digits_than_a_double_can_hold(tmp_path, symbols):
    text = "float w = 3.0;" + CANCELLING.replace("WEIGHT", "w * p ^ 60").replace("{ b }", "{ b[0 - p ^ 60] }")
    model = big2prism.loads(text, constants={"p": 0.4999999999}, parameters=symbols)
    assert model.export(tmp_path, ["prism", "drn", "jani"], verify=True)


@pytest.mark.parametrize(
    "text", [COIN.replace("[3]", "[-1]"), tokens("abrs").replace("lose[1]", "lose[-9]")], ids=range(2)
)
def test_negative_rewards(tmp_path, text):
    model = big2prism.loads(text)
    with pytest.raises(big2prism.InputError, match="negative values, which the format storm cannot hold; use drn"):
        model.export(tmp_path, ["drn", "storm"])
    assert not list(tmp_path.iterdir())
    with pytest.warns(big2prism.ModelWarning, match="negative values, which PRISM"):
        model.export(tmp_path, ["drn", "umb"], verify=True)


def test_storm_cannot_see_the_prize(tmp_path):
    import stormpy.pomdp

    model = big2prism.loads(DOORS)
    files = model.export(tmp_path, ["explicit", "prism", "drn", "umb"], verify=True)
    for one in [in_storm(files[-2]), in_storm(files[-1]), model.to_stormpy(), model.to_stormpy(exact=True)]:
        formula = stormpy.parse_property('Pmax=? [ F "won" ]')
        assert float(stormpy.pomdp.verify_with_belief_unfolding(one, formula).value) == pytest.approx(0.7, abs=1e-4)


@pytest.mark.parametrize("format_", ["explicit", "prism", "umb"])
def test_prism_cannot_see_the_prize(ask_prism, format_):
    assert ask_prism(DOORS, format_, ['Pmax=? [ F "won" ]']) == pytest.approx([0.7])


def test_storm_finds_the_times_of_a_markov_automaton(tmp_path):
    model = big2prism.loads(ERRAND)
    files = model.export(tmp_path, ["prism", "drn", "jani", "umb"], rewards="rule:fall", verify=True)
    for one in [*map(in_storm, files), model.to_stormpy(rewards="rule:fall")]:
        formulas = ["Tmin", "Tmax", 'R{"declared"}max', 'R{"rule_fall"}max']
        values = [value(one, f'{formula}=? [ F "done" ]') for formula in formulas]
        assert values == pytest.approx([1 / 3, 1 / 2, 8 / 3, 1 / 3], rel=1e-5)
    assert [path.suffix for path in model.export(tmp_path)] == [".prism", ".drn"]


@pytest.mark.parametrize(
    ("text", "format_", "message"),
    [
        (DOORS, "jani", "a POMDP; use explicit, prism, drn or umb"),
        (DOORS, "storm", "a POMDP"),
        (ERRAND, "explicit", "a Markov automaton; use prism, drn, jani or umb"),
        (ERRAND, "storm", "a Markov automaton"),
    ],
    ids=range(4),
)
def test_a_format_refuses_what_it_cannot_hold(tmp_path, text, format_, message):
    with pytest.raises(big2prism.InputError, match=f"the format {format_} cannot hold {message}"):
        big2prism.loads(text).export(tmp_path, format_)
