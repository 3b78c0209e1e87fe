"""Builds Storm's models in memory."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import stormpy
from stormpy.datastructures import BitVector, SparseMatrixBuilder

from big2prism._markov.sparse import Indices, Mask, Numbers, Structure, owners

StormObject = Any

_CLASSES = {"dtmc": "SparseDtmc", "ctmc": "SparseCtmc", "mdp": "SparseMdp", "ma": "SparseMA"}


def rational(value: Fraction) -> StormObject:
    return stormpy.Rational(f"{value.numerator}/{value.denominator}")


def bit_vector(mask: Mask) -> StormObject:
    return BitVector(len(mask), np.flatnonzero(mask).tolist())


class Builder:
    """`convert` makes one of Storm's numbers, of `number_type`, from one of ours."""

    def __init__(self, number_type: type, convert: Callable[[Any], StormObject]) -> None:
        self.number_type = number_type
        self._convert = convert

    def _numbers(self, numbers: Numbers) -> list[StormObject]:
        if self.number_type is float:
            return list(numbers.floats().tolist())
        values = [self._convert(value) for value in numbers.values]
        return [values[pick] for pick in numbers.picks.tolist()]

    def reward(self, states: Numbers, choices: Numbers) -> StormObject:
        return stormpy.models.SparseRewardModel[self.number_type](self._numbers(states), self._numbers(choices))

    def model(
        self,
        structure: Structure,
        entries: Numbers,
        labels: Mapping[str, Mask],
        actions: Mapping[str, Mask] | None = None,
        *,
        timed: Mask | None = None,
        observations: Indices | None = None,
    ) -> StormObject:
        """A Markov automaton needs `timed`, the states whose entries are rates. `observations` make an MDP a POMDP."""
        kind, type_ = structure.kind, self.number_type
        has_choices = kind in ("mdp", "ma")
        matrix = SparseMatrixBuilder[type_](force_dimensions=False, has_custom_row_grouping=has_choices)
        groups = structure.choice_starts[:-1].tolist() if has_choices else []
        rows = owners(structure.entry_starts).tolist()
        matrix.add_next_values(rows, structure.targets.tolist(), self._numbers(entries), groups)
        labeling = stormpy.models.StateLabeling(structure.size)
        for name, mask in {"init": np.arange(structure.size) == 0, **labels}.items():
            labeling.add_label(name)
            labeling.set_states(name, bit_vector(mask))
        built = matrix.build(overridden_column_count=structure.size)
        components = stormpy.models.SparseModelComponents[type_](
            built, labeling, rate_transitions=kind in ("ctmc", "ma")
        )
        if kind == "ma":
            assert timed is not None
            components.markovian_states = bit_vector(timed)
        if actions:
            choice_labeling = stormpy.models.ChoiceLabeling(len(structure.entry_starts) - 1)
            for name, mask in actions.items():
                choice_labeling.add_label(name)
                choice_labeling.set_choices(name, bit_vector(mask))
            components.choice_labeling = choice_labeling
        if observations is not None:
            components.observability_classes = observations.tolist()
            # States that look alike list the same actions in the same order, which Storm calls canonic.
            return stormpy.models.SparsePomdp[type_](components, canonic_flag=True)
        return getattr(stormpy.models, _CLASSES[kind])[type_](components)


def concrete_builder(exact: bool) -> Builder:
    return Builder(stormpy.Rational, rational) if exact else Builder(float, float)
