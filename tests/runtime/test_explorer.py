"""Exploring a part of a state space, in any order."""

from random import Random

import pytest

from big2prism_runtime.system import LimitError
from runtime.exploring import Run, model

PAIRS = model("par(3, /x (L{x} | L{x})) | X", "L{x} -[1.0]-> K{x}", "X -[1.0]-> Y", predicate="K{x} | K{x}")


def quiet(expanded, known):
    pass


def tables(space):
    return space.starts, space.targets, space.shape_of, space.shapes, space.firings, space.labels_of, space.label_sets


def test_a_run_that_is_resumed_numbers_the_states_as_one_that_is_not():
    explorer = Run(PAIRS, until=4).explorer
    early = explorer.snapshot()
    assert early.frontier == list(range(4, explorer.known)) != []
    assert [early.successors(state) for state in early.frontier] == [[state] for state in early.frontier]
    explorer.run(quiet)
    assert tables(explorer.snapshot()) == tables(Run(PAIRS).space)
    assert len(early.shape_of) == len(early.states) < explorer.known


@pytest.mark.parametrize("seed", range(3))
def test_any_order_gives_the_same_chain(seed):
    whole, run, random = Run(PAIRS), Run(PAIRS, until=0), Random(seed)
    explorer = run.explorer
    while waiting := explorer.snapshot().frontier:
        assert waiting == [state for state in range(explorer.known) if not explorer.is_expanded(state)]
        state = random.choice(waiting)
        labels, (shape, successors) = explorer.labels(state), explorer.expand(state)
        space = explorer.snapshot()
        assert (space.shape_of[state], space.successors(state)) == (shape, successors)
        assert space.label_sets[space.labels_of[state]] == labels
    run.space, run.known = explorer.snapshot(), explorer.known
    assert run.chain(whole.states()) == whole.chain(whole.states())


def test_the_state_limit_leaves_the_explorer_usable():
    run = Run(PAIRS, limits=(6, 99, 99))
    explorer, stuck = run.explorer, run.expanded
    assert (run.stopped, explorer.known) == ("states", 6)
    for _ in range(2):
        with pytest.raises(LimitError):
            explorer.expand(stuck)
    space, whole = explorer.snapshot(), Run(PAIRS).space
    assert space.frontier == list(range(stuck, 6))
    assert all(space.successors(state) == whole.successors(state) for state in range(stuck))
