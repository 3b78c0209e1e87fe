"""Composes the sheets of one model: bigraphs, states and rules, with their headings."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from big2prism._base.errors import InputError
from big2prism._drawing.declarations import Declarations, heading
from big2prism._drawing.figure import Figure, figure_of
from big2prism._drawing.film import Film
from big2prism._drawing.routing import CrowdedError
from big2prism._drawing.sheet import Curve, Sheet, label
from big2prism._language.definition import Definition
from big2prism._language.expressions import expression_text
from big2prism._language.rules import BuiltRule
from big2prism._markov.chain import Chain
from big2prism_runtime.bigraph import Bigraph


def _titled(body: Sheet, title: str, note: str = "") -> str:
    sheet = Sheet(label("heading", 0j, title))
    if note:
        sheet.add_right(Sheet(label("caption", 1j, note)), 14)
    sheet.add_below(body, 10)
    return sheet.dot()


def _centred(figure: Figure) -> Sheet:
    """With the middle of its boxes at height 0."""
    sheet = Sheet()
    sheet.add(figure.sheets[0], -figure.page.centre)
    return sheet


def _faulty(title: str, error: InputError) -> str:
    """A family that the system never uses may have a fault that nothing has reported."""
    return _titled(Sheet(label("caption", 0j, f"line {error.line}: {error.cause}")), title, "cannot be drawn")


class Artist:
    """Pictures are returned as DOT. A control has the same colour in all pictures."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._hues = {name: number for number, name in enumerate(definition.scope.controls)}
        self.declarations = Declarations(definition)

    @cached_property
    def _initial(self) -> Figure:
        return figure_of(self._definition.system.initial, self._hues)

    def initial(self) -> str:
        return _titled(self._initial.sheets[0], "initial state")

    def state(self, bigraph: Bigraph, title: str) -> str:
        """Laid out like the initial state, so that the eye finds what has changed."""
        sheet = figure_of(bigraph, self._hues, self._initial).sheets[0]
        return _titled(sheet, title) if title else sheet.dot()

    def film(self, chain: Chain, states: int, bounded: bool, report: Callable[[int], None]) -> tuple[Film, list[Sheet]]:
        """The first states, and a sheet for each of their shots."""
        try:
            film = Film(chain, states, bounded, False, report)
            return film, film.figure(self._hues, self._initial).sheets
        except CrowdedError:
            film = Film(chain, states, bounded, True, report)
            return film, film.figure(self._hues, self._initial).sheets

    def bigraph(self, name: str) -> str:
        title = heading(name, getattr(self._definition.scope.bigraphs[name], "formals", ()))
        try:
            bigraph, note = self.declarations.bigraph(name)
        except InputError as error:
            return _faulty(title, error)
        return _titled(figure_of(bigraph, self._hues).sheets[0], title, note)

    def rule(self, name: str) -> str:
        title = heading(name, self._definition.scope.rules[name].formals)
        try:
            rule, note = self.declarations.rule(name)
        except InputError as error:
            return _faulty(title, error)
        left = figure_of(rule.redex, self._hues)
        sheet = _centred(left)
        sheet.add_right(self._arrow(rule), 14)
        sheet.add_right(_centred(figure_of(rule.reactum, self._hues, left, rule.origins)), 14)
        low, high = sheet.bounds()
        lines: list[Sheet] = []
        if tests := rule.declaration.tests:
            lines.append(Sheet(label("weight", 0j, f"if {', '.join(map(expression_text, tests))}")))
        for condition in rule.conditions:
            word = ("and" if lines else "if") + " no" * condition.negated
            if not lines or lines[-1].bounds()[1].real > 0.7 * (high - low).real:
                lines.append(Sheet())
            line = lines[-1]
            line.add_right(Sheet(label("weight", 0j, word)), 6)
            line.add_right(_centred(figure_of(condition.pattern, self._hues)), 6)
            line.add_right(Sheet(label("weight", 0j, "in ctx" if condition.in_context else "in param")), 6)
        for line in lines:
            sheet.add_below(line, 12)
        return _titled(sheet, title, "; ".join(filter(None, [self.role(name), note])))

    def role(self, name: str) -> str:
        """Where the rule stands among the priority classes."""
        classes = self._definition.syntax.classes
        roles = [
            ", ".join(
                [f"class {number} of {len(classes)}"] * (len(classes) > 1) + ["instantaneous"] * own.instantaneous
            )
            for number, own in enumerate(classes, 1)
            if any(use.name == name for use in own.rules)
        ]
        return "; ".join(roles) if roles else "not among the system's rules"

    def _arrow(self, rule: BuiltRule) -> Sheet:
        lines = self.declarations.weight(rule)
        sheet = Sheet(*(label("weight", 15j * (n - len(lines)) + 2j, line) for n, line in enumerate(lines)))
        if rule.declaration.origins is not None:
            sheet.shapes.append(label("caption", 14j, f"@ {rule.origins}"))
        reach = max([22, *(shape.size.real / 2 for shape in sheet.shapes)])
        sheet.curves.append(Curve("arrow", (-reach, 0j, 0j, reach + 2)))
        return sheet
