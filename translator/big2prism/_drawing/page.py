"""One self-contained page with the rules, the initial state and a stepper."""

from __future__ import annotations

import zlib
from base64 import b64encode
from collections.abc import Callable, Iterator

from big2prism._base.source import printable
from big2prism._drawing import graphviz
from big2prism._drawing.declarations import heading
from big2prism._drawing.excerpt import Excerpt, Move
from big2prism._drawing.picture import Picture, render_all
from big2prism._drawing.pictures import artist_of, initial_picture, picture_of, rule_pictures
from big2prism._drawing.transitions import readable_size, transition_dot
from big2prism._formats.rendering import render_own
from big2prism._language.printer import term_text
from big2prism._markov.pipeline import Pipeline

DEFAULT_STATES = 1_000
# By default the page stops taking states once their DOT and their moves come to this, or twice this
# if that may give it the whole state space.
_MOST_CHARACTERS = 7_500_000
_CHARACTERS_PER_MOVE = 200

_VALUES = {"dtmc": "probability", "ctmc": "rate", "mdp": "probability"}


def render_page(
    pipeline: Pipeline, excerpt: Excerpt, states: int | None, report: Callable[[int], None]
) -> Iterator[str]:
    """Without Graphviz, states and rules are shown as they are written in a model."""
    definition, artist, drawn = pipeline.definition, artist_of(pipeline), graphviz.is_installed()
    rules = rule_pictures(pipeline)
    overview = Picture("the transition system", lambda: transition_dot(excerpt, readable_size(excerpt), pipeline.stem))
    fixed = [initial_picture(pipeline), overview, *rules.values()]
    initial, transitions, *rule_svgs = render_all(fixed) if drawn else [""] * len(fixed)
    pictures = _state_pictures(pipeline, excerpt, states, report)
    bodies = [_packed(svg) for svg in render_all(pictures)] if drawn else ["" for _ in pictures]
    numbers = {name: number for number, name in enumerate(rules)}

    def move_data(move: Move) -> list[object]:
        return [move.target, move.value, [[numbers[name], text, str(count)] for name, text, count in move.rules]]

    data = [
        {
            "picture": body,
            "term": _packed(excerpt.chain.term(state)),
            "labels": excerpt.labels(state),
            "choices": [[action, list(map(move_data, moves))] for action, moves in excerpt.choices(state)],
        }
        for state, body in enumerate(bodies)
    ]
    return render_own(
        "stepper.html",
        stem=printable(pipeline.stem),
        kind=definition.markov_kind.upper(),
        value="" if definition.kind == "brs" else _VALUES[definition.markov_kind],
        settles=any(rule_class.instantaneous for rule_class in definition.syntax.classes),
        extent=excerpt.extent(len(data)),
        whole=excerpt.is_whole(len(data)),
        obstacle=excerpt.obstacle,
        initial=initial,
        initial_term="" if drawn else term_text(definition.system.initial, definition.scope.controls),
        transitions=transitions,
        rules=[
            (heading(name, definition.scope.rules[name].formals), svg, artist.declarations.source_text(name))
            for name, svg in zip(rules, rule_svgs, strict=True)
        ],
        states=data,
    )


def _state_pictures(
    pipeline: Pipeline, excerpt: Excerpt, states: int | None, report: Callable[[int], None]
) -> Iterator[Picture]:
    count = min(states or DEFAULT_STATES, excerpt.size)
    room = _MOST_CHARACTERS * (2 if excerpt.is_whole(count) else 1)
    for state in range(count):
        report(state)
        yield (picture := picture_of(pipeline, excerpt.chain.space.bigraph(state), ""))
        if states is None:
            room -= len(picture.dot) + _CHARACTERS_PER_MOVE * len(excerpt.chain.successors(state))
            if room < 0:
                return


def _packed(text: str) -> str:
    """The page unpacks a state when it is shown."""
    return b64encode(zlib.compress(text.encode(errors="replace"))).decode()
