"""Long work, whose answer is a stream of JSON lines: progress, then the result or the error."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from canondb.background import in_background
from canondb.client import wire
from canondb.errors import CanonDBError
from canondb.results import Result
from canondb.server.backend import Backend
from canondb.server.responses import FAULT, overloaded

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/x-ndjson"
#: Each job has a worker pool of its own.
_MOST_JOBS = 4
_TICK_SECONDS = 0.5
#: Proxies close a connection that stays silent.
_HEARTBEAT_SECONDS = 10


class _Abandoned(BaseException):
    """Ends a job whose client has left, as Ctrl-C would: what is committed stays."""


class Job(Response):
    """A response that runs `work` in a thread, and reports on it until it ends."""

    media_type = MEDIA_TYPE

    def __init__(self, backend: Backend, url: str, work: "Callable[[Job], Result]") -> None:
        require_room(backend)
        super().__init__()
        del self.headers["content-length"]
        self._backend = backend
        self._url = url
        self._work = work
        self._state: dict[str, int | None] = {"done": 0, "total": None}
        self._warnings: list[str] = []
        self._abandoned = threading.Event()
        backend.jobs += 1

    def progress(self, done: int, total: int | None) -> None:
        """Take a report from the work, and stop it there if nobody is waiting any more."""
        if self._abandoned.is_set():
            raise _Abandoned
        self._state = {"done": done, "total": total}

    def warn(self, message: str) -> None:
        self._warnings.append(message)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def say(event: object, last: bool = False) -> None:
            body = wire.dumps(event) + b"\n"
            await send({"type": "http.response.body", "body": body, "more_body": not last})

        said, said_at = self._state, time.monotonic()
        outcome: Future[object] = in_background(self._run)
        ended = asyncio.wrap_future(outcome)
        ended.add_done_callback(self._give_up_place)
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            while not ended.done():
                await asyncio.wait([ended], timeout=_TICK_SECONDS)
                while self._warnings:
                    await say({"warning": self._warnings.pop(0)})
                if self._state != said or time.monotonic() - said_at > _HEARTBEAT_SECONDS:
                    said, said_at = self._state, time.monotonic()
                    await say(said)
            await say(ended.result(), last=True)
        finally:
            self._abandoned.set()
            # Waiting keeps a shutdown from closing the job's database.
            await asyncio.wait([ended])

    def _give_up_place(self, _: object) -> None:
        self._backend.jobs -= 1

    def _run(self) -> object:
        try:
            return {"result": self._work(self)}
        except CanonDBError as error:
            return self._backend.describe(error, self._url)
        except _Abandoned:
            return None
        except Exception:
            log.exception("A job failed.")
            return wire.error_to_json(FAULT)


def require_room(backend: Backend) -> None:
    """Refuse another job while the most are running."""
    if backend.jobs >= _MOST_JOBS:
        raise overloaded(f"{_MOST_JOBS} uploads or maintenance jobs are running")
