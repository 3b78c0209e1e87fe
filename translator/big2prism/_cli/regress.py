"""`big2prism regress`"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from big2prism._base import terminal
from big2prism._base.errors import MismatchError, counted
from big2prism._base.tables import text_table
from big2prism._cli.options import add_json_option
from big2prism._regression import report
from big2prism._regression.check import Drawings
from big2prism._regression.studies import Study, find_studies

DESCRIPTION = """Reruns the case studies that come with big2prism, and prints each expected figure beside the
one obtained. The exit code is 6 if any differ."""
EXAMPLE = """big2prism regress
big2prism regress --list
big2prism regress virus --plots plots"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="the studies to run (default: all)")
    parser.add_argument("--list", action="store_true", help="only name the studies and the folders of their models")
    parser.add_argument("--slow", action="store_true", help="also explore the largest models")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="also write the studies' plots here")
    add_json_option(parser)


def _say(options: Namespace, text: str) -> None:
    if not options.json:
        terminal.show(text)
        sys.stdout.flush()


def _run_study(options: Namespace, study: Study, outcomes: list[report.Outcome]) -> Drawings:
    _say(options, report.study_text(study))
    drawings: Drawings = {plot.file: plot.save for plot in study.plots}
    for check in study.checks:
        terminal.status.show(f"{study.name}: {check.title}"[:79])
        finding = None if check.slow and not options.slow else check.run()
        outcomes.append(report.Outcome(study, check, finding.figures if finding else None))
        drawings = {**drawings, **(finding.drawings if finding else {})}
        _say(options, report.outcome_text(outcomes[-1]))
    return drawings


def _list(options: Namespace, studies: list[Study]) -> None:
    if options.json:
        terminal.show_json({"studies": [report.study_json(study) for study in studies]})
    _say(options, text_table(["name", "study", "folder"], [[s.name, s.title, str(s.folder)] for s in studies]))


def run(options: Namespace) -> None:
    studies = find_studies(options.names)
    if options.list:
        _list(options, studies)
        return
    outcomes: list[report.Outcome] = []
    plots = []
    for study in studies:
        drawings = _run_study(options, study, outcomes)
        for file, save in drawings.items() if options.plots else ():
            plots.append(options.plots / file)
            save(plots[-1])
            _say(options, f"  wrote {plots[-1]}\n")
    if options.json:
        terminal.show_json(report.outcomes_json(outcomes, plots))
    _say(options, report.summary_text(outcomes))
    if differences := report.differences(outcomes):
        raise MismatchError("\n  ".join([f"{counted(len(differences), 'figure')} not as expected:", *differences]))
