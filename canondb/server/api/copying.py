"""Copying the whole database, from the server or into it."""

import asyncio
import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import IO, Annotated, Any

from fastapi import Query, Request, Response
from starlette.types import Receive, Scope, Send

from canondb.client import wire
from canondb.errors import CanonDBError, FormatError, LimitError
from canondb.files import temporary_folder
from canondb.local import LocalDatabase
from canondb.server import schemas
from canondb.server.api.common import JOB, backend_of, new_router, refuse_multipart, url_of
from canondb.server.api.ingest import FILE, receive_file
from canondb.server.backend import Backend
from canondb.server.jobs import MEDIA_TYPE, Job, require_room

router = new_router("copy")

#: A client may wait ten minutes for its turn at the target, but must not hold a snapshot for ever.
_STALL_SECONDS = 900
_SHORTEST_LIMIT = 32 * 2**20
_LINES: dict[int | str, dict[str, Any]] = {
    200: {"description": "What `canondb copy` reads.", "content": {MEDIA_TYPE: {}}}
}


class _IdLists(dict[str, list[Any]]):
    """Keeps a merge's old and new ids for the answer."""

    def begin(self) -> None:
        pass

    def __call__(self, kind: str, pairs: Iterable[Sequence[int | None]]) -> None:
        self.setdefault(kind, []).extend(pairs)


class _Dump(Response):
    """Sends lines at the client's pace, and ends their snapshot however the client leaves."""

    media_type = MEDIA_TYPE

    def __init__(self, backend: Backend, url: str) -> None:
        require_room(backend)
        super().__init__()
        del self.headers["content-length"]
        self._backend, self._url = backend, url

    def _lines(self) -> Generator[bytes, None, None]:
        try:
            yield from self._backend.db.dump()
        except CanonDBError as error:
            yield wire.dumps(self._backend.describe(error, self._url)) + b"\n"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        lines, thread = self._lines(), ThreadPoolExecutor(1, "canondb-dump")
        self._backend.jobs += 1
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            while line := await asyncio.wrap_future(thread.submit(next, lines, b"")):
                async with asyncio.timeout(_STALL_SECONDS):
                    await send({"type": "http.response.body", "body": line, "more_body": True})
            await send({"type": "http.response.body"})
        finally:
            self._backend.jobs -= 1
            thread.submit(lines.close)
            thread.shutdown(wait=False)


@router.get("/database", response_class=Response, responses=_LINES)
async def dump(request: Request) -> Response:
    """Stream all that the database holds at this moment, for `canondb copy`."""
    return _Dump(backend_of(request), url_of(request))


@router.post("/database", response_class=Response, responses=JOB, openapi_extra=FILE)
async def load(
    request: Request,
    memory: Annotated[int | None, Query(ge=0, le=2**53)] = None,
    timeout: Annotated[float | None, Query(gt=0)] = None,
) -> Response:
    """Take in what `GET /database` gave: with its ids if this one is empty, or else by merging."""
    backend = backend_of(request)
    backend.require_writable()
    refuse_multipart(request)
    limits = schemas.Work(memory=memory, timeout=timeout).limits(backend.db.limits)
    work = {"workers": backend.lanes.workers, **limits._asdict()}
    file = await receive_file(request)
    return Job(backend, url_of(request), partial(_load, backend, file, work))


def _load(backend: Backend, file: IO[bytes], work: dict[str, Any], job: Job) -> Any:
    """A server takes no key on trust: it checks a copy that it keeps as it is."""
    with file, temporary_folder() as folder:
        path = os.path.join(folder, "upload.db")
        with LocalDatabase(path) as staged:
            limit = max(_SHORTEST_LIMIT, 4 * backend.settings.max_body)
            staged.load(_lines_of(file, limit), job.progress, not_from=backend.db)
        file.close()
        with LocalDatabase(path, limits=backend.db.limits) as staged:

            def check() -> None:
                if faults := staged.verify(progress=job.progress, **work).faults:
                    raise FormatError(
                        f"The database that was sent does not pass verify, so nothing was copied. "
                        f"{faults[0]}"
                    )

            ids = _IdLists()
            report = backend.db.take_in(staged, ids, job.progress, work, relayed=True, check=check)
    return report.to_json() | {"map": ids}


def _lines_of(file: IO[bytes], limit: int) -> Iterator[bytes]:
    while line := file.readline(limit + 1):
        if len(line) > limit:
            raise LimitError(
                f"A record of this copy takes over {limit:,} bytes. Start the server with a higher "
                "--max-body."
            )
        yield line
