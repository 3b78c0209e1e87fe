"""The names of links. That of an indexed link is its text, such as `e[1,"a"]`."""

from __future__ import annotations

from big2prism._language.scope import Locals, Scope
from big2prism._language.syntax import BigraphDeclaration, Expression, Link, Term
from big2prism._language.usage import written_in
from big2prism._language.values import normalised, value_text


def link_name(scope: Scope, link: Link, local: Locals) -> str:
    if isinstance(link, str):
        return link
    return f"{link.name}[{','.join([_index_text(scope, index, local) for index in link.indices])}]"


def link_names(scope: Scope, links: tuple[Link, ...], local: Locals) -> tuple[str, ...]:
    return tuple([link_name(scope, link, local) for link in links])


def _index_text(scope: Scope, index: Expression, local: Locals) -> str:
    value = local.get(str(index.value)) if index.op == "name" else None
    if type(value) is int:
        return str(value)
    value = normalised(scope.decided(index, local, "the index of a link"))
    if not isinstance(value, int | str):
        raise scope.source.error(index.at, f"an index is an int or a string, but this is {value_text(value)}")
    return value_text(value)


def family_of(name: str) -> str:
    """`e[]` for any `e[...]`."""
    head, bracket, _ = name.partition("[")
    return f"{head}[]" if bracket else name


def note_vanished(scope: Scope, term: Term) -> None:
    """For a term that is not worked out. The links that it would have may still be closed, or kept by a rule."""
    if term.at in scope.vanished_terms:
        return
    scope.vanished_terms.add(term.at)
    links, bigraphs = written_in(term)
    scope.vanished_links |= links
    for name in bigraphs:
        found = scope.bigraphs.get(name)
        if isinstance(found, BigraphDeclaration):
            note_vanished(scope, found.body)
        elif found is not None:
            scope.vanished_links.update(map(family_of, found.outer))


def has_vanished(scope: Scope, name: str) -> bool:
    return family_of(name) in scope.vanished_links
