"""Which names a declaration mentions, and so which declarations a model never uses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from big2prism._language import syntax
from big2prism._language.syntax import Declaration, Expression, IndexedLink, Link, ModelSyntax, Term, Use

# What kind of thing is named, and its name. Each kind has names of its own, but a table counts as a constant.
Mention = tuple[str, str]

_NOUNS = {
    syntax.Constant: "constant",
    syntax.ValueSet: "constant",
    syntax.TableDeclaration: "constant",
    syntax.ControlDeclaration: "control",
    syntax.BigraphDeclaration: "bigraph",
    syntax.RuleDeclaration: "rule",
}


def declared(declaration: Declaration | syntax.TableDeclaration) -> Mention:
    return _NOUNS[type(declaration)], declaration.name


def names_in(*expressions: Expression | None) -> set[str]:
    found = set()
    pending = [expression for expression in expressions if expression]
    while pending:
        expression = pending.pop()
        pending.extend(expression.operands)
        if expression.op == "name":
            found.add(str(expression.value))
    return found


def _own_links(term: Term) -> Iterator[Link]:
    yield from term.links
    for wire in term.detail if term.op == "wiring" else ():
        yield from (*wire.links, wire.new_name) if wire.new_name else wire.links


def _mentions(pieces: Iterable[Term | Expression | None]) -> set[Mention]:
    found: set[Mention] = set()
    pending = [(piece, frozenset[str]()) for piece in pieces]
    while pending:
        piece, bound = pending.pop()
        if not isinstance(piece, Term):
            found.update(("constant", name) for name in names_in(piece) - bound)
            continue
        for loop in piece.detail if piece.op == "comprehension" else ():
            pending.extend((value, bound) for value in loop.values)
            bound |= {*loop.names}
            pending.append((loop.test, bound))
        inside: list[Term | Expression] = [*piece.parts, *piece.arguments]
        inside += [index for link in _own_links(piece) if isinstance(link, IndexedLink) for index in link.indices]
        if piece.op == "placing":
            inside += [region for regions in piece.detail for region in regions]
        elif piece.op in ("ion", "reference"):
            found.add(("control" if piece.op == "ion" else "bigraph", piece.name))
        pending.extend((part, bound) for part in inside)
    return found


def free_names(declaration: Declaration | syntax.TableDeclaration) -> set[Mention]:
    """What the declaration itself mentions, apart from its parameters."""
    if isinstance(declaration, syntax.Constant):
        return _mentions([declaration.value])
    if isinstance(declaration, syntax.ValueSet):
        return _mentions(declaration.values)
    if isinstance(declaration, syntax.TableDeclaration):
        return _mentions([declaration.path])
    if isinstance(declaration, syntax.ControlDeclaration):
        return set()
    if isinstance(declaration, syntax.BigraphDeclaration):
        found = _mentions([declaration.body])
    else:
        patterns = [declaration.redex, declaration.reactum, *(guard.pattern for guard in declaration.guards)]
        found = _mentions([*patterns, declaration.weight, *(declaration.origins or ()), *declaration.tests])
    return found - {("constant", formal) for formal in declaration.formals}


def constants_in(term: Term, bigraphs: Mapping[str, object]) -> set[str]:
    """The names of values that a term mentions, itself or through the definitions that it calls."""
    found = _mentions([term])
    pending = list(found)
    while pending:
        noun, name = pending.pop()
        if noun == "bigraph" and isinstance(called := bigraphs.get(name), syntax.BigraphDeclaration):
            new = free_names(called) - found
            found |= new
            pending += new
    return {name for noun, name in found if noun == "constant"}


def written_in(term: Term) -> tuple[set[str], set[str]]:
    """The links that a term writes, with `e[]` for any `e[...]`, and the bigraphs that it names."""
    links, bigraphs, pending = set[str](), set(), [term]
    while pending:
        term = pending.pop()
        pending += term.parts
        links.update(link if isinstance(link, str) else f"{link.name}[]" for link in _own_links(term))
        if term.op == "reference":
            bigraphs.add(term.name)
    return links, bigraphs


def _used_by(noun: str, uses: Iterable[Use]) -> set[Mention]:
    return {mention for use in uses for mention in ((noun, use.name), *_mentions((*use.arguments, use.reward)))}


def unused_declarations(model: ModelSyntax) -> list[Declaration | syntax.TableDeclaration]:
    """Those that nothing else mentions. A rule is used only by being in a priority class."""
    used = _used_by("bigraph", (model.initial, *model.predicates))
    used |= _used_by("rule", (use for rule_class in model.classes for use in rule_class.rules))
    used |= {("constant", row_sets.table) for row_sets in model.row_sets}
    if model.observation:
        used |= _used_by("bigraph", model.observation.patterns) | _mentions([model.observation.region])
    for item in (item for structure in model.rewards for item in structure.items):
        used |= _used_by("bigraph" if item.kind in ("while", "each") else "", [item.use])
    for action in model.actions:
        used |= _mentions([action.reward, *action.arguments, *(a for use in action.rules for a in use.arguments)])
    declarations = (*model.declarations, *model.tables)
    for declaration in declarations:
        used |= free_names(declaration) - {declared(declaration)} if _recurs(declaration) else free_names(declaration)
    last = {declared(declaration): declaration for declaration in declarations}
    return [declaration for mention, declaration in last.items() if mention not in used]


def _recurs(declaration: Declaration | syntax.TableDeclaration) -> bool:
    """Whether its own name would mean itself, and not an earlier declaration."""
    return isinstance(declaration, syntax.BigraphDeclaration) and bool(declaration.formals)
