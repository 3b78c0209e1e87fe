"""The declared bigraphs and rules, built with their formal parameters in place of values."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from copy import copy
from fractions import Fraction
from typing import TypeVar

from big2prism._base.limits import heavy_work
from big2prism._language import syntax
from big2prism._language.bigraphs import Builder, SetDecidesStructureError
from big2prism._language.definition import Definition
from big2prism._language.expressions import expression_text
from big2prism._language.rules import BuiltRule, build_rule
from big2prism._language.scope import Locals, Scope
from big2prism._language.values import Value, number_text, value_text, variable
from big2prism_runtime.bigraph import Bigraph
from big2prism_runtime.system import Condition

T = TypeVar("T")

_EXAMPLE_COUNT = 2
_LONGEST_ONE_LINE = 12
_WORD_OR_END = re.compile(r"""#.*|"[^"\n]*"|[\w']+|;""")


def heading(name: str, formals: tuple[str, ...]) -> str:
    return f"{name}({', '.join(formals)})" if formals else name


class Declarations:
    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        # Building notes what it uses and has warned of, and the model must not learn of that.
        self._scope: Scope = copy(definition.scope)
        vars(self._scope).update({key: copy(v) for key, v in vars(self._scope).items() if isinstance(v, set)})

    def _formally(
        self, known: dict[str, Value], formals: tuple[str, ...], build: Callable[[Locals], T]
    ) -> tuple[T, str]:
        """A parameter that counts something takes its value in `known`, and the note says so."""
        local: dict[str, Value] = {name: variable("set", name, "int") for name in (*known, *formals)}
        fixed: dict[str, Value] = {}
        while True:
            try:
                with heavy_work(), warnings.catch_warnings(action="ignore"):
                    built = build({**local, **fixed})
            except SetDecidesStructureError as need:
                fixed |= {name[1:]: known.get(name[1:], _EXAMPLE_COUNT) for name in sorted(need.variables)}
            else:
                values = ", ".join(f"{name} = {value_text(value)}" for name, value in fixed.items())
                return built, f"drawn for {values}" if fixed else ""

    def bigraph(self, name: str) -> tuple[Bigraph, str]:
        """The bigraph, and a note to go with it."""
        found = self._scope.bigraphs[name]
        if isinstance(found, Bigraph):
            return found, ""
        body = found.body

        def build(local: Locals) -> Bigraph:
            builder = Builder(self._scope)
            return builder.build(body, local).with_values(tuple(builder.slots))

        arguments = [label.arguments for label in self._definition.labels if label.predicate == name]
        known = dict(zip(found.formals, arguments[-1], strict=True)) if arguments else {}
        return self._formally(known, found.formals, build)

    def rule(self, name: str) -> tuple[BuiltRule, str]:
        """The rule, with formulas where it had slots, and a note to go with it."""
        declaration = self._scope.rules[name]
        if not declaration.formals:
            return self._definition.plain_rules[name], ""
        known: dict[str, Value] = {}
        for binder in [binder for binder in self._definition.binders if binder.family.use.name == name][:3][-1:]:
            family = binder.family
            sets = family.values({f"${own}": 0 for own in family.local} | binder.fixed)
            known = {own[1:]: value for own, value in sets.items()}
            known |= zip(declaration.formals, family.arguments_for(sets), strict=True)
        rule, note = self._formally(
            known, declaration.formals, lambda local: build_rule(self._scope, declaration, local)
        )
        formulas = tuple(formula for formula, _ in rule.slots)
        conditions = [Condition(c.pattern.with_values(formulas), c.in_context, c.negated) for c in rule.conditions]
        redex, reactum = rule.redex.with_values(formulas), rule.reactum.with_values(formulas)
        return rule._replace(redex=redex, reactum=reactum, conditions=conditions), note

    def weight(self, rule: BuiltRule) -> list[str]:
        """As it is written, and then its value if it has one that reads differently."""
        written = rule.declaration.weight
        if written is None or rule.weight is None:
            return []
        with heavy_work():
            text = expression_text(written)
        if not isinstance(rule.weight, Fraction) or text.replace(" ", "") == (value := number_text(rule.weight)):
            return [text]
        return [f"{text} = {value}"] if len(text + value) <= _LONGEST_ONE_LINE else [text, f"= {value}"]

    def source_text(self, name: str) -> str:
        """The declaration of a rule, from its name to its end."""
        file, start = self._definition.source.file_at(self._scope.rules[name].at)
        text = file.text
        stops = (word.start() for word in _WORD_OR_END.finditer(text, start + 1) if word[0] in (";", *syntax.OPENERS))
        return text[start : next(stops, len(text))].rstrip()
