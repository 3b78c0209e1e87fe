"""`big2prism sim`"""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import IO, TYPE_CHECKING

from big2prism._base import terminal
from big2prism._base.output import Output, require_writable
from big2prism._bigrapher import flags
from big2prism._cli.options import (
    add_job_options,
    add_json_option,
    add_model_options,
    open_pipeline,
    open_with_constants,
    positive_float,
    positive_int,
    read_series,
)
from big2prism._plots.figures import image_format
from big2prism._simulation.stage import input_files
from big2prism._simulation.trace import DEFAULT_LENGTH, Event, Run, ending, heading

if TYPE_CHECKING:
    from big2prism._bigrapher.files import Files
    from big2prism._simulation.results import Estimates

DESCRIPTION = """Runs a model at random without building its state space, so the model may be huge or infinite.
Prints one trace; with --plot, --csv or --runs, the count of each predicate as time goes by; and with --prop,
estimates of probabilities and rewards. Choices are made at random, unless --follow gives a strategy."""
EXAMPLE = """big2prism sim virus.big -S 20 --seed 1
big2prism sim outbreak.big -T 200 --runs 10 --plot course.png --csv course.csv
big2prism sim virus.big --prop 'P=? [ F<=n "all_infected" ]' -c n=0:10:200 --precision 0.01 --jobs 4"""

_DEFAULT_CONFIDENCE = 0.95
_JSON_IN_MEMORY = 10_000_000


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, standard_input=True)
    parser.add_argument("--seed", type=int, metavar="N", help="repeat an earlier result (default: a new one, printed)")
    parser.add_argument("--follow", metavar="FILE", help="choose as this file from check --strategy says")
    add_json_option(parser)
    trace = parser.add_argument_group(f"a trace or a course (by default {DEFAULT_LENGTH} steps, or that much time)")
    trace.add_argument("-S", "--simulation-steps", type=int, metavar="N", help="stop after N steps")
    trace.add_argument("-T", "--simulation-time", type=float, metavar="TIME", help="stop at this time")
    trace.add_argument("--points", type=positive_int, metavar="N", help="of a course (default 201, or by steps 1001)")
    runs = parser.add_argument_group("a course or estimates")
    runs.add_argument("--runs", type=positive_int, metavar="N", help="default: 1 for a course, 1000 for estimates")
    runs.add_argument("--confidence", type=float, metavar="C", help=f"of intervals (default {_DEFAULT_CONFIDENCE})")
    runs.add_argument("--csv", metavar="FILE", help="write the results as a table")
    runs.add_argument("--plot", metavar="FILE", help="plot the results (.png, .svg or .pdf)")
    add_job_options(parser)
    estimates = parser.add_argument_group("estimates")
    estimates.add_argument("--prop", action="append", metavar="PROPERTY", help="a formula or a file; may repeat")
    estimates.add_argument("--precision", type=positive_float, metavar="W", help="run until intervals are this narrow")
    cap = "give up a run of an unbounded property after N steps (default: 100 for each node, and 10,000 or more)"
    estimates.add_argument("--max-steps", type=positive_int, metavar="N", help=cap)
    flags.add_flags(parser, "sim")


def run(options: Namespace) -> None:
    exports = flags.wants_graph(options)
    if not options.prop and (options.precision or options.max_steps):
        options.usage_error("--precision and --max-steps are for estimates, which need --prop")
    if not (options.prop or options.runs or options.points or options.csv is not None or options.plot is not None):
        if options.confidence is not None or options.jobs > 1 or options.scheduler is not None:
            options.usage_error("--confidence, --jobs and --scheduler are for many runs, which need --runs or --prop")
        _trace(options, exports)
        return
    if options.prop and (options.simulation_steps, options.simulation_time, options.points) != (None, None, None):
        options.usage_error("with --prop the property bounds each run, as in F<=100, so leave out -S, -T and --points")
    if exports or options.export_decs:
        options.usage_error("BigraphER's files are for one trace, and not for --prop, --runs, --csv or --plot")
    if options.plot is not None:
        image_format(options.plot)
    if options.confidence is None:
        options.confidence = _DEFAULT_CONFIDENCE
    (_estimates if options.prop else _course)(options)


def _estimates(options: Namespace) -> None:
    from big2prism._simulation.estimate import estimate

    pipeline = open_pipeline(options)
    estimates = estimate(
        pipeline,
        options.prop,
        options.runs,
        options.seed,
        options.confidence,
        read_series(options, pipeline),
        options.jobs,
        options.scheduler,
        precision=options.precision,
        max_steps=options.max_steps,
        follow=options.follow,
        before_work=partial(require_writable, [options.csv, options.plot]),
        interrupted=partial(_show_estimates, options),
    )
    _show_estimates(options, estimates)
    estimates.save(csv=options.csv, plot=options.plot)


