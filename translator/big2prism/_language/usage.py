"""Which names a declaration mentions, and so which declarations a model never uses."""

from __future__ import annotations

from collections.abc import Iterable

from big2prism._language import syntax
from big2prism._language.syntax import Declaration, Expression, ModelSyntax, Term, Use

# What kind of thing is named, and its name. Each kind has names of its own.
Mention = tuple[str, str]

_NOUNS = {
    syntax.Constant: "constant",
    syntax.ValueSet: "constant",
    syntax.ControlDeclaration: "control",
    syntax.BigraphDeclaration: "bigraph",
    syntax.RuleDeclaration: "rule",
}


def declared(declaration: Declaration) -> Mention:
    return _NOUNS[type(declaration)], declaration.name


def _mentions(pieces: Iterable[Term | Expression | None]) -> set[Mention]:
    found = set()
    pending = list(pieces)
    while pending:
        piece = pending.pop()
        if isinstance(piece, Expression):
            pending.extend(piece.operands)
            if piece.op == "name":
                found.add(("constant", str(piece.value)))
        elif piece is not None:
            pending.extend((*piece.parts, *piece.arguments))
            if piece.op == "placing":
                pending.extend(region for regions in piece.detail for region in regions)
            elif piece.op in ("ion", "reference"):
                found.add(("control" if piece.op == "ion" else "bigraph", piece.name))
    return found


def free_names(declaration: Declaration) -> set[Mention]:
    """What the declaration itself mentions, apart from its parameters."""
    if isinstance(declaration, syntax.Constant):
        return _mentions([declaration.value])
    if isinstance(declaration, syntax.ValueSet):
        return _mentions(declaration.values)
    if isinstance(declaration, syntax.ControlDeclaration):
        return set()
    if isinstance(declaration, syntax.BigraphDeclaration):
        found = _mentions([declaration.body])
    else:
        patterns = [declaration.redex, declaration.reactum, *(guard.pattern for guard in declaration.guards)]
        found = _mentions([*patterns, declaration.weight, *(declaration.origins or ())])
    return found - {("constant", formal) for formal in declaration.formals}


def _used_by(noun: str, uses: Iterable[Use]) -> set[Mention]:
    return {mention for use in uses for mention in ((noun, use.name), *_mentions((*use.arguments, use.reward)))}


def unused_declarations(model: ModelSyntax) -> list[Declaration]:
    """Those that nothing else mentions. A rule is used only by being in a priority class."""
    used = _used_by("bigraph", (model.initial, *model.predicates))
    used |= _used_by("rule", (use for rule_class in model.classes for use in rule_class.rules))
    for action in model.actions:
        used |= _mentions([action.reward, *(argument for use in action.rules for argument in use.arguments)])
    for declaration in model.declarations:
        used |= free_names(declaration)
    last = {declared(declaration): declaration for declaration in model.declarations}
    return [declaration for mention, declaration in last.items() if mention not in used]
