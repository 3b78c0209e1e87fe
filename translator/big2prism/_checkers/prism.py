"""Puts questions to an installed PRISM, all in one run where it can, since it is slow to start."""

from __future__ import annotations

import math
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from fractions import Fraction
from pathlib import Path

import numpy as np

from big2prism._base.errors import CheckerError
from big2prism._base.output import Output
from big2prism._base.source import describe
from big2prism._checkers.questions import Answer, NoExactValueError, Question, Rewards, Watch
from big2prism._formats.view import Label, ModelView
from big2prism._formats.writer import render_format
from big2prism._jobs.child import Deadline
from big2prism._jobs.programs import finish
from big2prism._language.rewards import Reward
from big2prism._markov.layout import Layout
from big2prism._markov.names import BUILT_IN_LABELS, Names
from big2prism._markov.sparse import Numbers, Structure, Vector
from big2prism._markov.weighted import Weighted

_ITERATION = ["-ex", "-epsilon", "1e-9", "-maxiters", "100000000"]
_MOST_STEPS = 2**31 - 1
_USE_STORM = "; leave out --engine, and Storm answers"


def find_prism() -> str:
    path = shutil.which("prism")
    if path is None:
        raise CheckerError("PRISM is not installed: there is no prism on the PATH. Without --engine, Storm answers")
    return path


class _QuestionView(ModelView):
    """The model, with the questions' sets of states for its labels. In a property, PRISM is slow on a long set."""

    def __init__(self, model: Weighted, questions: Sequence[Question], rewards: list[Reward]) -> None:
        super().__init__(model, Names(model.chain.definition), "m", rewards)
        masks = {mask.tobytes(): mask for question in questions for mask in question.labels.values()}
        self._name_of = {key: f"set{number}" for number, key in enumerate(masks)}
        self.label_names = [*BUILT_IN_LABELS, *self._name_of.values()]
        sets = [[0], self.deadlocks, *(np.flatnonzero(mask).tolist() for mask in masks.values())]
        self.labels = [Label(name, states) for name, states in zip(self.label_names, sets, strict=True)]

    def labelled_states(self) -> Iterator[tuple[int, list[int]]]:
        numbers: dict[int, list[int]] = {}
        for number, label in enumerate(self.labels):
            for state in label.states:
                numbers.setdefault(state, []).append(number)
        return iter(sorted(numbers.items()))

    def property_line(self, question: Question) -> str:
        body = re.sub(r'"(\w+)"', lambda name: f'"{self._name_of[question.labels[name[1]].tobytes()]}"', question.body)
        text = question._replace(body=body).text()
        return f"filter(printall, {text});\n" if question.everywhere else f"{text};\n"


def _require_ability(question: Question, model: Weighted, rewards: Mapping[str, Reward]) -> None:
    """Says in our words what PRISM 4.10 would fail on."""
    if question.exact and not (question.is_long_run or question.is_reachability):
        raise NoExactValueError(f"PRISM has no exact values for bounds, X, C or nested paths{_USE_STORM}")
    earned = model.reward(rewards[question.reward]) if question.reward else None
    gaps = {
        "the long run of an MDP": question.is_long_run and question.direction,
        "the least total reward, Rmin [ C ]": question.body == "C" and question.direction == "min",
        "negative rewards": earned and min(*earned.by_state, *map(min, earned.by_shape)) < 0,
        f"more than {_MOST_STEPS:,} steps": model.chain.kind != "ctmc"
        and question.span
        and question.span.upper > _MOST_STEPS,
    }
    for gap in (gap for gap, applies in gaps.items() if applies):
        raise CheckerError(f"PRISM does not handle {gap}{_USE_STORM}")


def _with_slow_loops(model: Weighted) -> Weighted:
    """PRISM's work on a time bound grows with the greatest rate, even that of a deadlock's idle loop."""
    shapes = list(zip(model.chain.shapes, model.rows, strict=True))
    slowest = min([model.one, *(sum(rows[0]) for choices, rows in shapes if choices[0].firings[0])])
    slowed = copy(model)
    slowed.rows = [rows if choices[0].firings[0] else ((slowest,),) for choices, rows in shapes]
    return slowed


class PrismEngine:
    def __init__(self, deadline: Deadline) -> None:
        self._program = find_prism()
        self.deadline = deadline
        self.watch = Watch(deadline)

    def close(self) -> None:
        """Nothing outlives a question."""

    def gains_from_company(self, bounded: bool) -> bool:
        return True

    def answer_on(
        self, structure: Structure, entries: Numbers, question: Question, rewards: Rewards | None = None
    ) -> Answer:
        raise CheckerError(f"PRISM is not asked this{_USE_STORM}")

    def answers(
        self, layout: Layout, model: Weighted, questions: Sequence[Question], rewards: Mapping[str, Reward]
    ) -> list[Answer]:
        exact = questions[0].exact
        for question in questions:
            _require_ability(question, model, rewards)
        model = _with_slow_loops(model) if model.chain.kind == "ctmc" else model
        view = _QuestionView(model, questions, list(rewards.values()))
        with tempfile.TemporaryDirectory(prefix="big2prism-") as folder:
            with Output() as output:
                for suffix, reward, content in render_format("prism" if exact else "explicit", view):
                    output.write(Path(folder, f"m{'' if reward is None else reward + 1}{suffix}"), content)
                output.write(Path(folder, "m.props"), [view.property_line(question) for question in questions])
            arguments = ["m.prism", "-exact"] if exact else ["-importmodel", "m.all", f"-{view.kind}", *_ITERATION]
            log = self._run([*arguments, "m.props"], folder)
        reports = log.split("\nModel checking:")[1:]
        failure = re.search(r"^(?:Error|Exception).*", log, re.MULTILINE)
        if failure or len(reports) != len(questions):
            raise CheckerError(f"PRISM failed: {(failure[0] if failure else log.strip()[-300:])[:500]}")
        return [Answer(_values(report, q, view.state_count)) for report, q in zip(reports, questions, strict=True)]

    def _run(self, arguments: list[str], folder: str) -> str:
        seconds = self.deadline.remaining()
        try:
            process = subprocess.Popen(
                [self._program, *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise CheckerError(f"PRISM does not start: {describe(error)}") from None
        try:
            return finish(process, seconds)[0].decode(errors="replace")
        except subprocess.TimeoutExpired:
            raise self.deadline.error() from None


def _values(report: str, question: Question, size: int) -> Vector:
    pattern = r"^\d+:\((\d+)\)=(\S+)" if question.everywhere else r"^Result(): (\S+)"
    found = {int(state or 0): text for state, text in re.findall(pattern, report, re.MULTILINE)}
    if "Results (non-zero only)" in report:
        found = dict.fromkeys(range(size), "0") | found
    number = Fraction if question.exact else float
    try:
        texts = [found[state] for state in range(size if question.everywhere else 1)]
        values = [math.inf if text.startswith("Inf") else number(text) for text in texts]
    except (KeyError, ValueError):
        raise CheckerError(f"PRISM gave no value for {question.text()}") from None
    return np.array(values, dtype=object if question.exact else float)
