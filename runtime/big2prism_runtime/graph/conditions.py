"""A rule's conditions: patterns that must or must not occur in a match's parameter or context."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.embedding import WHOLE, Scope
from big2prism_runtime.graph.graph import Graph
from big2prism_runtime.graph.match import Matcher, Search
from big2prism_runtime.graph.nodes import Node, Sort, lies_below
from big2prism_runtime.graph.pattern import Pattern
from big2prism_runtime.system import Condition


class _Context(Scope):
    """A hole is a child like any other that no pattern can name, so the match can stay where it is."""

    def __init__(self, matched: list[Node]) -> None:
        self._matched: Final = matched

    def holds(self, node: Node) -> bool:
        return node not in self._matched and not lies_below(node, self._matched)


class _Parameter(Scope):
    """The first parent of each site stands for the site."""

    def __init__(self, matched: list[Node], holders: list[Node]) -> None:
        self._matched: Final = matched
        self._holders: Final = holders

    def holds(self, node: Node) -> bool:
        return node not in self._matched and lies_below(node, self._matched)

    def parents(self, node: Node) -> list[Node]:
        if len(node.parents) == 1:
            return node.parents
        return [parent for parent in node.parents if parent in self._holders or self.holds(parent)]

    def nodes(self, sort: Sort) -> dict[Node, None]:
        """Whichever is less work: all that lies below the match, or all of the sort."""
        found: dict[Node, None] = {}
        stack = self._holders.copy()
        while stack:
            children = stack.pop().children
            if len(found) + len(children) > len(sort.nodes):
                return sort.nodes
            for child in children:
                if child not in found:
                    found[child] = None
                    stack.append(child)
        return found


class Test:
    """After `holds`, `last` is the search that decided it. If that found the pattern, its `nodes` are a witness."""

    def __init__(self, graph: Graph, redex: Pattern, condition: Condition) -> None:
        self.matcher: Final = Matcher(Pattern(graph, condition.pattern))
        self.in_context: Final = condition.in_context
        self.negated: Final = condition.negated
        self.last = Search(self.matcher, WHOLE)
        self._holders: Final = [parents[0] for parents in redex.bigraph.sites]

    def holds(self, matched: list[Node], values: Values) -> bool:
        scope = _Context(matched) if self.in_context else _Parameter(matched, [matched[h] for h in self._holders])
        self.last = Search(self.matcher, scope, values)
        return self.last.run() != self.negated
