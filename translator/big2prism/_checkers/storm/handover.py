"""Builds a stormpy model in the caller's own process."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import stormpy

from big2prism._base.output import Output
from big2prism._checkers.storm.building import StormObject, concrete_builder
from big2prism._formats.caveats import check_rewards
from big2prism._formats.view import ModelView
from big2prism._formats.writer import render_format
from big2prism._language.rewards import Reward
from big2prism._markov.layout import Layout
from big2prism._markov.pipeline import Pipeline


def stormpy_model(pipeline: Pipeline, rewards: list[Reward], exact: bool) -> StormObject:
    weighted, chain, names = pipeline.weighted, pipeline.chain, pipeline.names
    view = ModelView(weighted, names, pipeline.stem, rewards)
    check_rewards(view, ["drn"])
    if weighted.parameters:
        return _parametric(view)
    layout, builder = Layout(chain), concrete_builder(exact)
    labels = {name: layout.mask(states) for name, states in zip(names.labels, chain.states_by_label, strict=True)}
    taken = np.array([names.action(choice.action) for shape in chain.shapes for choice in shape])
    actions = {action: (taken == action)[layout.choice_picks] for action in names.actions.values()}
    labels["deadlock"] = layout.mask(chain.deadlocks)
    seen = None if chain.observations is None else np.array(chain.observations, dtype=np.int64)
    entries = layout.entries(weighted)
    model = builder.model(layout.structure, entries, labels, actions, timed=layout.timed, observations=seen)
    for reward in view.rewards:
        model.add_reward_model(reward.name, builder.reward(*layout.rewards(reward._values)))
    return model


def _parametric(view: ModelView) -> StormObject:
    options = stormpy.io.DirectEncodingParserOptions()
    options.build_choice_labeling = bool(view.actions)
    with tempfile.TemporaryDirectory(prefix="big2prism-") as folder:
        with Output() as output:
            output.write(Path(folder, "model.drn"), next(render_format("drn", view))[2])
        model = stormpy.build_model_from_drn[stormpy.RationalFunction](output.paths[0], options=options)
    for label in view.label_names:
        if not model.labeling.contains_label(label):
            model.labeling.add_label(label)
    return model
