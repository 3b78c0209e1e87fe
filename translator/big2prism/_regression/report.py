"""What was compared, as text and as JSON."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from big2prism._base.errors import counted
from big2prism._base.tables import text_table
from big2prism._checking.results import json_value
from big2prism._regression.check import Check, Figure
from big2prism._regression.studies import Study


class Outcome(NamedTuple):
    """`figures` is None for a slow check that was left out."""

    study: Study
    check: Check
    figures: list[Figure] | None

    @property
    def model(self) -> str:
        return self.check.model.relative_to(self.study.folder).as_posix()


def _cell(value: float | str) -> str:
    return f"{value:.12g}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else value


def study_text(study: Study) -> str:
    origins = [f"  [{name}] {text}" for name, text in study.origins.items()]
    return "\n".join([f"{study.name}: {study.title}", f"  in {study.folder}", *origins, ""])


def outcome_text(outcome: Outcome) -> str:
    heading = f"  {outcome.check.title}: {outcome.model} [{outcome.check.origin}]"
    if outcome.figures is None:
        return f"{heading}\n    left out; --slow runs it\n"
    rows = [[f.name, _cell(f.expected), _cell(f.obtained), "ok" if f.agrees else "DIFFERS"] for f in outcome.figures]
    return f"{heading}\n{textwrap.indent(text_table(['figure', 'expected', 'obtained', ''], rows), '    ')}\n"


def differences(outcomes: Sequence[Outcome]) -> list[str]:
    return [
        f"{outcome.study.name}/{outcome.model}: {figure.name}: "
        f"expected {_cell(figure.expected)}, obtained {_cell(figure.obtained)}"
        for outcome in outcomes
        for figure in outcome.figures or []
        if not figure.agrees
    ]


def summary_text(outcomes: Sequence[Outcome]) -> str:
    verdicts = [figure.agrees for outcome in outcomes for figure in outcome.figures or []]
    summary = f"{sum(verdicts):,} of {counted(len(verdicts), 'figure')} as expected"
    left_out = sum(outcome.figures is None for outcome in outcomes)
    return f"{summary}; {counted(left_out, 'slow check')} left out, which --slow runs" if left_out else summary


def study_json(study: Study) -> dict[str, object]:
    return {"name": study.name, "title": study.title, "folder": str(study.folder)}


def outcomes_json(outcomes: Sequence[Outcome], plots: Sequence[Path]) -> dict[str, object]:
    checks = [
        {
            "study": outcome.study.name,
            "title": outcome.check.title,
            "model": outcome.model,
            "origin": outcome.study.origins[outcome.check.origin],
            "left_out": outcome.figures is None,
            "figures": [{key: json_value(value) for key, value in f._asdict().items()} for f in outcome.figures or []],
        }
        for outcome in outcomes
    ]
    return {"passed": not differences(outcomes), "checks": checks, "plots": [str(path) for path in plots]}
