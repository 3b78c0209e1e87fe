"""The graph, and all that is kept in step with it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from big2prism_runtime.bigraph import Bigraph, Values
from big2prism_runtime.graph.graph import Graph
from big2prism_runtime.graph.nodes import CONTENTS, CONTROL, Node, Sort
from big2prism_runtime.interrupts import allow_interrupt
from big2prism_runtime.simulation.candidates import Index
from big2prism_runtime.simulation.circuit import Term
from big2prism_runtime.simulation.outlook import Outlook
from big2prism_runtime.simulation.tables import PAIRS, Entrance, Reader
from big2prism_runtime.system import LimitError, System

_NODES_BETWEEN_INTERRUPTS: Final = 1024
# Work is slow beyond so much at the start, and for each node and each rewrite. Its unit is one product refreshed.
_FREE_WORK: Final = 300_000
_FREE_WORK_EACH: Final = 200
_MOST_COMBINATIONS: Final = 3_000_000


class Sleeper(Term):
    """It has found something out that the sums do not show, and wants to be refreshed when that may have changed."""

    __slots__ = ("posts",)

    def __init__(self) -> None:
        self.depends_on, self.scale = 0, 1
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


class Keeper(Reader):
    """A rule, or without a name a pattern, that has an index in a world."""

    def __init__(self, world: World, name: str) -> None:
        self.world: Final = world
        self.name: Final = name
        self.spent = 0
        self._combined = 0
        self._combined_at = 0

    def clear(self) -> None:
        """Before a run, while the graph is empty."""
        raise NotImplementedError

    def replan(self) -> None:
        """Called between two rewrites, if it is in the world's `replanning`."""
        raise NotImplementedError

    def spend(self, work: int, cause: str) -> None:
        world = self.world
        self.spent += work
        is_slow = self.spent > _FREE_WORK + _FREE_WORK_EACH * world.rewrites + 10 * world.graph.size
        if is_slow and self.name not in world.slow:
            world.slow.add(self.name)
            if world.on_slow is not None:
                world.on_slow(self.name, cause)

    def affords(self, combinations: int) -> bool:
        self.spend(4 * combinations, PAIRS)
        if self._combined_at != self.world.updates:
            self._combined_at, self._combined = self.world.updates, 0
        self._combined += combinations
        if self._combined > _MOST_COMBINATIONS:
            raise LimitError("pairs", [self.name])
        return True


class _Entrances:
    """Those that may want a node of one sort. Those with constant arguments are looked up by them."""

    def __init__(self, keeper: Keeper) -> None:
        self.first_keeper: Final = keeper
        self.general: Final[list[Entrance]] = []
        self.special: Final[dict[Values, list[Entrance]]] = {}

    def place_of(self, entrance: Entrance) -> list[Entrance]:
        arguments = entrance.shape.arguments
        if arguments.slots and arguments.is_constant:
            return self.special.setdefault(arguments.written, [])
        return self.general


class World:
    def __init__(self, system: System) -> None:
        self.graph: Final = Graph()
        self.outlook: Final = Outlook(system)
        # In this run, and in all.
        self.rewrites = self.updates = 0
        # Hears once of each rule or pattern that is slow: its name, and the cause.
        self.on_slow: Callable[[str, str], None] | None = None
        self.slow: Final[set[str]] = set()
        self.replanning: Final[dict[Keeper, None]] = {}
        self.keepers: Final[dict[Keeper, tuple[Index, list[Entrance]]]] = {}
        self._entrances: dict[Sort, _Entrances] = {}
        self._below: dict[Node, dict[Sleeper, None]] = {}
        self._of_sort: dict[Sort, dict[Sleeper, None]] = {}
        self._of_anything: dict[Sleeper, None] = {}

    def add(self, keeper: Keeper, index: Index) -> None:
        entrances = [entrance for table in index.tables for entrance in table.entrances()]
        self.keepers[keeper] = (index, entrances)
        self._admit(keeper, entrances)
        for entrance in entrances:
            if entrance.needed_at_first:
                for node in entrance.shape.sort.nodes:
                    entrance.enter(node)

    def _admit(self, keeper: Keeper, entrances: list[Entrance]) -> None:
        for entrance in entrances:
            self._entrances.setdefault(entrance.shape.sort, _Entrances(keeper)).place_of(entrance).append(entrance)

    def remove(self, keeper: Keeper) -> None:
        """Its index, to make way for another."""
        index, entrances = self.keepers[keeper]
        for entrance in entrances:
            self._entrances[entrance.shape.sort].place_of(entrance).remove(entrance)
        for sort in index.pattern.needs:
            for node in sort.nodes:
                for note in node.notes:
                    if note.is_for(keeper):
                        note.withdraw()
                node.notes = [note for note in node.notes if not note.is_for(keeper)]

    def load(self, state: Bigraph) -> None:
        """Nothing that an earlier run has left may bear on the order of things, which the draws depend on."""
        self._below, self._of_sort, self._of_anything = {}, {}, {}
        self.rewrites = 0
        self.replanning.clear()
        self.graph.begin(0, [])
        for keeper in list(self.keepers):
            for table in self.keepers[keeper][0].tables:
                table.clear()
            keeper.spent = 0
            keeper.clear()
        self._entrances = {}
        for keeper, (_, entrances) in self.keepers.items():
            self._admit(keeper, entrances)
        self.graph.load(state)
        self.update()

    def update(self) -> None:
        """Brings all tables up to date with what was changed in the graph."""
        touched = self.graph.touched
        self.rewrites += 1
        self.updates += 1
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
        while self.replanning:
            self.replanning.popitem()[0].replan()

    def _renew(self, node: Node, change: int) -> None:
        notes = node.notes
        if notes:
            node.notes = [] if change & CONTROL else [note for note in notes if not note.depends_on & change]
            for note in notes:
                if note.depends_on & change:
                    note.withdraw()
        entrances = self._entrances.get(node.sort)
        if entrances is not None:
            for entrance in entrances.general:
                if entrance.depends_on & change:
                    entrance.enter(node)
            if len(entrances.general) > _FREE_WORK_EACH and self.rewrites > 1:
                entrances.first_keeper.spend(
                    2 * len(entrances.general), "very many other rules share a control with it"
                )
            if entrances.special and node.arguments in entrances.special:
                for entrance in entrances.special[node.arguments]:
                    if entrance.depends_on & change:
                        entrance.enter(node)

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
