"""Picks the command, and turns what it raises into a message and an exit code."""

from __future__ import annotations

import argparse
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from big2prism._base import terminal
from big2prism._base.errors import CheckerError, Error, LimitError, MismatchError, OutputError, suggestion
from big2prism._base.source import printable
from big2prism._base.version import __version__

COMMANDS = {
    "examples": "list the models that come with big2prism, or copy one here",
    "check": "answer PRISM properties, for one setting or a whole experiment",
    "solve": "give the closed form of a property in the symbolic weights",
    "synth": "find the weights for which a property holds, or is best",
    "validate": "report errors and likely mistakes in a model",
    "draw": "draw bigraphs, rules and the transition system",
    "sim": "simulate a trace or a time course, or estimate properties",
    "full": "explore and export with BigraphER's flags",
    "regress": "rerun the case studies",
}

_BIGRAPHER_COMMANDS = ("full", "sim", "validate")
_EXIT_CODES = {LimitError: 3, CheckerError: 4, OutputError: 5, MismatchError: 6}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def build_parser(command: str | None) -> argparse.ArgumentParser:
    module = import_module(f"big2prism._cli.{command or 'translate'}")
    epilog = "example:\n" + "".join(f"  {line}\n" for line in module.EXAMPLE.splitlines())
    if command is None:
        listing = "".join(f"  {name:<9} {summary}\n" for name, summary in COMMANDS.items())
        epilog = f"other commands, each with its own --help:\n{listing}\n{epilog}"
    parser = _Parser(
        prog=f"big2prism {command or ''}".strip(),
        description=module.DESCRIPTION,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    module.add_arguments(parser)
    if command is None:
        parser.add_argument("-V", "--version", action="version", version=f"big2prism {__version__}")
    parser.set_defaults(run=module.run, usage_error=parser.error)
    return parser


def _command(word: str) -> str | None:
    """BigraphER's commands may be cut short, as there, unless a file has that name."""
    # A model may be in a file called examples, but folders of that name are common.
    if word in COMMANDS and not (word == "examples" and os.path.isfile(word)):
        return word
    is_short = word.isalpha() and not os.path.exists(word)
    return next((name for name in _BIGRAPHER_COMMANDS if is_short and name.startswith(word)), None)


def _parse(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> argparse.Namespace:
    options, rest = parser.parse_known_args(arguments)
    # What follows an unknown flag is taken for the model, so the model itself would be blamed.
    if flags := [word.partition("=")[0] for word in rest if word.startswith("-") and word != "-"]:
        known = [flag for action in parser._actions for flag in action.option_strings]
        parser.error(printable(f"there is no option {flags[0]}{suggestion(flags[0], known).rstrip('?')}"))
    if rest:
        parser.error(printable(f"unrecognized arguments: {' '.join(rest)}"))
    return options


def _dispatch(arguments: Sequence[str]) -> int:
    command = _command(arguments[0]) if arguments else None
    parser = build_parser(command)
    if not arguments:
        parser.print_help(sys.stderr)
        return 2
    first = arguments[0]
    if not command and first.isalpha() and not os.path.exists(first) and (near := suggestion(first, COMMANDS)):
        parser.exit(2, f"big2prism: there is no command or file {first}{near}\n")
    arguments = arguments[1:] if command else arguments
    if command in _BIGRAPHER_COMMANDS:
        from big2prism._bigrapher.flags import spelled_out

        arguments = spelled_out(command, arguments)
    options = _parse(parser, arguments)
    terminal.status.enabled = sys.stderr.isatty() and not getattr(options, "quiet", False)
    status: int | None = options.run(options)
    sys.stdout.flush()
    return status or 0


def main(arguments: Sequence[str]) -> int:
    with terminal.showing_warnings():
        try:
            return _dispatch(arguments)
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else 0
        except Error as error:
            terminal.tell(str(error))
            return next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)
        except KeyboardInterrupt:
            terminal.tell("interrupted")
            return 130
        except MemoryError:
            pass
        except OSError as error:
            if error.filename is not None:
                terminal.tell(f"{error.filename}: {error.strerror}")
            elif not isinstance(error, BrokenPipeError):
                terminal.tell(f"cannot write the output: {error.strerror or error}")
            return 5
    terminal.tell("out of memory; a lower --max-states stops sooner, and --symmetry may shrink the model")
    return 3


def run() -> NoReturn:
    # Start-up makes many objects and no garbage.
    gc.set_threshold(100_000, 20, 100)
    # Models bound their numbers themselves, and a sum of such fractions may pass Python's bound.
    sys.set_int_max_str_digits(0)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = main(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    # The interpreter would otherwise walk millions of objects on its way out.
    gc.freeze()
    sys.exit(status)
