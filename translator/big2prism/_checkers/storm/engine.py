"""Puts questions to Storm."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from big2prism._checkers.questions import Answer, Question
from big2prism._checkers.storm.client import SESSION, has_stormpy, start_storm
from big2prism._jobs.child import Child, Deadline
from big2prism._language.rewards import Reward
from big2prism._markov.layout import Layout
from big2prism._markov.weighted import Weighted

_TRANSIENT = "big2prism._checkers.storm.transient"

# With rare events, iteration takes as many rounds as the event takes steps, while exact elimination does not care.
# So small models are always solved exactly, and on middling ones the two race once iteration has had a head start.
_MOST_STATES_ALWAYS_EXACT = 100
_MOST_STATES_FOR_A_RACE = 50_000
_HEAD_START_IN_SECONDS = 5.0


class _Session:
    """One Storm process, and what it holds."""

    def __init__(self, deadline: Deadline) -> None:
        self.child: Child = start_storm(deadline)
        self._models: dict[bool, Weighted] = {}
        self._rewards: dict[bool, set[str]] = {}

    def ask(self, layout: Layout, model: Weighted, question: Question, reward: Reward | None) -> None:
        exact, rewards = question.exact, None
        if self._models.get(exact) is not model:
            self.child.send(SESSION, "load", layout.structure, layout.entries(model), exact)
            self._models[exact], self._rewards[exact] = model, set()
        if reward and reward.name not in self._rewards[exact]:
            rewards = layout.rewards(model.reward(reward))
            self._rewards[exact].add(reward.name)
        self.child.send(SESSION, "answer", question, rewards)


class StormEngine:
    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        # Graph properties need no checker, so its absence is reported only when it is asked.
        self._sessions = [_Session(deadline)] if has_stormpy() else []
        self._exact_is_faster = False

    def close(self) -> None:
        for session in self._sessions:
            session.child.close()

    def answers(
        self, layout: Layout, model: Weighted, questions: Sequence[Question], rewards: Mapping[str, Reward]
    ) -> list[Answer]:
        self._sessions = self._sessions or [_Session(self.deadline)]
        return [self._answer(layout, model, question, rewards.get(question.reward or "")) for question in questions]

    def _answer(self, layout: Layout, model: Weighted, question: Question, reward: Reward | None) -> Answer:
        session, size = self._sessions[0], layout.chain.size
        if reward and layout.chain.kind == "ctmc" and question.body.startswith("I="):
            earned = layout.rewards(model.reward(reward))[0].floats()
            arguments = layout.structure, layout.entries(model).floats(), earned, float(question.body[2:])
            return Answer(session.child.call(_TRANSIENT, "reward_at", *arguments, question.everywhere))
        either_will_do = not (question.exact or question.bounded or (question.strategy and question.is_long_run))
        if either_will_do and (size <= _MOST_STATES_ALWAYS_EXACT or self._exact_is_faster):
            session.ask(layout, model, question._replace(exact=True), reward)
        else:
            session.ask(layout, model, question, reward)
            if either_will_do and size <= _MOST_STATES_FOR_A_RACE and not session.child.wait(_HEAD_START_IN_SECONDS):
                session = self._race(layout, model, question, reward)
        answer: Answer = session.child.result()
        return answer if question.exact else answer._replace(values=answer.values.astype(float))

    def _race(self, layout: Layout, model: Weighted, question: Question, reward: Reward | None) -> _Session:
        self._sessions.append(_Session(self.deadline))
        iterating, eliminating = self._sessions
        eliminating.ask(layout, model, question._replace(exact=True), reward)
        while not iterating.child.wait(0.05) and not self._exact_is_faster:
            self._exact_is_faster = eliminating.child.wait(0) and eliminating.child.is_alive()
        self._sessions.pop(0 if self._exact_is_faster else 1).child.close()
        return self._sessions[0]
