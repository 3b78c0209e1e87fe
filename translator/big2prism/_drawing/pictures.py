"""The pictures of a model. None is drawn before it is asked for its DOT or SVG."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

from big2prism._base.errors import InputError, counted
from big2prism._drawing.artist import Artist
from big2prism._drawing.excerpt import Excerpt
from big2prism._drawing.picture import Picture
from big2prism._drawing.transitions import DEFAULT_STATES, readable_size, transition_dot
from big2prism._markov.pipeline import Pipeline

_artists: WeakKeyDictionary[Pipeline, Artist] = WeakKeyDictionary()


def artist_of(pipeline: Pipeline) -> Artist:
    if pipeline not in _artists:
        _artists[pipeline] = Artist(pipeline.definition)
    return _artists[pipeline]


def bigraph_pictures(pipeline: Pipeline) -> dict[str, Picture]:
    draw = artist_of(pipeline).bigraph
    return {name: Picture(f"the bigraph {name}", partial(draw, name)) for name in pipeline.definition.scope.bigraphs}


def rule_pictures(pipeline: Pipeline) -> dict[str, Picture]:
    draw = artist_of(pipeline).rule
    return {name: Picture(f"the rule {name}", partial(draw, name)) for name in pipeline.definition.scope.rules}


def initial_picture(pipeline: Pipeline) -> Picture:
    """As the model declares it. State 0 is what instantaneous rules make of this."""
    return Picture("the initial state", artist_of(pipeline).initial)


def state_picture(pipeline: Pipeline, state: int) -> Picture:
    """The model is explored only as far as this state."""

    def draw() -> str:
        excerpt = Excerpt(pipeline, state + 1)
        if state >= excerpt.size:
            raise InputError(f"there is no state {state} among the {counted(excerpt.size, 'state')}, numbered from 0")
        return artist_of(pipeline).state(excerpt.chain.space.bigraph(state), f"state {state}")

    if state < 0:
        raise InputError(f"there is no state {state}: states are numbered from 0")
    return Picture(f"state {state}", draw)


def transition_picture(pipeline: Pipeline, states: int | None = None) -> Picture:
    """The first `states` states, or by default as many as stay readable. The picture says if that is not all."""
    return excerpt_picture(pipeline, lambda: Excerpt(pipeline, states or DEFAULT_STATES), states)


def excerpt_picture(pipeline: Pipeline, explore: Callable[[], Excerpt], states: int | None) -> Picture:
    def draw() -> str:
        excerpt = explore()
        return transition_dot(excerpt, min(states, excerpt.size) if states else readable_size(excerpt), pipeline.stem)

    return Picture("the transition system", draw)
