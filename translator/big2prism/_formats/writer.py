"""Writes the files of the chosen formats."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path

from big2prism._base import terminal
from big2prism._base.output import AnyPath, Output, require_writable
from big2prism._formats.caveats import check_program, check_rewards
from big2prism._formats.commands import Program
from big2prism._formats.conditions import state_test
from big2prism._formats.formats import BUILT_IN, Exporter, file_kind, find_exporter, require_fit, template_exporter
from big2prism._formats.records import Files
from big2prism._formats.rendering import Template
from big2prism._formats.view import ModelView
from big2prism._markov.names import STATE_VARIABLE
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.rewards import carried_rewards

# Without this file, PRISM gives the variable of a single state a range that it then rejects.
_SINGLE_STATE = f"({STATE_VARIABLE})\n0:(0)\n"

Rendered = Iterator[tuple[str, int | None, bytes | Iterable[str]]]


def _render(exporter: Exporter, model: ModelView, template: Callable[[AnyPath], Template]) -> Rendered:
    context = {"model": model, "state_test": state_test, "_program": partial(Program, model)}
    for suffix, path in exporter.files.items():
        yield suffix, None, template(path).render(**context)
    if exporter is BUILT_IN["explicit"] and model.state_count == 1:
        yield ".sta", None, [_SINGLE_STATE]
    if exporter is BUILT_IN["umb"]:
        from big2prism._formats.umb import umb_file

        yield ".umb", None, umb_file(model)
    for suffix, path in exporter.reward_files.items():
        for reward in model.rewards:
            yield suffix, reward.number, template(path).render(reward=reward, **context)


def render_format(name: str, model: ModelView) -> Rendered:
    """Each file's suffix, the number of its reward structure if it has one, and its content."""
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
        definition = pipeline.definition
        self._kind = file_kind(definition)
        if formats is None:
            usual = ["prism", "drn"] if definition.symbols or self._kind == "ma" else ["explicit", "prism"]
            formats = [] if templates else usual
        self.formats = {name: find_exporter(name) for name in formats}
        for name, exporter in self.formats.items():
            require_fit(name, exporter, definition)
        self._exporters = [*self.formats.values(), *map(template_exporter, templates)]
        paths = [path for e in self._exporters for path in (*e.files.values(), *e.reward_files.values())]
        self._templates = {path: Template(path) for path in paths}
        self.inputs = [*pipeline.input.source.paths, *paths]
        self.rewards = carried_rewards(definition, pipeline.names, rewards)
        self.has_templates = bool(templates)
        require_writable([path for e in self._exporters for path in self._foreseen(e)], self.inputs)

    def path(self, suffix: str, reward: int = 0) -> Path:
        return self._directory / f"{self.pipeline.stem}{f'.{self.rewards[reward].name}' if reward else ''}{suffix}"

    def _foreseen(self, exporter: Exporter) -> list[Path]:
        paths = [self.path(suffix) for suffix in ([".umb"] if exporter is BUILT_IN["umb"] else exporter.files)]
        return paths + [self.path(suffix, n) for suffix in exporter.reward_files for n in range(len(self.rewards))]

    @cached_property
    def model(self) -> ModelView:
        return ModelView(self.pipeline.weighted, self.pipeline.names, self.pipeline.stem, self.rewards)

    def write(self, output: Output) -> dict[str, Files]:
        """Returns the drafts of each format."""
        check_rewards(self.model, self.formats)
        drafts = []
        for exporter in self._exporters:
            drafts.append(files := Files({}, {reward.name: {} for reward in self.rewards}))
            for suffix, reward, content in _render(exporter, self.model, self._templates.__getitem__):
                terminal.status.show(f"writing {self.path(suffix, reward or 0)}")
                group = files.model if reward is None else files.rewards[self.rewards[reward].name]
                group[suffix] = str(output.write(self.path(suffix, reward or 0), content))
        if "prism" in self.formats:
            check_program(Program(self.model), str(self.path(".prism")))
        for stale in self._stale_files():
            output.remove(stale)
        return dict(zip(self.formats, drafts, strict=False))

    def main_path(self, name: str) -> Path:
        return self._foreseen(self.formats[name])[0]

    def _stale_files(self) -> list[Path]:
        """Our files that only an earlier run had. They number the states of that run."""
        pattern = re.compile(re.escape(self.pipeline.stem) + r"\.(\w+)(\.storm|)\.[st]rew")
        stale = []
        with suppress(OSError):
            states = self.path(".sta")
            if "explicit" in self.formats and states.is_file() and states.read_bytes() == _SINGLE_STATE.encode():
                stale.append(states)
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

        if self._kind == "ma":
            return None
        if "umb" in self.formats:
            return ["-importmodel", file(".umb"), "-ex"]
        if "explicit" in self.formats:
            words = ["-importtrans", file(".tra"), "-importlabels", file(".lab")]
            words += ["-importstates", file(".sta")] * (self.model.state_count == 1)
            for reward in range(len(self.rewards)):
                words += ["-importstaterewards", file(".srew", reward), "-importtransrewards", file(".trew", reward)]
            return [*words, *[f"-{self._kind}"] * (self._kind != "pomdp"), "-ex"]
        if "prism" not in self.formats:
            return None
        values = ",".join(f"{name}=VALUE" for name in self.pipeline.names.parameters.values())
        return [file(".prism"), "-ex", *(["-const", values] if values else [])]

    def prism_command(self) -> str | None:
        arguments = self._prism_arguments()
        return None if arguments is None else shlex.join(["prism", *arguments])
