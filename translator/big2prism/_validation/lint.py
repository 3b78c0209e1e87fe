"""Warnings of likely mistakes that take too long to look for, or are too fussy, on every run."""

from __future__ import annotations

from big2prism._base.errors import InputError, suggestion
from big2prism._base.limits import MAX_EXPANSION
from big2prism._language import syntax
from big2prism._language.definition import Definition
from big2prism._language.instances import KINDS_WITH_ACTIONS
from big2prism._language.usage import declared, names_in, unused_declarations
from big2prism._language.values import call_text
from big2prism._validation.idle import entry_text


def warn_of_unused(definition: Definition) -> None:
    for declaration in unused_declarations(definition.syntax):
        noun, name = declared(declaration)
        if isinstance(declaration, syntax.ValueSet) and declaration.form != "value":
            noun = "set"
        elif isinstance(declaration, syntax.TableDeclaration):
            noun = "table"
        # Every command warns of a rule in no class.
        if noun != "rule":
            definition.source.warn(declaration.at, f"the {noun} {name} is never used")
    for line in definition.syntax.row_sets:
        if definition.scope.used.isdisjoint(line.names):
            definition.source.warn(line.at, f"the sets from the rows of {line.table} are never used")


def warn_of_misspelt_arguments(definition: Definition) -> None:
    """In a reward, a name that is not declared matches any value, so a slip of the pen is no error."""
    known = [*definition.scope.constants, *definition.scope.sets]
    for item in (item for structure in definition.syntax.rewards for item in structure.items):
        for argument in item.use.arguments:
            name = str(argument.value)
            is_spare = argument.op == "name" and name not in known and name not in names_in(item.use.reward)
            if is_spare and (near := suggestion(name, known)):
                definition.source.warn(argument.at, f"{name} is not declared, so it stands for any value{near}")


def warn_of_idle_actions(definition: Definition) -> None:
    if definition.kind not in KINDS_WITH_ACTIONS:
        return
    ordinary = {use.name for group in definition.syntax.classes if not group.instantaneous for use in group.rules}
    busy = {action.name for action in definition.syntax.actions if any(use.name in ordinary for use in action.rules)}
    for action in definition.syntax.actions:
        if action.name not in busy:
            cause = f"the action {action.name} has no rule of an ordinary class, so it is never a choice"
            definition.source.warn(action.at, cause)


def warn_of_faulty_instances(definition: Definition) -> None:
    """Exploring makes only the instances that match. Here all are made, in families up to a total size.

    Those of a family with `_` are known only from states.
    """
    allowance = MAX_EXPANSION
    reported = set()
    # The entries of which some instance passes its tests, or may.
    passed = set[int]()
    for binder in sorted(definition.binders, key=lambda binder: binder.family.size):
        family, use = binder.family, binder.family.use
        if use.at in reported or family.size > allowance or family.is_open:
            passed.update(() if binder.rule.is_ruled_out else [use.at])
            continue
        needs_action = definition.kind == "abrs" and not binder.instantaneous
        try:
            for member in family.members(binder.fixed):
                allowance -= 1
                arguments, weight, _ = binder.describe(member)
                if weight or all(family.value_of(test, family.values(member), at) for test, at in binder.rule.tests):
                    passed.add(use.at)
                if needs_action and weight and not definition.actions.of(use.name, arguments):
                    definition.catalogue.warn_of_no_action(use.name, call_text(use.name, arguments), use.at)
        except InputError as error:
            reported.add(use.at)
            passed.add(use.at)
            definition.source.warn(use.at, f"{error.cause}; this is an error once that instance of {use.name} matches")
    for binder in definition.binders:
        if binder.rule.tests and binder.family.use.at not in passed:
            cause = f"no instance of {entry_text(binder.family)} passes its tests, so it never fires"
            definition.source.warn(binder.family.use.at, cause)
