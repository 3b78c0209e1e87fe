"""The options that say which model is meant, shared by the commands."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from big2prism._base.limits import DEFAULT_LIMITS, Limits
from big2prism._base.source import read_source, read_stream
from big2prism._cli.assignments import read_constants, read_experiment, read_parameters
from big2prism._language.grammar import parse_model
from big2prism._language.syntax import Constant, ValueSet
from big2prism._language.values import Concrete
from big2prism._markov.pipeline import Pipeline, make_pipeline
from big2prism._model import Model


def positive_int(text: str) -> int:
    if not (text.isascii() and text.replace("_", "").isdigit() and 0 < int(text.replace("_", "")) < 2**62):
        raise ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(text.replace("_", ""))


def positive_float(text: str) -> float:
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a number above 0, not {text!r}")


def add_model_options(parser: ArgumentParser, *, parameters: bool = False, standard_input: bool = False) -> None:
    """With `standard_input`, the model may be left out, as in BigraphER."""
    if standard_input:
        parser.add_argument("model", metavar="MODEL.big", nargs="?", default="-", help="default: standard input")
    else:
        parser.add_argument("model", metavar="MODEL.big", help="the model, or - for standard input")
    group = parser.add_argument_group("the model")
    group.add_argument("-c", "--const", action="append", metavar="a=1,b=2", help="supply or override constants")
    parser.set_defaults(param=None)
    if parameters:
        group.add_argument("--param", action="append", metavar="w[=LOW:HIGH]", help="keep a weight symbolic")
    group.add_argument("--symmetry", action="store_true", help="treat open names as interchangeable")
    for flags, default, what in (
        (["-M", "--max-states"], DEFAULT_LIMITS.states, "states"),
        (["--max-nodes"], DEFAULT_LIMITS.nodes, "nodes in a state"),
        (["--max-settling"], DEFAULT_LIMITS.settling, "instantaneous steps in a row"),
    ):
        group.add_argument(
            *flags, type=positive_int, default=default, metavar="N", help=f"limit on {what} (default {default:,})"
        )


def add_json_option(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")


def add_property_options(parser: ArgumentParser, timeout: float | None = None) -> None:
    parser.add_argument(
        "--prop", action="append", required=True, metavar="FORMULA|FILE", help="a formula, or a PRISM property file"
    )
    limit = "give up after this long" + (f" (default {timeout:g})" if timeout else "")
    parser.add_argument("--timeout", type=positive_float, default=timeout, metavar="SECONDS", help=limit)


def add_job_options(parser: ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--jobs", type=positive_int, default=1, metavar="N", help="use N local processes")
    group.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")


def open_pipeline(options: Namespace) -> Pipeline:
    """Reads the file, but does not parse it yet. The constants are left to the caller, as properties share them."""
    source = read_stream(sys.stdin.buffer, "<stdin>") if options.model == "-" else read_source(options.model)
    limits = Limits(options.max_states, options.max_settling, options.max_nodes)
    return make_pipeline(source, read_parameters(options.param), options.symmetry, limits)


def open_with_constants(options: Namespace) -> Pipeline:
    constants = read_constants(options.const)
    return open_pipeline(options).with_constants(constants)


def open_model(options: Namespace) -> Model:
    pipeline = open_with_constants(options)
    pipeline.require_known_constants()
    return Model(pipeline)


def read_series(options: Namespace, pipeline: Pipeline) -> dict[str, Concrete | list[Concrete]]:
    """The constants of a command that takes several values for each."""

    def is_int(name: str) -> bool:
        """By its declaration. Without one, a property's bound counts steps, or else is a time."""
        from big2prism._properties.collection import Properties

        tree = parse_model(pipeline.input.source, [])
        types = {d.type for d in tree.declarations if isinstance(d, Constant | ValueSet) and d.name == name}
        if types:
            return types == {"int"}
        declaration = Properties(options.prop).constants.get(name)
        is_a_bound = any(re.search(rf"[A-Z]\s*[<>]?=?\s*{re.escape(name)}\b", text) for text in options.prop)
        return declaration.type == "int" if declaration else is_a_bound and tree.kind not in ("sbrs", "mbrs")

    return read_experiment(options.const, is_int)
