"""Bulk ingest: of a file that the server reads, or of records that the client has read."""

import asyncio
import logging
import os
import re
from contextlib import suppress
from functools import partial
from typing import IO, Annotated

from fastapi import Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from canondb import formats
from canondb.attributes import specs_of
from canondb.batch import Batch
from canondb.errors import FormatError, LimitError, UsageError
from canondb.files import temporary_file
from canondb.formats.limits import MAX_MOLECULE_CHARS
from canondb.ingest.inputs import Input
from canondb.ingest.pipeline import Pipeline
from canondb.ingest.workforce import Workforce
from canondb.results import IngestReport
from canondb.server import schemas
from canondb.server.api.common import (
    IDEMPOTENT,
    JOB,
    backend_of,
    new_router,
    parse,
    refuse_multipart,
    takes,
    token_of,
    url_of,
)
from canondb.server.backend import Backend
from canondb.server.jobs import Job, require_room
from canondb.server.responses import Refusal, reply
from canondb.server.structures import is_converted, known_syntax, upload_path

log = logging.getLogger(__name__)
router = new_router("ingest")

FILE = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}
_NO_ROOM = (
    "The server's temporary folder is full or cannot be written, so it cannot keep the upload. "
    "Send the file with canondb ingest, which needs no room there, or have the server's TMPDIR "
    "set to a larger folder."
)
#: Text that could be several records run together. JSON and XML lose nothing with their line ends.
_JOINED = re.compile(rb"(?!\s*(\{|<|\[\s*[{\"]))[^\0-\x08\n-\x1f]+")


class Upload(BaseModel):
    """The options of `canondb ingest` that say how a file is read."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field("upload", description="The file's name, for its records and its format.")
    format: str | None = None
    column: str | None = None
    name_column: str | None = None
    vertex_label: list[str] = ["label"]
    edge_label: list[str] = ["label"]
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    directed: bool | None = None
    chiral_flag: bool = False
    reject_warnings: bool = False
    replace: bool = Field(False, description="Whether it is a new edition of the source `name`.")


# PUT is what `curl -T` sends.
@router.put("/ingest", response_class=Response, responses=JOB, openapi_extra=FILE)
@router.post("/ingest", response_class=Response, responses=JOB, openapi_extra=FILE)
async def ingest(request: Request, upload: Annotated[Upload, Query()]) -> Response:
    """Store every record of the file that is the body, in any format and compression.

    A file is known by its content: sending it again resumes it, or adds nothing.
    """
    backend = backend_of(request)
    backend.require_writable()
    refuse_multipart(request)
    options = formats.ReadOptions(
        **upload.model_dump(exclude={"name", "reject_warnings", "replace"})
    )
    file = await receive_file(request)
    return Job(backend, url_of(request), partial(_ingest, backend, file, upload, options))


async def receive_file(request: Request) -> IO[bytes]:
    """Take an upload. Receiving counts as a job, which bounds the disk space of all uploads."""
    backend = backend_of(request)
    require_room(backend)
    backend.jobs += 1
    try:
        return await _receive(request)
    finally:
        backend.jobs -= 1


async def _receive(request: Request) -> IO[bytes]:
    """Put the body into a temporary file, which has no name and so goes with the process.

    All of it has to be there first: its digest says where to resume, and a broken upload must not
    pass for a shorter file.
    """
    file = None
    try:
        file = temporary_file()
        async for chunk in request.stream():
            await asyncio.to_thread(file.write, chunk)
        file.seek(0)
        if request.headers.get("content-type") == "application/x-www-form-urlencoded":
            _require_line_ends(file)
    except BaseException as error:
        if file:
            with suppress(FormatError):
                file.close()
        if isinstance(error, FormatError):
            log.error("%s", error)
            raise Refusal(507, LimitError(_NO_ROOM)) from error
        raise
    return file


def _require_line_ends(file: IO[bytes]) -> None:
    """Refuse what `curl -d @FILE` makes of a file: the lines CCO and CCN arrive as one molecule."""
    if _JOINED.fullmatch(file.read(MAX_MOLECULE_CHARS)):
        raise UsageError(
            "The body has no line end, and `curl -d @FILE` removes them, which joins the "
            "records. Send the file with `curl -T FILE`."
        )
    file.seek(0)


def _ingest(
    backend: Backend, file: IO[bytes], upload: Upload, options: formats.ReadOptions, job: Job
) -> IngestReport:
    name = upload.name
    path = upload_path(name)
    opener = partial(formats.open_source, path, options, name, job.warn, file)
    source = Input(name, os.fstat(file.fileno()).st_size, opener)
    pipeline = Pipeline(
        backend.db, [source], lambda done, total, _: job.progress(done, total), warn=job.warn
    )
    try:
        pipeline.run(
            Workforce(backend.lanes.workers),
            reject_warnings=upload.reject_warnings,
            replace=upload.replace,
        )
    finally:
        file.close()
        backend.metrics.count_writes(pipeline.report)
    report = pipeline.report
    for error in pipeline.errors:
        stored = report.read + report.skipped
        raise type(error)(f"{error} Records stored before that: {stored:,}." if stored else error)
    if not report.read + report.skipped:
        raise FormatError(f"{source.name} holds no records.")
    return report


@router.post(
    "/sources",
    response_model=schemas.OpenSource,
    openapi_extra=takes(schemas.NewSource) | IDEMPOTENT,
)
async def open_source(request: Request) -> Response:
    """Begin or resume a source whose records the client sends. Skip the first `committed`."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(schemas.NewSource, await request.body())
    fingerprint = bytes.fromhex(asked.fingerprint) if asked.fingerprint else None
    source = await backend.write(
        backend.db.open_source, asked.name, asked.format, fingerprint, token_of(request)
    )
    rejected = await backend.read(backend.db.count_rejects, source.id) if source.committed else 0
    return reply(source.to_json() | {"rejected": rejected})


