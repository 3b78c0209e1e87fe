"""BigraphER's flags, which `full`, `sim` and `validate` share."""

from __future__ import annotations

import os
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from itertools import takewhile

from big2prism._base import terminal
from big2prism._base.errors import counted
from big2prism._base.output import Output
from big2prism._base.version import __version__
from big2prism._markov.pipeline import Pipeline

_FORMATS = ("dot", "svg", "txt", "json")
_FILES = (
    ("-p", "--export-prism", "the transitions, for PRISM's -importtrans"),
    ("-l", "--export-labels", "the labels, as a PRISM property file"),
    ("-r", "--export-state-rewards", "the state rewards"),
    ("-R", "--export-transition-rewards", "the action rewards"),
    ("-t", "--export-ts", "the transition system, in each format of -f"),
)
_SHARED_FLAGS = (
    "--const --debug --export-decs --export-states --format --help --no-colors --quiet --running-time --solver "
    "--verbose --version"
)
_OWN_FLAGS = {"full": "--max-states", "sim": "--seed --simulation-steps --simulation-time", "validate": ""}
_TYPES = {
    "brs": "BRS",
    "pbrs": "Probabilistic BRS",
    "sbrs": "Stochastic BRS",
    "abrs": "Nondeterministic BRS",
    "mbrs": "Markov automaton",
}


def _formats(text: str) -> list[str]:
    formats = list(dict.fromkeys(filter(None, text.split(","))))
    if not formats or not set(formats) <= set(_FORMATS):
        raise ArgumentTypeError(f"expected some of {','.join(_FORMATS)}, not {text!r}")
    return formats


def add_flags(parser: ArgumentParser, command: str) -> None:
    """As in BigraphER, `validate` takes the flags for a state space and does nothing with them."""
    parser.allow_abbrev = True
    explores = command != "validate"
    group = parser.add_argument_group("BigraphER's flags")
    for short, long, what in _FILES:
        group.add_argument(short, long, metavar="FILE", help=f"write {what}" if explores else SUPPRESS)
    states_help = "write each state to DIR (default: the folder of -t)" if explores else SUPPRESS
    group.add_argument("-s", "--export-states", nargs="?", const="", metavar="DIR", help=states_help)
    group.add_argument("-d", "--export-decs", metavar="DIR", help="write each declared bigraph and rule to DIR")
    group.add_argument(
        "-f",
        "--format",
        type=_formats,
        default=os.environ.get("BIGFORMAT") or "dot",
        metavar="LIST",
        help=f"any of {','.join(_FORMATS)}, for {'-t, -s and ' * explores}-d (default: dot)",
    )
    for short, long, what in (("-q", "--quiet", "print only warnings and errors"), ("-v", "--verbose", "print more")):
        wanted = os.environ.get(f"BIG{long[2:].upper()}", "").lower() in ("true", "yes", "y", "1")
        group.add_argument(short, long, action="store_true", default=wanted, help=what)
    time_help = "print only the seconds taken" if explores else SUPPRESS
    group.add_argument("--running-time", action="store_true", help=time_help)
    group.add_argument("-n", "--no-colors", "--debug", action="store_true", help="accepted and ignored")
    group.add_argument("--solver", metavar="NAME", help="accepted and ignored")
    group.add_argument("--version", action="version", version=f"big2prism {__version__}")


def wants_graph(options: Namespace) -> bool:
    """Whether a flag asks for a file about the states or the transitions."""
    if options.export_states == "" and not options.export_ts:
        options.usage_error("-s needs a folder, unless -t is given")
    return options.export_states is not None or any(vars(options)[long[2:].replace("-", "_")] for _, long, _ in _FILES)


def export_declarations(pipeline: Pipeline, options: Namespace) -> None:
    """Does what -d asks, if it is given."""
    if options.export_decs:
        from big2prism._bigrapher.files import Files

        with Output(pipeline.input.source.paths) as output:
            Files(pipeline, options, output).declarations()


def show_summary(
    pipeline: Pipeline, options: Namespace, seconds: float, counts: dict[str, int], output: Output
) -> None:
    """In BigraphER's layout, since scripts look for its lines."""
    if options.running_time:
        terminal.show(f"{seconds:g}")
        return
    rows = {"Type": _TYPES[pipeline.definition.kind], "Build time": f"{seconds:g}", **counts}
    terminal.show("\n".join(f"{name + ':':<15}{value}" for name, value in rows.items()))
    paths = [str(path) for path in output.paths]
    if paths:
        terminal.show(f"wrote {', '.join(paths) if options.verbose or len(paths) < 9 else counted(len(paths), 'file')}")


def spelled_out(command: str | None, arguments: Sequence[str]) -> list[str]:
    """With each flag in full that BigraphER would know by its first letters. Flags of our own make none ambiguous."""
    if command not in _OWN_FLAGS:
        return list(arguments)
    known = [*(long for _, long, _ in _FILES), *_SHARED_FLAGS.split(), *_OWN_FLAGS[command].split()]
    words = list(arguments)
    for place, word in enumerate(takewhile("--".__ne__, arguments)):
        start, sign, value = word.partition("=")
        meanings = [flag for flag in known if start.startswith("--") and flag.startswith(start)]
        if len(meanings) == 1:
            # BigraphER's help comes in several styles, as in --help=plain.
            words[place] = meanings[0] + (sign + value) * (meanings != ["--help"])
    return words
