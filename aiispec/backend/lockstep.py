"""Runs plain sequential code several times over, so that its simulations form batches.

Each task has a thread, only so that it can wait in the middle of a protocol. The threads take
turns in a fixed order, and never run at once.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import partial
from typing import Generic, TypeVar

from aiispec.arrays import Floats
from aiispec.backend.batches import BatchSimulator
from aiispec.backend.interface import Simulation
from aiispec.errors import AiispecError, Problem, noting_warnings
from aiispec.model.network import Network

T = TypeVar("T")
Q = TypeVar("Q")
A = TypeVar("A")

Simulate = Callable[[Network, Simulation], Floats]
_Run = tuple[Network, Simulation]
_Answer = Floats | AiispecError


class Task(Generic[T, Q, A]):
    """Work that pauses whenever it has `asked` a question.

    Once it has ended: its `value`, its own `warnings`, and its share of the time.
    """

    value: T

    def __init__(self, work: Callable[[Callable[[Q], A | None]], T]) -> None:
        self.warnings: list[Problem] = []
        self.seconds = 0.0
        self.asked: Q | None = None
        self._answer: A | None = None
        self._failure: BaseException | None = None
        self._resumed, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        threading.Thread(target=copy_context().run, args=(self._run, work), daemon=True).start()

    def resume(self, answer: A | None = None) -> None:
        """Let it go on until it asks again or ends."""
        self._answer, self.asked, start = answer, None, time.perf_counter()
        with noting_warnings() as noted:
            self._resumed.release()
            self._paused.acquire()
        self.warnings += noted
        self.seconds += time.perf_counter() - start
        if self._failure:
            raise self._failure

    def _run(self, work: Callable[[Callable[[Q], A | None]], T]) -> None:
        self._resumed.acquire()
        try:
            self.value = work(self._ask)
        except BaseException as failure:
            self._failure = failure
        self._paused.release()

    def _ask(self, question: Q) -> A | None:
        self.asked = question
        self._paused.release()
        self._resumed.acquire()
        return self._answer


def in_lockstep(
    backend: BatchSimulator, works: Sequence[Callable[[Simulate], T]]
) -> list[Task[T, _Run, _Answer]]:
    """Carry out each piece of work, which is given the function to simulate with."""

    def simulating(work: Callable[[Simulate], T], ask: Callable[[_Run], _Answer | None]) -> T:
        def simulate(network: Network, request: Simulation) -> Floats:
            if (answer := ask((network, request))) is None:
                (answer,) = backend.simulate_batch([(network, request)])
            if isinstance(answer, AiispecError):
                raise answer
            return answer

        return work(simulate)

    tasks = [Task(partial(simulating, work)) for work in works]
    for task in tasks:
        task.resume()
    while waiting := [task for task in tasks if task.asked]:
        start = time.perf_counter()
        answers = _answers(backend, waiting)
        share = (time.perf_counter() - start) / len(waiting)
        for task, answer in zip(waiting, answers, strict=True):
            task.seconds += share
            task.resume(answer)
    return tasks


def _answers(
    backend: BatchSimulator, tasks: Sequence[Task[T, _Run, _Answer]]
) -> Sequence[_Answer | None]:
    """None for each, if the batch fails or gives a new warning: only a lone run shows whose."""
    with noting_warnings() as noted:
        try:
            answers = backend.simulate_batch([task.asked for task in tasks if task.asked])
        except Exception:
            return [None] * len(tasks)
    if any(problem not in task.warnings for problem in noted for task in tasks):
        return [None] * len(tasks)
    return answers