def _show_estimates(options: Namespace, estimates: Estimates) -> None:
    from big2prism._checking.results import json_constants, json_value

    if not options.json:
        terminal.show(estimates)
        return
    results = []
    for one in estimates:
        entry = {key: getattr(one, key) for key in ("property", "name", "confidence", "approximate", "runs", "seed")}
        entry |= {"constants": json_constants(one.constants), "value": json_value(one.value), "choices": one.choices}
        for key in ("interval", "approximate_interval", "indifference"):
            if getattr(one, key):
                entry[key] = list(map(json_value, getattr(one, key)))
        results.append(entry | ({"capped": one.capped} if one.capped else {}))
    terminal.show_json({"results": results})


def _course(options: Namespace) -> None:
    from big2prism._simulation.course import course

    pipeline, paths = open_with_constants(options), [options.csv, options.plot]
    pipeline.require_known_constants()
    require_writable(paths, input_files(pipeline, options.follow))
    found = course(
        pipeline,
        options.simulation_steps,
        options.simulation_time,
        runs=options.runs or 1,
        seed=options.seed,
        confidence=options.confidence,
        points=options.points,
        follow=options.follow,
        jobs=options.jobs,
        scheduler=options.scheduler,
    )
    found.save(csv=options.csv, plot=options.plot)
    if options.json:
        document = {key: getattr(found, key) for key in ("axis", "confidence", "runs", "seed", "choices")}
        for key in ("counts", "deviation", "low", "high"):
            document[key] = {name: series.tolist() for name, series in getattr(found, key).items()}
        terminal.show_json(document | {"times": found.times.tolist()})
    elif not any(paths):
        terminal.show(found)
    elif not options.quiet:
        terminal.show(f"{found._summary()}\nwrote {', '.join(filter(None, paths))}")


def _trace(options: Namespace, exports: bool) -> None:
    pipeline = open_with_constants(options)
    pipeline.definition.warn_of_spare_constants()
    inputs = input_files(pipeline, options.follow)
    trace = Run(pipeline, options.simulation_steps, options.simulation_time, options.seed, options.follow)
    speaks = not (options.quiet or options.json or options.running_time)
    start = time.perf_counter()
    # JSON waits in a file, so that a fault in the last step leaves none half-printed.
    with tempfile.SpooledTemporaryFile(_JSON_IN_MEMORY, "w+") as document:
        with Output(inputs) as output:
            events = trace.events()
            if exports or options.export_decs:
                from big2prism._bigrapher.files import Files

                files = Files(pipeline, options, output)
                if exports:
                    files.require_graph_writable()
                    events = _exported(trace, files)
                files.declarations()
            if speaks:
                terminal.show(heading(trace.kind, trace.seed, trace.stage.choices))
            if options.json:
                events = _as_json(trace, events, document)
            for event in events:
                if speaks and (options.verbose or not exports):
                    step = trace.step(event)
                    terminal.show(replace(step, change=None) if options.verbose else step)
        if options.json:
            terminal.status.clear()
            document.seek(0)
            shutil.copyfileobj(document, sys.stdout)
            return
    if speaks:
        terminal.show(ending(trace.end, event.number))
    if not options.quiet and (output.paths or options.running_time):
        counts = {"States": event.number + 1, "Transitions": event.number}
        flags.show_summary(pipeline, options, time.perf_counter() - start, counts, output)


def _as_json(trace: Run, events: Iterator[Event], document: IO[str]) -> Iterator[Event]:
    head = {"kind": trace.kind, "seed": trace.seed, "choices": trace.stage.choices}
    document.write(f'{json.dumps(head)[:-1]}, "steps": [')
    for event in events:
        step = asdict(trace.step(event))
        if step["change"] is None:
            del step["change"]
        document.write(", " * bool(event.number) + json.dumps(step))
        yield event
    document.write(f'], "end": "{trace.end}"}}\n')


def _exported(trace: Run, files: Files) -> Iterator[Event]:
    """Writes each state as it passes, and the other files at the end."""
    from big2prism._bigrapher.files import trace_dot
    from big2prism._bigrapher.graph import trace_graph

    pipeline = trace.pipeline
    labels, steps, descriptions, before = [], [], [], 0.0
    for event in trace.events():
        if files.state_folder:
            files.state(files.state_folder, event.number, event.state())
        labels.append(event.labels)
        if fired := event.fired:
            steps.append((event.time - before if fired.timed else 1.0, fired.action))
            descriptions.append(fired.instance.text + f", at time {event.time:.6g}" * trace.stage.timed)
        before = event.time
        yield event
    names = [[pipeline.names.labels[label] for label in holding] for holding in labels]
    draw = partial(trace_dot, f"a run with seed {trace.seed}", names, descriptions)
    files.graph(trace_graph(pipeline, steps, labels), draw)
