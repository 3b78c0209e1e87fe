"""A tree automaton that tells, for all patterns at once, where they cannot match.

It looks at controls and nesting, and not at links or at which child takes which role. Each
tree is screened once, when it is made, so most rules never need a search.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Slot, Values


class Verdict:
    """Bit sets of the pattern nodes that may match a tree, and the regions that may match in it."""

    def __init__(self, nodes: int, regions: int) -> None:
        self.nodes: Final = nodes
        self.regions: Final = regions


class _Test:
    def __init__(self, bit: int, kids: int, width: int, exact: bool) -> None:
        self.bit: Final = bit
        self.kids: Final = kids
        self.width: Final = width
        self.exact: Final = exact

    def passes(self, kids: int, width: int) -> bool:
        if width < self.width or (self.exact and width > self.width):
            return False
        return kids & self.kids == self.kids


class Sieve:
    """The tests for one control."""

    def __init__(self, nodes: list[_Test], regions: list[_Test]) -> None:
        self._nodes: Final = nodes
        self._regions: Final = regions
        self._verdicts: Final[dict[int, Verdict]] = {}

    def verdict(self, kids: int, width: int) -> Verdict:
        key = kids << 40 | width
        verdict = self._verdicts.get(key)
        if verdict is None:
            nodes = regions = 0
            for test in self._nodes:
                if test.passes(kids, width):
                    nodes |= test.bit
            if kids:
                for test in self._regions:
                    if test.passes(kids, width):
                        regions |= test.bit
            verdict = self._verdicts[key] = Verdict(nodes, regions)
        return verdict


class Screen:
    """After a pattern is entered, the trees made before it must be screened again."""

    def __init__(self) -> None:
        self._node_bits: Final[dict[object, int]] = {}
        self._region_bits: Final[dict[object, int]] = {}
        self._nodes: Final[dict[tuple[str, int, int], list[tuple[Values, int, _Test]]]] = {}
        self._regions: Final[list[_Test]] = []
        self._sieves: Final[dict[object, Sieve]] = {}

    def node(self, name: str, arguments: Values, arity: int, loose: int, kids: int, width: int, exact: bool) -> int:
        """The bit for a pattern node; `kids` joins the bits of its children."""
        wanted = tuple([None if isinstance(argument, Slot) else argument for argument in arguments])
        key = (name, wanted, arity, loose, kids, width, exact)
        if key not in self._node_bits:
            bit = self._node_bits[key] = 1 << len(self._node_bits)
            tests = self._nodes.setdefault((name, len(wanted), arity), [])
            tests.append((wanted, loose, _Test(bit, kids, width, exact)))
        return self._node_bits[key]

    def region(self, kids: int, width: int) -> int:
        key = (kids, width)
        if key not in self._region_bits:
            bit = self._region_bits[key] = 1 << len(self._region_bits)
            self._regions.append(_Test(bit, kids, width, False))
            self._sieves.clear()
        return self._region_bits[key]

    def sieve(self, name: str, arguments: Values, arity: int, loose: int, is_place: bool) -> Sieve:
        tests: list[_Test] = []
        for wanted, fewest_loose, test in self._nodes.get((name, len(arguments), arity), []):
            if loose >= fewest_loose and all(w is None or w == a for w, a in zip(wanted, arguments, strict=True)):
                tests.append(test)
        key = (is_place, tuple(tests))
        if key not in self._sieves:
            self._sieves[key] = Sieve(tests, self._regions if is_place else [])
        return self._sieves[key]
