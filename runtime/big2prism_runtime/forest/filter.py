"""A bottom-up tree automaton that tells, for all patterns at once, where they cannot match.

It looks at controls and nesting, and not at links or at which child takes which role. Each tree gets its verdict
once, when it is made, so most rules never need a search.
"""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Slot, Values
from big2prism_runtime.forest.thresholds import Thresholds

# The first tests have a bit each. All later ones are rare: they share one bit, and are listed where they pass.
# So a verdict stays small however many rules there are.
RARE_BIT: Final = 1
# Compiled code is fast with numbers of so many bits. Bit sets folded to that size give most refusals.
_SHORT: Final = 60


def bits_in(bits: int) -> list[int]:
    positions: list[int] = []
    while bits:
        lowest = bits & -bits
        positions.append(lowest.bit_length() - 1)
        bits ^= lowest
    return positions


class ControlTest:
    """Asks for a control, with some of its arguments, and at least so many loose ports."""

    def __init__(self, loose: int) -> None:
        self.loose: Final = loose
        self.childless: Final[list[Test]] = []


class Test:
    """What a pattern node asks of a tree. A region's test has no control, and asks it of the region's parent."""

    def __init__(
        self, number: int, is_rare: bool, control: ControlTest | None, kids: list[Test], width: int, exact: bool
    ) -> None:
        self.number: Final = number
        self.is_rare: Final = is_rare
        self.bit: Final[int] = RARE_BIT if self.is_rare else 2 << number
        self.short_bit: Final[int] = RARE_BIT if is_rare else 2 << number % _SHORT
        self.control: Final = control
        self.kids: Final = kids
        self.width: Final = width
        self.exact: Final = exact
        # The tests that are worth trying once a child passes this one.
        self.triggers: Final[list[Test]] = []
        # The test of a region that holds just this node, if some pattern has one.
        self.alone: Test | None = None


NO_TESTS: Final[frozenset[Test]] = frozenset()


def newest(tests: list[Test]) -> Test:
    """The test that the fewest patterns are likely to share."""
    return max(tests, key=lambda test: test.number)


class Verdict:
    """The tests that a tree passes: of nodes and regions at its root, and of regions anywhere within it."""

    def __init__(self, nodes: list[Test], regions: list[Test], below: int, rare_below: list[Test]) -> None:
        self.nodes: Final = _bits(nodes)
        self.regions: Final = _bits(regions)
        self.within: Final[int] = below | self.regions
        self.rare: Final = _rare(nodes + regions + rare_below)
        self._rare_regions: Final = _rare(regions)
        self._short_nodes: Final = _folded(self.nodes)
        self._short_within: Final = _folded(self.within)

    def fits(self, node: Test) -> bool:
        if not self._short_nodes & node.short_bit:
            return False
        return node in self.rare if node.is_rare else self.nodes & node.bit != 0

    def is_parent(self, region: Test) -> bool:
        return self.regions & region.bit != 0 and (not region.is_rare or region in self._rare_regions)

    def contains(self, region: Test) -> bool:
        if not self._short_within & region.short_bit:
            return False
        return region in self.rare if region.is_rare else self.within & region.bit != 0

    def contains_all(self, regions: list[Test]) -> bool:
        for region in regions:  # noqa: SIM110 (a generator costs more than the tests)
            if not self.contains(region):
                return False
        return True


def _bits(tests: list[Test]) -> int:
    bits = 0
    for test in tests:
        bits |= test.bit
    return bits


def _folded(bits: int) -> int:
    short = bits & RARE_BIT
    while bits > RARE_BIT:
        short |= bits & ((2 << _SHORT) - 2)
        bits >>= _SHORT
    return short


def _rare(tests: list[Test]) -> frozenset[Test]:
    rare = [test for test in tests if test.is_rare]
    return frozenset(rare) if rare else NO_TESTS


class Transitions:
    """The automaton's moves at nodes that pass the same control tests. They are worked out when first needed."""

    def __init__(self, owner: Filter, controls: list[ControlTest], is_place: bool, is_transparent: bool) -> None:
        self._owner: Final = owner
        self._controls: Final = controls
        self._is_place: Final = is_place
        self._is_transparent: Final = is_transparent
        self.known: Final[dict[tuple[int, int, frozenset[Test], int], Verdict]] = {}

    def verdict(self, nodes: int, within: int, rare: frozenset[Test], width: int) -> Verdict:
        """From the union of the children's verdicts, and their number."""
        if width > self._owner.widest:
            width = self._owner.widest + 1
        key = (nodes, within, rare, width)
        verdict = self.known.get(key)
        if verdict is None:
            verdict = self.known[key] = self._worked_out(nodes, within, rare, width)
        return verdict

    def _worked_out(self, nodes: int, within: int, rare: frozenset[Test], width: int) -> Verdict:
        by_kids = self._owner.node_tests(nodes, rare)
        rare_below = [test for test in rare if test.control is None]
        if self._is_transparent:
            return Verdict(by_kids, [], within, rare_below)
        tests = [test for control in self._controls for test in control.childless]
        passed = set(by_kids)
        for kid in by_kids:
            for test in kid.triggers:
                applies = self._is_place if test.control is None else test.control in self._controls
                if applies and passed.issuperset(test.kids):
                    tests.append(test)
        tests = [test for test in tests if width == test.width or (width > test.width and not test.exact)]
        regions = [test for test in tests if test.control is None]
        return Verdict([test for test in tests if test.control is not None], regions, within, rare_below)


