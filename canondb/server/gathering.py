"""Answering single lookups that arrive together as one batch."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

Q = TypeVar("Q")
A = TypeVar("A")

_LARGEST = 64
#: While one batch is with the workers, the other can be in SQL.
_AT_ONCE = 2
#: A batch that takes longer holds something slow, and the rest should not wait for that.
_PATIENCE_SECONDS = 0.5


class Gatherer(Generic[Q, A]):
    """Shares the trips to a worker and to SQL, which cost more than the lookup itself.

    A question never waits for company: only those that find others under way are gathered.
    """

    def __init__(self, answer_all: Callable[[list[Q]], Awaitable[Sequence[A | None]]]) -> None:
        self._answer_all = answer_all
        self._waiting: list[tuple[Q, asyncio.Future[A | None]]] = []
        self._runners: set[asyncio.Task[None] | None] = set()

    def ask(self, question: Q) -> asyncio.Future[A | None]:
        """Return the answer, or None if the caller has to find it alone."""
        future: asyncio.Future[A | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((question, future))
        if len(self._runners) < _AT_ONCE and len(self._waiting) == 1:
            self._runners.add(asyncio.create_task(self._run()))
        return future

    async def _run(self) -> None:
        while self._waiting:
            taken, self._waiting = self._waiting[:_LARGEST], self._waiting[_LARGEST:]
            answers: Sequence[A | None]
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    answers = await self._answer_all([question for question, _ in taken])
            except Exception:
                # Whichever question caused this meets it again alone, and reports it there.
                answers = [None] * len(taken)
            for (_, future), answer in zip(taken, answers, strict=True):
                if not future.done():
                    future.set_result(answer)
        self._runners.remove(asyncio.current_task())
