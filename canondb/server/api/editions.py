"""Replacing a source. A draft takes its records as a source does, and is then published."""

from fastapi import Request, Response
from pydantic import Field

from canondb.server import schemas
from canondb.server.api.common import (
    IDEMPOTENT,
    JOB,
    backend_of,
    new_router,
    parse,
    takes,
    token_of,
    url_of,
)
from canondb.server.jobs import Job
from canondb.server.responses import reply

router = new_router("ingest")


class SourceSearch(schemas.Body):
    """File names, without their folders; or else one source's id or whole name."""

    endings: schemas.Column[str] = Field(default_factory=list)
    source: int | str | None = None


class NewDraft(schemas.NewSource):
    """The next edition of the sources whose ids it `replaces`."""

    replaces: list[schemas.Count] = Field(fail_fast=True)


@router.post("/sources/find", openapi_extra=takes(SourceSearch))
async def find_sources(request: Request) -> Response:
    """List the `sources` that have any of these file names, or the `ids` that a source has."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(SourceSearch, await request.body())
    if asked.source is not None:
        return reply({"ids": await backend.read(backend.db.source_ids, asked.source)})
    return reply({"sources": await backend.read(backend.db.find_sources, asked.endings)})


@router.post(
    "/drafts", response_model=schemas.OpenSource, openapi_extra=takes(NewDraft) | IDEMPOTENT
)
async def open_draft(request: Request) -> Response:
    """Begin or resume a new edition. Send its records to `/sources/{id}/records`."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(NewDraft, await request.body())
    fingerprint = bytes.fromhex(asked.fingerprint) if asked.fingerprint else None
    draft = await backend.write(
        backend.db.open_draft,
        asked.name,
        asked.format,
        fingerprint,
        asked.replaces,
        token_of(request),
    )
    return reply(draft.to_json() | {"rejected": 0})


@router.post(
    "/drafts/{id}/publish", response_class=Response, responses=JOB, openapi_extra=IDEMPOTENT
)
async def publish_draft(request: Request, id: int) -> Response:
    """Put a draft in the place of the sources that it replaces, all at once or not at all."""
    backend, token = backend_of(request), token_of(request)
    backend.require_writable()
    return Job(
        backend, url_of(request), lambda job: backend.db.publish_draft(id, job.progress, token)
    )


@router.delete("/drafts/{id}")
async def discard_draft(request: Request, id: int) -> Response:
    """Delete a draft, if it is there."""
    backend = backend_of(request)
    backend.require_writable()
    await backend.write(backend.db.discard_draft, id)
    return reply({"discarded": id})
