"""`big2prism MODEL.big`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from big2prism._base import terminal
from big2prism._cli.options import add_json_option, add_model_options, open_model
from big2prism._formats.formats import BUILT_IN
from big2prism._formats.writer import Export

DESCRIPTION = "Explores a bigraph model and writes it as a Markov model for PRISM and Storm."
EXAMPLE = """big2prism virus.big -o out -c w_detect=10
big2prism sensors.big --param w_f --format prism,jani --verify"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, parameters=True)
    parser.add_argument("-o", "--output", default=".", metavar="DIR", help="where to write (default: here)")
    parser.add_argument(
        "--format",
        action="append",
        metavar="LIST",
        help=f"any of {', '.join(BUILT_IN)}, or a plugin's (default: explicit,prism; where explicit cannot "
        "hold the model, prism,drn)",
    )
    parser.add_argument(
        "--reward",
        action="append",
        metavar="LIST",
        help="also carry these rewards: predicates, actions, count:PREDICATE, rule:RULE, steps, time",
    )
    parser.add_argument("--template", action="append", default=[], metavar="FILE", help="also render this template")
    parser.add_argument("--verify", action="store_true", help="read the files back through Storm and compare")
    add_json_option(parser)


def _words(lists: list[str] | None) -> list[str]:
    return [word.strip() for text in lists or [] for word in text.split(",") if word.strip()]


def run(options: Namespace) -> None:
    formats = _words(options.format) if options.format else None
    if formats == []:
        options.usage_error("--format needs the name of a format")
    model = open_model(options)
    export = Export(model._pipeline, options.output, formats, _words(options.reward), options.template)
    files = model._write(export, options.verify)
    space = model.explore()
    command = export.prism_command()
    if options.json:
        summary = {
            "kind": space.kind,
            "states": space.states,
            "choices": space.choices,
            "transitions": space.transitions,
            "deadlocks": len(space.deadlocks),
            "parameters": model.parameters,
            "renamed": [
                {"kind": what.split()[0], "from": written, "to": legal}
                for what, written, legal in model._pipeline.names.renamed
            ],
            "files": [str(file) for file in files],
            "verified": options.verify,
            "prism_command": command,
        }
        terminal.show_json(summary)
        return
    terminal.show(f"{model._pipeline.input.source.name}: {space}")
    terminal.show(f"{'wrote and verified' if options.verify else 'wrote'} {', '.join(map(str, files))}")
    if command:
        terminal.show(f"to load it in PRISM: {command}")
