"""The curves that illustrate a study. They are drawn, and compared with nothing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from big2prism._checking.results import Result, Results
from big2prism._loading import load
from big2prism._model import Model


@dataclass(frozen=True, kw_only=True)
class Plot:
    """The fields are the keys of a `[[plot]]` table.

    `curves` has the constants of each curve. The constant `along` takes the whole numbers of `span`, which is
    [first, step, last]. Where no constant can stand, as in the name of a label, the property has `$` and its name.
    """

    file: str
    model: Path
    property: str
    along: str
    span: Sequence[int]
    curves: Sequence[Mapping[str, Any]] = ({},)

    def _curve(self, model: Model, constants: Mapping[str, Any]) -> Sequence[Result]:
        first, step, last = self.span
        places = range(first, last + 1, step)
        blank = f"${self.along}"
        if blank not in self.property:
            return model.check(self.property, {**constants, self.along: places})
        results = model.check([self.property.replace(blank, str(place)) for place in places], constants)
        return [
            replace(result, property=self.property.replace(blank, self.along), constants={**constants, self.along: x})
            for x, result in zip(places, results, strict=True)
        ]

    def save(self, path: Path) -> None:
        model = load(self.model)
        results = [result for constants in self.curves for result in self._curve(model, constants)]
        Results(results, len(results), [self.model]).save(plot=path)
