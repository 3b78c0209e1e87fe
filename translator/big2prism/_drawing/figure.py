"""Puts a bigraph on a sheet: its boxes, its names and its links."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from big2prism._drawing.boxes import Box, boxes_of
from big2prism._drawing.packing import TITLE_HEIGHT, pack
from big2prism._drawing.routing import End, Exit, Router, position
from big2prism._drawing.sheet import Curve, Path, Shape, Sheet, label
from big2prism_runtime.bigraph import Bigraph

_MOST_NAMES_ABOVE = 6
_MOST_BOXES_UNDER_NAMES = 40
_TALLEST_UNDER_NAMES = 160
_MOST_NAMES_IN_A_ROW = 60
_NAME_DISTANCE = 26
_DOT = 4.5 + 4.5j


class Figure:
    """`hues` numbers the controls. A figure is laid out like its `guide`, as far as the two are alike."""

    def __init__(
        self,
        bigraph: Bigraph,
        hues: Mapping[str, int],
        guide: Figure | None = None,
        site_numbers: Sequence[int] | None = None,
    ) -> None:
        self._bigraph = bigraph
        self._hues = hues
        self.page = boxes_of(bigraph, site_numbers)
        pack(self.page, guide.page if guide else None)
        self.boxes = list(self.page.walk())[1:]
        self.sheet = Sheet()
        self._router = Router()
        self._ends: dict[int, list[End]] = {}
        # A name has the same shade on both sides of a rule, and in every state.
        self._hues_of_links = {bigraph.outer[name]: hue for hue, name in enumerate(sorted(bigraph.outer))}
        self._stacks = [box for box in self.boxes if box.kind == "copies"]
        for box in self.boxes:
            self._add_box(box)
        # In a large picture, lines to the top would hide the rest. There a name is written on its link.
        is_small = len(bigraph.outer) <= _MOST_NAMES_ABOVE and self.page.size.imag <= _TALLEST_UNDER_NAMES
        self._names_above: bool = len(self.boxes) <= _MOST_BOXES_UNDER_NAMES and (
            guide._names_above if guide else is_small
        )
        self._add_links()
        if not self.sheet.shapes:
            self.sheet.shapes.append(label("caption", 0j, "nothing"))

    def _add_box(self, box: Box) -> None:
        sheet, hue = self.sheet, self._hues.get(box.control, 0)
        if box.children or box.kind == "region":
            if box.kind == "copies":
                top = Shape(box.kind, box.centre - 2 - 2j, box.size - 4 - 4j, fingerprint=box.fingerprint)
                sheet.frames += [top._replace(centre=top.centre + n * (2 + 2j)) for n in (2, 1, 0)]
            else:
                sheet.frames.append(Shape(box.kind, box.centre, box.size, "", hue, box.fingerprint))
            shape = label({"node": "title", "copies": "times"}.get(box.kind, "index"), 0j, box.text, hue)
            shape = shape._replace(centre=box.corner + complex(4 + shape.size.real / 2, TITLE_HEIGHT / 2 + 1))
        else:
            shape = Shape(box.kind, box.centre, box.size, box.text, hue, box.fingerprint)
        sheet.shapes.append(shape)
        if self.page.all_links:
            self._router.block(shape.centre, shape.size + 2 + 2j)
        for link in box.links:
            self._ends.setdefault(link, []).append(box)

    def _hue(self, link: int) -> int:
        return self._hues_of_links.setdefault(link, len(self._hues_of_links))

    def _add_names(self, names: dict[str, int], direction: complex) -> dict[int, Exit]:
        """A row above or below the boxes, with each name as near to its link as the others allow."""
        size = self.page.size
        y = -_NAME_DISTANCE if direction.imag > 0 else size.imag + _NAME_DISTANCE

        def wanted(name: str) -> float:
            ends = self._ends.get(names[name])
            return sum(position(end).real for end in ends) / len(ends) if ends else size.real + 12

        row: list[Shape] = []
        for name in sorted(names, key=lambda name: (not self._ends.get(names[name]), wanted(name), name)):
            if len(row) >= _MOST_NAMES_IN_A_ROW and not self._ends.get(names[name]):
                break
            shape = label("name", 0j, name, self._hue(names[name]))
            first_free = row[-1].centre.real + (row[-1].size.real + shape.size.real) / 2 + 6 if row else 0
            row.append(shape._replace(centre=complex(max(wanted(name), first_free), y)))
        # Crowding pushes names to the right, so the row moves back by as much on average.
        pushes = [shape.centre.real - wanted(shape.text) for shape in row if names[shape.text] in self._ends]
        shift = sum(pushes) / len(pushes) if pushes else 0
        exits = {}
        for shape in row:
            self.sheet.shapes.append(shape._replace(centre=shape.centre - shift))
            self._router.block(shape.centre - shift, shape.size)
            exits[names[shape.text]] = end = Exit(shape.centre - shift + 8 * direction, direction)
            self._ends.setdefault(names[shape.text], []).append(end)
        if len(row) < len(names):
            note = label("caption", 0j, f"… {len(names) - len(row):,} more names")
            self.sheet.shapes.append(note._replace(centre=row[-1].centre + (row[-1].size + note.size).real / 2 + 6))
        return exits

    def _add_links(self) -> None:
        bigraph = self._bigraph
        degrees = bigraph.degrees()
        above = {name: link for name, link in bigraph.outer.items() if not degrees[link]}
        if self._names_above:
            above |= {name: link for name, link in bigraph.outer.items() if link in self._ends}
        self._add_names(bigraph.inner, -1j)
        tops = self._add_names(above, 1j)
        names = {link: name for name, link in bigraph.outer.items()}
        hubs = {link: tops.get(link) or self._add_hub(link, names.get(link)) for link in self._ends}
        # Short links first: they have the fewest ways to go.
        for link in sorted(self._ends, key=lambda link: _span(self._ends[link])):
            ends, hub = self._ends[link], hubs[link]
            if len(ends) == 1 and (hub is None or hub is ends[0]):
                self._add_loose_end(link, ends[0], closed=hub is None)
                continue
            target = hub or ends[-1]
            for end in ends:
                if end is not target:
                    self._add_curve(link, self._router.connect(end, target, link), end, target)

    def _add_hub(self, link: int, name: str | None) -> Exit | None:
        """The point where the link's branches meet, unless it is a plain line."""
        ends = self._ends[link]
        around = [stack for stack in self._stacks if link in stack.all_links]
        # A link that the copies share meets outside their stack, and one that each has to itself inside.
        shared = [stack for stack in around if link not in stack.own_links]
        if name is None and not shared and len(set(ends)) == len(ends) <= 2:
            return None
        shape = label("tag", 0j, name, self._hue(link)) if name else Shape("hub", 0j, _DOT, hue=self._hue(link))
        middle = _meeting_point(ends)
        inside = next((stack for stack in reversed(around) if link in stack.own_links), None)
        room = shape.size + (0 if name else 6 + 6j)
        spot = self._router.free_spot(middle, room, shared + self._boxes_between(link), inside)
        if spot is None:
            spot = self._router.free_spot(middle, room, shared, inside)
        if spot is None:
            spot = shared[0].corner - 3 - 3j if shared else middle
        self.sheet.shapes.append(shape._replace(centre=spot))
        self._router.block(spot, shape.size if name else 0j)
        return Exit(spot, 0)

    def _boxes_between(self, link: int) -> list[Box]:
        """The children of the innermost box that holds the whole link. A hub looks best in the gaps between them."""
        box = self.page
        while link not in box.links:
            holders = [child for child in box.children if link in child.all_links]
            if len(holders) != 1 or not any(link in child.all_links for child in holders[0].children):
                break
            (box,) = holders
        return box.children

    def _add_loose_end(self, link: int, end: End, closed: bool) -> None:
        """A closed link with one end finishes in a bar. An idle outer name just stops."""
        if isinstance(end, Box):
            path = self._router.stub(end, 9, link)
        else:
            tip = end.point + 9 * end.direction
            path = (end.point, end.point, tip, tip)
        self._add_curve(link, path, end, None)
        if closed:
            tip, across = path[3], (path[3] - path[0]) * 0.45j
            self._add_curve(link, (tip - across, tip, tip, tip + across), None, None)

    def _add_curve(self, link: int, path: Path, one: End | None, other: End | None) -> None:
        self.sheet.curves.append(Curve("link", path, self._hue(link)))
        for end, point in ((one, path[0]), (other, path[3])):
            if isinstance(end, Box):
                self.sheet.shapes.append(Shape("port", point, _DOT, hue=self._hue(link)))


def _span(ends: list[End]) -> float:
    return max(abs(position(end) - position(ends[0])) for end in ends)


def _meeting_point(ends: list[End]) -> complex:
    boxes = [end for end in ends if isinstance(end, Box)]
    middle = sum(map(position, ends)) / len(ends)
    if boxes and len(set(ends)) == 1:
        return middle + 1j * (boxes[0].size.imag / 2 + 14)
    if len(boxes) == len(ends) > 2 and all(abs((box.centre - middle).imag) < 8 for box in boxes):
        # Within a row, the branches would pass behind the boxes.
        return middle + 1j * (max(box.size.imag for box in boxes) / 2 + 28)
    # A large box is met at its border, far from its centre.
    frames = [box for box in boxes if box.children]
    others = [position(end) for end in ends if not (isinstance(end, Box) and end.children)] or [middle]
    return (sum(others) + sum(frame.nearest(others[0]) for frame in frames)) / (len(others) + len(frames))
