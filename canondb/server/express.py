"""The fast path: plain `GET /v1/lookup` requests, answered together and without ASGI.

One call of the kernel and one SQL statement for many requests cost a third of what they would for
each alone. The path gives only answers with status 200, the same bytes as the route would give.
Any request that it doubts goes to the application as it came, so limits and errors have one home.
"""

import asyncio
import binascii
import re
import time
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from canondb.batch import Batch
from canondb.client import wire
from canondb.database import RECORDS_AT_HAND
from canondb.errors import CanonDBError
from canondb.levels import EXACT, level_name
from canondb.questions import KEYS, Answer, Questions, are_smiles
from canondb.server import access
from canondb.server.api.lookup import entry_of
from canondb.server.api.single import unescape
from canondb.server.backend import Backend
from canondb.server.lanes import is_quick
from canondb.server.responses import Refusal

_ROUTE = f"{wire.PREFIX}/lookup"
_REQUEST_LINE = re.compile(
    rb"GET %s\?q=([!-%%'-~]++)(?:&level=([a-z,-]{1,100}))? HTTP/1\.1\r\n" % _ROUTE.encode()
)
_ODD_ESCAPE = re.compile(rb"%(?![3-6][0-9A-Fa-f]|2[1-9A-Fa-f])")
_HEADERS = re.compile(rb"(?:[A-Za-z0-9-]++:[\t -~]*+\r\n)++\r\n")
_HEADERS_FOR_UVICORN = {b"content-length", b"transfer-encoding", b"expect", b"upgrade"}
_LARGEST_REQUEST = 8192
_LARGEST_BATCH = 64
#: A batch that takes longer is waiting for the database, and the application takes over.
_PATIENCE_SECONDS = 0.5

#: An answer's body, and whether it says "found".
_Outcome = tuple[bytes | None, bool]
_LEFT: _Outcome = None, False


class _Waiting(NamedTuple):
    query: bytes
    level: bytes | None
    #: Takes the answer's body, or None to leave it to the application. Tells whether it was sent.
    reply: Callable[[bytes | None], bool]
    started: float


class Express:
    """A request never waits for company: only those that arrive during a batch form the next."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._waiting: list[_Waiting] = []
        self._runner: asyncio.Task[None] | None = None
        self._stuck = False
        # A client sends the same headers every time.
        self._are_plain = lru_cache(maxsize=256)(self._check_headers)

    def take(self, request: bytes, reply: Callable[[bytes | None], bool]) -> bool:
        """Accept bytes that are exactly one such request, if there is room for it."""
        line = _REQUEST_LINE.match(request) if len(request) <= _LARGEST_REQUEST else None
        if line is None or not self._are_plain(request[line.end() :]):
            return False
        backend = self._backend
        if self._stuck or backend.requests >= backend.settings.max_requests:
            return False
        backend.requests += 1
        self._waiting.append(_Waiting(line[1], line[2], reply, time.perf_counter()))
        self._runner = self._runner or asyncio.create_task(self._run())
        return True

    def _check_headers(self, block: bytes) -> bool:
        if not _HEADERS.fullmatch(block):
            return False
        pairs = (line.partition(b":") for line in block.split(b"\r\n")[:-2])
        headers = {name.lower(): value.strip() for name, _, value in pairs}
        try:
            access.check({"method": "GET", "path": _ROUTE}, headers, self._backend.settings.token)
        except Refusal:
            return False
        closes = re.search(rb"(?i)connection:(?! *keep-alive *\r)", block)
        return not closes and _HEADERS_FOR_UVICORN.isdisjoint(headers)

    async def _run(self) -> None:
        while taken := self._waiting[:_LARGEST_BATCH]:
            outcomes = self._backend.express(self._answer_all, taken)
            await asyncio.wait([outcomes], timeout=_PATIENCE_SECONDS)
            if outcomes.done():
                self._deliver(outcomes.result())
            else:
                self._stuck = True
                self._deliver([_LEFT] * len(self._waiting))
                await asyncio.wait([outcomes])
                self._stuck = False
        self._runner = None

    def _deliver(self, outcomes: list[_Outcome]) -> None:
        """Settle as many of the oldest requests as there are outcomes."""
        backend, count, now = self._backend, len(outcomes), time.perf_counter()
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        backend.requests -= count
        found, times = 0, []
        for waiting, (body, is_found) in zip(taken, outcomes, strict=True):
            if waiting.reply(body):
                found += is_found
                times.append(now - waiting.started)
        if times:
            backend.metrics.count_requests("GET", _ROUTE, 200, times)
            backend.metrics.count_lookups(found=found, missing=len(times) - found)

    def _answer_all(self, taken: list[_Waiting]) -> list[_Outcome]:
        """This runs in a thread, so that neither SQL nor a hard molecule holds up the loop."""
        outcomes = [_LEFT] * len(taken)
        by_level: defaultdict[bytes | None, dict[int, str]] = defaultdict(dict)
        for place, waiting in enumerate(taken):
            if text := _text_of(waiting.query):
                by_level[waiting.level][place] = text
        for level, texts in by_level.items():
            try:
                answers = self._answer(level_name(level.decode()) if level else EXACT, texts)
            except Exception:
                continue  # The application meets this again, and reports it.
            for place, answer in zip(texts, answers, strict=True):
                if not isinstance(answer, CanonDBError) and not any(m.excerpt for m in answer):
                    outcomes[place] = wire.dumps(entry_of(answer)) + b"\n", bool(answer)
        return outcomes

    def _answer(self, level: str, texts: dict[int, str]) -> list[Answer]:
        backend, items = self._backend, list(texts.values())

        def answer(batch: Batch) -> list[Answer]:
            found = None
            if batch.syntax != KEYS:
                found = backend.lanes.identify_here(batch, [level], backend.db.limits.timeout)
            return backend.db.answer(batch, level, found, RECORDS_AT_HAND)

        if are_smiles(items):
            return answer(Batch("smiles", items))
        questions = Questions(items)
        return questions.in_order(map(answer, questions.batches))


def _text_of(query: bytes) -> str | None:
    """Decode a parameter that is one short word, such as no graph's text is.

    >>> _text_of(b"C%3DC%23N"), _text_of(b"O=[N+]"), _text_of(b"C%20x"), _text_of(b"C+x")
    ('C=C#N', 'O=[N+]', None, None)
    """
    if _ODD_ESCAPE.search(query):
        return None
    if b"+" in query:
        text = unescape(query.decode())
    else:
        # Quoted-printable is the same code with another sign, and its decoder is written in C.
        text = binascii.a2b_qp(query.replace(b"=", b"=3D").replace(b"%", b"=")).decode()
    return text if " " not in text and is_quick(text, "smiles") else None
