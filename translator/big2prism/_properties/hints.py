"""Says what was probably meant by a name that a property cannot use."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from big2prism._base.errors import suggestion
from big2prism._language.definition import Definition

ON_PREDICATES = 'properties speak of predicates; list a bigraph p in preds, and write "p" or count("p")=2'
_MOST_LISTED = 8


def unknown_name(name: str, definition: Definition, known: Collection[str], as_a_variable: bool) -> str:
    """`known` has the constants from outside the model, also those that are declared and have no value."""
    scope, supply = definition.scope, f"the constant {name} has no value; give one with -c {name}=..."
    if name in known:
        return supply
    if name in scope.bigraphs:
        return f'{name} is a bigraph, but properties speak of predicates; list it in preds, and write "{name}"'
    if name in scope.controls:
        return f"{name} is a control, but {ON_PREDICATES}"
    if near := suggestion(name, [*known, *scope.constants]):
        return f"the constant {name} has no value{near}"
    return f"{name} is no constant, and a state has no variables: {ON_PREDICATES}" if as_a_variable else supply


def unknown_label(name: str, definition: Definition, known: Sequence[str]) -> str:
    if name in definition.predicates.pieces:
        return f'unknown label "{name}"; each member of that family has its own, or write count("{name}")>0'
    if name in definition.scope.bigraphs:
        return f'unknown label "{name}"; list the bigraph {name} in preds to make it one'
    listing = f"; there are {', '.join(known[:_MOST_LISTED])}{' and more' * (len(known) > _MOST_LISTED)}"
    return f'unknown label "{name}"{suggestion(name, known) or listing}'
