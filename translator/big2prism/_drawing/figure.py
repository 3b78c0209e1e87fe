"""Puts bigraphs on sheets: their boxes, their links and their names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from big2prism._drawing.boxes import GRID, Box, boxes_of
from big2prism._drawing.packing import pack, place
from big2prism._drawing.routing import CrowdedError, Route, Router, Wire
from big2prism._drawing.sheet import Curve, Shape, Sheet, label
from big2prism_runtime.bigraph import Bigraph

_MOST_NAMES_ABOVE = 6
_MOST_BOXES_UNDER_NAMES = 40
_TALLEST_UNDER_NAMES = 170
_MOST_IDLE_NAMES = 60
_MOST_PORTS = 600
_LINKS_PER_LANE = 7
# Steps of the grid that are added to the gaps, until all links find room.
_ROOMS = (0, 1, 3, 6)


class Scene(NamedTuple):
    """A bigraph whose boxes each take a cell: a box that has a size and a place."""

    bigraph: Bigraph
    boxes: dict[Box, Box]


class Figure:
    """Several scenes on one page of cells, with a sheet for each. Raises CrowdedError if links find no room.

    `hues` numbers the controls. A figure is laid out like its `guide`, as far as the two are alike.
    """

    def __init__(self, page: Box, scenes: Sequence[Scene], hues: Mapping[str, int], guide: Figure | None) -> None:
        self.page = page
        self._hues = hues
        self._numbers = {cell: number for number, cell in enumerate(page.walk())}
        pack(page, guide.page if guide else None)
        names = sorted({name for scene in scenes for name in scene.bigraph.outer})
        # In a large picture, lines to the top would hide the rest. There a name is written on its link.
        is_small = len(names) <= _MOST_NAMES_ABOVE and page.size.imag <= _TALLEST_UNDER_NAMES
        self._names_above: bool = len(self._numbers) <= _MOST_BOXES_UNDER_NAMES and (
            guide._names_above if guide else is_small
        )
        # A name has the same shade on both sides of a rule, and in every state.
        self._link_hues: dict[str | Wire, int] = {name: hue for hue, name in enumerate(names)}
        wirings = [self._wires(scene) for scene in scenes]
        links = self._route_all(dict.fromkeys(wirings), bool(names) and not self._names_above)
        self._shapes: dict[tuple[Box, str, str], Sheet] = {}
        self.sheets = [self._sheet(scene, links[wires]) for scene, wires in zip(scenes, wirings, strict=True)]

    def _wires(self, scene: Scene) -> tuple[Wire, ...]:
        ends: dict[int, list[Box]] = {}
        for cell, box in scene.boxes.items():
            for link in box.links:
                ends.setdefault(link, []).append(cell)
        if sum(map(len, ends.values())) > _MOST_PORTS:
            raise CrowdedError
        names = {link: name for name, link in scene.bigraph.outer.items()}
        stacks = [(cell, box) for cell, box in scene.boxes.items() if box.kind == "copies"]
        wires = []
        for link, cells in ends.items():
            # A link that the copies share leaves their stack, and one that each has to itself stays inside.
            around = [(cell, link in box.own_links) for cell, box in stacks if box.ports_on(link) == len(cells)]
            inside = next((cell for cell, own in reversed(around) if own), None)
            outside = next((cell for cell, own in around if not own), None)
            cells.sort(key=self._numbers.__getitem__)
            wires.append(Wire(tuple(cells), names.get(link, ""), _inner_names(scene.bigraph, link), inside, outside))
        return tuple(sorted(wires, key=lambda wire: ([self._numbers[end] for end in wire.ends], wire[1:3])))

    def _route_all(self, wirings: Mapping[tuple[Wire, ...], None], tagged: bool) -> dict[tuple[Wire, ...], Sheet]:
        if not any(wirings):
            return {(): Sheet()}
        texts = {text for wires in wirings for wire in wires for text in wire[1:3] if text}
        for room in _ROOMS:
            place(self.page, room + max(tagged, min(max(map(len, wirings)) // _LINKS_PER_LANE, 3)))
            widths = [label("name", 0j, text).size.real + 2 * GRID for text in texts]
            overhang = max((max(widths, default=0) if tagged else sum(widths)) - self.page.size.real, 0) / 2
            router = Router(self.page, GRID * complex(3 + room + ceil(overhang / GRID), 3 + room), self._names_above)
            known: dict[Wire, list[Route]] = {}
            with suppress(CrowdedError):
                return {wires: self._links(router, wires, known) for wires in wirings}
        raise CrowdedError

    def _links(self, router: Router, wires: tuple[Wire, ...], known: dict[Wire, list[Route]]) -> Sheet:
        """A link keeps a route that it has in another scene, if it can. Short links go first: they have fewest ways."""
        router.clear()
        sheet, used = Sheet(), list[Wire]()
        for wire in sorted(
            wires, key=lambda w: (w not in known, max(abs(e.centre - w.ends[0].centre) for e in w.ends))
        ):
            route = next(filter(router.fits, known.setdefault(wire, [])), None)
            if route:
                router.add(route)
            else:
                known[wire].append(route := router.route(wire))
            # Two closed links may have the same ends, and must still be told apart.
            key = wire.name or wire._replace(name="'" * used.count(wire))
            hue = self._link_hues.setdefault(key, len(self._link_hues))
            used.append(wire)
            sheet.curves += [Curve("link", _rounded(line), hue) for line in route.lines]
            sheet.shapes += [mark._replace(hue=hue) for mark in route.marks]
        return sheet

    def _sheet(self, scene: Scene, links: Sheet) -> Sheet:
        sheet = Sheet()
        for cell, box in list(scene.boxes.items())[1:]:
            key = cell, box.text, box.control
            sheet.add(self._shapes.get(key) or self._shapes.setdefault(key, self._box(cell, box)))
        sheet.add(links)
        self._add_links_without_ports(sheet, scene)
        return sheet if sheet.shapes else Sheet(label("caption", 0j, "nothing"))

    def _box(self, cell: Box, box: Box) -> Sheet:
        shape = Shape(box.kind, cell.centre, cell.size, box.text, self._hues.get(box.control, 0), self._numbers[cell])
        if not cell.children and box.kind != "region":
            return Sheet(shape)
        title = label({"node": "title", "copies": "times"}.get(box.kind, "index"), 0j, box.text, shape.hue)
        sheet = Sheet(title._replace(centre=cell.corner + 4 + title.size.real / 2 + 10j, cell=shape.cell))
        sheet.frames = [frame := shape._replace(text="")]
        if box.kind == "copies":
            sheet.frames = [
                frame._replace(centre=cell.centre + n * (2 + 2j), size=cell.size - 4 - 4j) for n in (1, 0, -1)
            ]
        return sheet

    def _add_links_without_ports(self, sheet: Sheet, scene: Scene) -> None:
        """They stand to the right. An idle outer name has a short line, and a closed inner name one with a bar."""
        bigraph, degrees = scene.bigraph, scene.bigraph.degrees()
        names = {link: name for name, link in bigraph.outer.items()}
        links = [
            link
            for link in dict.fromkeys([*sorted(names, key=names.__getitem__), *bigraph.inner.values()])
            if not degrees[link]
        ]
        x = max(self.page.size.real, sheet.bounds()[1].real) + 2 * GRID if links else 0
        for link in links[:_MOST_IDLE_NAMES]:
            outer, inner = names.get(link, ""), _inner_names(bigraph, link)
            hue = self._link_hues.setdefault(outer or f"/{inner}", len(self._link_hues))
            labels = label("name", 0j, outer, hue), label("name", 0j, inner, hue)
            half = max(shape.size.real for shape in labels) / 2 + 3
            top, bottom = complex(x + half, -3 * GRID), complex(x + half, self.page.size.imag + 3 * GRID)
            line = [top if outer else bottom - 9j, bottom if inner else top + 9j]
            lines = [line] if outer else [line, [line[0] - 4, line[0] + 4]]
            sheet.curves += [Curve("link", _rounded(one), hue) for one in lines]
            sheet.shapes += [
                s._replace(centre=at) for s, at in zip(labels, (top - 9j, bottom + 9j), strict=True) if s.text
            ]
            x += 2 * half
        if len(links) > _MOST_IDLE_NAMES:
            sheet.add_right(Sheet(label("caption", -27j, f"… {len(links) - _MOST_IDLE_NAMES:,} more names")), GRID)


def figure_of(
    bigraph: Bigraph, hues: Mapping[str, int], guide: Figure | None = None, site_numbers: Sequence[int] | None = None
) -> Figure:
    def figure(page: Box) -> Figure:
        return Figure(page, [Scene(bigraph, {box: box for box in page.walk()})], hues, guide)

    try:
        return figure(boxes_of(bigraph, site_numbers))
    except CrowdedError:
        return figure(boxes_of(bigraph, site_numbers, links_as_text=True))


def _inner_names(bigraph: Bigraph, link: int) -> str:
    return ", ".join(sorted(name for name, own in bigraph.inner.items() if own == link)) if bigraph.inner else ""


def _rounded(line: list[complex]) -> tuple[complex, ...]:
    """The points of Bézier curves along the line, which cut its corners."""
    points = [line[0]]
    for number, (start, end) in enumerate(pairwise(line), 2):
        cut = (end - start) * min(GRID / abs(end - start), 0.5)
        if len(points) > 1:
            points += [start, start, start + cut]
        stop = end if number == len(line) else end - cut
        points += [points[-1], stop, stop]
    return tuple(points)
