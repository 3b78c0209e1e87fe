"""Puts questions to Storm."""

from __future__ import annotations

from collections.abc import Sequence

from big2prism._analysis.checking.questions import Answer, Question
from big2prism._analysis.storm.client import SESSION, has_stormpy, start_storm
from big2prism._base.child import Deadline
from big2prism._markov.sparse import Layout
from big2prism._markov.weighted import Weighted

_TRANSIENT = "big2prism._analysis.storm.transient"


class StormEngine:
    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        # Graph properties need no checker, so its absence is reported only when it is asked.
        self._child = start_storm(deadline) if has_stormpy() else None
        self._loaded: dict[bool, Weighted] = {}
        self._rewards: dict[bool, set[str]] = {}

    def answers(self, layout: Layout, model: Weighted, questions: Sequence[Question]) -> list[Answer]:
        return [self._answer(layout, model, question) for question in questions]

    def _answer(self, layout: Layout, model: Weighted, question: Question) -> Answer:
        child = self._child = self._child or start_storm(self.deadline)
        exact, reward, rewards = question.exact, question.reward, None
        if reward and layout.chain.kind == "ctmc" and question.body.startswith("I="):
            earned = layout.rewards(model.reward(reward))[0].floats()
            arguments = layout.structure, layout.entries(model).floats(), earned, float(question.body[2:])
            return Answer(child.call(_TRANSIENT, "reward_at", *arguments, question.everywhere))
        if self._loaded.get(exact) is not model:
            child.send(SESSION, "load", layout.structure, layout.entries(model), exact)
            self._loaded[exact], self._rewards[exact] = model, set()
        if reward and reward.name not in self._rewards[exact]:
            rewards = layout.rewards(model.reward(reward))
            self._rewards[exact].add(reward.name)
        bare = question._replace(reward=reward and reward._replace(by_label={}, by_action={}))
        answer: Answer = child.call(SESSION, "answer", bare, rewards)
        return answer

    def close(self) -> None:
        if self._child:
            self._child.close()
