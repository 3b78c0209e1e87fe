"""The graph, and all that is kept in step with it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.graph.nodes import CONTENTS, CONTROL, Graph, Node, Sort
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.simulation.candidates import Index
from big2prism_runtime.simulation.circuit import Term
from big2prism_runtime.simulation.outlook import Outlook
from big2prism_runtime.simulation.tables import NodeTable
from big2prism_runtime.system import System

_NODES_BETWEEN_INTERRUPTS: Final = 1024
# Work is slow beyond so much at the start, and for each node and each rewrite. Its unit is one product refreshed.
_FREE_WORK: Final = 300_000
_FREE_WORK_EACH: Final = 200


class Sleeper(Term):
    """It has found something out that the sums do not show, and wants to be refreshed when that may have changed."""

    __slots__ = ("posts",)

    def __init__(self) -> None:
        super().__init__(0)
        self.posts: list[dict[Sleeper, None]] | None = None

    def leave_posts(self) -> None:
        if self.posts is not None:
            for post in self.posts:
                post.pop(self, None)
            self.posts = None


class Doubts:
    """What could change a finding: a change in or below some nodes, to a node of some sorts, or any at all."""

    def __init__(self) -> None:
        self.nodes: Final[list[Node]] = []
        self.sorts: Final[list[Sort]] = []
        self.anything = False


class _Tables:
    """The tables that may want a node of one sort. Those with constant arguments are looked up by them."""

    def __init__(self) -> None:
        self.general: Final[list[NodeTable]] = []
        self.special: Final[dict[Values, list[NodeTable]]] = {}

    def place_of(self, table: NodeTable) -> list[NodeTable]:
        arguments = table.shape.arguments
        if arguments.slots and arguments.is_constant:
            return self.special.setdefault(arguments.written, [])
        return self.general


class World:
    def __init__(self, system: System) -> None:
        self.graph: Final = Graph()
        self.outlook: Final = Outlook(system)
        self.rewrites = 0
        # Hears once of each rule or pattern that is slow: its name, and the cause.
        self.on_slow: Callable[[str, str], None] | None = None
        self._spent: Final[dict[str, int]] = {}
        self._slow: Final[set[str]] = set()
        self._indexes: Final[list[Index]] = []
        self._tables: Final[dict[Sort, _Tables]] = {}
        self._below: dict[Node, dict[Sleeper, None]] = {}
        self._of_sort: dict[Sort, dict[Sleeper, None]] = {}
        self._of_anything: dict[Sleeper, None] = {}

    def add(self, index: Index) -> None:
        self._indexes.append(index)
        for table in index.tables:
            if isinstance(table, NodeTable):
                self._tables.setdefault(table.shape.sort, _Tables()).place_of(table).append(table)
                for node in table.shape.sort.nodes:
                    table.enter(node)

    def load(self, state: Bigraph) -> None:
        self._below, self._of_sort, self._of_anything = {}, {}, {}
        self._spent.clear()
        self.rewrites = 0
        for index in self._indexes:
            for table in index.tables:
                table.clear()
        self.graph.load(state)
        self.update()

    def update(self) -> None:
        """Brings all tables up to date with what was changed in the graph."""
        touched = self.graph.touched
        self.rewrites += 1
        if self._below or self._of_sort or self._of_anything:
            self._wake(touched)
        count = 0
        for node in touched:
            change, node.change = node.change, 0
            if change != CONTENTS:
                self._renew(node, change)
            count += 1
            if count == _NODES_BETWEEN_INTERRUPTS:
                allow_interrupt()
                count = 0
        touched.clear()

    def _renew(self, node: Node, change: int) -> None:
        notes = node.notes
        if notes:
            node.notes = [] if change & CONTROL else [note for note in notes if not note.depends_on & change]
            for note in notes:
                if note.depends_on & change:
                    note.withdraw()
        tables = self._tables.get(node.sort)
        if tables is not None:
            for table in tables.general:
                if table.depends_on & change:
                    table.enter(node)
            if tables.special and node.arguments in tables.special:
                for table in tables.special[node.arguments]:
                    if table.depends_on & change:
                        table.enter(node)

    def watch(self, sleeper: Sleeper, doubts: Doubts) -> None:
        posts = [self._below.setdefault(node, {}) for node in dict.fromkeys(doubts.nodes)]
        posts += [self._of_sort.setdefault(sort, {}) for sort in dict.fromkeys(doubts.sorts)]
        if doubts.anything:
            posts.append(self._of_anything)
        for post in posts:
            post[sleeper] = None
        sleeper.posts = posts

    def _wake(self, touched: list[Node]) -> None:
        woken = list(self._of_anything)
        for node in touched:
            if node.sort in self._of_sort:
                woken.extend(self._of_sort.pop(node.sort))
        seen: set[Node] = set()
        stack = touched.copy() if self._below else []
        while stack:
            node = stack.pop()
            if node not in seen:
                seen.add(node)
                stack.extend(node.parents)
                if node in self._below:
                    woken.extend(self._below.pop(node))
        for sleeper in woken:
            if sleeper.posts is not None:
                sleeper.refresh()

    def spend(self, name: str, work: int, cause: str) -> None:
        spent = self._spent[name] = self._spent.get(name, 0) + work
        if spent > _FREE_WORK + _FREE_WORK_EACH * self.rewrites + 10 * self.graph.size and name not in self._slow:
            self._slow.add(name)
            if self.on_slow is not None:
                self.on_slow(name, cause)
