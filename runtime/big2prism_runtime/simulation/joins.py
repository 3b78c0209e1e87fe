"""Plans a join tree for a pattern: its nodes, tied by the places, links and values that they share."""

from __future__ import annotations

from collections import Counter
from itertools import combinations
from typing import Final

from big2prism_runtime.graph.pattern import NO_SLOT, Pattern, Shape
from big2prism_runtime.simulation.outlook import Outlook

# Something that nodes must agree on: a "node", the "place" of a region, a "link" or a "slot", and its number.
Variable = tuple[str, int]

_MOST_ROOTS_TRIED: Final = 16
_LARGEST_PLANNED_WELL: Final = 50


class Part:
    """A vertex of the join tree: a node of the pattern, or without a shape, a meeting of branches on one key.

    `key` has the variables that it shares with the part above. `likes` are parts beside it that only repeat it.
    """

    def __init__(self, shape: Shape | None, variables: list[Variable]) -> None:
        self.shape: Final = shape
        self.variables: Final = variables
        self.key: list[Variable] = []
        self.branches: list[Part] = []
        self.likes: Final[list[Part]] = []

    def all_below(self) -> list[Part]:
        """This part, and then each branch with its likes."""
        parts = [self]
        for branch in self.branches:
            for like in [branch, *branch.likes]:
                parts.extend(like.all_below())
        return parts


def variables_of(shape: Shape) -> list[Variable]:
    """In the order of a product's cells: the node, its parents, its links, and its arguments."""
    variables = [("node", shape.number)] + [("node", parent) for parent in shape.parents]
    if not shape.parents:
        variables.append(("place", shape.around[0] if len(shape.around) == 1 else shape.number))
    variables += [("link", link) for bundle in shape.bundles for link in bundle.links]
    return variables + [("slot", slot) for slot in shape.arguments.slots]


def plan(pattern: Pattern, outlook: Outlook) -> Part:
    """Each connected piece is rooted where a change spreads least."""
    planner = _Planner(pattern, outlook)
    roots = [planner.best_tree(piece) for piece in planner.pieces()]
    root = roots[0] if len(roots) == 1 else Part(None, [])
    if len(roots) != 1:
        root.branches = roots
    if pattern.is_tree and not pattern.reaching and not loose_ends(root):
        _fold_likes(root)
    return root


def loose_ends(root: Part) -> list[tuple[Part, Part, Variable]]:
    """Where the pattern has a cycle, the tree does not make these parts agree on this variable."""
    first: dict[Variable, Part] = {}
    ends: list[tuple[Part, Part, Variable]] = []
    for part in root.all_below():
        if part.shape is not None:
            for variable in dict.fromkeys(part.variables):
                if first.setdefault(variable, part) is not part and variable not in part.key:
                    ends.append((first[variable], part, variable))
    return [end for end in ends if end[2] != ("slot", NO_SLOT)]


