"""Finds the items of the named reward structures that earn nothing in any state or step."""

from __future__ import annotations

from copy import copy

from big2prism._language.definition import Definition
from big2prism._language.rewards import Reward, Structures
from big2prism._language.syntax import RewardStructure
from big2prism._markov.chain import Chain
from big2prism_runtime.system import System


def itemised(definition: Definition) -> Definition:
    """The same model, with a structure for each item."""
    apart, system = copy(definition), definition.system
    patterns = list(system.patterns)
    structures = Structures(definition.scope, definition.actions, definition.binders, patterns)
    for item in _items(definition):
        structures.add(item)
    apart.structures = structures.by_name
    apart.system = System(system.initial, system.classes, system.predicates, patterns)
    return apart


def _items(definition: Definition) -> list[RewardStructure]:
    return [
        RewardStructure(f"{structure.name}, item {number}", item.use.at, (item,))
        for structure in definition.syntax.rewards
        for number, item in enumerate(structure.items, 1)
    ]


def warn_of_idle_items(chain: Chain) -> None:
    """For the chain of an `itemised` model. Raises if an amount cannot be worked out."""
    definition = chain.definition
    for item in _items(definition):
        if not _earns(chain, definition.structures[item.name]):
            structure = item.name.partition(",")[0]
            definition.source.warn(item.at, f"this item of the rewards {structure} never earns anything")


def _earns(chain: Chain, reward: Reward) -> bool:
    if reward.tallies:
        return any(chain.tallied(reward)[0])
    if reward.by_rule:
        fired = {instance for firing in chain.space.firings for instance, _ in firing}
        return any([reward.by_rule(chain.instances[instance]) for instance in sorted(fired)])
    return any([reward.by_action.get(choice.action) for choices in chain.shapes for choice in choices])
