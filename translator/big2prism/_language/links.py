"""The names of links. That of an indexed link is its text, such as `e[1,"a"]`."""

from __future__ import annotations

from big2prism._base.errors import suggestion
from big2prism._language.scope import Locals, Scope
from big2prism._language.syntax import BigraphDeclaration, Expression, Link, Term, Wire
from big2prism._language.usage import written_in
from big2prism._language.values import normalised, value_text
from big2prism_runtime.algebra import Part, Workbench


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


def wired(scope: Scope, bench: Workbench, wires: list[Wire], body: Part | None, local: Locals) -> Part:
    """Without a body, the wires are a bigraph of their own."""
    result = body or bench.placing([], 0)
    closed: set[str] = set()
    groups: list[tuple[str, ...]]
    for wire in reversed(wires):
        new_name = wire.new_name and link_name(scope, wire.new_name, local)
        links = link_names(scope, wire.links, local)
        if links and links[0].endswith("[]"):
            start = links[0].removesuffix("]")
            groups = [(name,) for name in result.outer if name.startswith(start)]
            missing = () if groups else links
        elif body:
            groups = [tuple([name for name in links if name in result.outer])]
            missing = tuple([name for name in links if name not in result.outer])
        else:
            result, groups, missing = bench.tensor(result, bench.wiring(new_name, links)), [], ()
        for name in missing:
            # `/x /x b` closes x once, and `/x par(n, A{x})` makes sense for n = 0 too.
            if name not in closed and not has_vanished(scope, name):
                near = suggestion(name, dict.fromkeys(map(family_of, result.outer)))
                raise scope.source.error(wire.at, f"there is no open link {name} here to close or rename{near}")
        for group in groups:
            result = bench.rewire(result, group, new_name)
        closed.update(links if new_name is None else ())
    return result
