"""Warnings of likely mistakes that take too long to look for, or are too fussy, on every run."""

from __future__ import annotations

from big2prism._base.errors import InputError
from big2prism._base.limits import MAX_EXPANSION
from big2prism._language import syntax
from big2prism._language.definition import Definition
from big2prism._language.usage import declared, unused_declarations
from big2prism._language.values import call_text


def warn_of_unused(definition: Definition) -> None:
    for declaration in unused_declarations(definition.syntax):
        noun, name = declared(declaration)
        if isinstance(declaration, syntax.ValueSet) and declaration.form != "value":
            noun = "set"
        elif isinstance(declaration, syntax.TableDeclaration):
            noun = "table"
        fate = "is in no priority class, so it never fires" if noun == "rule" else "is never used"
        definition.source.warn(declaration.at, f"the {noun} {name} {fate}")


def warn_of_idle_actions(definition: Definition) -> None:
    if definition.kind != "abrs":
        return
    ordinary = {use.name for group in definition.syntax.classes if not group.instantaneous for use in group.rules}
    busy = {action.name for action in definition.syntax.actions if any(use.name in ordinary for use in action.rules)}
    for action in definition.syntax.actions:
        if action.name not in busy:
            cause = f"the action {action.name} has no rule of an ordinary class, so it is never a choice"
            definition.source.warn(action.at, cause)


def warn_of_faulty_instances(definition: Definition) -> None:
    """Exploring makes only the instances that match. Here all are made, in families up to a total size."""
    allowance = MAX_EXPANSION
    reported = set()
    for binder in sorted(definition.binders, key=lambda binder: binder.family.size):
        family, use = binder.family, binder.family.use
        if use.at in reported or family.size > allowance:
            continue
        needs_action = definition.kind == "abrs" and not binder.instantaneous
        try:
            for member in family.members(binder.fixed):
                allowance -= 1
                arguments, weight, _ = binder.describe(member)
                if needs_action and weight and not definition.actions.of(use.name, arguments):
                    definition.catalogue.warn_of_no_action(use.name, call_text(use.name, arguments), use.at)
        except InputError as error:
            reported.add(use.at)
            definition.source.warn(use.at, f"{error.cause}; this is an error once that instance of {use.name} matches")
