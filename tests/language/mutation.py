"""Damages texts at random, and insists that only our own errors come out.

For a longer run than the tests make: `python -m language.mutation SEED COUNT`, from the folder of the tests.
"""

import random
import re
import sys
import warnings
from collections import Counter
from pathlib import Path

import big2prism_casestudies
from big2prism import Error, InputError, Limits
from big2prism._base.source import Source
from big2prism._language.syntax import KEYWORDS
from big2prism._language.tables import read_table
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.resolver import Resolver
from big2prism._properties.collection import Properties
from big2prism._validation.findings import validate
from language.reading import MODELS, model_input

CASE_STUDIES = Path(big2prism_casestudies.__file__).parent
SMALL = Limits(states=12, settling=30, nodes=40)

_PIECE = re.compile(r'"[^"\n]*"|[\w\']+|-\[|\]->|-+>|\|\||[<>=!]=|\S')
_KINDS = ("a number", "a control", "a name", "a string", "an operator")
_OPERATORS = ("+", "-", "*", "/", "^", "%", "|", "||")
_ODDITIES = [
    *"0 1 2 -1 0.5 0. 1e400 1e-400 99999999999999999999 inf ( ) [ ] { } , ; . : / * + - ^ @ ! | || = ? < > &".split(),
    *"id merge split par ppar share by in if param ctx fun atomic action end abs int float string w x".split(),
    *"% == != <= >= _ and or not min log include table rewards observe region each rule /* e[] mbrs abrs".split(),
    *["'", '"', '""', "#", "//", "\n", "\x00", "\u2192", "\u201c", "\u00e9", "\u00b2", "\u0663", "\U0001f600"],
]
_TABLES = [
    'a,b,w\n0,1,0.5\n"x, y",2,3\n',
    "Title;;\n;;\nW;B;A\n0,5;1;0\n1.000;2;1\n",
    "# a\tb\tw\n0\t1\t1e-3\n",
    "0 1 {'w': 0.5}\n1 2 {'w': 3}\n",
    "% sizes\n0,1,2\n",
]
_TABLE_ODDITIES = [
    *",;\t |\n\r\"'#%{}-+.:\xa0\u2212\u0663\u00b2\u2028\x0c",
    *"a b w 0 07 1e999 1e9999 inf sep=".split(),
]


def _kind(piece):
    if piece in KEYWORDS:
        return piece
    if piece in _OPERATORS:
        return "an operator"
    tests = (str.isdigit, str.isupper, str.isalpha, '"'.__eq__)
    return next((kind for kind, fits in zip(_KINDS, tests, strict=False) if fits(piece[0])), piece)


def mutated(text, rng):
    """Most changes keep the kind of a token, so that many mutants get past the parser."""
    plain = re.sub(r"(?:#|//).*", "", text)
    pieces, spans = _PIECE.findall(plain), [match.span() for match in _PIECE.finditer(plain)]
    gentle = rng.random() < 0.6
    places = [n for n, piece in enumerate(pieces) if not gentle or _kind(piece) in _KINDS]
    for position in sorted(rng.sample(places, rng.choice((1, 1, 1, 2, 3))), reverse=True):
        (start, end), piece, other = spans[position], pieces[position], rng.randrange(len(pieces))
        like = [found for found in (*pieces, *_ODDITIES) if _kind(found) == _kind(piece)]
        if not gentle:
            run = " ".join(pieces[other : other + rng.randint(1, 6)])
            like = ["", piece * 2, rng.choice(_ODDITIES), f"{piece} {rng.choice(_ODDITIES)}", f"{piece} {run}", run]
        plain = plain[:start] + rng.choice(like) + plain[end:]
    return plain[: rng.randrange(len(plain) + 1)] if rng.random() < 0.02 else plain


def _texts(*paths):
    return [path.read_text(encoding="utf-8") for path in sorted(paths)]


def _outcomes(texts, attempt, seed, count):
    rng, outcomes = random.Random(seed), Counter()
    for _ in range(count):
        sample = rng.randrange(len(texts))
        text = mutated(texts[sample], rng)
        try:
            with warnings.catch_warnings(action="ignore"):
                attempt(text, sample)
            outcomes["accepted"] += 1
        except Error as error:
            assert str(error)
            outcomes[type(error).__name__] += 1
        except Exception as error:
            error.add_note(f"for this text:\n{text}")
            raise
    return outcomes


def _try_model(text, _sample):
    """Validating finds an error whenever translating does so before it explores."""
    pipeline = Pipeline(model_input(text), SMALL)
    errors = validate(pipeline, explore=False).errors
    try:
        assert pipeline.names
    except Error:
        assert errors
        raise
    assert not errors
    assert pipeline.weighted.rows
    assert pipeline.chain.term(pipeline.chain.size - 1)
    assert str(validate(pipeline, explore=True))


def fuzz_models(seed, count):
    texts = _texts(*MODELS.rglob("*.big"), *CASE_STUDIES.glob("*/*.big")) + _texts(*MODELS.glob("every-*.big")) * 12
    return _outcomes(texts, _try_model, seed, count)


def fuzz_properties(seed, count):
    files = sorted([*CASE_STUDIES.glob("*/*.props"), *MODELS.glob("*.props")])
    setups = [Pipeline(model_input(_texts(*file.parent.glob("*.big"))[0]), SMALL) for file in files]

    def attempt(text, sample):
        properties = Properties(f"{text}\n")
        open_ = [name for name, declared in properties.constants.items() if declared.value is None]
        resolver = Resolver(properties, setups[sample], {**dict.fromkeys(open_, 3), "w": 2})
        for found in properties.properties:
            resolver.resolve(found.formula)

    return _outcomes(_texts(*files), attempt, seed, count)


def fuzz_tables(seed, count):
    """Every table gives rows of the right width, or an error that names its row."""
    rng, outcomes = random.Random(seed), Counter()
    for _ in range(count):
        pieces = re.findall(r"\w+|.|\n", rng.choice(_TABLES))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(pieces) + 1)
            pieces[at : at + rng.randrange(3)] = [rng.choice(_TABLE_ODDITIES) for _ in range(rng.randrange(3))]
        text, names = "".join(pieces), ("a", "b", "w")[: rng.randint(1, 3)]
        try:
            assert all(len(row) == len(names) for row in read_table(Source(text, "t.csv"), names).rows)
            outcomes["accepted"] += 1
        except InputError as error:
            assert error.cause.startswith(f"row {error.line}: "), text
            outcomes["InputError"] += 1
        except Exception as error:
            error.add_note(f"for this text: {text!r}")
            raise
    return outcomes


if __name__ == "__main__":
    for fuzz in (fuzz_models, fuzz_properties, fuzz_tables):
        print(fuzz.__name__, dict(fuzz(int(sys.argv[1]), int(sys.argv[2]))), flush=True)
