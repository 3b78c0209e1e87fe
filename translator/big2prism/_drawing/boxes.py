"""A bigraph as a bounded tree of boxes, which have no size or position yet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import Literal

from big2prism._base.errors import counted
from big2prism._drawing.folding import Copies, Places
from big2prism._drawing.lettering import width
from big2prism._language.values import call_text
from big2prism_runtime.bigraph import Bigraph

MOST_BOXES = 1_000
MOST_LEVELS = 30
TEXT_SIZE = 12
# Corners and sizes are multiples of this many points, and links run along its lines.
GRID = 6

# A shared place lies in a tray, and a proxy stands for it in each parent. The rest is what the bounds leave out.
Kind = Literal["page", "region", "node", "site", "copies", "tray", "proxy", "rest"]


@dataclass(eq=False)
class Box:
    """Points are complex numbers, with y growing downwards. `rows` says how many children each row holds."""

    kind: Kind
    text: str
    children: list[Box] = field(default_factory=list)
    control: str = ""
    links: Sequence[int] = ()
    names: Sequence[str] = ()
    own_links: frozenset[int] = frozenset()
    place: int | None = None
    rows: list[int] = field(default_factory=list)
    corner: complex = 0j
    size: complex = 0j

    @property
    def centre(self) -> complex:
        return self.corner + self.size / 2

    def holds(self, point: complex, margin: float = 0) -> bool:
        offset = point - self.corner
        return -margin < offset.real < self.size.real + margin and -margin < offset.imag < self.size.imag + margin

    @property
    def title_size(self) -> complex:
        return complex(GRID * ceil((width(self.text, TEXT_SIZE) + 8) / GRID), 3 * GRID)

    def walk(self) -> Iterator[Box]:
        yield self
        for child in self.children:
            yield from child.walk()

    @cached_property
    def all_links(self) -> frozenset[int]:
        return frozenset(self.links).union(*(child.all_links for child in self.children))

    def ports_on(self, link: int) -> int:
        return sum(box.links.count(link) for box in self.walk()) if link in self.all_links else 0

    @cached_property
    def has_closed_links(self) -> bool:
        return len(self.names) < len(self.links) or any(child.has_closed_links for child in self.children)

    @cached_property
    def fingerprint(self) -> int:
        """The same for boxes with the same contents and names."""
        inside = sorted([child.fingerprint for child in self.children])
        return hash((self.kind, self.text, self.has_closed_links, *sorted(self.names), *inside))

    @cached_property
    def features(self) -> frozenset[str]:
        """What tells this box from its siblings, and finds it again in another state."""
        own = [f"{self.kind} {self.text}", f"control {self.control}", *self.names]
        return frozenset(own).union(*(child.features for child in self.children))


def boxes_of(bigraph: Bigraph, site_numbers: Sequence[int] | None = None, links_as_text: bool = False) -> Box:
    page = _Nesting(bigraph, site_numbers or range(len(bigraph.sites))).page()
    if links_as_text:
        _write_links(page, bigraph)
    return page


def _write_links(page: Box, bigraph: Bigraph) -> None:
    """For links too many to follow. A closed link is /1, or /1* if each copy of a stack has its own."""
    names = {link: name for name, link in (*bigraph.inner.items(), *bigraph.outer.items())}
    own = {link for box in page.walk() for link in box.own_links}
    for box in page.walk():
        words = [names.setdefault(link, f"/{len(names) + 1}" + "*" * (link in own)) for link in box.links]
        box.text += f"{{{', '.join(words)}}}" if words else ""
        box.links = ()


class _Nesting:
    def __init__(self, bigraph: Bigraph, site_numbers: Sequence[int]) -> None:
        self._bigraph = bigraph
        self._site_numbers = site_numbers
        self._places = places = Places(bigraph)
        self._names = {link: name for name, link in bigraph.outer.items()}
        self._shared = [place for place, parents in enumerate(places.parents) if len(parents) > 1]
        self._tags = {place: number for number, place in enumerate(self._shared, 1)}
        self._room = MOST_BOXES

    def page(self) -> Box:
        orphans = [place for place, parents in enumerate(self._places.parents) if not parents]
        page = Box("page", "", self._boxes([~region for region in range(self._bigraph.regions)], 0))
        for title, places in (("shared", self._shared), ("no parent", orphans)):
            if places:
                page.children.append(Box("tray", title, self._boxes(places, 1, in_tray=True)))
        drawn = {link for box in page.walk() if box.kind != "rest" for link in box.links}
        drawn.update(self._bigraph.inner.values())
        for box in page.walk():
            if box.kind == "rest":
                box.links = sorted(drawn.intersection(box.links))
        return page

    def _boxes(self, places: list[int], level: int, in_tray: bool = False) -> list[Box]:
        items = self._places.fold(places) if level and not in_tray else list[int | Copies](places)
        boxes: list[Box] = []
        for position, item in enumerate(items):
            if self._room <= 0 or level > MOST_LEVELS:
                return [*boxes, self._rest(items[position:], in_tray)]
            self._room -= 1
            if isinstance(item, Copies):
                members = self._boxes(item.members, level + 1)
                boxes.append(Box("copies", f"{item.times:,} ×", members, own_links=item.own_links))
            elif item < 0:
                boxes.append(Box("region", str(~item), self._boxes(self._places.children[item], level + 1)))
            else:
                boxes.append(self._box(item, level, self._places.is_shared(item) and not in_tray))
        return boxes

    def _box(self, place: int, level: int, is_proxy: bool) -> Box:
        controls = self._bigraph.controls
        if place < len(controls):
            box = Box("node", call_text(*controls[place]), control=controls[place][0], place=place)
            box.text += f" #{self._tags[place]}" if place in self._tags else ""
        else:
            box = Box("site", str(self._site_numbers[place - len(controls)]), place=place)
        if is_proxy:
            return Box("proxy", f"site {box.text}" if box.kind == "site" else box.text, [], box.control, place=place)
        box.links = self._places.ports[place]
        box.names = [self._names[link] for link in box.links if link in self._names]
        box.children = self._boxes(self._places.children[place], level + 1)
        return box

    def _rest(self, items: list[int | Copies], in_tray: bool) -> Box:
        places, count = self._places, 0
        links: set[int] = set()
        for item in items:
            tops, times = (item.members, item.times) if isinstance(item, Copies) else ([item], 1)
            if tops[0] < 0:
                count += 1
                tops = places.children[tops[0]]
            hidden = list(places.below([top for top in tops if in_tray or not places.is_shared(top)]))
            count += times * len(hidden)
            links.update(link for place in hidden for link in places.ports[place])
        return Box("rest", f"… {counted(count, 'more place') if count else 'more shared places'}", links=sorted(links))