class Filter:
    """After a pattern is entered, the trees made before it need new verdicts."""

    def __init__(self, thresholds: Thresholds) -> None:
        self.thresholds: Final = thresholds
        self.widest = 0
        self._nodes: Final[list[Test]] = []
        self._regions: Final[list[Test]] = []
        self._tests: Final[dict[tuple[ControlTest | None, frozenset[Test], int, bool], Test]] = {}
        # By name and arity, then by the positions of the arguments that are asked for, then by their values.
        self._controls: Final[dict[tuple[str, int], dict[tuple[int, ...], dict[Values, list[ControlTest]]]]] = {}
        self._transitions: Final[dict[tuple[tuple[ControlTest, ...], bool, bool], Transitions]] = {}

    def control(self, name: str, arguments: Values, arity: int, loose: int) -> ControlTest:
        fixed = tuple([position for position, argument in enumerate(arguments) if not isinstance(argument, Slot)])
        by_values = self._controls.setdefault((name, arity), {}).setdefault(fixed, {})
        tests = by_values.setdefault(tuple([arguments[position] for position in fixed]), [])
        for test in tests:
            if test.loose == loose:
                return test
        tests.append(ControlTest(loose))
        return tests[-1]

    def test(self, control: ControlTest | None, kids: list[Test], width: int, exact: bool) -> Test:
        key = (control, frozenset(kids), width, exact)
        test = self._tests.get(key)
        if test is None:
            numbered = self._regions if control is None else self._nodes
            is_rare = len(numbered) >= self.thresholds.tests
            test = self._tests[key] = Test(len(numbered), is_rare, control, kids, width, exact)
            numbered.append(test)
            self.widest = max(self.widest, width)
            if kids:
                newest(kids).triggers.append(test)
                if control is None and width == 1:
                    kids[0].alone = test
            elif control is not None:
                control.childless.append(test)
        return test

    def transitions(
        self, name: str, arguments: Values, arity: int, loose: int, is_place: bool, is_transparent: bool
    ) -> Transitions:
        """A transparent node passes its children's verdicts on as its own."""
        controls: list[ControlTest] = []
        for fixed, by_values in self._controls.get((name, arity), {}).items():
            tests = by_values.get(tuple([arguments[position] for position in fixed]), [])
            controls.extend([test for test in tests if test.loose <= loose])
        key = (tuple(controls), is_place, is_transparent)
        if key not in self._transitions:
            self._transitions[key] = Transitions(self, controls, is_place, is_transparent)
        return self._transitions[key]

    def node_tests(self, bits: int, rare: frozenset[Test]) -> list[Test]:
        return [self._nodes[n] for n in bits_in(bits >> 1)] + [test for test in rare if test.control is not None]

    def regions_in(self, verdict: Verdict) -> list[Test]:
        return [self._regions[n] for n in bits_in(verdict.within >> 1)] + [t for t in verdict.rare if t.control is None]

    def forget(self) -> None:
        for transitions in self._transitions.values():
            transitions.known.clear()


class Shortlist:
    """Finds the patterns whose regions all pass the filter in a tree, without a look at the others."""

    def __init__(self, tests: Filter, patterns: list[list[Test]]) -> None:
        self._filter: Final = tests
        self._patterns: Final = patterns
        self._without_nodes: Final = [index for index, regions in enumerate(patterns) if not regions]
        self._triggered: Final[dict[Test, list[int]]] = {}
        for index, regions in enumerate(patterns):
            if regions:
                self._triggered.setdefault(newest(regions), []).append(index)

    def of(self, verdict: Verdict) -> list[int]:
        found = self._without_nodes.copy()
        for region in self._filter.regions_in(verdict):
            triggered = self._triggered.get(region)
            if triggered is not None:
                found.extend([index for index in triggered if verdict.contains_all(self._patterns[index])])
        found.sort()
        return found
