"""`big2prism sim`"""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import IO

from big2prism._base import terminal
from big2prism._base.output import Output
from big2prism._bigrapher import flags
from big2prism._bigrapher.files import Files, trace_dot
from big2prism._bigrapher.graph import trace_graph
from big2prism._cli.assignments import read_constants
from big2prism._cli.options import (
    add_job_options,
    add_json_option,
    add_model_options,
    open_pipeline,
    open_with_constants,
    positive_int,
)
from big2prism._simulation.trace import DEFAULT_LENGTH, Event, Run, ending, heading

DESCRIPTION = """Runs a model at random without building its state space, so the model may be infinite. Prints one
trace, or with --prop estimates bounded probabilities and rewards. In an MDP every choice is equally likely."""
EXAMPLE = """big2prism sim virus.big -S 20 --seed 1
big2prism sim virus.big --prop 'P=? [ F<=100 "all_infected" ]' --runs 100000 --jobs 4"""

_DEFAULT_RUNS = 1000
_DEFAULT_CONFIDENCE = 0.95
_JSON_IN_MEMORY = 10_000_000


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, standard_input=True)
    parser.add_argument("--seed", type=int, metavar="N", help="repeat an earlier result (default: a new one, printed)")
    add_json_option(parser)
    trace = parser.add_argument_group(f"one trace (by default {DEFAULT_LENGTH} steps, or in a CTMC that much time)")
    trace.add_argument("-S", "--simulation-steps", type=int, metavar="N", help="stop after N steps")
    trace.add_argument("-T", "--simulation-time", type=float, metavar="TIME", help="stop a CTMC at this time")
    runs = parser.add_argument_group("estimates")
    runs.add_argument("--prop", action="append", metavar="PROPERTY", help="a formula or a property file; may repeat")
    runs.add_argument("--runs", type=positive_int, metavar="N", help=f"runs per property (default {_DEFAULT_RUNS})")
    runs.add_argument("--confidence", type=float, metavar="C", help=f"of the interval (default {_DEFAULT_CONFIDENCE})")
    add_job_options(parser)
    flags.add_flags(parser, "sim")


def run(options: Namespace) -> None:
    exports = flags.wants_graph(options)
    if not options.prop:
        if options.runs or options.confidence is not None or options.jobs > 1 or options.scheduler is not None:
            options.usage_error("--runs, --confidence, --jobs and --scheduler are for estimates, which need --prop")
        _trace(options, exports)
        return
    if options.simulation_steps is not None or options.simulation_time is not None:
        options.usage_error("with --prop the property bounds each run, as in F<=100, so leave out -S and -T")
    if exports or options.export_decs:
        options.usage_error("with --prop there is no single trace, so no files are written")
    _estimates(options)


def _estimates(options: Namespace) -> None:
    from big2prism._checking.results import json_constants, json_value
    from big2prism._simulation.estimate import estimate

    constants = read_constants(options.const)
    estimates = estimate(
        open_pipeline(options),
        options.prop,
        options.runs or _DEFAULT_RUNS,
        options.seed,
        _DEFAULT_CONFIDENCE if options.confidence is None else options.confidence,
        constants,
        options.jobs,
        options.scheduler,
        lambda done, batches: terminal.status.show(f"simulating: {done / batches:.0%}"),
    )
    if not options.json:
        terminal.show("\n".join(map(str, estimates)))
        return
    results = [
        asdict(one) | {"constants": json_constants(constants), "interval": list(map(json_value, one.interval))}
        for one in estimates
    ]
    terminal.show_json({"results": results})


def _trace(options: Namespace, exports: bool) -> None:
    pipeline = open_with_constants(options)
    pipeline.definition.warn_of_spare_constants()
    trace = Run(pipeline, options.simulation_steps, options.simulation_time, options.seed)
    speaks = not (options.quiet or options.json or options.running_time)
    start = time.perf_counter()
    if speaks:
        terminal.show(heading(trace.kind, trace.seed))
    # JSON waits in a file, so that a fault in the last step leaves none half-printed.
    with tempfile.SpooledTemporaryFile(_JSON_IN_MEMORY, "w+") as document:
        with Output([pipeline.input.source.path]) as output:
            files = Files(pipeline, options, output)
            files.declarations()
            events = _exported(trace, files) if exports else trace.events()
            if options.json:
                events = _as_json(trace, events, document)
            for event in events:
                if speaks and (options.verbose or not exports):
                    terminal.show(trace.step(event))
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
    head = {"kind": trace.kind, "seed": trace.seed, "choices": "uniform" if trace.kind == "mdp" else None}
    document.write(f'{json.dumps(head)[:-1]}, "steps": [')
    for event in events:
        document.write(", " * bool(event.number) + json.dumps(asdict(trace.step(event))))
        yield event
    document.write(f'], "end": "{trace.end}"}}\n')


def _exported(trace: Run, files: Files) -> Iterator[Event]:
    """Writes each state as it passes, and the other files at the end."""
    pipeline = trace.pipeline
    labels, steps, descriptions = [], [], []
    for event in trace.events():
        if files.state_folder:
            files.state(files.state_folder, event.number, event.state())
        labels.append(event.labels)
        if event.number:
            steps.append((event.duration, event.action))
            descriptions.append(event.rule + f", at time {event.time:.6g}" * (trace.kind == "ctmc"))
        yield event
    names = [[pipeline.names.labels[label] for label in holding] for holding in labels]
    draw = partial(trace_dot, f"a run with seed {trace.seed}", names, descriptions)
    files.graph(trace_graph(pipeline, steps, labels), draw)
