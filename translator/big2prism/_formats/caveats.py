"""Says where a reader would reject our files, or find something else in them than the model has."""

from __future__ import annotations

from collections.abc import Collection

from big2prism._base.errors import InputError, warn
from big2prism._formats.commands import Program
from big2prism._formats.view import ModelView, RewardView


def _is_negative(reward: RewardView) -> bool:
    earned = any(value.startswith("-") for _, value in reward.states())
    return earned or any(entry.value.startswith("-") for entries in reward._earning("decimal") for entry in entries)


def _is_averaged(model: ModelView, reward: RewardView) -> bool:
    return bool(reward._reward.by_rule) and any(
        len({amount for _, _, amount in model._model.outcomes(reward._reward, shape, number)}) > 1
        for shape, choices in enumerate(model._chain.shapes)
        for number in range(len(choices))
    )


def check_rewards(model: ModelView, formats: Collection[str]) -> None:
    file = model._chain.definition.source.name
    for reward in model.rewards:
        if not model.parameters and {"storm", "umb", "explicit", "prism"} & {*formats} and _is_negative(reward):
            cause = f'the reward "{reward.name}" has negative values'
            if "storm" in formats:
                raise InputError(f"{cause}, which the format storm cannot hold; use drn", file)
            warn(f"{file}: warning: {cause}, which PRISM rejects or takes for 0; Storm reads them from drn and umb")
        # No checker has bounds on rewards in a CTMC.
        if model.kind != "ctmc" and {*formats} - {"states"} and _is_averaged(model, reward):
            warn(
                f'{file}: warning: rules that compete earn different amounts of "{reward.name}", and a checker may '
                "get their mean. That serves expected rewards; for a bound on this reward, use big2prism check"
            )


def check_program(program: Program, file: str) -> None:
    if label := program.deadlock_label:
        cause = "a deadlock earns a reward, which Storm would drop unless its loop is written out"
        warn(f'{file}: warning: in this file, ask for "{label}" and not "deadlock": {cause}')
    for slot, name in list(program.extra_actions.items())[:1]:
        cause = f"a state has several choices of {slot.action} that earn different rewards"
        warn(f"{file}: warning: in this file, further choices of one rule have actions like {name}: {cause}")
