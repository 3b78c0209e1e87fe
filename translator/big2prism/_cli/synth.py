"""`big2prism synth`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from big2prism._base import terminal
from big2prism._base.output import Output, require_writable
from big2prism._base.source import Source
from big2prism._checking.results import json_value
from big2prism._cli.assignments import read_constants, read_parameters
from big2prism._cli.options import (
    add_job_options,
    add_json_option,
    add_model_options,
    add_property_options,
    open_pipeline,
    positive_float,
)
from big2prism._markov.constants import constant_values
from big2prism._model import COVERAGE, PRECISION
from big2prism._plots.figures import image_format
from big2prism._plots.regions import require_drawable

if TYPE_CHECKING:
    from big2prism._synthesis.results import Optimum, Synthesis

DESCRIPTION = """Splits the ranges of the symbolic weights into regions where a property is proved to hold, proved to
fail, or unknown. With --minimize or --maximize, finds the weights that give a property its best value."""
EXAMPLE = """big2prism synth virus.big --param w_detect=1:20 --prop 'P<=0.1 [ F<=100 "all_infected" ]' --plot safe.png
big2prism synth virus.big --param w_detect=1:20 --prop 'P=? [ F<=100 "all_infected" ]' --minimize"""

_STOPPED = {False: {}, True: {"stopped": True}}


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
    add_job_options(parser)
    add_json_option(parser)


def run(options: Namespace) -> None:
    optimising = options.minimize or options.maximize
    if (options.plot or options.coverage) if optimising else options.precision:
        options.usage_error("--plot and --coverage go with regions, and --precision with --minimize or --maximize")
    if options.plot:
        image_format(options.plot)
        require_drawable(len(read_parameters(options.param)))
        require_writable([options.plot], [options.model, *options.prop])
    pipeline, constants = open_pipeline(options), constant_values(read_constants(options.const))

    from big2prism._properties.collection import Properties
    from big2prism._synthesis.optimum import optimise
    from big2prism._synthesis.problem import Request
    from big2prism._synthesis.regions import synthesise

    request = Request(pipeline, Properties(options.prop), constants, options.timeout, options.jobs, options.scheduler)
    if optimising:
        stopped = partial(_show_optimum, options, True)
        _show_optimum(options, False, optimise(request, options.maximize, options.precision or PRECISION, stopped))
    else:
        show = partial(_show_regions, options, pipeline.input.source)
        show(False, synthesise(request, options.coverage or COVERAGE, partial(show, True)))


def _show_optimum(options: Namespace, stopped: bool, best: Optimum) -> None:
    if not options.json:
        terminal.show(best)
        return
    gap = None if best.gap is None else json_value(best.gap)
    entry = {"property": best.property, "point": best.point, "value": json_value(best.value), "gap": gap}
    terminal.show_json({**entry, "sampled": best.gap is None, **_STOPPED[stopped]})


def _show_regions(options: Namespace, source: Source, stopped: bool, result: Synthesis) -> None:
    if options.json:
        summary = {
            "property": result.property,
            "regions": [{"box": region.box, "verdict": region.verdict} for region in result.regions],
            "coverage": result.coverage,
            "sampled": result.sampled,
            "point": result.point,
            "value": None if result.value is None else json_value(result.value),
        }
        terminal.show_json({**summary, **_STOPPED[stopped]})
    else:
        terminal.show(result)
    if options.plot:
        with Output([*source.paths, *options.prop]) as output:
            output.write(options.plot, result._plot(options.plot))
