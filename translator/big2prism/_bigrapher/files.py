"""Writes the files that BigraphER's flags ask for."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from big2prism._base import terminal
from big2prism._base.errors import InputError, counted, warn
from big2prism._base.limits import heavy_work
from big2prism._base.output import Output, require_writable
from big2prism._bigrapher.graph import Graph
from big2prism._bigrapher.tables import Tables
from big2prism._formats.rendering import render_own
from big2prism._markov.pipeline import Pipeline
from big2prism_runtime.bigraph import Bigraph

_PICTURES_PER_RUN = 50
_MOST_STATES_IN_SVG = 1_000
_TABLES = {
    "export_prism": "tra",
    "export_labels": "csl",
    "export_state_rewards": "srew",
    "export_transition_rewards": "trew",
}


class Files:
    """Imports the drawing code only for dot and svg."""

    def __init__(self, pipeline: Pipeline, options: Namespace, output: Output) -> None:
        self._pipeline = pipeline
        self._options = options
        self._output = output
        self._formats: list[str] = options.format
        self._waiting: dict[Path, str] = {}
        self.state_folder: Path | None = None
        if options.export_states is not None:
            self.state_folder = Path(options.export_states or Path(options.export_ts or "").parent)
        if "svg" in self._formats and (options.export_ts or options.export_decs or self.state_folder):
            from big2prism._drawing import graphviz

            if not graphviz.is_installed():
                warn(f"warning: {graphviz.MISSING}, so dot files are written in place of svg")
                self._formats = list(dict.fromkeys("dot" if name == "svg" else name for name in self._formats))

    def _system_path(self, format_: str) -> Path:
        path = Path(self._options.export_ts)
        return path.parent / f"{path.stem}.{format_}"

    def require_graph_writable(self) -> None:
        """Raises now what `state` and `graph` would raise after the work."""
        options, source = self._options, self._pipeline.input.source
        tables = options.export_prism or options.export_transition_rewards
        if self._pipeline.definition.markov_kind == "ma" and (tables or (options.export_ts and "txt" in self._formats)):
            cause = "PRISM's files (-p, -R, and -t as txt) cannot hold a Markov automaton"
            raise InputError(f"{cause}; big2prism MODEL.big writes it for Storm", source.name)
        paths = [vars(options)[option] or None for option in _TABLES]
        paths += [self._system_path(format_) for format_ in self._formats if options.export_ts]
        paths += [self.state_folder / f"0.{format_}" for format_ in self._formats if self.state_folder]
        require_writable(paths, source.paths)

    def _bigraph(self, folder: Path, name: str, bigraph: Bigraph) -> None:
        dot = ""
        for format_ in self._formats:
            path = folder / f"{name}.{format_}"
            if format_ in ("txt", "json"):
                self._output.write(path, render_own(f"bigrapher.bigraph.{format_}", bigraph=Tables(bigraph)))
                continue
            from big2prism._drawing.pictures import artist_of

            with heavy_work():
                dot = dot or artist_of(self._pipeline).state(bigraph, name)
            self._picture(path, dot)

    def _picture(self, path: Path, dot: str) -> None:
        if path.suffix == ".dot":
            self._output.write(path, dot)
            return
        self._waiting[path] = dot
        if len(self._waiting) == _PICTURES_PER_RUN:
            self._draw_waiting()

    def _draw_waiting(self) -> None:
        if self._waiting:
            from big2prism._drawing.graphviz import to_svg

            for path, svg in zip(self._waiting, to_svg(list(self._waiting.values())), strict=True):
                self._output.write(path, svg)
            self._waiting.clear()

    def declarations(self) -> None:
        if not self._options.export_decs:
            return
        from big2prism._drawing.pictures import artist_of

        folder, scope = Path(self._options.export_decs), self._pipeline.definition.scope
        declared = artist_of(self._pipeline).declarations
        for is_rule, name in [(False, name) for name in scope.bigraphs] + [(True, name) for name in scope.rules]:
            try:
                rule = declared.rule(name)[0] if is_rule else None
                sides = {"_lhs": rule.redex, "_rhs": rule.reactum} if rule else {"": declared.bigraph(name)[0]}
            except InputError as error:
                # Only a family that the system never uses can have a fault that nothing has reported.
                warn(f"{error.file}:{error.line}:{error.column}: warning: {name} is not written: {error.cause}")
                continue
            for side, bigraph in sides.items():
                self._bigraph(folder, name + side, bigraph)
        self._draw_waiting()

    def state(self, folder: Path, number: int, bigraph: Bigraph) -> None:
        """To be followed by `graph`."""
        terminal.status.show(f"writing state {number:,}")
        self._bigraph(folder, str(number), bigraph)

    def graph(self, graph: Graph, draw: Callable[[int], str]) -> None:
        """`draw` gives the DOT of so many states."""
        self._draw_waiting()
        options = self._options
        for_prism = graph
        if graph.states == 1 and options.export_prism:
            for_prism = replace(graph, states=2, observations=[*graph.observations] * 2)
            cause = "PRISM cannot import a single state, so the file has a second one, which is never reached"
            warn(f"{options.export_prism}: warning: {cause}")
        if graph.missing_rewards and (path := options.export_state_rewards or options.export_transition_rewards):
            names = " or ".join(graph.missing_rewards)
            warn(f"{path}: warning: a trace has the rewards in preds and actions, and not {names}")
        for option, template in _TABLES.items():
            if path := vars(options)[option]:
                self._output.write(path, render_own(f"bigrapher.{template}", graph=for_prism))
        for format_ in self._formats if options.export_ts else []:
            path = self._system_path(format_)
            if format_ in ("txt", "json"):
                template = "bigrapher.tra" if format_ == "txt" else "bigrapher.system.json"
                self._output.write(path, render_own(template, graph=graph))
                continue
            shown = min(graph.states, _MOST_STATES_IN_SVG) if format_ == "svg" else graph.states
            if shown < graph.states:
                warn(f"{path}: warning: the picture has the first {counted(shown, 'state')} only; -f dot has them all")
            self._picture(path, draw(shown))
        self._draw_waiting()


def trace_dot(caption: str, labels: Sequence[Sequence[str]], steps: Sequence[str], shown: int) -> str:
    from big2prism._drawing.lettering import marked_up

    caption += f" (the first {counted(shown, 'state')})" * (shown < len(labels))
    context = {"caption": caption, "states": labels[:shown], "steps": steps[: shown - 1], "text": marked_up}
    return "".join(render_own("bigrapher.trace.dot", **context))
