"""Sums of products that count a pattern's candidates without listing them, and stay right under change.

A product is one node in the role of one node of the pattern. Its factors are sums of the products that fit with it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Hashable
from math import perm
from typing import Final, cast

from big2prism_runtime.bigraph import Values
from big2prism_runtime.graph.nodes import NO_NODE, Node, Note

Draw = Callable[[], float]
# The serials of some nodes, ascending. The lesser of two was written first.
Serials = tuple[int, ...]

# Tuples, because an event in a large state spends its time waiting for memory, and a list is two fetches.
Cells = tuple[Hashable, ...]
Factors = tuple["Sum", ...]

_WIDE: Final = 64


class Term(Note):
    """What depends on a sum. It is dead once its `scale` is 0."""

    __slots__ = ("scale",)

    scale: int

    def refresh(self) -> None:
        raise NotImplementedError


class Owner:
    """Whoever keeps sums by their keys."""

    def release(self, emptied: Sum) -> None:
        """No product goes into the sum any more."""
        raise NotImplementedError

    def spend(self, work: int) -> None:
        """A change had to be passed on to so many users."""
        raise NotImplementedError

    def is_for(self, keeper: object) -> bool:
        raise NotImplementedError

    def serials(self, product: Product) -> list[int]:
        """Those of the product's own nodes."""
        return [] if product.node is NO_NODE else [product.node.serial]


class Sum:
    """`members` are those of its `size` products whose weight is not 0.

    Where it serves several like parts of a pattern, `value` is the number of ways to give each another candidate.
    """

    __slots__ = ("copies", "held", "key", "members", "most", "owner", "size", "total", "users", "value", "values")

    def __init__(self, owner: Owner, key: Hashable, values: Values, copies: int) -> None:
        self.owner: Final = owner
        self.key: Final = key
        self.values: Final = values
        self.copies: Final = copies
        self.members: Final[list[Product]] = []
        self.size = 0
        self.total = 0
        self.value = 0
        self.most = 1
        # `held` of the users are alive. The others are swept out when they are the majority.
        self.users: list[Term] = []
        self.held = 0

    def hold(self, user: Term) -> None:
        self.users.append(user)
        self.held += 1

    def drop(self) -> None:
        self.held -= 1
        if not self.held:
            self.users = []
            if not self.size:
                self.owner.release(self)
        elif len(self.users) > 2 * self.held:
            self.users = [user for user in self.users if user.scale]

    def pick(self, draw: Draw) -> Product:
        """By weight. A uniform pick stands if a draw falls below its share of the most that any has weighed."""
        members = self.members
        count = len(members)
        if count == 1:
            return members[0]
        if self.total == count * self.most or self.total == count:
            return members[int(draw() * count)]
        tries = 0
        while True:
            member = members[int(draw() * count)]
            if draw() < member.weight / self.most:
                return member
            tries += 1
            if tries % _WIDE == 0:
                self.owner.spend(_WIDE)
            if tries == count:
                self.most = max([other.weight for other in members])


class Product(Term):
    """`cells` has what the node shows of the pattern's variables. A product that only joins sums has no node."""

    __slots__ = ("cells", "factors", "into", "node", "position", "weight")

    def __init__(self, depends_on: int, scale: int, node: Node, cells: Cells, factors: Factors, into: Sum) -> None:
        self.node: Final = node
        self.cells: Final = cells
        self.factors: Final = factors
        self.into: Final = into
        self.weight = 0
        self.position = 0
        self.depends_on = depends_on
        self.scale = scale

    def is_for(self, keeper: object) -> bool:
        return self.into.owner.is_for(keeper)

    def refresh(self) -> None:
        weight = self.scale
        for factor in self.factors:
            weight *= factor.value
        old = self.weight
        if weight == old:
            return
        self.weight = weight
        into = self.into
        if not old:
            self.position = len(into.members)
            into.members.append(self)
        elif not weight:
            last = into.members.pop()
            if last is not self:
                into.members[self.position] = last
                last.position = self.position
        if weight > into.most:
            into.most = weight
        into.total = total = into.total + weight - old
        into.value = total if into.copies == 1 else perm(total, into.copies)
        for user in into.users:
            user.refresh()
        if into.held > _WIDE:
            into.owner.spend(into.held)

    def withdraw(self) -> None:
        if self.scale:
            self.scale = 0
            if self.weight:
                self.refresh()
            for factor in self.factors:
                factor.drop()
            into = self.into
            into.size -= 1
            if not into.size:
                into.owner.release(into)


class RankedProduct(Product):
    """Keeps the members of its sum in the order of their `first` candidates."""

    __slots__ = ("first",)

    def __init__(self, depends_on: int, scale: int, node: Node, cells: Cells, factors: Factors, into: Sum) -> None:
        super().__init__(depends_on, scale, node, cells, factors, into)
        self.first: Serials = ()

    def refresh(self) -> None:
        weight = self.scale
        for factor in self.factors:
            weight *= factor.value
        old, into = self.weight, self.into
        if weight == old:
            return
        self.weight = weight
        members = into.members
        if old:
            del members[members.index(self, bisect_left(members, self.first, key=first_of))]
        if weight:
            serials = into.owner.serials(self)
            for factor in self.factors:
                for member in factor.members[: factor.copies]:
                    serials.extend(first_of(member))
            serials.sort()
            self.first = tuple(serials)
            members.insert(bisect_left(members, self.first, key=first_of), self)
        into.total = total = into.total + weight - old
        into.value = perm(total, into.copies)
        for user in into.users:
            user.refresh()
        if into.held > _WIDE:
            into.owner.spend(into.held)


def first_of(product: Product) -> Serials:
    return cast(RankedProduct, product).first
