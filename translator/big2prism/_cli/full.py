"""`big2prism full`"""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace

from big2prism._base.output import Output
from big2prism._bigrapher import flags
from big2prism._bigrapher.files import Files
from big2prism._bigrapher.graph import explored_graph
from big2prism._cli.options import add_model_options, open_with_constants
from big2prism._formats.caveats import check_rewards
from big2prism._formats.view import ModelView
from big2prism._markov.rewards import named_reward

DESCRIPTION = "Explores a model and writes the files of `bigrapher full`, so that existing scripts keep working."
EXAMPLE = """big2prism full -c w_detect=10 -p virus.tra -l virus.csl virus.big
big2prism full -t states/ts.svg -s -f svg sensors.big"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, standard_input=True)
    parser.add_argument(
        "--reward", metavar="NAME", help="the reward for -r and -R, like count:ill (default: the model's first)"
    )
    flags.add_flags(parser, "full")


def run(options: Namespace) -> None:
    flags.wants_graph(options)
    pipeline = open_with_constants(options)
    pipeline.definition.warn_of_spare_constants()
    pipeline.require_concrete("full")

    def draw(states: int) -> str:
        from big2prism._drawing.pictures import transition_picture

        return transition_picture(pipeline, states).dot

    reward = named_reward(pipeline.definition, pipeline.names, options.reward)
    with Output(pipeline.input.source.paths) as output:
        files = Files(pipeline, options, output)
        files.require_graph_writable()
        files.declarations()
        start = time.perf_counter()
        model = ModelView(pipeline.weighted, pipeline.names, pipeline.stem, [reward])
        graph = explored_graph(pipeline, model)
        seconds = time.perf_counter() - start
        if options.export_state_rewards or options.export_transition_rewards:
            check_rewards(model, ["explicit"])
        if files.state_folder:
            for state in range(graph.states):
                files.state(files.state_folder, state, pipeline.chain.space.bigraph(state))
        files.graph(graph, draw)
    if not options.quiet:
        deadlocks = len(pipeline.chain.deadlocks)
        # In a brs, BigraphER counts pairs of states, whichever rules join them.
        pairs = len(pipeline.chain.targets) - deadlocks
        transitions = pairs if graph.system == "brs" else graph.transitions.total
        counts = {"States": graph.states, "Transitions": transitions, "Deadlocks": deadlocks}
        flags.show_summary(pipeline, options, seconds, counts, output)
