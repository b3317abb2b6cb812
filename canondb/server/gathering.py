"""Answering single lookups that wait together as one batch, in the server's own process.

One call of the kernel and one SQL statement for many cost a third of what they would for each.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from canondb.batch import Batch
from canondb.database import RECORDS_AT_HAND, Database
from canondb.errors import CanonDBError
from canondb.questions import KEYS, Answer, Questions, are_smiles
from canondb.results import Matches
from canondb.server.lanes import Lanes

_LARGEST_BATCH = 64
#: A batch that takes longer is waiting for the database, and its askers go on alone.
_PATIENCE_SECONDS = 0.5


class _Question(NamedTuple):
    text: str
    level: str
    take: Callable[[Matches | None], object]
    most: int | None


class Gatherer:
    """A question never waits for company: only those that arrive during a batch form the next."""

    def __init__(
        self,
        db: Database,
        lanes: Lanes,
        thread: Callable[..., asyncio.Future[list[Matches | None]]],
    ) -> None:
        self._db = db
        self._lanes = lanes
        self._thread = thread
        self._waiting: list[_Question] = []
        self._runner: asyncio.Task[None] | None = None
        self._stuck = False

    def ask(
        self,
        text: str,
        level: str,
        take: Callable[[Matches | None], object],
        most: int | None = None,
    ) -> None:
        """Have `take` called with the matches of a key or a text that `is_quick`.

        It gets None for whatever needs a worker, has an error, or has very many records that
        `most` does not cut off.
        """
        if self._stuck:
            asyncio.get_running_loop().call_soon(take, None)
            return
        self._waiting.append(_Question(text, level, take, most))
        self._runner = self._runner or asyncio.create_task(self._run())

    async def _run(self) -> None:
        try:
            while taken := self._waiting[:_LARGEST_BATCH]:
                work = self._thread(self._answer_all, taken)
                await asyncio.wait([work], timeout=_PATIENCE_SECONDS)
                self._stuck = not work.done()
                for answer in [None] * len(self._waiting) if self._stuck else work.result():
                    self._waiting.pop(0).take(answer)
                if self._stuck:
                    await asyncio.wait([work])
                    self._stuck = False
        finally:
            self._runner, self._stuck = None, False

    def _answer_all(self, taken: list[_Question]) -> list[Matches | None]:
        """This runs in a thread, so that neither SQL nor a hard molecule holds up the loop."""
        found: list[Matches | None] = [None] * len(taken)
        alike: defaultdict[tuple[str, int | None], list[int]] = defaultdict(list)
        for place, question in enumerate(taken):
            alike[question.level, question.most].append(place)
        for (level, most), places in alike.items():
            cut = RECORDS_AT_HAND if most is None else min(most, RECORDS_AT_HAND)
            try:
                answers = self._answer([taken[place].text for place in places], level, cut)
            except Exception:
                continue  # Each asker meets this again alone, and reports it there.
            for place, answer in zip(places, answers, strict=True):
                if isinstance(answer, CanonDBError):
                    continue
                if cut == most or not any(match.excerpt for match in answer):
                    found[place] = answer
        return found

    def _answer(self, texts: list[str], level: str, most: int) -> list[Answer]:
        def answer(batch: Batch) -> list[Answer]:
            identified = None
            if batch.syntax != KEYS:
                identified = self._lanes.identify_here(batch, [level], self._db.limits.timeout)
            return self._db.answer(batch, level, identified, most)

        if are_smiles(texts):
            return answer(Batch("smiles", texts))
        questions = Questions(texts)
        return questions.in_order(map(answer, questions.batches))
