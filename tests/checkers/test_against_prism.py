"""Real PRISM, on a model written independently in its own language, must agree with us."""

import re
import shlex
import subprocess

import pytest

import big2prism
from models import SEND, RandomModel, with_directions

pytestmark = pytest.mark.filterwarnings("ignore::big2prism.ModelWarning")

PATHS = ['F "b"', '"a" U "b"', 'G "a"', '"a" W "b"', '"b" R "a"', 'X "a"', 'F<=3 "b"', 'G<=3 "a"', '"a" U<=2 "b"']
PATHS += ['"a" U[1,3] "b"', 'F=2 "a"', 'F>=2 "b"', 'G[1,2] "a"', '"a" W<=2 "b"', '!(X "b")', 'G>=1 "a"']
PATHS += ['"a" U[2,2] "b"', '"a" U>=1 "b"', '"b" R[1,1] "a"', '"b" R[1,2] "a"', '"a" U<=0 "b"']
COMMON = [f"P#=? [ {path} ]" for path in [*PATHS, 'G F "b"', '(F "b") & (G "a")', '("a" W "b") => (X X "a")']]
COMMON += [f"P{bound} [ {path} ]" for bound in (">0", "<=0") for path in PATHS[:3]]
COMMON += [f"{quantifier} [ {path} ]" for quantifier in "EA" for path in ['F "b"', 'G "a"', '"a" U "b"', 'X "a"']]
COMMON += [f'R{{"{name}"}}#=? [ {body} ]' for name in ("declared", "steps") for body in ('F "b"', "C<=4", "I=3")]
COMMON += ['P>=1 [ F "b" ]', 'P<1 [ G "a" ]', 'A [ G E [ F "b" ] ]', 'P#=? [ F P>0.41 [ X "b" ] ]']
COMMON += ['filter(avg, P#=? [ F "b" ])', 'filter(count, "a" => "b")', 'filter(max, 1 - P#=? [ X "a" ], "a" | "init")']
LONG_RUN = ['S=? [ "a" ]', 'R{"declared"}=? [ S ]', 'R{"steps"}=? [ S ]']
DISCRETE = [f"P{bound} [ {path} ]" for bound in (">0", "<=0") for path in PATHS[5:13]] + ['P#=? [ F<3 "b" ]']


def formulas_for(kind):
    return with_directions(kind, COMMON + LONG_RUN * (kind != "mdp") + DISCRETE * (kind != "ctmc"))


def prism_answers(command, formulas, folder):
    (folder / "queries.props").write_text(";\n".join(formulas))
    precise = ["-epsilon", "1e-9", "-maxiters", "1000000"]
    log = subprocess.run([*command, "queries.props", *precise], cwd=folder, capture_output=True, text=True).stdout
    # PRISM declines to compare a rounded value with a bound that it is close to.
    texts = re.findall(r"^(?:Result: (\S+)|Error: Accuracy of value)", log, re.MULTILINE)
    assert len(texts) == len(formulas), re.findall("Error.*", log)
    return [text == "true" if text in ("true", "false") else float(text) if text else None for text in texts]


def assert_agree(results, answers):
    known = {result.property: answer for result, answer in zip(results, answers, strict=True) if answer is not None}
    found = {result.property: result.value for result in results if result.property in known}
    assert len(known) > len(results) / 2 and found == pytest.approx(known, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_every_kind_of_property(prism, tmp_path, kind, seed=3):
    model, formulas = RandomModel(seed, kind), formulas_for(kind)
    (tmp_path / "reference.prism").write_text(model.prism())
    answers = prism_answers([prism, "reference.prism", "-ex"], formulas, tmp_path)
    assert_agree(big2prism.loads(model.big()).check(formulas), answers)


@pytest.mark.parametrize("format_", ["explicit", "prism"])
@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_the_printed_command_loads_our_files(prism, cli, tmp_path, kind, format_):
    (tmp_path / "my model.big").write_text(RandomModel(3, kind).big())
    out = cli("my model.big", "--format", format_, "--reward", "steps").out
    formulas = ['P#=? [ "a" U<=3 "b" ]', 'R{"declared"}#=? [ C<=5 ]', 'R{"steps"}#=? [ C<=5 ]', 'P#=? [ F "b" ]']
    formulas = with_directions(kind, formulas)
    answers = prism_answers(shlex.split(out.split("to load it in PRISM: ")[1]), formulas, tmp_path)
    assert_agree(big2prism.load("my model.big").check(formulas), answers)


def test_prism_loads_decision_trees_and_parameters(prism, tmp_path, monkeypatch):
    monkeypatch.setattr("big2prism._formats.commands._MOST_STATES_SPELLED_OUT", 0)
    big2prism.load(SEND, parameters=["w_s"]).export(tmp_path, "prism", rewards="steps")
    formulas = ['Pmax=? [ F<=3 "delivered" ]', 'R{"steps"}min=? [ F "deadlock" ]']
    answers = prism_answers([prism, "send.prism", "-ex", "-const", "w_s=3"], formulas, tmp_path)
    assert_agree(big2prism.load(SEND, {"w_s": 3}).check(formulas), answers)


@pytest.mark.parametrize("kind, exact", [("dtmc", False), ("ctmc", False), ("mdp", False), ("dtmc", True)])
def test_prism_as_the_engine(prism, kind, exact):
    formulas = ['P#=? [ "a" U "b" ]', 'R#=? [ F "b" ]', 'filter(sum, P#=? [ F "b" ])', 'R{"steps"}#=? [ F false ]']
    formulas = with_directions(kind, formulas + ['P#=? [ G<=2 "a" ]', 'R{"steps"}#=? [ C<=3 ]'] * (not exact))
    model = big2prism.loads(RandomModel(3, kind).big())
    answers = [result.value for result in model.check(formulas, exact=exact)]
    assert_agree(model.check(formulas, engine="prism", exact=exact), answers)
