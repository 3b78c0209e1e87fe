"""One self-contained page with the rules, the initial state and a stepper."""

from __future__ import annotations

import json
import zlib
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from big2prism._base.source import printable
from big2prism._drawing import graphviz
from big2prism._drawing.declarations import heading
from big2prism._drawing.excerpt import Excerpt, Move
from big2prism._drawing.picture import Picture, render_all
from big2prism._drawing.pictures import artist_of, initial_picture, rule_pictures
from big2prism._drawing.sheet import merged
from big2prism._drawing.transitions import readable_size, transition_dot
from big2prism._formats.rendering import render_own
from big2prism._language.printer import term_text
from big2prism._markov.pipeline import Pipeline

DEFAULT_STATES = 1_000


class Advice(NamedTuple):
    """For each state, the property's value, and the position of its best choice if it has several."""

    property: str
    states: Sequence[tuple[float, int | None]]


def render_page(
    pipeline: Pipeline, excerpt: Excerpt, states: int | None, advice: Advice | None, report: Callable[[int], None]
) -> Iterator[str]:
    """Without Graphviz, states and rules are shown as they are written in a model."""
    definition, artist, drawn = pipeline.definition, artist_of(pipeline), graphviz.is_installed()
    count = min(states or DEFAULT_STATES, excerpt.size)
    film, sheets = artist.film(excerpt.chain, count, states is None, report)
    # Graphviz paints each distinct shape once, and the page picks those of a shot.
    all_shapes, parts = merged(sheets)
    rules = rule_pictures(pipeline)
    overview = Picture("the transition system", lambda: transition_dot(excerpt, readable_size(excerpt), pipeline.stem))
    pictures = [initial_picture(pipeline), overview, Picture("the states", all_shapes.dot), *rules.values()]
    initial, transitions, shapes, *rule_svgs = render_all(pictures) if drawn else [""] * len(pictures)
    numbers = {name: number for number, name in enumerate(rules)}

    def move_data(move: Move) -> list[object]:
        return [move.target, move.value, [[numbers[name], text, str(count)] for name, text, count in move.rules]]

    state_data = [
        {
            "term": excerpt.chain.term(state),
            "labels": excerpt.labels(state),
            "choices": [[action, unit, list(map(move_data, moves))] for action, unit, moves in excerpt.choices(state)],
            "advice": advice and [f"{advice.states[state][0]:.6g}", advice.states[state][1]],
        }
        for state in range(film.states)
    ]
    shots = [{"state": s.state, "parts": own, "onward": s.onward} for s, own in zip(film.shots, parts, strict=True)]
    data = json.dumps({"states": state_data, "shots": shots, "shapes": shapes}, separators=(",", ":"))
    return render_own(
        "stepper.html",
        stem=printable(pipeline.stem),
        kind=definition.model_kind.upper(),
        property=advice.property if advice else "",
        settles=any(rule_class.instantaneous for rule_class in definition.syntax.classes),
        extent=excerpt.extent(film.states),
        whole=excerpt.is_whole(film.states),
        obstacle=excerpt.obstacle,
        initial=initial,
        initial_term="" if drawn else term_text(definition.system.initial, definition.scope.controls),
        transitions=transitions,
        rules=[
            (heading(name, definition.scope.rules[name].formals), svg, artist.declarations.source_text(name))
            for name, svg in zip(rules, rule_svgs, strict=True)
        ],
        states=film.states,
        data=b64encode(zlib.compress(data.encode())).decode(),
    )
