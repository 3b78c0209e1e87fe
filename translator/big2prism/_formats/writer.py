"""Writes the files of the chosen formats."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from big2prism._base.errors import InputError, warn
from big2prism._base.output import AnyPath, Output
from big2prism._formats.commands import deadlock_label, prism_commands, prism_rewards
from big2prism._formats.conditions import state_test
from big2prism._formats.formats import Exporter, find_exporter, template_exporter
from big2prism._formats.rendering import Template
from big2prism._formats.view import ModelView
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.rewards import carried_rewards

Rendered = Iterator[tuple[str, int | None, Iterator[str]]]


def _render(exporter: Exporter, model: ModelView, template: Callable[[AnyPath], Template]) -> Rendered:
    context = {
        "model": model,
        "state_test": state_test,
        "_deadlock_label": partial(deadlock_label, model),
        "_commands": partial(prism_commands, model),
        "_reward_items": partial(prism_rewards, model),
    }
    for suffix, path in exporter.files.items():
        yield suffix, None, template(path).render(**context)
    for suffix, path in exporter.reward_files.items():
        for reward in model.rewards:
            yield suffix, reward.number, template(path).render(reward=reward, **context)


def render_format(name: str, model: ModelView) -> Rendered:
    """Each file's suffix, the number of its reward structure if it has one, and its text."""
    return _render(find_exporter(name), model, Template)


class Export:
    """Checks the request when made, and explores only in `write`."""

    def __init__(
        self,
        pipeline: Pipeline,
        directory: AnyPath,
        formats: Sequence[str] | None = None,
        rewards: Sequence[str] = (),
        templates: Sequence[AnyPath] = (),
    ) -> None:
        self.pipeline = pipeline
        self._directory = Path(directory)
        symbols = pipeline.definition.symbols
        if formats is None:
            formats = [] if templates else ["prism", "drn"] if symbols else ["explicit", "prism"]
        self.formats = list(dict.fromkeys(formats))
        self._exporters = [find_exporter(name) for name in self.formats]
        for name, exporter in zip(self.formats, self._exporters, strict=True):
            if symbols and not exporter.parametric:
                raise InputError(
                    f"the format {name} cannot hold the symbolic weight {symbols[0]}; "
                    f"use prism, drn or jani, or give it a value with -c {symbols[0]}=...",
                    pipeline.input.source.name,
                )
        self._exporters += [template_exporter(template) for template in templates]
        paths = [path for e in self._exporters for path in (*e.files.values(), *e.reward_files.values())]
        self._templates = {path: Template(path) for path in paths}
        self.inputs = [pipeline.input.source.path, *paths]
        self.rewards = carried_rewards(pipeline.definition, pipeline.names, rewards)
        self.has_templates = bool(templates)

    def path(self, suffix: str, reward: int = 0) -> Path:
        return self._directory / f"{self.pipeline.stem}{f'.{self.rewards[reward].name}' if reward else ''}{suffix}"

    def write(self, output: Output) -> dict[Path, Path]:
        """Returns the draft of each file."""
        model = ModelView(self.pipeline.weighted, self.pipeline.names, self.pipeline.stem, self.rewards)
        drafts = {}
        for exporter in self._exporters:
            for suffix, reward, content in _render(exporter, model, self._templates.__getitem__):
                path = self.path(suffix, reward or 0)
                drafts[path] = output.write(path, content)
        if "prism" in self.formats and (label := deadlock_label(model)):
            cause = "a deadlock earns a reward, which Storm would drop unless its loop is written out"
            warn(f'{self.path(".prism")}: warning: in this file, ask for "{label}" and not "deadlock": {cause}')
        for stale in self._stale_reward_files():
            output.remove(stale)
        return drafts

    def _stale_reward_files(self) -> list[Path]:
        """Our files for rewards that an earlier run carried. They number the states of that run."""
        pattern = re.compile(re.escape(self.pipeline.stem) + r"\.(\w+)(\.storm|)\.[st]rew")
        stale = []
        with suppress(OSError):
            for path in self._directory.iterdir():
                match = pattern.fullmatch(path.name)
                if not match or match[1] == "storm" or ("storm" if match[2] else "explicit") not in self.formats:
                    continue
                # These would be the declared rewards of a model called STEM.NAME.
                if path.with_suffix(".tra").exists():
                    continue
                with open(path, "rb") as stream:
                    if match[2] or stream.readline(1000) == f'# Reward structure "{match[1]}"\n'.encode():
                        stale.append(path)
        return stale

    def _prism_arguments(self) -> list[str] | None:
        """What makes PRISM load the result. Each file is named, so that it picks up no others."""

        def file(suffix: str, reward: int = 0) -> str:
            text = str(self.path(suffix, reward))
            return f"./{text}" if text.startswith("-") else text

        if "explicit" in self.formats:
            words = ["-importtrans", file(".tra"), "-importlabels", file(".lab")]
            for reward in range(len(self.rewards)):
                words += ["-importstaterewards", file(".srew", reward), "-importtransrewards", file(".trew", reward)]
            return [*words, f"-{self.pipeline.definition.markov_kind}", "-ex"]
        if "prism" not in self.formats:
            return None
        values = ",".join(f"{name}=VALUE" for name in self.pipeline.names.parameters.values())
        return [file(".prism"), "-ex", *(["-const", values] if values else [])]

    def prism_command(self) -> str | None:
        arguments = self._prism_arguments()
        return None if arguments is None else shlex.join(["prism", *arguments])
