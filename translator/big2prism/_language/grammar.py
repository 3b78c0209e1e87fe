"""Reads a model, with the files that it includes, into its syntax tree."""

from __future__ import annotations

import os

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_FILE_BYTES, MAX_INCLUDES
from big2prism._base.source import Source
from big2prism._base.tokens import END
from big2prism._language import syntax
from big2prism._language.cursor import ModelTokens
from big2prism._language.statements import parse_statements
from big2prism._language.terms import parse_term


class _Reader:
    def __init__(self, source: Source, errors: list[InputError] | None) -> None:
        self._source = source
        self._errors = errors
        # The files that are being read, by their real paths.
        self._open: dict[str | None, Source] = {}
        self._size = 0
        self.tokens: dict[Source, ModelTokens] = {}
        self.statements: list[syntax.Statement] = []

    def read(self, file: Source) -> None:
        self._open[file.path and os.path.realpath(file.path)] = file
        self._size += len(file.text)
        tokens = self.tokens[file] = ModelTokens(self._source, file, self._errors)
        for statement in parse_statements(tokens, file is self._source):
            if isinstance(statement, syntax.Include):
                self._include(statement)
            else:
                self.statements.append(statement)
        self._open.popitem()

    def _include(self, include: syntax.Include) -> None:
        source = self._source
        file = source.named_file(include.path, include.at)
        if file.path in self._open:
            names = [member.name for member in self._open.values()][list(self._open).index(file.path) :]
            raise source.error(include.at, f"these includes form a cycle: {' includes '.join([*names, names[0]])}")
        if file in self.tokens:
            return
        if len(self.tokens) > MAX_INCLUDES or self._size + len(file.text) > MAX_FILE_BYTES:
            limits = f"{MAX_INCLUDES:,} files, or of {MAX_FILE_BYTES // 10**6} MB in all"
            raise source.error(include.at, f"the model includes more than the limit of {limits}")
        self.read(file)


def parse_model(source: Source, errors: list[InputError] | None = None) -> syntax.ModelSyntax:
    """With a list for `errors`, faulty statements are noted there and left out. A faulty frame still raises."""
    reader = _Reader(source, errors)
    reader.read(source)
    statements = reader.statements
    sections = _sections(reader.tokens[source], [s for s in statements if isinstance(s, syntax.Section)])
    return syntax.ModelSyntax(
        tuple(s for s in statements if isinstance(s, syntax.Declaration)),
        sections["begin"].items[0],
        sections["init"].items[0] if "init" in sections else syntax.Use("", 0, ()),
        sections["rules"].items if "rules" in sections else (),
        (
            *(s for s in statements if isinstance(s, syntax.Action)),
            *(sections["actions"].items if "actions" in sections else ()),
        ),
        sections["preds"].items if "preds" in sections else (),
        frozenset(name for tokens in reader.tokens.values() for name in tokens.faulty),
        any(tokens.has_zero for tokens in reader.tokens.values()),
        tuple(s for s in statements if isinstance(s, syntax.RewardStructure)),
        sections["observe"].items[0] if "observe" in sections else None,
        tuple(s for s in statements if isinstance(s, syntax.RowSets)),
        tuple(s for s in statements if isinstance(s, syntax.TableDeclaration)),
        tuple(s for s in statements if isinstance(s, syntax.Declaration | syntax.TableDeclaration | syntax.Action)),
    )


def _sections(tokens: ModelTokens, found: list[syntax.Section]) -> dict[str, syntax.Section]:
    sections: dict[str, syntax.Section] = {}
    for section in found:
        if sections.setdefault(section.keyword, section) is not section:
            tokens.report(tokens.source.error(section.at, f"the system has '{section.keyword}' twice"))
    for keyword, example in (("init", "init s;"), ("rules", "rules = [ {r} ];")):
        if keyword not in sections and keyword not in tokens.faulty:
            cause = f"the system has no '{keyword}'; add a line like {example}"
            tokens.report(tokens.source.error(sections["begin"].at, cause))
    return sections


def parse_alone(source: Source) -> syntax.Term:
    """A text that is one term."""
    tokens = ModelTokens(source, source, None)
    term = parse_term(tokens)
    if tokens.word != END:
        raise tokens.unexpected("the end of the term")
    return term