class _Planner:
    def __init__(self, pattern: Pattern, outlook: Outlook) -> None:
        self._pattern: Final = pattern
        self._outlook: Final = outlook
        self._variables: Final = [variables_of(shape) for shape in pattern.shapes]
        self._holders: Final[dict[Variable, list[int]]] = {}
        for number, variables in enumerate(self._variables):
            for variable in dict.fromkeys(variables):
                if variable != ("slot", NO_SLOT):
                    self._holders.setdefault(variable, []).append(number)

    def pieces(self) -> list[list[int]]:
        seen: set[int] = set()
        pieces: list[list[int]] = []
        for first in range(len(self._variables)):
            if first not in seen:
                seen.add(first)
                piece, stack = [first], [first]
                while stack:
                    for other in self._sharing(self._variables[stack.pop()]):
                        if other not in seen:
                            seen.add(other)
                            piece.append(other)
                            stack.append(other)
                pieces.append(sorted(piece))
        return pieces

    def _sharing(self, variables: list[Variable]) -> dict[int, list[Variable]]:
        """The nodes that have some of these variables, and which."""
        shared: dict[int, list[Variable]] = {}
        for variable in sorted(set(variables)):
            for number in self._holders.get(variable, []):
                shared.setdefault(number, []).append(variable)
        return shared

    def best_tree(self, piece: list[int]) -> Part:
        tried = piece[: _MOST_ROOTS_TRIED if len(piece) <= _LARGEST_PLANNED_WELL else 2]
        keys = [self._sharing(self._variables[one]).get(other, []) for one, other in combinations(tried, 2)]
        roots = [Part(self._pattern.shapes[number], self._variables[number]) for number in tried]
        roots += [Part(None, list(key)) for key in dict.fromkeys([tuple(key) for key in keys]) if key]
        for root in roots:
            self._grow(root, piece)
        return min(roots, key=lambda root: (len(loose_ends(root)), self._cost(root, 1.0)))

    def _tightness(self, key: list[Variable]) -> int:
        """Of a cycle, the tie that says least is left out: a place says less than a link."""
        return sum([{"node": 12, "link": 11, "slot": 10, "place": 9}[kind] for kind, _ in key])

    def _grow(self, root: Part, piece: list[int]) -> None:
        """The spanning tree with the most in its keys is a join tree, if there is any (Bernstein and Goodman, 1981)."""
        waiting = set(piece) if root.shape is None else set(piece) - {root.shape.number}
        offers: dict[int, tuple[int, Part, list[Variable]]] = {}
        part = root
        # A part that shares only what an earlier one does has nothing better to offer.
        heard: set[frozenset[Variable]] = set()
        while waiting:
            shared = frozenset([v for v in part.variables if len(self._holders.get(v, [])) > 1])
            sharing = {} if shared in heard else self._sharing(part.variables)
            heard.add(shared if part.shape is not None else frozenset())
            for number, key in sharing.items():
                if number in waiting and (part.shape is not None or key == part.variables):
                    tightness = self._tightness(key)
                    if number not in offers or tightness > offers[number][0]:
                        offers[number] = (tightness, part, key)
            number = max(offers, key=lambda n: offers[n][0])
            _, above, key = offers.pop(number)
            waiting.remove(number)
            part = Part(self._pattern.shapes[number], self._variables[number])
            part.key = key
            above.branches.append(part)

    def _cost(self, part: Part, spread: float) -> float:
        """How many products are refreshed if one in each part changes. From this part, a change reaches `spread`."""
        costs = [self._cost(branch, 1.0 + spread * self._users(part, branch.key)) for branch in part.branches]
        return (0.0 if part.shape is None else spread) + sum(costs)

    def _users(self, part: Part, key: list[Variable]) -> float:
        """About how many of the part's products have one key."""
        shape, pattern = part.shape, self._pattern
        if shape is None:
            return 1.0
        counts: list[float] = []
        for kind, number in key:
            if kind == "link":
                counts.append(1.0 if number in pattern.closed else self._outlook.on_one_link(shape.sort.name))
            elif kind == "node" and (number == shape.number or not pattern.shapes[number].has_site):
                counts.append(1.0)
            else:
                counts.append(self._outlook.in_one_place(shape.sort.name, kind == "slot"))
        return min(counts)


def _fold_likes(part: Part) -> None:
    """Like branches share one sum. Not so if they show a value that the part above them does not.

    That holds even if the sums leave values out: a search takes likes in one order, and only another may pass a guard.
    """
    firsts: dict[str, Part] = {}
    for position, branch in enumerate(part.branches):
        _fold_likes(branch)
        slots = {v for below in branch.all_below() for v in below.variables if v[0] == "slot" and v[1] != NO_SLOT}
        is_plain = not slots or (part.shape is not None and slots.issubset(branch.key))
        first = firsts.setdefault(_likeness(branch) if branch.shape and is_plain else str(position), branch)
        if first is not branch:
            first.likes.append(branch)
    part.branches = list(firsts.values())


def _likeness(branch: Part) -> str:
    """The same for two branches that differ only in the numbers of their own variables."""
    names: dict[Variable, str] = {variable: str(variable) for variable in branch.key}
    traits: list[str] = [str(branch.key)]
    uses = Counter([variable for part in branch.all_below() for variable in part.variables])
    for part in branch.all_below():
        shape = part.shape
        assert shape is not None
        variables = [names.setdefault(v, f"{v[0]} {len(names)} {uses[v]}") for v in part.variables]
        constants = [a for a, s in zip(shape.arguments.written, shape.arguments.slots, strict=True) if s == NO_SLOT]
        bundles = [(len(b.links), b.degree, b.times[b.ends.index(shape.number)]) for b in shape.bundles]
        own = (shape.sort.number, constants, [s == NO_SLOT for s in shape.arguments.slots], bundles, shape.has_site)
        traits.append(f"{own} {len(shape.children)} {variables} {len(part.branches)} {len(part.likes)}")
    return " ".join(traits)