@router.post(
    "/sources/{id}/records",
    response_model=IngestReport,
    openapi_extra=takes(schemas.Records) | IDEMPOTENT,
)
async def write_records(request: Request, id: int) -> Response:
    """Store a source's next records, with its checkpoint. Those already stored are skipped."""
    backend = backend_of(request)
    backend.require_writable()
    given = parse(schemas.Records, await request.body())
    batch = _batch_of(given)
    limits = given.limits(backend.db.limits)
    return reply(await backend.write_batch(id, given.start, batch, limits, token_of(request)))


def _batch_of(given: schemas.Columns) -> Batch:
    size = len(given.texts)
    if {len(given.names), len(given.data), len(given.positions)} != {size}:
        raise UsageError("texts, names, data and positions need one entry for each record.")
    if not all(0 <= index < size for index in (*given.errors, *given.notes)):
        raise UsageError(f"The keys of errors and notes must be indices of the {size:,} records.")
    labels = (given.vertex_label, given.edge_label)
    syntax = known_syntax(given.syntax)
    return Batch(
        *(syntax, given.texts, given.names, given.data, given.positions, given.errors),
        labels=specs_of(labels, None),
        notes=given.notes,
        converted=is_converted(syntax, labels),
        reject_warnings=given.reject_warnings,
    )


@router.post("/sources/{id}/finish")
async def finish_source(request: Request, id: int) -> Response:
    """Mark a source as complete, and say how many of its records were rejected."""
    backend = backend_of(request)
    backend.require_writable()
    await backend.write(backend.db.finish_source, id)
    return reply({"rejected": await backend.read(backend.db.count_rejects, id)})


@router.post("/files/find", openapi_extra=takes(schemas.Contents))
async def find_files(request: Request) -> Response:
    """List the `sources` that hold any of these contents, under whatever name."""
    backend = backend_of(request)
    backend.require_writable()
    contents = list(map(bytes.fromhex, parse(schemas.Contents, await request.body()).fingerprints))
    return reply({"sources": await backend.read(backend.db.find_files, contents)})


@router.post("/files", openapi_extra=takes(schemas.NewFiles))
async def open_files(request: Request) -> Response:
    """Begin or resume a source for each of many files of one record, and give their `ids`."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(schemas.NewFiles, await request.body())
    files = [(file.name, file.format, bytes.fromhex(file.fingerprint)) for file in asked.files]
    return reply({"ids": await backend.write(backend.db.open_files, files)})


@router.post("/files/records", openapi_extra=takes(schemas.FileRecords) | IDEMPOTENT)
async def write_files(request: Request) -> Response:
    """Store the record of each such source, and mark it as complete.

    The answer has the `report`, and the indices of the records `skipped` and `rejected`.
    """
    backend = backend_of(request)
    backend.require_writable()
    given = parse(schemas.FileRecords, await request.body())
    batch, limits = _batch_of(given), given.limits(backend.db.limits)
    if len(given.sources) != len(batch):
        raise UsageError("sources needs one entry for each record.")
    return reply(await backend.write_files(given.sources, batch, limits, token_of(request)))
