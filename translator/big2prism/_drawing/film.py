"""The states of the stepper on one page of cells, so that a move changes only what the rule changes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from big2prism._drawing.boxes import MOST_BOXES, TEXT_SIZE, Box, boxes_of
from big2prism._drawing.figure import Figure, Scene
from big2prism._drawing.lettering import width
from big2prism._drawing.pairing import may_replace, pair_up
from big2prism._markov.chain import Chain
from big2prism_runtime.bigraph import Bigraph

# Boxes that may be paired to give states further shots, and that may be shown unless a number of states is asked for.
_MOST_RETAKEN = 40_000
_MOST_SHOWN = 100_000
_ATTEMPTS = 6
# So many things that come and go in one box, such as Agent(1) and Agent(2), each have a cell to themselves.
_MOST_OWN_CELLS = 4


@dataclass(eq=False)
class Shot:
    """One way to show a state. A state has several where the way to it matters, as when either of two twins moved."""

    state: int
    cells: dict[Box, Box]
    # What each cell shows, and the cells that each link joins.
    contents: frozenset[tuple[object, ...]]
    # For each successor on the page, the shot that follows this one best.
    onward: dict[int, int] = field(default_factory=dict)


class Film:
    """Shot s shows state s, and the further shots follow those."""

    def __init__(
        self, chain: Chain, states: int, bounded: bool, links_as_text: bool, report: Callable[[int], None]
    ) -> None:
        """If `bounded`, it has fewer states where they are large."""
        self._chain = chain
        self._root = Box("page", "")
        self._shown = 0
        self._first_texts: dict[Box, str] = {}
        self._bigraphs: list[Bigraph] = []
        self._pages: list[Box] = []
        # The controls of which one box holds several, with different arguments.
        self._sociable: set[str] = set()
        boxes = 0
        while len(self._pages) < states and not (bounded and boxes > _MOST_SHOWN):
            self._bigraphs.append(chain.space.bigraph(len(self._pages)))
            self._pages.append(page := boxes_of(self._bigraphs[-1], links_as_text=links_as_text))
            for box in page.walk():
                boxes += 1
                texts: dict[str, str] = {}
                self._sociable.update(c.control for c in box.children if texts.setdefault(c.control, c.text) != c.text)
        self.shots: list[Shot] = []
        sources: dict[int, int] = {}
        for state in range(len(self._pages)):
            if bounded and len(self._first_texts) > 2 * MOST_BOXES:
                break
            report(state)
            self._keep(self._shoot(state, self.shots[sources[state]] if state else None))
            for target in chain.successors(state):
                sources.setdefault(target, state)
        self.states = len(self.shots)
        self._link_shots()

    def _shoot(self, state: int, before: Shot | None, attempt: int = 0) -> Shot:
        page = self._pages[state]
        pairs = pair_up(page, self._pages[before.state], attempt) if before else {}
        cells = {page: self._root}
        for box in page.walk():
            cells |= {child: before.cells[pairs[child]] for child in box.children if before and child in pairs}
            for child in box.children:
                if child not in cells:
                    cells[child] = self._vacancy(cells[box], child, {cells.get(other) for other in box.children})
        ends: dict[int, list[int]] = {}
        for box, cell in cells.items():
            for link in box.links:
                ends.setdefault(link, []).append(id(cell))
        contents = [(cell, box.text, *box.names) for box, cell in cells.items()]
        return Shot(state, cells, frozenset([*contents, *(tuple(sorted(joined)) for joined in ends.values())]))

    def _vacancy(self, parent: Box, box: Box, taken: set[Box | None]) -> Box:
        free = [cell for cell in parent.children if cell not in taken and may_replace(box, cell)]
        if own := [cell for cell in free if self._first_texts[cell] == box.text]:
            return own[0]
        if free and (box.kind != "node" or box.control not in self._sociable or len(free) >= _MOST_OWN_CELLS):
            return max(free, key=lambda cell: cell.control == box.control)
        parent.children.append(cell := Box(box.kind, box.text, control=box.control, names=box.names))
        self._first_texts[cell] = box.text
        return cell

    def _keep(self, shot: Shot) -> None:
        """Makes the cells large enough for it."""
        for box, cell in shot.cells.items():
            if box.text != cell.text and width(box.text, TEXT_SIZE) > width(cell.text, TEXT_SIZE):
                cell.text = box.text
            if len(box.links) > len(cell.links):
                cell.links = [link + MOST_BOXES * self._shown for link in box.links]
        self._shown += len(shot.cells)
        self.shots.append(shot)

    def _link_shots(self) -> None:
        of_state = [[state] for state in range(self.states)]
        allowance = _MOST_RETAKEN
        for shot in self.shots:

            def change(other: Shot, shot: Shot = shot) -> int:
                return len(shot.contents ^ other.contents)

            for target in [target for target in self._chain.successors(shot.state) if target < self.states]:
                best = min(of_state[target], key=lambda number: change(self.shots[number]))
                for attempt in range(_ATTEMPTS if self._pages[target].has_closed_links else 1):
                    # One box for another is the least change that there is.
                    if allowance < 0 or change(self.shots[best]) <= 2:
                        break
                    allowance -= len(shot.cells)
                    if change(retake := self._shoot(target, shot, attempt)) < change(self.shots[best]):
                        of_state[target].append(best := len(self.shots))
                        self._keep(retake)
                shot.onward[target] = best

    def figure(self, hues: Mapping[str, int], guide: Figure) -> Figure:
        """With a sheet for each shot."""
        scenes = [Scene(self._bigraphs[s.state], {cell: box for box, cell in s.cells.items()}) for s in self.shots]
        return Figure(self._root, scenes, hues, guide)
