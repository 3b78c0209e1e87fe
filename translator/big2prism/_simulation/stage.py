"""What all runs of one model share: it is worked out once in each process."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from random import Random

from big2prism._base.errors import InputError, warn
from big2prism._base.output import AnyPath
from big2prism._base.terminal import status
from big2prism._language.definition import Definition
from big2prism._markov.chain import engine_limits
from big2prism._markov.pipeline import Pipeline
from big2prism._markov.policy import Policy, Situation, policy_for
from big2prism._markov.strategy import Followed, files_of
from big2prism._simulation.source import Draw, Source, Watch
from big2prism_runtime.bigraph import Bigraph, Control
from big2prism_runtime.confluence import Divergence, settled_initial

# How the choices of a run are made: the word in results, and its explanation.
UNIFORM, BY_OCCURRENCE, FOLLOWED = "uniform", "occurrences", "strategy"
CHOICES = {
    UNIFORM: "in each state, every choice is equally likely",
    BY_OCCURRENCE: "the state is too large to list its successors, so every occurrence of a rule is equally likely",
    FOLLOWED: "the choices follow the given strategy",
}

_MOST_VARIETY = 250
_MOST_INSTANCES_KEPT = 100_000


def chosen_seed(seed: int | None) -> int:
    if seed is None:
        return int.from_bytes(os.urandom(4)) >> 1
    if not hasattr(seed, "__index__"):
        raise InputError(f"the seed must be a whole number, not {seed!r}")
    return int(seed)


def random_stream(seed: int, stream: str) -> Draw:
    """Python keeps both the seeding from a text and `random` itself the same from version to version."""
    return Random(f"{seed}/{stream}").random


def policy_of(pipeline: Pipeline, follow: Followed | None) -> Policy | None:
    return None if follow is None else policy_for(pipeline, follow)


def input_files(pipeline: Pipeline, follow: Followed | None) -> list[AnyPath | None]:
    """Those that no output may replace."""
    return [*pipeline.definition.source.paths, *files_of(follow)]


def is_large(size: int, state: Callable[[], Bigraph]) -> bool:
    """Whether it is too costly to build every successor. Identical subtrees cost as much as one."""
    if size <= _MOST_VARIETY:
        return False
    bigraph = state()
    children, degrees = bigraph.children(), bigraph.degrees()
    kinds: dict[tuple[Control, tuple[int, ...], tuple[int, ...]], int] = {}
    kind_of = [0] * len(bigraph.controls)
    for node in reversed(range(len(kind_of))):
        links = tuple(sorted(link for link in bigraph.ports[node] if degrees[link] > 1))
        inside = tuple(sorted(kind_of[child] for child in children[node]))
        kind_of[node] = kinds.setdefault((bigraph.controls[node], links, inside), len(kinds))
        if len(kinds) > _MOST_VARIETY:
            return True
    return not bigraph.is_forest()


class Stage:
    """If `traced`, there is one run, and each of its steps is reported."""

    def __init__(self, pipeline: Pipeline, policy: Policy | None, traced: bool = False) -> None:
        pipeline.require_concrete("simulation")
        self.pipeline = pipeline
        self.definition = pipeline.definition
        self.kind = self.definition.markov_kind
        self.timed = self.kind in ("ctmc", "ma")
        self.is_brs = self.definition.kind == "brs"
        self.policy = policy
        self.traced = traced
        # If it is a dict, it keeps what the policy chose after each number of steps, so that the run can be repeated.
        self.decisions: dict[int, int] | None = None
        self.watch = Watch()
        self.watch.every_count = policy is not None
        self.watch.every_label = policy is not None or traced
        self._rules: Definition | None = None
        self._warned: set[tuple[int, str]] = set()

    @cached_property
    def initial(self) -> Bigraph:
        """Settled."""
        with engine_limits(self.definition, self.pipeline.limits) as limits:
            rules = self.rules()
            state, divergences = settled_initial(rules.system, limits, lambda n: status.show(f"settling: {n:,} steps"))
        self.warn_of_order(divergences, rules)
        return state

    @cached_property
    def starts_large(self) -> bool:
        return not self._follows_file and is_large(len(self.initial.controls), lambda: self.initial)

    @property
    def _follows_file(self) -> bool:
        return self.policy is not None and self.policy.needs_state

    @property
    def needs_successors(self) -> bool:
        """Whether choosing needs states to be told apart, which only a walk can do."""
        return self._follows_file or (self.is_brs and not self.starts_large)

    @property
    def choices(self) -> str | None:
        if self.kind not in ("mdp", "ma"):
            return None
        return FOLLOWED if self.policy else BY_OCCURRENCE if self.is_brs and self.starts_large else UNIFORM

    def has_too_many(self, instances: int) -> bool:
        return instances > _MOST_INSTANCES_KEPT + 10 * len(self.initial.controls)

    def rules(self) -> Definition:
        """The definition, with instances of its own. An endless run may make them without end, so they are dropped."""
        made = 0 if self._rules is None else len(self._rules.catalogue.instances)
        if self._rules is None or (made and self.has_too_many(made)):
            self._rules = self.definition.with_fresh_instances()
        return self._rules

    def _warn_once(self, at: int, cause: str) -> None:
        if (at, cause) not in self._warned:
            self._warned.add((at, cause))
            self.definition.source.warn(at, cause)

    def warn_of_order(self, divergences: Iterable[Divergence], rules: Definition) -> None:
        for divergence in divergences:
            self._warn_once(
                rules.catalogue.instances[divergence.taken].at,
                "the result of this instantaneous class depends on the order of application, so a run may "
                "differ from the exported model; validate --explore shows both outcomes",
            )

    def warn_of_slowness(self, rule: str, cause: str) -> None:
        """Without a rule, it is a bigraph that is watched."""
        for use in [binder.family.use for binder in self.definition.binders if binder.family.use.name == rule][:1]:
            self._warn_once(use.at, f"the rule {rule} is slow to simulate, as {cause}")
        if not rule:
            warn(f"{self.definition.source.name}: warning: a predicate is slow to keep track of, as {cause}")

    def choose(self, source: Source, steps: int, actions: Sequence[str], successor: Callable[[int], Bigraph]) -> int:
        """The position of the action that the policy takes."""
        assert self.policy is not None
        if self.decisions is not None and steps in self.decisions:
            return self.decisions[steps]
        situation = Situation(actions, source.labels, source.occurrences, source.bigraph, successor)
        position = self.policy.choose(situation, steps)
        if self.decisions is not None:
            self.decisions[steps] = position
        return position
