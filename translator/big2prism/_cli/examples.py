"""`big2prism examples`"""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from big2prism._base import terminal
from big2prism._base.errors import OutputError
from big2prism._base.output import Output
from big2prism._base.tables import text_table
from big2prism._cli.options import add_json_option
from big2prism._regression.studies import Study, find_studies

DESCRIPTION = """Lists the models that come with big2prism, or copies the files of some into the current folder.
Nothing is ever overwritten."""
EXAMPLE = """big2prism examples
big2prism examples virus"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="the examples to copy (default: only list them)")
    add_json_option(parser)


def _files(study: Study) -> list[Path]:
    """Models, and the properties and tables that go with them."""
    return sorted(path for path in study.folder.iterdir() if path.suffix in (".big", ".props", ".csv"))


def _list(options: Namespace, studies: list[Study]) -> None:
    rows = [(study.name, study.title, [path.name for path in _files(study)]) for study in studies]
    if options.json:
        terminal.show_json({"examples": [dict(zip(("name", "title", "files"), row, strict=True)) for row in rows]})
    else:
        terminal.show(text_table(["name", "model", "files"], [[*row[:2], " ".join(row[2])] for row in rows]))


def _copy(options: Namespace, studies: list[Study]) -> None:
    present = []
    with Output() as output:
        for original in (path for study in studies for path in _files(study)):
            copy, content = Path(original.name), original.read_bytes()
            if not os.path.lexists(copy):
                output.write(copy, content)
            elif copy.is_file() and copy.read_bytes() == content:
                present.append(copy.name)
            else:
                raise OutputError(
                    f"{copy}: this is here already and differs, so nothing was copied; use another folder"
                )
    written = [path.name for path in output.paths]
    if options.json:
        terminal.show_json({"files": written, "present": present})
        return
    for verb, names in (("wrote", written), ("here already:", present)):
        if names:
            terminal.show(f"{verb} {', '.join(names)}")


def run(options: Namespace) -> None:
    studies = find_studies([name.removesuffix(".big") for name in options.names])
    (_copy if options.names else _list)(options, studies)
