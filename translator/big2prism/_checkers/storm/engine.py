"""Puts questions to Storm, but for those that a pass of our own answers sooner or better."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from big2prism._checkers.questions import Answer, Question, Rewards, Watch
from big2prism._checkers.series import shared_answers
from big2prism._checkers.storm.client import SESSION, has_stormpy, start_storm
from big2prism._checkers.storm.conditioning import Loops, Matrix, without_worthless
from big2prism._jobs.child import Child, Deadline
from big2prism._language.rewards import Reward
from big2prism._markov.layout import Layout
from big2prism._markov.sparse import Numbers, Structure
from big2prism._markov.weighted import Weighted

# With rare events, iteration takes as many rounds as the event takes steps, while exact elimination does not care.
# So small models are always solved exactly, and on middling ones the two race once iteration has had a head start.
_MOST_STATES_ALWAYS_EXACT = 100
_MOST_STATES_FOR_A_RACE = 50_000
_HEAD_START_IN_SECONDS = 5.0
_SECONDS_PER_TICK = 0.05
# Below the first, loops are skipped where they can be. Where not, below the second only fractions keep the digits.
_CHANCE_OF_LEAVING_A_LONG_STAY, _LEAST_CHANCE_OF_LEAVING = 1e-2, 1e-8
# Relative errors. Storm is asked for 1e-9, and the rest allows for rounding.
_ERROR_OF_ITERATION = 1e-8
_ERROR_OF_ROUNDING = 1e-15


class _Session:
    """One Storm process, and what it holds."""

    def __init__(self, deadline: Deadline) -> None:
        self.child: Child = start_storm(deadline)
        self._entries: dict[bool, Numbers] = {}
        self._rewards: dict[bool, dict[str | None, Rewards | None]] = {}

    def ask(self, matrix: Matrix, question: Question, rewards: Rewards | None) -> None:
        exact = question.exact
        if self._entries.get(exact) is not matrix.entries:
            self.child.send(SESSION, "load", *matrix, exact)
            self._entries[exact], self._rewards[exact] = matrix.entries, {}
        is_new = self._rewards[exact].get(question.reward) is not rewards
        self._rewards[exact][question.reward] = rewards
        self.child.send(SESSION, "answer", question, rewards if is_new else None)


class StormEngine:
    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self.watch = Watch(deadline)
        # Graph properties need no checker, so its absence is reported only when it is asked.
        self._sessions = [_Session(deadline)] if has_stormpy() else []
        self._exact_is_faster = False
        self._loops: Loops | None = None
        self._last: tuple[Weighted, Matrix, dict[str | None, Rewards]] | None = None

    def close(self) -> None:
        for session in self._sessions:
            session.child.close()

    def gains_from_company(self, bounded: bool) -> bool:
        return bounded

    def answers(
        self, layout: Layout, model: Weighted, questions: Sequence[Question], rewards: Mapping[str, Reward]
    ) -> list[Answer]:
        if self._last is None or self._last[0] is not model:
            self._last = model, Matrix(layout.structure, layout.entries(model)), {}
        _, matrix, earned = self._last
        for name in {question.reward for question in questions if question.reward and question.reward not in earned}:
            earned[name] = layout.rewards(model.reward(rewards[name]))
        shared = shared_answers(matrix.structure, matrix.entries, questions, earned, self.watch)
        return [shared.get(n) or self._answer(matrix, q, earned.get(q.reward)) for n, q in enumerate(questions)]

    def answer_on(
        self, structure: Structure, entries: Numbers, question: Question, rewards: Rewards | None = None
    ) -> Answer:
        return self._answer(Matrix(structure, entries), question, rewards)

    def _answer(self, matrix: Matrix, question: Question, rewards: Rewards | None) -> Answer:
        self._sessions = self._sessions or [_Session(self.deadline)]
        session, size = self._sessions[0], matrix.structure.size
        either_will_do = not (question.exact or question.bounded or (question.strategy and question.is_long_run))
        leaving = self._loops_of(matrix).least_chance_of_leaving if either_will_do else 1
        needs_digits = leaving < _LEAST_CHANCE_OF_LEAVING and not question.is_reachability
        if either_will_do and (size <= _MOST_STATES_ALWAYS_EXACT or self._exact_is_faster or needs_digits):
            session.ask(matrix, question._replace(exact=True), rewards)
        else:
            if question.is_long_run and matrix.structure.kind != "mdp":
                matrix, question, rewards = without_worthless(matrix, question, rewards)
            if question.is_reachability and leaving < _CHANCE_OF_LEAVING_A_LONG_STAY:
                skipping, earning = self._loops_of(matrix).skipped(rewards)
                session.ask(skipping, question, earning)
            else:
                session.ask(matrix, question, rewards)
            if either_will_do and size <= _MOST_STATES_FOR_A_RACE and not self._wait(session, _HEAD_START_IN_SECONDS):
                session = self._race(matrix, question, rewards)
        self._wait(session, float("inf"))
        answer: Answer = session.child.result()
        error = _ERROR_OF_ROUNDING if answer.values.dtype == object else _ERROR_OF_ITERATION
        return answer if question.exact else answer._replace(values=answer.values.astype(float), error=error)

    def _loops_of(self, matrix: Matrix) -> Loops:
        if self._loops is None or self._loops.matrix is not matrix:
            self._loops = Loops(matrix)
        return self._loops

    def _wait(self, session: _Session, seconds: float) -> bool:
        while not session.child.wait(min(seconds, _SECONDS_PER_TICK)):
            self.watch.tick("waiting for Storm")
            seconds -= _SECONDS_PER_TICK
            if seconds <= 0:
                return False
        return True

    def _race(self, matrix: Matrix, question: Question, rewards: Rewards | None) -> _Session:
        self._sessions.append(_Session(self.deadline))
        iterating, eliminating = self._sessions
        eliminating.ask(matrix, question._replace(exact=True), rewards)
        while not self._wait(iterating, _SECONDS_PER_TICK) and not self._exact_is_faster:
            self._exact_is_faster = eliminating.child.wait(0) and eliminating.child.is_alive()
        self._sessions.pop(0 if self._exact_is_faster else 1).child.close()
        return self._sessions[0]
