"""`big2prism full`"""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace

from big2prism._base.output import Output
from big2prism._cli import bigrapher
from big2prism._cli.bigrapher_files import Files
from big2prism._cli.options import add_model_options, open_setup
from big2prism._export.bigrapher import explored_graph

DESCRIPTION = "Explores a model and writes the files of `bigrapher full`, so that existing scripts keep working."
EXAMPLE = """big2prism full -c w_detect=10 -p virus.tra -l virus.csl virus.big
big2prism full -t states/ts.svg -s -f svg sensors.big"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, standard_input=True)
    bigrapher.add_flags(parser, "full")


def run(options: Namespace) -> None:
    bigrapher.wants_graph(options)
    setup = open_setup(options)
    setup.definition.warn_of_spare_constants()
    setup.require_concrete("full")
    if options.quiet:
        setup.progress = None

    def draw(states: int) -> str:
        from big2prism._drawing.pictures import transition_picture

        return transition_picture(setup, states).dot

    start = time.perf_counter()
    graph = explored_graph(setup)
    seconds = time.perf_counter() - start
    with Output([setup.recipe.source.path]) as output:
        files = Files(setup, options, output)
        files.declarations()
        if files.state_folder:
            for state in range(graph.states):
                files.state(files.state_folder, state, setup.chain.space.bigraph(state))
        files.graph(graph, draw)
    if not options.quiet:
        counts = {"States": graph.states, "Transitions": graph.transitions, "Deadlocks": len(setup.chain.deadlocks)}
        bigrapher.show_summary(setup, options, seconds, counts, output)
