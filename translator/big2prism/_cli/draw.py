"""`big2prism draw MODEL.big`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from big2prism._base import terminal
from big2prism._base.errors import counted
from big2prism._base.output import require_writable
from big2prism._cli.assignments import read_constants
from big2prism._cli.options import add_json_option, add_model_options, open_model, open_pipeline, positive_int
from big2prism._drawing import page, transitions
from big2prism._drawing.files import FORMATS, draw

DESCRIPTION = "Draws a model's bigraphs, rules and transition system, or makes a page on which to step through it."
EXAMPLE = """big2prism draw virus.big -o pictures
big2prism draw virus.big --html virus.html
big2prism draw send.big --html send.html --prop 'Pmax=? [ F<=4 "delivered" ]'\
"""

_MOST_LISTED = 8


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, parameters=True)
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="where to write the pictures (default: here; with --html, nowhere)"
    )
    parser.add_argument("--html", metavar="FILE", help="write one offline page with the rules and a stepper")
    parser.add_argument("--format", metavar="LIST", help="svg, dot or both (default: svg, or dot without Graphviz)")
    parser.add_argument(
        "--states",
        type=positive_int,
        metavar="N",
        help=f"draw the first N states (default: up to {transitions.DEFAULT_STATES} in the transition system, "
        f"and up to {page.DEFAULT_STATES:,} on the page)",
    )
    parser.add_argument(
        "--prop", metavar="FORMULA|FILE", help="an optimum, whose value and best action the page shows in each state"
    )
    add_json_option(parser)


def _show_progress(state: int) -> None:
    terminal.status.show(f"drawing state {state:,}")


def run(options: Namespace) -> None:
    formats = None if options.format is None else [word.strip() for word in options.format.split(",")]
    if formats and not set(formats) <= set(FORMATS):
        options.usage_error(f"--format takes {' and '.join(FORMATS)}, not {options.format!r}")
    directory = "." if options.output is None and (options.html is None or formats) else options.output
    if options.prop is None:
        pipeline, advice = open_model(options)._pipeline, None
    elif options.html is None:
        options.usage_error("--prop needs --html, since only the stepper shows optimal actions")
    else:
        from big2prism._checking.decisions.advice import advise
        from big2prism._properties.collection import Properties

        properties, constants = Properties(options.prop), read_constants(options.const)
        pipeline = open_pipeline(options).for_properties(properties, constants)
        require_writable([options.html], pipeline.input.source.paths)
        advice = page.Advice(*advise(pipeline, properties, constants))
    files = draw(pipeline, directory, options.html, formats, options.states, advice, _show_progress)
    names = [str(file) for file in files]
    if options.json:
        terminal.show_json({"files": names})
        return
    if len(names) > _MOST_LISTED:
        pages = names[-1:] if options.html is not None else []
        names = [f"{counted(len(names) - len(pages), 'picture')} in {directory}, such as {names[1]}", *pages]
    terminal.show(f"wrote {', '.join(names)}")
