"""`big2prism synth`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from big2prism._base import terminal
from big2prism._base.output import Output
from big2prism._checking.results import json_value
from big2prism._cli.assignments import read_constants, read_parameters
from big2prism._cli.options import (
    add_json_option,
    add_model_options,
    add_property_options,
    open_pipeline,
    positive_float,
)
from big2prism._model import COVERAGE, PRECISION, Model
from big2prism._plots.figures import image_format
from big2prism._plots.regions import require_drawable

DESCRIPTION = """Splits the ranges of the symbolic weights into regions where a property is proved to hold, proved to
fail, or unknown. With --minimize or --maximize, finds the weights that give a property its best value."""
EXAMPLE = """big2prism synth virus.big --param w_detect=1:20 --prop 'P<=0.1 [ F<=100 "all_infected" ]' --plot safe.png
big2prism synth virus.big --param w_detect=1:20 --prop 'P=? [ F<=100 "all_infected" ]' --minimize"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, parameters=True)
    add_property_options(parser)
    parser.add_argument(
        "--coverage",
        type=positive_float,
        metavar="SHARE",
        help=f"the share of the range to settle (default {COVERAGE})",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the regions of one or two weights (.png, .svg or .pdf)")
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--minimize", action="store_true", help="find the least value of a =? property")
    goal.add_argument("--maximize", action="store_true", help="find the greatest")
    parser.add_argument(
        "--precision", type=positive_float, metavar="GAP", help=f"relative gap to the optimum (default {PRECISION})"
    )
    add_json_option(parser)


def run(options: Namespace) -> None:
    optimising = options.minimize or options.maximize
    if (options.plot or options.coverage) if optimising else options.precision:
        options.usage_error("--plot and --coverage go with regions, and --precision with --minimize or --maximize")
    if options.plot:
        image_format(options.plot)
        require_drawable(len(read_parameters(options.param)))
    model, constants = Model(open_pipeline(options)), read_constants(options.const)
    (_optimise if optimising else _partition)(model, options, {"constants": constants, "timeout": options.timeout})


def _optimise(model: Model, options: Namespace, settings: dict[str, Any]) -> None:
    optimise = model.maximize if options.maximize else model.minimize
    best = optimise(options.prop, precision=options.precision or PRECISION, **settings)
    if not options.json:
        terminal.show(best)
        return
    gap = None if best.gap is None else json_value(best.gap)
    entry = {"property": best.property, "point": best.point, "value": json_value(best.value), "gap": gap}
    terminal.show_json({**entry, "sampled": best.gap is None})


def _partition(model: Model, options: Namespace, settings: dict[str, Any]) -> None:
    result = model.synth(options.prop, coverage=options.coverage or COVERAGE, **settings)
    if options.json:
        summary = {
            "property": result.property,
            "regions": [{"box": region.box, "verdict": region.verdict} for region in result.regions],
            "coverage": result.coverage,
            "sampled": result.sampled,
            "point": result.point,
            "value": None if result.value is None else json_value(result.value),
        }
        terminal.show_json(summary)
    else:
        terminal.show(result)
    if options.plot:
        with Output([options.model, *options.prop]) as output:
            output.write(options.plot, result._plot(options.plot))
