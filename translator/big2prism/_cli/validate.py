"""`big2prism validate MODEL.big`"""

from __future__ import annotations

import re
import warnings
from argparse import ArgumentParser, Namespace

from big2prism._base import terminal
from big2prism._base.errors import InputError, LimitError
from big2prism._bigrapher import flags
from big2prism._cli.options import add_json_option, add_model_options, open_with_constants
from big2prism._validation.findings import split_message, validate
from big2prism._validation.results import Validation, findings_text

DESCRIPTION = "Reports a model's errors, several in one run, and warns of likely mistakes."
EXAMPLE = """big2prism validate virus.big
big2prism validate virus.big --explore --json"""


def add_arguments(parser: ArgumentParser) -> None:
    add_model_options(parser, parameters=True, standard_input=True)
    parser.add_argument(
        "--explore",
        action="store_true",
        help="also report rules that never fire, predicates that never hold, the shortest path to each deadlock, "
        "instantaneous classes whose result depends on the order of application, and states that look alike",
    )
    add_json_option(parser)
    flags.add_flags(parser, "validate")


def _as_json(result: Validation, files: list[str]) -> dict[str, object]:
    document: dict[str, object] = {
        "errors": [split_message(str(error), files)._asdict() for error in result.errors],
        "warnings": [split_message(warning, files)._asdict() for warning in result.warnings],
    }
    if result.states is not None:
        document |= {
            "states": result.states,
            "rules_never_fired": [{"rule": rule, "reason": why} for rule, why in result.rules_never_fired.items()],
            "predicates_never_held": result.predicates_never_held,
            "deadlock_count": result.deadlock_count,
            "deadlocks": [deadlock._asdict() for deadlock in result.deadlocks],
            "order_dependences": [dependence._asdict() for dependence in result.order_dependences],
            "untried_choices": result.untried_choices,
        }
    if result.observations is not None:
        document |= {"observations": result.observations, "look_alikes": [g._asdict() for g in result.look_alikes]}
    return document


def run(options: Namespace) -> int:
    try:
        pipeline = open_with_constants(options)
    except InputError as error:
        if not options.json:
            raise
        terminal.show_json(_as_json(Validation((error,), ()), [error.file or options.model]))
        return 1
    result = validate(pipeline, options.explore)
    if options.json:
        terminal.show_json(_as_json(result, pipeline.input.source.names))
    else:
        for message in (*result.errors, *result.warnings):
            terminal.tell(str(message))
        if not options.quiet:
            terminal.show(findings_text(result))
    if result.errors:
        return 3 if isinstance(result.errors[0], LimitError) else 1
    # The model is read again for this, and its warnings have been shown.
    with warnings.catch_warnings():
        for message in result.warnings if options.export_decs else ():
            warnings.filterwarnings("ignore", re.escape(message))
        flags.export_declarations(pipeline, options)
    return 0
