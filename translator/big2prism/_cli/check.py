"""`big2prism check`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from big2prism._base import terminal
from big2prism._base.output import require_writable
from big2prism._checking.request import Request
from big2prism._checking.results import Result, Results, constant_text, is_infeasible, json_constants, json_value
from big2prism._cli.options import (
    add_job_options,
    add_json_option,
    add_model_options,
    add_property_options,
    open_pipeline,
    positive_float,
    read_series,
)
from big2prism._markov.strategy import loaded
from big2prism._plots.figures import image_format
from big2prism._properties.collection import Properties

DESCRIPTION = """Answers PRISM properties on a model. A constant of the model or of a property may be a series,
-c n=START:STEP:END, or a list, -c n=2,4,32, which gives a table."""
EXAMPLE = """big2prism check virus.big --prop 'P=? [ F<=100 "all_infected" ]'
big2prism check virus.big --prop virus.props -c w_detect=5:5:15,n=0:10:500 --plot virus.png"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser)
    add_property_options(parser)
    parser.add_argument("--exact", action="store_true", help="compute with fractions")
    parser.add_argument(
        "--precision",
        type=positive_float,
        metavar="WIDTH",
        help="explore the likeliest states only, until proved bounds are this close; also for POMDPs and fronts",
    )
    parser.add_argument("--engine", choices=["storm", "prism"], default="storm", help="the checker (default: storm)")
    parser.add_argument("--trace", action="store_true", help="show a path to the target or the violation")
    parser.add_argument("--strategy", metavar="FILE", help="write each state's optimal action and value, as CSV")
    parser.add_argument("--follow", metavar="FILE", help="check the model under the strategy in this file")
    parser.add_argument("--csv", metavar="FILE", help="write the results as a table")
    parser.add_argument("--plot", metavar="FILE", help="plot the results (.png, .svg or .pdf)")
    add_job_options(parser)
    add_json_option(parser)


def _as_json(result: Result) -> dict[str, object]:
    entry = {
        "property": result.property,
        "constants": json_constants(result.constants),
        "value": json_value(result.value),
    }
    if result.interval:
        entry["interval"] = [json_value(end) for end in result.interval]
    if result.front:
        entry["front"] = asdict(result.front)
    if is_infeasible(result):
        entry["infeasible"] = True
    if result.name is not None:
        entry["name"] = result.name
    if result.trace:
        steps = [{"rules": rules, "state": state, "term": term} for rules, state, term in result.trace.steps]
        for step, action in zip(steps, result.trace.actions, strict=False):
            step["action"] = action
        entry["trace"] = {"description": result.trace.description, "steps": steps}
    return entry


def _show(results: Results, options: Namespace) -> None:
    if options.json:
        terminal.show_json({"results": [_as_json(result) for result in results]})
        return
    terminal.show(results)
    for result in results if options.trace else []:
        settings = "".join(f", {name}={constant_text(value)}" for name, value in result.constants.items())
        terminal.show(f"\n{result.property}{settings}\n{result.trace}" if len(results) > 1 else result.trace)


def run(options: Namespace) -> None:
    from big2prism._checking.experiment import Experiment

    if options.plot:
        image_format(options.plot)
    pipeline, strategy = open_pipeline(options), options.strategy is not None
    properties, follow = Properties(options.prop), None if options.follow is None else loaded(options.follow)
    request = Request(properties, options.exact, options.engine, options.trace, strategy, options.precision, follow)
    experiment = Experiment(pipeline, request, read_series(options, pipeline))
    require_writable([options.csv, options.plot, options.strategy], experiment.inputs)
    try:
        experiment.run(options.timeout, options.jobs, options.scheduler)
    finally:
        # Whatever stops the work, the rows so far are shown. A file with some of them would pass for the whole.
        if results := experiment.results():
            _show(results, options)
            if experiment.has_every_row:
                results.save(csv=options.csv, plot=options.plot, strategy=options.strategy)
