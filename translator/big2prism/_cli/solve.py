"""`big2prism solve`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from big2prism._base import terminal
from big2prism._cli.assignments import read_constants, read_point
from big2prism._cli.options import add_json_option, add_model_options, add_property_options, open_pipeline
from big2prism._model import SOLVE_TIMEOUT, Model

DESCRIPTION = "Gives the value of a property as a function of the symbolic weights."
EXAMPLE = """big2prism solve sensors.big --param w_f,w_r --prop 'R{"steps"}=? [ F "all_failed" ]' --at w_f=1,w_r=2"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, parameters=True)
    add_property_options(parser, SOLVE_TIMEOUT)
    parser.add_argument(
        "--at", action="append", metavar="w=1,v=2", help="add the value and sensitivities at this point"
    )
    parser.add_argument("--latex", action="store_true", help="write the function in LaTeX")
    add_json_option(parser)


def run(options: Namespace) -> None:
    at = read_point("--at", options.at) if options.at else None
    model = Model(open_pipeline(options))
    results = model.solve(options.prop, read_constants(options.const), at=at, timeout=options.timeout)

    from sympy import latex

    from big2prism._checking.results import json_value
    from big2prism._synthesis.closed_form import parsable_text

    entries = []
    for result in results:
        entry: dict[str, object] = {"property": result.property, "function": parsable_text(result.function)}
        if options.latex:
            entry["latex"] = latex(result.function)
        if result.value is not None:
            entry |= {"value": json_value(result.value), "sensitivities": result.sensitivities}
        entries.append(entry)
        if not options.json:
            terminal.show("\n".join(result._lines(str(entry.get("latex", result.function)))))
    if options.json:
        terminal.show_json({"results": entries})
