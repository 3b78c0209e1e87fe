"""A move of the stepper changes what the rule changes, and nothing else."""

import pytest

import big2prism
from big2prism._drawing.pictures import artist_of
from big2prism._regression.studies import FOLDER
from drawing.reading import ROOMS, SENSORS, pipeline_of, read_state, wiring_faults
from runtime.exploring import naive_state
from runtime.naive import States

BINDING = """
atomic ctrl E = 1; atomic ctrl S = 1; ctrl Box = 0;
react bind = /x /y (E{x} | S{y}) -[1]-> /x (E{x} | S{x}); react part = /x (E{x} | S{x}) -[1]-> /x /y (E{x} | S{y});
big start = par(2, Box.(par(2, /x E{x}) | par(3, /x S{x})));
begin sbrs init start; rules = [{bind, part}]; end
"""


def film_of(pipeline):
    return artist_of(pipeline).film(pipeline.chain, pipeline.chain.size, False, lambda state: None)


def changes(pipeline):
    """For each move from each shot, the boxes that go and those that come."""
    film, sheets = film_of(pipeline)
    boxes = [{shape for shape in sheet.frames + sheet.shapes if shape.cell} for sheet in sheets]
    for number, shot in enumerate(film.shots):
        assert {state: film.shots[next_].state for state, next_ in shot.onward.items()} == {
            state: state for state in pipeline.chain.successors(shot.state)
        }
        yield from ((boxes[number] - boxes[other], boxes[other] - boxes[number]) for other in shot.onward.values())


@pytest.mark.parametrize("closed", [0, 1])
def test_one_host_changes_even_where_mirror_images_are_one_state(closed):
    pipeline = big2prism.load(FOLDER / "virus" / "grid.big", {"rows": 2, "cols": 3, "closed": closed})._pipeline
    assert {(len(gone), len(new)) for gone, new in changes(pipeline)} == {(0, 0), (1, 1)}


@pytest.mark.parametrize(
    ("text", "most"), [(ROOMS, 1), (SENSORS, 1), (BINDING, 0)], ids=["rooms", "sensors", "binding"]
)
def test_only_what_the_rule_touches_moves(text, most):
    assert max(max(len(gone), len(new)) for gone, new in changes(pipeline_of(text))) == most


@pytest.mark.parametrize("text", [SENSORS, BINDING], ids=["sensors", "binding"])
def test_each_shot_shows_its_state(text):
    pipeline = pipeline_of(text)
    film, sheets = film_of(pipeline)
    for shot, sheet in list(zip(film.shots, sheets, strict=True))[:40]:
        dot = sheet.dot()
        assert States([naive_state(pipeline.chain.space.bigraph(shot.state))]).like(read_state(dot)) == {0}
        assert wiring_faults(dot) == []
