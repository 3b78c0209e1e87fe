"""`big2prism full`"""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace

from big2prism._base.output import Output
from big2prism._bigrapher import flags
from big2prism._bigrapher.files import Files
from big2prism._bigrapher.graph import explored_graph
from big2prism._cli.options import add_model_options, open_with_constants

DESCRIPTION = "Explores a model and writes the files of `bigrapher full`, so that existing scripts keep working."
EXAMPLE = """big2prism full -c w_detect=10 -p virus.tra -l virus.csl virus.big
big2prism full -t states/ts.svg -s -f svg sensors.big"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, standard_input=True)
    flags.add_flags(parser, "full")


def run(options: Namespace) -> None:
    flags.wants_graph(options)
    pipeline = open_with_constants(options)
    pipeline.definition.warn_of_spare_constants()
    pipeline.require_concrete("full")

    def draw(states: int) -> str:
        from big2prism._drawing.pictures import transition_picture

        return transition_picture(pipeline, states).dot

    start = time.perf_counter()
    graph = explored_graph(pipeline)
    seconds = time.perf_counter() - start
    with Output([pipeline.input.source.path]) as output:
        files = Files(pipeline, options, output)
        files.declarations()
        if files.state_folder:
            for state in range(graph.states):
                files.state(files.state_folder, state, pipeline.chain.space.bigraph(state))
        files.graph(graph, draw)
    if not options.quiet:
        counts = {"States": graph.states, "Transitions": graph.transitions, "Deadlocks": len(pipeline.chain.deadlocks)}
        flags.show_summary(pipeline, options, seconds, counts, output)
